import numpy as np
import pytest
from helpers import REACHES, curves, quietly, rms, samples, trained
from numpy.testing import assert_allclose

import tbgp_material as tbgp


@pytest.mark.parametrize(
    "name", ["noisy energy", "noisy tbgp", "convex", "tension", "lab energy", "component"]
)
def test_the_spread_of_draws_is_stress_std(name):
    law = trained(name)
    B = np.r_[tbgp.sample_finger(20, 0.8, 1.3, seed=1), [np.diag([25, 0.2, 0.2])]]
    stresses = np.array([draw.cauchy_stress(B) for draw in law.draw(400, seed=0)])
    std = law.stress_std(B)
    seen = std > 1e-9 * std.max(axis=(1, 2), keepdims=True)
    assert_allclose(stresses.std(axis=0)[seen], std[seen], rtol=0.25)
    assert (np.abs(stresses.mean(axis=0) - law.cauchy_stress(B))[seen] < 0.3 * std[seen]).all()


def test_draws_of_a_convex_law_are_convex_and_repeatable():
    draws = trained("convex").draw(5, seed=3)
    for draw, again in zip(draws, trained("convex").draw(5, seed=3), strict=True):
        assert (draw.weights >= 0).all()
        assert (draw.weights == again.weights).all()
        assert np.abs(draw.cauchy_stress(np.eye(3))).max() < 1e-12
        assert draw.check().stable
    assert (draws[0].weights != trained("convex").draw(1, seed=4)[0].weights).any()


@pytest.mark.slow
def test_bands_on_tensor_data_hold_the_truth():
    B, hits = tbgp.sample_finger(300, 0.9, 2.0, seed=99), []
    for seed in range(20):
        law = quietly(tbgp.train, samples(low=0.9, noise=0.05, seed=seed))
        miss = np.abs(law.cauchy_stress(B) - tbgp.MooneyRivlin().cauchy_stress(B))
        hits.append((miss < 1.96 * law.stress_std(B))[:, *np.triu_indices(3)])
    assert 0.9 <= np.mean(hits) <= 0.99


def test_bands_on_lab_curves_hold_the_truth():
    hits = []
    for seed in range(10):
        law = tbgp.train(curves(noise=0.05, seed=seed))
        for mode, reach in REACHES.items():
            x = np.linspace(1.02, reach, 40)
            miss = law.nominal_stress(mode, x) - tbgp.Ogden().nominal_stress(
                mode, x, incompressible=True
            )
            hits.append(np.abs(miss) < 1.96 * law.nominal_stress_std(mode, x))
    assert 0.9 <= np.mean(hits) <= 0.99


@pytest.mark.parametrize(
    ("truth", "reach"),
    [(tbgp.Ogden(), 4.0), (tbgp.Gent(), 4.0), (tbgp.Ogden((-1e-4,), (-20,)), 1.1)],
    ids=["Ogden", "Gent", "tissue"],
)
def test_from_tension_alone_the_band_holds_the_other_modes(truth, reach):
    hits = []
    for seed in range(4):
        law = quietly(tbgp.train, curves(truth, 0.02, seed, {"uniaxial": reach}), seed=seed)
        for mode, power in (("equibiaxial", 0.55), ("pure_shear", 0.9), ("uniaxial", -0.8)):
            x = reach ** np.linspace(0.1 * power, power, 10)
            run, true = law.simulate(mode, x), truth.nominal_stress(mode, x, incompressible=True)
            hits.append((run.low < true) & (true < run.high))
    assert np.mean(hits) >= 0.85


@pytest.mark.parametrize(
    "reaches", [REACHES, {"uniaxial": 4.0, "equibiaxial": 2.5}, dict.fromkeys(REACHES, 1.1)]
)
def test_exact_curves_in_several_modes_give_a_tight_band(reaches):
    law = tbgp.train(curves(reaches=reaches))
    x = np.linspace(1, min(reaches.values()), 10)[1:]
    for mode in REACHES:
        assert (law.nominal_stress_std(mode, x) < 0.005 * law.nominal_stress(mode, x)).all()


