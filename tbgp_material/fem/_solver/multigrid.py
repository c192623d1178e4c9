"""The iterative solver's preconditioner: multigrid, with any pressure and stiff parts split off."""

from typing import Any

import numpy as np
import ufl
from numpy.typing import NDArray

from dolfinx import fem
from dolfinx.fem import petsc
from petsc4py import PETSc

from ..._errors import DataError
from .._assembly.equations import Equations
from .._assembly.jacobian import create_matrix
from .convergence import STIFFNESS_SPREAD

Places = NDArray[Any]
DIAGONAL_ESTIMATE = 0.5
"""The fraction of the Schur complement that the stiffness's diagonal accounts for. Measured on
Taylor-Hood tetrahedra, where twice or half as much changes the iterations by under a fifth."""


def give_rigid_motions(equations: Equations) -> None:
    """For a multigrid preconditioner of the whole matrix."""
    equations.A.setNearNullSpace(_rigid_motions(equations, np.arange(equations.unknowns.size)))


class Multigrid:
    """
    Attributes
    ----------
    schur
        For u-p, what preconditions the pressure.
    """

    def __init__(self, pc: PETSc.PC, equations: Equations) -> None:
        self._pc, self._equations, unknowns = pc, equations, equations.unknowns
        self.schur: SchurComplement | None = None
        self._isolated, self._looked = False, False
        if len(unknowns.fields) == 1:
            give_rigid_motions(equations)
            self._nodes = np.arange(unknowns.size).reshape(-1, equations.A.getBlockSize())
            return
        moving = {each.field for axes in unknowns.displacements for each in axes}
        if not len(moving) == len(unknowns.pressures) == len(unknowns.fields) - 1 == 1:
            raise DataError(
                "solver='iterative' is for one displacement, with at most one pressure; use "
                "'direct', or give a pc_type of your own"
            )
        (displacement,), (pressure,) = moving, unknowns.pressures
        nodes = unknowns.collapsed(displacement)[1].reshape(-1, len(displacement.components))
        self._nodes = nodes[np.argsort(nodes[:, 0])]
        Q, p = unknowns.collapsed(pressure)
        first, order = equations.A.getOwnershipRange()[0], np.argsort(p)
        pc.setFieldSplitIS(
            ("u", self._node_set(first + self._nodes, self._nodes)),
            ("p", _index_set(equations, first + p[order])),
        )
        whole = _mass_matrix(equations, Q)
        rows = _index_set(equations, whole.getOwnershipRange()[0] + order)
        mass = equations.owner.keep(whole.createSubMatrix(rows, rows))
        pc.setFieldSplitSchurPreType(PETSc.PC.FieldSplitSchurPreType.USER, mass)  # type: ignore[arg-type]
        self.schur = SchurComplement(equations, mass)

    def adapt(self) -> None:
        """To the Jacobian at the start of a solve."""
        if self.schur is not None:
            self.schur.fit()
        if not self._looked:
            self._looked = True
            self.isolate_stiff_parts(at_any_cost=False)

    def isolate_stiff_parts(self, at_any_cost: bool) -> bool:
        """Factorise the rows of far stiffer parts, and keep multigrid for the rest.

        Multigrid cannot follow the bending of a steel shim in rubber. Split so, the iterations do
        not grow with the contrast. Factors of more than half the body are a last resort. Return
        whether the preconditioner has changed.
        """
        equations, nodes, comm = self._equations, self._nodes, self._equations.comm
        ratios = np.abs(equations.diagonal() / equations.stiffness)
        stiff = (ratios[nodes] > STIFFNESS_SPREAD).any(axis=1)
        count, total = comm.allreduce(np.array([stiff.sum(), len(stiff)]))
        if self._isolated or not 0 < count < (total if at_any_cost else total / 2):
            return False
        pc = self._pc
        pc.setOperators(equations.A)
        if self.schur is not None:
            pc.setUp()
            pc = pc.getFieldSplitSubKSP()[0].getPC()
        if pc.getType() != "gamg":  # it is the user's own
            return False
        first = pc.getOperators()[1].getOwnershipRange()[0]
        rows = first + np.arange(nodes.size).reshape(nodes.shape)
        pc.setType("fieldsplit")
        pc.setFieldSplitType(PETSc.PC.CompositeType.MULTIPLICATIVE)  # type: ignore[arg-type]
        pc.setFieldSplitIS(
            ("soft", self._node_set(rows[~stiff], nodes[~stiff])),
            ("stiff", _index_set(equations, rows[stiff])),
        )
        pc.setUp()
        multigrid, factors = (ksp.getPC() for ksp in pc.getFieldSplitSubKSP())
        multigrid.setOptionsPrefix(pc.getOptionsPrefix())
        multigrid.setFromOptions()
        factors.setType("lu")
        factors.setFactorSolverType("mumps")
        self._isolated = True
        return True

    def _node_set(self, rows: Places, nodes: Places) -> PETSc.IS:
        """Some `rows` of a matrix, with the rigid motions of the `nodes` that they stand for."""
        found = _index_set(self._equations, rows)
        found.setBlockSize(nodes.shape[1])
        motions = _rigid_motions(self._equations, nodes.ravel(), nodes.shape[1])
        found.compose("nearnullspace", motions)
        return found


