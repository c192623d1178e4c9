"""The states of a material at the same reference points in each of its cells."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..._algebra import tensors
from ..._algebra.kinematics import points_last
from ..._algebra.tensors import Array
from ..._evaluator.evaluator import TANGENT_BLOCK
from ..._evaluator.state import State
from .kinematics import Kinematics
from .orientation import orientation
from .points import Points
from .sampling import Sampler


@dataclass(frozen=True)
class Block:
    """Some whole cells, their points, and there the state and any pressure field."""

    cells: slice
    points: slice
    state: State
    p: Array | None


class Deformation:
    """At the quadrature points, or at `nodes`. Making one is collective.

    It compiles what no `sampler` gives.
    """

    def __init__(
        self,
        kinematics: Kinematics,
        points: Points,
        nodes: Array | None = None,
        sampler: Sampler | None = None,
    ) -> None:
        F = kinematics.F if nodes is None else kinematics.anywhere()
        reference = points.reference if nodes is None else nodes
        self._points, self._each = points, len(reference)
        self._sampler = sampler
        parts = (None, None) if sampler else (F, kinematics.pressure)
        self._F, self._p, axes = (
            None if part is None else points.compile(part, reference)
            for part in (*parts, kinematics.axes)
        )
        self.a0 = None if axes is None else orientation(points.evaluate(axes))
        """The orientation of each point; NaN where the given one is none."""

    def block(self, cells: slice) -> Block:
        """The current deformation, with no check, and a stand-in for any free thickness."""
        rows = slice(cells.start * self._each, cells.stop * self._each)
        if self._sampler is None:
            assert self._F is not None
            F = points_last(self._points.evaluate(self._F, cells), 0.0)
            p = None if self._p is None else self._points.evaluate(self._p, cells)
        else:
            sample = self._sampler.sample(self._points.cells[cells])
            F = sample.F.reshape(9, self._each, -1).mT.copy().reshape(3, 3, -1)
            p = None if sample.p is None else sample.p.reshape(self._each, -1).T.ravel()
        return Block(cells, rows, State(F, None if self.a0 is None else self.a0[rows].T), p)

    def blocks(self) -> Iterator[Block]:
        size = max(TANGENT_BLOCK // self._each, 1)
        return map(self.block, tensors.blocks(len(self._points.cells), size))
