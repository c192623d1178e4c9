"""An energy that is a sum of Matérn 5/2 radial functions, each repeated as the symmetry asks.

An anisotropic one is a function of the Green strain. An isotropic one is a function of the three
principal log stretches, and its functions are repeated in every order of those.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ..._algebra import tensors
from ..._algebra.tensors import COLUMN, IDENTITY, ROW, TWICE, Array
from ..._evaluator.state import Response, State
from ..._export.portable import Call, call
from . import portable

NORM = np.sqrt(TWICE)
"""Makes the length of a Voigt vector that of its tensor."""
BLOCK = 100_000
"""So many distances at a time stay in cache."""


def strains(state: State, principal: bool) -> Array:
    """As ``[point, coordinate]``."""
    return np.log(state.eigen[0].T) / 2 if principal else (state.C.T - IDENTITY) * NORM / 2


def distances(x: Array, z: Array) -> Array:
    squares = x @ (-2 * z.T)
    squares += np.vecdot(x, x)[:, None]
    squares += np.vecdot(z, z)
    return np.asarray(np.sqrt(np.maximum(squares, 0, out=squares), out=squares))


def correlation(r: Array) -> Array:
    """With r in units of the length scale over √5. Its gradient is -(1 + r) exp(-r) (x - z) / 3."""
    return (1 + r + r * r / 3) * np.exp(-r)


@dataclass(frozen=True, eq=False)
class Matern:
    """Radial functions at ``centres[centre, image, coordinate]``, in units of `length`.

    Their heights are ``mixing @ weights``. Its columns are independent under the kernel's prior,
    and each leaves rest stress-free.
    """

    centres: Array
    length: float
    mixing: Array

    @property
    def principal(self) -> bool:
        return self.centres.shape[2] == 3

    def design(self, state: State) -> Array:
        """Second Piola stress per unit weight, as ``[point, voigt, weight]``."""
        x = strains(state, self.principal) / self.length
        slopes = gradients(x, self.centres) @ self.mixing / self.length
        if not self.principal:
            return slopes / NORM[:, None]
        squares, axes = state.eigen
        return np.asarray((axes[:, ROW] * axes[:, COLUMN] / squares[:, None]).T @ slopes)


def gradients(x: Array, centres: Array) -> Array:
    """Of each radial function with its images, as ``[point, coordinate, centre]``."""
    count, images, size = centres.shape
    found = np.empty((len(x), size, count))
    for rows in tensors.blocks(len(x), 1 + 4 * BLOCK // (count * images)):
        r = distances(x[rows], centres.reshape(-1, size)).reshape(-1, count, images)
        pull = ((1 + r) * np.exp(-r) / 3).swapaxes(0, 1)
        found[rows] = (pull @ centres - pull.sum(axis=2, keepdims=True) * x[rows]).transpose(
            1, 2, 0
        )
    return found


@dataclass(frozen=True, eq=False)
class MaternTerm:
    basis: Matern
    weights: Array

    @cached_property
    def _radial(self) -> tuple[Array, Array]:
        """The distinct centres z, and the heights times (1, z, z ⊗ z)."""
        _, images, size = self.basis.centres.shape
        z, which = np.unique(self.basis.centres.reshape(-1, size), axis=0, return_inverse=True)
        heights = np.bincount(which.ravel(), np.repeat(self.basis.mixing @ self.weights, images))
        powers = np.c_[np.ones(len(z)), z, (z[:, None] * z[..., None]).reshape(len(z), -1)]
        return z, heights[:, None] * powers

    @cached_property
    def _at_rest(self) -> tuple[Array, Array]:
        """The energy there, and the gradient that rounding leaves."""
        rest = np.zeros((1, self.basis.centres.shape[2]))
        return self._energy(rest), self._derivatives(rest)[0][0]

    def _energy(self, x: Array) -> Array:
        z, moments = self._radial
        blocks = tensors.blocks(len(x), 1 + BLOCK // len(z))
        return np.concatenate([correlation(distances(x[k], z)) @ moments[:, 0] for k in blocks])

    def _derivatives(self, x: Array) -> tuple[Array, Array]:
        """The gradient and the Hessian, with the point index first."""
        (z, moments), size = self._radial, x.shape[1]
        first, second = np.empty((len(x), 1 + size)), np.empty((len(x), moments.shape[1]))
        for rows in tensors.blocks(len(x), 1 + BLOCK // len(z)):
            r = distances(x[rows], z)
            decay = np.exp(-r)
            second[rows] = decay @ moments / 3
            first[rows] = np.multiply(r, decay, out=r) @ moments[:, : 1 + size] / 3
        first += second[:, : 1 + size]
        mixed = x[:, :, None] * (
            second[:, None, 1 : 1 + size] - second[:, :1, None] * x[:, None] / 2
        )
        H = second[:, 1 + size :].reshape(-1, size, size) - mixed - mixed.mT
        return first[:, 1:] - first[:, :1] * x, H - first[:, :1, None] * np.eye(size)

    def calls(self, isochoric: bool) -> list[Call]:
        (z, moments), basis = self._radial, self.basis
        routine = portable.add_stretch_kernel if basis.principal else portable.add_strain_kernel
        return [
            call(routine, isochoric, basis.length, len(z), *self._at_rest, np.c_[moments[:, 0], z])
        ]

    def add_to(self, response: Response) -> None:
        state, length, (level, tilt) = response.state, self.basis.length, self._at_rest
        x = strains(state, self.basis.principal) / length
        if not state.n:
            return
        if response.order == 0:
            response.W += self._energy(x) - level - x @ tilt
            return
        g, H = self._derivatives(x)
        g, H = (g - tilt).T / length, H.transpose(1, 2, 0) / length**2
        if self.basis.principal:
            S, D = _from_principal(state, g, H)
        else:
            S, D = g / NORM[:, None], H / (2 * np.outer(NORM, NORM))[..., None]
        response.direct.append((S, D if response.order == 2 else None))


def _from_principal(state: State, g: Array, H: Array) -> tuple[Array, Array]:
    """S and dS/dC, from the energy's derivatives in the log stretches."""
    c, axes = state.eigen
    N, s = axes[:, ROW] * axes[:, COLUMN], g / c
    slopes = H / (2 * c * c[:, None])  # ds_a / dc_b
    slopes[range(3), range(3)] -= s / c
    D = np.einsum("avp,awp->vwp", N, np.einsum("abp,bwp->awp", slopes, N))
    for a, b in combinations(range(3), 2):
        apart = np.abs(c[a] - c[b]) > portable.EQUAL * c[a]
        limit = (slopes[a, a] + slopes[b, b]) / 2 - slopes[a, b]
        turning = np.where(apart, (s[a] - s[b]) / np.where(apart, c[a] - c[b], 1.0), limit)
        shear = axes[a, ROW] * axes[b, COLUMN] + axes[b, ROW] * axes[a, COLUMN]
        D += turning / 2 * shear * shear[:, None]
    return np.einsum("ap,avp->vp", s, N), D
