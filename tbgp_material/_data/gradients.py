"""Homogeneous states of any kind, with any of the stress's components measured."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._algebra import symmetry, tensors
from .._algebra.tensors import IDENTITY, VOIGT, Array, Where, by_row, require
from .._errors import DataError
from .paths import starts
from .states import Operators, Rows, States

SAME_VOLUME = 0.01
"""The |J - 1| that rounding in a table of an incompressible material can explain."""


@dataclass(frozen=True, eq=False)
class Gradients(States):
    """F and the first Piola stress P, which counts where it is `measured` and is zero elsewhere.

    The columns of `frame` are the material's axes.
    """

    F: Array
    P: Array
    measured: NDArray[np.int64]
    incompressible: bool
    frame: Array
    source: str = ""
    name: ClassVar[str] = "gradients"
    title: ClassVar[str] = "Any states"
    strain_name: ClassVar[str] = "Component of F - I"
    stress_name: ClassVar[str] = "first Piola stress"

    def __len__(self) -> int:
        return len(self.F)

    def __getitem__(self, rows: Rows) -> "Gradients":
        return replace(self, F=self.F[rows], P=self.P[rows], measured=self.measured[rows])

    def scaled(self, factor: float) -> "Gradients":
        return replace(self, P=factor * self.P)

    def stress_values(self) -> Array:
        return self.P[self.measured > 0]

    def stress_against_strain(self) -> tuple[Array, Array]:
        return (self.F - np.eye(3))[self.measured > 0], self.stress_values()

    def volume_change(self) -> tuple[float, float]:
        if self.incompressible:
            return 0.0, 0.0
        return np.abs(np.linalg.slogdet(self.F)[1]).max(), np.abs(self.F - np.eye(3)).max()

    def deformations(self, axes: int, own_axes: bool) -> tuple[Array, Array | None]:
        return self.F, symmetry.orientation(self.frame, axes)

    def arguments(self, axes: int, own_axes: bool) -> dict[str, Array]:
        B = self.F @ self.F.mT
        return {"B": B, "frame": self.F @ self.frame} if axes else {"B": B}

    def split(self) -> list["Gradients"]:
        if not self.are_curves:
            return [self]
        paths = self.paths()
        return [self[np.flatnonzero(paths == k)] for k in np.unique(paths)]

    def averaged(self, most: int) -> "Gradients":
        if not self.are_curves:
            return self
        paths = self.paths()
        counts, firsts = np.bincount(paths), np.unique(paths, return_index=True)[1]
        position, stride = np.arange(len(paths)) - firsts[paths], np.ceil(counts[paths] / most)
        first = np.flatnonzero(position % stride == 0)
        sizes = np.diff(first, append=len(paths))[:, None, None]
        F, P = (np.add.reduceat(values, first) / sizes for values in (self.F, self.P))
        return replace(self[first], F=F, P=P)

    def paths(self) -> NDArray[np.intp]:
        """Numbers the loading paths. One starts with a jump, or where other things are measured."""
        changes = np.diff(self.measured, axis=0).any(axis=(1, 2))
        return np.r_[0, np.cumsum(starts(self.F) | changes)][: len(self)]

    @property
    def are_curves(self) -> bool:
        steps = np.diff(self.F, axis=0).reshape(-1, 9)
        lengths = np.linalg.norm(steps, axis=1)
        straight = np.vecdot(steps[1:], steps[:-1]) > 0.9 * lengths[1:] * lengths[:-1]
        return not self.measured.all() and 2 * straight.sum() >= len(straight)

    def observed(
        self, incompressible: bool, operators: Operators | None = None
    ) -> tuple[Array, Array]:
        """An unknown pressure is taken from the smallest component that feels it, such as that of
        a free face, and so drops out of the others."""
        n, measured = len(self), self.measured.reshape(-1, 9) > 0
        cofactor = np.linalg.det(self.F)[:, None, None] * np.linalg.inv(self.F).mT
        operator = np.einsum("ikv,nkj->nijv", np.eye(6)[VOIGT], cofactor).reshape(n, 9, 6)
        rows = np.dstack([operator, self.P.reshape(n, 9)]) * measured[..., None]
        if incompressible or self.incompressible:
            feels = rows[..., :6] @ IDENTITY
            strong = np.abs(feels) > np.maximum(
                0.3 * np.abs(feels).max(axis=1, keepdims=True), 1e-9
            )
            pivot = np.arange(n), np.where(strong, np.abs(rows[..., 6]), np.inf).argmin(axis=1)
            ratios = feels / np.where(strong.any(axis=1), feels[pivot], np.inf)[:, None]
            rows -= ratios[..., None] * rows[pivot][:, None]
        used = np.abs(rows[..., :6]).max(axis=2) > 1e-9
        rows = np.take_along_axis(
            rows * used[..., None], np.argsort(~used, stable=True)[..., None], 1
        )
        if (many := used.sum(axis=1) > 6).any():  # a symmetric stress has only six
            turned = np.linalg.svd(rows[many, :, :6])[0].mT @ rows[many]
            rows[many] = turned * (np.abs(turned[..., :6]).max(axis=2, keepdims=True) > 1e-9)
        return rows[:, :6, :6], rows[:, :6, 6]


def make_gradients(
    F: ArrayLike,
    P: ArrayLike,
    incompressible: bool = False,
    frame: ArrayLike | None = None,
    *,
    measured: NDArray[np.int64] | None = None,
    source: str = "",
    where: Where = by_row,
) -> Gradients:
    """Checked `Gradients` that share no memory with their arguments. NaN in P is not measured."""
    (F, batch), (P, own) = tensors.flatten(F, "F"), tensors.flatten(P, "P")
    if batch != own:
        raise DataError(
            f"F has shape {(*batch, 3, 3)} but P has {(*own, 3, 3)}; give one stress for each "
            "deformation, with NaN for what was not measured"
        )
    tensors.check_gradient(F, where)
    require(~np.isinf(P), where, "P holds infinity; use NaN for what was not measured")
    known = ~np.isnan(P) if measured is None else measured > 0
    require(known.any(axis=(1, 2)), where, "no component of P is measured; remove the row")
    R = np.eye(3) if frame is None else tensors.numbers(frame, "frame")
    if R.shape != (3, 3):
        raise DataError(f"frame must have shape (3, 3), with the axes as columns, not {R.shape}")
    tensors.check_frames(R[None])
    found = Gradients(
        F.copy(),
        np.where(known, P, 0.0),
        known.astype(np.int64),
        bool(incompressible),
        R.copy(),
        source,
    )
    if incompressible:
        kept = np.abs(np.linalg.det(F) - 1) < SAME_VOLUME
        require(kept, where, "det F is not 1; give F33 too, or leave incompressible out")
        complaint = "an unknown pressure could explain all of P; give a free face as P33 = 0"
        require(found.observed(True)[0].any(axis=(1, 2)), where, complaint)
    return found
