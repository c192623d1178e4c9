"""The paper's squared-exponential kernel exp(-θ₂ |x - x'|²), and that of a gradient."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ..._algebra.tensors import Array


@dataclass(frozen=True, eq=False)
class RadialFunctions:
    """The covariance of a function with its values at some `centres`.

    With `gradients`, it is with its value at zero, and then with its gradient at each centre.
    """

    centres: Array
    theta: float
    gradients: bool

    @property
    def size(self) -> int:
        return 1 + self.centres.size if self.gradients else len(self.centres)

    @property
    def variance(self) -> float:
        """Of each value that `table` describes."""
        return 2 * self.theta if self.gradients else 1.0

    def table(self, x: Array) -> Array:
        """For the function's value, or its gradient, at x; as ``[point, value, centre]``."""
        k = np.exp(-self.theta * cdist(x, self.centres, "sqeuclidean"))
        if not self.gradients:
            return k[:, None]
        d = 2 * self.theta * (x[:, :, None] - self.centres.T)
        mixed = 2 * self.theta * np.eye(3)[:, None] - d[..., None] * d.mT[:, None]
        ground = -2 * self.theta * x * np.exp(-self.theta * np.vecdot(x, x))[:, None]
        return np.dstack([ground, (k[:, None, :, None] * mixed).reshape(len(x), 3, -1)])

    def matrix(self) -> Array:
        """The covariance of the observations themselves."""
        rows = self.table(self.centres).reshape(-1, self.size)
        return np.vstack([np.r_[1.0, rows[:, 0]], rows]) if self.gradients else rows

    def sums(self, x: Array, weights: Array) -> tuple[Array, Array]:
        """The functions with these weights, as ``[column, point]``, and their gradients.

        The weights are huge and cancel, so the functions' constant part is summed apart.
        """
        d = x[:, :, None] - self.centres.T
        change = np.expm1(-self.theta * (d * d).sum(axis=1))
        derivatives = -2 * self.theta * (d * (1 + change[:, None])) @ weights
        return (weights.sum(axis=0) + change @ weights).T, derivatives.T

    def potential(self, x: Array, weights: Array) -> tuple[Array, Array, Array]:
        """With `gradients`: the function, its gradient and its Hessian, the point index last."""
        rate, w = 2 * self.theta, np.r_[np.zeros((1, 3)), weights[1:].reshape(-1, 3)]
        d = x[:, :, None] - np.r_[np.zeros((1, 3)), self.centres].T
        change = np.expm1(-self.theta * (d * d).sum(axis=1))
        heights = rate * (d * w.T).sum(axis=1)
        heights[:, 0] = weights[0]
        heights *= 1 + change
        value, pulls = heights.sum(axis=1), d * heights[:, None]
        gradient = rate * (w.sum(axis=0) + change @ w - pulls.sum(axis=2))
        mixed = (d * (1 + change[:, None])) @ w
        H = rate**2 * (pulls @ d.mT - mixed - mixed.mT) - rate * value[:, None, None] * np.eye(3)
        return value, gradient.T, H.transpose(1, 2, 0)
