import warnings
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import ufl
from helpers import curves, lab_file, quietly, samples, trained
from numpy.testing import assert_allclose, assert_array_equal
from problems import block, in_plain_ufl, stretch, with_law

from dolfinx import fem, mesh

import tbgp_material as tbgp
from tbgp_material.fem import ConvergenceError, Material, Problem

pytestmark = pytest.mark.filterwarnings("ignore::tbgp_material.DataWarning")
RUBBER = tbgp.MooneyRivlin()
TIGHT = {"petsc_options": {"snes_rtol": 1e-9, "snes_stol": 0, "snes_atol": 0}}


@pytest.mark.parametrize(
    ("cell", "degree", "form"),
    [
        *(
            (cell, degree, "displacement")
            for cell in ("triangle", "quadrilateral", "tetrahedron", "hexahedron")
            for degree in (1, 2)
        ),
        *(
            (cell, 2, form)
            for cell in ("quadrilateral", "tetrahedron")
            for form in ("mixed", "incompressible")
        ),
    ],
)
def test_matches_plain_ufl(cell, degree, form):
    body, fixed = block(cell, degree, mixed=form != "displacement"), form == "incompressible"
    expected_iterations, expected = stretch(
        body, in_plain_ufl(body, RUBBER, 2 * degree, fixed, TIGHT)
    )
    material, problem = with_law(body, RUBBER, options=TIGHT, incompressible=fixed)
    for law in (RUBBER, trained("energy"), trained("tbgp")):
        material.law = law
        iterations, solution = stretch(body, problem)
        assert_allclose(solution, expected, atol=1e-7)
        assert (iterations <= expected_iterations + 1).all()


@pytest.mark.parametrize("mixed", [False, True])
def test_newton_is_quadratic_with_a_convex_law(mixed):
    body = block("tetrahedron", 2, mixed)
    expected_iterations, expected = stretch(body, in_plain_ufl(body, RUBBER, 4, options=TIGHT))
    law = tbgp.train(curves(RUBBER), bulk_modulus=20.0)
    iterations, solution = stretch(body, with_law(body, law, options=TIGHT)[1])
    assert (iterations <= expected_iterations + 1).all()
    assert_allclose(solution, expected, atol=0.01)


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize(
    "name", ["potential", "component", "noisy tbgp", "convex", "foam", "fibre tbgp"]
)
def test_a_block_on_rollers_follows_the_laws_own_curve(name, mixed):
    law, body = trained(name), block("tetrahedron", 1 + mixed, mixed, n=1, clamped=False)
    material, problem = with_law(body, law, fibre=(1, 0, 0) if law.has_fibre else None)
    assert stretch(body, problem, to=0.1)[0].max() <= 6
    options = {"fibre_angle": 0.0} if law.has_fibre else {}
    expected = law.nominal_stress("uniaxial", 1.1, incompressible=False, **options)
    tolerance = 0.02 if name == "component" else 1e-7  # it is not quite isotropic
    assert_allclose(problem.reaction(body.bcs[-1]), [expected, 0, 0], rtol=tolerance, atol=1e-12)
    fields = {
        name: field.x.array.reshape(6, -1).mean(axis=0) for name, field in material.fields().items()
    }
    true = expected * 1.1 / fields["J"][0]
    assert_allclose([fields["cauchy_stress"][0], fields["von_mises"][0]], true, rtol=tolerance)
    mean = fem.assemble_scalar(fem.form(material.cauchy_stress[0, 0] * material.dx))
    assert mean == pytest.approx(true, rel=tolerance)


