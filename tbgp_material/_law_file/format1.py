"""What only laws of format 1 need: truncated Gaussians, mixtures of them, and a migration."""

from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from .._algebra.tensors import Array
from .._evaluator.modes import KINDS
from .._gp.posterior import Posterior
from .schema import Contents, Kind, Many, Maybe, Table

SWEEPS = 60
"""Of the Gibbs sampler, for each draw."""


@dataclass(frozen=True, eq=False)
class Truncated(Posterior):
    """Non-negative weights, where u has the density exp(-|root u - target|² / 2).

    `mean` and `factor` match the first two moments of that.
    """

    root: Array
    target: Array

    def sample(self, generators: list[np.random.Generator]) -> list[Array]:
        size = len(self.mean)
        w = np.repeat(self.mean, len(generators), axis=1)
        misfit = np.repeat(self.target, len(generators), axis=1)
        for _ in range(SWEEPS):  # Gibbs sampling in u, where the coordinates are uncorrelated
            uniform = np.reshape([g.random(size) for g in generators], (-1, size)).T
            for along, slope, chance in zip(self.factor.T, self.root.T, uniform, strict=True):
                up, down = along > 0, along < 0
                low = (-w[up] / along[up, None]).max(axis=0, initial=-np.inf)
                high = (-w[down] / along[down, None]).min(axis=0, initial=np.inf)
                sharpness = np.linalg.norm(slope)
                centre = slope @ misfit / sharpness
                z = _truncated_normal(low * sharpness - centre, high * sharpness - centre, chance)
                step = np.clip((z + centre) / sharpness, low, high)
                w = np.maximum(w + np.outer(along, step), 0.0)
                misfit -= np.outer(slope, step)
        return [column[:, None].copy() for column in w.T]


@dataclass(frozen=True, eq=False)
class Mixture:
    """Posteriors at several settings of the hyperparameters, and the chance of each."""

    parts: tuple[Posterior, ...]
    chances: Array

    @cached_property
    def mean(self) -> Array:
        return np.tensordot(self.chances, [part.mean for part in self.parts], 1)

    @cached_property
    def factor(self) -> Array:
        """A square root of the covariance, within the parts and between them."""
        columns = [
            np.sqrt(chance) * np.c_[part.factor, part.mean - self.mean]
            for chance, part in zip(self.chances, self.parts, strict=True)
        ]
        return np.asarray(np.linalg.qr(np.hstack(columns).T, mode="r").T)

    def scaled(self, scale: float) -> "Mixture":
        return Mixture(tuple(part.scaled(scale) for part in self.parts), self.chances)

    def sample(self, generators: list[np.random.Generator]) -> list[Array]:
        picks = [generator.choice(len(self.parts), p=self.chances) for generator in generators]
        samples: dict[int, Array] = {}
        for pick in set(picks):
            draws = [k for k in range(len(picks)) if picks[k] == pick]
            weights = self.parts[pick].sample([generators[k] for k in draws])
            samples.update(zip(draws, weights, strict=True))
        return [samples[k] for k in range(len(picks))]


def _truncated_normal(low: Array, high: Array, chance: Array) -> Array:
    """Quantiles of a standard normal between two bounds, accurate far out in either tail."""
    flip = low > -high
    low, high = np.where(flip, -high, low), np.where(flip, -low, high)
    chance = np.where(flip, 1 - chance, chance)
    z = ndtri_exp(np.logaddexp(log_ndtr(low) + np.log1p(-chance), log_ndtr(high) + np.log(chance)))
    return np.where(flip, -z, z)


def _posterior(mean: Array, factor: Array, root: Array | None, target: Array | None) -> Posterior:
    if root is None and target is None:
        return Posterior(mean, factor)
    if root is None or target is None:
        raise ValueError("it breaks the rule that a root has a target")
    if factor.shape != root.shape or mean.min() < 0:
        raise ValueError("with a root, the factor must be square and the mean not negative")
    return Truncated(mean, factor, root, target)


class _PosteriorKind(Kind):
    """Later formats keep the fields of a truncated Gaussian, as null."""

    def write(self, value: Any, place: str, contents: Contents) -> Any:
        fields = {"root": None, "target": None} | vars(value)
        return super().write(SimpleNamespace(**fields), place, contents)


POSTERIOR = _PosteriorKind(
    "posterior",
    Posterior,
    {
        "mean": Table("weights", "columns"),
        "factor": Table("weights", None),
        "root": Maybe(Table("weights", "weights")),
        "target": Maybe(Table("weights", "columns")),
    },
    build=_posterior,
)
MIXTURE = Kind(
    "mixture",
    Mixture,
    {"parts": Many(POSTERIOR), "chances": Table(None, least=0)},
    rules={
        "each part has a chance": lambda mixture: len(mixture.parts) == len(mixture.chances),
        "the chances add up to 1": lambda mixture: abs(mixture.chances.sum() - 1) < 1e-9,
    },
)


def add_scatter(node: Any, contents: Contents) -> None:
    """Format 1 knows nothing of specimens, so in every kind of test a measurement has its noise."""
    if isinstance(node, dict) and node.get("kind") == "learned":
        noise = Table(2).read(node.get("noise"), "law.noise", contents)
        node["scatter"] = Table().write(np.tile(noise, (len(KINDS), 1)), "law.scatter", contents)
