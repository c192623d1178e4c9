"""Regression with positive weights, whose logarithms have a Gaussian prior.

The posterior is sampled by randomised maximum likelihood: each member of an ensemble is the most
probable fit for its own draw of the prior mean and of the errors in the data. For a linear model
that would be exact. No hyperparameter is fixed at its best value, so their uncertainty is kept.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

from .._algebra.tensors import Array
from .evidence import Setting
from .linear import System
from .posterior import Ensemble
from .search import B

MEMBERS = 400
"""The standard deviation of so many is good to about 5%."""
UNSEEN_NOISE = 0.02
"""The relative noise of data that has too few rows to show its own."""
LONGEST_STEP, STEEPEST_FALL = 4.0, -0.7
"""Limits on a Newton step, as relative changes of a weight."""
LOOSER = 30.0
"""A descent from far away first takes the noise to be this many times larger."""


@dataclass(frozen=True, eq=False)
class LogNormal(Generic[B]):
    """The weights of `basis` are ``dictionary @ exp(z)``, with z Gaussian."""

    basis: B
    dictionary: Array
    mean: Array
    covariance: Array
    noise_floor: float
    multimodal: bool = False
    """Quite different weights can explain the same data, so each member also starts from its own
    draw of the prior. That takes three times as long."""

    @cached_property
    def root(self) -> Array:
        return np.linalg.cholesky(self.covariance)

    @cached_property
    def precision(self) -> Array:
        inverse = np.linalg.inv(self.root)
        return inverse.T @ inverse

    def distance(self, z: Array) -> Array:
        """Minus twice the log density of z, up to a constant."""
        return np.vecdot((z - self.mean) @ self.precision, z - self.mean)

    def prior_spread(self) -> tuple[B, Array]:
        """The basis, and its weights per standard normal variable, to first order."""
        return self.basis, self.dictionary * np.exp(self.mean) @ self.root


@dataclass(frozen=True, eq=False)
class LogNormalFit(Generic[B]):
    """`setting` holds the most probable z, the noise, and Laplace's cost."""

    family: LogNormal[B]
    setting: Setting
    system: System

    @property
    def basis(self) -> B:
        return self.family.basis

    def weights(self, system: System | None = None) -> Array:
        """The most probable ones, given the fitted observations or others with the same noise."""
        z = self.setting.theta if system is None else self._most_probable(system)
        return (self.family.dictionary @ np.exp(z))[:, None]

    def refined(self, system: System) -> "LogNormalFit[B]":
        """The fit to other observations, with the noise at MacKay's fixed point."""
        fit, prior = replace(self, system=system), self.family
        for _ in range(20):
            z, noise = fit._most_probable(system), fit.setting.noise  # noqa: SLF001
            design, y = self._scaled(system, noise)
            derivatives = design * np.exp(z) @ prior.root
            gains = np.linalg.svd(derivatives, compute_uv=False) ** 2
            squares = float(((design @ np.exp(z) - y[:, 0]) ** 2).sum())
            cost = (squares + prior.distance(z) + np.log1p(gains).sum()) / 2
            cost += system.rows * np.log(noise)
            left_over = max(system.rows - (gains / (1 + gains)).sum(), 0.5)
            # Lowering the noise by stages keeps the descent away from poor minima.
            better = max(noise * np.sqrt(squares / left_over), noise / 5, prior.noise_floor)
            if left_over < 2:  # the fit passes through nearly every row, which shows no noise
                better = max(better, min(noise, UNSEEN_NOISE))
            fit = replace(fit, setting=Setting(z, better, float(cost)))
            if abs(better / noise - 1) < 0.02:
                break
        return fit

    def ensemble(self, system: System, noise: float, rng: np.random.Generator) -> Ensemble:
        """The posterior, if y errs by `noise` in each row and by each further output of `system`.

        The rows are weighted by the fit's own noise, which may differ from that.
        """

        def normal(size: int) -> Array:  # in opposite pairs, which steadies the mean
            half = rng.standard_normal((MEMBERS // 2, size))
            return np.concatenate([half, -half])

        prior = self.family
        design, outputs = self._scaled(system, self.setting.noise)
        y, shared = outputs[:, 0], outputs[:, 1:]
        means = prior.mean + normal(len(prior.mean)) @ prior.root.T
        # The triangle's rows turn with rounding, so the noise is drawn in the frame of the weights.
        left, _, right = np.linalg.svd(design * np.exp(prior.mean), full_matrices=False)
        errors = noise / self.setting.noise * normal(len(prior.mean)) @ (left @ right).T
        errors += normal(shared.shape[1]) @ shared.T
        starts = np.tile(self._most_probable(system), (MEMBERS, 1))
        z = _descend(design, y + errors, prior.precision, means, starts)
        if prior.multimodal:
            own = _descend(design / LOOSER, (y + errors) / LOOSER, prior.precision, means, means)
            own = _descend(design, y + errors, prior.precision, means, own)
            first, second = (_cost(design, y + errors, prior.precision, means, x) for x in (z, own))
            z = np.where((second < first)[:, None], own, z)
        return Ensemble(prior.dictionary @ np.exp(z).T)

    def _scaled(self, system: System, noise: float) -> tuple[Array, Array]:
        """The design of exp(z) and the outputs, over the noise."""
        design, outputs = np.hsplit(system.triangle / noise, [system.size])
        return design @ self.family.dictionary, outputs

    def _most_probable(self, system: System) -> Array:
        """From the fit so far, or from the closest fit of all, whichever ends better.

        A weight that has become tiny feels no pull from the data, so there are local minima.
        """
        prior, (design, outputs) = self.family, self._scaled(system, self.setting.noise)
        expected, y = np.exp(prior.mean), outputs[:, 0]
        ridge = np.r_[design, np.diag(0.1 / expected)], np.r_[y, np.zeros_like(expected)]
        closest = nnls(*ridge, maxiter=100 * len(expected))[0]
        starts = np.array([self.setting.theta, np.log(closest + expected / 20)])
        z = _descend(design, np.array([y, y]), prior.precision, np.array([prior.mean] * 2), starts)
        costs = _cost(design, y, prior.precision, prior.mean, z)
        return np.asarray(z[1] if costs[1] < costs[0] - 0.1 else z[0])


def search(
    families: Sequence[LogNormal[B]],
    observe: Callable[[B], System],
    starts: int,
    rng: np.random.Generator,
    progress: Callable[[float], None],
) -> LogNormalFit[B]:
    """As `search.search`, but from the priors' means alone. They share one basis."""
    system = observe(families[0].basis)
    fits = [
        LogNormalFit(each, Setting(each.mean, 0.1), system).refined(system) for each in families
    ]
    progress(0.5)
    return min(fits, key=lambda fit: fit.setting.cost)


def _cost(design: Array, y: Array, precision: Array, mean: Array, z: Array) -> Array:
    """|design exp(z) - y|² + (z - mean)ᵀ precision (z - mean), for each row."""
    misfit = ((np.exp(z) @ design.T - y) ** 2).sum(axis=1)
    return np.asarray(misfit + np.vecdot((z - mean) @ precision, z - mean))


def _descend(design: Array, y: Array, precision: Array, mean: Array, start: Array) -> Array:
    """For each row, the z that minimises `_cost`.

    Newton's steps are taken in exp(z), where the misfit is exactly quadratic. So they follow the
    narrow valley of good fits, which is curved in z.
    """
    z, active = start.copy(), np.arange(len(start))
    gram = design.T @ design
    for _ in range(60):
        w = np.exp(z[active])
        by_misfit = (w @ design.T - y[active]) @ design
        by_prior = (z[active] - mean[active]) @ precision
        gradient = w * by_misfit + by_prior
        bending = np.maximum(np.minimum(w * by_misfit, -by_prior), 0)
        rows = zip(w, bending, gradient, strict=True)
        step = np.array([_newton_step(gram, precision, *row) for row in rows])
        promised = -np.vecdot(step, gradient)
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / LONGEST_STEP, 1)
        for _ in range(12):
            dz = np.log1p(np.maximum(step, STEEPEST_FALL)) + np.minimum(step - STEEPEST_FALL, 0)
            dw = w * np.expm1(dz)
            change = np.vecdot(dw, by_misfit + dw @ gram / 2)
            better = change + np.vecdot(dz, by_prior + dz @ precision / 2) < 0
            if better.all():
                break
            step[~better] *= 0.4
        z[active[better]] += dz[better]
        active = active[better & (promised > 1e-2)]
        if not len(active):
            break
    return z


def _newton_step(gram: Array, precision: Array, w: Array, bending: Array, gradient: Array) -> Array:
    """For one member, so that its Hessian stays in cache. Rounding can make that indefinite."""
    hessian = gram * np.outer(w, w) + precision
    hessian.flat[:: len(w) + 1] += bending
    _, step, failed = lapack.dposv(hessian.T, -gradient)
    return np.asarray(np.linalg.solve(hessian, -gradient) if failed else step)
