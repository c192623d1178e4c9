"""Priors for lab curves: a GP on the curvature of each of several one-dimensional splines."""

import numpy as np
from scipy.linalg import block_diag

from .._algebra.tensors import Array
from .._laws.spline import Spline, SplineBasis, rest_value, values
from .family import Family, Hyperparameter, prior_from
from .observations import Observations, rms

import os
E=lambda k,d: eval(os.environ.get(k,str(d)))
KNOTS = E("KNOTS",16)
BEYOND = np.array([1.15, 1.4, 2.0])
"""Knots past the data, in multiples of its reach, so that the bands widen there."""
LENGTHS = E("LENGTHS",(0.15, 0.5))
"""Correlation lengths of the curvature to choose from, as shares of the data's range."""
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
    variables = ["norm", "cofactor_norm", "stretch", "inverse_stretch"]
    if volume:
        variables.append("volume")
        swollen = np.abs(seen.state.J - 1) > 1e-9
        if (swollen & (seen.state.v[0] > 3 + 1e-9) & (seen.used.sum(axis=1) > 1)).any():
            variables += ["total_stretch", "inverse_total_stretch"]
    if seen.state.a0 is not None:
        variables.append("fibre")
    basis = SplineBasis(tuple(_spline(variable, seen, convex) for variable in variables))

    # Scale each slope, and each spline's curvature as a whole, to explain all of the stress.
    owners, places, offsets = [], [], []
    for k, spline in enumerate(basis.splines):
        design = seen.design(SplineBasis((spline,)))
        knots, rest = spline.knots[1:], rest_value(spline.variable)
        place = (knots - rest) / (knots[-len(BEYOND) - 1] - min(rest, knots[0]))
        bend = rms(design[..., spline.has_slope :].sum(axis=2)) or 1.0
        offsets.append(-np.log([rms(design[..., 0])] * spline.has_slope + [bend] * len(knots)))
        places.append(np.r_[[np.nan] * spline.has_slope, place])
        owners.append(np.full(len(places[-1]), k))
    owner, place = np.concatenate(owners), np.concatenate(places)
    curvature, distance = ~np.isnan(place), np.minimum(np.abs(np.nan_to_num(place)), E("CAP",1.15))
    hyperparameters: list[Hyperparameter] = [
        (~curvature, -1.5, 1.5),
        (curvature, -1.5, 2.0),
        (distance, 0.0, 2.0),
        *((owner == k, 0.0, E("SA",1.0)) for k in range(len(variables))),
        *(((owner == k) * distance, 0.0, E("SD",1.0)) for k in range(len(variables))),
    ]
    offset = np.concatenate(offsets)
    mixings = (block_diag(*(_correlation(p, length) for p in places)) for length in LENGTHS)
    priors = (prior_from(hyperparameters, offset, mixing, convex) for mixing in mixings)
    return [Family(lambda _: basis, prior, quietest=QUIETEST) for prior in priors]


def _correlation(place: Array, length: float) -> Array:
    """The Cholesky factor of a Matérn correlation. A slope, placed at NaN, stands alone."""
    r = np.abs(place[:, None] - place) / length
    matrix = np.nan_to_num((1 + r) * np.exp(-r) if E("M32",1) else np.exp(-r))
    np.fill_diagonal(matrix, 1 + 1e-6)
    return np.linalg.cholesky(matrix)
