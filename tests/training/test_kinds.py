"""Rubber, tissue and foam; and what the default law must never be."""

import numpy as np
import pytest
from helpers import ROOT, curves, quietly, rms, run, trained
from numpy.testing import assert_allclose

import tbgp_material as tbgp
from tbgp_material import DataError, Dataset, DataWarning
from tbgp_material._data.dataset import in_unit
from tbgp_material._training.preparation.description import describe


def tension(secant, end, unit=None, noise=0.01):
    x = np.linspace(1, end, 30)
    stress = secant(x) * (x - x**-2) * np.random.default_rng(0).normal(1, noise, 30)
    return Dataset.from_test("uniaxial", x, stress, unit=unit)


def plateau(unit="kPa"):
    """A foam in compression, with a Young's modulus of 100."""
    strain = np.linspace(0, 0.75, 60)
    stress = 5 * np.tanh(20 * strain) + 2 * strain + 30 * strain**6
    return Dataset.from_test("uniaxial", 1 - strain, -stress, unit=unit)


@pytest.mark.parametrize(
    ("secant", "unit", "ends", "kind"),
    [
        (lambda x: 0.4 + 0.1 / x, "MPa", (1.05, 1.2, 2, 6), "rubber"),
        (lambda x: 0.4 + 0.1 / x, None, (1.2, 2, 6), "rubber"),
        (lambda x: 2 + 3 * np.exp(20 - 20 * x), "MPa", (1.1, 1.3, 3), "rubber"),  # filled
        (lambda x: 30 + 0 * x, "kPa", (1.2, 2, 8), "rubber"),  # a soft silicone
        (lambda x: np.exp(6 * (x - 1)), "MPa", (1.2, 1.5, 2.2), "tissue"),  # a stiff J-curve
        (lambda x: np.exp(3 * (x - 1)), None, (1.1, 1.5, 2.5), "tissue"),
        (lambda x: 20 + 20 * np.exp(20 - 20 * x), "kPa", (1.1, 1.2), "tissue"),  # meat
        (lambda x: 1 + 0 * x, "kPa", (1.1, 1.2), "tissue"),  # brain
    ],
)
def test_the_kind_follows_from_stiffness_and_shape_however_far_the_test_went(
    secant, unit, ends, kind
):
    assert {describe(tension(secant, end, unit)).kind.name for end in ends} == {kind}


@pytest.mark.parametrize("modulus", [0.001, 0.5])
def test_converting_the_unit_changes_nothing(modulus):
    data = tension(lambda x: modulus * (1 + np.exp(20 - 20 * x)), 1.2, "MPa")
    first, second = (quietly(tbgp.train, each) for each in (data, in_unit(data, "Pa", 1e6)))
    assert first.summary["kind"] == second.summary["kind"]
    assert first.to_unit("Pa").summary["kind_reason"] == second.summary["kind_reason"]
    one, other = (law.simulate("equibiaxial", 1.1, measured=True) for law in (first, second))
    assert_allclose([other.stress, other.high], 1e6 * np.array([one.stress, one.high]), rtol=0.01)


def test_the_user_can_say_the_kind():
    data = tension(lambda x: 0.5, 1.2, "MPa")
    rubber, tissue = (quietly(tbgp.train, data, kind=kind) for kind in (None, "tissue"))
    assert (rubber.summary["kind"], tissue.summary["kind"]) == ("rubber", "tissue")
    assert tissue.summary["kind_reason"] == "as given"
    assert tissue.nominal_stress_std("equibiaxial", 1.1) > 2 * rubber.nominal_stress_std(
        "equibiaxial", 1.1
    )
    assert trained("foam").summary["kind"] == "foam"


def test_a_plateau_is_pointed_to_foam_and_a_filled_rubbers_softening_is_not():
    with pytest.warns(DataWarning) as heard:
        tbgp.train(plateau())
    assert heard[0].filename == __file__
    assert any("--kind foam" in str(w.message) and "--poisson" in str(w.message) for w in heard)
    x = np.linspace(1, 0.5, 40)
    filled = Dataset.from_test("uniaxial", x, (1 + 2 * np.exp(20 * x - 20)) * (x - x**-2))
    assert not describe(filled).kind.plateau


