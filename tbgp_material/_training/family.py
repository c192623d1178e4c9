"""What a model offers the trainer: a pool of basis functions with a prior on their weights."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._algebra.polynomials import Exponents
from .._algebra.tensors import Array
from .._gp.evidence import QUIETEST
from .._gp.linear import Prior

B = TypeVar("B")
"""A kind of basis."""
Hyperparameter = tuple[ArrayLike, float, float]
"""What it adds to each weight's log deviation per unit, its expected value, and its spread."""


@dataclass(frozen=True, eq=False)
class Family(Generic[B]):
    """`basis` builds the basis of some of the pool's functions.

    With `size`, the fit goes in rounds. Each keeps that many functions, those with the largest
    prior variance under the last round's hyperparameters: a truncated eigenfunction expansion
    that adapts to the data.
    """

    basis: Callable[[NDArray[np.intp]], B]
    prior: Prior
    size: int | None = None
    quietest: float = QUIETEST
    doubtful: Array | None = None
    """Shifts of the hyperparameters to average over, where the best alone is overconfident."""

    def select(self, theta: Array) -> tuple[B, Prior]:
        if self.size is None:
            return self.basis(np.arange(len(self.prior.offset))), self.prior
        kept = np.sort(
            np.argsort(-self.prior.log_scales(theta).round(6), kind="stable")[: self.size]
        )
        features, offset = self.prior.features[kept], self.prior.offset[kept]
        return self.basis(kept), replace(self.prior, features=features, offset=offset)


def prior_from(
    hyperparameters: Iterable[Hyperparameter],
    offset: Array,
    mixing: Array | None = None,
    positive: bool = False,
) -> Prior:
    columns, centre, spread = zip(*hyperparameters, strict=True)
    features = np.array([np.broadcast_to(column, offset.shape) for column in columns], dtype=float)
    return Prior(features.T, offset, np.array(centre), np.array(spread), mixing, positive)


def exponents_up_to(degree: float, costs: ArrayLike) -> Exponents:
    """All exponents with ``exponents @ costs <= degree``, lowest total degree first."""
    table = np.zeros((1, 0), dtype=np.int64)
    costs = np.asarray(costs)
    for k, cost in enumerate(costs):
        powers = np.arange(int(degree // cost) + 1)
        table = np.c_[np.repeat(table, len(powers), axis=0), np.tile(powers, len(table))]
        table = table[table @ costs[: k + 1] <= degree]
    return table[np.argsort(table.sum(axis=1), kind="stable")]
