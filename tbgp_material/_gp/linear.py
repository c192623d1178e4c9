"""Bayesian linear regression by QR, never through a matrix whose condition number is squared."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, qr, solve_triangular
from scipy.special import erfcx, log_ndtr

from .._algebra.tensors import Array
from .posterior import Posterior
from .prior import Prior


@dataclass(frozen=True, eq=False)
class System:
    """Any number of observations ``design w = y``, reduced to the triangle of ``[design, y]``."""

    triangle: Array
    size: int
    rows: int

    @classmethod
    def of(cls, design: Array, y: Array) -> "System":
        return cls(_triangle(np.hstack([design, y])), design.shape[1], len(y))

    @classmethod
    def join(cls, systems: Iterable["System"]) -> "System":
        total, *_ = parts = list(systems)
        for part in parts[1:]:
            triangle = _triangle(np.vstack([total.triangle, part.triangle]))
            total = cls(triangle, total.size, total.rows + part.rows)
        return total


def _triangle(A: Array) -> Array:
    return np.asarray(qr(A, mode="r", check_finite=False)[0][: A.shape[1]]) if len(A) else A


def _absorb(triangle: Array, rows: Array, trapezoid: bool) -> Array:
    """The triangle of a square triangle with more rows under it."""
    block = min(32, len(triangle))
    return np.asarray(lapack.dtpqrt(len(rows) * trapezoid, block, triangle, rows)[0])


class Regression:
    """The posterior and the marginal likelihood at one setting of the hyperparameters.

    For a `positive` prior they come from expectation propagation, which stands in for each bound
    with a Gaussian pseudo-observation of the weight. `sites` holds their precisions and
    precision-weighted means, and can be handed on as the next setting's starting point.
    """

    def __init__(
        self, system: System, prior: Prior, theta: Array, noise: float, sites: Array | None = None
    ) -> None:
        self.system, self.prior, self.noise, self.sites = system, prior, noise, sites
        self.scales = np.exp(prior.log_scales(theta))
        size, columns = system.size, system.triangle.shape[1]
        rows = system.triangle / noise
        rows[:, :size] *= self.scales
        if prior.mixing is not None:
            rows[:, :size] = rows[:, :size] @ prior.mixing
        identity = np.diag(np.arange(columns) < size).astype(float)
        self._unbounded = _absorb(identity, rows, trapezoid=prior.mixing is None)
        self._solve(self._unbounded)
        self._bounds = self._pinned = self._site_squares = 0.0
        if prior.positive:
            self._propagate()

    def _solve(self, triangle: Array) -> None:
        size = self.system.size
        root = triangle[:size, :size]
        self.white = solve_triangular(root, triangle[:size, size:], check_finite=False)
        self.inverse = lapack.dtrtri(root)[0]
        mixing = self.prior.mixing
        self.mean = self.white if mixing is None else mixing @ self.white
        self.factor = self.inverse if mixing is None else mixing @ self.inverse
        self._squares = float((triangle[size:, size:] ** 2).sum())
        self._volume = float(np.log(np.abs(np.diag(root))).sum())

    def _propagate(self) -> None:
        size = self.system.size
        units = np.array([self.scales**2, self.scales])
        mixing = np.eye(size) if self.prior.mixing is None else self.prior.mixing
        sites = np.zeros((2, size)) if self.sites is None else self.sites * units
        for sweep in range(300):
            precision, shift = sites
            weight = np.sqrt(precision)
            target = shift / np.maximum(weight, 1e-150)
            self._solve(_absorb(self._unbounded, np.c_[weight[:, None] * mixing, target], False))
            mean, variance = self.mean[:, 0], (self.factor**2).sum(axis=1)
            free = np.maximum(1 - precision * variance, 1e-12)
            cavity, deviation = (mean - variance * shift) / free, np.sqrt(variance / free)
            z = cavity / deviation
            excess, shrunk = _cut_moments(z)
            if (np.abs(deviation * excess - mean) < 1e-5 * np.sqrt(variance)).all():
                break
            fresh = (1 / shrunk - 1) / deviation**2
            fresh = np.array([fresh, fresh * (cavity + deviation / excess)])
            sites = sites + (0.7 if sweep < 40 else 0.3) * (fresh - sites)
        self.sites = sites / units
        self.mean = np.maximum(self.mean, 0.0)
        overlap = free * (weight * cavity - target) ** 2 - np.log(free)
        self._bounds = float((log_ndtr(z) + overlap / 2).sum())
        self._pinned = float(precision @ variance)
        self._site_squares = float(((weight * mean - target) ** 2).sum())

    @property
    def cost(self) -> float:
        """Minus the log marginal likelihood, up to a constant."""
        outputs = self.mean.shape[1]
        determinant = self._volume + self.system.rows * np.log(self.noise)
        return float(self._squares / 2 + outputs * determinant - self._bounds)

    def gradient(self) -> Array:
        """The derivative of `cost` in θ and, last, in the log of the noise."""
        outputs, unmixing = self.mean.shape[1], self.prior.unmixing
        white = self.white if unmixing is None else unmixing.T @ self.white
        inverse = self.inverse if unmixing is None else unmixing.T @ self.inverse
        by_scale = outputs * (1 - np.vecdot(inverse, self.factor)) - np.vecdot(white, self.mean)
        learned = self.system.size - (self.inverse**2).sum() - self._pinned
        misfit = self._squares - (self.white**2).sum() - self._site_squares
        by_noise = outputs * (self.system.rows - learned) - misfit
        return np.r_[by_scale @ self.prior.features, by_noise]

    def posterior(self) -> Posterior:
        mean, factor = self.scales[:, None] * self.mean, self.scales[:, None] * self.factor
        if not self.prior.positive:
            return Posterior(mean, factor)
        size = self.system.size
        root, target = self._unbounded[:size, :size], self._unbounded[:size, size:]
        return Posterior(mean, factor, root @ self.inverse, target - root @ self.white)


def _cut_moments(z: Array) -> tuple[Array, Array]:
    """Mean and variance of a normal of mean z and variance 1, cut off below zero."""
    hazard = np.sqrt(2 / np.pi) / erfcx(-np.minimum(z, 30) / np.sqrt(2))
    far = 1 / np.minimum(z, -40) ** 2  # the series takes over where the difference cancels
    mean = np.where(z < -40, np.sqrt(far) * (1 - 2 * far + 10 * far**2), z + hazard)
    return mean, np.where(z < -40, far * (1 - 6 * far + 50 * far**2), 1 - hazard * mean)
