"""Priors for `component` and `potential`: the paper's squared-exponential kernel.

A GP with that kernel is exp(-|y|²/2) Σ ξ_α y^α / √α!, with y in length scales and ξ standard
normal. Multiplying out gives the exact joint distribution of its Taylor coefficients about rest,
and those are the weights here. Leaving out the constant, or a linear term, is exactly
conditioning on its being zero.
"""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from .._algebra.polynomials import Exponents
from .._algebra.tensors import COLUMN, IDENTITY, ROW, Array
from .._gp.linear import Prior
from .._laws.component import ComponentBasis
from .._laws.polynomial import PolynomialBasis
from .family import Family, Hyperparameter, exponents_up_to, prior_from
from .observations import Observations, rms
from .polynomial_models import scaled_inputs

COMPONENT_DEGREE = 5
POTENTIAL_DEGREE, POTENTIAL_TERMS = 12, 300

# Turning the invariants leaves the kernel as it is. Of these axes only the last has a gradient at
# rest, where (I1, I2, I3) change in the ratio 1 : 2 : 1.
AXES = np.array([[1, -1, 1], [1, 0, -1], [1, 2, 1]]) / np.sqrt([[3], [2], [6]])


def _squared_exponential(exponents: Exponents, amplitude: float) -> Prior:
    gap = exponents[:, None] - exponents
    order = np.maximum(gap, 0) // 2
    envelope = ((gap == 2 * order) * (-0.5) ** order / np.exp(gammaln(order + 1))).prod(axis=2)
    logs = -gammaln(exponents + 1).sum(axis=1) / 2
    mixing = envelope * np.exp(logs - logs[:, None])
    scale_and_length: list[Hyperparameter] = [(1.0, 1.0, 4.0), (exponents.sum(axis=1), -0.5, 2.0)]
    prior = prior_from(scale_and_length, logs + np.log(amplitude), mixing)
    # The Taylor polynomial stands for the GP only while the length scale spans the data.
    return replace(prior, ceiling=np.array([np.inf, -0.2]))


def component(seen: Observations, volume: bool) -> list[Family[ComponentBasis]]:
    scale = float(np.abs((seen.F @ seen.F.mT)[:, ROW, COLUMN] - IDENTITY).max())
    exponents = exponents_up_to(COMPONENT_DEGREE, np.ones(6))[1:]
    basis = ComponentBasis(scaled_inputs(seen, volume), exponents, scale)
    return [Family(lambda _: basis, _squared_exponential(exponents, rms(seen.y)))]


def potential(seen: Observations, volume: bool) -> list[Family[PolynomialBasis]]:
    inputs = scaled_inputs(seen, volume)
    extent: Array = np.abs(inputs.plain(inputs(seen.state)[0], AXES)[0]).max(axis=1)
    pool = exponents_up_to(POTENTIAL_DEGREE, np.ones(3))
    pool = pool[pool[:, :2].any(axis=1) | (pool[:, 2] > 1)]
    size = pool @ np.log(extent / extent.max() + 1e-9) - gammaln(pool + 1).sum(axis=1) / 2
    exponents = pool[np.sort(np.argsort(-size, kind="stable")[:POTENTIAL_TERMS])]
    basis = PolynomialBasis(inputs, exponents, turn=AXES / extent.max())
    return [Family(lambda _: basis, _squared_exponential(exponents, rms(seen.y) * extent.max()))]
