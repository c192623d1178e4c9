"""Stress as polynomials in the invariants."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..._algebra.chain import LN_J
from ..._algebra.polynomials import Exponents, Polynomials, monomials
from ..._algebra.tensors import Array
from ..._evaluator.state import SIXTH, Response, State
from ..._evaluator.surrogate import Basis
from ..._export.portable import Call, call
from ..inputs import Box, Inputs, Pull, pull_each
from .portable import add_polynomial

HIGHEST_POWER = 32


def exponents_up_to(degree: float, costs: ArrayLike) -> Exponents:
    """All exponents with ``exponents @ costs <= degree``, lowest total degree first."""
    table = np.zeros((1, 0), dtype=np.int64)
    costs = np.asarray(costs)
    for k, cost in enumerate(costs):
        powers = np.arange(int(degree // cost) + 1)
        table = np.c_[np.repeat(table, len(powers), axis=0), np.tile(powers, len(table))]
        table = table[table @ costs[: k + 1] <= degree]
    return table[np.argsort(table.sum(axis=1), kind="stable")]


def features(y: Array, exponents: Exponents, outputs: Exponents | None, size: int) -> Array:
    """What each weight adds to each of `size` coefficients, as ``[point, coefficient, weight]``.

    A weight belongs to a monomial of the coefficient named in `outputs` or, without those, to a
    monomial of an energy whose gradient the coefficients are.
    """
    if outputs is not None:
        return monomials(y, exponents)[:, None] * (outputs == np.arange(size)[:, None])
    table = np.zeros((y.shape[1], size, len(exponents)))
    for k, step in enumerate(np.eye(len(y), dtype=np.int64)):
        table[:, k] = exponents[:, k] * monomials(y, np.maximum(exponents - step, 0))
    return table


@dataclass(frozen=True, eq=False)
class PolynomialBasis(Basis):
    """S = 2 Σ c_k(y) dy_k/dC, with the c_k as in `features`.

    The tensors dy_k/dC span the same space as the paper's I, B and B². The variables y are the
    inputs, levelled off outside the box; with `turn`, they are the plain invariants of those.
    """

    inputs: Inputs
    exponents: Exponents
    outputs: Exponents | None = None
    turn: Array | None = None
    box: Box | None = None

    @property
    def has_energy(self) -> bool:
        return self.outputs is None

    def variables(self, state: State) -> tuple[Array, Pull]:
        x, pull_inputs = self.inputs(state)
        pulls = [pull_inputs]
        if self.box is not None and not self.box.holds(x):
            x, ds, dds = self.box.level(x)
            pulls.append(lambda g, H: _pull_levelled(ds, dds, g, H))
        if self.turn is not None:
            x, pull_plain = self.inputs.plain(x, self.turn)
            pulls.append(pull_plain)

        def pull(g: Array, H: Array) -> None:
            for step in reversed(pulls):
                step(g, H)

        return x, pull

    def directions(self, state: State) -> tuple[Array, Array]:
        """The variables y, and Cauchy stress per unit coefficient as ``[point, voigt, k]``."""
        y, pull = self.variables(state)
        columns = []
        for k in range(3 if state.a0 is None else 6):
            response = Response(state, 1)
            response.g[k] = 1
            pull(response.g, response.H)
            columns.append(state.cauchy(response.stress()[0]))
        return y, np.array(columns).T

    def design(self, state: State) -> Array:
        """Cauchy stress per unit weight, as ``[point, voigt, weight]``."""
        y, directions = self.directions(state)
        return directions @ features(y, self.exponents, self.outputs, directions.shape[2])

    def terms(self, weights: Array) -> tuple["PolynomialTerm"]:
        return (PolynomialTerm(self, weights[:, 0]),)


def _pull_levelled(ds: Array, dds: Array, g: Array, H: Array) -> None:
    pull_each(ds, dds, g, H)
    if len(g) > len(ds):  # the sixth tensor has no input of its own; it fades with shear and volume
        if len(H):
            H[SIXTH] *= ds[0] * ds[LN_J]
            H[SIXTH, 0] += g[SIXTH] * dds[0] * ds[LN_J]
            H[SIXTH, LN_J] += g[SIXTH] * ds[0] * dds[LN_J]
        g[SIXTH] *= ds[0] * ds[LN_J]


@dataclass(frozen=True, eq=False)
class PolynomialTerm:
    basis: PolynomialBasis
    weights: Array

    @cached_property
    def energy(self) -> Polynomials:
        return Polynomials(self.basis.exponents, self.weights[None])

    @cached_property
    def coefficients(self) -> Polynomials:
        outputs = self.basis.outputs
        if outputs is None:
            return self.energy.gradient
        rows = np.arange(outputs.max() + 1)[:, None]
        return Polynomials(self.basis.exponents, self.weights * (outputs == rows))

    def calls(self) -> list[Call] | None:
        basis, size = self.basis, len(self.basis.inputs.matrix)
        if not basis.has_energy or basis.turn is not None:
            return None
        box = basis.box or Box(np.full(size, -1e300), np.full(size, 1e300), np.ones(size))
        monomials = np.c_[self.weights, basis.exponents]
        return [call(add_polynomial, basis.inputs.table(), box.table(), len(monomials), monomials)]

    def add_to(self, response: Response) -> None:
        y, pull = self.basis.variables(response.state)
        if response.order == 0:
            response.W += self.energy(y)[0]
            return
        size = len(self.coefficients.coefficients)
        values = (self.coefficients.with_gradient if response.order == 2 else self.coefficients)(y)
        g, H = values[:size], values[size:].reshape(-1, len(y), y.shape[1])
        if not size == len(y) == len(response.g):  # make room for the coefficients that it lacks
            known = g, H
            g, H = np.zeros_like(response.g), np.zeros_like(response.H)
            g[:size], H[:size, : len(y)] = known
        pull(g, H)
        response.g += g
        response.H += H
