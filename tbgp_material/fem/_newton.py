"""PETSc's SNES on a UFL residual whose materials are updated at every trial state."""

import weakref
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np
import ufl
from mpi4py import MPI

from dolfinx import fem, la
from dolfinx.fem import petsc
from petsc4py import PETSc

from .._errors import DataError
from ._collective import ConvergenceError
from ._placed import PlacedLaw

NEWTON = {"snes_linesearch_type": "none", "snes_rtol": 1e-10, "snes_stol": 1e-12, "snes_max_it": 25}
LINEAR: dict[str, dict[str, Any]] = {
    "direct": {
        "ksp_type": "preonly",
        "pc_type": "lu",
        "pc_factor_mat_solver_type": "mumps",
        "mat_mumps_icntl_14": 100,  # room for the pivoting that a mixed problem needs
    },
    "iterative": {
        "ksp_type": "gmres",
        "ksp_pc_side": "right",
        "ksp_gmres_restart": 60,
        "ksp_rtol": 1e-5,
        "ksp_max_it": 1000,
        "pc_type": "gamg",
        "mg_levels_ksp_type": "chebyshev",
        "mg_levels_pc_type": "jacobi",
    },
}
_numbers = count()


class Newton:
    def __init__(
        self,
        residual: ufl.Form,
        u: fem.Function,
        bcs: Sequence[fem.DirichletBC],
        materials: Sequence[PlacedLaw],
        solver: str,
        petsc_options: Mapping[str, Any],
        compile_options: Mapping[str, Any],
    ) -> None:
        V = u.function_space
        if solver not in LINEAR:
            raise DataError(f"unknown solver {solver!r}; choose from {', '.join(LINEAR)}")
        if solver == "iterative" and V.ufl_element().is_mixed:
            raise DataError("solver='iterative' is for the displacement form; use 'direct' for u-p")
        self.u, self.bcs, self.materials, self.comm = u, list(bcs), materials, V.mesh.comm
        # The residual is only assembled just after an update, where the stiffness multiplies zero.
        unused = {m.stiffness.function: ufl.zero(m.stiffness.function.ufl_shape) for m in materials}
        self.residual = fem.form(ufl.replace(residual, unused), **compile_options)
        self.jacobian = fem.form(ufl.derivative(residual, u), **compile_options)
        self.A = petsc.create_matrix(self.jacobian)
        self.x, self.b = petsc.create_vector(V), petsc.create_vector(V)
        if solver == "iterative":
            self.A.setNearNullSpace(_rigid_modes(V))
        self._diagonal, floor = self._scales()
        self._failure: str | None = None

        self.snes = PETSc.SNES().create(self.comm)
        prefix = f"tbgp{next(_numbers)}_"
        self.snes.setOptionsPrefix(prefix)
        # The options stay in the database, because PETSc reads some only at the first solve.
        options = PETSc.Options(prefix)
        linear = LINEAR[solver]
        if (
            "pc_type" in petsc_options
            and solver == "direct"
            and petsc_options["pc_type"] not in ("lu", "cholesky")
        ):
            linear = {}
        for key, value in {**NEWTON, "snes_atol": floor, **linear, **petsc_options}.items():
            options.setValue(key.lstrip("-"), value)
        self.snes.setFromOptions()
        for key in linear.keys() - petsc_options.keys():  # PETSc would list unread ones as typos
            weakref.finalize(self, options.delValue, key)

    def _scales(self) -> tuple[float, float]:
        """A stiffness for the rows of prescribed values, and the residual that rounding leaves.

        With these, convergence means the same in any units, and also when there is no load.
        """
        mesh = self.u.function_space.mesh
        dimension, sizes, floor = mesh.topology.dim, [], 1e-50
        for material in self.materials:
            h = mesh.h(dimension, material.points.cells)
            force = abs(material.law.initial_bulk_modulus) * h ** (dimension - 1)
            volume = np.zeros_like(h) if material.pressure is None else h**dimension
            floor += np.finfo(float).eps * np.sqrt(
                self.comm.allreduce(force @ force + volume @ volume)
            )
            mean = self.comm.allreduce(h.sum()) / self.comm.allreduce(len(h))
            sizes.append(abs(material.law.initial_shear_modulus) * mean ** (dimension - 2))
        return float(max(sizes, default=0.0)) or 1.0, float(floor)

    def solve(self) -> int:
        """Solve from the current state and return the iterations, or restore it and raise."""
        start, self._failure = self.u.x.array.copy(), None
        petsc.assign(self.u, self.x)
        self.snes.setFunction(self._assemble_residual, self.b)
        self.snes.setJacobian(self._assemble_jacobian, self.A)
        try:
            self.snes.solve(None, self.x)
            reason: Any = self.snes.getConvergedReason()
            failure = None if reason > 0 else self._failure or self._explain(reason)
            spoiled = reason == PETSc.SNES.ConvergedReason.DIVERGED_LINEAR_SOLVE
        except PETSc.Error as error:  # as with snes_error_if_not_converged
            failure, spoiled = self._failure or str(error), True
        if spoiled:  # a failed factorisation cannot be used again, and an error leaves locks on
            self.snes.reset()
            self.x, self.b = self.x.duplicate(), self.b.duplicate()
        if failure is None:
            self._load(self.x)
            return int(self.snes.getIterationNumber())
        self.restore(start)
        topology = self.u.function_space.mesh.topology
        filled = np.unique(np.concatenate([[], *(m.points.cells for m in self.materials)]))
        bare = topology.index_map(topology.dim).size_global - self.comm.allreduce(len(filled))
        hint = f" ({bare} cells have no Material)" if self.materials and bare else ""
        raise ConvergenceError(f"Newton's method failed: {failure}{hint}")

    def restore(self, values: np.ndarray) -> None:
        self.u.x.array[:] = values
        self.u.x.scatter_forward()
        for material in self.materials:
            material.update()

    def forces(self) -> np.ndarray:
        """The residual at this rank's own unknowns, before any is prescribed."""
        self.restore(self.u.x.array)
        vector = fem.assemble_vector(self.residual)
        vector.scatter_reverse(la.InsertMode.add)
        return np.asarray(vector.array[: self.x.getLocalSize()])

    def _explain(self, reason: int) -> str:
        name = next(
            key for key, value in vars(PETSc.SNES.ConvergedReason).items() if value == reason
        )
        hint = (
            "; check that the body is held against rigid motion" if "LINEAR_SOLVE" in name else ""
        )
        return f"{name} after {self.snes.getIterationNumber()} iterations{hint}"

    def _load(self, x: PETSc.Vec) -> None:
        """Make `x` the current state, unless it is already."""
        owned = self.u.x.array[: x.getLocalSize()]
        if self.comm.allreduce(not np.array_equal(owned, x.array_r), op=MPI.LOR):
            owned[:] = x.array_r
            self.restore(self.u.x.array)

    def _assemble_residual(self, snes: PETSc.SNES, x: PETSc.Vec, b: PETSc.Vec) -> None:
        current = self.u.x.array
        current[: x.getLocalSize()] = x.array_r
        try:
            self.restore(current)
        except ConvergenceError as error:
            self._failure = str(error)
            b.set(np.inf)  # SNES stops, or its line search backs off
            return
        self._failure = None
        vector = fem.assemble_vector(self.residual)
        gap = np.zeros_like(current)
        for bc in self.bcs:
            bc.set(gap, current, -1.0)
        if self.comm.allreduce(bool((np.abs(gap) > 1e-15 * np.abs(current)).any()), op=MPI.LOR):
            fem.apply_lifting(vector.array, [self.jacobian], [self.bcs], [current], -1.0)
        vector.scatter_reverse(la.InsertMode.add)
        for bc in self.bcs:
            bc.set(vector.array, current, -self._diagonal)
        b.array_w[:] = vector.array[: b.getLocalSize()]

    def _assemble_jacobian(
        self, snes: PETSc.SNES, x: PETSc.Vec, A: PETSc.Mat, _: PETSc.Mat
    ) -> None:
        self._load(x)
        A.zeroEntries()
        petsc.assemble_matrix(A, self.jacobian, self.bcs, diag=self._diagonal)  # type: ignore[misc, arg-type]
        A.assemble()


def _rigid_modes(V: fem.FunctionSpace) -> PETSc.NullSpace:
    dimension, owned = V.mesh.geometry.dim, V.dofmap.index_map.size_local
    x = V.tabulate_dof_coordinates()[:owned]
    shifts = [np.broadcast_to(axis, x.shape) for axis in np.eye(3)[:dimension]]
    turns = [np.cross(axis, x) for axis in np.eye(3)[0 if dimension == 3 else 2 :]]
    vectors: list[PETSc.Vec] = []
    for mode in shifts + turns:
        vector = petsc.create_vector(V)
        vector.array_w[:] = mode[:, :dimension].ravel()
        for other in vectors:
            vector.axpy(-vector.dot(other), other)
        vector.normalize()
        vectors.append(vector)
    return PETSc.NullSpace().create(vectors=vectors, comm=V.mesh.comm)