def test_a_foam_follows_its_curve_and_its_plateau_is_reported_as_that(tmp_path):
    (test,), law = plateau().tests, quietly(tbgp.train, plateau(), kind="foam")
    miss = law.nominal_stress("uniaxial", test.stretch) - test.nominal_stress
    assert rms(miss) < 0.02 * rms(test.nominal_stress)
    assert law.initial_bulk_modulus == pytest.approx(102 / 3, rel=0.15)
    said = " ".join(law.summary["warnings"])
    assert "has a plateau, where it fails Drucker's test but stays elliptic" in said
    assert "unstable" not in said + str(law.check())
    assert "convex" not in said
    law.save(tmp_path / "foam.npz")
    assert tbgp.load(tmp_path / "foam.npz").summary["plateau"]


@pytest.mark.parametrize("poisson", [0.3, 0.45, 0.499])
def test_poissons_ratio_is_that_of_the_law(poisson):
    law = quietly(tbgp.train, curves(reaches={"uniaxial": 1.5}), poisson=poisson)
    bulk, shear = law.initial_bulk_modulus, law.initial_shear_modulus
    assert (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear) == pytest.approx(poisson, abs=0.005)


def test_a_measured_width_outranks_poissons_ratio():
    with pytest.warns(DataWarning, match="Poisson's ratio that was given is not used"):
        assert describe(trained("foam").data, poisson=0.1).volume.source == "data"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "steel"}, "choose from rubber, tissue, foam"),
        ({"poisson": 0.5}, "below 0.5"),
        ({"poisson": float("nan")}, "poisson must be one number"),
        ({"poisson": 0.3, "bulk_modulus": 10}, "only one"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(DataError, match=message):
        tbgp.train(curves(), **options)


def test_a_foam_needs_a_free_face():
    x = np.linspace(0, 0.5, 10)
    with pytest.raises(DataError, match="needs a test with free faces"):
        quietly(tbgp.train, Dataset.from_test("simple_shear", x, x), kind="foam")


def drifting_specimens():
    """Biaxial tests of an orthotropic tissue of shear modulus 0.1, each with its own drift."""
    rng, t, tests = np.random.default_rng(1), np.linspace(0.03, 1, 25)[:, None], []
    for ends in [(1, 1), (1, 0.6), (0.6, 1), (1, 0.3), (0.3, 1)]:
        x = 1 + 0.2 * t * ends
        fibres = np.array([0.3, 0.1]) * x * (x**2 - 1) ** 2
        stress = 0.1 * (x - x.prod(axis=1, keepdims=True) ** -2 / x) + fibres
        drift = rng.normal(1, 0.08, 2) + rng.normal(0, 0.08, 2) * np.sin(5 * t)
        tests.append(Dataset.from_test("biaxial", x + rng.normal(0, 0.002, 2), stress * drift))
    return tests


@pytest.mark.slow
def test_a_fit_that_bends_to_each_specimens_drift_is_not_chosen():
    law = quietly(tbgp.train, drifting_specimens(), symmetry="orthotropic")
    assert law.summary["stable"]
    assert 0.05 < law.initial_shear_modulus < 0.2


def test_advice_does_not_name_the_symmetry_in_use():
    said = " ".join(quietly(tbgp.train, drifting_specimens()).summary["warnings"])
    assert "symmetry='isotropic'" not in said
    assert "symmetry='orthotropic'" in said


def test_a_material_that_is_soft_in_compression_stays_so_beyond_its_data():
    def pressure(J):
        return -np.where(J < 1, 0.02 * np.tanh(50 * np.log(J)), np.log(J))

    J = np.r_[np.linspace(0.4, 1, 30), np.linspace(1.02, 2, 30)]
    data = [Dataset.from_test("volumetric", J, pressure(J))]
    data.append(Dataset.from_test("simple_shear", x := np.linspace(0, 0.5, 10), 0.3 * x))
    law = quietly(tbgp.train, data)
    assert 0.02 < law.nominal_stress("volumetric", 0.3) < 0.15


def test_ranks_that_all_train_warn_once():
    table = ROOT / "demos" / "data" / "synthetic_rubber.csv"
    code = f"import tbgp_material as t; d = t.read_data('{table}'); "
    code += "print('kept', len(t.train(t.Dataset(d.tests[:1])).summary['warnings']))"
    printed = run("-c", code, ranks=2)
    assert printed.count("only uniaxial data") == 1
    assert printed.count("kept") == 2
