"""The paper's squared-exponential kernel, as a prior on the coefficients of a polynomial.

A GP with that kernel is exp(-|y|²/2) Σ ξ_α y^α / √α!, with y in length scales and ξ standard
normal. Multiplying out gives the exact joint distribution of its Taylor coefficients about rest,
and those are the weights here. Leaving out the constant, or a linear term, is exactly
conditioning on its being zero.
"""

import numpy as np
from scipy.special import gammaln

from ..._algebra.polynomials import Exponents
from ..._algebra.tensors import Array, rms
from ..._data.observations import Observations
from ..._gp.prior import Hyperparameter, Prior
from ..._gp.search import Family
from .functions import PolynomialBasis, exponents_up_to
from .series_prior import scaled_inputs

DEGREE, TERMS = 12, 300

# Turning the invariants leaves the kernel as it is. Of these axes only the last has a gradient at
# rest, where (I1, I2, I3) change in the ratio 1 : 2 : 1.
AXES = np.array([[1, -1, 1], [1, 0, -1], [1, 2, 1]]) / np.sqrt([[3], [2], [6]])


def squared_exponential(exponents: Exponents, amplitude: float) -> Prior:
    """For inputs that are at most 1 in the data, and values of about `amplitude`."""
    gap = exponents[:, None] - exponents
    order = np.maximum(gap, 0) // 2
    taylor = np.where(gap == 2 * order, (-0.5) ** order / np.exp(gammaln(order + 1)), 0.0)
    logs = -gammaln(exponents + 1).sum(axis=1) / 2
    mixing = taylor.prod(axis=2) * np.exp(logs - logs[:, None])
    hyperparameters = [
        # Values over a length scale that is longer than the data are larger than the data's.
        Hyperparameter("amplitude", 1.0, centre=1.0, spread=4.0),
        # The Taylor polynomial stands for the GP only while the length scale spans the data.
        Hyperparameter(
            "inverse length scale", exponents.sum(axis=1), centre=-0.5, spread=2.0, ceiling=-0.2
        ),
    ]
    return Prior.of(hyperparameters, logs + np.log(amplitude), mixing)


def families(observations: Observations) -> list[Family[PolynomialBasis]]:
    """An energy in the paper's invariants, with its largest terms that leave rest stress-free."""
    inputs = scaled_inputs(observations)
    extent: Array = np.abs(inputs.plain(inputs(observations.state)[0], AXES)[0]).max(axis=1)
    pool = exponents_up_to(DEGREE, np.ones(3))
    pool = pool[pool[:, :2].any(axis=1) | (pool[:, 2] > 1)]
    size = pool @ np.log(extent / extent.max() + 1e-9) - gammaln(pool + 1).sum(axis=1) / 2
    exponents = pool[np.sort(np.argsort(-size, kind="stable")[:TERMS])]
    basis = PolynomialBasis(inputs, exponents, turn=AXES / extent.max())
    prior = squared_exponential(exponents, rms(observations.y) * extent.max())
    return [Family(lambda _: basis, prior)]
