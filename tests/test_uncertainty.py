import numpy as np
import pytest
from helpers import REACHES, curves, quietly, rms, samples, trained
from numpy.testing import assert_allclose

import tbgp_material as tbgp


@pytest.mark.parametrize(
    "name", ["noisy energy", "noisy tbgp", "convex", "lab energy", "component"]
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


def test_band_of_a_compressible_curve_allows_for_the_free_faces():
    law, x = trained("noisy energy"), np.array([0.8, 1.3])
    spread = np.std([draw.nominal_stress("uniaxial", x) for draw in law.draw(150)], axis=0)
    assert_allclose(law.nominal_stress_std("uniaxial", x), spread, rtol=0.2)


def test_the_suggested_test_narrows_the_band_most():
    data = curves(noise=0.01, reaches={"uniaxial": 4.0})
    (best,) = quietly(tbgp.train, data).suggest()
    assert best.mode == "equibiaxial"

    def doubt(mode, reach):
        law = quietly(tbgp.train, data + curves(noise=0.01, seed=1, reaches={mode: reach}))
        return sum(rms(law.nominal_stress_std(m, np.linspace(1, r, 9))) for m, r in REACHES.items())

    assert doubt(best.mode, best.stretch) < doubt("uniaxial", 4.0) / 2


def test_suggested_states_are_distinct_and_least_certain_first():
    law, B = trained("noisy energy"), tbgp.sample_finger(200, 0.4, 2.2, seed=7)
    picks = law.suggest(np.r_[B, B], n=4)
    assert len({pick.B.tobytes() for pick in picks}) == 4
    assert picks[0].std > 0.7 * law.stress_std(B).max()
