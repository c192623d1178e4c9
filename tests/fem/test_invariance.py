"""The answer does not depend on how a problem is written. test_parallel.py adds the partition."""

from dataclasses import replace

import numpy as np
import pytest
import ufl
from mpi4py import MPI
from numpy.testing import assert_allclose
from problems import block, hold, stretch, surface, with_law
from scenarios import Setting, cells_of
from variants import CASES, MATRIX_TYPES, Variant, answer, matrix_type, random_variant

from dolfinx import fem, mesh

import tbgp_material as tbgp
from tbgp_material.fem import Material, Problem

pytestmark = pytest.mark.filterwarnings("error::tbgp_material.DataWarning")
RUBBER = tbgp.NeoHooke(1.0, 10.0)
CELL, BEARING = Setting(length=1e-5, stress=1e3), Setting(length=800.0, stress=1.0)


@pytest.mark.parametrize(("name", "solver"), CASES)
@pytest.mark.slow
def test_units_factors_zero_terms_and_matrix_types_change_nothing(name, solver):
    rng = np.random.default_rng(CASES.index((name, solver)))
    *expected, iterations = answer(name, "direct", Variant())
    for variant in (Variant(CELL), Variant(BEARING), random_variant(rng), random_variant(rng)):
        found = answer(name, solver, variant)
        assert_allclose(found[:3], expected, rtol=1e-8, err_msg=str(variant))
        assert found[3] <= iterations + (0 if solver == "direct" else 2)


@pytest.mark.parametrize(("name", "solver"), CASES)
@pytest.mark.slow
def test_a_far_stiffer_insert_is_as_good_as_rigid(name, solver):
    """What an insert still yields falls as 1 / contrast, so two moderate ones give any other."""
    rng = np.random.default_rng(CASES.index((name, solver)))
    contrast = 1e10 if solver == "direct" else 1e5
    low, high = (np.array(answer(name, "direct", Variant(contrast=c))[:3]) for c in (1e5, 1e6))
    expected = high + (high - low) * (1 - 1e6 / contrast) / 9
    variant = replace(random_variant(rng), contrast=contrast)
    assert_allclose(answer(name, solver, variant)[:3], expected, rtol=1e-7, err_msg=str(variant))


def pad_under_a_plate(contrast, solver, load, prescribed):
    """The force at the bottom and the largest displacement, of Taylor-Hood rubber under a plate."""
    cube = mesh.create_unit_cube(MPI.COMM_WORLD, 4, 4, 5)
    V, Q = fem.functionspace(cube, ("P", 2, (3,))), fem.functionspace(cube, ("P", 1))
    u, p, push = fem.Function(V), fem.Function(Q), fem.Constant(cube, np.array([load, 0, -load]))
    v, q = ufl.TestFunctions(ufl.MixedFunctionSpace(V, Q))
    below = mesh.locate_entities(cube, 3, lambda x: x[2] < 0.81)
    above = mesh.locate_entities(cube, 3, lambda x: x[2] > 0.79)
    rubber = Material(tbgp.NeoHooke(1.0, 1000.0), u, cells=below, pressure=p)
    plate = Material(tbgp.NeoHooke(contrast, 2 * contrast), u, cells=above)
    residual, bcs = rubber.residual(v, q) + plate.residual(v), [hold(V, np.zeros(3), 2, 0)]
    if prescribed:
        bcs.append(hold(V, push, 2, 1))
    else:
        residual -= ufl.dot(push, v) * surface(cube, 2, 1)
    problem = Problem(residual, [u, p], bcs, [rubber, plate], solver=solver)
    problem.solve()
    return problem.reaction(bcs[0])[0], u.x.array.max()


@pytest.mark.parametrize(("load", "prescribed"), [(0.1, True), (0.02, False), (1e-6, False)])
def test_a_load_may_act_on_the_stiff_part(load, prescribed):
    steel = pad_under_a_plate(1e5, "direct", load, prescribed)
    assert_allclose(pad_under_a_plate(1e5, "iterative", load, prescribed), steel, rtol=1e-6)
    stiffer = pad_under_a_plate(1e7, "direct", load, prescribed)
    rigid = pad_under_a_plate(1e10, "direct", load, prescribed)
    assert_allclose(rigid, stiffer, rtol=1e-6, atol=1e-10)  # the least load is under its rounding


