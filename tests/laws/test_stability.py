import numpy as np
import pytest
from helpers import curves, samples, trained
from scipy.optimize import brentq

import tbgp_material as tbgp

UNSTABLE = tbgp.MooneyRivlin(0.3, -0.1, 1e4)


def test_drucker_limit_of_mooney_rivlin_with_negative_c2():
    def determinant(x):  # of the Hessian of the energy in two log stretches, at J = 1
        squares = np.array([x**2, x**2, x**-4])
        k = 4 * (0.3 * squares - 0.1 / squares)
        return (k[0] + k[2]) * (k[1] + k[2]) - k[2] ** 2

    found = UNSTABLE.check()
    assert found.drucker["equibiaxial"][1] == pytest.approx(brentq(determinant, 1, 1.6), rel=0.01)
    assert not found.stable
    assert found.elliptic_inside < 1


@pytest.mark.parametrize(
    "data",
    [
        samples(UNSTABLE, low=0.3, high=4.0),
        curves(UNSTABLE, reaches={"uniaxial": 2, "equibiaxial": 1.6}),
    ],
)
def test_an_unstable_material_is_learned_as_it_is_and_reported(data):
    with pytest.warns(tbgp.DataWarning, match="unstable inside its data"):
        law = tbgp.train(data, "energy")
    assert law.check().drucker["equibiaxial"][1] == pytest.approx(1.345, abs=0.03)


def test_an_instability_beyond_the_data_is_no_failure():
    found = tbgp.train(samples(UNSTABLE, low=0.95, high=1.05)).check()
    assert found.stable


@pytest.mark.parametrize("name", ["energy", "tbgp", "convex", "foam", "noisy energy", "lab energy"])
def test_stable_materials_give_stable_laws(name):
    assert trained(name).check().stable


def test_a_collapse_in_volume_is_found():
    J = np.linspace(0.55, 1.05, 51)
    x = 1 - J
    pressure = 300 * (x**3 / 3 - 0.275 * x**2 + 0.06 * x)  # it falls from J = 0.85 to 0.6
    shear = tbgp.Dataset.from_test("simple_shear", np.linspace(0, 1, 11), np.linspace(0, 10, 11))
    with pytest.warns(tbgp.DataWarning) as heard:
        found = tbgp.train([shear, tbgp.Dataset.from_test("volumetric", J, pressure)]).check()
    assert any("volumetric" in str(each.message) for each in heard)
    assert "volumetric" in found.unstable_modes
    assert found.drucker["volumetric"][0] == pytest.approx(0.85, abs=0.02)


def test_noise_is_not_allowed_to_make_a_law_unstable():
    for seed in range(4):
        assert tbgp.train(samples(n=15, low=0.9, noise=0.05, seed=seed)).summary["stable"]
