"""The compiled residual and Jacobian, with the materials kept up to date."""

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np
import ufl
from mpi4py import MPI

from dolfinx import fem, la

from ..._algebra.tensors import Array
from ..._errors import DataError
from .._lifetime import Owner
from .._parallel import ConvergenceError, together
from .._quadrature.state import QuadratureState
from . import weak_form
from .internal_force import InternalForce
from .jacobian import Jacobian
from .unknowns import Mask, Unknowns


class Equations:
    """The materials' `internal` forces, and the rest as `blocks`, also as they are just `updated`.

    Attributes
    ----------
    A
        The Jacobian, with its rows and its columns each multiplied by `scales`.
    force_scales
        For each unknown, the factor that makes a pressure's equation a force; otherwise 1.
    stiffness
        The diagonal entry of the softest displacement, with the sign that the residual has been
        given: positive for stress minus load. Rows that are not free have it too.
    contrast
        The largest such entry over the smallest.
    free
        The unknowns that it solves for: those with no condition, and no spare pressure.
    random_vector
        It is fixed, and its product with `A` shows much of it cheaply.
    """

    def __init__(
        self,
        internal: Sequence[InternalForce],
        blocks: weak_form.Blocks,
        updated: weak_form.Blocks,
        unknowns: Unknowns,
        bcs: Sequence[fem.DirichletBC],
        materials: Sequence[QuadratureState],
        options: Mapping[str, Any],
    ) -> None:
        self.unknowns, self.materials, self.comm = unknowns, materials, unknowns.comm
        self.owner, self._given_bcs = Owner(self.comm), bcs

        def compiled(form: ufl.Form | None) -> Any:
            if form is not None and options["entity_maps"]:
                form = weak_form.on_own_cells(form, materials)
            return None if form is None else fem.form(form, **options)

        self._internal = internal
        self._inputs = [
            each
            for form in filter(None, blocks)
            for each in (*form.constants(), *form.coefficients())
            if isinstance(each, fem.Constant | fem.Function)
        ]
        self._residual = list(map(compiled, updated))
        self._jacobian = Jacobian(internal, blocks, unknowns, compiled)
        self._vectors = [fem.create_vector(V) for V in unknowns.spaces]
        self._arrays = {f: v.array for f, v in zip(unknowns.functions, self._vectors, strict=True)}
        self.A = self.owner.keep(self._jacobian.A)
        self._x, self._y = map(self.owner.keep, self.A.createVecs())
        self.random_vector = np.random.default_rng(self.comm.rank).uniform(-1, 1, unknowns.size)
        self.force_scales, self.scales = _force_scales(unknowns), np.ones(unknowns.size)
        self.stiffness, self.contrast, self._measured = 1.0, 1.0, False
        self._listed_bcs: list[fem.DirichletBC] | None = None
        self.read_conditions()

    def read_conditions(self) -> bool:
        """Follow the user's list of conditions, as dolfinx does. Return whether it has changed."""
        bcs = list(self._given_bcs)
        if not self.comm.allreduce(bcs != self._listed_bcs, op=MPI.LOR):
            return False
        self._bcs, self._prescribed = self.unknowns.by_function(bcs), self.unknowns.held(bcs)
        self.free, self._listed_bcs = ~self._prescribed, bcs
        self._jacobian.prescribe(self._bcs)
        return True

    def inputs(self) -> list[Any]:
        """The Constants and Functions of the forms and the conditions."""
        return [bc.g for bc in self._given_bcs] + self._inputs

    def reads(self, load: fem.Constant | fem.Function) -> bool:
        """Whether a form or a condition holds these values."""
        shared = any(
            np.may_share_memory(values_of(load), values_of(each)) for each in self.inputs()
        )
        return bool(self.comm.allreduce(shared, op=MPI.LOR))

    @property
    def sign(self) -> float:
        """1 if the residual is stress minus load, and -1 if it is load minus stress."""
        if not self._measured:
            self.assemble_jacobian(measure=True)
        return math.copysign(1.0, self.stiffness)

    def move_to(self, values: Array) -> None:
        self.unknowns.set(values)
        for material in self.materials:
            material.refresh()

    def go_back_to(self, values: Array) -> None:
        """After a failure, which may itself have been that this state is inverted."""
        with suppress(ConvergenceError):
            self.move_to(values)

    def forces(self) -> Array:
        """The residual at the last update, before any value is prescribed."""
        self._assemble()
        return self._summed()

    def residual(self) -> Array:
        """With the conditions. Prescribed values that are not yet met act through the Jacobian."""
        self._assemble()
        current = [function.x.array for function in self.unknowns.functions]
        gaps = [np.zeros_like(values) for values in current]
        for gap, values, bcs in zip(gaps, current, self._bcs, strict=True):
            for bc in bcs:
                bc.set(gap, values, -1.0)
        gap = self.unknowns.owned(gaps)
        if self.unknowns.largest(np.abs(gap) > 1e-15 * np.abs(self.unknowns.get())):
            self._lift(gaps, current)
        residual = np.where(self._prescribed, self._held_diagonal() * gap, self._summed())
        if self.unknowns.largest(~np.isfinite(residual)):
            self._check_for_substitution()
            raise ConvergenceError("the residual is not finite; check your own terms, and the load")
        return residual

    def gaps(self, residual: Array) -> Array:
        """From a `residual`, by how much each unknown exceeds any prescribed value."""
        return np.where(self._prescribed, residual / self._held_diagonal(), 0.0)

    def assemble_jacobian(self, measure: bool = False) -> None:
        """With `measure`, also find the `stiffness` anew, which a later `residual` then uses."""
        scales, self.scales = self.scales, np.ones(self.unknowns.size)
        try:
            self._jacobian.assemble()
            if self.unknowns.pressures:  # outside its materials, a pressure keeps its value
                spare = self.unknowns.mask_of(list(self.unknowns.pressures)) & self.empty_rows()
                self.free = ~(self._prescribed | spare)
            diagonal = self.diagonal()
            if measure:
                self._measure(diagonal)
            self._x.array_w[:] = np.where(self.free, diagonal, self._held_diagonal())
            self.A.setDiagonal(self._x)
        finally:
            self.rescale(scales)

    def rescale(self, scales: Array) -> None:
        """Take other `scales`. They are powers of two, so no digit is lost."""
        if self.unknowns.largest(scales != self.scales):
            self._x.array_w[:] = scales / self.scales
            if self.A.assembled:
                self.A.diagonalScale(self._x, self._x)
        self.scales = scales

    def times(self, values: Array, *, transposed: bool = False) -> Array:
        """The product of the unscaled Jacobian with a vector."""
        self._x.array_w[:] = values / self.scales
        (self.A.multTranspose if transposed else self.A.mult)(self._x, self._y)
        return np.asarray(self._y.array_r / self.scales)

    def diagonal(self) -> Array:
        """Of the unscaled Jacobian."""
        self.A.getDiagonal(self._y)
        return np.asarray(self._y.array_r / self.scales**2)

    def empty_rows(self) -> Mask:
        return np.asarray(self.times(self.random_vector) == 0)

    def _held_diagonal(self) -> Array:
        return self.stiffness / self.force_scales**2

    def _measure(self, diagonal: Array) -> None:
        moving = self.unknowns.moving
        entries = diagonal[moving] if self.unknowns.displacements else diagonal
        entries = entries[np.isfinite(entries) & (entries != 0)]
        least = self.comm.allreduce(np.abs(entries).min(initial=np.inf), op=MPI.MIN)
        if least < np.inf:
            sign = self.comm.allreduce(np.sign(entries).sum())
            self.stiffness = math.copysign(_power_of_two(least), sign)
            self.contrast = self.unknowns.largest(entries) / least
        self._measured = True

    def _assemble(self) -> None:
        for vector, form in zip(self._vectors, self._residual, strict=True):
            vector.array[:] = 0
            if form is not None:
                fem.assemble_vector(vector.array, form)
        with together(self.comm):
            for term in self._internal:
                for each, cells, values in term.vectors():
                    np.add.at(
                        self._arrays[each.field.function], each.dofs(cells).ravel(), values.ravel()
                    )

    def _lift(self, gaps: list[Array], current: list[Array]) -> None:
        """Take away the Jacobian's product with the gaps."""
        for vector, row in zip(self._vectors, self._jacobian.forms, strict=True):
            if any(form is not None for form in row):
                fem.apply_lifting(vector.array, row, self._bcs, current, -1.0)
        gap_of = dict(zip(self.unknowns.functions, gaps, strict=True))
        with together(self.comm):
            for term in self._internal:
                cells = term.quadrature.points.cells
                reached = [
                    (gap_of[f.field.function] != 0)[f.dofs(cells)].any(axis=(1, 2))
                    for f in term.fields
                ]
                for block in term.matrices(np.any(reached, axis=0)):
                    gap = gap_of[block.columns.field.function][block.columns.dofs(block.cells)]
                    forces = np.einsum("ikcab,cbk->cai", block.values, gap)
                    np.subtract.at(
                        self._arrays[block.rows.field.function],
                        block.rows.dofs(block.cells),
                        forces,
                    )

    def _summed(self) -> Array:
        for vector in self._vectors:
            vector.scatter_reverse(la.InsertMode.add)
        return self.unknowns.owned([vector.array for vector in self._vectors])

    def _check_for_substitution(self) -> None:
        """Raise if a stress is stale just after its update, and so is used at another F."""
        if not self.unknowns.largest(~np.isfinite(self.forces())):
            return
        with ExitStack() as stack:
            for material in self.materials:
                stack.enter_context(material.guard.lowered())
            forces = self.forces()
        if not self.unknowns.largest(~np.isfinite(forces)):
            raise DataError(
                "the residual uses a Material's stress at another deformation than its own, as "
                "after ufl.replace. Give the Material that expression: Material(law, (u + old) / 2)"
            )


def values_of(given: Any) -> Array:
    """The array of a Constant or a Function, or of the C++ object behind one."""
    return np.asarray(given.x.array if hasattr(given, "x") else given.value)


def _force_scales(unknowns: Unknowns) -> Array:
    """A change of volume, times the shear modulus over the size of a cell, is a force."""
    scales = np.ones(unknowns.size)
    for field, material in unknowns.pressures.items():
        mesh, cells = material.points.mesh, material.points.cells
        size = mesh.comm.allreduce(mesh.h(mesh.topology.dim, cells).sum())
        size /= mesh.comm.allreduce(len(cells))
        scales[unknowns.masks[field]] = _power_of_two(abs(material.shear) / size or 1.0)
    return scales


def _power_of_two(value: float) -> float:
    return float(2.0 ** round(math.log2(value)))
