"""The prior of `energy` on lab curves: a GP on the curvature of each spline, of either sign."""

import numpy as np
from scipy.linalg import block_diag

from ..._algebra.tensors import Array, rms
from ..._data.observations import Observations
from ..._evaluator import modes
from ..._evaluator.state import I1, State
from ..._gp.prior import Hyperparameter, Prior, exponential_root
from ..._gp.search import Family
from .functions import Spline, SplineBasis, rest_value, values

KNOTS = 16
BEYOND = np.array([1.15, 1.4, 2.0])
"""Knots past the data, in multiples of its reach, so that the bands widen there."""
LENGTHS = (0.15, 0.5)
"""Correlation lengths of the curvature to choose from, as fractions of the data's range."""
VOLUME_LENGTH = 30
"""A bulk modulus changes slowly, so its correlation length is this many times longer."""
SHAPE = ("norm", "cofactor_norm", "stretch", "inverse_stretch")
AREAS = ("cofactor_norm", "inverse_stretch")
NOISE_FLOOR = 1e-4
"""Below this relative noise, what is left is the splines' own error."""


def families(observations: Observations) -> list[Family[SplineBasis]]:
    splines = [spline_of(name, observations) for name in (*SHAPE, *other_variables(observations))]
    basis, found = SplineBasis(tuple(splines)), []
    offset = np.concatenate([amplitudes(spline, observations) for spline in splines])
    for length in LENGTHS:
        mixing = block_diag(*(_correlation(spline, length) for spline in splines))
        prior = Prior.of(_hyperparameters(splines), offset, mixing)
        found.append(Family(lambda _: basis, prior, noise_floor=NOISE_FLOOR))
    return found


def other_variables(observations: Observations) -> list[str]:
    """Those for volume and fibres, as far as the data can tell of them."""
    state, variables = observations.state, []
    if observations.volume:
        variables.append("volume")
        swollen, sheared = np.abs(state.J - 1) > 1e-9, state.v[I1] > 3 + 1e-9
        if (swollen & sheared & (observations.used.sum(axis=1) > 1)).any():
            variables += ["total_stretch", "inverse_total_stretch"]
    return variables if state.a0 is None else [*variables, "fibre"]


def spline_of(variable: str, observations: Observations, slack: bool = False) -> Spline:
    """Knots over the data's range, half-way between evenly and logarithmically spaced.

    With `slack`, a fibre does not resist shortening.
    """
    u, rest = values(variable, observations.state), rest_value(variable)
    slack = slack and variable == "fibre"
    low = rest if slack else min(u.min(), rest)
    high = max(u.max(), rest + max((rest - low) / 4, 1e-3 * np.ptp(observations.state.v[I1]), 1e-9))
    knots = (np.linspace(low, high, KNOTS) + np.geomspace(low, high, KNOTS)) / 2
    first = [] if slack else [2 * knots[0] - knots[1]]
    if variable == "volume":
        first = [0.0]  # the stiffness lasts into compression, where the barrier joins it
    return Spline(variable, np.r_[first, knots, rest + (high - rest) * BEYOND])


def places_of(spline: Spline) -> Array:
    """Each weight's distance from rest, as a fraction of the data's range. A slope's is NaN."""
    knots, rest = spline.knots[1:], rest_value(spline.variable)
    places = (knots - rest) / (knots[-len(BEYOND) - 1] - min(rest, knots[0]))
    return np.r_[np.nan, places] if spline.has_slope else places


def amplitudes(spline: Spline, observations: Observations) -> Array:
    """The log weights at which the slope, or the curvature as a whole, explains all the stress.

    They are lowered so as to give no more than that in the modes that were not measured.
    """
    measured, designs = observations.design(SplineBasis((spline,))), []
    if spline.variable in SHAPE:
        designs = [spline.design(observations.state)]
        for mode in ("uniaxial", "equibiaxial"):
            F = modes.deformation(mode, modes.stretch_at(mode, observations.state.v[I1]))
            designs.append(spline.design(State.of(F)))
    logs, slope = np.zeros(spline.size), np.isnan(places_of(spline))
    for group in (slope, ~slope) if spline.has_slope else (~slope,):
        sizes = [rms(design[..., group].sum(axis=2)) for design in designs]
        fraction = sizes[0] / max(sizes) if sizes else 1.0
        logs[group] = np.log(fraction / (rms(measured[..., group].sum(axis=2)) or 1.0))
    return logs


def _hyperparameters(splines: list[Spline]) -> list[Hyperparameter]:
    places = np.concatenate([places_of(spline) for spline in splines])
    variables = np.concatenate([[spline.variable] * spline.size for spline in splines])
    slope, distance = np.isnan(places), np.minimum(np.abs(np.nan_to_num(places)), BEYOND[0])
    H = Hyperparameter
    found = [
        # Several splines share the stress, so each has about a quarter of its amplitude.
        H("size of slopes", slope, centre=-1.5, spread=1.5),
        H("size of curvatures", ~slope, centre=-1.5, spread=2.0),
        # Some materials stiffen and others soften, so neither is expected.
        H("growth of curvature with strain", distance, centre=0.0, spread=2.0),
    ]
    for spline in splines:
        # Soft solids stiffen mostly as lengths grow, so unless the data says otherwise the terms
        # in areas are smaller, and their curvature fades with strain.
        size, growth = (-1.0, -3.0) if spline.variable in AREAS else (0.0, 0.0)
        own = variables == spline.variable
        found.append(H(f"size of {spline.variable}", own, centre=size, spread=2.0))
        found.append(H(f"growth of {spline.variable}", own * distance, centre=growth, spread=2.0))
    return found


def _correlation(spline: Spline, length: float) -> Array:
    places = places_of(spline) / (VOLUME_LENGTH if spline.variable == "volume" else 1)
    return exponential_root(places, length)
