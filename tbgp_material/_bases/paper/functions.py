"""Stress from the paper's GPs: of the coefficients, of the energy, or of the components."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from ..._algebra import tensors
from ..._algebra.tensors import TWICE, Array
from ..._evaluator.evaluator import StressMeasure
from ..._evaluator.state import Response, State
from ..._evaluator.surrogate import Basis
from ..component.functions import ONE, Kirchhoff, add_product
from ..inputs import Inputs, Pull
from .kernel import RadialFunctions

COLUMNS = {"tbgp": 3, "potential": 1, "component": 6}
PAIRS = 200_000
"""Of a point and a centre: so many at a time keep the arrays small."""


def invariants(state: State) -> tuple[Array, Pull]:
    """I1, I2 and I3, less their values at rest."""
    plain = Inputs(np.eye(3))
    return plain.plain(plain(state)[0], np.eye(3))


def inputs(model: str, state: State) -> Array:
    """As ``[point, input]``, and zero at rest."""
    return (state.transposed().C - ONE).T if model == "component" else invariants(state)[0].T


def directions(model: str, state: State) -> Array:
    """Cauchy stress for a unit of each output of the GP, as ``[point, voigt, output]``."""
    if model == "component":
        return np.tile(np.eye(6), (state.n, 1, 1))
    B = state.transposed().C
    powers = np.array([np.broadcast_to(ONE, B.shape), B, state.J * state.cauchy(state.C)])
    if model == "tbgp":
        return powers.T
    return (2 / state.J * np.array([B, state.I1 * B - powers[2], state.J**2 * powers[0]])).T


@dataclass(frozen=True, eq=False)
class PaperBasis(Basis):
    """The kernel θ₁ exp(-θ₂ |x - x'|²) at each of the `centres`, over θ₁.

    The first `observed` of them are the data. The others only carry the draws.
    """

    model: str
    centres: Array
    observed: int
    theta_1: float
    theta_2: float
    noise_variance: float

    @property
    def has_energy(self) -> bool:
        return self.model == "potential"

    @property
    def measure(self) -> StressMeasure:  # type: ignore[override]
        return Kirchhoff() if self.model == "component" else Basis.measure

    @cached_property
    def radial(self) -> RadialFunctions:
        return RadialFunctions(self.centres, self.theta_2, self.has_energy)

    @cached_property
    def root(self) -> Array:
        """The Cholesky factor of the data's covariance, over θ₁."""
        matrix = replace(self.radial, centres=self.centres[: self.observed]).matrix()
        matrix[np.diag_indices_from(matrix)] += self.noise_variance / self.theta_1
        return np.asarray(cholesky(matrix, lower=True, overwrite_a=True, check_finite=False))

    def design(self, state: State) -> Array:
        """For all the columns of the weights, one after another."""
        table = self.radial.table(inputs(self.model, state))
        return directions(self.model, state) @ np.kron(np.eye(COLUMNS[self.model]), table)

    def spread(self, state: State, factor: Array) -> Array:
        """What the draws carry, and the rest of the exact variance."""
        table = self.radial.table(inputs(self.model, state))
        n, values, size = *table.shape[:2], len(self.root)
        known = solve_triangular(self.root, table[..., :size].reshape(-1, size).T, lower=True)
        known, drawn = known.T.reshape(n, values, size), table @ factor
        exact = self.theta_1 * (self.radial.variance * np.eye(values) - known @ known.mT)
        variances, axes = np.linalg.eigh(exact - drawn @ drawn.mT)
        whole = np.dstack([drawn, axes * np.sqrt(np.maximum(variances, 0))[:, None]])
        return directions(self.model, state) @ np.kron(np.eye(COLUMNS[self.model]), whole)

    def scaled(self, factor: float) -> "PaperBasis":
        variances = {"theta_1": self.theta_1, "noise_variance": self.noise_variance}
        return replace(self, **{name: factor**2 * value for name, value in variances.items()})  # type: ignore[arg-type]

    def terms(self, weights: Array) -> tuple["PaperTerm"]:
        return (PaperTerm(self, weights),)


@dataclass(frozen=True, eq=False)
class PaperTerm:
    basis: PaperBasis
    weights: Array

    def add_to(self, response: Response) -> None:
        state = response.state
        if self.basis.model == "component":  # this state's C is B
            sigma, derivatives = self._outputs((state.C - ONE).T)
            by_B = derivatives / TWICE[:, None] if response.order == 2 else None
            add_product(response, state.J, state.J * state.inverse / 2, sigma, by_B)
            return
        x, pull = invariants(state)
        if self.basis.has_energy:
            W, g, H = self._outputs(x.T)
            response.W += W
        else:
            g, H = _in_invariants(state, *self._outputs(x.T))
        g, H = np.ascontiguousarray(g), np.ascontiguousarray(H[: len(response.H)])
        pull(g, H)
        response.g += g
        response.H += H

    def _outputs(self, x: Array) -> list[Array]:
        radial, blocks = self.basis.radial, tensors.blocks(len(x), 1 + PAIRS // len(self.weights))
        parts = [
            radial.potential(x[rows], self.weights[:, 0])
            if radial.gradients
            else radial.sums(x[rows], self.weights)
            for rows in blocks
        ]
        return [np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)]


def _in_invariants(state: State, c: Array, derivatives: Array) -> tuple[Array, Array]:
    """From σ = c₁ I + c₂ B + c₃ B² to the g of S = 2 Σ g dI/dC, and dg/dI."""
    J, zero = state.J, np.zeros(state.n)
    matrix = np.array([[zero, J, J * state.I1], [zero, zero, -J], [1 / J, zero, zero]]) / 2
    g, H = np.einsum("kcp,cp->kp", matrix, c), np.einsum("kcp,clp->klp", matrix, derivatives)
    H[0, 0] += J * c[2] / 2
    H[:, 2] += np.array([1, 1, -1])[:, None] * g / (2 * J**2)
    return g, H
