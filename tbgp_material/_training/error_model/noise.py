"""How the noise differs between measurements. Its overall size is a hyperparameter."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..._algebra.tensors import Array, rms
from ..._data.observations import Observations
from ..._data.pairs import PRESSURE
from ..._evaluator.surrogate import Basis
from ..._gp.lognormal import LogNormalFit
from ..._gp.search import Fit

AnyFit = Fit[Basis] | LogNormalFit[Basis]
EXACT = 1e-6
"""A fit with less relative noise than this has nothing left to explain."""
FLOORS = (1.0, 0.3, 0.1, 0.03)
"""Noise levels at zero stress to try, relative to the level at the data's RMS stress."""
LEAST_GAIN = 2.0
"""In log marginal likelihood, for one more parameter of the noise: odds of about 7 to 1."""
SMOOTH = 0.5
"""Where neighbouring rows' residuals correlate by more, they are smooth misfit and not noise."""
FEWEST_PRESSURES, PASSES, SETTLED = 15, 3, 2.0
"""So many pressures give their noise to about a fifth. It is estimated again, up to so many times,
until it changes by less than this factor."""


@dataclass(frozen=True, eq=False)
class Shape:
    """With a `floor`, noise grows with the size of the stress that `weights` give. The mean stress
    of a tensor pair is `pressure` times as noisy as the rest of it."""

    basis: Basis
    weights: Array
    floor: float | None = None
    pressure: float = 1.0

    def __call__(self, observations: Observations) -> Observations:
        level = observations.level
        if self.floor is not None:
            predicted = observations.predicted(self.basis, self.weights)
            squares = (predicted**2).sum(axis=1) / observations.used.sum(axis=1)
            level = np.hypot(np.sqrt(squares)[:, None], self.floor * level)
        return replace(
            observations, level=level * np.where(_is_pressure(observations), self.pressure, 1.0)
        )


def _is_pressure(observations: Observations) -> NDArray[np.bool_]:
    return np.asarray((observations.operator == PRESSURE).all(axis=2))


def cost(fit: AnyFit, observations: Observations) -> float:
    """The fit's cost in the data's own units, so that it compares between shapes of noise."""
    return float(fit.setting.cost + np.log(observations.level[observations.used]).sum())


def shaped(fit: AnyFit, observations: Observations) -> tuple[AnyFit, Shape]:
    """Refit with each refinement of the noise from which the marginal likelihood clearly gains."""
    shape, best = Shape(fit.basis, fit.weights()), cost(fit, observations)

    def residuals() -> Array:
        misfit = observations.predicted(fit.basis, fit.weights()) - observations.y
        return misfit / shape(observations).level

    def gains(trial: Shape) -> bool:
        nonlocal fit, shape, best
        weighted = trial(observations)
        refit = fit.refined(weighted.system(fit.basis))
        if cost(refit, weighted) > best - LEAST_GAIN:
            return False
        fit, shape, best = refit, trial, cost(refit, weighted)
        return True

    first = residuals()[range(len(observations)), observations.used.argmax(axis=1)]
    if fit.setting.noise < EXACT or first[1:] @ first[:-1] > SMOOTH * first @ first:
        return fit, shape
    for floor in FLOORS:
        if not gains(replace(shape, floor=floor)):
            break
    pressures = _is_pressure(observations)
    for _ in range(PASSES if pressures.sum() >= FEWEST_PRESSURES else 0):
        left = residuals()
        ratio = rms(left[pressures]) / rms(left[observations.used & ~pressures])
        gained = gains(replace(shape, pressure=shape.pressure * ratio))
        if not gained or 1 / SETTLED < ratio < SETTLED:
            break
    return fit, shape
