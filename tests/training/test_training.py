import numpy as np
import pytest
from helpers import (
    REACHES,
    curves,
    fibre_states,
    fibre_stress,
    quietly,
    rms,
    rubber_states,
    samples,
    trained,
)
from numpy.testing import assert_allclose
from scipy.linalg import expm

import tbgp_material as tbgp
from tbgp_material import DataError, Dataset, DataWarning
from tbgp_material._gp import evidence, lognormal
from tbgp_material._gp.linear import Regression, System
from tbgp_material._gp.prior import Prior

RUBBER = tbgp.MooneyRivlin()
TEST = tbgp.sample_finger(2000, 0.9, 2.0, seed=99)


def error(law, material=RUBBER, B=TEST):
    return rms(law.cauchy_stress(B) - material.cauchy_stress(B))


@pytest.mark.parametrize("material", [RUBBER, tbgp.Ogden(), tbgp.Gent()])
@pytest.mark.parametrize("model", ["energy", "tbgp"])
def test_25_exact_samples_settle_a_material(material, model):
    assert error(tbgp.train(samples(material, 25, 0.9), model), material) < 1e-7


@pytest.mark.parametrize(("model", "limit"), [("potential", 1e-3), ("component", 5e-2)])
def test_the_papers_other_models(model, limit):
    assert error(tbgp.train(samples(low=0.9), model)) < limit


def test_noise_is_found_and_averaged_out():
    law, noise = tbgp.train(samples(low=0.9, noise=0.01)), 0.01 * RUBBER.cauchy_stress(TEST).std()
    assert error(law) < noise / 4
    assert noise < law.summary["noise"]["absolute"] < 1.5 * noise  # shear components count twice


def test_a_noisy_pressure_does_not_spoil_the_shear_response():
    (pairs,), rng = samples(noise=1e-5).tensors, np.random.default_rng(0)
    noisy = pairs.stress + rng.normal(0, 0.3, (100, 1, 1)) * np.eye(3)
    law = tbgp.train(Dataset.from_tensors(pairs.B, noisy))
    assert law.initial_shear_modulus == pytest.approx(RUBBER.initial_shear_modulus, rel=1e-3)


@pytest.mark.parametrize("model", ["energy", "tbgp"])
def test_equal_stretches_and_duplicates_are_ordinary_data(model):
    x = np.linspace(0.8, 1.3, 7)
    rows = [(a, b, b) for a in x for b in x] + [(1, 1, 1)]
    B = np.tile(np.square(rows)[..., None] * np.eye(3), (2, 1, 1))
    law = tbgp.train(Dataset.from_tensors(B, RUBBER.cauchy_stress(B)), model)
    assert error(law, B=tbgp.sample_finger(100, 0.8, 1.4)) < 1e-8


def test_duplicated_noisy_rows_do_not_hide_the_noise():
    data = samples(noise=0.02, n=40)
    assert_allclose(*(quietly(tbgp.train, d).cauchy_stress(TEST) for d in (data, [data, data])))


def test_deformation_gradients_give_the_same_data_as_b():
    F = np.eye(3) + 0.1 * np.random.default_rng(0).normal(size=(5, 4, 3, 3))
    stress, a0 = RUBBER.cauchy_stress(F @ F.mT), np.array([0.0, 0.6, 0.8])
    (one,) = Dataset.from_tensors(F=F, stress=stress, fibre=a0).tensors
    (other,) = Dataset.from_tensors(F @ F.mT, stress, fibre=F @ a0).tensors
    assert_allclose(one.B, other.B)
    assert_allclose(one.fibre, other.fibre)


@pytest.mark.parametrize(
    ("make", "model"),
    [(samples, "energy"), (samples, "tbgp"), (curves, "convex"), (curves, "energy")],
)
def test_pascals_and_megapascals_give_one_law(make, model):
    small, large = (quietly(tbgp.train, make(noise=0.01, scale=scale), model) for scale in (1, 1e6))
    B = TEST / np.cbrt(np.linalg.det(TEST))[:, None, None]
    for method in ("cauchy_stress", "stress_std"):
        expected = 1e6 * getattr(small, method)(B)
        assert_allclose(getattr(large, method)(B), expected, atol=1e-4 * expected.max())
    assert large.initial_bulk_modulus == pytest.approx(1e6 * small.initial_bulk_modulus, rel=1e-5)


def test_the_same_seed_gives_the_same_law():
    assert (tbgp.train(curves(noise=0.01)).weights == trained("convex").weights).all()


