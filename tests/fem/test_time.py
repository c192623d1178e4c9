"""Laws with a history in dolfinx, and going back to rest."""

import signal

import numpy as np
import pytest
import ufl
from helpers import trained
from numpy.testing import assert_allclose, assert_array_equal
from problems import block, hold, total, with_law
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from dolfinx import fem
from dolfinx.fem.petsc import NonlinearProblem

import tbgp_material as tbgp
from tbgp_material._evaluator.evaluator import Formula
from tbgp_material._evaluator.history import PEAK
from tbgp_material._laws.law import evaluator_of
from tbgp_material.fem import ConvergenceError, Material, Problem

pytestmark = pytest.mark.filterwarnings("ignore::tbgp_material.DataWarning")
LEGS = [(0.6, 3.0), (0.6, 20.0), (0.2, 4.0), (0.8, 6.0)]


def cycle(body, problem, steps=2, scale=1.0):
    """The time, the stretch, the force and the iterations of each step."""
    rows, start = [], 0.0
    for to, duration in LEGS:
        for step in problem.ramp(body.pull, scale * to, steps, duration=duration):
            force = problem.reaction(body.bcs[-1])[0]
            rows.append((start + duration * step.fraction, 1 + step.load, force, step.iterations))
            assert not step.cutbacks
        start += duration
    return np.transpose(rows)


def committed(material):
    return material._quadrature.history.committed.copy()


SHEET = {"kinematics": "plane_stress"}


@pytest.mark.parametrize("name", ["history", "mullins"])
@pytest.mark.parametrize(
    ("cell", "mixed", "keywords", "mode"),
    [
        ("hexahedron", False, {}, "uniaxial"),
        ("tetrahedron", True, {"incompressible": True}, "uniaxial"),
        ("triangle", False, {}, "pure_shear"),
        ("triangle", True, {}, "pure_shear"),
        ("triangle", False, SHEET, "uniaxial"),
        ("quadrilateral", False, SHEET | {"incompressible": True}, "uniaxial"),
        ("triangle", True, {"kinematics": "axisymmetric", "incompressible": True}, "equibiaxial"),
    ],
)
def test_a_homogeneous_solve_gives_simulate(name, cell, mixed, keywords, mode):
    law, body = trained(name), block(cell, 1 + mixed, mixed, n=1, clamped=False)
    time, stretch, force, _ = cycle(body, with_law(body, law, **keywords)[1])
    run = law.simulate(
        mode, stretch, time=time, incompressible=keywords.get("incompressible", False)
    )
    assert_allclose(force / (2 * np.pi if mode == "equibiaxial" else 1), run.stress, rtol=1e-6)


@pytest.mark.parametrize(
    ("cell", "mixed", "keywords"),
    [
        ("tetrahedron", True, {}),
        ("triangle", True, {"incompressible": True}),
        ("triangle", False, SHEET),
        ("triangle", True, {"kinematics": "axisymmetric"}),
    ],
)
def test_newton_is_quadratic_and_the_same_on_every_route(cell, mixed, keywords):
    found = []
    for route in ("kernel", "ffcx", "iterative"):
        body, norms = block(cell, 2, mixed), []
        material = Material(trained("history"), body.u, pressure=body.p, **keywords)
        residual = material.residual(*body.tests)
        options = (
            {"solver": "iterative"}
            if route == "iterative"
            else {"petsc_options": {"ksp_type": "preonly"}}
        )
        problem = Problem(
            -1 * -residual if route == "ffcx" else residual, body.w, body.bcs, [material], **options
        )
        assert len(problem._equations._internal) == (route != "ffcx")
        found.append(cycle(body, problem, scale=0.4)[2])
        problem.solver.setMonitor(lambda snes, k, norm, norms=norms: norms.append(norm))
        body.pull.value = 0.15
        problem.solve(dt=1.0)
        if route != "iterative":
            assert problem.solver.getKSP().getPC().getType() == "cholesky"
            errors = [norm / norms[0] for norm in norms if norm > 1e-12 * norms[0]]
            assert len(norms) <= 7 and errors[-1] < 100 * errors[-2] ** 2
    assert_allclose(found[1:], [found[0]] * 2, rtol=1e-7)


def test_attach_and_commit_follow_the_same_path():
    body = block("triangle", 2, mixed=True)
    material, problem = with_law(body, trained("history"))
    time, stretch, *_ = cycle(body, problem, scale=0.4)
    expected, history = body.w.x.array.copy(), committed(material)
    problem.reset()
    direct = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
    options = direct | {"snes_rtol": 1e-11, "snes_atol": 1e-12, "snes_linesearch_type": "none"}
    foreign = NonlinearProblem(
        material.residual(*body.tests),
        body.w,
        bcs=body.bcs,
        petsc_options_prefix="timed_",
        petsc_options=options,
    )
    material.attach(foreign.solver)
    for dt, body.pull.value in zip(np.diff(time, prepend=0), stretch - 1, strict=True):
        material.update(dt=dt)
        foreign.solve()
        assert foreign.solver.getConvergedReason() > 0 and foreign.solver.getIterationNumber() <= 6
        material.commit()
    assert_allclose(body.w.x.array, expected, atol=1e-8)
    assert_allclose(committed(material), history, atol=1e-7)