class SchurComplement:
    """The pressure's mass matrix, fitted to the Jacobian in size and in sign.

    So it follows any factor on the residual, and any new law.
    """

    def __init__(self, equations: Equations, matrix: PETSc.Mat) -> None:
        self._equations, self._matrix = equations, matrix
        self._rows = equations.unknowns.mask_of(list(equations.unknowns.pressures))
        self._x, self._y = (equations.owner.keep(matrix.createVecLeft()) for _ in range(2))
        self._scale = 1.0

    def fit(self) -> None:
        """On a random pressure, for which the diagonal can stand in for the whole stiffness."""
        equations, rows = self._equations, self._rows
        pressure = np.where(rows & equations.free, equations.random_vector, 0.0)
        response, diagonal = equations.times(pressure), equations.diagonal()
        yielding = equations.unknowns.moving & (diagonal != 0)
        motion = np.divide(response, diagonal, out=np.zeros_like(response), where=yielding)
        complement = response - equations.times(motion) / DIAGONAL_ESTIMATE
        wanted = equations.comm.allreduce(pressure @ complement)
        self._x.array_w[:] = pressure[rows]
        self._matrix.mult(self._x, self._y)
        present = self._x.dot(self._y) / self._scale**2
        if wanted and present and np.isfinite(wanted):
            self._matrix.scale(wanted / present)

    def follow_scales(self) -> None:
        scale = self._equations.unknowns.largest(self._equations.scales[self._rows])
        self._matrix.scale((scale / self._scale) ** 2)
        self._scale = scale


def _index_set(equations: Equations, indices: Places) -> PETSc.IS:
    found: PETSc.IS = equations.owner.keep(PETSc.IS())
    return found.createGeneral(indices.ravel().astype(PETSc.IntType), equations.comm)  # type: ignore[arg-type]


def _rigid_motions(
    equations: Equations, places: Places, size: int | None = None
) -> PETSc.NullSpace:
    vectors = []
    for motion in equations.unknowns.rigid_motions():
        vector = equations.owner.keep(PETSc.Vec())
        vectors.append(vector.createWithArray(motion[places], bsize=size, comm=equations.comm))
    space: PETSc.NullSpace = equations.owner.keep(PETSc.NullSpace())
    return space.create(vectors=vectors, comm=equations.comm)  # type: ignore[arg-type]


def _mass_matrix(equations: Equations, Q: fem.FunctionSpace) -> PETSc.Mat:
    """Minus the pressure's mass matrix, times the compliances in shear and in bulk."""
    softness = fem.Function(fem.functionspace(Q.mesh, ("DG", 0)))
    materials = [m for m in equations.materials if m.kinematics.pressure is not None]
    for number, material in enumerate(materials):
        bulk = np.inf if material.kinematics.incompressible else material.bulk
        own = material.points.cells if number and material.points.mesh is Q.mesh else slice(None)
        softness.x.array[own] = 1 / material.shear + 1 / bulk
    mass = softness * ufl.TrialFunction(Q) * ufl.TestFunction(Q)
    if materials[0].kinematics.axisymmetric:
        mass *= 2 * np.pi * ufl.SpatialCoordinate(Q.mesh)[0]
    form = fem.form(-mass * ufl.dx)
    matrix: PETSc.Mat = equations.owner.keep(create_matrix(form))
    petsc.assemble_matrix(matrix, form)  # type: ignore[misc, arg-type]
    matrix.assemble()
    return matrix
