"""Forces, fields and derivatives against closed forms."""

import warnings
from xml.etree import ElementTree

import numpy as np
import pytest
import ufl
from basix.ufl import element
from helpers import trained
from mpi4py import MPI
from numpy.testing import assert_allclose
from problems import block, gradient, hold, mooney_rivlin, stretch, surface, total, with_law
from scenarios import RUBBER, SCENARIOS

from dolfinx import fem, mesh

import tbgp_material as tbgp
from tbgp_material.fem import Material, Problem
from tbgp_material.fem._solver.propagation import prediction_interval

pytestmark = pytest.mark.filterwarnings("ignore::tbgp_material.DataWarning")


def means(material, **options):
    return {
        name: field.x.array.reshape(-1, field.function_space.value_size).mean(axis=0)
        for name, field in material.fields(**options).items()
    }


@pytest.mark.parametrize("name", ["energy", "noisy tbgp", "convex", "foam", "fibre energy"])
@pytest.mark.parametrize("incompressible", [False, True])
def test_a_sheet_follows_the_laws_own_curve(name, incompressible):
    law, body = trained(name), block("triangle", clamped=False)
    fibre, angle = ((1, 0), {"fibre_angle": 0.0}) if law.has_fibre else (None, {})
    material, problem = with_law(
        body, law, kinematics="plane_stress", incompressible=incompressible, fibre=fibre
    )
    assert stretch(body, problem, to=0.2)[0].max() <= 5
    expected = law.nominal_stress("uniaxial", 1.2, incompressible=incompressible, **angle)
    assert_allclose(problem.reaction(body.bcs[-1]), [expected, 0], rtol=1e-7, atol=1e-12)
    fields = means(material)
    true = expected * 1.2 / fields["J"][0]
    assert_allclose(fields["cauchy_stress"], [true, *[0] * 8], rtol=1e-7, atol=1e-8)
    assert total(material.cauchy_stress[0, 0] * material.dx) == pytest.approx(true)
    lateral = np.sqrt(fields["J"][0] / 1.2)
    assert_allclose(fields["principal_stretches"], [1.2, lateral, lateral], rtol=1e-6)


def test_a_cylinder_gives_totals_round_the_ring_and_stress_on_its_axis():
    body = block("triangle", 2)
    V = body.w.function_space
    body.bcs = [hold(V.sub(0), 0.0, 0, 0), hold(V.sub(1), 0.0, 1, 0)]
    body.bcs.append(hold(V.sub(1), body.pull, 1, 1))
    material, problem = with_law(body, RUBBER, kinematics="axisymmetric")
    stretch(body, problem, to=0.5)
    nominal = RUBBER.nominal_stress("uniaxial", 1.5, incompressible=False)
    assert problem.reaction(body.bcs[-1])[1] == pytest.approx(np.pi * nominal)
    energy = RUBBER.energy(material.states()[0][0])
    assert total(material.energy * material.dx) == pytest.approx(np.pi * energy)
    fields = material.fields(nodal=True)
    true = nominal * 1.5 / fields["J"].x.array
    assert_allclose(fields["cauchy_stress"].x.array[4::9], true)
    assert_allclose(fields["pressure"].x.array, -true / 3)
    assert_allclose(fields["energy"].x.array, energy)
    assert fields["covers"].x.array.all()


def test_stress_at_nodes_and_on_a_side():
    body = block("quadrilateral")
    body.w.interpolate(lambda x: [0.3 * x[0] * x[1], -0.1 * x[0] * x[1]])
    F = ufl.variable(gradient(body.u))
    exact = ufl.diff(mooney_rivlin(RUBBER, F), F) * F.T / ufl.det(F)
    stress = Material(RUBBER, body.u).fields(nodal=True)["cauchy_stress"]
    expected = fem.Function(stress.function_space)
    expected.interpolate(fem.Expression(exact, stress.function_space.element.interpolation_points))
    assert_allclose(stress.x.array, expected.x.array, atol=1e-12)
    side = surface(body.mesh, 0, 1)
    assert total(stress[0, 0] * side) == pytest.approx(total(exact[0, 0] * side), rel=1e-5)


@pytest.mark.parametrize("name", ["energy", "convex"])
def test_the_mixed_energy_is_the_work_done(name):
    body = block("triangle", 2, mixed=True)
    material, problem = with_law(body, trained(name))
    energy, step = material.energy * material.dx, 1e-3
    stretch(body, problem, to=0.2)
    force, stored = problem.reaction(body.bcs[-1])[0], []
    assert total(material.fields()["energy"] * ufl.dx) == pytest.approx(total(energy))
    for body.pull.value in (0.2 - step, 0.2 + step):
        problem.solve()
        stored.append(total(energy))
    assert np.diff(stored)[0] / (2 * step) == pytest.approx(force, rel=1e-5)


