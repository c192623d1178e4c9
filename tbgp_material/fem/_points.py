"""The quadrature points of some cells: their measure, and values there."""

import os
import shutil
import sysconfig
from typing import Any

import basix
import basix.ufl
import numpy as np
import ufl
from numpy.typing import ArrayLike, NDArray

from dolfinx import fem
from dolfinx.mesh import Mesh

from .._algebra.jit import kernel
from .._algebra.tensors import Array
from .._errors import DataError
from ._collective import ConvergenceError, together


class _PartOfMesh(ufl.Measure):
    """Integrates over the cells where `indicator` is 1.

    dolfinx allows one set of cell tags in a form. Using none leaves that to the user's own terms.
    """

    def __init__(self, whole: ufl.Measure, indicator: fem.Function) -> None:
        super().__init__("dx", domain=whole.ufl_domain(), metadata=whole.metadata())
        self._indicator = indicator

    def __rmul__(self, integrand: Any) -> Any:
        return super().__rmul__(self._indicator * integrand)

    def reconstruct(self, *args: Any, **kwargs: Any) -> ufl.Measure:
        raise DataError("material.dx already has its cells and its rule; use it without arguments")


class Points:
    """Only the cells that this rank owns count; there may be none."""

    def __init__(self, mesh: Mesh, degree: int, cells: ArrayLike | None) -> None:
        self.mesh, self.degree = mesh, degree
        self.reference, self.weights = map(
            np.asarray, basix.make_quadrature(mesh.basix_cell(), degree)
        )
        self.dx = ufl.Measure("dx", domain=mesh, metadata={"quadrature_degree": degree})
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
            indicator = fem.Function(fem.functionspace(mesh, ("DG", 0)))
            indicator.x.array[self.cells] = 1
            self.dx = _PartOfMesh(self.dx, indicator)
        self.size = len(self.cells) * len(self.weights)
        self.total = mesh.comm.allreduce(self.size)
        if not self.total:
            raise DataError("cells is empty on every rank; check the tag")

    def compile(self, expression: Any) -> fem.Expression:
        try:
            return fem.Expression(expression, self.reference, comm=self.mesh.comm)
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
        """Its values at the points of some of the cells, the point index first."""
        chosen, shape = self.cells[cells], expression.value_shape
        values = expression.eval(self.mesh, chosen) if len(chosen) else np.empty(0)
        return np.asarray(values.reshape(len(chosen) * len(self.weights), *shape))


class Stored:
    """A Function at the points, which holds the `used` rows of the arrays that it is given."""

    def __init__(self, points: Points, used: ArrayLike) -> None:
        self._used = np.ravel(used).astype(np.int64)
        cell, shape = points.mesh.basix_cell(), self._used.shape
        V = fem.functionspace(
            points.mesh, basix.ufl.quadrature_element(cell, shape, degree=points.degree)
        )
        self.function = fem.Function(V)
        self._rows = V.dofmap.list[points.cells].ravel().astype(np.int64)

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
