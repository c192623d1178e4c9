"""Materials in other people's solvers."""

import numpy as np
import pytest
import ufl
from helpers import quietly, trained
from numpy.testing import assert_allclose
from periodic import layered_cell, layered_stress
from problems import block, gradient, hold, with_law
from scenarios import SCENARIOS

from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem
from petsc4py import PETSc

import tbgp_material as tbgp
from tbgp_material.fem import Material, Problem

pytestmark = pytest.mark.filterwarnings("error::tbgp_material.DataWarning")
DIRECT = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
DIRECT |= {"snes_linesearch_type": "none", "snes_rtol": 1e-11, "snes_stol": 0}


def attached(residual, u, bcs, materials, options=None, **keywords):
    keywords |= {"petsc_options_prefix": "foreign_", "petsc_options": DIRECT | (options or {})}
    problem = NonlinearProblem(residual, u, bcs=bcs, **keywords)
    for material in materials:
        material.attach(problem.solver)
    problem.solver.setConvergenceHistory(reset=True)
    return problem


@pytest.mark.parametrize("name", ["axisymmetric", "plane_stress", "growth", "blocked"])
def test_dolfinxs_solver_converges_quadratically(name):
    scenario = SCENARIOS[name]()
    scenario.materials[0].law = trained("noisy energy")
    quietly(scenario.solve)
    solution = [function.x.array.copy() for function in scenario.unknowns]
    blocks = list(ufl.extract_blocks(scenario.residual))
    problem = attached(blocks, scenario.unknowns, scenario.bcs, scenario.materials, kind="mpi")

    def after_one_iteration(distance):
        for function, values in zip(scenario.unknowns, solution, strict=True):
            function.x.array[:] = values * (1 - distance)
        problem.solve()
        assert_allclose(scenario.state(), np.concatenate(solution), atol=1e-9)
        return problem.solver.getConvergenceHistory()[0][1]

    assert after_one_iteration(1e-3) / after_one_iteration(1e-4) == pytest.approx(100, rel=0.2)


@pytest.mark.parametrize("search", ["none", "bt", "cp"])
def test_several_materials_and_any_line_search(search):
    body = block("triangle")
    parts = zip((1.0, 5.0), ([0, 1, 2], [3, 4, 5, 6, 7]), strict=True)
    materials = [Material(tbgp.NeoHooke(mu, 10.0), body.u, cells=cells) for mu, cells in parts]
    residual, body.pull.value = sum(m.residual(*body.tests) for m in materials), 0.2
    iterations = Problem(residual, body.w, body.bcs, materials).solve()
    expected, body.w.x.array[:] = body.w.x.array.copy(), 0
    problem = attached(residual, body.w, body.bcs, materials * 2, {"snes_linesearch_type": search})
    problem.solve()
    assert_allclose(body.w.x.array, expected, atol=1e-10)
    assert problem.solver.getIterationNumber() <= iterations + 1
    if search == "none":
        assert problem.solver.getFunctionEvaluations() == problem.solver.getIterationNumber() + 1
    assert np.isfinite(fem.assemble_scalar(fem.form(materials[1].energy * materials[1].dx)))


def test_a_material_on_a_submesh_may_read_a_function_of_the_whole_mesh():
    whole, found = block("triangle").mesh, []
    part, entity_map = mesh.create_submesh(whole, 2, np.array([5, 2, 1, 7], dtype=np.int32))[:2]
    V = fem.functionspace(part, ("P", 1, (2,)))
    for domain, maps in ((part, []), (whole, [entity_map])):
        u, g = fem.Function(V), fem.Function(fem.functionspace(domain, ("P", 3)))
        g.interpolate(lambda x: 1 + 0.1 * x[0] * x[1] ** 2)
        material = Material(tbgp.NeoHooke(1.0, 2.0), u, F=gradient(u) / g)
        residual = material.residual(v := ufl.TestFunction(V)) + ufl.dot(u, v) * material.dx
        keywords = {"petsc_options_prefix": "part_", "petsc_options": DIRECT, "entity_maps": maps}
        problem = NonlinearProblem(residual, u, **keywords)
        material.attach(problem.solver, entity_maps=maps)
        found.append(problem.solve().x.array.copy())
    assert np.abs(found[0]).max() > 1e-3
    assert_allclose(*found, atol=1e-12)


def test_a_jacobian_asked_for_elsewhere_is_that_of_its_own_state():
    body = block("triangle")
    material = Material(tbgp.NeoHooke(), body.u)
    problem = attached(material.residual(*body.tests), body.w, body.bcs, [material])
    body.pull.value = 0.2
    problem.solve()
    problem.solver.computeJacobian(0 * problem.x, problem.A)
    body.pull.value = body.w.x.array[:] = 0
    material.update()
    at_rest = fem.assemble_matrix(problem.J, body.bcs).to_dense()
    assert_allclose(problem.A[:, :], at_rest, atol=1e-12)


def test_an_inverted_cell_stops_the_solver_and_does_not_spoil_it():
    body = block("triangle")
    material = Material(tbgp.NeoHooke(), body.u)
    problem = attached(material.residual(*body.tests), body.w, body.bcs, [material])
    for body.pull.value, converges in ((-2.0, False), (0.1, True)):
        body.w.x.array[:] = 0
        problem.solve()
        assert (problem.solver.getConvergedReason() > 0) == converges


def test_attach_says_what_it_needs():
    body = block("triangle")
    material, problem = with_law(body, tbgp.NeoHooke())
    with pytest.raises(tbgp.DataError, match=r"problem\.solver"):
        material.attach(problem)
    with pytest.raises(tbgp.DataError, match="setFunction"):
        material.attach(PETSc.SNES().create())


def test_a_periodic_cell_of_two_layers_gives_its_closed_form():
    pytest.importorskip("dolfinx_mpc")
    stress, residuals = layered_cell()
    assert_allclose(stress, layered_stress(), atol=1e-10)
    assert len(residuals) <= 6
    assert residuals[3] < 10 * residuals[2] ** 2 / residuals[0]


def test_problem_refuses_a_constraint_that_it_would_ignore():
    dolfinx_mpc = pytest.importorskip("dolfinx_mpc")
    constraint = dolfinx_mpc.MultiPointConstraint(block("triangle").w.function_space)
    constraint.finalize()
    V = constraint.function_space
    u, v = fem.Function(V), ufl.TestFunction(V)
    material = Material(tbgp.NeoHooke(), u)
    with pytest.raises(tbgp.DataError, match="attach"):
        Problem(material.residual(v), u, [hold(V, np.zeros(2), 0, 0)], [material])
