"""The homogeneous tests: their deformations, and what they measure of the Cauchy stress."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._algebra.tensors import IDENTITY, Array, blocks, diagonal
from .._data.dataset import MODES, Curve

STANDARD = ("uniaxial", "equibiaxial", "pure_shear")
FREE_AXES = {"uniaxial": [1, 2], "equibiaxial": [2], "pure_shear": [2], "biaxial": [2]}
KINDS = (*MODES, "compression")
"""Kinds of test. Uniaxial compression needs a rig of its own, so it is not counted with tension."""


def kinds(mode: str, stretch: Array) -> NDArray[np.intp]:
    """For each state of a test, its place in `KINDS`."""
    found = np.full(len(stretch), KINDS.index(mode))
    if mode == "uniaxial":
        found[stretch < 1] = KINDS.index("compression")
    return found


def measured_kinds(test: Curve) -> NDArray[np.intp]:
    """Its `kinds`, where a few rows that stray just past rest count with the other side."""
    found = kinds(test.mode, test.stretch)
    if test.mode == "uniaxial":
        strain = np.log(test.stretch)
        if min(strain.max(), -strain.min()) < 0.05 * np.abs(strain).max():
            found[:] = found[np.abs(strain).argmax()]
    return found


def deformation(mode: str, stretch: Array, lateral: Array | None = None) -> Array:
    """F for each state of a test. Without `lateral`, the free faces keep the volume."""
    stretches = np.ones((len(stretch), 3))
    if mode == "simple_shear":
        F = diagonal(stretches)
        F[:, 0, 1] = stretch
        return F
    if mode == "volumetric":
        return diagonal(stretches * np.cbrt(stretch)[:, None])
    driven = 2 if mode in ("biaxial", "equibiaxial") else 1
    stretches[:, :driven] = stretch if mode == "biaxial" else stretch[:, None]
    if lateral is None:
        lateral = stretches.prod(axis=1) ** (-1 / len(FREE_AXES[mode]))
    stretches[:, FREE_AXES[mode]] = lateral[:, None]
    return diagonal(stretches)


def lateral_stretch(mode: str, stretch: Array, poisson: float) -> Array:
    """That of free faces, if Poisson's ratio is constant in log strain, as in a hyperfoam."""
    if mode == "uniaxial":
        return np.asarray(stretch**-poisson)
    area = stretch.prod(axis=1) if mode == "biaxial" else stretch ** (1 + (mode == "equibiaxial"))
    return np.asarray(area ** (-poisson / (1 - poisson)))


def deformations(test: Curve) -> Iterator[Array]:
    """Its `deformation` a block of rows at a time, since a log may have millions."""
    for rows in blocks(len(test), 50_000):
        lateral = None if test.lateral_stretch is None else test.lateral_stretch[rows]
        yield deformation(test.mode, test.stretch[rows], lateral)


def stretch_at(mode: str, norm: Array | float) -> Array:
    """The stretch above 1 at which an incompressible test has I1 = `norm`."""
    stretch = np.exp(np.geomspace(1e-7, 7, 2000))
    return np.asarray(np.interp(norm, (deformation(mode, stretch) ** 2).sum(axis=(1, 2)), stretch))


def operator(mode: str, F: Array) -> Array:
    """Weights on Voigt Cauchy stress that give the measured values, as ``[state, value, voigt]``.

    A nominal stress is taken relative to the free face, so an unknown pressure drops out.
    """
    weights = np.zeros((len(F), 2 if mode == "biaxial" else 1, 6))
    if mode == "simple_shear":
        weights[..., 5] = 1
    elif mode == "volumetric":
        weights[...] = -IDENTITY / 3
    else:
        for axis in range(weights.shape[1]):
            area = np.linalg.det(F) / F[:, axis, axis]
            weights[:, axis, axis], weights[:, axis, 2] = area, -area
    return weights
