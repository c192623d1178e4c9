"""From a fit to its posterior, allowing for the errors that the rows of a curve share."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..._algebra.tensors import Array
from ..._data.observations import Observations
from ..._evaluator import modes
from ..._evaluator.surrogate import Basis
from ..._gp.linear import System
from ..._gp.lognormal import LogNormalFit
from ..._gp.posterior import Ensemble, Posterior
from ..._gp.search import Fit
from . import curve_errors
from .curve_errors import Disagreement
from .noise import EXACT, SMOOTH, AnyFit

MOST_SHARING = 100.0
"""So many rows at most count as one. A loading path seldom has more."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The posterior of a fit, and the errors that go with it.

    Attributes
    ----------
    size
        The relative deviation of the whole law's size, which `posterior` leaves out.
    held_out_weights
        For each fold, the weights that the other folds give.
    noise
        What is independent between rows, in units of the observations' levels.
    specimens
        What a new specimen adds in each kind of test, as ``[kind, (absolute, relative)]``.
    """

    posterior: Posterior | Ensemble
    size: float
    held_out_weights: list[Array]
    noise: float
    specimens: Array
    disagreements: list[Disagreement]


def with_independent_rows(
    fit: AnyFit, observations: Observations, folds: list[System], rng: np.random.Generator
) -> Uncertainty:
    noise = fit.setting.noise
    if isinstance(fit, LogNormalFit):
        posterior: Posterior | Ensemble = fit.ensemble(fit.system, noise, rng)
    else:
        posterior = _gaussian(fit, observations)
        if noise < EXACT:
            # That is the basis's own error, so the posterior is made as wide at the data.
            system = fit.system
            std = np.linalg.norm(system.triangle[:, : system.size] @ posterior.factor)
            posterior = replace(
                posterior, factor=posterior.factor * noise * np.sqrt(system.rows) / std
            )
    held_out = [fit.weights(System.join(folds[:k] + folds[k + 1 :])) for k in range(len(folds))]
    return Uncertainty(posterior, 0.0, held_out, noise, np.zeros((len(modes.KINDS), 2)), [])


def with_whole_curves(
    fit: AnyFit, observations: Observations, fold: NDArray[np.intp], rng: np.random.Generator
) -> Uncertainty:
    """An ensemble's members each fit their own errors of each curve.

    A Gaussian fit would follow those to instability, so their mean widens its overall size.
    """
    basis, misfit = fit.basis, fit.setting.noise
    errors = curve_errors.find(observations, observations.predicted(basis, fit.weights()), misfit)
    absorbed = nothing = errors.shapes[..., :0]
    if isinstance(fit, LogNormalFit):
        # Where curves disagree, the fit's noise is their misfit, which would make it too slack.
        weighting = max(float(np.sqrt(errors.noise * misfit)), fit.family.noise_floor)
        fit = replace(fit, setting=replace(fit.setting, noise=weighting))
        if not (observations.volume or observations.a0.any()):  # only then is the prior apt
            absorbed = errors.shapes * errors.absorbed / weighting
        system = observations.system_sharing(basis, absorbed, errors.of_each_curve())
        posterior: Posterior | Ensemble = fit.ensemble(system, errors.noise, rng)
        size = 0.0
    else:
        posterior, size = _gaussian(fit, observations), errors.of_their_mean()

    held_out = [
        fit.weights(observations[rest].system_sharing(basis, absorbed[rest], nothing[rest]))
        for rest in (fold != k for k in range(fold.max() + 1))
    ]
    left = curve_errors.find(observations, observations.predicted(basis, posterior.mean), misfit)
    specimens = curve_errors.of_new_measurement(left, observations)
    found = curve_errors.disagreements(errors, left)
    return Uncertainty(posterior, size, held_out, errors.noise, specimens, found)


def _gaussian(fit: Fit[Basis], observations: Observations) -> Posterior:
    """Rows along a path that share their residual tell less than independent ones would."""
    posterior = fit.posterior()
    left = (observations.predicted(fit.basis, posterior.mean) - observations.y) / observations.level
    correlation = (left[1:] * left[:-1]).sum() / ((left**2).sum() or 1.0)
    if correlation < SMOOTH or fit.setting.noise < EXACT:
        return posterior
    sharing = min((1 + correlation) / (1 - correlation), MOST_SHARING)
    noisier = replace(fit.setting, noise=fit.setting.noise * np.sqrt(sharing))
    return replace(posterior, factor=replace(fit, setting=noisier).posterior().factor)
