"""The homogeneous tests: their deformations, and what they measure of the Cauchy stress."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import cosdg, sindg

from .._algebra.tensors import IDENTITY, Array, diagonal
from .._errors import DataError

STANDARD = ("uniaxial", "equibiaxial", "pure_shear")
FREE_AXES = {"uniaxial": [1, 2], "equibiaxial": [2], "pure_shear": [2], "biaxial": [2]}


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


def stretch_at(mode: str, norm: Array | float) -> Array:
    """The stretch above 1 at which an incompressible test has I1 = `norm`."""
    stretch = np.exp(np.geomspace(1e-7, 7, 2000))
    return np.asarray(np.interp(norm, (deformation(mode, stretch) ** 2).sum(axis=(1, 2)), stretch))


def gauge(mode: str, F: Array) -> Array:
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


def fibre_direction(angle: float) -> Array:
    return np.array([cosdg(angle), sindg(angle), 0.0])


Piola = Callable[[Array], tuple[Array, Array]]
"""Gives P and dP/dF from F."""


def _root(
    function: Callable[[Array], tuple[Array, Array]], x: Array, tolerance: float = 1e-11
) -> Array:
    """Where rising functions of a log stretch, given with their slopes, cross zero.

    It is Newton's method, with bisection wherever a step leaves the bracket found so far.
    """
    low, high = np.full_like(x, -np.inf), np.full_like(x, np.inf)
    for _ in range(200):
        force, slope = function(x)
        low, high = np.where(force < 0, x, low), np.where(force > 0, x, high)
        trial = x - np.clip(force / np.maximum(np.abs(slope), 1e-300), -0.2, 0.2)
        stray = (np.abs(trial - x) > tolerance) & ((trial <= low) | (trial >= high))
        trial[stray] = (low[stray] + high[stray]) / 2
        if (np.abs(trial - x) <= tolerance).all():
            return trial
        x = trial
    raise DataError("no lateral stretch frees the faces of this test; try stretches closer to 1")


def relax(mode: str, stretch: Array, piola: Piola) -> Array:
    """F with the lateral stretch that leaves the free faces without stress.

    The load is put on in steps, to stay on the branch that starts at rest.
    """
    if mode not in FREE_AXES:
        return deformation(mode, stretch)

    def lateral_force(part: Array, x: Array) -> tuple[Array, Array]:
        P, A = piola(deformation(mode, part, np.exp(x)))
        return P[:, 2, 2], sum(A[:, 2, 2, k, k] for k in FREE_AXES[mode]) * np.exp(x)

    x = before = np.zeros(len(stretch))
    for share in np.linspace(0, 1, 9)[1:]:
        tolerance = 1e-11 if share == 1 else 1e-2
        x, before = _root(partial(lateral_force, stretch**share), 2 * x - before, tolerance), x
    return deformation(mode, stretch, np.exp(x))


def relax_unequal(stretch: Array, piola: Piola, incompressible: bool) -> Array:
    """F of a uniaxial test whose width and thickness shrink differently, with shear restrained."""

    def plate(x: Array) -> Array:
        both = np.c_[stretch, np.exp(x)]
        return deformation("biaxial", both) if incompressible else relax("biaxial", both, piola)

    def imbalance(x: Array) -> Array:
        F = plate(x)
        tau = piola(F)[0] * F
        return tau[:, 1, 1] - tau[:, 2, 2]

    def with_slope(x: Array) -> tuple[Array, Array]:
        force = imbalance(x)
        return force, (imbalance(x + 1e-6) - force) / 1e-6

    return plate(_root(with_slope, -np.log(stretch) / 2))
