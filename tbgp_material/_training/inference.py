"""From observations to weights: choose points, search for hyperparameters, settle the noise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._algebra.tensors import Array
from .._bases.recipe import Families
from .._evaluator.surrogate import Basis
from .._gp.greedy import most_uncertain
from .._gp.linear import System
from .._gp.search import Family, Fit, search
from .._observations import Observations
from . import noise

SEARCH_POINTS = 1500
"""The search sees at most this many points. All of them enter the last optimisation."""
POOL = 20_000
"""The most points that greedy selection weighs up."""
FOLDS = 5


@dataclass(frozen=True)
class Options:
    """The arguments of `train`. `progress` hears the share of the work done."""

    seed: int
    starts: int
    max_points: int | None
    progress: Callable[[float], None]


@dataclass(frozen=True, eq=False)
class Inference:
    """A fit, the observations that it used with their levels of noise, and those in `folds`."""

    fit: Fit[Basis]
    observations: Observations
    folds: list[tuple[Observations, System]]
    noise: Array
    selected: bool
    """Only the most informative points were used."""

    @property
    def cost(self) -> float:
        return noise.cost(self.fit, self.observations)


def infer(observations: Observations, families: Families, options: Options) -> Inference:
    rng, most = np.random.default_rng(options.seed), options.max_points or len(observations)
    selected = most < len(observations)
    if selected:
        pool = _sample(observations, max(POOL, 2 * most), rng)
        observations = pool[_informative(pool, families(pool)[0], most)]
    sample = _sample(observations, SEARCH_POINTS, rng)
    fit = search(families(sample), sample.system, options.starts, rng, options.progress)
    fit, shape = noise.shaped(fit, sample)
    least = observations.level.min()
    levels = np.array([least, 0.0] if shape.floor is None else [shape.floor * least, 1.0])
    observations = shape(observations)
    # Every fifth point in turn, so that each fold spans each curve.
    pieces = (observations[start::FOLDS] for start in range(min(FOLDS, len(observations))))
    folds = [(piece, piece.system(fit.basis)) for piece in pieces]
    if len(sample) < len(observations):
        fit = fit.refined(System.join(system for _, system in folds))
    return Inference(fit, observations, folds, fit.setting.noise * levels, selected)


def _sample(observations: Observations, size: int, rng: np.random.Generator) -> Observations:
    """At most about `size` points: the extremes of each invariant, and others at random."""
    if len(observations) <= size:
        return observations
    order = np.argsort(observations.state.v, axis=1)
    ends = np.r_[order[:, :20].ravel(), order[:, -20:].ravel()]
    return observations[np.union1d(ends, rng.choice(len(observations), size, replace=False))]


def _informative(pool: Observations, family: Family[Basis], n: int) -> NDArray[np.intp]:
    """The `n` points of largest variance under the prior, which needs none of their stresses."""
    basis, prior = family.select(family.prior.centre)
    spread = pool.design(basis) @ prior.root(prior.centre)
    return np.sort(most_uncertain(spread, n, max(family.noise_floor, 1e-10)))