def test_shape_derivatives_and_those_in_a_parameter_are_exact():
    body = block("triangle", 2)
    body.w.interpolate(lambda x: [0.1 * x[0] * x[1], -0.1 * x[0] ** 2])
    g = fem.Function(fem.functionspace(body.mesh, ("P", 1)))
    g.interpolate(lambda x: 1 + 0.05 * x[1])
    adjoint = fem.Function(body.w.function_space)
    adjoint.interpolate(lambda x: [x[1] ** 2, x[0] * x[1]])
    direction = ufl.TestFunction(fem.functionspace(body.mesh, ("P", 1, (2,))))
    material, found = Material(RUBBER, body.u, F=gradient(body.u) / g), []
    for W in (material.energy, mooney_rivlin(RUBBER, gradient(body.u) / g)):
        work = ufl.derivative(W * material.dx, body.w, adjoint)
        forms = [
            ufl.derivative(work, ufl.SpatialCoordinate(body.mesh), direction),
            ufl.derivative(work, g),
        ]
        found.append(np.concatenate([fem.assemble_vector(f).array for f in fem.form(forms)]))
    assert_allclose(*found, atol=1e-11)


@pytest.mark.parametrize(
    ("family", "degree"), [("serendipity", 3), ("serendipity", 4), ("Lagrange", 3)]
)
def test_reactions_on_elements_whose_unknowns_are_not_values(family, degree):
    square = mesh.create_unit_square(MPI.COMM_WORLD, 2, 2, mesh.CellType.quadrilateral)
    V = fem.functionspace(square, element(family, "quadrilateral", degree, shape=(2,)))
    u, v, zero = fem.Function(V), ufl.TestFunction(V), fem.Function(V)
    material, held = Material(RUBBER, u), hold(V, zero, 0, 0)
    load = ufl.dot(ufl.as_vector([0.02, 0.001]), v) * ufl.dx
    problem = Problem(material.residual(v) - load, u, [held], [material])
    problem.solve()
    assert_allclose(problem.reaction(held), [-0.02, -0.001], rtol=1e-8)


def test_the_displacement_is_found_wherever_it_lies(tmp_path):
    forces = []
    for name in ("blocked", "mixed_energy_with_pressure_first"):
        scenario = SCENARIOS[name]()
        scenario.solve()
        forces.append(scenario.problem.reaction(scenario.bcs[-1]))
        scenario.problem.write(tmp_path / f"{name}.pvd")
        piece = ElementTree.parse(next((tmp_path / name).glob("*.vtu")))
        written = piece.find(".//DataArray[@Name='displacement']").text.split()
        assert max(map(float, written)) == pytest.approx(0.2)
    assert forces[0][1] > 0.1
    assert_allclose(*forces, atol=1e-10)


def test_a_second_problem_goes_on_with_a_series_or_warns(tmp_path):
    body, path = block("triangle"), tmp_path / "a.pvd"
    first, second, third = (with_law(body, RUBBER)[1] for _ in range(3))
    first.write(path, 0)
    first.write(path, 1)
    second.write(path, 2)
    assert len(ElementTree.parse(path).findall(".//DataSet")) == 3
    with pytest.warns(tbgp.DataWarning, match="without the 3 steps"):
        third.write(path, 0)


def test_fields_say_that_they_leave_out_a_stress_of_ones_own():
    body = block("triangle")
    material, (v,) = Material(RUBBER, body.u), body.tests
    Problem(material.residual(v) + v[0].dx(0) * material.dx, body.w, body.bcs, [material])
    with pytest.warns(tbgp.DataWarning, match="a stress term of your own"):
        material.fields()


@pytest.mark.parametrize(
    ("written", "warns"),
    [
        (lambda m, u, v, grade, c: ufl.inner(grade * m.first_piola, ufl.grad(v)) * m.dx, True),
        (lambda m, u, v, grade, c: ufl.derivative(m.energy / grade * m.dx, u, v), True),
        (lambda m, u, v, grade, c: c * m.residual(v) - v[0] * ufl.ds, True),
        (lambda m, u, v, grade, c: 2 * m.residual(v) - v[0] * ufl.ds, True),
        (lambda m, u, v, grade, c: c * (m.residual(v) - v[0] * ufl.ds), False),
        (lambda m, u, v, grade, c: -2.5 * (m.residual(v) - v[0] * ufl.ds), False),
        (lambda m, u, v, grade, c: grade * v[0] * ufl.ds - m.residual(v), False),
        (
            lambda m, u, v, grade, c: (ufl.inner(m.first_piola, ufl.grad(v)) - c * v[0]) * m.dx,
            False,
        ),
    ],
)
def test_fields_say_that_they_leave_out_a_factor_on_the_stress_alone(written, warns):
    body = block("triangle")
    grade = fem.Function(fem.functionspace(body.mesh, ("DG", 0)))
    material = Material(RUBBER, body.u, cells=range(8))
    residual = written(material, body.u, *body.tests, grade, fem.Constant(body.mesh, 5.0))
    Problem(residual, body.w, body.bcs, [material])
    with warnings.catch_warnings(record=True, action="always") as heard:
        material.fields()
    assert ["a factor on the stress" in str(each.message) for each in heard] == [True] * warns