def sheared(time):
    """Simple shear there and part of the way back, while the body turns."""
    F = np.eye(3)
    F[0, 1] = 1.2 * np.sin(time / 4)
    return Rotation.from_rotvec(time * np.array([0.1, 0.2, 0.3])).as_matrix() @ F


def integrated(law, end):
    """The Cauchy stress of the equations in docs/theory.md, by SciPy and a numerical derivative."""
    law = evaluator_of(law)
    *others, maxwell, bulk = law.terms
    times = np.array(law.internal.times)[:, None, None]

    def rate(time, A):
        return ((sheared(time).T @ sheared(time) - A.reshape(-1, 3, 3)) / times).ravel()

    start = np.tile(np.eye(3).ravel(), len(times))
    A = solve_ivp(rate, (0, end), start, "LSODA", rtol=1e-10, atol=1e-12).y[:, -1].reshape(-1, 3, 3)
    viscous = np.linalg.inv(A) * np.cbrt(np.linalg.det(A))[:, None, None]

    def energy(F):
        C = F.T @ F / np.linalg.det(F) ** (2 / 3)
        moduli = maxwell.weights @ maxwell.stiffening(np.trace(C)[None] - 3)[0, :, 0]
        return moduli @ ((viscous * C).sum(axis=(1, 2)) - 3) / 2

    F, steps = sheared(end), 1e-6 * np.eye(9).reshape(9, 3, 3)
    P = np.reshape([(energy(F + dF) - energy(F - dF)) / 2e-6 for dF in steps], (3, 3))
    history = law.internal.at_rest(1)
    history[PEAK] = 1.2**2
    return (P + Formula((*others, bulk)).piola(F[None], None, history)[0][0]) @ F.T


def test_shear_with_rotation_converges_to_an_independent_integration_at_first_order():
    law, end, errors = trained("history"), 10 * np.pi / 3, []
    expected = integrated(law, end)
    for steps in (20, 40, 80):
        body = block(n=1)
        material, work, before = Material(law, body.u), 0.0, np.zeros((3, 3))
        for k in range(1, steps + 1):
            F, old = sheared(end * k / steps), sheared(end * (k - 1) / steps)
            body.w.interpolate(lambda x, F=F: (F - np.eye(3)) @ x)
            material.update(dt=end / steps)
            material.commit()
            fields = {name: field.x.array for name, field in material.fields().items()}
            S = np.linalg.inv(F) @ fields["cauchy_stress"].reshape(3, 3) @ np.linalg.inv(F).T
            work, before = work + ((S + before) * (F.T @ F - old.T @ old)).sum() / 4, S
        errors.append(np.abs(fields["cauchy_stress"].reshape(3, 3) - expected).max())
    assert errors[2] < 2e-3 * np.abs(expected).max()
    assert min(errors[0] / errors[1], errors[1] / errors[2]) > 1.8
    assert fields["energy"] + fields["dissipated_energy"] == pytest.approx(work, rel=5e-3)
    assert fields["dissipated_energy"] > work / 2


def test_a_law_with_rates_needs_time():
    body = block("triangle")
    material, problem = with_law(body, trained("history"))
    for call in (problem.solve, lambda: problem.ramp(body.pull, 0.1)):
        with pytest.raises(tbgp.DataError, match="duration"):
            call()
    with pytest.raises(tbgp.DataError, match="dt must"):
        problem.solve(dt=-1.0)
    list(problem.ramp(body.pull, 0.1, 1, duration=1.0))
    material.update()
    body.w.x.array[:] *= 1.1
    for call in (material.update, material.commit):
        with pytest.raises(tbgp.DataError, match="dt="):
            call()


