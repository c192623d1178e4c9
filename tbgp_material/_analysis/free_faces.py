"""The lateral stretches that leave a test's free faces without stress."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._algebra.roots import Rising, rising_root
from .._algebra.tensors import Array, diagonal
from .._errors import DataError
from .._evaluator.modes import FREE_AXES, deformation

Piola = Callable[[Array], tuple[Array, Array]]
"""Gives P and dP/dF from F."""
NO_EQUILIBRIUM = "no lateral stretch frees the faces of this test; try stretches closer to 1"


def _root(function: Rising, x: Array, tolerance: float = 1e-11) -> Array:
    root = rising_root(function, x, tolerance)
    if np.isnan(root).any():
        raise DataError(NO_EQUILIBRIUM)
    return root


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
    for fraction in np.linspace(0, 1, 9)[1:]:
        tolerance = 1e-11 if fraction == 1 else 1e-2
        x, before = _root(partial(lateral_force, stretch**fraction), 2 * x - before, tolerance), x
    return deformation(mode, stretch, np.exp(x))


def relax_unequal(stretch: Array, piola: Piola, incompressible: bool) -> Array:
    """F of a uniaxial test whose width and thickness shrink differently, with shear restrained.

    Newton's method goes downhill in the energy, from constant volume, in short steps.
    """
    ways = np.array([[0.0], [1], [-1]]) if incompressible else np.eye(3)[:, 1:]
    strain, rows = np.outer(np.log(stretch), [1, -0.5, -0.5]), np.arange(len(stretch))
    longest, last = np.full(len(stretch), 0.2), np.zeros_like(strain)
    for _ in range(80):
        x = np.exp(strain[rows])
        P, A = piola(diagonal(x))
        tau = np.einsum("nii->ni", P) * x
        stiffness = np.einsum("niijj,ni,nj->nij", A, x, x) + diagonal(tau)
        sizes, axes = np.linalg.eigh(np.nan_to_num(ways.T @ (stiffness + stiffness.mT) @ ways / 2))
        along = np.einsum("ni,nik->nk", tau @ ways, axes) / (np.abs(sizes) + 1e-300)
        step = -np.einsum("nik,nk->ni", axes, along) @ ways.T
        length = np.linalg.norm(step, axis=1)
        longest[rows] /= np.where(np.vecdot(step, last[rows]) < 0, 2, 1)  # it has overshot
        last[rows] = step * np.minimum(longest[rows] / (length + 1e-300), 1)[:, None]
        strain[rows] += last[rows]
        rows = rows[~(length < 1e-9)]
        if not len(rows):
            return diagonal(np.exp(strain))
    raise DataError(NO_EQUILIBRIUM)