def test_defaults_and_bulk_modulus():
    law = tbgp.train(curves(), bulk_modulus=123.0)
    assert (law.model, law.summary["bulk_modulus_source"]) == ("convex", "given")
    assert law.initial_bulk_modulus == pytest.approx(123)
    assert trained("convex").summary["bulk_modulus_source"] == "default"
    assert trained("convex").initial_bulk_modulus >= 999 * law.initial_shear_modulus * 0.9
    assert trained("foam").initial_bulk_modulus == pytest.approx(2, rel=0.05)


def test_incompressible_tensors_ignore_their_pressure():
    B = TEST[:50] / np.cbrt(np.linalg.det(TEST[:50]))[:, None, None]
    pressure = np.random.default_rng(0).normal(size=(50, 1, 1)) * np.eye(3)
    for model in ("energy", "tbgp", "potential"):
        law = tbgp.train(Dataset.from_tensors(B, RUBBER.cauchy_stress(B) + pressure), model)
        assert error(law, B=B) < 1e-7
        assert law.summary["bulk_modulus_source"] == "default"


def test_a_volumetric_test_sets_the_volume_response_and_the_lateral_stretch():
    material, tests = tbgp.NeoHooke(1.0, 8.0), []
    for mode, x in [
        ("volumetric", np.linspace(0.8, 1.2, 15)),
        *((m, np.linspace(1, 1.6, 12)) for m in REACHES),
    ]:
        tests.append((mode, x, material.nominal_stress(mode, x)))
    law = tbgp.train([Dataset.from_test(*test) for test in tests])
    assert law.model == "energy"
    assert law.initial_bulk_modulus == pytest.approx(8, rel=0.01)
    for mode, x, stress in tests:
        assert_allclose(law.nominal_stress(mode, x), stress, atol=0.005)


def test_tensors_and_curves_train_together():
    x = np.linspace(1, 1.5, 10)
    test = Dataset.from_test("simple_shear", x - 1, RUBBER.nominal_stress("simple_shear", x - 1))
    law = tbgp.train([samples(n=30), test])
    assert set(law.summary["errors"]) == {"simple_shear", "tensors"}
    assert error(law) < 1e-6


def test_one_curve_gives_a_stable_law_and_a_warning():
    with pytest.warns(DataWarning, match="compression.*unmeasured"):
        law = tbgp.train(curves(noise=0.01, reaches={"uniaxial": 4.0}))
    assert law.check().stable
    assert set(law.check().drucker.values()) == {(0.1, 10.0)}
    assert law.covers(np.diag([4, 0.5, 0.5]))
    assert not law.covers(np.diag([2, 2, 0.25]))
    x = np.linspace(1.1, 2.5, 10)
    miss = law.nominal_stress("equibiaxial", x) - tbgp.Ogden().nominal_stress(
        "equibiaxial", x, incompressible=True
    )
    assert (np.abs(miss) < 2 * law.nominal_stress_std("equibiaxial", x)).all()


def test_a_dense_log_does_not_drown_a_sparse_mode():
    x = np.linspace(1, 4, 100_000)
    stress = 1.05 * (x - x**-2) + np.random.default_rng(0).normal(0, 0.02, len(x))
    sparse = np.linspace(1, 2, 8)
    law = tbgp.train(
        [
            Dataset.from_test("uniaxial", x, stress),
            Dataset.from_test("equibiaxial", sparse, 1.2 * (sparse - sparse**-5)),
        ]
    )
    assert law.summary["errors"]["equibiaxial"]["fit_rmse"] < 0.05
    assert law.summary["points"] == 100_008
    assert law.covers(np.diag([16, 0.25, 0.25]))


def test_every_specimen_counts():
    law = quietly(tbgp.train, curves(scale=0.9) + curves(scale=1.1))
    assert law.initial_shear_modulus == pytest.approx(tbgp.Ogden().initial_shear_modulus, rel=0.06)


def test_specimens_that_disagree_are_named():
    with pytest.warns(DataWarning, match=r"uniaxial specimen 2 lies 1\d% above"):
        law = tbgp.train(
            curves(noise=0.01) + curves(noise=0.01, reaches={"uniaxial": 4.0}, scale=1.3)
        )
    assert law.summary["disagreements"][0]["mode"] == "uniaxial"


