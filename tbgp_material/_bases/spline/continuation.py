"""Outside the data, splines keep their last curvature. An added energy keeps them stiffening."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

from ..._algebra.chain import LN_J
from ..._algebra.tensors import Array, diagonal
from ..._data.observations import Observations
from ..._evaluator.state import I1, I2, I4, SHEAR, State, Term
from ..._evaluator.surrogate import Basis, Surrogate
from ..extrapolation import ExtrapolationEnergy
from ..inputs import Box, Inputs

LEAST_BARRIER = 0.01
"""At one end, as a fraction of that at the other, in case the pressure there is about zero."""


def continued(
    law: Surrogate, basis: Basis, observations: Observations, *, convex: bool
) -> Surrogate:
    """Add a barrier in J and, for free splines, the least energy that keeps the stress rising."""
    matrix = np.eye(len(observations.state.v))
    if law.incompressible:
        matrix[LN_J] = 0
    inputs = Inputs(matrix)
    x = inputs(observations.state)[0]
    low, high = np.minimum(x.min(axis=1), 0), np.maximum(x.max(axis=1), 0)
    span = np.maximum(high - low, 1e-3 * high[I1])
    low, high = low - span / 20, high + span / 20
    low[I4:], high[SHEAR:] = -1.0, 1e30
    zero = np.zeros((2, len(x)))
    extrapolation = ExtrapolationEnergy(inputs, Box(low, high, span / 20), zero, zero.copy())
    if not law.incompressible:
        extrapolation.growth[:, LN_J] = _barriers(law, np.array([low[LN_J], high[LN_J]]))
    if not convex:
        stiffened = [I1, I2, I4] if law.has_fibre else [I1, I2]
        extrapolation.growth[1, stiffened] = _least_growth(law, extrapolation, stiffened)
    return replace(law, extrapolation=extrapolation if extrapolation.growth.any() else None)


def _barriers(law: Surrogate, ln_J: Array) -> Array:
    """Twice the secant bulk modulus at each end of the data's volumes.

    Each end has its own, since a foam or a lattice may be far softer in compression.
    """
    secants = np.abs(law.pressure(np.exp(ln_J))[0] * np.exp(ln_J) / ln_J)
    return np.asarray(2 * np.maximum(secants, LEAST_BARRIER * secants.max()))


def _least_growth(
    law: Surrogate, extrapolation: ExtrapolationEnergy, stiffened: list[int]
) -> Array:
    """The least growth under which force rises with stretch along every isochoric ray outside."""
    stretch = 1 + np.geomspace(1e-2, 1e2, 300) * np.sqrt(extrapolation.box.high[I1])
    powers = np.array([[1, b, -1 - b] for b in np.linspace(-0.5, 1, 7)])
    a0 = np.eye(3)[0] if law.has_fibre else None
    if law.axes:
        powers = np.concatenate([np.roll(powers, k, axis=1) for k in range(3)])
    if law.axes == 3:  # each ray along the axes, and in a frame at random
        stretch, turns = stretch[::3], Rotation.random(len(powers), rng=0).as_matrix()
        frames, powers = np.r_[[np.eye(3)] * len(turns), turns], np.r_[powers, powers]
        a0 = np.repeat(frames.reshape(-1, 9), len(stretch), axis=0)
    F = diagonal(stretch[:, None] ** powers[:, None]).reshape(-1, 3, 3)
    state = State.of(F, a0)

    def rise(*terms: Term) -> Array:
        tau = law.measure.cauchy(terms, state)[:3].T.reshape(len(powers), -1, 3)
        return np.diff(np.vecdot(tau, powers[:, None]) / stretch, axis=1).ravel()

    x = extrapolation.inputs(state)[0]
    edge = extrapolation.box.high + extrapolation.box.width
    outside = (x > edge[:, None])[stiffened].any(axis=0)
    outside = outside.reshape(len(powers), -1)[:, :-1].ravel()
    units = [np.outer([0, 1], np.eye(len(x))[k]) for k in stiffened]
    gains = np.array([rise(replace(extrapolation, growth=unit))[outside] for unit in units]).T
    deficit = -rise(*law.basis.terms(law.weights))[outside]
    if not (deficit > 0).any():
        return np.zeros(len(stiffened))
    norm = np.abs(gains).sum(axis=1)
    needs, fractions = deficit / norm, gains / norm[:, None]
    costs = extrapolation.box.high[stiffened] ** 2
    found = linprog(costs / costs.max(), -fractions, -np.maximum(needs / needs.max(), -1e3))
    return np.asarray(2 * needs.max() * (found.x if found.success else np.ones(len(stiffened))))
