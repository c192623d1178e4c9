"""Ramps, failures, interrupts and the user's own solver settings."""

import gc
import signal
import weakref

import numpy as np
import pytest
import ufl
from mpi4py import MPI
from numpy.testing import assert_allclose, assert_array_equal
from problems import block, hold, in_plain_ufl, stretch, surface, total, with_law

from dolfinx import fem, mesh
from petsc4py import PETSc

import tbgp_material as tbgp
from tbgp_material.fem import ConvergenceError, Material, Problem
from tbgp_material.fem._material import forms_of

pytestmark = pytest.mark.filterwarnings("error::tbgp_material.DataWarning")
RUBBER = tbgp.NeoHooke(1.0, 10.0)


def loads(ramp):
    return [float(step.load) for step in ramp]


def test_ramps_start_where_the_load_is_when_they_run():
    body = block("triangle")
    problem = with_law(body, RUBBER)[1]
    up, down = problem.ramp(body.pull, 0.4, 2), problem.ramp(body.pull, 0.0, 4)
    assert_allclose(loads(up) + loads(down), [0.2, 0.4, 0.3, 0.2, 0.1, 0], atol=1e-15)
    assert_allclose(loads(problem.ramp(body.pull, 0.3, 2, start=0.1)), [0.2, 0.3])

    def pull(value):
        body.pull.value = value

    assert_allclose(loads(problem.ramp(pull, 0.4, 1, start=0.3)), [0.4])
    assert_allclose(loads(problem.ramp(pull, 0.0, 2)), [0.2, 0])


def test_a_ramp_that_is_never_iterated_warns():
    body = block("triangle")
    problem = with_law(body, RUBBER)[1]
    with pytest.warns(tbgp.DataWarning, match="only as you iterate"):
        problem.ramp(body.pull, 0.1)


def fail():
    raise ZeroDivisionError


@pytest.mark.parametrize("where", ["monitor", "load"])
@pytest.mark.parametrize(
    ("trouble", "kind"),
    [(lambda: signal.raise_signal(signal.SIGINT), KeyboardInterrupt), (fail, ZeroDivisionError)],
)
def test_interrupts_and_the_users_errors_come_through(where, trouble, kind):
    body, armed, done = block("triangle"), [where], []
    problem = with_law(body, RUBBER)[1]

    def pass_through(place):
        if body.pull.value > 0.15 and place in armed:
            armed.clear()
            trouble()

    def pull(value):
        body.pull.value = value
        pass_through("load")

    problem.solver.setMonitor(lambda *_: pass_through("monitor"))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(kind):
            for _ in problem.ramp(pull, 0.3, 3):
                done.append(body.w.x.array.copy())
    finally:
        signal.signal(signal.SIGINT, before)
    assert len(done) == 1
    assert_array_equal(body.w.x.array, done[0])
    assert body.pull.value == pytest.approx(0.1)
    assert_allclose(loads(problem.ramp(pull, 0.3, 2)), [0.2, 0.3])


@pytest.mark.parametrize(
    "options", [{"pc_type": "lou"}, {"snes_rtol": "tight"}, {"pc_factor_mat_solver_type": "mump"}]
)
def test_a_mistyped_value_is_no_convergence_failure(options):
    body = block("triangle")
    with pytest.raises(tbgp.DataError, match="check petsc_options"):
        stretch(body, with_law(body, RUBBER, options={"petsc_options": options})[1])


def test_a_mistyped_name_warns():
    body, options = block("triangle"), {"snes_rtoll": 1e-8, "snes_linesearch_type": "bt"}
    with pytest.warns(tbgp.DataWarning, match="options snes_rtoll; check"):
        stretch(body, with_law(body, RUBBER, options={"petsc_options": options})[1])


def rectangle(length, cells, degree):
    domain = mesh.create_rectangle(MPI.COMM_WORLD, [[0, 0], [length, 1]], cells)
    V = fem.functionspace(domain, ("P", degree, (2,)))
    return domain, fem.Function(V), ufl.TestFunction(V), fem.Constant(domain, 0.0)


def test_a_first_step_that_raises_the_residual_is_no_divergence():
    beam, u, v, load = rectangle(10, [20, 2], 2)
    with pytest.warns(tbgp.DataWarning, match="lock"):
        material = Material(tbgp.NeoHooke(1.0, 1000.0), u)
    residual = material.residual(v) - load * v[1] * surface(beam, 0, 10)
    problem = Problem(residual, u, [hold(u.function_space, np.zeros(2), 0, 0)], [material])
    problem.solver.setConvergenceHistory()
    (step,) = problem.ramp(load, 5e-4, 1)
    residuals = problem.solver.getConvergenceHistory()[0]
    assert residuals.max() > 1e4 * residuals[0]
    assert (step.cutbacks, step.iterations <= 8) == (0, True)