def test_errors_that_whole_curves_share_widen_the_band():
    hits = []
    for seed in range(8):
        scales, tests = np.random.default_rng(seed).normal(1, 0.04, 2), []
        for mode, scale in zip(("uniaxial", "equibiaxial"), scales, strict=True):
            tests += curves(noise=0.002, seed=seed, reaches={mode: REACHES[mode]}, scale=scale)
        law, x = quietly(tbgp.train, tests), np.linspace(1.1, 2.5, 10)
        for mode in REACHES:
            truth = tbgp.Ogden().nominal_stress(mode, x, incompressible=True)
            miss = np.abs(law.nominal_stress(mode, x) - truth)
            hits.append(miss < 1.96 * law.nominal_stress_std(mode, x))
    assert np.mean(hits) >= 0.85


def test_a_new_measurement_adds_its_specimen_and_its_sensor():
    law, x = trained("convex"), np.linspace(1.5, 3, 5)
    plain, measured = (law.nominal_stress_std("uniaxial", x, measured=m) for m in (False, True))
    added = np.sqrt(measured**2 - plain**2) / law.nominal_stress("uniaxial", x)
    assert ((added > 0.01) & (added < 0.04)).all()  # the noise is 1%
    assert law.nominal_stress_std("biaxial", np.ones((4, 3, 2)), measured=True).shape == (4, 3, 2)
    assert not tbgp.Ogden().nominal_stress_std("uniaxial", x, measured=True).any()


def test_a_new_measurement_has_the_noise_of_a_dense_log_before_its_averaging():
    x = np.linspace(1, 3, 20_000)
    stress = x - x**-2 + np.random.default_rng(0).normal(0, 0.1, len(x))
    law = quietly(tbgp.train, tbgp.Dataset.from_test("uniaxial", x, stress))
    assert law.nominal_stress_std("uniaxial", 1.01, measured=True) == pytest.approx(0.1, rel=0.15)


def test_a_few_rows_that_the_law_passes_through_are_not_taken_as_exact():
    x = np.array([1.5, 2.0, 2.5])
    tests = [
        tbgp.Dataset.from_test("uniaxial", x, x - x**-2),
        tbgp.Dataset.from_test("equibiaxial", x, 1.1 * (x - x**-5)),
    ]
    law = tbgp.train(tests)
    assert (law.nominal_stress_std("uniaxial", x) > 0.02 * law.nominal_stress("uniaxial", x)).all()


def test_a_row_that_strays_below_rest_is_no_compression_test():
    x = np.r_[0.999, np.linspace(1, 3, 20)]
    with pytest.warns(tbgp.DataWarning, match="only uniaxial"):
        law = tbgp.train(tbgp.Dataset.from_test("uniaxial", x, x - x**-2 + 0.01))
    assert not law.summary["disagreements"]


def test_draws_do_not_repeat():
    assert len({draw.weights.tobytes() for draw in trained("convex").draw(200)}) == 200


def test_band_of_a_compressible_curve_allows_for_the_free_faces():
    law, x = trained("noisy energy"), np.array([0.8, 1.3])
    spread = np.std([draw.nominal_stress("uniaxial", x) for draw in law.draw(150)], axis=0)
    assert_allclose(law.nominal_stress_std("uniaxial", x), spread, rtol=0.2)


def test_the_suggested_test_narrows_the_band_most():
    data = curves(noise=0.01, reaches={"uniaxial": 4.0})
    (best,) = quietly(tbgp.train, data).suggest()
    assert best.mode == "equibiaxial"

    def widths(mode, reach):
        law = quietly(tbgp.train, data + curves(noise=0.01, seed=1, reaches={mode: reach}))
        return [rms(law.nominal_stress_std(m, np.linspace(1, r, 9))) for m, r in REACHES.items()]

    suggested, repeated = widths(best.mode, best.stretch), widths("uniaxial", 4.0)
    assert sum(suggested) < sum(repeated)
    assert max(suggested) < max(repeated) / 1.3


