"""The quadrature points of some cells: their measure, and values there."""

import os
import shutil
import sysconfig
from typing import Any

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import Mesh
from numpy.typing import ArrayLike

from .._algebra.tensors import Array
from .._errors import DataError
from ._collective import together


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
        self.reference, self.weights = basix.make_quadrature(mesh.basix_cell(), degree)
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

    def function(self, size: int) -> tuple[fem.Function, Array, np.ndarray]:
        """A Function with `size` values a point, those as rows, and each point's row."""
        element = basix.ufl.quadrature_element(self.mesh.basix_cell(), (size,), degree=self.degree)
        function = fem.Function(fem.functionspace(self.mesh, element))
        rows = function.function_space.dofmap.list[self.cells].ravel().astype(np.int64)
        return function, function.x.array.reshape(-1, size), rows

    def compile(self, expression: Any) -> fem.Expression:
        try:
            return fem.Expression(expression, self.reference, comm=self.mesh.comm)
        except Exception as error:
            compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
            if shutil.which(compiler):
                raise
            raise RuntimeError(
                f"dolfinx compiles forms with a C compiler, and {compiler!r} was not found. Install "
                "one (on Debian or Ubuntu, `apt install gcc python3-dev`), or name it in CC"
            ) from error

    def evaluate(self, expression: fem.Expression, cells: slice = slice(None)) -> Array:
        """Its values at the points of some of the cells, the point index first."""
        chosen, shape = self.cells[cells], expression.value_shape
        values = expression.eval(self.mesh, chosen) if len(chosen) else np.empty(0)
        return np.asarray(values.reshape(len(chosen) * len(self.weights), *shape))
