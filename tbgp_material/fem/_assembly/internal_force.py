"""A material's internal force and its tangent, a block of cells at a time, with nothing stored."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._algebra import tensors
from ..._algebra.chain import LN_J
from ..._algebra.tensors import Array
from ..._evaluator import plane_stress
from ..._evaluator.evaluator import TANGENT_BLOCK, StressMeasure
from ..._evaluator.state import Response, State, respond
from ..._laws.law import evaluator_of
from .._parallel import ConvergenceError
from .._quadrature.sampling import Cells, Sample, Tabulated
from .._quadrature.state import QuadratureState, check_not_inverted
from . import element

LARGEST_TABLE = 5_000_000
"""Entries in a table of products of functions. Beyond cubic hexahedra, FFCx takes over."""


@dataclass(frozen=True)
class Pressed:
    """The term by which the field p takes the place of the law's own pressure."""

    excess: Array
    derivative: Array

    def add_to(self, response: Response) -> None:
        J = response.state.J
        response.add_invariant(LN_J, 0.0, J * self.excess, J * (self.excess + J * self.derivative))


@dataclass(frozen=True, eq=False)
class Matrices:
    """``values[i, k, cell, a, b]`` is in row ``dofs[cell, a, i]``, column ``dofs[cell, b, k]``."""

    rows: Tabulated
    columns: Tabulated
    cells: Cells
    values: Array


class InternalForce:
    """The integral of `Material.residual`. Its methods work on this rank's cells alone."""

    def __init__(self, quadrature: QuadratureState) -> None:
        assert quadrature.sampler is not None
        self.quadrature, self._sampler = quadrature, quadrature.sampler
        self.u, self.p = u, p = quadrature.sampler.u, quadrature.sampler.p
        self.fields = [u] if p is None else [u, p]
        self._rows = np.repeat(np.arange(u.size)[:, None], u.size, axis=1)
        self._tables = {u: u.derivatives} | ({} if p is None else {p: p.values[None]})
        if quadrature.kinematics.axisymmetric:  # the radial displacement stretches the hoop
            self._rows = np.c_[self._rows, [2, -1]]
            self._tables[u] = np.concatenate([u.derivatives, u.values[None]])
        self._products = {
            (f, g): np.einsum("aqm,bqn->abqmn", s, t).reshape(-1, s.shape[2] * t.shape[2])
            for f, s in self._tables.items()
            for g, t in self._tables.items()
        }

    @staticmethod
    def serves(quadrature: QuadratureState) -> bool:
        if quadrature.sampler is None or evaluator_of(quadrature.law).measure != StressMeasure():
            return False
        table = quadrature.sampler.u.derivatives.size**2
        return bool(table <= LARGEST_TABLE * len(quadrature.points.weights))

    def vectors(self) -> Iterator[tuple[Tabulated, Cells, Array]]:
        """Each field's part of the residual, as ``[cell, function, component]``."""
        for cells, sample, state in self._blocks(slice(None)):
            S, _, constraint = self._respond(sample, state, order=1)
            B = element.virtual_strains(state.F, sample.directions, self._rows)
            found = [element.work(B, S * sample.weights)]
            found += [] if constraint is None else [constraint[:1] * sample.weights]
            for field, values in zip(self.fields, found, strict=True):
                table = self._tables[field].reshape(-1, field.values.shape[1])
                yield field, cells, (table.T @ values.reshape(field.size, -1, len(cells))).T

    def matrices(self, chosen: NDArray[np.bool_] | slice = slice(None)) -> Iterator[Matrices]:
        """Of the `chosen` ones of the material's cells."""
        u, p, (size, slots) = self.u, self.p, self._rows.shape
        symmetric = evaluator_of(self.quadrature.law).has_energy
        for cells, sample, state in self._blocks(chosen):
            S, D, constraint = self._respond(sample, state, order=2)
            B = element.virtual_strains(state.F, sample.directions, self._rows)
            D *= sample.weights
            found = {(u, u): np.empty((size, size, slots, slots, state.n))}
            element.stiffness(
                B, sample.directions, self._rows, S * sample.weights, D, symmetric, found[u, u]
            )
            if p is not None and constraint is not None:
                volumetric_strain = element.work(B, state.inverse * (state.J * sample.weights))
                found[u, p], found[p, u] = -volumetric_strain, constraint[2] * volumetric_strain
                found[p, p] = constraint[1] * sample.weights
            for (f, g), values in found.items():
                yield self._summed(f, g, cells, values, symmetric and f is g)

    def _summed(
        self, f: Tabulated, g: Tabulated, cells: Cells, values: Array, symmetric: bool
    ) -> Matrices:
        """Over each cell's points, with the products of the two fields' functions."""
        sums = np.empty((f.size, g.size, len(cells), f.values.shape[1], g.values.shape[1]))
        values = values.reshape(f.size, g.size, -1, len(cells))
        for i, k in np.ndindex(f.size, g.size):
            if symmetric and k < i:
                sums[i, k] = sums[k, i].mT
            else:
                np.matmul(values[i, k].T, self._products[f, g], sums[i, k].reshape(len(cells), -1))
        return Matrices(f, g, cells, sums)

    def _blocks(self, chosen: NDArray[np.bool_] | slice) -> Iterator[tuple[Cells, Sample, State]]:
        quadrature, each = self.quadrature, len(self.quadrature.points.weights)
        places, a0 = np.arange(len(quadrature.points.cells))[chosen], quadrature.deformation.a0
        for block in tensors.blocks(len(places), max(TANGENT_BLOCK // each, 1)):
            cells, axes = quadrature.points.cells[places[block]], None
            sample = self._sampler.sample(cells)
            if a0 is not None:
                axes = a0.reshape(-1, each, a0.shape[1])[places[block]].T.reshape(a0.shape[1], -1)
            state = check_not_inverted(State(sample.F, axes))
            yield cells, sample, quadrature.complete(state, places[block], by_cell=False)

    def _respond(
        self, sample: Sample, state: State, order: int
    ) -> tuple[Array, Array, Array | None]:
        """S and dS/dC; and any pressure's equation, with its derivatives in p and in J."""
        law, kinematics = evaluator_of(self.quadrature.law), self.quadrature.kinematics
        terms, constraint = law.terms, None
        if sample.p is not None:
            own, derivative = law.volumetric.pressure(state.J)
            terms = (*terms, Pressed(own - sample.p, derivative))
            volumetric_strain, by_p, by_J = self.quadrature.volumetric_strain(sample.p, state.J)
            constraint = np.array([volumetric_strain - (state.J - 1), by_p, by_J - 1])
        S, D = respond(terms, state, order).stress()
        if not np.isfinite(S.sum() + D.sum() + (0 if constraint is None else constraint.sum())):
            raise ConvergenceError("the law's stress is not finite")
        if kinematics.sheet:
            S, D, _ = plane_stress.condensed(law, state, S, D, kinematics.incompressible)
        return S, D, constraint
