"""How well a symmetry fits some data, from a quick fit of coarse splines."""

import numpy as np

from ..._algebra.tensors import Array, rms
from ..._data.observations import Observations
from ..._gp.search import FOLDS
from . import layout
from .functions import DirectionalBasis, material_state
from .priors import ISOTROPIC, WITH_VOLUME

KNOTS = 5
DAMPING = np.array([1e-6, 1e-4, 1e-3, 1e-2, 1e-1])
"""Of weights whose columns have unit length. The best is taken."""


def symmetry_error(points: Observations, symmetry: str) -> float:
    """In held-out rows. The worst tenth is not counted, since it is mostly extrapolation."""
    orbits: list[Array] = []
    if symmetry == "transverse":
        orbits = [np.eye(6)[:1]]
    elif symmetry != "isotropic":
        orbits = layout.usual_orbits(symmetry)[1:]
    splines = layout.of_invariants(
        points, ISOTROPIC + (WITH_VOLUME if points.volume else []), KNOTS
    )
    ridges = layout.ridges(material_state(points.state, False), orbits, layout.FEWEST_KNOTS)[0]
    basis, used = DirectionalBasis(tuple(piece.spline for piece in splines), ridges), points.used
    A, y = points.design(basis)[used[:, used.any(axis=0)]], (points.y / points.level)[used]
    A /= np.linalg.norm(A, axis=0) + 1e-6 * np.linalg.norm(A)
    fold, left = np.nonzero(used)[0] % FOLDS, np.empty((len(y), len(DAMPING)))
    for k in range(FOLDS):
        sizes, axes = np.linalg.eigh(A[fold != k].T @ A[fold != k])
        along = axes.T @ (A[fold != k].T @ y[fold != k])
        weights = axes @ (along[:, None] / (sizes[:, None] + DAMPING))
        left[fold == k] = A[fold == k] @ weights - y[fold == k, None]
    return min(map(rms, np.sort(np.abs(left.T))[:, : len(y) - len(y) // 10]))
