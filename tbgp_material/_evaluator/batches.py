"""From a user's arrays of B and fibres to checked states, a block at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._algebra import kinematics, tensors
from .._algebra.tensors import Array
from .._errors import DataError
from .evaluator import STRESS_BLOCK, Evaluator
from .state import State


def check_fibre_given(law: Evaluator, fibre: object) -> None:
    if law.has_fibre and fibre is None:
        raise DataError("this law has fibres; give their direction with fibre=")
    if fibre is not None and not law.has_fibre:
        raise DataError("this law is isotropic; leave the fibre out, or train it with fibres")


def fibres(law: Evaluator, fibre: ArrayLike | None, shape: tuple[int, ...]) -> Array | None:
    check_fibre_given(law, fibre)
    return None if fibre is None else tensors.vectors(fibre, shape)


class Batch:
    """Finger tensors ``B[point, i, j]``, their deformed fibres, and the `shape` they came in."""

    def __init__(self, law: Evaluator, B: ArrayLike, fibre: ArrayLike | None) -> None:
        self.B, self.shape = tensors.flatten(B, "B")
        self.a = fibres(law, fibre, self.shape)

    def state(self, rows: slice | NDArray[np.intp]) -> State:
        F, positive_definite = kinematics.cholesky(self.B[rows])
        if not positive_definite:
            tensors.check_finger(self.B)
        a0 = None if self.a is None else tensors.pull_back(F.transpose(2, 0, 1), self.a[rows]).T
        return State(F, a0)

    def states(self, size: int = STRESS_BLOCK) -> Iterator[tuple[slice, State]]:
        return ((block, self.state(block)) for block in tensors.blocks(len(self.B), size))

    def map(
        self,
        function: Callable[[State], NDArray[Any]],
        each: tuple[int, ...] = (),
        size: int = STRESS_BLOCK,
    ) -> Array:
        """The function's values, of shape `each` at every point."""
        result = np.empty(self.shape + each)
        for block, state in self.states(size):
            result.reshape(-1, *each)[block] = function(state)
        return result