@pytest.mark.slow
def test_a_stiff_penalty_presses_and_lifts_off():
    pad, u, v, depth = rectangle(2, [16, 8], 1)
    x, top = ufl.SpatialCoordinate(pad) + u, surface(pad, 1, 1)
    gap = ufl.sqrt((x[0] - 1) ** 2 + (x[1] - 1.5 + depth) ** 2) - 0.5
    material = Material(RUBBER, u)
    residual = material.residual(v) + ufl.derivative(5e3 * ufl.min_value(gap, 0) ** 2 * top, u, v)
    problem = Problem(residual, u, [hold(u.function_space, np.zeros(2), 1, 0)], [material])
    assert sum(step.cutbacks for step in problem.ramp(depth, 0.25, 10)) <= 2
    assert u.x.array[1::2].min() == pytest.approx(-0.25, abs=0.005)
    list(problem.ramp(depth, -0.05, 3))
    assert_allclose(u.x.array, 0, atol=1e-12)


def test_bounds_on_the_unknowns():
    body, found = block("triangle", n=6), []
    body.bcs, options = body.bcs[:2], {"petsc_options": {"snes_type": "vinewtonrsls"}}
    low, high = (fem.Function(body.w.function_space) for _ in range(2))
    low.x.array[:] = -1e9
    high.interpolate(lambda x: [np.where(x[0] > 0.99, x[1] ** 2 - 0.05, 1e9), 1e9 + x[0]])
    law = tbgp.MooneyRivlin(0.5, 0.0, 5.0)
    for problem in (
        in_plain_ufl(body, law, 2, options=options),
        with_law(body, law, 2, options)[1],
    ):
        body.w.x.array[:] = 0
        problem.solver.setVariableBounds(low.x.petsc_vec, high.x.petsc_vec)
        problem.solve()
        found.append(body.w.x.array.copy())
    assert (found[1] - high.x.array).max() == pytest.approx(0, abs=1e-12)
    assert_allclose(*found, atol=1e-9)


def advice(problem, load, to):
    with pytest.raises(ConvergenceError) as failure:
        list(problem.ramp(load, to, 4))
    return [cause for cause in ("rigidly", "limit load", "unit") if cause in str(failure.value)]


@pytest.mark.filterwarnings("ignore:the equilibrium")
@pytest.mark.slow
def test_advice_names_only_a_likely_cause():
    body = block("triangle", clamped=False)
    material, (v,) = Material(RUBBER, body.u), body.tests
    pulled = material.residual(v) - body.pull * v[0] * surface(body.mesh, 0, 1)
    assert advice(Problem(pulled, body.w, [], [material]), body.pull, 0.1) == ["rigidly"]
    assert advice(Problem(pulled, body.w, body.bcs[:2], [material]), body.pull, -1e9) == ["unit"]

    # This load grows as the square of the displacement, so that it outruns the stress.
    runaway = body.pull * (1 + (4 * body.u[0]) ** 2) * v[0] * surface(body.mesh, 0, 1)
    problem = Problem(material.residual(v) - runaway, body.w, body.bcs[:2], [material])
    assert advice(problem, body.pull, 1.0) == ["limit load"]

    body.w.x.array[:] = body.pull.value = 0
    broken = pulled + 1e-9 * ufl.sqrt(0.06 - body.pull) * v[0] * ufl.dx
    assert advice(Problem(broken, body.w, body.bcs[:2], [material]), body.pull, 0.1) == []


def test_a_fieldsplit_outlives_a_failed_linear_solve():
    body = block("triangle", 2, mixed=True)
    options = {"ksp_type": "fgmres", "ksp_rtol": 1e-10, "pc_type": "fieldsplit"}
    options |= {"pc_fieldsplit_type": "schur", "pc_fieldsplit_schur_precondition": "selfp"}
    problem = with_law(body, RUBBER, options={"petsc_options": options})[1]
    ksp, W = problem.solver.getKSP(), body.w.function_space
    for k, name in enumerate("up"):
        ksp.getPC().setFieldSplitIS(
            (name, PETSc.IS().createGeneral(np.unique(W.sub(k).dofmap.list)))
        )
    ksp.setTolerances(max_it=0)
    body.pull.value = 0.1
    with pytest.raises(ConvergenceError, match="LINEAR_SOLVE"):
        problem.solve()
    ksp.setTolerances(max_it=100)
    found = stretch(body, problem)[1]
    assert len(ksp.getPC().getFieldSplitSubKSP()) == 2
    assert_allclose(found, stretch(body, with_law(body, RUBBER)[1])[1], atol=1e-8)


def test_a_problem_is_freed_at_once_but_not_its_solver():
    body = block("triangle")
    gc.disable()
    try:
        material, problem = with_law(body, RUBBER)
        stretch(body, problem)
        matrix, alive = problem.solver.getJacobian()[0], weakref.ref(problem)
        assert total(material.energy * material.dx) > 0
        del problem
        assert (alive(), matrix.getRefCount()) == (None, 1)
        material = Material(RUBBER, body.u)
        Problem(material.residual(*body.tests), body.w, body.bcs, [material]).solve()
        alive = weakref.ref(forms_of(material).quadrature)
        del material
        assert alive() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_edits_to_the_list_of_conditions_count(solver):
    body = block("triangle", 2, mixed=True, n=4)
    problem, V = with_law(body, RUBBER, options={"solver": solver})[1], body.w.function_space.sub(0)
    along = np.unique(V.sub(0).dofmap.list)
    for pull in (0.2, 0.4):
        body.bcs[-1] = hold(V.sub(0), pull, 0, 1)
        problem.solve()
        assert body.w.x.array[along].max() == pytest.approx(pull, abs=1e-15)
    body.bcs.pop()
    problem.solve()
    assert_allclose(body.w.x.array, 0, atol=1e-8)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
