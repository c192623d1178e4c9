"""Habits that would give a wrong answer get a warning or an error instead."""

import warnings

import numpy as np
import pytest
import ufl
from basix.ufl import element, mixed_element
from helpers import trained
from mpi4py import MPI
from numpy.testing import assert_allclose
from problems import block, gradient, hold, mooney_rivlin, surface, total, with_law
from scenarios import RUBBER, SCENARIOS

from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem

import tbgp_material as tbgp
from tbgp_material.fem import Material, Problem

pytestmark = pytest.mark.filterwarnings("error::tbgp_material.DataWarning")


@pytest.mark.parametrize("search", ["none", "bt", "cp"])
def test_dolfinxs_own_solver_does_not_converge_on_a_frozen_law(search):
    body = block("triangle")
    body.pull.value, material = 0.2, Material(RUBBER, body.u)
    with pytest.warns(tbgp.DataWarning, match=r"material\.attach.*tbgp_material\.fem\.Problem"):
        problem = NonlinearProblem(
            material.residual(*body.tests),
            body.w,
            bcs=body.bcs,
            petsc_options_prefix="frozen_",
            petsc_options={"pc_type": "lu", "snes_linesearch_type": search},
        )
    problem.solve()
    assert problem.solver.getConvergedReason() < 0


def test_a_stale_stress_is_not_a_number():
    body = block("triangle")
    material = Material(RUBBER, body.u)
    forms = [material.cauchy_stress[0, 0] * material.dx, material.energy * material.dx]
    assert max(map(total, forms)) < 1e-14
    body.w.interpolate(lambda x: 0.01 * x[:2])
    assert np.isnan([total(form) for form in forms]).all()
    material.update()
    assert min(map(total, forms)) > 0


def test_stress_away_from_the_points_is_refused():
    body = block("triangle")
    stress = Material(RUBBER, body.u).cauchy_stress[0, 0]
    with pytest.raises(tbgp.DataError, match="nodal=True"):
        fem.form(stress * ufl.ds)
    with pytest.raises(tbgp.DataError, match="nodal=True"):
        fem.Expression(stress, np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]))


def test_a_midpoint_rule_is_refused_by_replacement_and_right_as_advised():
    body = block("triangle")
    (v,), old = body.tests, fem.Function(body.w.function_space)
    body.pull.value, middle, material = 0.2, (body.u + old) / 2, Material(RUBBER, body.u)
    replaced = ufl.replace(material.residual(v), {body.w: middle})
    with pytest.raises(tbgp.DataError, match=r"ufl\.replace"):
        Problem(replaced, body.w, body.bcs, [material]).solve()
    material = Material(RUBBER, middle)
    Problem(material.residual(v), body.w, body.bcs, [material]).solve()
    found, body.w.x.array[:] = body.w.x.array.copy(), 0
    twin = ufl.derivative(mooney_rivlin(RUBBER, gradient(middle)) * material.dx, body.w)
    Problem(twin, body.w, body.bcs).solve()
    assert_allclose(found, body.w.x.array, atol=1e-9)


