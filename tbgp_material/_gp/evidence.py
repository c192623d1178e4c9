"""Hyperparameters and noise from the marginal likelihood, by L-BFGS from several starts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from .._algebra.tensors import Array
from .._errors import DataError
from .linear import Regression, System
from .prior import Prior

NOISE_FLOOR = 1e-14
"""The least noise, relative to the data, that double precision can stand behind."""


@dataclass(frozen=True, eq=False)
class Setting:
    """Hyperparameters and noise, with minus the log of their posterior density."""

    theta: Array
    noise: float
    cost: float = np.inf


def scatter(prior: Prior, n: int, rng: np.random.Generator) -> list[Setting]:
    """Random places to start from."""
    return [
        Setting(rng.normal(prior.centre, prior.spread / 2), 10 ** rng.uniform(-5, -1))
        for _ in range(n)
    ]


def optimise(
    system: System,
    prior: Prior,
    starts: Iterable[Setting],
    noise_floor: float = NOISE_FLOOR,
    tick: Callable[[], None] = lambda: None,
) -> Setting:
    """The best of the optima reached from `starts`. A start that fails is passed over."""
    found = []
    for start in starts:
        with np.errstate(all="ignore"):
            found.append(_descend(system, prior, start, noise_floor))
        tick()
    best = min(found, key=lambda setting: setting.cost)
    if best.cost == np.inf:
        raise DataError("no start of the fit succeeded; try more starts, or another model")
    return best


def _descend(system: System, prior: Prior, start: Setting, noise_floor: float) -> Setting:
    """The best setting met on one run of L-BFGS. Its cost is infinite if the start fails."""
    best = Setting(start.theta, start.noise)
    # The optimiser's variables are scaled so that their curvatures are alike.
    units = np.r_[1 / np.hypot(1, np.abs(prior.features).max(axis=0)), 3 / np.sqrt(system.rows)]
    centre = np.r_[prior.centre, 0.0]
    values = (system.triangle.shape[1] - system.size) * system.rows
    depth = values * (1 - np.log(noise_floor))  # the cost is always above minus this

    def objective(x: Array) -> tuple[float, Array]:
        nonlocal best
        point = centre + units * x
        theta, noise = point[:-1], float(np.exp(point[-1]))
        try:
            fit = Regression(system, prior, theta, noise)
            cost = fit.cost + float(prior.cost(theta))
            gradient = fit.gradient() + np.r_[(theta - prior.centre) / prior.spread**2, 0.0]
        except np.linalg.LinAlgError:
            cost, gradient = np.nan, x
        if not (cost > -depth and np.isfinite(cost + gradient.sum())):
            return 10 * depth, np.zeros_like(x)  # the line search backs away
        if cost < best.cost:
            best = Setting(theta, noise, cost)
        # Far from the optimum the cost spans many orders of magnitude; its logarithm does not.
        return depth * np.log1p(cost / depth), depth / (cost + depth) * units * gradient

    low = np.r_[-8 * prior.spread, np.log(noise_floor)] / units
    high = np.r_[np.minimum(8 * prior.spread, prior.ceiling - prior.centre), 1.0] / units
    first = np.clip((np.r_[start.theta, np.log(start.noise)] - centre) / units, low, high)
    options = {"maxfun": 150, "maxcor": 25, "maxls": 10, "ftol": 1e-9, "gtol": 1e-3}
    minimize(
        objective, first, jac=True, method="L-BFGS-B", bounds=np.c_[low, high], options=options
    )
    return best