def test_fibre_as_numbers_expression_or_function():
    body, solutions = block("triangle"), []
    function = fem.Function(body.w.function_space)
    function.interpolate(lambda x: [3 + 0 * x[0], 4 + 0 * x[0]])
    for fibre in (
        [0.6, 0.8],
        ufl.as_vector([-3, -4, 0]),
        function,
        fem.Constant(body.mesh, (3.0, 4.0, 0.0)),
    ):
        solutions.append(
            stretch(body, with_law(body, trained("fibre table"), fibre=fibre)[1], 0.1)[1]
        )
    assert_allclose(solutions, [solutions[0]] * 4, atol=1e-12)
    across = stretch(body, with_law(body, trained("fibre table"), fibre=[0, 1])[1], 0.1)[1]
    assert np.abs(across - solutions[0]).max() > 1e-3


def test_skin_solves():
    law = tbgp.train(tbgp.read_data(lab_file("porcine_skin.csv"), fibre_angle=90))
    body = block("tetrahedron", 2, mixed=True)
    _, problem = with_law(body, law, fibre=(0.6, 0.8, 0))
    assert stretch(body, problem, to=0.1, steps=4)[0].max() <= 8
    assert problem.reaction(body.bcs[-1])[0] > 0


def test_the_answer_does_not_depend_on_units():
    forces = []
    for size, stress in ((1, 1), (1e-3, 1e6), (1e-3, 1e-3)):
        body = block("triangle", size=size)
        _, problem = with_law(body, tbgp.NeoHooke(stress, 50 * stress))
        assert problem.solve() == 0
        stretch(body, problem, to=0.3 * size)
        assert problem.solve() <= 1
        forces.append(problem.reaction(body.bcs[-1])[0] / (size * stress))
    assert_allclose(forces, forces[0], rtol=1e-9)


def test_a_term_of_ones_own_on_tagged_cells_counts():
    body = block("triangle")
    materials = [Material(RUBBER, body.u, cells=cells) for cells in ([0, 1, 2], [3, 4, 5, 6, 7])]
    tags = mesh.meshtags(body.mesh, 2, np.array([1, 5], dtype=np.int32), 7)
    weight = 0.08 * body.tests[0][1] * ufl.dx(7, subdomain_data=tags)
    residual = sum(material.residual(*body.tests) for material in materials) + weight
    problem = Problem(residual, body.w, body.bcs, materials)
    problem.solve()
    assert problem.reaction(body.bcs[1])[1] == pytest.approx(0.08 * 2 / 8)


def test_materials_that_overlap_leave_gaps_or_differ_in_unit():
    body = block("quadrilateral", 2, mixed=True)

    def problem(*parts):
        materials = [Material(law, body.u, cells=cells, pressure=body.p) for law, cells in parts]
        return Problem(sum(m.residual(*body.tests) for m in materials), body.w, body.bcs, materials)

    with pytest.warns(tbgp.DataWarning, match="2 cells are in several"):
        problem((RUBBER, [0, 1, 2, 3]), (RUBBER, [0, 1]))
    body.pull.value = 0.1
    with pytest.raises(ConvergenceError, match=r"LINEAR_SOLVE.*1 cells have no Material"):
        problem((RUBBER, [0]), (RUBBER, [1, 2])).solve()
    law = trained("convex")
    soft, hard = (replace(law, data=replace(law.data, unit=unit)) for unit in ("kPa", "MPa"))
    with pytest.raises(tbgp.DataError, match="MPa and kPa"):
        problem((soft, [0, 1]), (hard, [2, 3]))


def test_a_step_that_inverts_a_cell_is_searched_along_or_cut_back():
    body = block("triangle", clamped=False)
    material = Material(trained("foam"), body.u)
    traction = fem.Constant(body.mesh, (0.0, 0.0))
    right = ufl.conditional(ufl.gt(ufl.SpatialCoordinate(body.mesh)[0], 0.999), 1, 0)
    residual = material.residual(*body.tests) - right * ufl.dot(traction, *body.tests) * ufl.ds
    problem = Problem(residual, body.w, body.bcs[:-1], [material])
    traction.value = [-3.0, 0.0]
    with pytest.raises(ConvergenceError, match="inverted"):
        problem.solve()
    assert not body.w.x.array.any()
    for options in ({}, {"snes_linesearch_type": "none"}):
        body.w.x.array[:] = traction.value = 0
        problem = Problem(residual, body.w, body.bcs[:-1], [material], petsc_options=options)
        (step,) = problem.ramp(traction, to=[-3.0, 0.0], steps=1)
        assert (step.cutbacks > 0) == bool(options)
        assert_allclose(problem.reaction(body.bcs[0]), [3, 0], atol=1e-8)


