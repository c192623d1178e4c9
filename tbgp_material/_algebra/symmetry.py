"""A material's symmetry, and its orientation.

An orientation `a0` lists, one after another, the reference axes that a law needs: none, its fibre,
or all three.
"""

from functools import cache
from itertools import permutations, product

import numpy as np
from scipy.special import cosdg, sindg

from .tensors import COLUMN, ROW, Array

AXES = {"isotropic": 0, "transverse": 1, "cubic": 3, "orthotropic": 3, "none": 3}
"""For each symmetry, from the most to the least, how many axes orient it."""


@cache
def rotations(symmetry: str) -> Array:
    """The group of a symmetry that has three axes, the identity first."""
    orders = permutations(range(3)) if symmetry == "cubic" else [(0, 1, 2)]
    signs = [(1, 1, 1)] if symmetry == "none" else list(product((1, -1), repeat=3))
    every = np.array([np.eye(3)[list(order)] * sign for order in orders for sign in signs])
    return every[np.linalg.det(every) > 0]


def images(T: Array, symmetry: str) -> Array:
    """Symmetric tensors as the group turns them, as ``[..., rotation, voigt]``."""
    Q = rotations(symmetry)
    return np.asarray((Q @ T[..., None, :, :] @ Q.mT)[..., ROW, COLUMN])


def right_handed(frames: Array) -> Array:
    """No energy changes if all three axes are reversed."""
    return np.asarray(frames * np.sign(np.linalg.det(frames))[..., None, None])


def orientation(frames: Array, axes: int) -> Array | None:
    """From matrices whose columns are the material's axes."""
    return (
        right_handed(frames).mT[..., :axes, :].reshape(*frames.shape[:-2], 3 * axes)
        if axes
        else None
    )


def in_plane(angle: float | None, axes: int) -> Array | None:
    """Of a specimen whose first axis lies so many degrees from axis 1 towards axis 2."""
    cos, sin = cosdg(angle or 0.0), sindg(angle or 0.0)
    return orientation(np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]]), axes)


def mapped(T: Array, a0: Array) -> Array:
    """Each axis times its point's tensor."""
    vectors = a0.reshape(*a0.shape[:-1], a0.shape[-1] // 3, 3) @ T.mT
    return vectors.reshape(*vectors.shape[:-2], a0.shape[-1])
