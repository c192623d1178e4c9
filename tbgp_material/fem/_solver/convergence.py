"""When Newton's method has converged: each kind of equation is judged in its own scale.

One norm of the whole residual cannot tell. It adds forces to volumes, so that the units decide
which of them count, and a stiff part can inflate its first value far above any real force.
"""

import numpy as np
from mpi4py import MPI

from dolfinx import la

from ..._algebra.tensors import Array
from .._assembly.equations import Equations
from .._quadrature.components import Field
from .._quadrature.state import QuadratureState

EPSILON = float(np.finfo(float).eps)
ROUNDING_MARGIN = 4.0
"""Rounding errors scatter about their estimate. This many times it covers nearly every row."""
STIFFNESS_SPREAD = 1000.0
"""Rows of one material differ in stiffness by up to about this, on a graded mesh. A row that is
stiffer than the softest by more is taken to belong to a stiff part."""


class Criterion:
    """The tolerances of one solve after another. It reads the Jacobian that was assembled last.

    Out-of-balance forces are compared with those at the start, but with no more than the softest
    part of the body would need for the movement so far. Any other equation is compared with the
    terms that the change of the unknowns has put in it. What rounding explains does not count.

    Attributes
    ----------
    target
        After `is_met`, a norm of the scaled residual that would have met it.
    inflation
        After `is_met`, how many times a stiff part has raised that norm above the real forces.
    remaining
        After `is_met`, the fraction of the solve's first forces that is still out of balance.
    """

    def __init__(self, equations: Equations) -> None:
        self._equations, self._unknowns = equations, equations.unknowns
        unknowns = equations.unknowns
        self._displacements = list(
            dict.fromkeys(each.field for axes in unknowns.displacements for each in axes)
        )
        others = [rows for f, rows in unknowns.masks.items() if f not in self._displacements]
        self._groups = [unknowns.moving, *others]
        rng = np.random.default_rng(equations.comm.rank)
        self._signs = rng.choice(np.array([-1, 1], dtype=np.int8), (2, unknowns.size))
        self._sizes = self._typical_sizes()
        self._strain_errors: list[float] | None = None
        self.target, self.inflation, self.remaining = 0.0, 1.0, 1.0

    def begin(self, start: Array, residual: Array, relative: float) -> None:
        """Start a solve from a state with this residual, to this relative tolerance."""
        equations, unknowns = self._equations, self._unknowns
        mechanical = unknowns.moving | unknowns.mask_of(list(unknowns.pressures))
        forces = (equations.force_scales * residual)[mechanical & equations.free]
        self._start, self._first_forces, self._relative = start, unknowns.norm(forces), relative
        self._close = False
        errors = [_strain_error(material) for material in equations.materials]
        if errors != self._strain_errors:
            self._strain_errors, self._position_errors = errors, self._as_positions(errors)

    def is_met(self, x: Array, residual: Array) -> bool:
        """Ask at each iterate in turn.

        A real load can hide in the rounding of a stiff part. So that rounding is accepted only if
        one more iteration leaves the residual within it.
        """
        equations, moving = self._equations, self._unknowns.moving
        change, softest = x - self._start, abs(equations.stiffness)
        terms = np.zeros_like(x)
        if len(self._groups) > 1:
            terms = equations.times(self._signs[0] * change)
        terms[moving] = softest * change[moving]
        least = np.where(moving, softest * self._errors(x), 0.0)
        unmet = np.where(equations.free, 0.0, residual)
        excesses = (np.maximum(np.abs(residual) - each, 0) for each in self.rounding(x))

        # From here on each is a norm for the forces, followed by one for each other field.
        residual, terms, least, unmet, excess, soft_excess = self._norms(
            residual, terms, least, unmet, *excesses
        )
        real_forces = STIFFNESS_SPREAD * (terms[0] + unmet[0])
        self.inflation = max(residual[0] / real_forces, 1.0) if real_forces else 1.0
        terms[0] = min(terms[0], self._first_forces)
        self.remaining = residual[0] / terms[0] if terms[0] else 1.0
        tolerances = self._relative * terms
        self.target = min(filter(None, tolerances + least), default=0.0)
        was_close, self._close = self._close, bool((excess <= tolerances).all())
        return bool((soft_excess <= tolerances).all()) or (was_close and self._close)

    def rounding(self, x: Array) -> tuple[Array, Array]:
        """The residual that rounding may leave in each row; and that if no part were stiff."""
        errors = self._errors(x)
        rounding = self._terms(errors)
        most = STIFFNESS_SPREAD * abs(self._equations.stiffness) * errors
        return rounding, np.where(self._unknowns.moving, np.minimum(rounding, most), rounding)

    def is_negligible(self, step: Array, x: Array, tolerance: float) -> bool:
        """Whether a step changes every field by less than this fraction of its size."""
        masks = self._unknowns.masks.values()
        largest = np.array([[np.abs(v[rows]).max(initial=0) for rows in masks] for v in (step, x)])
        self._unknowns.comm.Allreduce(MPI.IN_PLACE, largest, op=MPI.MAX)
        return bool((largest[0] <= tolerance * (self._sizes + largest[1])).all())

    def is_near(self, x: Array, fraction: float) -> bool:
        """Whether the current state is within this fraction of the solve's movement from `x`."""
        now = self._unknowns.get()
        distance, movement = self._norms(now - x, now - self._start)[:, 0]
        return bool(distance <= fraction * movement)

    def _errors(self, x: Array) -> Array:
        """Of each unknown, from rounding."""
        return ROUNDING_MARGIN * (self._position_errors + EPSILON * np.abs(x))

    def _norms(self, *vectors: Array) -> Array:
        """As ``[vector, group of rows]``, scaled as the residual is."""
        scaled = [self._equations.scales * vector for vector in vectors]
        squares = np.array([[v[rows] @ v[rows] for rows in self._groups] for v in scaled])
        return np.asarray(np.sqrt(self._unknowns.comm.allreduce(squares)))

    def _terms(self, values: Array) -> Array:
        """About the size of the terms in each row of the Jacobian's product with these values.

        Random signs keep the terms from cancelling. PETSc has no product with absolute values.
        """
        products = [self._equations.times(signs * values) for signs in self._signs]
        return np.asarray(np.abs([*products, self._equations.diagonal() * values]).max(axis=0))

    def _typical_sizes(self) -> Array:
        """What a field is large against, even at rest: the smallest cell, or the bulk modulus."""
        sizes = dict.fromkeys(self._unknowns.fields, 0.0)
        for field, material in self._unknowns.pressures.items():
            sizes[field] = abs(material.bulk)
        for field in self._displacements:
            smallest = _cell_sizes(field).min(initial=np.inf)
            sizes[field] = self._unknowns.comm.allreduce(smallest, op=MPI.MIN)
        return np.array(list(sizes.values()))

    def _as_positions(self, strain_errors: list[float]) -> Array:
        """For each unknown, the displacement that stands for the rounding of the stress near it.

        It is a harmonic mean over the cells, so that a stiff part keeps its own at an interface.
        """
        unknowns, found = self._unknowns, np.zeros(self._unknowns.size)
        for field in self._displacements:
            sizes = _cell_sizes(field)
            strains = np.full(len(sizes), EPSILON)
            for material, error in zip(self._equations.materials, strain_errors, strict=True):
                if material.points.mesh is field.space.mesh:
                    strains[material.points.cells] = error
            counts = _sum_over_cells(field, np.ones(len(sizes)))
            inverses = _sum_over_cells(field, 1 / (sizes * strains))
            rows = unknowns.masks[field]
            found[rows] = counts[counts > 0] / inverses[counts > 0]
        return found


def _strain_error(material: QuadratureState) -> float:
    """The strain that gives a stress as large as the rounding error of the law's."""
    holds_volume = material.kinematics.pressure is None and not material.kinematics.sheet
    modulus = abs(material.shear) + (abs(material.bulk) if holds_volume else 0)
    return max(material.rounding / modulus, EPSILON) if modulus else EPSILON


def _cell_sizes(field: Field) -> Array:
    mesh = field.space.mesh
    cells = np.arange(mesh.topology.index_map(mesh.topology.dim).size_local, dtype=np.int32)
    return np.asarray(mesh.h(mesh.topology.dim, cells))


def _sum_over_cells(field: Field, values: Array) -> Array:
    """At each value that this rank owns of the field's Function, over the cells of all ranks."""
    whole, dofmap = field.function.function_space.dofmap, field.space.dofmap
    sums = la.vector(whole.index_map, whole.index_map_bs)
    dofs = dofmap.list[: len(values)]
    np.add.at(sums.array.reshape(-1, dofmap.bs), dofs, values[:, None, None])
    sums.scatter_reverse(la.InsertMode.add)
    return np.asarray(sums.array[: whole.index_map.size_local * whole.index_map_bs])
