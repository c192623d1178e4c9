"""From a user's arrays of B and fibres to checked states, a block at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._algebra import kinematics, tensors
from .._algebra.symmetry import right_handed
from .._algebra.tensors import Array
from .._errors import DataError
from .evaluator import STRESS_BLOCK, Evaluator
from .state import State


def check_oriented(law: Evaluator, fibre: object, frame: object, beside_B: bool = False) -> None:
    if fibre is not None and frame is not None:
        raise DataError("give fibre= or frame=, not both")
    if law.axes == 3 and fibre is not None:
        raise DataError(f"this law has the symmetry {law.symmetry!r}; give its axes with frame=")
    if not law.axes and not (fibre is None and frame is None):
        name = "frame" if fibre is None else "fibre"
        raise DataError(f"this law is isotropic; leave the {name} out, or train it with a symmetry")
    if law.axes and fibre is None and frame is None and (beside_B or law.symmetry is None):
        if law.has_fibre:
            raise DataError("this law has fibres; give their direction with fibre=")
        raise DataError(
            "B does not tell how the material lies; give its deformed axes, frame=F @ R"
        )


def directions(
    fibre: ArrayLike | None, frame: ArrayLike | None, shape: tuple[int, ...]
) -> Array | None:
    """The given axes of each point, as ``[point, axis, i]``."""
    if frame is None:
        return None if fibre is None else tensors.vectors(fibre, shape)[:, None]
    R = tensors.numbers(frame, "frame")
    try:
        if R.shape[-2:] != (3, 3):
            raise ValueError
        R = np.broadcast_to(R, (*shape, 3, 3)).reshape(-1, 3, 3)
    except ValueError:
        raise DataError(
            f"frame must have shape (3, 3) or {(*shape, 3, 3)}, not {R.shape}"
        ) from None
    tensors.check_finite(R, "frame")
    tensors.require(R.any(axis=1), tensors.by_row, "a column of the frame is zero")
    return R.mT


def orientation(axes: Array, hint: str = "") -> Array:
    """From reference axes of any length, ``[point, axis, i]``."""
    axes = tensors.unit(axes)
    if axes.shape[1] == 3:
        tensors.check_frames(axes.mT, hint)
        axes = right_handed(axes)
    return axes.reshape(len(axes), 3 * axes.shape[1])


class Batch:
    """Finger tensors ``B[point, i, j]``, and the `shape` they came in.

    Of the deformed axes that were `given`, the law needs `a`.
    """

    def __init__(
        self, law: Evaluator, B: ArrayLike, fibre: ArrayLike | None, frame: ArrayLike | None = None
    ) -> None:
        self.B, self.shape = tensors.flatten(B, "B")
        check_oriented(law, fibre, frame, beside_B=True)
        self.given = directions(fibre, frame, self.shape)
        self.a = None if self.given is None else self.given[:, : law.axes]

    def state(self, rows: slice | NDArray[np.intp]) -> State:
        F, positive_definite = kinematics.cholesky(self.B[rows])
        if not positive_definite:
            tensors.check_finger(self.B)
        if self.a is None:
            return State(F)
        axes = np.linalg.solve(F.transpose(2, 0, 1), self.a[rows].mT).mT
        return State(F, orientation(axes, " once B is taken out; beside B, give frame=F @ R").T)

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
