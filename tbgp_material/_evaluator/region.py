"""The region of deformations that the training data supports."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import HalfspaceIntersection

from .._algebra.chain import LN_J
from .._algebra.symmetry import AXES, images
from .._algebra.tensors import Array
from .state import I4, SHEAR, State

MARGIN = 0.05
"""How far the region reaches past the data, as a fraction of the data's extent."""
LARGEST_MARGIN = 0.04
"""The same in log strain, so that large strains do not buy a wide margin."""
VOLUME_SLACK = 0.05
"""The |ln J| within which a law that was never shown a change of volume counts as covered."""


def coordinates(state: State, symmetry: str | None = None) -> Array:
    """The two gaps between sorted log stretches, ln J, and the fibre's log stretch and shear.

    Uniaxial tension runs along the first axis and equibiaxial tension along the second. For a
    symmetry with three axes, they are ln J and the log strain's deviator in those axes.
    """
    if AXES[symmetry or "isotropic"] == 3:
        return _in_axes(state, "none")
    low, middle, high = np.sort(np.log(state.eigen[0]) / 2, axis=0)
    rows = [high - middle, middle - low, state.v[LN_J]]
    if state.a0 is not None:
        rows += [np.log(state.v[I4]) / 2, np.sqrt(state.v[SHEAR]) / state.v[I4]]
    return np.array(rows).T


def with_images(state: State, symmetry: str | None) -> Array:
    """The `coordinates` of the states, and of those that the symmetry makes alike."""
    return (
        _in_axes(state, symmetry or "")
        if AXES[symmetry or "isotropic"] == 3
        else coordinates(state)
    )


def _in_axes(state: State, symmetry: str) -> Array:
    squares, axes = state.eigen
    if state.frame is not None:
        axes = np.einsum("aip,ijp->ajp", axes, state.frame)
    shape = np.log(squares) / 2 - state.v[LN_J] / 3
    strains = images(np.einsum("ap,aip,ajp->pij", shape, axes, axes), symmetry)
    return np.insert(strains, LN_J, state.v[LN_J, :, None], axis=2).reshape(-1, 7)


@cache
def _normals(dimension: int) -> Array:
    reach = 3 if dimension == 3 else 1
    grid = np.indices((2 * reach + 1,) * dimension).reshape(dimension, -1).T - reach
    grid = grid[np.gcd.reduce(grid, axis=1) == 1]
    if dimension == 7:  # all of them would be too many
        grid = grid[np.count_nonzero(grid, axis=1) <= 3]
    return grid / np.linalg.norm(grid, axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Region:
    """A polytope with fixed face normals round the convex hull of the data's `coordinates`."""

    normals: Array
    offsets: Array

    @classmethod
    def around(cls, points: Array, volume_known: bool) -> "Region":
        dilations = points * (np.arange(points.shape[1]) == LN_J)
        points = np.concatenate([points, dilations, np.zeros_like(points[:1])])
        shape = np.delete(points, LN_J, axis=1) if points.shape[1] == 7 else points[:, :2]
        extent = np.full(points.shape[1], np.ptp(shape, axis=0).max())
        extent[LN_J] = np.ptp(points[:, LN_J]) if volume_known else VOLUME_SLACK
        extent = np.maximum(extent, 1e-6)
        normals = _normals(points.shape[1]) / extent
        blocks = np.array_split(points, len(points) // 4000 + 1)
        offsets = np.array([(block @ normals.T).max(axis=0) for block in blocks], float).max(axis=0)
        offsets += np.linalg.norm(normals * np.minimum(MARGIN * extent, LARGEST_MARGIN), axis=1)
        if not volume_known:
            offsets += VOLUME_SLACK * np.abs(normals[:, LN_J])
        return cls(normals, offsets)

    def holds(self, points: Array) -> NDArray[np.bool_]:
        return np.asarray((points @ self.normals.T <= self.offsets).all(axis=1))

    def faces(self) -> Array:
        """Each face's normal and offset, without isotropic ones that no state can reach first."""
        faces = np.c_[self.normals, self.offsets]
        if self.normals.shape[1] > 3:
            return faces
        # The two gaps are never negative, so a face that leans towards negative ones is often idle.
        margin = (self.offsets / np.linalg.norm(self.normals, axis=1)).min()
        bounds = np.c_[-np.eye(2, 3), np.full(2, -margin * 1e-6)]
        found = HalfspaceIntersection(np.r_[faces * [1, 1, 1, -1], bounds], np.zeros(3))
        kept = np.unique(np.concatenate(found.dual_facets))
        return np.asarray(faces[kept[kept < len(faces)]])
