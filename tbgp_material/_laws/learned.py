"""A law whose weights were learned from data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from .._algebra import tensors
from .._algebra.tensors import Array
from .._dataset import Curve, Dataset, Pairs
from .._gp.posterior import Mixture, Posterior
from . import modes
from .analytic import Bulk
from .component import ComponentBasis, Fallback
from .inputs import Wall
from .law import Law
from .polynomial import PolynomialBasis
from .region import Region, coordinates
from .spline import SplineBasis
from .state import State, Term

Basis = PolynomialBasis | SplineBasis | ComponentBasis

WALL_DOUBT = 0.5
"""The relative standard deviation given to the continuation, which no data informs."""


@dataclass(frozen=True, eq=False, repr=False)
class LearnedLaw(Law):
    """The sum of a weighted basis, a continuation outside the data and, if needed, a bulk term."""

    basis: Basis
    weights: Array
    posterior: Posterior | Mixture
    wall: Wall | Fallback | None
    bulk: Bulk | None
    region: Region
    data: Dataset
    seed: int
    noise: Array
    """The noise has variance ``noise[0]² + (noise[1] * stress)²``."""
    model: str = ""
    summary: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        fibres = [t.fibre_angle for t in self.data.tests] + [t.fibre for t in self.data.tensors]
        object.__setattr__(self, "has_fibre", any(fibre is not None for fibre in fibres))
        object.__setattr__(self, "unit", self.data.unit)
        object.__setattr__(self, "_incompressible", self.bulk is not None)

    def __repr__(self) -> str:
        return f"<Law {self.model!r}, trained on {len(self.data)} points>"

    @cached_property
    def _terms(self) -> tuple[Term, ...]:
        fixed = (term for term in (self.wall, self.bulk) if term is not None)
        return (*self.basis.terms(self.weights), *fixed)

    @property
    def _has_energy(self) -> bool:
        return self.basis.has_energy

    @property
    def _spatial(self) -> bool:
        return isinstance(self.basis, ComponentBasis)

    @property
    def _fibre_angle(self) -> float | None:
        angles = {test.fibre_angle for test in self.data.tests}
        return angles.pop() if len(angles) == 1 else None

    def draw(self, n: int, seed: int = 0) -> list[Law]:
        seeds = np.random.SeedSequence(tensors.count(seed, "seed")).spawn(tensors.count(n, "n"))
        generators = [np.random.default_rng(child) for child in seeds]
        with threadpool_limits(1):
            samples = self.posterior.sample(generators)
        shape = WALL_DOUBT**-2
        factors = [generator.gamma(shape, 1 / shape) for generator in generators]
        return [
            replace(self, weights=weights, wall=self.wall and self.wall.scaled(factor))
            for weights, factor in zip(samples, factors, strict=True)
        ]

    def _spread(self, state: State) -> Array:
        spread: Array = np.tensordot(self.basis.design(state), self.posterior.factor, 1)
        if self._spatial:  # six independent outputs
            spread = np.asarray(np.kron(np.eye(6), spread))
        if self.wall is None:
            return spread
        return np.dstack([spread, WALL_DOUBT * self._cauchy(state, (self.wall,)).T])

    def _sample_states(self) -> tuple[Array, Array | None]:
        """The training states, or a thousand of each part's, its first and last among them."""
        gradients, fibres = [], []
        parts: list[Curve | Pairs] = [*self.data.tests, *self.data.tensors]
        for part in parts:
            rows = np.linspace(0, len(part) - 1, min(len(part), 1000)).astype(int)
            if isinstance(part, Pairs):
                F = np.linalg.cholesky(part.B[rows])
                a0 = None if part.fibre is None else tensors.pull_back(F, part.fibre[rows])
            else:
                rows = np.argsort(part.stretch.reshape(len(part), -1)[:, 0])[rows]
                F, a0 = self._measured(part, rows)
            gradients.append(
                F if self.bulk is None else F / np.cbrt(np.linalg.det(F))[:, None, None]
            )
            fibres.append(np.broadcast_to(0.0 if a0 is None else a0, (len(F), 3)))
        return np.concatenate(gradients), np.concatenate(fibres) if self.has_fibre else None

    def _measured(self, test: Curve, rows: NDArray[np.intp]) -> tuple[Array, Array | None]:
        """F at some rows of a test, with the law's own lateral stretch where none was measured."""
        if test.lateral_stretch is None:
            return self._test(test.mode, test.stretch[rows], test.fibre_angle)
        a0 = None if test.fibre_angle is None else modes.fibre_direction(test.fibre_angle)
        return modes.deformation(test.mode, test.stretch[rows], test.lateral_stretch[rows]), a0

    def _covers(self, state: State) -> NDArray[np.bool_]:
        return self.region.holds(coordinates(state))
