"""Fit observations: choose points, search for hyperparameters, and settle the noise model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._algebra.tensors import Array
from .._gp.greedy import most_uncertain
from .._gp.linear import System
from .._laws.learned import Basis
from . import noise, scoring
from .family import Family
from .observations import Observations
from .search import Fit, search

SEARCH_POINTS = 1500
"""The search sees at most this many points. All of them enter the last optimisation."""
POOL = 20_000
"""The most points that greedy selection weighs up."""


@dataclass(frozen=True, eq=False)
class Fitted:
    fit: Fit[Basis]
    seen: Observations
    folds: list[System]
    noise: Array
    selected: bool

    @property
    def cost(self) -> float:
        return noise.cost(self.fit, self.seen)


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
    fit, shape = noise.shaped(fit, sample)
    levels = np.array([(shape.floor or 1.0) * seen.level.min(), shape.floor is not None])
    seen = shape(seen)
    folds = [fold.system(fit.basis) for fold in scoring.folds(seen)]
    if len(sample) < len(seen):
        fit = fit.refined(System.join(folds))
    return Fitted(fit, seen, folds, fit.setting.noise * levels, selected)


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