def test_a_mode_that_disagrees_is_named_and_consistent_ones_are_not():
    tests = curves(noise=0.01)[:2] + curves(noise=0.01, reaches={"pure_shear": 3.0}, scale=0.7)
    with pytest.warns(DataWarning, match=r"pure_shear lies \d+% below"):
        by = {each["mode"]: each["by"] for each in tbgp.train(tests).summary["disagreements"]}
    assert by["uniaxial"] - by["pure_shear"] == pytest.approx(0.3, abs=0.05)
    assert not trained("convex").summary["disagreements"]


def test_exact_samples_over_rubbers_whole_range_stay_exact():
    law, B = trained("wide energy"), rubber_states(2000, seed=1, stretch=6.6, volume=0.024)
    truth, covered = tbgp.Ogden().cauchy_stress(B), law.covers(B)
    miss = law.cauchy_stress(B) - truth
    share = np.linalg.norm(miss, axis=(1, 2)) / np.linalg.norm(truth, axis=(1, 2))
    assert share[covered].max() < 1e-3
    assert share[~covered].max() < 0.05
    assert (np.abs(miss) < 1.96 * law.stress_std(B))[covered].mean() >= 0.85


def test_stress_at_rest_is_kept_by_tbgp_and_pointed_out_by_energy():
    B = TEST[:60]
    data = Dataset.from_tensors(B, RUBBER.cauchy_stress(B) - 0.162 * np.eye(3))
    for model, expected in (("tbgp", -0.162), ("energy", 0.0)):
        with pytest.warns(DataWarning) as heard:
            law = tbgp.train(data, model)
        assert any("0.162 at rest" in str(warning.message) for warning in heard)
        assert_allclose(law.cauchy_stress(np.eye(3)), expected * np.eye(3), atol=1e-8)


@pytest.mark.parametrize("model", ["energy", "tbgp"])
def test_greedy_points_beat_random_ones(model):
    B = tbgp.sample_finger(3000, 0.3, 4.0, seed=99)
    chosen = tbgp.train(samples(n=2000, low=0.3, high=4.0), model, max_points=50)
    random = tbgp.train(samples(n=50, low=0.3, high=4.0), model)
    worst = [
        np.abs(law.cauchy_stress(B) - RUBBER.cauchy_stress(B)).max() for law in (chosen, random)
    ]
    assert 3 * worst[0] < worst[1]
    assert "50 of 2000 points, picked greedily" in chosen.summary["method"]


def test_many_noisy_points_are_all_used():
    law = tbgp.train(samples(n=6000, low=0.9, noise=0.01))
    assert law.summary["points_used"] == 6000
    assert error(law) < 0.03 * law.summary["noise"]["absolute"]


@pytest.mark.parametrize(("name", "slack"), [("fibre energy", False), ("slack fibre", True)])
def test_fibres_are_learned(name, slack):
    B, a = fibre_states(2000, seed=5)
    truth = fibre_stress(B, a, slack)
    assert rms(trained(name).cauchy_stress(B, fibre=a) - truth) < 1e-4 * truth.std()


def test_a_fibre_along_an_axis_is_ordinary_data():
    law, x = trained("fibre table"), np.array([[1.1, 1.25]])
    stretches = np.c_[x, 1 / x.prod()]
    sigma = fibre_stress(stretches[..., None] ** 2 * np.eye(3), stretches * [0, 1, 0])
    assert_allclose(
        law.nominal_stress("biaxial", x), (np.diag(sigma[0])[:2] - sigma[0, 2, 2]) / x, rtol=0.01
    )


def test_matrix_exponential():
    X = np.random.default_rng(0).random((540, 3, 3))
    X = (X + X.mT) / 2
    assert np.linalg.eigvalsh(X).min() < 0
    function = tbgp.train_tensor_function(X[:40], expm(X[:40]))
    miss = function(X[40:]) - expm(X[40:])
    assert rms(miss) < 1e-6
    assert 0.1 < rms(miss) / rms(function.std(X[40:])) < 10


def test_gradient_of_the_marginal_likelihood():
    rng = np.random.default_rng(0)
    system = System.of(rng.normal(size=(30, 8)), rng.normal(size=(30, 1)))
    mixing = np.eye(8) + np.tril(0.2 * rng.random((8, 8)))
    prior = Prior(rng.normal(size=(8, 2)), np.zeros(8), np.zeros(2), np.ones(2), mixing)

    def fit(x):
        return Regression(system, prior, x[:2], np.exp(x[2]))

    x = np.array([0.1, -0.2, -0.3])
    slopes = [(fit(x + h).cost - fit(x - h).cost) / 2e-4 for h in 1e-4 * np.eye(3)]
    assert_allclose(fit(x).gradient(), slopes, atol=2e-3)
    good, broken = evidence.Setting(np.zeros(2), 0.5), evidence.Setting(np.full(2, np.nan), 0.5)
    assert (
        evidence.optimise(system, prior, [broken, good]).cost
        == evidence.optimise(system, prior, [good]).cost
    )


