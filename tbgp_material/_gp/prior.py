"""A Gaussian prior on weights, whose standard deviations depend on named hyperparameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from .._algebra.tensors import Array


def exponential_root(places: Array, length: float) -> Array:
    """The Cholesky factor of an exponential correlation. A weight at NaN is independent."""
    matrix = np.nan_to_num(np.exp(-np.abs(places[:, None] - places) / length))
    np.fill_diagonal(matrix, 1.0)
    return np.linalg.cholesky(matrix)


@dataclass(frozen=True, eq=False)
class Hyperparameter:
    """A number θ that multiplies each weight's prior deviation by ``exp(effect θ)``.

    θ is normal, so where the data leaves it open it stays near `centre`.
    """

    name: str
    effect: ArrayLike
    centre: float
    spread: float
    ceiling: float = np.inf


@dataclass(frozen=True, eq=False)
class Prior:
    """Weights are ``exp(offset + features θ) * (mixing ξ)`` with ξ standard normal.

    `mixing` is lower triangular.
    """

    features: Array
    offset: Array
    centre: Array
    spread: Array
    mixing: Array | None = None
    ceiling: Array | float = np.inf

    @classmethod
    def of(
        cls, hyperparameters: Sequence[Hyperparameter], offset: Array, mixing: Array | None = None
    ) -> "Prior":
        effects = [np.broadcast_to(each.effect, offset.shape) for each in hyperparameters]
        rows = [(each.centre, each.spread, each.ceiling) for each in hyperparameters]
        centre, spread, ceiling = np.transpose(rows)
        return cls(np.array(effects, float).T, offset, centre, spread, mixing, ceiling)

    def cost(self, theta: Array) -> Array:
        """Minus the log density of θ, up to a constant."""
        return np.asarray((((theta - self.centre) / self.spread) ** 2).sum(axis=-1) / 2)

    def log_scales(self, theta: Array) -> Array:
        return np.asarray(np.clip(self.offset + self.features @ theta, -150, 50))

    def root(self, theta: Array) -> Array:
        """A square root of the weights' covariance."""
        scales = np.exp(self.log_scales(theta))
        return np.diag(scales) if self.mixing is None else scales[:, None] * self.mixing

    @cached_property
    def unmixing(self) -> Array | None:
        return None if self.mixing is None else np.asarray(lapack.dtrtri(self.mixing, lower=1)[0])
