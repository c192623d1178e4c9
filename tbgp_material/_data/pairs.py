"""Pairs of a Finger tensor and its whole Cauchy stress."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._algebra import symmetry, tensors
from .._algebra.tensors import COLUMN, IDENTITY, ROW, TWICE, Array, Where, by_row
from .._errors import DataError
from .states import Operators, Rows, States

PRESSURE = IDENTITY / np.sqrt(3)
"""The observation operator of the mean stress."""


@dataclass(frozen=True, eq=False)
class Pairs(States):
    """Finger tensors B with their Cauchy stress, and any fibres a = F a0. F, if it was given."""

    B: Array
    stress: Array
    fibre: Array | None = None
    source: str = ""
    F: Array | None = None
    name: ClassVar[str] = "tensors"
    title: ClassVar[str] = "Tensor pairs"
    strain_name: ClassVar[str] = "Principal stretch"
    stress_name: ClassVar[str] = "Cauchy stress"
    whole: ClassVar[bool] = True

    @property
    def in_own_axes(self) -> bool:
        return self.F is not None and self.fibre is None

    def __len__(self) -> int:
        return len(self.B)

    def __getitem__(self, rows: Rows) -> "Pairs":
        fibre, F = (None if each is None else each[rows] for each in (self.fibre, self.F))
        return Pairs(self.B[rows], self.stress[rows], fibre, self.source, F)

    def scaled(self, factor: float) -> "Pairs":
        return replace(self, stress=factor * self.stress)

    def stress_values(self) -> Array:
        return self.stress.ravel()

    def stress_against_strain(self) -> tuple[Array, Array]:
        squares, frames = np.linalg.eigh(self.B)
        normal = np.einsum("nia,nij,nja->na", frames, self.stress, frames)
        return np.sqrt(squares).ravel(), normal.ravel()

    def volume_change(self) -> tuple[float, float]:
        return np.abs(np.linalg.slogdet(self.B)[1]).max() / 2, np.abs(self.B - np.eye(3)).max()

    def deformations(self, axes: int, own_axes: bool) -> tuple[Array, Array | None]:
        if own_axes and self.F is not None and self.fibre is None:
            return self.F, symmetry.in_plane(0.0, axes)
        F = np.linalg.cholesky(self.B)
        return F, None if self.fibre is None else tensors.pull_back(F, self.fibre)

    def observed(
        self, incompressible: bool, operators: Operators | None = None
    ) -> tuple[Array, Array]:
        operator = (operators or whole_stress)(self)
        if incompressible and operators:
            operator[:, 0] = 0  # the pressure comes first
        elif incompressible:
            operator = tensors.deviator(operator)
        return operator, np.einsum("nrv,nv->nr", operator, self.stress[:, ROW, COLUMN])

    def arguments(self, axes: int, own_axes: bool) -> dict[str, Array]:
        if self.fibre is not None:
            return {"B": self.B, "fibre": self.fibre}
        if not own_axes:
            return {"B": self.B}
        if self.F is None:
            raise DataError(
                f"{self.source}: B does not tell how the material lies; give F in its own axes"
            )
        return {"B": self.B, "frame": self.F}


def make_pairs(
    B: ArrayLike | None,
    stress: ArrayLike | None,
    *,
    F: ArrayLike | None = None,
    fibre: ArrayLike | None = None,
    source: str = "",
    where: Where = by_row,
) -> Pairs:
    """Checked `Pairs` that share no memory with their arguments."""
    given = B if F is None else F
    if stress is None or given is None or (B is not None and F is not None):
        raise DataError("give stress together with either B or F")
    name = "B" if F is None else "F"
    T, batch = tensors.flatten(given, name)
    sigma, stress_batch = tensors.flatten(stress, "stress")
    if batch != stress_batch:
        raise DataError(
            f"{name} has shape {(*batch, 3, 3)} but stress has {(*stress_batch, 3, 3)}; give one "
            "stress for each deformation"
        )
    a = None if fibre is None else tensors.vectors(fibre, batch, where).copy()
    kept = None if F is None else T.copy()
    if F is None:
        tensors.check_finger(T, where)
    else:
        tensors.check_gradient(T, where)
        a = None if a is None else np.einsum("nij,nj->ni", T, tensors.unit(a))
        T = T @ T.mT
    tensors.check_symmetric(sigma, "stress", where, "; give the Cauchy stress, not the nominal one")
    return Pairs((T + T.mT) / 2, (sigma + sigma.mT) / 2, a, source, kept)


def whole_stress(pairs: Pairs) -> Array:
    """The operator of the six components."""
    return np.tile(np.eye(6), (len(pairs), 1, 1))


def reachable(pairs: Pairs, sixth: bool = False) -> Array:
    """An orthonormal operator for the stresses that the tensor basis reaches, the pressure first.

    What lies outside them cannot be fitted, and a row that repeats another, as at equal
    stretches, would make noise look like signal. Both are left out. With fibres, a law without an
    energy reaches a `sixth` direction.
    """
    size = np.trace(pairs.B, axis1=1, axis2=2)[:, None, None] / 3
    shape = pairs.B / size - np.eye(3)
    amount = np.linalg.norm(shape, axis=(1, 2), keepdims=True)
    shape = shape / np.where(amount > 1e-9, amount, np.inf)
    spanning = [shape, shape @ shape]
    if pairs.fibre is not None:
        a = tensors.unit(pairs.fibre)[:, :, None]
        b = shape @ a
        spanning += [a @ a.mT, a @ b.mT + b @ a.mT]
        if sixth:
            spanning.append(b @ b.mT)
    axes = np.zeros((len(shape), 6, 6))
    axes[:, 0] = PRESSURE
    for k, T in enumerate(spanning, start=1):
        rest = T[:, ROW, COLUMN]
        for _ in range(2):  # Gram-Schmidt needs a second pass to be orthogonal to rounding
            rest = rest - np.einsum("nr,nrv->nv", np.einsum("nrv,nv->nr", axes, rest * TWICE), axes)
        length = np.sqrt(rest**2 @ TWICE)[:, None]
        axes[:, k] = rest / np.where(length > 1e-6, length, np.inf)
    return axes * TWICE
