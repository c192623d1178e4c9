"""Where the basis has its directions, its knots and its radial functions."""

from dataclasses import dataclass
from itertools import permutations, product

import numpy as np
from scipy.linalg import null_space, solve_triangular

from ..._algebra import symmetry as groups
from ..._algebra.tensors import COLUMN, ROW, TWICE, VOIGT, Array, unit
from ..._data.observations import Observations
from ..._evaluator.state import State
from ..spline.functions import Spline, rest_value, values
from . import matern
from .ridges import Ridge

BEYOND = (1.1, 1.3)
"""Two knots lie at these multiples of the data's range, so that the bands widen there."""
CROWDING = 1.6
"""The others lie at fractions of that range to this power, since struts buckle and fibres tighten
near rest."""
KNOTS, FEWEST_KNOTS, MOST_KNOTS = 110, 3, 10
"""Shared by the splines, on each side of rest; and the limits for one spline."""
FIBRE_KNOTS = 20
"""For a family of fibres that was found in the data, whose stress can rise exponentially."""
MOST_CENTRES = 240


@dataclass(frozen=True, eq=False)
class Piece:
    """A spline, how many times it counts, and the data's reach below and above rest."""

    spline: Spline
    count: int
    reach: tuple[float, float]

    @property
    def places(self) -> Array:
        """Of each curvature, as a signed fraction of the reach."""
        offsets = self.spline.knots[1:] - rest_value(self.spline.variable)
        return offsets / np.where(offsets < 0, *self.reach)


def piece(
    variable: str, u: Array, strain: float, knots: int, count: int = 1, crowding: float = CROWDING
) -> Piece:
    """For the values `u`. A side that the data lacks is given a part of its largest `strain`."""
    rest = rest_value(variable)
    least = strain / 4 if rest == 1 else strain**2 / 16
    below, above = (max(side, least) for side in (np.log(rest / u.min()), np.log(u.max() / rest)))
    fractions = np.r_[((np.arange(knots) + 0.6) / (knots - 0.4)) ** crowding, BEYOND]
    if knots == FIBRE_KNOTS:  # a fibre's stiffness jumps as it tightens
        fractions = np.r_[1e-4, fractions]
    if rest == 1:
        inner = np.exp(np.r_[-below * fractions[::-1], above * fractions])
    else:  # a norm never falls below its value at rest
        inner = rest * np.exp(above * np.r_[-fractions[0], 0.0, fractions])
    if variable == "volume":  # its stiffness lasts into compression
        inner[0] = 0.0
    return Piece(Spline(variable, inner), count, (-rest * np.expm1(-below), rest * np.expm1(above)))


def largest_strain(state: State) -> float:
    return max(float(np.abs(np.log(state.eigen[0])).max()) / 2, 1e-6)


def of_invariants(observations: Observations, variables: list[str], knots: int) -> list[Piece]:
    state = observations.state
    strain = largest_strain(state)
    return [
        piece(name, values(name, state), strain, knots, 3 if "stretch" in name else 1)
        for name in variables
    ]


def orbit(M: Array, symmetry: str) -> Array:
    images = groups.images(M, symmetry)
    return images[np.sort(np.unique(images.round(12) + 0.0, axis=0, return_index=True)[1])]


def usual_orbits(symmetry: str, diagonals: bool = True) -> list[Array]:
    """The mean over all directions; the axes; and the diagonals of the faces and of the body."""
    directions = [
        d for d in product((0, 1, -1), repeat=3) if 0 < np.abs(d).sum() <= 1 + 2 * diagonals
    ]
    found = [np.eye(3)[None, ROW, COLUMN] / 3]
    for a in unit(np.array(directions, float)):
        M = np.outer(a, a)
        if np.abs(np.vstack(found) - M[ROW, COLUMN]).max(axis=1).min() > 1e-9:
            found.append(orbit(M, symmetry))
    return found


def ridges(
    state: State, orbits: list[Array], knots: int, crowding: float = CROWDING
) -> tuple[tuple[Ridge, ...], list[Piece]]:
    """`state` is in the material's axes."""
    found, pieces, strain = [], [], largest_strain(state)
    for M in orbits:
        u = np.sqrt(M * TWICE @ np.array([state.C, state.inverse * state.J**2]))
        pieces += [piece("stretch", each, strain, knots, len(M), crowding) for each in u]
        found.append(Ridge(M, pieces[-2].spline, pieces[-1].spline))
    return tuple(found), pieces


def knots_for(orbits: list[Array]) -> int:
    return int(np.clip(KNOTS // (2 * len(orbits)), FEWEST_KNOTS, MOST_KNOTS))


def kernel(state: State, symmetry: str | None, length: float) -> matern.Matern:
    """Centred on the states that a pivoted Cholesky factorisation of their covariance picks.

    `length` is a fraction of the states' RMS strain.
    """
    x = matern.strains(state, principal=symmetry is None)
    length *= float(np.sqrt(np.mean(np.vecdot(x, x)) / 5))
    x = np.r_[np.zeros_like(x[:1]), x] / length
    if symmetry is None:
        images = x[:, list(permutations(range(3)))]
    else:
        strain = (x / matern.NORM)[:, VOIGT]
        images = groups.images(strain, symmetry) * matern.NORM
    left = matern.correlation(np.linalg.norm(images - x[:, None], axis=2)).sum(axis=1)
    factor, picks = np.zeros((len(x), MOST_CENTRES)), list[int]()
    for k in range(MOST_CENTRES):
        pick = int(left.argmax()) if picks else 0
        if left[pick] < 1e-9:
            break
        column = matern.correlation(matern.distances(x, images[pick])).sum(axis=1)
        factor[:, k] = (column - factor @ factor[pick]) / np.sqrt(left[pick])
        left -= factor[:, k] ** 2
        picks.append(pick)
    white = solve_triangular(factor[picks, : len(picks)], np.eye(len(picks)), lower=True).T
    at_rest = matern.gradients(x[:1], images[picks])[0] @ white
    return matern.Matern(images[picks], length, white @ null_space(at_rest, rcond=1e-7))
