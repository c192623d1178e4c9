"""Every scenario against its twin, with a learned law, and with draws."""

import numpy as np
import pytest
from helpers import quietly, trained
from numpy.testing import assert_allclose
from scenarios import RUBBER, SCENARIOS

pytestmark = pytest.mark.filterwarnings("error::tbgp_material.DataWarning")


@pytest.fixture(scope="module", params=SCENARIOS)
def scenario(request):
    return SCENARIOS[request.param]()


def test_it_matches_its_twin_in_as_few_iterations(scenario):
    iterations, expected = scenario.solve_twin(), scenario.state()
    assert np.abs(expected).max() > 0.01
    for law in (RUBBER, trained("energy")):
        scenario.materials[0].law = law
        assert (quietly(scenario.solve) <= iterations + 1).all()
        assert_allclose(scenario.state(), expected, atol=1e-7)


@pytest.mark.parametrize("name", ["noisy energy", "convex"])
def test_newton_is_quadratic_and_draws_go_through(scenario, name):
    law, material, problem = trained(name), scenario.materials[0], scenario.problem
    material.law = law
    quietly(scenario.solve)
    solution = [function.x.array.copy() for function in scenario.unknowns]

    def after_one_iteration(distance):
        """The residual, from a start that lies this far from the solution."""
        for function, values in zip(scenario.unknowns, solution, strict=True):
            function.x.array[:] = values * (1 - distance)
        problem.solver.setConvergenceHistory(reset=True)
        quietly(problem.solve)
        return problem.solver.getConvergenceHistory()[0][1]

    assert after_one_iteration(1e-3) / after_one_iteration(1e-4) == pytest.approx(100, rel=0.2)

    laws = [each.law for each in scenario.materials]
    band = problem.propagate(scenario.motion, draws=2)
    assert (band.failed, [each.law for each in scenario.materials]) == (0, laws)
    material.law = law.draw(2, seed=0)[1]
    quietly(scenario.solve)
    assert band.samples[1] == pytest.approx(scenario.motion(), rel=1e-6)
    assert band.samples[0] != pytest.approx(band.samples[1], rel=1e-6)
