"""The internal variables of a law with a history, at this rank's quadrature points."""

import numpy as np
from numpy.typing import NDArray

from ..._algebra.tensors import Array
from ..._evaluator.history import DT, PEAK, InternalVariables

UNSTRAINED = 1e-12
"""A smaller peak of Ī1 - 3 is rounding."""


class History:
    """The `committed` values, as ``[row, point of the rule, cell]``, and the open step's `dt`.

    Trial values follow from those and the deformation, so each evaluation finds them anew. With no
    step open, the law repeats the stress that it had when the last one was committed.
    """

    def __init__(self, internal: InternalVariables, each: int, cells: int) -> None:
        self.internal = internal
        self.committed = internal.at_rest(each * cells).reshape(
            len(internal.at_rest(0)), each, cells
        )
        self.dt: float | None = None

    def reset(self) -> None:
        self.committed, self.dt = np.empty_like(self.committed), None
        self.committed[:] = self.internal.at_rest(1)[..., None]

    @property
    def strained(self) -> bool:
        return bool((self.committed[PEAK] > UNSTRAINED).any())

    def of(self, cells: NDArray[np.intp] | slice, by_cell: bool) -> Array:
        """For a `State` whose points go cell by cell, or else by their place in the rule."""
        values = self.committed[..., cells]
        values = np.array(values.mT if by_cell else values, order="C").reshape(len(values), -1)
        values[DT] = self.dt or 0.0
        return values
