"""The paper's baseline: six components of B to six of Cauchy stress.

It is not objective, so it has no S(C). Its terms get a state made from Fᵀ, whose C is B, and
give the Kirchhoff stress and its derivative in B.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._algebra.chain import LN_J
from ..._algebra.polynomials import Exponents, Polynomials, monomials
from ..._algebra.tensors import IDENTITY, TWICE, VOIGT, Array
from ..._evaluator.evaluator import StressMeasure
from ..._evaluator.state import Response, State, Term, respond
from ..._evaluator.surrogate import Basis
from ..inputs import Box, Inputs

ONE = IDENTITY[:, None]


class Kirchhoff(StressMeasure):
    """τ as a function of B."""

    volume_power = -1.0

    def cauchy(self, terms: Iterable[Term], state: State) -> Array:
        return respond(terms, state.transposed(), 1).stress()[0] / state.J

    def linearise(self, terms: Iterable[Term], state: State) -> tuple[Array, Array]:
        return respond(terms, state.transposed(), 2).stress()

    def store_tangent(self, terms: Iterable[Term], state: State, P: Array, A: Array) -> None:
        tau, derivatives = self.linearise(terms, state)
        F = state.F.transpose(2, 0, 1)
        inverse = np.linalg.inv(F)
        piola = tau.T[:, VOIGT] @ inverse.mT
        dtau = 2 * derivatives.transpose(2, 0, 1)[:, VOIGT][..., VOIGT] @ F[:, None, None]
        tangent = np.einsum("nimkl,njm->nijkl", dtau, inverse)
        tangent -= np.einsum("nil,njk->nijkl", piola, inverse)
        P[:], A[:] = piola.reshape(-1, 9), tangent.reshape(-1, 81)

    def strain(self, state: State) -> Array:
        return state.transposed().C

    def inverse_strain(self, state: State) -> Array:
        return state.transposed().inverse

    def unit_tension(self, state: State) -> tuple[Array, Array | float]:
        return ONE, 0.0

    def strain_form(self, F: Any) -> Any:
        return F * F.T

    def piola_form(self, F: Any, inverse: Any, stress: Any) -> Any:
        return stress * inverse.T


def _fade(inputs: Inputs, box: Box, state: State) -> tuple[Array, Array]:
    """A weight that falls from 1 to 0 outside the box, and its derivative in B."""
    x, pull = inputs(state)
    _, ds, dds = box.level(x)
    response = Response(state, 1)
    response.g[0], response.g[LN_J] = dds[0] * ds[LN_J], ds[0] * dds[LN_J]
    pull(response.g, response.H)
    return ds[0] * ds[LN_J], response.stress()[0] / 2


def add_product(
    response: Response, weight: Array, dweight: Array, T: Array, dT: Array | None
) -> None:
    """Add the product of a scalar and a tensor."""
    response.direct.append((weight * T, None if dT is None else weight * dT + T[:, None] * dweight))


@dataclass(frozen=True, eq=False)
class ComponentBasis(Basis):
    """One set of monomials in (B - I) / scale, shared by the six stresses."""

    inputs: Inputs
    exponents: Exponents
    scale: float
    box: Box | None = None
    measure, columns, has_energy = Kirchhoff(), 6, False

    def design(self, state: State) -> Array:
        state = state.transposed()
        table = monomials((state.C - ONE) / self.scale, self.exponents)
        if self.box is not None:
            table *= _fade(self.inputs, self.box, state)[0][:, None]
        return table[:, None]

    def terms(self, weights: Array) -> tuple["ComponentTerm"]:
        return (ComponentTerm(self, weights),)


@dataclass(frozen=True, eq=False)
class ComponentTerm:
    basis: ComponentBasis
    weights: Array

    @cached_property
    def _stress(self) -> Polynomials:
        return Polynomials(self.basis.exponents, self.weights.T)

    def add_to(self, response: Response) -> None:
        state, basis = response.state, self.basis
        weight, dweight = state.J, state.J * state.inverse / 2
        if basis.box is not None:
            fade, dfade = _fade(basis.inputs, basis.box, state)
            weight, dweight = weight * fade, weight * dfade + dweight * fade
        y, derivatives = (state.C - ONE) / basis.scale, None
        if response.order == 2:
            derivatives = self._stress.gradient(y).reshape(6, 6, -1) / (
                basis.scale * TWICE[:, None]
            )
        add_product(response, weight, dweight, self._stress(y), derivatives)


@dataclass(frozen=True, eq=False)
class Fallback:
    """The neo-Hookean stress τ = shear dev B̄ + bulk (J² - 1 + 2 ln J) I / 4 that fades in."""

    inputs: Inputs
    box: Box
    shear: float
    bulk: float

    def scaled(self, factor: float) -> "Fallback":
        return replace(self, shear=factor * self.shear, bulk=factor * self.bulk)

    def add_to(self, response: Response) -> None:
        state, derivatives = response.state, None
        modulus = self.shear * state.shrink[1]
        deviator = modulus * (state.C - ONE * state.I1 / 3)
        tau = deviator + ONE * self.bulk * (state.J**2 - 1 + 2 * state.v[LN_J]) / 4
        if response.order == 2:
            projection = np.diag(1 / TWICE) - ONE * IDENTITY / 3
            by_volume = ONE * self.bulk * (state.J**2 + 1) / 4 - deviator / 3
            derivatives = projection[..., None] * modulus + by_volume[:, None] * state.inverse
        fade, dfade = _fade(self.inputs, self.box, state)
        add_product(response, 1 - fade, -dfade, tau, derivatives)
