"""The paper's GPs as printed, against scikit-learn and in dolfinx."""

import numpy as np
import pytest
from helpers import PAPER, quietly, rms, samples, trained
from numpy.testing import assert_allclose
from scenarios import SCENARIOS, variations
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel

import tbgp_material as tbgp
from tbgp_material.fem import Material

RUBBER, UPPER = tbgp.MooneyRivlin(), np.triu_indices(3)
INSIDE = tbgp.sample_finger(40, 0.8, 2.0, seed=1)
B = np.r_[INSIDE, tbgp.sample_finger(40, 0.3, 4.0, seed=2)]
KERNEL = {"kernel": "squared-exponential"}


def peer(law, x, y, new):
    found = law.summary["kernel"]
    kernel = ConstantKernel(found["theta_1"]) * RBF((2 * found["theta_2"]) ** -0.5)
    gp = GaussianProcessRegressor(kernel, alpha=found["noise_variance"], optimizer=None)
    return gp.fit(x, y).predict(new, return_std=True)


def test_component_agrees_with_scikit_learn():
    law = trained("paper component")
    (pairs,) = law.data.tensors
    mean, std = peer(law, pairs.B[:, *UPPER], pairs.stress[:, *UPPER], B[:, *UPPER])
    assert_allclose(law.cauchy_stress(B)[:, *UPPER], mean, atol=1e-7)
    assert_allclose(law.stress_std(B)[:, *UPPER], std, rtol=1e-5)


def test_tbgp_agrees_with_scikit_learn():
    def invariants(B):
        return np.array([np.poly(each)[1:] * [-1, 1, -1] for each in B])

    law = trained("paper tbgp")
    (pairs,) = law.data.tensors
    values, axes = np.linalg.eigh(pairs.B)
    principal = np.einsum("nia,nij,nja->na", axes, pairs.stress, axes)[..., None]
    coefficients = np.linalg.solve(values[..., None] ** np.arange(3), principal)[..., 0]
    mean, std = peer(law, invariants(pairs.B), coefficients, invariants(B))
    powers = np.stack([np.linalg.matrix_power(B, k) for k in range(3)], axis=1)
    expected = np.linalg.norm(std[..., None, None] * powers, axis=1)
    assert_allclose(law.stress_std(B), expected, rtol=1e-2)
    miss = law.cauchy_stress(B) - np.einsum("nk,nkij->nij", mean, powers)
    assert (np.abs(miss) < 1e-2 * expected + 1e-7).all()  # both round at about that


def test_the_potential_is_grounded_and_recovers_the_energy():
    law = trained("paper potential")
    assert abs(law.energy(np.eye(3))) < 1e-6
    assert rms(law.energy(INSIDE) - RUBBER.energy(INSIDE)) < 1e-3 * rms(RUBBER.energy(INSIDE))


@pytest.mark.parametrize("name", PAPER)
def test_the_tangent_is_exact_and_draws_span_the_band(name):
    law, F = trained(name), np.linalg.cholesky(INSIDE)
    step = 1e-4 * np.random.default_rng(0).normal(size=F.shape)
    change = (law.stress_and_tangent(F + step)[0] - law.stress_and_tangent(F - step)[0]) / 2
    assert_allclose(
        np.einsum("nijkl,nkl->nij", law.stress_and_tangent(F)[1], step), change, atol=1e-6
    )
    spread = np.std([draw.cauchy_stress(INSIDE) for draw in law.draw(300)], axis=0)
    assert rms(spread) == pytest.approx(rms(law.stress_std(INSIDE)), rel=0.2)


@pytest.mark.parametrize("name", PAPER)
def test_newton_converges_down_to_its_rounding(name):
    scenario = SCENARIOS["axisymmetric"]()
    scenario.solve_twin()
    expected, u = scenario.motion(), scenario.u
    scenario.materials = [Material(trained(name), u, kinematics="axisymmetric")]
    scenario.residual = scenario.materials[0].residual(*variations(u))
    assert quietly(scenario.solve).max() <= 6
    assert scenario.motion() == pytest.approx(expected, rel=0.1)
    if name != "paper component":  # its draws are too far from any elastic law
        assert quietly(scenario.problem.propagate, scenario.motion, 3).failed == 0


def test_another_unit_and_fewer_points():
    (pairs,) = samples(n=40).tensors
    data = tbgp.Dataset.from_tensors(pairs.B, pairs.stress, unit="MPa")
    law = quietly(tbgp.train, data, "tbgp", max_points=12, **KERNEL)
    assert law.summary["points_used"] == 12
    assert_allclose(law.to_unit("kPa").stress_std(B), 1000 * law.stress_std(B), rtol=1e-4)


def test_what_the_paper_cannot_do_is_refused():
    equal = np.r_[INSIDE, [np.diag([1.5, 1, 1])]]
    data = tbgp.Dataset.from_tensors(equal, RUBBER.cauchy_stress(equal))
    for given, model, message in [
        (data, "tbgp", "row 40 has two equal stretches"),
        (data, "energy", "not possible here"),
        (samples(n=1700), "potential", "at most 1666 points"),
        (tbgp.Dataset.from_test("uniaxial", [1, 2, 3], [0, 1, 2]), "tbgp", "whole stress tensors"),
    ]:
        with pytest.raises(tbgp.DataError, match=message):
            tbgp.train(given, model, **KERNEL)
