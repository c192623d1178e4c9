"""The Jacobian as a PETSc matrix, filled by FFCx's forms and by the element kernel."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
import ufl

from dolfinx import fem
from dolfinx.cpp.fem.petsc import assemble_matrix
from dolfinx.cpp.la.petsc import create_index_sets
from dolfinx.fem import petsc
from petsc4py import PETSc

from ..._algebra.jit import kernel
from ..._algebra.tensors import Array
from .._parallel import together
from .._quadrature.sampling import Cells, Tabulated
from . import weak_form
from .compressed_rows import PLAIN_TYPES, Indices, Offsets, Rows, own_rows
from .internal_force import InternalForce, Matrices
from .unknowns import Unknowns

ADD: Any = PETSc.InsertMode.ADD_VALUES
FLUSH: Any = PETSc.Mat.AssemblyType.FLUSH


class Jacobian:
    """`forms` are the compiled blocks of all but the `internal` forces."""

    def __init__(
        self,
        internal: Sequence[InternalForce],
        blocks: weak_form.Blocks,
        unknowns: Unknowns,
        compiled: Callable[[ufl.Form | None], Any],
    ) -> None:
        self._internal, self._unknowns = internal, unknowns
        rows, spaces = weak_form.jacobian_blocks(blocks, unknowns), unknowns.spaces
        self.forms = [list(map(compiled, row)) for row in rows]
        place = {function: k for k, function in enumerate(unknowns.functions)}
        filled = set()
        for term in internal:
            places = [place[each.field.function] for each in term.fields]
            filled |= {(i, j) for i in places for j in places}
        room = [list(row) for row in self.forms]
        for i, j in sorted(filled | {(k, k) for k in place.values()}):  # with any prescribed values
            if rows[i][j] is None or (i, j) in filled:
                form = rows[i][j]
                if form is not None and _reaches_further(form):
                    room[i][j] = compiled(form + weak_form.zero(*form.arguments()))
                else:
                    pair = ufl.TestFunction(spaces[i]), ufl.TrialFunction(spaces[j])
                    room[i][j] = compiled(weak_form.zero(*pair))
        self.A: Any = create_matrix(room if len(spaces) > 1 else room[0][0])
        self.A.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)  # type: ignore[arg-type]

        # The matrix's local numbering has each Function's array, ghosts included, in turn.
        starts = np.cumsum([0, *(len(function.x.array) for function in unknowns.functions)])
        self._starts = dict(zip(unknowns.functions, starts.tolist(), strict=False))
        self._owned = unknowns.owned(np.split(np.arange(starts[-1]), starts[1:-1])).astype(int)
        self._places = np.full(starts[-1], -1)
        self._places[self._owned] = np.arange(unknowns.size)
        self._has_pattern, self._entries = False, 0
        self._located: dict[int, tuple[Offsets, Indices]] = {}

    def prescribe(self, bcs: list[list[fem.DirichletBC]]) -> None:
        """Take the conditions on each Function."""
        self._bcs, self._free = [bc for own in bcs for bc in own], np.ones(len(self._places))
        for start, conditions in zip(self._starts.values(), bcs, strict=True):
            for bc in conditions:
                self._free[start + bc.dof_indices()[0]] = 0

    def assemble(self) -> None:
        """The rows and columns of prescribed values are left zero."""
        A, bcs = self.A, self._bcs
        A.zeroEntries()
        shortcut = self._internal and self._has_pattern and A.getType() in PLAIN_TYPES
        direct = own_rows(A) if shortcut else nullcontext()
        try:
            with together(self._unknowns.comm), direct as rows:
                if rows is not None and len(rows.values) != self._entries:  # the offsets have moved
                    self._located, self._entries = {}, len(rows.values)
                blocks = (block for term in self._internal for block in term.matrices())
                for number, block in enumerate(blocks):
                    self._add(block, rows, number)
            if any(form is not None for row in self.forms for form in row):
                _assemble_forms(A, self.forms, self._unknowns.spaces, bcs)
            self._has_pattern = True
        finally:
            places = self._owned.astype(PETSc.IntType)[:, None]
            if len(places):  # every diagonal entry gets a place
                A.setValuesLocalRCV(places, places, np.zeros(places.shape), ADD)
            A.assemble()

    def _add(self, block: Matrices, direct: Rows | None, number: int) -> None:
        """Cells that reach another rank's unknowns go through PETSc, as all do the first time."""
        rows = self._local(block.rows, block.cells)
        columns = rows if block.columns is block.rows else self._local(block.columns, block.cells)
        free, left = (self._free[rows], self._free[columns]), np.arange(len(rows))
        if direct is not None:
            if number not in self._located:
                self._located[number] = direct.locate(self._places[rows], self._places[columns])
            offsets, left = self._located[number]
            direct.add(block.values, offsets, self._places[rows], *free)
        if len(left):
            values = _arranged(block.values, left, free[0][left], free[1][left])
            indices = (
                each[left].reshape(len(left), -1).astype(PETSc.IntType) for each in (rows, columns)
            )
            self.A.setValuesLocalRCV(*indices, values.reshape(len(left), -1), ADD)

    def _local(self, field: Tabulated, cells: Cells) -> Indices:
        return field.dofs(cells) + self._starts[field.field.function]