@pytest.mark.parametrize("to", [0.0, 0.3])
def test_no_retry_repeats_itself(solver, to):
    """Each increment gets a second try: with a line search, or else with a new hierarchy."""
    body, starts = block("triangle", 2, n=8), []
    material, (v,) = Material(RUBBER, body.u), body.tests
    weight = fem.Constant(body.mesh, 0.0)
    residual = material.residual(v) + weight * v[1] * ufl.dx
    problem = Problem(residual, body.w, body.bcs, [material], solver=solver)
    stretch(body, problem, to=0.1)

    def watch(snes, iteration, norm):
        if not iteration:
            starts.append(norm)
        assert len(starts) < 100

    problem.solver.setMonitor(watch)
    problem.solver.getKSP().setTolerances(max_it=2)
    problem.solver.setTolerances(max_it=1)
    weight.value = 0.1
    with pytest.raises(ConvergenceError):
        list(problem.ramp(body.pull, 0.1 + to, 1))
    assert len(starts) <= 2 * (9 if to else 1)


def test_a_kept_hierarchy_that_fails_is_made_anew_once():
    """A hierarchy serves only its own matrix here, and each solve has several."""
    body, starts = block("triangle", 2, n=8), []
    problem = with_law(body, RUBBER, options={"solver": "iterative"})[1]
    ksp = problem.solver.getKSP()

    def fresh_only(ksp, iteration, norm):
        return ksp.ConvergedReason.DIVERGED_MAX_IT if problem._newton._reuse.stale else 0

    ksp.addConvergenceTest(fresh_only, prepend=True)
    problem.solver.setMonitor(lambda snes, iteration, norm: iteration or starts.append(norm))
    body.pull.value = 0.2
    problem.solve()
    assert len(starts) == len(set(starts)) == 2
    found = body.w.x.array.copy()
    assert_allclose(found, stretch(body, with_law(body, RUBBER)[1], to=0.2)[1], atol=1e-9)


def test_a_ramp_of_what_nothing_reads_is_refused():
    body = block("triangle")
    problem = with_law(body, RUBBER)[1]
    for load in (fem.Constant(body.mesh, 0.0), fem.Function(body.w.function_space)):
        with pytest.raises(tbgp.DataError, match="give ramp a function"):
            list(problem.ramp(load, np.ones(load.ufl_shape)))


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_after_a_solve_the_matrix_is_the_true_jacobian(solver):
    """As an adjoint solve needs, although Newton's method scales the pressure."""
    body = block("triangle", 2, mixed=True, n=4, size=1e-3)
    material, problem = with_law(body, tbgp.NeoHooke(1e6, 1e7), options={"solver": solver})
    stretch(body, problem, to=1e-4)
    A, ksp = problem.solver.getJacobian()[0], problem.solver.getKSP()
    jacobian = fem.form(ufl.derivative(material.residual(*body.tests), body.w))
    expected = fem.assemble_matrix(jacobian, body.bcs, diag=0.0).to_dense()
    free = expected.any(axis=1)
    x, b = A.createVecs()
    x.array[:] = free * body.w.x.array
    A.mult(x, b)
    assert np.abs(b.array - expected @ x.array).max() < 1e-4 * np.abs(expected @ x.array).max()
    ksp.solve(b, x)
    assert (A * x - b).norm() < 1e-4 * b.norm()


def test_the_snes_may_be_called_by_itself():
    body = block("triangle", 2, mixed=True)
    problem, body.pull.value = with_law(body, RUBBER)[1], 0.2
    x = problem.solver.getJacobian()[0].createVecRight()
    problem.solver.solve(None, x)
    assert_allclose(x.array, stretch(body, problem, to=0.2)[1], atol=1e-9)


def test_a_bound_may_be_ramped():
    body = block("triangle")
    body.bcs.pop()
    problem = with_law(body, RUBBER, options={"petsc_options": {"snes_type": "vinewtonrsls"}})[1]
    low, wall, goal = (fem.Function(body.w.function_space) for _ in range(3))
    low.x.array[:] = -9
    for function, place in ((wall, 0.0), (goal, -0.1)):
        function.interpolate(lambda x, at=place: [np.where(x[0] > 0.99, at, 9), 9 + x[0]])
    problem.solver.setVariableBounds(low.x.petsc_vec, wall.x.petsc_vec)
    list(problem.ramp(wall, goal, 2))
    assert body.w.x.array[::2].min() == pytest.approx(-0.1)