@pytest.mark.parametrize(
    ("cell", "degree", "pressure", "locks"),
    [
        ("tetrahedron", 1, None, True),
        ("hexahedron", 1, None, True),
        ("tetrahedron", 2, None, True),
        ("tetrahedron", 1, ("DG", 0), True),
        ("hexahedron", 1, ("DG", 0), False),
        ("tetrahedron", 2, ("P", 1), False),
    ],
)
def test_locking_is_named_with_its_remedy(cell, degree, pressure, locks):
    body = block(cell, degree, n=1)
    p = pressure and fem.Function(fem.functionspace(body.mesh, pressure))
    with warnings.catch_warnings(record=True, action="always") as heard:
        Material(RUBBER, body.u, pressure=p)
        assert not heard
        Material(trained("convex"), body.u, pressure=p)
    assert ["Taylor-Hood" in str(each.message) for each in heard] == [True] * locks


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("follower", [False, True])
def test_a_straight_column_beyond_eulers_load_is_called_unstable(mixed, follower):
    """A follower load on its side makes the Jacobian unsymmetric, so that LU has to tell."""
    column = mesh.create_rectangle(MPI.COMM_WORLD, [[0, 0], [20, 1]], [20, 1], mesh.CellType(-4))
    parts = [element("P", "quadrilateral", 2, shape=(2,)), element("P", "quadrilateral", 1)]
    W = fem.functionspace(column, mixed_element(parts) if mixed else parts[0])
    w, V, load = fem.Function(W), W.sub(0) if mixed else W, fem.Constant(column, 0.0)
    (u, p), tests = (
        (ufl.split(w), ufl.TestFunctions(W)) if mixed else ((w, None), [ufl.TestFunction(W)])
    )
    law = tbgp.NeoHooke(1.0, 10.0)
    material, v = Material(law, u, 4, pressure=p), tests[0]
    residual = material.residual(*tests) + load * v[0] * surface(column, 0, 20)
    if follower:
        residual += 1e-7 * ufl.cofac(gradient(u))[0, 1] * v[0] * ufl.ds
    problem = Problem(residual, w, [hold(V.sub(k), 0.0, 0, 0) for k in (0, 1)], [material])
    modulus = 4 * (3 * 10 + 1) / (3 * 10 + 4)  # in plane strain
    euler = np.pi**2 * modulus / 12 / 40**2
    list(problem.ramp(load, 0.9 * euler, 1))
    with pytest.warns(tbgp.DataWarning, match="at 100% of the ramp is unstable"):
        list(problem.ramp(load, 1.2 * euler, 1))


def test_single_precision_is_refused():
    square = mesh.create_unit_square(MPI.COMM_WORLD, 1, 1, dtype=np.float32)
    single = fem.Function(fem.functionspace(square, ("P", 1, (2,))), dtype=np.float32)
    complex_ = fem.Function(block("triangle").w.function_space, dtype=np.complex128)
    for u in (single, complex_):
        with pytest.raises(tbgp.DataError, match=f"{u.dtype}, but laws need real"):
            Material(RUBBER, u)


def test_a_pressure_on_another_mesh_needs_its_map():
    scenario = SCENARIOS["pressure_on_a_submesh"]()
    with pytest.raises(tbgp.DataError, match="entity_maps="):
        Problem(scenario.residual, scenario.unknowns, scenario.bcs, scenario.materials)


def test_a_flat_mesh_with_three_coordinates_is_named():
    corners, shape = np.eye(3, k=-1), element("P", "triangle", 1, shape=(3,))
    flat = mesh.create_mesh(MPI.COMM_SELF, np.array([[0, 1, 2]]), shape, corners)
    for size in (2, 3):
        with pytest.raises(tbgp.DataError, match="gdim=2"):
            Material(RUBBER, fem.Function(fem.functionspace(flat, ("P", 1, (size,)))))


def mirrored(body):
    body.mesh.geometry.x[:, 0] -= 0.5
    return body.u


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: Material(RUBBER, b.w.split()[0]), r"ufl\.split"),
        (lambda b: Material(RUBBER, gradient(b.u)), "F="),
        (lambda b: Material(RUBBER, b.u, F=ufl.grad(b.u)), r"shape \(3, 3\)"),
        (lambda b: Material(RUBBER, b.u, F=ufl.Identity(3)), "holds no Function"),
        (lambda b: Material(RUBBER, b.u / 2, F=gradient(b.u)).residual(b.tests[0]), "in F"),
        (lambda b: Material(RUBBER, b.u, kinematics="shell"), "plane_stress"),
        (lambda b: Material(RUBBER, b.u, pressure=b.p, kinematics="plane_stress"), "pressure="),
        (lambda b: Material(RUBBER, mirrored(b), kinematics="axisymmetric"), "radius"),
        (lambda b: Material(trained("tbgp"), b.u).energy, "has no energy"),
        (lambda b: Material(RUBBER, b.u).fields(degree=1), "nodal=True"),
        (lambda b: with_law(b, RUBBER)[1].reaction([]), "no displacement"),
        (lambda b: with_law(b, RUBBER)[1].moment(b.bcs, about=0), "coordinates of a point"),
        (lambda b: with_law(b, RUBBER, kinematics="axisymmetric")[1].moment(b.bcs), "3-D mesh"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(tbgp.DataError, match=message):
        call(block("triangle", 2, mixed=True))