def test_a_failure_or_an_interrupt_leaves_the_history():
    body = block("triangle", 2, mixed=True)
    material, problem = with_law(body, trained("history"))
    list(problem.ramp(body.pull, 0.2, 2, duration=1.0))
    before, force = committed(material), problem.reaction(body.bcs[-1])
    body.pull.value = -2.0
    with pytest.raises(ConvergenceError):
        problem.solve(dt=5.0)
    body.pull.value = 0.2
    problem.solver.setMonitor(lambda *_: signal.raise_signal(signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        list(problem.ramp(body.pull, 0.4, duration=5.0))
    signal.signal(signal.SIGINT, handler)
    assert_array_equal(committed(material), before)
    assert_array_equal(problem.reaction(body.bcs[-1]), force)


def test_a_cutback_halves_the_time():
    law, body = trained("history"), block("triangle", 2, mixed=True, clamped=False)
    _, problem = with_law(body, law, incompressible=True)

    def pull(value):  # it inverts the body, unless the step is small
        body.pull.value = (
            value if abs(value - max(body.w.sub(0).sub(0).collapse().x.array)) < 0.21 else -5
        )

    (step,) = problem.ramp(pull, 0.8, 1, duration=4.0)
    run = law.simulate("pure_shear", [1.2, 1.4, 1.6, 1.8], time=[1, 2, 3, 4])
    assert step.cutbacks >= 2
    assert problem.reaction(body.bcs[-1])[0] == pytest.approx(run.stress[-1], rel=1e-7)


def test_a_load_creeps_in_a_hold_and_too_long_a_hold_is_flagged():
    body = block("triangle", clamped=False)
    material = Material(trained("history"), body.u, **SHEET, incompressible=True)
    residual = material.residual(*body.tests) - body.pull * body.tests[0][0].dx(0) * material.dx
    problem, reached = Problem(residual, body.w, body.bcs[:2], [material]), []
    for duration in (2.0, 100.0):
        list(problem.ramp(body.pull, 0.5, 4, duration=duration))
        reached.append(body.w.x.array.max())
        assert material.fields(nodal=True)["covers"].x.array.all()
    with pytest.warns(tbgp.DataWarning, match="outside the training data, which has times from"):
        list(problem.ramp(body.pull, 0.5, 4, duration=1e6))
    assert reached[1] > 1.4 * reached[0] and not material.fields()["covers"].x.array.any()
    slow = material.law.relaxed().nominal_stress("uniaxial", 1 + body.w.x.array.max())
    assert slow == pytest.approx(0.5, rel=1e-3)


def test_draws_run_from_rest_and_leave_the_problem_as_it_was():
    law, body = trained("history"), block("triangle", 2, mixed=True, n=1, clamped=False)
    material, problem = with_law(body, law, incompressible=True)
    time, stretch, *_ = cycle(body, problem)
    before = committed(material), body.w.x.array.copy(), float(body.pull.value)
    with pytest.raises(tbgp.DataError, match="from_rest=True"):
        problem.propagate(lambda: 0.0)
    found = problem.propagate(lambda: cycle(body, problem)[2], 3, from_rest=True)
    expected = [draw.simulate("pure_shear", stretch, time=time).stress for draw in law.draw(3)]
    assert_allclose(found.samples, expected, rtol=1e-7)
    for old, new in zip(
        before, (committed(material), body.w.x.array, body.pull.value), strict=True
    ):
        assert_array_equal(old, new)
    assert material.law is law
    with pytest.raises(tbgp.DataError, match="reset"):
        material.law = trained("mullins")
    problem.reset()
    material.law = trained("mullins")


def test_an_elastic_law_beside_a_dashpot_runs_from_rest():
    law, body = trained("tension"), block("triangle")
    material, old, (v,) = (
        Material(law, body.u, **SHEET),
        fem.Function(body.w.function_space),
        body.tests,
    )
    residual = (
        material.residual(v)
        + (5 * ufl.inner(ufl.grad(body.u - old), ufl.grad(v)) - 0.3 * v[0]) * ufl.dx
    )
    problem = Problem(residual, body.w, body.bcs[:2], [material])

    def creep():
        for _ in range(5):
            old.x.array[:] = body.w.x.array
            problem.solve()
        return body.w.x.array.max()

    found, expected = problem.propagate(creep, 3, from_rest=True), []
    for material.law in law.draw(3):
        problem.reset()
        expected.append(creep())
    assert_allclose(found.samples, expected, rtol=1e-9)
    assert (
        material._quadrature.last_history is None and "dissipated_energy" not in material.fields()
    )


def test_reset_undoes_ramps_and_keeps_what_the_user_set():
    body = block("triangle")
    side, scale = fem.Constant(body.mesh, 0.0), fem.Constant(body.mesh, 1.0)
    bcs = [*body.bcs, hold(body.w.function_space.sub(1), side, 0, 1.0)]
    material = Material(tbgp.NeoHooke(), body.u)
    problem = Problem(scale * material.residual(*body.tests), body.w, bcs, [material])
    list(problem.ramp(body.pull, 0.2, 2))
    scale.value = 2.0
    list(problem.ramp(lambda value: setattr(side, "value", value), 0.1, 2))
    problem.reset()
    assert (body.pull.value, side.value, scale.value) == (0, 0, 2)
    assert total(ufl.dot(body.u, body.u) * ufl.dx) == 0
    list(problem.ramp(body.pull, 0.2, 1))
    body.pull.value = 0.1
    problem.reset()
    assert body.pull.value == 0.1


def test_a_hold_with_a_new_load_function_is_pointed_out():
    body = block("triangle", 2, mixed=True)
    _, problem = with_law(body, trained("history"))
    list(problem.ramp(lambda x: setattr(body.pull, "value", x), 0.2, 2, duration=2.0))
    with pytest.warns(tbgp.DataWarning, match="unloaded first.*start="):
        list(problem.ramp(lambda x: setattr(body.pull, "value", x), 0.2, 2, duration=2.0))
