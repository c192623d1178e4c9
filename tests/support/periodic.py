"""A periodic cell of two neo-Hookean layers, in dolfinx_mpc and in closed form."""

import numpy as np
import ufl
from mpi4py import MPI
from problems import gradient, total
from scenarios import cells_of
from scipy.optimize import fsolve

from dolfinx import fem, mesh

import tbgp_material as tbgp
from tbgp_material.fem import Material

LAYERS = tbgp.NeoHooke(1.0, 10.0), tbgp.NeoHooke(4.0, 20.0)
MEAN = np.array([[1.1, 0.3, 0], [0.05, 0.95, 0], [0, 0, 1]])


def layered_stress():
    """Each layer is homogeneous, and the two share a tangent and a traction."""

    def stresses(jump):
        change = np.outer([*jump, 0], [0, 1, 0])
        pairs = zip(LAYERS, (MEAN + change, MEAN - change), strict=True)
        return np.array([law.stress_and_tangent(F)[0] for law, F in pairs])

    jump = fsolve(lambda jump: np.diff(stresses(jump), axis=0)[0, :2, 1], [0.01, 0.01], xtol=1e-12)
    return stresses(jump).mean(axis=0)[:2, :2]


def layered_cell():
    """The mean first Piola stress, and the residual at each iteration."""
    import dolfinx_mpc

    cell = mesh.create_unit_square(MPI.COMM_WORLD, 4, 4)
    V = fem.functionspace(cell, ("P", 2, (2,)))
    corners = fem.locate_dofs_geometrical(V, lambda x: np.isclose(abs(x[:2] - 0.5), 0.5).all(0))
    bcs = [fem.dirichletbc(np.zeros(2), corners, V)]
    periodic = dolfinx_mpc.MultiPointConstraint(V)
    periodic.create_periodic_constraint_geometrical(
        V, lambda x: np.isclose(x, 1).any(axis=0), lambda x: np.where(np.isclose(x, 1), 0, x), bcs
    )
    periodic.finalize()

    w, cells = fem.Function(periodic.function_space), cells_of(cell)
    below = mesh.compute_midpoints(cell, 2, cells)[:, 1] < 0.5
    F = gradient(w) + fem.Constant(cell, MEAN - np.eye(3))
    layers = zip(LAYERS, (cells[below], cells[~below]), strict=True)
    materials = [Material(law, w, F=F, cells=own) for law, own in layers]
    residual = sum(material.residual(ufl.TestFunction(V)) for material in materials)
    options = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
    options |= {"snes_linesearch_type": "none", "snes_rtol": 1e-11}
    jacobian = ufl.derivative(residual, w, ufl.TrialFunction(V))
    problem = dolfinx_mpc.NonlinearProblem(
        residual, w, periodic, bcs=bcs, J=jacobian, petsc_options=options
    )
    for material in materials:
        material.attach(problem.solver)
    problem.solver.setConvergenceHistory()
    problem.solve()
    means = [sum(m.first_piola[i, j] * m.dx for m in materials) for i, j in np.ndindex(2, 2)]
    stress = np.reshape([total(form) for form in means], (2, 2))
    return stress, problem.solver.getConvergenceHistory()[0]
