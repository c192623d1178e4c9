"""Find families of fibres whose direction is not known."""

from itertools import product

import numpy as np
from scipy.optimize import least_squares

from ..._algebra.tensors import Array, unit
from ..._data.observations import Observations
from ..spline.functions import Spline
from . import layout
from .functions import DirectionalBasis, material_state

CLEARLY = 0.9
"""A family is kept if it leaves less than this fraction of the residual."""
EXPLAINED = 0.01
"""The search ends once this fraction is left: of what the axes leave, or of all of a curve."""
FAMILIES = {"cubic": 0, "orthotropic": 2, "none": 2}
"""How many to look for, beside their mirror images."""
POINTS, COARSE_KNOTS = 300, 4
"""Enough for the search."""


def families(observations: Observations, isochoric: bool) -> tuple[list[Array], float]:
    """The orbits of the structure tensors that best explain what the axes leave; and the residual.

    Each has a direction, and a fraction that is spread over all directions.
    """
    search = _Search(observations[:: len(observations) // POINTS + 1], isochoric)
    found, cost = np.empty((0, 4)), 1.0
    whole = np.linalg.norm((search.sample.y / search.sample.level)[search.sample.used])
    least = EXPLAINED * (whole if observations.are_curves else search.size)
    while len(found) < FAMILIES[search.symmetry] and cost * search.size > least:
        trial = search.with_another(found)
        if not (lower := search.cost(trial, layout.FIBRE_KNOTS)) < CLEARLY * cost:
            break
        found, cost = trial, lower
    return list(map(search.orbit, found)), cost * search.size


class _Search:
    """Families are the rows of x, each a direction and a spread.

    `left` is what the axes leave of the data, over its `size`.
    """

    def __init__(self, sample: Observations, isochoric: bool) -> None:
        self.sample, self.isochoric, self.symmetry = sample, isochoric, sample.symmetry or "none"
        self.state = material_state(sample.state, isochoric)
        y = (sample.y / sample.level)[sample.used]
        volume = layout.of_invariants(sample, (["volume"] if sample.volume else []), COARSE_KNOTS)
        axes = layout.usual_orbits(self.symmetry, diagonals=False)
        splines = tuple(each.spline for each in volume)
        self.known = _span(self.design(axes, 3, splines), np.empty((len(y), 0)))
        left = y - self.known @ (self.known.T @ y)
        self.size = float(np.linalg.norm(left))
        self.left = left / (self.size or 1.0)

    def design(self, orbits: list[Array], knots: int, splines: tuple[Spline, ...] = ()) -> Array:
        ridges, used = layout.ridges(self.state, orbits, knots)[0], self.sample.used
        basis = DirectionalBasis(splines, ridges, isochoric=self.isochoric)
        return self.sample.design(basis)[used[:, used.any(axis=0)]]

    def orbit(self, family: Array) -> Array:
        a, spread = unit(family[:3]), family[3]
        return layout.orbit(spread * np.eye(3) / 3 + (1 - spread) * np.outer(a, a), self.symmetry)

    def residual(self, x: Array, knots: int) -> Array:
        """A fibre acts along its line, so the splines of areas are left out."""
        lines = [np.hsplit(self.design([self.orbit(family)], knots), 2)[0] for family in x]
        new = _span(np.hstack(lines), self.known)
        return np.asarray(self.left - new @ (new.T @ self.left))

    def cost(self, x: Array, knots: int) -> float:
        return float(np.linalg.norm(self.residual(x, knots)))

    def with_another(self, x: Array) -> Array:
        """The best start on a grid, and then all by Gauss-Newton.

        They lie in the planes of the axes if that fits as well, which halves their images.
        """
        x = self.joined(x)
        if len(x) > 1:  # the first was a compromise
            x = self.joined(x[1:])
        in_planes = np.c_[np.abs(unit(x[:, :3])) > 0.2, np.ones(len(x))]
        trials = [in_planes] + ([np.ones_like(x)] if not in_planes.all() else [])
        found = [self.refined(x, free, layout.FIBRE_KNOTS) for free in trials]
        costs = [self.cost(each, layout.FIBRE_KNOTS) for each in found]
        return found[-1] if costs[-1] < CLEARLY * costs[0] else found[0]

    def joined(self, x: Array) -> Array:
        """With one more, roughly placed and with no spread."""
        grid = product(range(-3 if self.symmetry == "none" else 0, 4), repeat=3)
        starts = [np.vstack([x, np.r_[unit(np.add(a, 0.1)), 0.0]]) for a in grid if max(a) == 3]
        best = min(starts, key=lambda each: self.cost(each, COARSE_KNOTS))
        return self.refined(best, np.array([1, 1, 1, 0]), COARSE_KNOTS)

    def refined(self, x: Array, free: Array, knots: int) -> Array:
        found = least_squares(
            lambda values: self.residual(values.reshape(x.shape) * free, knots),
            np.c_[unit(x[:, :3]), np.maximum(x[:, 3], 0.02)].ravel(),
            bounds=np.tile([[-2, -2, -2, 0], [2, 2, 2, 0.9]], len(x)),
            method="dogbox",
            diff_step=1e-5,
            ftol=1e-3,
            max_nfev=15,
        )
        return np.asarray(found.x.reshape(x.shape) * free)


def _span(A: Array, known: Array) -> Array:
    """An orthonormal basis of what A adds to the `known` one."""
    A = A / (np.linalg.norm(A, axis=0) + 1e-9 * np.linalg.norm(A))
    vectors, sizes, _ = np.linalg.svd(A - known @ (known.T @ A), full_matrices=False)
    return np.asarray(vectors[:, sizes > 1e-5])
