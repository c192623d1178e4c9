import csv
import io
import json
import re
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
import pytest
from helpers import (
    ROOT,
    curves,
    fibre_table,
    gradient_states,
    quietly,
    reinforced,
    run,
    samples,
    trained,
)
from matplotlib.image import imread
from numpy.testing import assert_allclose

import tbgp_material as tbgp
from tbgp_material._algebra.jit import while_compiling
from tbgp_material._cli import main

TABLE = ROOT / "demos" / "data" / "synthetic_rubber.csv"


@pytest.fixture
def tbgp_(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(line, status=0):
        assert main(line.replace("TABLE", str(TABLE)).split()) == status
        return capsys.readouterr()

    return call


def test_train_says_what_it_read_and_found(tbgp_):
    out = tbgp_("train TABLE -o law.npz --plot fit.png").out
    for text in (
        "20 rows of uniaxial",
        "nominal stress in MPa",
        "convex",
        "cross-validation",
        "shear modulus",
        "a default",
    ):
        assert text in out
    assert imread("fit.png").std() > 0.05
    assert "stable inside" in tbgp_("check law.npz").out
    assert json.loads(tbgp_("suggest law.npz -n 2 --json").out)["tests"][1]["stretch"] > 1
    rows = list(csv.DictReader(io.StringIO(tbgp_("predict law.npz TABLE").out)))
    expected = np.concatenate([test.nominal_stress for test in tbgp.read_data(TABLE).tests])
    assert_allclose(
        [float(row["nominal_stress (MPa)"]) for row in rows], expected, rtol=0.05, atol=1e-9
    )
    result = tbgp_("predict law.npz --mode pure_shear --stretch 2 20 --json")
    assert [row["covers"] for row in json.loads(result.out)["rows"]] == [True, False]
    assert "outside the training data" in result.err


def test_a_foam_is_trained_by_its_kind_and_predicted_with_a_band(tbgp_):
    strain = np.linspace(0, 0.6, 30)
    np.savetxt("foam.txt", np.c_[1 - strain, -np.tanh(10 * strain) - 3 * strain**3])
    reading = "foam.txt --columns stretch,stress --mode uniaxial"
    assert "--kind foam" in tbgp_(f"train {reading}").err
    out = tbgp_(f"train {reading} --kind foam --poisson 0.05").out
    assert "Kind    foam, as given" in out
    assert "Poisson's ratio of 0.05" in out
    (row,) = json.loads(tbgp_("predict law.npz --stretch 0.7 --json").out)["rows"]
    assert row["nominal_stress_low"] < row["nominal_stress"] < row["nominal_stress_high"] < 0
    tbgp_("predict law.npz --stretch 0.9 0.8 0.7 0.6 -o out.csv")
    (test,) = quietly(tbgp.read_data, "out.csv").tests
    assert test.nominal_stress[2] == pytest.approx(row["nominal_stress"])


def test_inspect_shows_a_file_without_training(tbgp_, tmp_path):
    out = tbgp_("inspect TABLE --rows 3-30 --plot").out
    for text in ("20 rows of uniaxial", "Not used: ", "1 to 6", "0 to 2.638"):
        assert text in out
    assert imread("inspect.png").std() > 0.05
    tbgp_("sample -n 9 -o a.npz")
    (found,) = json.loads(tbgp_("inspect a.npz --plot a.pdf --json").out)["tests"]
    assert (found["mode"], found["rows"]) == ("tensors", 9)
    assert {path.name for path in tmp_path.iterdir()} == {"inspect.png", "a.npz", "a.pdf"}


def test_running_out_of_memory_is_one_line_and_status_2(tmp_path):
    (tmp_path / "a.csv").write_text("stretch,stress\n" + "1.5000000000,0.4000000000\n" * 1_900_000)
    code = """if True:
        import resource, tbgp_material._files, tbgp_material._cli.tables
        from tbgp_material._cli import main
        size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (size + 80_000_000,) * 2)
        print(main(["inspect", "a.csv"]))"""
    assert re.fullmatch(r"error: out of memory.*\n2\n", run("-c", code, cwd=tmp_path))


def test_the_progress_bar_says_when_it_compiles():
    heard = []
    with while_compiling(heard.append):
        double = numba.njit(lambda x: 2 * x)
        assert (double(1), double(2)) == (2, 4)
    assert heard == [True, False]


def test_files_by_mode(tbgp_):
    for name, data in zip("abc", curves(), strict=True):
        np.savetxt(name, np.c_[data.tests[0].nominal_stress, data.tests[0].stretch])
    line = "train --uniaxial a --equibiaxial b --pure-shear c --columns stress,stretch"
    line += " --bulk-modulus 50 --model energy --json"
    summary = json.loads(tbgp_(line).out)
    assert list(summary["errors"]) == ["uniaxial", "equibiaxial", "pure_shear"]
    assert summary["bulk_modulus"] == pytest.approx(50)


@pytest.mark.parametrize("kind", ["csv", "npz"])
def test_sample_train_predict_suggest(tbgp_, kind):
    tbgp_(f"sample --material gent -n 30 -o samples.{kind}")
    tbgp_(f"train samples.{kind} -o law.npz")
    tbgp_(f"predict law.npz samples.{kind} -o out.{kind}")
    (pairs,) = tbgp.read_data(f"out.{kind}").tensors
    assert_allclose(pairs.stress, tbgp.Gent().cauchy_stress(pairs.B), atol=1e-9)
    tbgp_(f"suggest law.npz samples.{kind} -n 3 -o next.{kind}")
    assert len(json.loads(tbgp_(f"predict law.npz next.{kind} --json").out)["rows"]) == 3
    assert json.loads(tbgp_("train --material mooney-rivlin -n 30 --json").out)[
        "shear_modulus"
    ] == pytest.approx(0.3358)


def test_check_exits_1_for_an_unstable_law(tbgp_):
    quietly(tbgp.train, samples(tbgp.MooneyRivlin(0.3, -0.1, 10), low=0.3, high=4.0)).save(
        "law.npz"
    )
    assert not json.loads(tbgp_("check law.npz --json", status=1).out)["stable"]


@pytest.mark.parametrize(
    "line",
    [
        "train",
        "train missing.csv",
        "train TABLE -o TABLE",
        "train TABLE -o no/law.npz",
        "train TABLE --model x",
        "train --what",
        "check TABLE",
        "predict TABLE",
        "sample -n -1",
        "fit",
    ],
)
def test_bad_input_is_one_message_and_status_2(tbgp_, line):
    out, err = tbgp_(line, status=2)
    assert not out
    assert err.startswith("error: ")
    assert err.count("\n") == 1


def test_text_from_a_file_stays_text(tbgp_, tmp_path):
    name = "[red]=$x$\x1b[2J.csv"
    (tmp_path / name).write_text(TABLE.read_text())
    out = tbgp_(f"train {name} --model energy").out
    assert "[red]=$x$\\x1b[2J.csv" in out
    law = tbgp.load("law.npz")
    law = replace(law, data=replace(law.data, unit="=1+$\\bad$"))
    law.plot("fit.png")
    law.save("law.npz")
    assert "=1+" not in tbgp_("predict law.npz --stretch 2").out


@pytest.mark.parametrize("name", ["noisy energy", "foam", "fibre table", "component"])
def test_plot_marks_unmeasured_modes_and_the_covered_region(name):
    titles = [axes.get_title() for axes in trained(name).plot().axes]
    assert "Equibiaxial (not measured)" in titles
    assert "Region that the data covers" in titles


def test_plot_draws_each_biaxial_path_as_a_curve_with_both_bands():
    (axes,) = (a for a in trained("fibre table").plot().axes if a.get_title() == "Biaxial, axis 2")
    curves = [line.get_xdata() for line in axes.lines if line.get_linestyle() == "-"]
    assert_allclose(curves, [np.linspace(1.02, 1.3, 10)] * 4)
    assert {"95% band of the material", "95% band of a new test"} < set(
        axes.get_legend_handles_labels()[1]
    )


def test_states_with_gaps_train_predict_and_suggest_in_the_materials_axes(tbgp_):
    F = gradient_states(50)
    P = reinforced(F, "cubic")
    P[::2, 0, 1] = np.nan
    names = [f"{name}{i}{j}" for name in "FP" for i in "123" for j in "123"]
    rows = [",".join(map(str, row)) for row in np.c_[F.reshape(-1, 9), P.reshape(-1, 9)[:, :8]]]
    Path("cell.csv").write_text("\n".join([",".join(names[:17]), *rows]).replace("nan", ""))
    assert "75 of 450 components of P are not measured" in tbgp_("inspect cell.csv --plot").out
    assert "--symmetry cubic" in tbgp_("train cell.csv --model convex").err
    out = tbgp_("train cell.csv --model convex --symmetry cubic --plot fit.png").out
    assert "symmetry cubic" in out
    found = json.loads(tbgp_("predict law.npz cell.csv --json").out)["rows"]
    true = reinforced(F, "cubic") @ F.mT / np.linalg.det(F)[:, None, None]
    assert_allclose([row["stress"] for row in found], true, atol=0.01)
    (best,) = json.loads(tbgp_("suggest law.npz cell.csv --json").out)["rows"]
    assert np.abs(F - best["F"]).max(axis=(1, 2)).min() < 1e-12
    tbgp_("sample -o B.csv")
    assert "give F" in tbgp_("predict law.npz B.csv", status=2).err


def test_each_file_can_have_its_own_angle(tbgp_):
    (test,) = fibre_table().tests
    header = "stretch_1,stretch_2,nominal_stress_1,nominal_stress_2"
    for name, order in (("a.csv", [0, 1, 2, 3]), ("b.csv", [1, 0, 3, 2])):
        rows = np.c_[test.stretch, test.nominal_stress][:, order]
        np.savetxt(name, rows, delimiter=",", header=header, comments="")
    tbgp_("train a.csv b.csv --fibre-angle 90,0 --model convex")
    assert {each.fibre_angle for each in tbgp.load("law.npz").data.tests} == {0, 90}
    assert "each of the 2 files" in tbgp_("train a.csv b.csv --fibre-angle 0,1,2", status=2).err
