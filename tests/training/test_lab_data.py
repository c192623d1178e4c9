"""Public measurements, which are not shipped. Without TBGP_LAB_DATA these tests skip."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, lab_file, quietly, rms, run
from numpy.testing import assert_allclose

import tbgp_material as tbgp


def read(name, **options):
    return tbgp.read_data(lab_file(name), **options)


def rmse(law, tests):
    return rms(
        np.concatenate([law.nominal_stress(t.mode, t.stretch) - t.nominal_stress for t in tests])
    )


@pytest.mark.parametrize(("model", "cortex_limit"), [("convex", 0.018e-3), ("energy", 0.008e-3)])
def test_fits_rubber_and_brain(model, cortex_limit):
    rubber = read("treloar1944.csv")
    assert rmse(tbgp.train(rubber, model), rubber.tests) <= 0.04
    brain = [read("budday2017_cortex.csv"), read("budday2017_cortex_shear.csv")]
    assert rmse(quietly(tbgp.train, brain, model), brain[0].tests + brain[1].tests) <= cortex_limit


def test_predicts_pure_shear_from_the_other_modes():
    rubber = read("treloar1944.csv")
    assert rmse(tbgp.train(replace(rubber, tests=rubber.tests[:2])), rubber.tests[2:]) <= 0.025


def test_predicts_general_biaxial_states_from_the_standard_ones():
    (table,) = read("kawabata1981.csv").tests
    x, P = table.stretch, table.nominal_stress
    standard = (P[:, 1] == 0) | (x[:, 1] == 1) | (x[:, 0] == x[:, 1])
    law = tbgp.train(tbgp.Dataset.from_test("biaxial", x[standard], P[standard]))
    assert rms(law.nominal_stress("biaxial", x[~standard]) - P[~standard]) <= 0.02


def test_learns_the_volume_change_of_a_foam():
    foam = read("shoe_foam_new_mid.csv")
    law = quietly(tbgp.train, foam)
    assert rmse(law, foam.tests) < 0.003
    assert law.summary["bulk_modulus_source"] == "data"
    assert law.summary["stable"]


@pytest.mark.parametrize("name", ["foam_new_toe", "foam_turbo"])
def test_a_foams_default_law_is_stable(name):
    summary = quietly(tbgp.train, read(f"foam/{name}.csv")).summary
    assert summary["stable"]
    errors = summary["errors"]["uniaxial"]
    assert errors["fit_rmse"] < 0.015 * errors["rms_stress"]


def test_a_mode_with_small_stresses_is_not_sacrificed():
    names = [f"corpus/soft/brain_corona_radiata{end}.csv" for end in ("", "_shear")]
    with pytest.warns(tbgp.DataWarning, match=r"simple_shear lies 1\d% below"):
        errors = tbgp.train([read(name) for name in names]).summary["errors"]["simple_shear"]
    assert errors["fit_rmse"] < 0.15 * errors["rms_stress"]


def test_tension_alone_predicts_treloars_other_modes():
    rubber = read("treloar1944.csv")
    law = quietly(tbgp.train, replace(rubber, tests=rubber.tests[:1]))
    for test in rubber.tests[1:]:
        miss = np.abs(law.nominal_stress(test.mode, test.stretch) - test.nominal_stress)
        assert rms(miss) < 0.1 * rms(test.nominal_stress)
        assert (miss <= 1.96 * law.nominal_stress_std(test.mode, test.stretch, measured=True)).all()


def test_fits_skin():
    skin = read("porcine_skin.csv", fibre_angle=90)
    law, (table,) = tbgp.train(skin), skin.tests
    both = [
        P * table.stretch
        for P in (table.nominal_stress, law.nominal_stress("biaxial", table.stretch))
    ]
    paths = zip(*(np.split(each, [72, 148, 229, 330]) for each in both), strict=True)
    assert (
        np.mean([np.maximum(1 - ((y - f) ** 2).mean(axis=0) / y.var(axis=0), 0) for y, f in paths])
        >= 0.9
    )
    assert law.summary["stable"]


def test_three_files_named_by_mode_are_treloars_table():
    for test in read("treloar1944.csv").tests:
        (same,) = read(f"exports/{test.mode}_steinmann.csv").tests
        assert same.mode == test.mode
        assert_allclose([same.stretch, same.nominal_stress], [test.stretch, test.nominal_stress])


def test_a_file_without_headings():
    with pytest.raises(tbgp.DataError, match="--columns"):
        read("exports/treloar_no_header.txt")
    (test,) = read(
        "exports/treloar_no_header.txt", mode="uniaxial", columns=["nominal_stress", "stretch"]
    ).tests
    assert (test.stretch[0], test.nominal_stress[0]) == (1.02, 0.0255)


def test_a_workbook_that_says_mpa_but_holds_pa():
    with pytest.warns(tbgp.DataWarning, match="implausible"):
        assert read("exports/Treloar_hyperelastic_data.xlsx").modes == (
            "uniaxial",
            "equibiaxial",
            "pure_shear",
        )


def test_a_machine_export_with_a_preamble():
    (test,) = read("exports/Dragon Skin 20.csv").tests
    assert test.mode == "uniaxial"
    assert_allclose([test.stretch[-1], test.nominal_stress[-1]], [10.20455, 4.434225])


def test_force_and_displacement_in_cycles():
    name = "exports/foam_tension_cycles.csv"
    with pytest.raises(tbgp.DataError, match=r"--area.*--length"):
        read(name)
    with pytest.raises(tbgp.DataError, match="--branch"):
        read(name, area=61.2, length=16.525)
    (test,) = read(name, area=61.2, length=16.525, branch="first-loading").tests
    assert_allclose([test.stretch[-1], test.nominal_stress[-1]], [1.303, 0.239], atol=1e-3)


@pytest.mark.parametrize("section", ["lattice", "heart", "foams"])
@pytest.mark.slow
def test_anisotropic_measurements_meet_their_targets(section):
    lab_file("lattice")
    lines = run(ROOT / "benchmarks" / "anisotropy.py", section).splitlines()
    verdicts = [line.split()[-1] for line in lines if "=" in line and "seconds" not in line]
    assert set(verdicts) == {"met"}, lines
