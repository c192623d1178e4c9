"""Hyperparameters and noise from the marginal likelihood, by L-BFGS from several starts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from .._algebra.tensors import Array
from .._errors import DataError
from .linear import Prior, Regression, System

QUIETEST = 1e-14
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
    quietest: float = QUIETEST,
    tick: Callable[[], None] = lambda: None,
) -> Setting:
    """The best of the optima reached from `starts`. A start that fails is passed over."""
    found = []
    for start in starts:
        try:
            with np.errstate(all="ignore"):
                found.append(_descend(system, prior, start, quietest))
        except (np.linalg.LinAlgError, FloatingPointError):
            pass
        tick()
    if not found:
        raise DataError("no start of the fit succeeded; check the data's scale, or raise starts")
    return min(found, key=lambda setting: setting.cost)


def _descend(system: System, prior: Prior, start: Setting, quietest: float) -> Setting:
    sites = None
    # The optimiser's variables are scaled so that their curvatures are alike.
    units = np.r_[1 / np.sqrt(1 + np.abs(prior.features).max(axis=0) ** 2), system.rows**-0.5 * 3]
    centre = np.r_[prior.centre, 0.0]

    def objective(x: Array) -> tuple[float, Array]:
        nonlocal sites
        point = centre + units * x
        fit = Regression(system, prior, point[:-1], np.exp(point[-1]), sites)
        deviation = (point[:-1] - prior.centre) / prior.spread
        cost = fit.cost + deviation @ deviation / 2
        gradient = fit.gradient() + np.r_[deviation / prior.spread, 0.0]
        if not np.isfinite(np.r_[cost, gradient].sum()):
            raise FloatingPointError
        sites = fit.sites
        # Far from the optimum the cost spans many orders of magnitude; its logarithm does not.
        lift = cost - floor
        return size * np.log(lift / size), size / lift * units * gradient

    outputs = system.triangle.shape[1] - system.size
    floor = outputs * system.rows * (np.log(quietest) - 1)
    size = -floor
    low = np.r_[-8 * prior.spread, np.log(quietest)] / units
    high = np.r_[8 * prior.spread, 1.0] / units
    first = np.clip((np.r_[start.theta, np.log(start.noise)] - centre) / units, low, high)
    result = minimize(
        objective,
        first,
        jac=True,
        method="L-BFGS-B",
        bounds=np.c_[low, high],
        options={"maxfun": 150, "maxcor": 25, "maxls": 10, "ftol": 1e-11, "gtol": 1e-4},
    )
    point = centre + units * result.x
    return Setting(point[:-1], float(np.exp(point[-1])), size * np.exp(result.fun / size) + floor)
