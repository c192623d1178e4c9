"""Posteriors of the weights: a Gaussian, an ensemble, or either with an uncertain size."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from .._algebra.tensors import Array


class Distribution(Protocol):
    """Of the weights, with a column for each output."""

    @property
    def mean(self) -> Array: ...

    @property
    def factor(self) -> Array:
        """A square root of the covariance."""

    def scaled(self, scale: float) -> "Distribution": ...

    def sample(self, generators: list[np.random.Generator]) -> list[Array]:
        """One set of weights from each generator."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """Weights are ``mean + factor u``, with u standard normal."""

    mean: Array
    factor: Array

    def scaled(self, scale: float) -> Self:
        return replace(self, mean=scale * self.mean, factor=scale * self.factor)

    def sample(self, generators: list[np.random.Generator]) -> list[Array]:
        shape = self.factor.shape[1], self.mean.shape[1]
        return [self.mean + self.factor @ g.standard_normal(shape) for g in generators]


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Equally likely weights, one set in each column."""

    members: Array

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self.members.mean(axis=1, keepdims=True))

    @cached_property
    def factor(self) -> Array:
        deviations = (self.members - self.mean) / np.sqrt(self.members.shape[1])
        return np.asarray(np.linalg.qr(deviations.T, mode="r").T)

    def scaled(self, scale: float) -> "Ensemble":
        return Ensemble(scale * self.members)

    def sample(self, generators: list[np.random.Generator]) -> list[Array]:
        """Members in random order. None comes twice before all have come."""
        if not generators:
            return []
        order = generators[0].permutation(self.members.shape[1])
        return [self.members[:, [k]] for k in np.resize(order, len(generators))]


@dataclass(frozen=True, eq=False)
class Scaled:
    """Weights from `part`, times a gamma-distributed factor of mean 1 and this `deviation`."""

    part: Posterior | Ensemble
    deviation: float

    @property
    def mean(self) -> Array:
        return self.part.mean

    @cached_property
    def factor(self) -> Array:
        return np.c_[np.hypot(1, self.deviation) * self.part.factor, self.deviation * self.mean]

    def scaled(self, scale: float) -> "Scaled":
        return Scaled(self.part.scaled(scale), self.deviation)

    def sample(self, generators: list[np.random.Generator]) -> list[Array]:
        shape, samples = self.deviation**-2, self.part.sample(generators)
        return [w * g.gamma(shape, 1 / shape) for w, g in zip(samples, generators, strict=True)]