def test_suggested_states_are_distinct_and_least_certain_first():
    law, B = trained("noisy energy"), tbgp.sample_finger(200, 0.4, 2.2, seed=7)
    picks = law.suggest(np.r_[B, B], n=4)
    assert len({pick.B.tobytes() for pick in picks}) == 4
    assert picks[0].std > 0.7 * law.stress_std(B).max()


def half_width(run):
    return np.abs((run.high - run.low) / 2 / run.stress)


def test_the_measured_curve_is_believed_and_the_other_modes_are_less_certain():
    x = np.linspace(1, 1.2, 21)
    law = quietly(tbgp.train, tbgp.Dataset.from_test("uniaxial", x, 0.5 * (x - x**-2), unit="MPa"))
    assert law.initial_shear_modulus == pytest.approx(0.5, rel=0.02)
    own, other = (half_width(law.simulate(mode, x[1:])) for mode in ("uniaxial", "equibiaxial"))
    assert own.max() < 0.1
    assert other[-1] > 1.5 * own[-1]


@pytest.mark.parametrize("model", ["convex", "energy"])
def test_repeats_tighten_the_band(model):
    scales = np.random.default_rng(0).uniform(0.95, 1.05, 10)
    tests = [
        curves(noise=0.01, seed=k, reaches={"uniaxial": 2.0}, scale=scale)[0]
        for k, scale in enumerate(scales)
    ]
    laws = (quietly(tbgp.train, some, model) for some in (tests[:1], tests))
    one, ten = (half_width(law.simulate("uniaxial", 1.8)) for law in laws)
    assert 0.01 < ten < 0.035 < one / 2


def test_a_band_is_the_quantiles_of_the_draws_and_keeps_their_sign():
    law, x = trained("tissue"), np.linspace(1.02, 1.15, 5)
    drawn = [draw.nominal_stress("equibiaxial", x) for draw in law.draw(400)]
    for level in (0.5, 0.95):
        run = law.simulate("equibiaxial", x, level=level)
        tails = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2], axis=0, method="hazen")
        assert_allclose([run.low, run.high], tails, rtol=0.02)
    assert_allclose(run.stress, law.nominal_stress("equibiaxial", x))
    assert (run.low > 0).all()
    assert (run.high - run.stress > 1.3 * (run.stress - run.low))[-1]
    assert (law.simulate("uniaxial", 1 / x).high < 0).all()
    measured = law.simulate("equibiaxial", x, measured=True)
    assert (measured.low < run.low).all()
    assert (measured.high > run.high).all()


@pytest.mark.parametrize("name", ["noisy energy", "component", "lab energy", "foam"])
@pytest.mark.parametrize("measured", [False, True])
def test_a_narrow_band_is_that_of_the_standard_deviation(name, measured):
    law, x = trained(name), np.array([1.1, 1.3])
    run, std = (f("uniaxial", x, measured=measured) for f in (law.simulate, law.nominal_stress_std))
    assert_allclose((run.high - run.low) / 2, 1.96 * std, rtol=0.1)


def test_simulate_takes_any_shape_and_any_law():
    law = trained("convex")
    assert law.simulate("biaxial", np.full((4, 3, 2), 1.2), measured=True).low.shape == (4, 3, 2)
    assert law.simulate("simple_shear", 0.3).high.shape == ()
    assert law.simulate("uniaxial", []).low.shape == (0,)
    exact = tbgp.Ogden().simulate("uniaxial", [1.5, 2.0], measured=True)
    assert (exact.low == exact.stress).all()
    assert (exact.high == exact.stress).all()
    with pytest.raises(tbgp.DataError, match="level must lie between 0 and 1"):
        law.simulate("uniaxial", 2.0, level=95)


def test_an_early_upturn_does_not_explode_in_other_modes():
    truth = tbgp.Ogden((6.0, 0.002), (0.5, 28.0))
    law = quietly(tbgp.train, curves(truth, 0.005, reaches={"uniaxial": 1.2}), kind="rubber")
    for mode in ("equibiaxial", "pure_shear"):
        run, true = law.simulate(mode, 1.2), truth.nominal_stress(mode, 1.2, incompressible=True)
        assert run.stress == pytest.approx(true, rel=0.3)
        assert run.low < true < run.high