def test_a_failed_ramp_leaves_the_last_converged_state():
    body = block("triangle", clamped=False)
    _, problem = with_law(body, tbgp.NeoHooke(1, 1))
    with pytest.raises(ConvergenceError, match="the ramp stopped"):
        list(problem.ramp(body.pull, to=-1.5, steps=2, max_cutbacks=2))
    assert -1 < body.pull.value < 0
    before = body.w.x.array.copy()
    problem.solve()
    assert_allclose(body.w.x.array, before, atol=1e-9)


def test_ramp_moves_a_function():
    body = block("triangle")
    V = body.w.function_space
    edge, goal = fem.Function(V), fem.Function(V)
    goal.interpolate(lambda x: [0.2 * x[1], 0 * x[0]])
    body.bcs = [
        fem.dirichletbc(
            edge, fem.locate_dofs_geometrical(V, lambda x: np.abs(x[:2] - 0.5).max(axis=0) > 0.4)
        )
    ]
    steps = list(with_law(body, RUBBER)[1].ramp(edge, to=goal, steps=2))
    assert [step.fraction for step in steps] == [0.5, 1]
    assert_allclose(body.w.x.array, goal.x.array, atol=1e-10)


def test_leaving_the_data_warns_once_with_the_share():
    body = block("triangle")
    _, problem = with_law(body, trained("energy"))
    with warnings.catch_warnings(record=True, action="always") as heard:
        stretch(body, problem, to=0.1)
        assert not heard
        stretch(body, problem, to=1.5, steps=6)
    assert len(heard) == 1
    assert "87.5% of the quadrature points (21 of 24)" in str(heard[0].message)


def test_petsc_options_pass_through_and_multigrid_agrees():
    body = block(n=6)
    with pytest.raises(ConvergenceError, match="DIVERGED_MAX_IT"):
        problem = with_law(body, RUBBER, options={"petsc_options": {"snes_max_it": 1}})[1]
        body.pull.value = 0.1
        problem.solve()
    problem = with_law(body, RUBBER, options={"solver": "iterative"})[1]
    assert_allclose(
        stretch(body, problem)[1], stretch(body, with_law(body, RUBBER)[1])[1], atol=1e-9
    )
    assert problem.solver.getKSP().getPC().getType() == "gamg"


def test_ones_own_newton_loop():
    body = block("triangle")
    material, problem = with_law(body, trained("tbgp"))
    expected = stretch(body, problem)[1]
    residual = material.residual(*body.tests)
    forms = fem.form([residual, ufl.derivative(residual, body.w)])
    free = np.setdiff1d(
        np.arange(len(expected)), np.concatenate([bc.dof_indices()[0] for bc in body.bcs])
    )
    body.w.x.array[free] *= 0.99
    for _ in range(4):
        material.update()
        K = fem.assemble_matrix(forms[1]).to_dense()[np.ix_(free, free)]
        body.w.x.array[free] -= np.linalg.solve(K, fem.assemble_vector(forms[0]).array[free])
    assert_allclose(body.w.x.array, expected, atol=1e-10)


def test_a_new_law_needs_no_new_form():
    body = block("triangle")
    forms = [
        Material(trained(name), body.u).residual(*body.tests)
        for name in ("energy", "tbgp", "convex")
    ]
    assert len({form.signature() for form in forms}) == 1


