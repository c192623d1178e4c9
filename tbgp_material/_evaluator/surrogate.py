"""The evaluator of a learned law, and what it asks of a basis."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from .._algebra.chain import LN_J
from .._algebra.tensors import Array
from .._export.portable import Call, call
from .._gp.posterior import Distribution, Ensemble, Posterior
from .calibration import Calibration
from .evaluator import OUTCOMES, Evaluator, StressMeasure, normal_outcomes
from .history import InternalVariables
from .portable import add_bulk
from .region import Region, coordinates
from .state import Response, State, Term

EXTRAPOLATION_STD = 0.5
"""The relative standard deviation given to the continuation, which no data informs."""


class Basis(ABC):
    """Functions of the deformation, of which stress is a weighted sum."""

    measure = Evaluator.measure
    columns = 1
    """Of the weights. With six, each component of stress has its own weights on one design."""

    @property
    def has_energy(self) -> bool:
        return True

    @property
    def internal(self) -> InternalVariables | None:
        return None

    def relaxed(self) -> tuple["Basis", Array]:
        """With a history: the basis of very slow first loading, and the map to its weights."""
        raise NotImplementedError

    def spectrum(self, weights: Array) -> Array:
        """With a history: the size of each Maxwell branch."""
        raise NotImplementedError

    @abstractmethod
    def design(self, state: State) -> Array:
        """Cauchy stress per unit weight, as ``[point, 6 // columns, weight]``."""

    @abstractmethod
    def terms(self, weights: Array) -> tuple[Term, ...]:
        """The functions with these weights, ready to be evaluated quickly."""

    def spread(self, state: State, factor: Array) -> Array:
        """As in `Evaluator`, where `factor` gives the weights per standard normal variable."""
        spread = np.tensordot(self.design(state), factor, 1)
        return np.asarray(np.kron(np.eye(self.columns), spread))

    def scaled(self, factor: float) -> "Basis":
        """For a law whose stresses are multiplied by `factor`."""
        return self


class Continuation(Term, Protocol):
    """A term that takes over outside the data."""

    def scaled(self, factor: float) -> "Continuation": ...


@dataclass(frozen=True)
class Bulk:
    """W = modulus (J² - 1 - 2 ln J) / 4: what a law gets when its data says nothing of volume."""

    modulus: float

    def add_to(self, response: Response) -> None:
        excess = response.state.J**2 - 1
        energy = self.modulus * (excess - 2 * response.state.v[LN_J]) / 4
        response.add_invariant(LN_J, energy, self.modulus * excess / 2, self.modulus * (excess + 1))

    def calls(self) -> list[Call]:
        return [call(add_bulk, self.modulus)]


class BulkAlone(Evaluator):
    def __init__(self, bulk: Bulk) -> None:
        self.terms, self._modulus = (bulk,), bulk.modulus

    def pressure(self, J: Array) -> tuple[Array, Array]:
        return self._modulus * (1 / J - J) / 2, -self._modulus * (1 / J**2 + 1) / 2


@dataclass(eq=False, repr=False)
class Surrogate(Evaluator):
    """The sum of a weighted basis, a continuation outside the data and, if needed, a bulk term."""

    basis: Basis
    weights: Array
    posterior: Distribution
    extrapolation: Continuation | None
    bulk: Bulk | None
    region: Region
    noise: Array
    """The noise has variance ``noise[0]² + (noise[1] * stress)²``."""
    scatter: Array = field()  # required, where `Evaluator` has a default
    has_fibre: bool = False
    fibre_angle: float | None = None
    symmetry: str | None = None
    misfit: float = 0.0
    """The deviation of what the data has and no weights can give. It fades out towards rest."""
    calibration: Calibration | None = None

    def __post_init__(self) -> None:
        fixed = (term for term in (self.extrapolation, self.bulk) if term is not None)
        self.terms = (*self.basis.terms(self.weights), *fixed)
        self.measure: StressMeasure = self.basis.measure
        self.has_energy, self.incompressible = self.basis.has_energy, self.bulk is not None
        self.internal = self.basis.internal

    @property
    def volumetric(self) -> Evaluator:
        """Only any bulk term, so that what is left of a polyconvex law stays so."""
        return self if self.bulk is None else BulkAlone(self.bulk)

    def spread(self, state: State) -> Array:
        parts = [self.basis.spread(state, self.posterior.factor)]
        if self.misfit:
            parts.append(self._misfit(state))
        if self.extrapolation is not None:
            parts.append(EXTRAPOLATION_STD * self._extrapolated(state))
        return np.dstack(parts)

    def deviations(self, state: State, operator: Array) -> Array:
        if isinstance(self.posterior, Posterior):
            return super().deviations(state, operator)
        weights, factors = self._outcomes
        found = operator @ self.basis.design(state) @ (weights - self.weights)
        if self.misfit:
            std = np.linalg.norm(operator @ self._misfit(state), axis=2, keepdims=True)
            found += std * normal_outcomes(1)
        if self.extrapolation is not None:
            found += operator @ self._extrapolated(state) * (factors - 1)
        return np.asarray(found)

    def _misfit(self, state: State) -> Array:
        fraction = np.tanh(np.linalg.norm(self.cauchy(state), axis=0) / self.misfit)
        return np.asarray(self.misfit * fraction[:, None, None] * np.eye(6))

    def _extrapolated(self, state: State) -> Array:
        assert self.extrapolation is not None
        return self.measure.cauchy([self.extrapolation], state).T[..., None]

    @cached_property
    def _outcomes(self) -> tuple[Array, Array]:
        weights, factors = self._sample([np.random.default_rng(0)] * OUTCOMES)
        return np.hstack(weights), np.array(factors)

    def _sample(self, generators: list[np.random.Generator]) -> tuple[list[Array], list[float]]:
        """Weights, and a factor on the extrapolation energy, from each generator."""
        with threadpool_limits(1):
            weights = self.posterior.sample(generators)
        shape = EXTRAPOLATION_STD**-2
        return weights, [generator.gamma(shape, 1 / shape) for generator in generators]

    def covers(self, state: State) -> NDArray[np.bool_]:
        inside = self.region.holds(coordinates(state, self.symmetry))
        if self.internal is not None and state.history is not None:
            inside &= self.internal.supports(state)
        return inside

    def relaxed(self) -> "Surrogate":
        """Of a law with a history."""
        assert isinstance(self.posterior, Ensemble)
        basis, matrix = self.basis.relaxed()
        posterior = Ensemble(matrix @ self.posterior.members)
        return replace(
            self, basis=basis, weights=matrix @ self.weights, posterior=posterior, calibration=None
        )

    def scaled(self, factor: float) -> "Surrogate":
        """The same law with every stress, and every uncertainty, multiplied by `factor`."""
        absolute = np.array([factor, 1.0])
        return replace(
            self,
            basis=self.basis.scaled(factor),
            weights=factor * self.weights,
            posterior=self.posterior.scaled(factor),
            extrapolation=self.extrapolation and self.extrapolation.scaled(factor),
            bulk=self.bulk and Bulk(factor * self.bulk.modulus),
            noise=absolute * self.noise,
            misfit=factor * self.misfit,
            scatter=absolute * self.scatter,
            calibration=self.calibration and self.calibration.scaled(factor),
        )

    def draws(self, n: int, seed: int) -> list["Surrogate"]:
        generators = [np.random.default_rng(each) for each in np.random.SeedSequence(seed).spawn(n)]
        return [
            replace(
                self,
                weights=weights,
                extrapolation=self.extrapolation and self.extrapolation.scaled(factor),
            )
            for weights, factor in zip(*self._sample(generators), strict=True)
        ]
