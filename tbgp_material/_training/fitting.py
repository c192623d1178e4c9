"""Fit observations: choose points, search for hyperparameters, and settle the noise model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._algebra.tensors import Array
from .._gp.greedy import most_uncertain
from .._gp.linear import System
from .._laws.learned import Basis
from . import scoring
from .family import Family
from .observations import Observations
from .search import Fit, search

SEARCH_POINTS = 1500
"""The search sees at most this many points. All of them enter the last optimisation."""
POOL = 20_000
"""The most points that greedy selection weighs up."""
EXACT = 1e-6
"""A fit with less relative noise than this has nothing left to explain."""
FLOORS = (1.0, 0.3, 0.1, 0.03)
"""Noise levels at zero stress to try, relative to the level at the data's RMS stress."""


@dataclass(frozen=True, eq=False)
class Fitted:
    fit: Fit[Basis]
    seen: Observations
    folds: list[System]
    noise: Array
    selected: bool

    @property
    def cost(self) -> float:
        return _cost(self.fit, self.seen)


def _cost(fit: Fit[Basis], seen: Observations) -> float:
    """The cost in the data's own units, so that it compares between noise models."""
    return float(fit.setting.cost + seen.used.sum(axis=1) @ np.log(seen.level))


def fit_observations(
    seen: Observations,
    families: Callable[[Observations], Sequence[Family[Basis]]],
    max_points: int | None,
    starts: int,
    rng: np.random.Generator,
    progress: Callable[[float], None],
) -> Fitted:
    selected = max_points is not None and max_points < len(seen)
    if max_points is not None and selected:
        pool = _sample(seen, max(POOL, 2 * max_points), rng)
        seen = pool[_informative(pool, families(pool)[0], max_points)]
    sample = _sample(seen, SEARCH_POINTS, rng)
    fit = search(families(sample), sample.system, starts, rng, progress)
    fit, floor, weights = _noise_model(fit, sample)
    noise = np.array([seen.level.min(), 0.0])
    if floor is not None:
        seen, noise = (
            _relative(seen, seen.sizes(fit.basis, weights), floor),
            np.array([floor * noise[0], 1.0]),
        )
    folds = [fold.system(fit.basis) for fold in scoring.folds(seen)]
    if len(sample) < len(seen):
        fit = fit.refined(System.join(folds))
    return Fitted(fit, seen, folds, fit.setting.noise * noise, selected)


def _sample(seen: Observations, size: int, rng: np.random.Generator) -> Observations:
    """At most about `size` points: the extremes of each invariant, and others at random."""
    if len(seen) <= size:
        return seen
    order = np.argsort(seen.state.v, axis=1)
    ends = np.r_[order[:, :20].ravel(), order[:, -20:].ravel()]
    return seen[np.union1d(ends, rng.choice(len(seen), size, replace=False))]


def _informative(pool: Observations, family: Family[Basis], n: int) -> np.ndarray:
    """The `n` points of largest variance under the prior, which needs none of their stresses."""
    basis, prior = family.select(family.prior.centre)
    spread = pool.design(basis) @ prior.root(prior.centre)
    return np.sort(most_uncertain(spread, n, max(family.quietest, 1e-10)))


def _relative(seen: Observations, sizes: Array, floor: float) -> Observations:
    return replace(seen, level=np.hypot(sizes, floor * seen.level))


def _noise_model(fit: Fit[Basis], seen: Observations) -> tuple[Fit[Basis], float | None, Array]:
    """Let the noise grow with the stress for as long as the marginal likelihood clearly gains."""
    weights, chosen = fit.posterior().mean, None
    if fit.setting.noise < EXACT:
        return fit, chosen, weights
    first = seen.used.argmax(axis=1)
    residual = (seen.design(fit.basis) @ weights)[:, 0, 0] - seen.y[
        range(len(seen)), first
    ] / seen.level
    if residual[1:] @ residual[:-1] > 0.5 * residual @ residual:
        return fit, chosen, weights  # neighbours err alike, so this is smooth misfit and not noise
    best, sizes = _cost(fit, seen), seen.sizes(fit.basis, weights)
    for floor in FLOORS:
        weighted = _relative(seen, sizes, floor)
        trial = fit.refined(weighted.system(fit.basis))
        cost = _cost(trial, weighted)
        if cost > best - 2:
            break
        fit, best, chosen = trial, cost, floor
    return fit, chosen, weights