def test_paraview_series(tmp_path):
    body = block("quadrilateral", 2, mixed=True)
    _, problem = with_law(body, trained("convex"))
    for step in problem.ramp(body.pull, 0.2, steps=2):
        problem.write(tmp_path / "new" / "a.pvd", step.fraction, std=True)
    steps = ElementTree.parse(tmp_path / "new" / "a.pvd").findall(".//DataSet")
    assert [step.get("timestep") for step in steps] == ["0.5", "1.0"]
    names = {
        array.get("Name")
        for array in ElementTree.parse(tmp_path / "new" / steps[1].get("file")).iter("PDataArray")
    }
    assert names >= {"displacement", "cauchy_stress", "von_mises", "J", "covers", "stress_std"}


def test_draws_through_a_problem_match_draws_of_the_curve():
    law, body = trained("convex"), block("tetrahedron", 2, mixed=True, n=1, clamped=False)
    material, problem = with_law(body, law, incompressible=True)
    solution = stretch(body, problem, to=1.0, steps=4)[1]
    band = problem.propagate(lambda: problem.reaction(body.bcs[-1])[0], draws=8, seed=2)
    assert_allclose(
        band.samples, [draw.nominal_stress("uniaxial", 2.0) for draw in law.draw(8, seed=2)]
    )
    assert band.low < law.nominal_stress("uniaxial", 2.0) < band.high
    assert (band.failed, material.law) == (0, law)
    assert_allclose(body.w.x.array, solution, atol=1e-10)


def test_from_tension_alone_the_interval_holds_the_true_force():
    body, forces = block("tetrahedron", 2, mixed=True, n=1), []
    for law in (tbgp.Ogden(), trained("tension")):
        _, problem = with_law(body, law, incompressible=True)
        stretch(body, problem, to=-0.3)
        forces.append(problem.reaction(body.bcs[-1])[0])
    band = problem.propagate(lambda: problem.reaction(body.bcs[-1])[0])
    assert band.low < forces[0] < band.high
    assert 0.03 < band.std / abs(forces[0]) < 0.2


def test_draws_that_fail_are_counted():
    body = block("triangle")
    _, problem = with_law(body, quietly(tbgp.train, samples(n=6, noise=0.1)))
    stretch(body, problem)
    problem.solver.setTolerances(max_it=5)
    with pytest.warns(tbgp.DataWarning, match="of 20 draws did not converge"):
        band = problem.propagate(lambda: body.w.x.array[:2])
    assert 0 < band.failed < 20
    assert band.samples.shape == (20 - band.failed, 2)


def test_states_and_suggestions():
    body = block("triangle", clamped=False)
    material, problem = with_law(body, trained("noisy energy"))
    stretch(body, problem)
    B, fibre = material.states()
    assert fibre is None
    assert_allclose(B[:, 0, 0], 1.3**2)
    assert_array_equal(B[:, 2, 2], 1)
    assert_allclose(material.suggest()[0].B, B[0], atol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: Material("law.npz", b.u), "tbgp.load"),
        (lambda b: Material(RUBBER, b.u[0]), "component"),
        (lambda b: Material(RUBBER, b.u, incompressible=True), "pressure="),
        (lambda b: Material(RUBBER, b.u, fibre=(1, 0, 0)), "isotropic"),
        (lambda b: Material(trained("fibre table"), b.u), "fibre="),
        (lambda b: Material(trained("fibre table"), b.u, fibre=(0, 0, 0)), "zero vector"),
        (lambda b: Material(RUBBER, b.u, cells=[]), "empty"),
        (lambda b: Material(RUBBER, b.u, cells=[99]), "cell indices"),
        (lambda b: Material(RUBBER, b.u).residual(*b.tests, *b.tests), "pressure="),
        (lambda b: Problem(Material(RUBBER, b.u).residual(*b.tests), b.u), "materials="),
        (lambda b: with_law(b, RUBBER)[1].ramp(0.5, to=1), "Constant"),
        (lambda b: with_law(b, RUBBER)[1].ramp(b.pull, to=[1, 2]), "shape"),
        (lambda b: with_law(b, RUBBER)[1].write("a.xdmf"), "pvd"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(tbgp.DataError, match=message):
        call(block("triangle"))
