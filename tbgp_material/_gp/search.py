"""Find the family, the basis functions, the hyperparameters and the noise that fit best."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._algebra.tensors import Array
from . import evidence
from .evidence import NOISE_FLOOR, Setting
from .linear import Regression, System
from .posterior import Posterior
from .prior import Prior

B = TypeVar("B")
"""A kind of basis."""
FOLDS = 5
"""Of every cross-validation. Each fold takes every fifth row, and so spans each curve."""
ROUNDS = 6
"""The most times that the basis functions are chosen anew."""
COMPUTED = (1e-12, 3e-3)
"""Relative noise in this range may be the basis's own error, so a larger one is tried."""


@dataclass(frozen=True, eq=False)
class Family(Generic[B]):
    """A pool of functions with a prior on their weights. `basis` builds the basis of some of them.

    With `size`, the fit goes in rounds. Each keeps that many functions, those with the largest
    prior variance under the last round's hyperparameters: a truncated eigenfunction expansion
    that adapts to the data.
    """

    basis: Callable[[NDArray[np.intp]], B]
    prior: Prior
    size: int | None = None
    noise_floor: float = NOISE_FLOOR

    def select(self, theta: Array) -> tuple[B, Prior]:
        if self.size is None:
            return self.basis(np.arange(len(self.prior.offset))), self.prior
        largest_first = np.argsort(-self.prior.log_scales(theta).round(6), kind="stable")
        kept = np.sort(largest_first[: self.size])
        features, offset = self.prior.features[kept], self.prior.offset[kept]
        return self.basis(kept), replace(self.prior, features=features, offset=offset)

    def prior_spread(self) -> tuple[B, Array]:
        """A basis, and its weights per standard normal variable, at the expected θ."""
        basis, prior = self.select(self.prior.centre)
        return basis, prior.root(prior.centre)


@dataclass(frozen=True, eq=False)
class Fit(Generic[B]):
    family: Family[B]
    basis: B
    prior: Prior
    setting: Setting
    system: System

    def posterior(self, system: System | None = None) -> Posterior:
        """Given the fitted observations, or others at the same hyperparameters."""
        theta, noise = self.setting.theta, self.setting.noise
        return Regression(system or self.system, self.prior, theta, noise).posterior()

    def weights(self, system: System | None = None) -> Array:
        return self.posterior(system).mean

    def refined(self, system: System) -> "Fit[B]":
        """The nearest optimum for other observations."""
        setting = evidence.optimise(system, self.prior, [self.setting], self.family.noise_floor)
        return replace(self, setting=setting, system=system)


def search(
    families: Sequence[Family[B]],
    observe: Callable[[B], System],
    starts: int,
    rng: np.random.Generator,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Fit[B]:
    """`observe` gives a basis's observations. `progress` hears the fraction of the work done."""
    done = 0

    def tick() -> None:
        nonlocal done
        done += 1
        progress(min(done / (len(families) * (starts + 2)), 1.0))

    def one_round(family: Family[B], setting: Setting, more: int) -> Fit[B]:
        basis, prior = family.select(setting.theta)
        system, others = observe(basis), evidence.scatter(prior, more, rng)
        best = evidence.optimise(system, prior, [setting, *others], family.noise_floor, tick)
        return Fit(family, basis, prior, best, system)

    def rounds(family: Family[B]) -> Fit[B]:
        fit = one_round(family, Setting(family.prior.centre, 0.01), starts - 1)
        for _ in range(ROUNDS if family.size else 0):
            last, fit = fit, one_round(family, fit.setting, 0)
            if fit.setting.cost > last.setting.cost - 3:
                return min(last, fit, key=lambda each: each.setting.cost)
        return fit

    best = min(map(rounds, families), key=lambda fit: fit.setting.cost)
    computed = COMPUTED[0] < best.setting.noise < COMPUTED[1]
    if best.family.size and computed and best.system.rows > best.family.size:
        larger = one_round(replace(best.family, size=2 * best.family.size), best.setting, 0)
        if larger.setting.cost < best.setting.cost - 20:
            return larger
    return best