def cylinder(radius, length):
    """Of quadratic hexahedra: a square bar whose nodes are moved out on to a circle."""
    bar = mesh.create_box(MPI.COMM_SELF, [[-1, -1, 0], [1, 1, 1]], [4, 4, 2], mesh.CellType(-8))
    shape = element("P", "hexahedron", 2, shape=(3,))
    nodes = fem.functionspace(bar, shape)
    x, y, z = nodes.tabulate_dof_coordinates().T
    x, y = radius * x * np.sqrt(1 - y**2 / 2), radius * y * np.sqrt(1 - x**2 / 2)
    return mesh.create_mesh(MPI.COMM_SELF, nodes.dofmap.list, shape, np.c_[x, y, length * z])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_twisted_cylinder_gives_rivlins_torque_and_thrust(sign):
    radius, length, angle = 2.0, 1.0, 0.25
    domain, twist = cylinder(radius, length), angle / length
    V, Q = fem.functionspace(domain, ("P", 2, (3,))), fem.functionspace(domain, ("P", 1))
    u, p, turned = fem.Function(V), fem.Function(Q), fem.Function(V)
    bcs = [hold(V, np.zeros(3), 2, 0), hold(V, turned, 2, length)]

    def turn(angle):
        c, s = np.cos(angle), np.sin(angle)
        turned.interpolate(lambda x: np.array([[c - 1, -s, 0], [s, c - 1, 0], [0, 0, 0]]) @ x)

    material = Material(RUBBER, u, pressure=p, incompressible=True)
    residual = material.residual(*ufl.TestFunctions(ufl.MixedFunctionSpace(V, Q)))
    problem = Problem(residual if sign > 0 else -residual, [u, p], bcs, [material])
    list(problem.ramp(turn, angle, 2))
    torque = np.pi * twist * radius**4 * (RUBBER.c1 + RUBBER.c2)
    thrust = np.pi * twist**2 * radius**4 * (RUBBER.c1 + 2 * RUBBER.c2) / 2
    assert_allclose(problem.moment(bcs[1]), [0, 0, torque], rtol=1e-3, atol=1e-9)
    assert_allclose(problem.moment(bcs[0]), [0, 0, -torque], rtol=1e-3, atol=1e-9)
    assert_allclose(problem.reaction(bcs[1]), [0, 0, -thrust], rtol=5e-3, atol=1e-9)
    shifted = problem.moment(bcs[1]) - np.cross([1, 2, 3], problem.reaction(bcs[1]))
    assert_allclose(problem.moment(bcs[1], about=(1, 2, 3)), shifted, atol=1e-12)


@pytest.mark.parametrize("mixed", [False, True])
def test_the_moment_at_a_root_balances_the_weight_where_it_now_hangs(mixed):
    body = block("triangle", 2, mixed)
    material = Material(RUBBER, body.u, pressure=body.p)
    residual = material.residual(*body.tests) + 0.1 * body.tests[0][1] * ufl.dx
    problem = Problem(residual, body.w, body.bcs[:2], [material])
    problem.solve()
    arm = total((ufl.SpatialCoordinate(body.mesh)[0] + body.u[0] - 2) * ufl.dx)
    assert abs(arm + 1.5) > 0.001
    assert_allclose(problem.moment(body.bcs[:2], about=(2, 7)), [0, 0, 0.1 * arm], atol=1e-10)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, size: rng.lognormal(0, 0.7, size),
        lambda rng, size: -rng.gamma(4, 1, size),
        lambda rng, size: rng.normal(100, 1, size),
        lambda rng, size: rng.normal(0, 1, size),
    ],
    ids=["log-normal", "negative", "narrow", "of either sign"],
)
def test_an_interval_from_twenty_draws_holds_one_more_and_keeps_their_sign(draw):
    *samples, new = draw(np.random.default_rng(0), (21, 4000))
    low, high = prediction_interval(np.array(samples), 0.95)
    assert 0.01 < (new < low).mean() < 0.045
    assert 0.01 < (new > high).mean() < 0.045
    assert (low[np.min(samples, axis=0) > 0] > 0).all()
    assert (high[np.max(samples, axis=0) < 0] < 0).all()


def test_draws_that_agree_give_an_interval_of_no_width():
    assert_allclose(prediction_interval(np.array([[0.0, 2.0]] * 3), 0.95), [[0, 2], [0, 2]])
