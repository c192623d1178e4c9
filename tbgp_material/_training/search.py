"""Find the family, the basis functions, the hyperparameters and the noise that fit best."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np
from scipy.special import softmax

from .._gp import evidence
from .._gp.evidence import Setting
from .._gp.linear import Prior, Regression, System
from .._gp.posterior import Mixture, Posterior
from .family import B, Family

ROUNDS = 6
"""The most times that the basis functions are chosen anew."""
COMPUTED = (1e-12, 3e-3)
"""Relative noise in this range may be the basis's own error, so a larger one is tried."""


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

    def marginal(self) -> Posterior | Mixture:
        """The posterior, averaged over the family's `doubtful` shifts of the hyperparameters."""
        if self.family.doubtful is None:
            return self.posterior()
        thetas = self.setting.theta + self.family.doubtful
        fits = [Regression(self.system, self.prior, theta, self.setting.noise) for theta in thetas]
        costs = [fit.cost for fit in fits] + (
            ((thetas - self.prior.centre) / self.prior.spread) ** 2
        ).sum(axis=1) / 2
        chances = softmax(-np.nan_to_num(costs, nan=np.inf))
        kept = np.flatnonzero(chances > 1e-6)
        return Mixture(
            tuple(fits[k].posterior() for k in kept), chances[kept] / chances[kept].sum()
        )

    def refined(self, system: System) -> "Fit[B]":
        """The nearest optimum for other observations."""
        setting = evidence.optimise(system, self.prior, [self.setting], self.family.quietest)
        return replace(self, setting=setting, system=system)


def search(
    families: Sequence[Family[B]],
    observe: Callable[[B], System],
    starts: int,
    rng: np.random.Generator,
    progress: Callable[[float], None] = lambda share: None,
) -> Fit[B]:
    """`observe` gives a basis's observations. `progress` hears the share of the work done."""
    done = 0

    def tick() -> None:
        nonlocal done
        done += 1
        progress(min(done / (len(families) * (starts + 2)), 1.0))

    def one_round(family: Family[B], setting: Setting, more: int) -> Fit[B]:
        basis, prior = family.select(setting.theta)
        system, others = observe(basis), evidence.scatter(prior, more, rng)
        # The bounds on a positive prior are slow, so the starts are compared without them.
        free = replace(prior, positive=False)
        best = evidence.optimise(system, free, [setting, *others], family.quietest, tick)
        fit = Fit(family, basis, prior, best, system)
        return fit.refined(system) if prior.positive else fit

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
