"""Priors for lab curves: a GP on the curvature of each of several one-dimensional splines."""

import numpy as np
from scipy.linalg import block_diag

from .._algebra.tensors import Array
from .._laws import modes
from .._laws.spline import Spline, SplineBasis, rest_value, values
from .._laws.state import I1, State
from .family import Family, Hyperparameter, prior_from
from .observations import Observations, rms

KNOTS = 16
BEYOND = np.array([1.15, 1.4, 2.0])
"""Knots past the data, in multiples of its reach, so that the bands widen there."""
LENGTHS = (0.15, 0.5)
"""Correlation lengths of the curvature to choose from, as shares of the data's range."""
SHAPE = ("norm", "cofactor_norm", "stretch", "inverse_stretch")
AREAS = ("cofactor_norm", "inverse_stretch")
"""Soft solids stiffen mostly as lengths grow, so unless the data says otherwise the terms in
areas are smaller, and their curvature fades with strain."""
QUIETEST = 1e-4
"""Below this relative noise, what is left is the splines' own error."""


def _spline(variable: str, seen: Observations, convex: bool) -> Spline:
    """Knots over the data's range, half-way between evenly and logarithmically spaced."""
    u, rest = values(variable, seen.state), rest_value(variable)
    low, high = min(u.min(), rest), max(u.max(), rest)
    if variable == "fibre" and convex:
        low = rest
    high = max(high, rest + max((rest - low) / 4, 1e-3 * np.ptp(seen.state.v[0]), 1e-9))
    knots = (np.linspace(low, high, KNOTS) + np.geomspace(low, high, KNOTS)) / 2
    first = [] if variable == "fibre" and convex else [2 * knots[0] - knots[1]]
    if variable == "volume":
        first = [0.0]  # the stiffness lasts into compression, where the barrier joins it
    return Spline(variable, np.r_[first, knots, rest + (high - rest) * BEYOND])


def families(seen: Observations, volume: bool, convex: bool) -> list[Family[SplineBasis]]:
    variables = list(SHAPE)
    if volume:
        variables.append("volume")
        swollen = np.abs(seen.state.J - 1) > 1e-9
        if (swollen & (seen.state.v[0] > 3 + 1e-9) & (seen.used.sum(axis=1) > 1)).any():
            variables += ["total_stretch", "inverse_total_stretch"]
    if seen.state.a0 is not None:
        variables.append("fibre")
    basis = SplineBasis(tuple(_spline(variable, seen, convex) for variable in variables))

    # Scale each slope, and each spline's curvature as a whole, to explain all of the stress, and
    # to give no more than that in the modes that were not measured.
    owners, places, offsets = [], [], []
    states = [seen.state]
    for mode in ("uniaxial", "equibiaxial"):
        states.append(State.of(modes.deformation(mode, modes.stretch_at(mode, seen.state.v[I1]))))
    for k, spline in enumerate(basis.splines):
        design = seen.design(SplineBasis((spline,)))
        knots, rest = spline.knots[1:], rest_value(spline.variable)
        place = (knots - rest) / (knots[-len(BEYOND) - 1] - min(rest, knots[0]))
        logs = []
        for columns in [slice(1)] * spline.has_slope + [slice(spline.has_slope, None)]:
            share = 1.0
            if spline.variable in SHAPE:
                sizes = [rms(spline.design(state)[..., columns].sum(axis=2)) for state in states]
                share = sizes[0] / max(sizes)
            logs.append(np.log(share / (rms(design[..., columns].sum(axis=2)) or 1.0)))
        offsets.append(np.repeat(logs, [1] * spline.has_slope + [len(knots)]))
        places.append(np.r_[[np.nan] * spline.has_slope, place])
        owners.append(np.full(len(places[-1]), k))
    owner, place = np.concatenate(owners), np.concatenate(places)
    curvature, distance = ~np.isnan(place), np.minimum(np.abs(np.nan_to_num(place)), BEYOND[0])
    hyperparameters: list[Hyperparameter] = [
        (~curvature, -1.5, 1.5),
        (curvature, -1.5, 2.0),
        (distance, 0.0, 2.0),
    ]
    for k, variable in enumerate(variables):
        area = variable in AREAS
        hyperparameters += [
            (owner == k, -1.0 * area, 2.0),
            ((owner == k) * distance, -3.0 * area, 2.0),
        ]
    offset = np.concatenate(offsets)
    if volume:  # a bulk modulus changes slowly
        places[variables.index("volume")] /= 30
    mixings = (block_diag(*(_correlation(p, length) for p in places)) for length in LENGTHS)
    priors = (prior_from(hyperparameters, offset, mixing, convex) for mixing in mixings)
    # One size for the terms in areas would cut off both tails: none at all, and much more.
    areas = np.r_[0, 0, 0, np.kron([variable in AREAS for variable in variables], [1, 0])]
    doubtful = np.outer(np.linspace(-3, 4.5, 6), areas) if convex else None
    return [
        Family(lambda _: basis, prior, quietest=QUIETEST, doubtful=doubtful) for prior in priors
    ]


def _correlation(place: Array, length: float) -> Array:
    """The Cholesky factor of an exponential correlation. A slope, placed at NaN, stands alone."""
    matrix = np.nan_to_num(np.exp(-np.abs(place[:, None] - place) / length))
    np.fill_diagonal(matrix, 1.0)
    return np.linalg.cholesky(matrix)
