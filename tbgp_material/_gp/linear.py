"""Bayesian linear regression by QR, never through a matrix whose condition number is squared."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, qr, solve_triangular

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
    def of(cls, design: Array, y: Array, shared: Array | None = None) -> "System":
        """The columns of `shared` are further errors, each as large as one row's noise."""
        k = 0 if shared is None else shared.shape[1]
        rows = np.hstack([design, y] if shared is None else [shared, design, y])
        # They are weights too, with a prior. Dropping their rows averages over them.
        triangle = _triangle(np.vstack([rows, np.eye(k, rows.shape[1])]) if k else rows)
        return cls(triangle[k:, k:], design.shape[1], len(y))

    @classmethod
    def join(cls, systems: Iterable["System"]) -> "System":
        total, *_ = parts = list(systems)
        for part in parts[1:]:
            triangle = _triangle(np.vstack([total.triangle, part.triangle]))
            total = cls(triangle, total.size, total.rows + part.rows)
        return total


def _triangle(A: Array) -> Array:
    return np.asarray(qr(A, mode="r", check_finite=False)[0][: A.shape[1]]) if len(A) else A


class Regression:
    """The posterior and the marginal likelihood at one setting of the hyperparameters."""

    def __init__(self, system: System, prior: Prior, theta: Array, noise: float) -> None:
        self.system, self.prior, self.noise = system, prior, noise
        self.scales = np.exp(prior.log_scales(theta))
        size, columns, mixing = system.size, system.triangle.shape[1], prior.mixing
        rows = system.triangle / noise
        rows[:, :size] *= self.scales
        if mixing is not None:
            rows[:, :size] = rows[:, :size] @ mixing
        identity = np.diag(np.arange(columns) < size).astype(float)
        triangular_rows = len(rows) if mixing is None else 0
        triangle = lapack.dtpqrt(triangular_rows, min(32, columns), identity, rows)[0]
        root = triangle[:size, :size]
        self.white = solve_triangular(root, triangle[:size, size:], check_finite=False)
        self.inverse = lapack.dtrtri(root)[0]
        self.mean = self.white if mixing is None else mixing @ self.white
        self.factor = self.inverse if mixing is None else mixing @ self.inverse
        self._squares = float((triangle[size:, size:] ** 2).sum())
        self._volume = float(np.log(np.abs(np.diag(root))).sum())

    @property
    def cost(self) -> float:
        """Minus the log marginal likelihood, up to a constant."""
        determinant = self._volume + self.system.rows * np.log(self.noise)
        return float(self._squares / 2 + self.mean.shape[1] * determinant)

    def gradient(self) -> Array:
        """The derivative of `cost` in θ and, last, in the log of the noise."""
        outputs, unmixing = self.mean.shape[1], self.prior.unmixing
        white = self.white if unmixing is None else unmixing.T @ self.white
        inverse = self.inverse if unmixing is None else unmixing.T @ self.inverse
        by_scale = outputs * (1 - np.vecdot(inverse, self.factor)) - np.vecdot(white, self.mean)
        learned = self.system.size - (self.inverse**2).sum()
        misfit = self._squares - (self.white**2).sum()
        by_noise = outputs * (self.system.rows - learned) - misfit
        return np.r_[by_scale @ self.prior.features, by_noise]

    def posterior(self) -> Posterior:
        return Posterior(self.scales[:, None] * self.mean, self.scales[:, None] * self.factor)
