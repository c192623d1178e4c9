"""Past the data, a free ridge keeps stiffening as it did, and does not soften."""

from dataclasses import replace

import numpy as np

from ..._algebra.tensors import Array
from ..._data.observations import Observations
from ..._evaluator.surrogate import Surrogate
from ..._gp.posterior import Posterior
from ..spline import continuation
from .functions import DirectionalBasis
from .layout import BEYOND

TREND, MOST_GROWTH = 4, 10.0
"""A curvature that has risen over so many knots goes on rising, by at most this factor."""


def continued(law: Surrogate, basis: DirectionalBasis, observations: Observations) -> Surrogate:
    weights, end = law.weights.copy(), sum(spline.size for spline in basis.splines)
    for spline in (each for ridge in basis.ridges for each in (ridge.line, ridge.area)):
        end += spline.size
        last = slice(end - TREND - len(BEYOND), end)
        weights[end - len(BEYOND) : end, 0] = _beyond(
            spline.knots[last.start - end :], weights[last, 0]
        )
    law = replace(law, weights=weights, posterior=Posterior(weights, law.posterior.factor))
    return continuation.continued(law, basis, observations, convex=False)


def _beyond(knots: Array, curvatures: Array) -> Array:
    """The curvatures past the data, from those and the `TREND` before them."""
    known, edge = curvatures[:TREND], knots[TREND - 1]
    if known[0] <= 0 or (np.diff(known) <= 0).any():
        return np.maximum(curvatures[TREND:], 0)
    rate = np.log(known[-1] / known[-3]) / (edge - knots[TREND - 3])
    return np.asarray(
        known[-1] * np.exp(np.minimum(rate * (knots[TREND:] - edge), np.log(MOST_GROWTH)))
    )