def create_matrix(forms: Any) -> PETSc.Mat:
    """Of the AIJ type or one derived from it, such as a GPU's, if PETSc's options ask for that.

    Any other ``mat_type`` is left to the program's other matrices, since some cannot hold an
    unsymmetric Jacobian, and MUMPS's LDLᵀ and multigrid take none of them.
    """
    options = PETSc.Options()
    asked = options.getString("mat_type", "aij")
    if asked.removeprefix("seq").removeprefix("mpi").startswith("aij"):
        return petsc.create_matrix(forms)
    options.delValue("mat_type")
    try:
        return petsc.create_matrix(forms)
    finally:
        options.setValue("mat_type", asked)
        options.getString("mat_type")  # or PETSc would report it as a misspelling


def _reaches_further(form: ufl.Form) -> bool:
    """Whether it may couple functions that share no cell."""
    near = ("cell", "exterior_facet")
    return (
        len(form.ufl_domains()) > 1
        or form.ufl_domain() != form.arguments()[0].ufl_function_space().ufl_domain()
        or any(each.integral_type() not in near for each in form.integrals())
    )


def _assemble_forms(
    A: PETSc.Mat, forms: list[list[Any]], spaces: list[Any], bcs: list[Any]
) -> None:
    if len(spaces) == 1:
        petsc.assemble_matrix(A, forms[0][0], bcs, diag=0.0)  # type: ignore[misc, arg-type]
        A.assemble(FLUSH)
        return
    maps = [(V.dofmap.index_map, V.dofmap.index_map_bs) for V in spaces]
    sets = create_index_sets(maps)
    for i, j in np.ndindex(len(spaces), len(spaces)):
        if (form := forms[i][j]) is not None:
            part = A.getLocalSubMatrix(sets[i], sets[j])
            packed = fem.pack_constants(form), fem.pack_coefficients(form)
            assemble_matrix(part, form._cpp_object, *packed, [bc._cpp_object for bc in bcs], True)  # noqa: SLF001
            A.restoreLocalSubMatrix(sets[i], sets[j], part)


@kernel
def _arranged(values: Array, cells: Indices, rows: Array, columns: Array) -> Array:
    """Some cells' matrices as ``[cell, a, i, b, k]``, times a factor for each row and column."""
    out = np.empty((*rows.shape, *columns.shape[1:]))
    for c, a, i in np.ndindex(rows.shape):
        for b in range(columns.shape[1]):
            for k in range(columns.shape[2]):
                out[c, a, i, b, k] = rows[c, a, i] * columns[c, b, k] * values[i, k, cells[c], a, b]
    return out
