"""The prior of a law with a history, and the choice of the effects that it has.

The splines keep the prior of `convex`. The other weights are log-normal too, and relative to the
same modulus. Neighbouring times, widths and powers have similar weights.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ..._algebra.tensors import Array
from ..._data.observations import Observations
from ..._gp import lognormal
from ..._gp.linear import System
from ..._gp.lognormal import LogNormal, LogNormalFit
from ..spline import convex_prior
from ..spline.functions import SplineBasis
from .functions import HistoryBasis

POWERS = np.array([0.0, 1.0, 3.0])
ONSETS = np.array([0.05, 0.15, 0.45]) ** 2
"""As fractions of the data's largest Ī1 - 3."""
WIDTHS = np.array([0.04, 0.15, 0.6])
VISCOUS_SIZE, MULLINS_SIZE, BY_POWER = -1.5, -2.0, -1.0
"""Log moduli over the data's, and what stiffening adds to them. The first is for each decade."""
EFFECT_SPREAD, POWER_SPREAD, ROUGHNESS, OWN_SPREAD = 1.5, 1.5, 1.2, 0.6
"""Deviations of the logarithms: of a whole effect, of a power, along the times, and of each."""
LENGTH = 2.5
"""The correlation length in log time."""
CLEAR_GAIN, LEAST, LEAST_OF_NOISE = 10.0, 0.005, 0.25
"""An effect is kept if it gains this in log marginal likelihood, and explains these fractions of
the stress and of what is left. Less could be the splines' own error, or a specimen's."""


def families(observations: Observations) -> list[LogNormal[Any]]:
    """The elastic law, and that with each set of the effects that the tests could show."""
    assert observations.internal is not None
    elastic, timed = convex_prior.families(observations)[0], observations.internal
    untimed = replace(timed, times=())
    found: list[LogNormal[Any]] = [elastic]
    for softens in (False, True) if observations.unloads else (False,):
        mullins = (ONSETS * timed.largest, WIDTHS) if softens else (None, None)
        for internal in dict.fromkeys((untimed, timed)):
            if softens or internal.times:
                basis = HistoryBasis(elastic.basis.splines, internal, POWERS, *mullins)
                found.append(_extended(elastic, basis, observations.shear_modulus))
    return found


def _extended(
    elastic: LogNormal[SplineBasis], basis: HistoryBasis, modulus: float
) -> LogNormal[HistoryBasis]:
    moments = [(elastic.mean, elastic.covariance)]
    if basis.mullins is not None:
        powers = np.r_[np.full(len(ONSETS), -1), np.tile(POWERS, len(WIDTHS))]
        places = np.log(np.r_[ONSETS, np.repeat(WIDTHS, len(POWERS))])
        moments.append(_moments(MULLINS_SIZE, powers, places))
    if times := basis.internal.times:
        decades = np.repeat(np.gradient(np.log10(times)), len(POWERS))
        powers, places = np.tile(POWERS, len(times)), np.repeat(np.log(times), len(POWERS))
        moments.append(_moments(VISCOUS_SIZE + np.log(decades), powers, places))
    means, covariances = zip(*moments, strict=True)
    dictionary = block_diag(elastic.dictionary, modulus * np.eye(sum(basis.sizes[1:])))
    mean, covariance = np.concatenate(means), block_diag(*covariances)
    return LogNormal(basis, dictionary, mean, covariance, elastic.noise_floor)


def _moments(size: Array | float, powers: Array, places: Array) -> tuple[Array, Array]:
    alike = (powers[:, None] == powers).astype(float)
    smooth = convex_prior.matern(places / LENGTH) * (1 + alike) / 2
    covariance = EFFECT_SPREAD**2 + POWER_SPREAD**2 * alike + ROUGHNESS**2 * smooth
    return size + BY_POWER * (powers > 0), covariance + OWN_SPREAD**2 * np.eye(len(powers))


def search(
    families: Sequence[LogNormal[Any]], observe: Callable[[Any], System], *options: Any
) -> LogNormalFit[Any]:
    """The best fit among those with the fewest effects that no other clearly betters."""
    fits = [lognormal.search([family], observe, *options) for family in families]
    best = min(fits, key=lambda fit: fit.setting.cost).setting
    least = max(LEAST, LEAST_OF_NOISE * best.noise)

    def will_do(fit: LogNormalFit[Any]) -> bool:
        unexplained = fit.setting.noise**2 - best.noise**2
        return fit.setting.cost - best.cost < CLEAR_GAIN or unexplained < least**2

    def effects(fit: LogNormalFit[Any]) -> int:
        return int(np.count_nonzero(fit.basis.sizes[1:])) if fit.basis.internal else 0

    return min(filter(will_do, fits), key=lambda fit: (effects(fit), fit.setting.cost))
