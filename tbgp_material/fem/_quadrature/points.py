"""The quadrature points of some cells: their measure, and values there."""

import os
import shutil
import sysconfig
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import basix
import basix.ufl
import numpy as np
import ufl
from numpy.typing import ArrayLike, NDArray

from dolfinx import fem
from dolfinx.mesh import Mesh

from ..._algebra.jit import kernel
from ..._algebra.tensors import Array
from ..._errors import DataError
from .._parallel import ConvergenceError, together


class _Weighted(ufl.Measure):
    """Integrates with a weight: 2πr, or an indicator of some cells.

    dolfinx allows one set of cell tags in a form. Using none leaves that to the user's own terms.
    """

    def __init__(self, whole: ufl.Measure, weight: Any) -> None:
        super().__init__("dx", domain=whole.ufl_domain(), metadata=whole.metadata())
        self._weight = weight

    def __rmul__(self, integrand: Any) -> Any:
        return super().__rmul__(self._weight * integrand)

    def reconstruct(self, *args: Any, **kwargs: Any) -> ufl.Measure:
        raise DataError("material.dx already has its cells and its rule; use it without arguments")


class Points:
    """Only the cells that this rank owns count; there may be none."""

    def __init__(self, mesh: Mesh, degree: int, cells: ArrayLike | None, weight: Any) -> None:
        self.mesh, self.degree = mesh, degree
        self.indicator: fem.Function | None = None
        self._copies: dict[fem.Function, _Copy] = {}
        self.reference, self.weights = map(
            np.asarray, basix.make_quadrature(mesh.basix_cell(), degree)
        )
        index_map = mesh.topology.index_map(mesh.topology.dim)
        self.cells = np.arange(index_map.size_local, dtype=np.int32)
        if cells is not None:
            with together(mesh.comm):
                chosen, local = np.asarray(cells), index_map.size_local + index_map.num_ghosts
                if chosen.size and not (
                    chosen.dtype.kind in "iu" and chosen.min() >= 0 and chosen.max() < local
                ):
                    raise DataError(
                        "cells must be this rank's cell indices, as from cell_tags.find(tag)"
                    )
            self.cells = np.intersect1d(self.cells, chosen).astype(np.int32)
            self.indicator = fem.Function(fem.functionspace(mesh, ("DG", 0)))
            self.indicator.x.array[self.cells] = 1
            weight = self.indicator if weight is None else self.indicator * weight
        whole = ufl.Measure("dx", domain=mesh, metadata={"quadrature_degree": degree})
        self.weight = weight
        self.dx = whole if weight is None else _Weighted(whole, weight)
        self.size = len(self.cells) * len(self.weights)
        self.total = mesh.comm.allreduce(self.size)
        if not self.total:
            raise DataError("cells is empty on every rank; check the tag")

    def reach(self, functions: Iterable[fem.Function], entity_maps: Sequence[Any]) -> None:
        """Take the maps to the meshes of these Functions, which must hold all of the cells."""
        here = self.mesh.topology
        for function in functions:
            there = function.function_space.mesh.topology
            if there is here:
                continue
            ends = {here.index_map(here.dim), there.index_map(there.dim)}
            found = [
                each
                for each in entity_maps
                if {end.index_map(end.dim) for end in (each.topology, each.sub_topology)} == ends
            ]
            if not found or there.dim != here.dim:
                raise DataError(
                    f"a Material reads {function.name!r} on another mesh; give Problem, or attach, "
                    "the entity_maps= between the cells of the two"
                )
            into_submesh = found[0].topology.index_map(here.dim) is here.index_map(here.dim)
            cells = found[0].sub_topology_to_topology(self.cells, inverse=into_submesh)
            if missing := self.mesh.comm.allreduce(int((cells < 0).sum())):
                raise DataError(
                    f"{missing} cells of a Material lie outside the mesh of {function.name!r}; "
                    "give the Material cells="
                )
            self._copies[function] = _Copy(function, cells, self)

    def compile(self, expression: Any, reference: Array) -> fem.Expression:
        copies = {original: copy.function for original, copy in self._copies.items()}
        try:
            return fem.Expression(ufl.replace(expression, copies), reference, comm=self.mesh.comm)
        except Exception as error:
            compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
            if shutil.which(compiler):
                raise
            raise RuntimeError(
                f"dolfinx compiles forms with a C compiler, and {compiler!r} was not found. "
                "Install one (on Debian or Ubuntu, `apt install gcc python3-dev`), or name it in "
                "CC"
            ) from error

    def evaluate(self, expression: fem.Expression, cells: slice = slice(None)) -> Array:
        """Its values at the points of some of the cells, the point index first.

        It is not collective, so ranks may call it unequally often.
        """
        for copy in self._copies.values():
            copy.refresh(cells)
        chosen, shape = self.cells[cells], expression.value_shape
        values = expression.eval(self.mesh, chosen) if len(chosen) else np.empty(0)
        return np.asarray(values.reshape(len(chosen) * len(expression.X()), *shape))


