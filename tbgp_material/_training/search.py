"""Find the family, the basis functions, the hyperparameters and the noise that fit best."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._gp import evidence
from .._gp.evidence import Setting
from .._gp.linear import Prior, Regression, System
from .._gp.posterior import Posterior
from .family import Family


@dataclass(frozen=True, eq=False)
class Fit[B]:
    family: Family[B]
    basis: B
    prior: Prior
    setting: Setting
    system: System

    def posterior(self, system: System | None = None) -> Posterior:
        """Given the fitted observations, or others at the same hyperparameters."""
        theta, noise = self.setting.theta, self.setting.noise
        return Regression(system or self.system, self.prior, theta, noise).posterior()

    def refined(self, system: System) -> "Fit[B]":
        """The nearest optimum for other observations."""
        setting = evidence.optimise(system, self.prior, [self.setting], self.family.quietest)
        return replace(self, setting=setting, system=system)


def search[B](
    families: Sequence[Family[B]],
    observe: Callable[[B], System],
    starts: int,
    rng: np.random.Generator,
    progress: Callable[[float], None] = lambda share: None,
) -> Fit[B]:
    """`observe` gives a basis's observations. `progress` hears the share of the work done."""
    steps, done = len(families) * max(len(families[0].sizes) - 1, 1) + starts, 0

    def tick() -> None:
        nonlocal done
        done += 1
        progress(min(done / steps, 1.0))

    def one_round(family: Family[B], setting: Setting, size: int | None, more: int) -> Fit[B]:
        basis, prior = family.select(setting.theta, size)
        system, others = observe(basis), evidence.scatter(prior, more, rng)
        # The bounds on a positive prior are slow, so the starts are compared without them.
        free = replace(prior, positive=False)
        best = evidence.optimise(system, free, [setting, *others], family.quietest, tick)
        fit = Fit(family, basis, prior, best, system)
        return fit.refined(system) if prior.positive else fit

    def rounds(family: Family[B]) -> Fit[B]:
        first, *later = family.sizes[:-1] or (None,)
        more = starts - 1 if not family.sizes or len(families) == 1 else 0
        fit = one_round(family, Setting(family.prior.centre, 0.01), first, more)
        for size in later:
            fit = one_round(family, fit.setting, size, 0)
        return fit

    best = min(map(rounds, families), key=lambda fit: fit.setting.cost)
    if best.family.sizes:
        more = starts - 1 if len(families) > 1 else 0
        last = one_round(best.family, best.setting, best.family.sizes[-1], more)
        best = min(best, last, key=lambda fit: fit.setting.cost)
    return best
