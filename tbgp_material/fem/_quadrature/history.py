"""The internal variables of a law with a history, at this rank's quadrature points."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ..._algebra.tensors import Array
from ..._errors import DataError
from ..._evaluator.evaluator import Evaluator
from ..._evaluator.history import DT, LAST, PEAK, InternalVariables, distance, isochoric_strain
from .deformation import Block

UNSTRAINED = 1e-12
"""A smaller peak of Ī1 - 3 is rounding."""


class History:
    """The `committed` values, as ``[row, point of the rule, cell]``, and the open step's `dt`.

    Trial values follow from those and the deformation, so each evaluation finds them anew. With no
    step open, the law repeats the stress that it had when the last one was committed. The array is
    replaced and never written to, so a shallow copy keeps its values.
    """

    def __init__(self, internal: InternalVariables, each: int, cells: int) -> None:
        self.internal, self._shape = internal, (each, cells)
        self.reset()

    def reset(self) -> None:
        self.commit(np.tile(self.internal.at_rest(1)[..., None], self._shape))

    def require_time(self, dt: float | None) -> None:
        if dt is None and self.internal.times:
            raise DataError(
                "this law depends on the rate, so each step needs its time. Give ramp a duration=, "
                "or give dt= to solve or to update; for very slow loading, use law.relaxed()"
            )

    def open(self, dt: float | None) -> None:
        self.require_time(dt)
        self.dt: float | None = dt or 0.0

    def commit(self, values: Array) -> None:
        self.committed, self.dt = values, None

    @property
    def strained(self) -> bool:
        return bool((self.committed[PEAK] > UNSTRAINED).any())

    def of(self, cells: NDArray[np.intp] | slice, by_cell: bool) -> Array:
        """For a `State` whose points go cell by cell, or else by their place in the rule."""
        values = self.committed[..., cells]
        values = np.array(values.mT if by_cell else values, order="C").reshape(len(values), -1)
        values[DT] = self.dt or 0.0
        return values

    def trial(self, law: Evaluator, blocks: Iterable[Block]) -> Array:
        """The values at the end of the step, laid out as the committed ones are."""
        values = np.empty_like(self.committed)
        for block in blocks:
            found = law.advanced(block.state)
            values[..., block.cells] = found.reshape(len(values), -1, self._shape[0]).mT
        return values

    def check_timed(self, blocks: Iterable[Block]) -> None:
        """Raise if a law with rates has been deformed with no step open."""
        for block in blocks if self.dt is None and self.internal.times else ():
            if distance(isochoric_strain(block.state), self.of(block.cells, True)[LAST]).any():
                self.require_time(None)
