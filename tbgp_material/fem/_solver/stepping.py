"""Steps in time, and going back to rest."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from dolfinx import fem

from ..._algebra.tensors import Array
from .._assembly.equations import Equations, values_of


@dataclass
class Loading:
    """What ramps have done to the loads of one unknown.

    Attributes
    ----------
    values, norm
        The last value that each load function was given, and the size of the state then.
    at_rest
        By its place in memory, each array that ramps have moved, with its values before and after.
    """

    values: dict[Any, Array] = field(default_factory=dict)
    norm: float = 0.0
    at_rest: dict[int, tuple[Array, Array, Array]] = field(default_factory=dict)


_loadings: WeakKeyDictionary[fem.Function, Loading] = WeakKeyDictionary()
"""By unknown, since several Problems may take turns on it."""


def loading_of(equations: Equations) -> Loading:
    return _loadings.setdefault(equations.unknowns.functions[0], Loading())


def _loads(equations: Equations) -> list[tuple[Array, Array]]:
    """The arrays that the forms and the conditions read, each with a copy."""
    own = equations.unknowns.functions
    arrays = [values_of(each) for each in equations.inputs() if not any(each is u for u in own)]
    return [(array, array.copy()) for array in arrays]


@contextmanager
def noting_loads(equations: Equations) -> Iterator[None]:
    """Remember what is moved meanwhile, so that `reset` can put it back."""
    loads = _loads(equations)
    yield
    for array, old in loads:
        if not np.array_equal(array, old):
            at_rest, key = loading_of(equations).at_rest, array.ctypes.data
            at_rest[key] = array, at_rest[key][1] if key in at_rest else old, array.copy()


def reset(equations: Equations) -> None:
    loading = loading_of(equations)
    for array, old, ramped in loading.at_rest.values():
        if np.array_equal(array, ramped):  # otherwise it has been set by hand since
            array[...] = old
    loading.values, loading.norm, loading.at_rest = {}, 0.0, {}
    for material in equations.materials:
        if material.last_history is not None:
            material.last_history.reset()
    equations.move_to(np.zeros(equations.unknowns.size))


class Checkpoint:
    """The unknowns, the loads, and each material's law and history, as they are now."""

    def __init__(self, equations: Equations) -> None:
        self._equations, self._solution = equations, equations.unknowns.get()
        self._materials = [
            (each, each.law, copy(each.last_history)) for each in equations.materials
        ]
        self._loads, loading = _loads(equations), loading_of(equations)
        self._loading = dict(loading.values), loading.norm, dict(loading.at_rest)

    def restore(self) -> None:
        for array, old in self._loads:
            array[...] = old
        loading, (values, norm, at_rest) = loading_of(self._equations), self._loading
        loading.values, loading.norm, loading.at_rest = dict(values), norm, dict(at_rest)
        self._equations.unknowns.set(self._solution)
        for material, law, history in self._materials:
            material.last_history = copy(history)
            material.use(law)


@contextmanager
def time_step(equations: Equations, dt: float | None) -> Iterator[None]:
    """Advance every history if what is inside succeeds. If it raises, go back to the start."""
    histories = {each: each.history for each in equations.materials if each.history is not None}
    start = equations.unknowns.get() if histories else None
    try:
        for history in histories.values():
            history.open(dt)
        yield
        trials = [material.trial_history() for material in histories]
    except BaseException:
        for history in histories.values():
            history.dt = None
        if start is not None:
            equations.go_back_to(start)
        raise
    for history, values in zip(histories.values(), trials, strict=True):
        history.commit(values)