@pytest.mark.parametrize("kind", MATRIX_TYPES)
def test_petscs_own_factorisation_with_any_matrix_type(kind):
    body, options = block("tetrahedron"), {"pc_type": "lu", "pc_factor_mat_solver_type": "petsc"}
    expected = stretch(body, with_law(body, RUBBER)[1])
    with matrix_type(kind):
        found = stretch(body, with_law(body, RUBBER, options={"petsc_options": options})[1])
    assert found[0].tolist() == expected[0].tolist()
    assert_allclose(found[1], expected[1], atol=1e-12)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
@pytest.mark.parametrize("factor", [-1.0, 1e-9, -1e9])
def test_the_pressures_equation_may_have_a_factor_of_its_own(solver, factor):
    body = block("triangle", 2, mixed=True, n=4)
    expected = stretch(body, with_law(body, RUBBER)[1])[1]
    material, (v, q) = Material(RUBBER, body.u, pressure=body.p), body.tests
    residual = material.residual(v, fem.Constant(body.mesh, factor) * q)
    problem = Problem(residual, body.w, body.bcs, [material], solver=solver)
    assert_allclose(stretch(body, problem)[1], expected, atol=1e-8)


@pytest.mark.parametrize("unit", [1.0, 1e-12, 1e12])
def test_another_field_converges_in_its_own_scale(unit):
    """Its equation, t³ + t = 10, takes more iterations than the rubber's."""
    body = block("triangle")
    t, material = fem.Function(fem.functionspace(body.mesh, ("DG", 0))), Material(RUBBER, body.u)
    v, s = ufl.TestFunctions(ufl.MixedFunctionSpace(body.w.function_space, t.function_space))
    other = fem.Constant(body.mesh, unit) * (t**3 + t - 10) * s * ufl.dx
    body.pull.value = 0.01
    Problem(material.residual(v) + other, [body.w, t], body.bcs, [material]).solve()
    assert_allclose(t.x.array, 2, rtol=1e-9)


@pytest.mark.parametrize("solved", [False, True])
def test_a_reaction_is_the_force_on_the_body_whatever_the_residuals_sign(solved):
    body, forces = block("triangle"), []
    material, (v,) = Material(RUBBER, body.u), body.tests
    internal, weight = material.residual(v), -0.01 * v[1] * ufl.dx
    for residual in (internal - weight, weight - internal):
        problem = Problem(residual, body.w, body.bcs[:2], [material])
        if solved or not forces:
            problem.solve()
        forces.append(problem.reaction(body.bcs[:2]))
    assert_allclose(forces, [[0, 0.01]] * 2, atol=1e-12)


@pytest.mark.parametrize(("mixed", "most"), [(False, 35), (True, 150)])
def test_a_body_that_is_mostly_stiff_is_factorised_only_if_multigrid_fails(mixed, most):
    body = block("tetrahedron", 2, mixed, n=4)
    layer = mesh.locate_entities(body.mesh, 3, lambda x: abs(x[0] - 0.375) < 0.13)
    steel = np.setdiff1d(cells_of(body.mesh), layer)
    materials = [
        Material(RUBBER, body.u, cells=layer, pressure=body.p),
        Material(tbgp.NeoHooke(1e5, 2e5), body.u, cells=steel),
    ]
    residual = materials[0].residual(*body.tests) + materials[1].residual(body.tests[0])
    expected = stretch(body, Problem(residual, body.w, body.bcs, materials), to=0.02)[1]
    options = {"solver": "iterative", "petsc_options": {"ksp_max_it": most}}
    problem, failures = Problem(residual, body.w, body.bcs, materials, **options), []
    problem.solver.getKSP().setMonitor(lambda ksp, k, norm: k == most and failures.append(norm))
    assert_allclose(stretch(body, problem, to=0.02)[1], expected, atol=1e-8)
    assert len(failures) == 1