def test_shared_errors_are_averaged_over_as_a_covariance_would():
    rng = np.random.default_rng(0)
    design, y, shared = rng.normal(size=(30, 5)), rng.normal(size=(30, 1)), rng.normal(size=(30, 3))
    triangle, both = System.of(design, y, shared).triangle, np.c_[design, y]
    expected = both.T @ np.linalg.solve(np.eye(30) + shared @ shared.T, both)
    assert_allclose(triangle.T @ triangle, expected, atol=1e-12)


def test_a_log_normal_ensemble_is_the_exact_posterior_where_that_is_gaussian():
    rng = np.random.default_rng(0)
    design, covariance = rng.normal(size=(40, 3)), 1e-4 * (np.eye(3) + 1)
    y = design @ np.exp([[0.01], [-0.01], [0.02]]) + rng.normal(0, 0.05, (40, 1))
    prior, system = (
        lognormal.LogNormal(None, np.eye(3), np.zeros(3), covariance, 1e-4),
        System.of(design, y),
    )
    fit = lognormal.search([prior], lambda _: system, 1, rng, lambda share: None)
    noise = fit.setting.noise
    ensemble = fit.ensemble(system, noise, rng)
    exact = np.linalg.inv(design.T @ design / noise**2 + np.linalg.inv(covariance))
    mean = 1 + exact @ design.T @ (y - design.sum(axis=1, keepdims=True)) / noise**2
    assert noise == pytest.approx(0.05, rel=0.25)
    assert_allclose(ensemble.mean, mean, atol=1e-3)
    assert_allclose(np.linalg.norm(ensemble.factor, axis=1), np.sqrt(np.diag(exact)), rtol=0.15)


def spoiled(row, value):
    B = TEST[:6].copy()
    B[row] = value
    return B


X = [1.0, 1.5, 2.0, 2.5]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Dataset.from_tensors(spoiled(3, np.nan), TEST[:6]), "row 3.*NaN"),
        (lambda: Dataset.from_tensors(TEST[:6], spoiled(2, np.inf)), "row 2.*stress"),
        (lambda: Dataset.from_tensors(spoiled(4, np.tri(3)), TEST[:6]), "row 4.*not symmetric"),
        (
            lambda: Dataset.from_tensors(spoiled(1, -np.eye(3)), TEST[:6]),
            "row 1.*positive definite",
        ),
        (lambda: Dataset.from_tensors(F=spoiled(5, -np.eye(3)), stress=TEST[:6]), "row 5.*det F"),
        (lambda: Dataset.from_tensors(TEST[:6], TEST[:5]), r"shape \(6, 3, 3\).*\(5, 3, 3\)"),
        (lambda: Dataset.from_tensors(TEST[:6], TEST[:6], fibre=np.zeros(3)), "zero vector"),
        (lambda: Dataset.from_test("uniaxial", X, X[:3]), "shape"),
        (lambda: Dataset.from_test("uniaxial", [1, -1], [0, 1]), "row 1.*positive"),
        (lambda: tbgp.train(samples(n=2)), "too few points"),
        (lambda: tbgp.train(Dataset.from_tensors(TEST[:0], TEST[:0])), "too few points"),
        (lambda: tbgp.train("data.csv"), "read_data"),
        (lambda: tbgp.train(samples(), "spline"), "unknown model"),
        (lambda: tbgp.train(curves(), "component"), "whole stress tensors"),
        (lambda: tbgp.train(curves(), bulk_modulus=-1), "bulk_modulus"),
        (lambda: tbgp.train(curves(scale=0)), "zero in every row"),
        (lambda: tbgp.train(curves(scale=-1)), "signs"),
        (
            lambda: tbgp.train(
                [Dataset.from_test("uniaxial", X, X, unit=u) for u in ("Pa", "MPa")]
            ),
            "one unit",
        ),
        (
            lambda: tbgp.train(
                [Dataset.from_test("uniaxial", X, X, fibre_angle=a) for a in (0, None)]
            ),
            "fibre",
        ),
    ],
)
def test_bad_data(call, message):
    with pytest.raises(DataError, match=message):
        call()