class _Copy:
    """A Function of another mesh, copied to the cells of the points.

    dolfinx can evaluate across meshes only from 0.11, and then all ranks must do so together.
    """

    def __init__(self, original: fem.Function, cells: NDArray[np.int32], points: Points) -> None:
        there = original.function_space
        self.function = fem.Function(fem.functionspace(points.mesh, there.ufl_element()))
        self._original = original
        self._from = there.dofmap.list[cells]
        self._to = self.function.function_space.dofmap.list[points.cells]
        if there.element.needs_dof_transformations:
            turned = _orientations(there.mesh)[cells] != _orientations(points.mesh)[points.cells]
            if points.mesh.comm.allreduce(int(turned.sum())):
                raise DataError(
                    f"the element of {original.name!r} depends on the numbering of its mesh; "
                    "interpolate it into a Lagrange space, and give the Material that"
                )

    def refresh(self, cells: slice) -> None:
        size = self.function.function_space.dofmap.bs
        source, target = (f.x.array.reshape(-1, size) for f in (self._original, self.function))
        target[self._to[cells]] = source[self._from[cells]]


def _orientations(mesh: Mesh) -> Any:
    mesh.topology.create_entity_permutations()
    return mesh.topology.get_cell_permutation_info()


class Stored:
    """Values at the points: the `used` rows of the arrays that it is given."""

    def __init__(self, points: Points, used: ArrayLike) -> None:
        self._used, self._points = np.ravel(used).astype(np.int64), points
        cell, shape = points.mesh.basix_cell(), self._used.shape
        self.element = basix.ufl.quadrature_element(cell, shape, degree=points.degree)

    @cached_property
    def function(self) -> fem.Function:
        """It takes no memory until it is asked for, which is collective."""
        return fem.Function(fem.functionspace(self._points.mesh, self.element))

    @cached_property
    def _rows(self) -> NDArray[np.int64]:
        dofs = self.function.function_space.dofmap.list
        return np.asarray(dofs[self._points.cells].ravel(), np.int64)

    def write(self, block: slice, values: Array) -> None:
        """Store ``values[row, point]`` for a block of the points."""
        out = self.function.x.array.reshape(-1, len(self._used))
        if not _store(values, self._used, self._rows[block], out):
            raise ConvergenceError("the law's stress is not finite")


@kernel
def _store(values: Array, used: NDArray[np.int64], rows: NDArray[np.int64], out: Array) -> bool:
    """Set ``out[rows[point], k] = values[used[k], point]``, and return whether all are finite."""
    for p, row in enumerate(rows):
        for k in range(len(used)):
            out[row, k] = values[np.uint64(used[k]), p]  # unsigned: no test for a negative index
    finite = True
    for k in used:
        for p in range(len(rows)):
            finite &= abs(values[k, p]) < np.inf
    return finite
