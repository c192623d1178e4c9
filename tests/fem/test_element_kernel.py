"""The element kernel against the general path, and the solver's savings."""

import numpy as np
import pytest
import ufl
from helpers import quietly, trained
from numpy.testing import assert_allclose
from problems import FORMS, block, disagreement, stretch, surface, with_law
from scenarios import SCENARIOS

from dolfinx import fem

import tbgp_material as tbgp
from tbgp_material.fem import Material, Problem
from tbgp_material.fem._material import forms_of
from tbgp_material.fem._solver import reuse

RUBBER = tbgp.NeoHooke(1.0, 10.0)


@pytest.mark.parametrize("form", FORMS)
def test_it_agrees_with_the_general_path(form):
    laws = {"rubber": trained("convex"), "fibres": trained("fibre tbgp")}
    assert disagreement(form, laws) < 1e-12


def test_nothing_is_stored_until_a_form_reads_the_stress():
    body = block("triangle")
    material, problem = with_law(body, RUBBER)
    stretch(body, problem)
    material.fields(nodal=True), problem.reaction(body.bcs)
    assert not forms_of(material).quadrature.storing
    force = fem.form(material.first_piola[0, 0] * material.dx)
    for to in (0.3, 0.1):  # it holds at once, and after later solves
        assert fem.assemble_scalar(force) == pytest.approx(problem.reaction(body.bcs[-1])[0])
        stretch(body, problem, to)


def test_the_users_terms_may_couple_neighbouring_cells():
    body = block("triangle")
    material, (v,) = Material(RUBBER, body.u), body.tests
    more = ufl.inner(ufl.jump(ufl.grad(body.u)), ufl.jump(ufl.grad(v))) * ufl.dS
    more += ufl.dot(body.u, v) * surface(body.mesh, 1, 1)
    found = [
        stretch(body, Problem(own + more, body.w, body.bcs, [material]))[1]
        for own in (material.residual(v), -1 * -material.residual(v))
    ]
    assert_allclose(*found, atol=1e-12)


def test_the_mixed_jacobian_of_a_lab_law_is_symmetric():
    body = block("tetrahedron", 2, mixed=True)
    problem = with_law(body, trained("convex"))[1]
    quietly(stretch, body, problem)
    assert problem.solver.getKSP().getPC().getType() == "cholesky"


def factorisations(monkeypatch, problem):
    """Grows by one at each. Keeping factors is made to pay, as it does on a large mesh."""
    monkeypatch.setattr(reuse, "OPERATIONS_AN_ENTRY", 0.1)
    counts = []
    problem.solver.setMonitor(lambda snes, k, _: k and counts.append(problem._newton._reuse.stale))
    return counts


def test_factors_are_kept_and_the_answer_is_the_same(monkeypatch):
    body = block("tetrahedron", 2, mixed=True)
    options = {"petsc_options": {"pc_type": "lu"}}
    theirs = with_law(body, RUBBER, options=options)[1]
    iterations, expected = stretch(body, theirs, steps=4)
    assert theirs._newton._reuse is None
    assert iterations[-1] < iterations[0]  # it was predicted
    problem = with_law(body, RUBBER)[1]
    stale = factorisations(monkeypatch, problem)
    found = stretch(body, problem, steps=4)
    assert np.mean(stale) > 0.7
    assert (found[0] <= iterations + 1).all()
    assert_allclose(found[1], expected, atol=1e-8)
    body.pull.value = 0.35
    problem._newton.solve()
    ksp, A = problem.solver.getKSP(), problem.solver.getJacobian()[0]
    x, b = A.createVecs()
    b.set(1.0)
    ksp.solve(b, x)  # as for an adjoint
    assert stale[-1] and (A * x - b).norm() < 1e-10 * b.norm()


def test_the_factors_that_tell_stability_also_serve_the_last_iterations(monkeypatch):
    body = block("tetrahedron", 2, mixed=True)
    problem = with_law(body, RUBBER)[1]
    stale = factorisations(monkeypatch, problem)
    monkeypatch.setattr(reuse.Reuse, "renew", lambda self: pytest.fail("it factorised again"))
    stretch(body, problem, to=0.1, steps=3)
    assert stale.count(False) == 2


def test_kept_factors_do_not_hide_an_unstable_equilibrium(monkeypatch):
    body = block("triangle", 2, n=4)
    body.mesh.geometry.x[:, 1] /= 10
    problem = with_law(body, RUBBER)[1]
    monkeypatch.setattr(reuse, "OPERATIONS_AN_ENTRY", 0.1)
    with pytest.warns(tbgp.DataWarning, match="unstable"):
        stretch(body, problem, to=-0.03, steps=3)


@pytest.mark.parametrize(
    "name",
    [
        "incompressible_ring",
        "mixed_energy_with_pressure_first",
        "blocked",
        "rubber_on_steel",
        "pressure_on_a_submesh",
    ],
)
def test_the_mixed_form_solves_iteratively(name):
    scenario = SCENARIOS[name]()
    scenario.solve()
    expected = scenario.state()
    given = scenario.residual, scenario.unknowns, scenario.bcs, scenario.materials
    scenario.problem = Problem(*given, solver="iterative", entity_maps=scenario.entity_maps)
    assert scenario.solve().max() <= 6
    assert_allclose(scenario.state(), expected, atol=1e-7)
    assert scenario.problem.solver.getKSP().getIterationNumber() < 100


@pytest.mark.skipif("real_multiplier" not in SCENARIOS, reason="it needs dolfinx 0.11")
def test_other_unknowns_need_the_direct_solver():
    scenario = SCENARIOS["real_multiplier"]()
    with pytest.raises(tbgp.DataError, match="use 'direct'"):
        Problem(scenario.residual, scenario.unknowns, [], scenario.materials, solver="iterative")


def test_an_exact_prediction_does_not_hide_one_either():
    body = block("triangle", 2, n=8)
    body.mesh.geometry.x[:, 1] /= 1000
    with pytest.warns(tbgp.DataWarning, match="unstable"):
        stretch(body, with_law(body, RUBBER)[1], to=-3e-5, steps=20)
