"""From observations to weights: choose points, search for hyperparameters, settle the noise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._algebra.tensors import Array, rms
from .._bases.recipe import Recipe
from .._data.observations import Observations
from .._evaluator import modes
from .._evaluator.surrogate import Basis
from .._gp.greedy import most_uncertain
from .._gp.linear import System
from .._gp.lognormal import LogNormal
from .._gp.search import FOLDS, Family
from .error_model import noise
from .error_model.noise import AnyFit
from .error_model.posterior import Uncertainty, with_independent_rows, with_whole_curves

SEARCH_POINTS = 1500
"""The search sees at most this many points. All of them enter the last optimisation."""
POOL = 20_000
"""The most points that greedy selection weighs up."""


@dataclass(frozen=True)
class TrainingOptions:
    """The arguments of `train`. `progress` hears the fraction of the work done."""

    seed: int
    starts: int
    max_points: int | None
    progress: Callable[[float], None]


@dataclass(frozen=True, eq=False)
class Inference:
    """A fit, and the observations that it used, with their levels of noise and their `fold`.

    `noise` and `scatter` are as in `Surrogate`.
    """

    fit: AnyFit
    observations: Observations
    fold: NDArray[np.intp]
    uncertainty: Uncertainty
    noise: Array
    scatter: Array
    selected: bool
    """Only the most informative points were used."""

    @property
    def cost(self) -> float:
        return noise.cost(self.fit, self.observations)


def infer(observations: Observations, recipe: Recipe, options: TrainingOptions) -> Inference:
    rng, most = np.random.default_rng(options.seed), options.max_points or len(observations)
    selected = most < len(observations)
    if selected:
        pool = _sample(observations, max(POOL, 2 * most), rng)
        observations = pool[_informative(pool, recipe.families(pool)[0], most)]
    sample = _sample(observations, SEARCH_POINTS, rng)
    families = recipe.families(sample)
    fit: AnyFit = recipe.search(families, sample.system, options.starts, rng, options.progress)
    fit, shape = noise.shaped(fit, sample)
    overall, by_kind = _sensor(observations, shape)
    observations = shape(observations)

    fold = np.arange(len(observations)) % FOLDS
    systems = [observations[fold == k].system(fit.basis) for k in range(fold.max() + 1)]
    if len(sample) < len(observations):
        fit = fit.refined(System.join(systems))
    if not observations.are_curves:
        uncertainty = with_independent_rows(fit, observations, systems, rng)
    else:
        uncertainty = with_whole_curves(fit, observations, fold, rng)
    scatter = np.hypot(uncertainty.noise * by_kind, uncertainty.specimens)
    return Inference(
        fit, observations, fold, uncertainty, uncertainty.noise * overall, scatter, selected
    )


def _sensor(observations: Observations, shape: noise.Shape) -> tuple[Array, Array]:
    """The absolute and relative noise per unit of a fit's: overall, and in each kind of test."""
    level = observations.level[:, 0]
    overall = rms(level[~observations.is_volumetric])
    levels = [rms(level[observations.kind == k]) or overall for k in range(len(modes.KINDS))]
    absolute, relative = (1.0, 0.0) if shape.floor is None else (shape.floor, 1.0)
    table = np.array([[absolute * each, relative] for each in (overall, *levels)])
    return table[0], table[1:]


def _sample(observations: Observations, size: int, rng: np.random.Generator) -> Observations:
    """At most about `size` points: the extremes of each invariant, and others at random."""
    if len(observations) <= size:
        return observations
    order = np.argsort(observations.state.v, axis=1)
    ends = np.r_[order[:, :20].ravel(), order[:, -20:].ravel()]
    return observations[np.union1d(ends, rng.choice(len(observations), size, replace=False))]


def _informative(
    pool: Observations, family: Family[Basis] | LogNormal[Basis], n: int
) -> NDArray[np.intp]:
    """The `n` points of largest variance under the prior, which needs none of their stresses."""
    basis, spread = family.prior_spread()
    return np.sort(most_uncertain(pool.design(basis) @ spread, n, max(family.noise_floor, 1e-10)))
