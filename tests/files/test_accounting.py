"""Nothing in a file is dropped in silence, and every refusal has a way in."""

import re
import shlex

import numpy as np
import openpyxl
import pytest
import xlwt
from files import CLEAN, PIOLA, REFUSED, SIGMA, SIZES, E, F, P, S, X, table, tensor_table
from helpers import lab_file, quietly
from numpy.testing import assert_allclose
from odf import opendocument
from odf import table as cells

import tbgp_material as tbgp
from tbgp_material import DataError, DataWarning

pytestmark = pytest.mark.filterwarnings("error")


def following(read, options, cause, choices):
    """Read as a user would who pastes a suggested flag after each refusal."""
    for choice in choices:
        with pytest.raises(DataError, match=cause) as refusal:
            quietly(read, **options)
        flag, value = shlex.split(re.findall("`(--.*?)`", str(refusal.value))[choice])
        options, cause = options | {flag[2:]: value}, None
    return quietly(read, **options)


def unused(data):
    return " ".join(note for note in data.notes if note.startswith("Not used"))


@pytest.mark.parametrize("case", REFUSED)
def test_following_the_message_gives_the_curve(read, case):
    content, *how = REFUSED[case]
    tests = following(lambda **options: read(content, **options), *how).tests
    assert len(tests) == 1 + (case == "a unit on one table")
    for test in tests:
        assert_allclose([test.stretch, test.nominal_stress], [X, P], atol=1e-9)


@pytest.mark.parametrize("case", REFUSED)
def test_every_flag_that_is_suggested_leads_to_a_read(read, case):
    def follow(options, refusals_left):
        try:
            quietly(read, REFUSED[case][0], **options)
        except DataError as refusal:
            flags = [shlex.split(flag) for flag in re.findall("`(--.*?)`", str(refusal))]
            assert flags, refusal
            assert refusals_left, refusal
            for flag, value in flags:
                follow(options | {flag[2:]: value}, refusals_left - 1)

    follow(REFUSED[case][1], 4)


def test_advice_that_would_fail_is_not_given(read):
    with pytest.raises(DataError, match="acts against") as refusal:
        read(table("stretch,stress", X, -P - 0.01 * (X == 1)))
    assert re.findall("`(--.*?)`", str(refusal.value)) == ["--columns stretch,stress/-1"]
    with pytest.raises(DataError, match=r"do not name.*correct the file$"):
        read(table("a,b", 0 * X + 2, 0 * X))


def test_what_is_not_used_is_listed(read):
    header = "Width,6,Length,33\nTime,Travel,Force,stretch,stress,Humidity,Note"
    data = read(table(header, X, 20 * E, 5 * P, X, P, 40 + X, ["ok"] * 6), rows="4-")
    assert len(data) == 5
    for text in ("'Time', 'Travel', 'Force', 'Humidity'", "1 rows of", "line 1, which --rows"):
        assert text in unused(data)
    assert not unused(read(CLEAN))


@pytest.mark.parametrize("header", ["stretch,stress,shear,shear_stress", "lambda,P,gamma,P"])
def test_shear_beside_tension_is_a_test_of_its_own(read, header):
    for options in ({}, {"columns": "stretch,stress,shear,shear_stress"}):
        tension, shear = read(table(header, X, P, E / 4, E / 8), **options).tests
        assert (tension.mode, shear.mode) == ("uniaxial", "simple_shear")
        assert_allclose(
            [tension.nominal_stress, shear.stretch, shear.nominal_stress], [P, E / 4, E / 8]
        )


def test_an_area_settles_which_channel_is_the_load(read):
    data = read(table("Normal stress,Force,Strain,Stress", P, 5 * P, E, P / 2), area=5)
    assert_allclose([test.nominal_stress for test in data.tests], [P])
    assert "'Normal stress', 'Stress'" in unused(data)


def test_each_pair_takes_its_own_mode_unit_and_area(read):
    content = table(
        "x1,y1,x2,y2,x3,y3", X, P, 20 * E, 6 * P, [*X[:4], "NaN", "NaN"], [*1400 * P[:4], "NaN", ""]
    )
    columns = "stretch,stress[MPa],displacement/20,force[N]/5,stretch,stress[kPa]"
    with pytest.raises(DataError, match="has 3 tests, but --mode names 2"):
        read(content, "a.csv", columns=columns, mode="uniaxial,planar")
    data = following(lambda **o: read(content, "a.csv", **o), {"columns": columns}, "unlike", [0])
    assert data.modes == ("uniaxial", "equibiaxial", "pure_shear")
    for test, expected in zip(data.tests, (P, 1.2 * P, 1.4 * P[:4]), strict=True):
        assert_allclose([test.stretch, test.nominal_stress], [X[: len(expected)], expected])


def test_a_gap_in_compression(read):
    content = table("Normal force (N),Gap (um)", 5 * P, 2e4 / X)
    (test,) = quietly(read, content, mode="compression", **SIZES).tests
    assert_allclose([test.stretch, test.nominal_stress], [1 / X, -P])


@pytest.mark.parametrize(
    "content",
    [
        table("lambda_x,lambda_y,sigma_xx,sigma_yy", X, X**0.5, P * X, P / 2 * X**0.5),
        table("E11,E22,S11,S22", (X**2 - 1) / 2, E / 2, P / X, P / 2 / X**0.5),
        table(
            "Cycle,XSize_um,XDisplacement_um,YDisplacement_um,XForce_mN,YForce_mN",
            *(["1-Stretch"] * 6, 2e4 * X, 2e4 * E, 2e4 * (X**0.5 - 1), 5e3 * P, 2.5e3 * P),
        ),
    ],
)
def test_usual_biaxial_headings(read, content):
    (test,) = read(content, "a.csv", **(SIZES if "Force" in content else {})).tests
    assert_allclose(
        [test.stretch, test.nominal_stress], [np.c_[X, X**0.5], np.c_[P, P / 2]], atol=1e-9
    )


def test_a_cycle_under_repeated_headings_is_one_test(read):
    back = table("Time: noon\nstretch,nominal_stress", X[-2::-1], P[-2::-1] / 2)
    (test,) = read(CLEAN + back, branch="first-loading").tests
    assert_allclose(test.nominal_stress, P)


@pytest.mark.parametrize("rows", [8, 3000])
def test_a_step_test_gives_its_relaxed_points(read, rows):
    t, rng, x, load = np.linspace(0, 1, rows), np.random.default_rng(0), [], []
    for k in range(1, 6):
        x += [X[k - 1] + t * (X[k] - X[k - 1]), X[k] + rng.normal(0, 1e-4, rows)]
        load += [P[k - 1] + t * (1.3 * P[k] - P[k - 1]), P[k] * (1 + 0.3 * np.exp(-9 * t))]
    content = table(
        "stretch,stress", np.hstack(x), np.hstack(load) + rng.normal(0, 1e-3, 10 * rows)
    )
    (test,) = following(lambda **options: read(content, **options), {}, "hold", [1]).tests
    assert_allclose([test.stretch, test.nominal_stress], [X, P], atol=5e-3)
    with pytest.warns(DataWarning, match="step test"):
        assert read(content, branch="first-loading").tests[0].stretch.max() < 1.26
    assert len(read(content, branch="all")) == 10 * rows


def test_noise_repeats_and_ruptures_are_no_holds(read):
    rng, x = np.random.default_rng(0), np.linspace(1, 3, 20_000)
    noisy = (x - x**-2) * rng.normal(1, 0.05, len(x)) + rng.normal(0, 0.02, len(x))
    assert len(read(table("stretch,stress", x.round(2), noisy))) == len(x)
    assert (
        len(read(table("stretch,stress", X.repeat(6), P.repeat(6) * rng.normal(1, 0.1, 36)))) == 36
    )
    with pytest.warns(DataWarning, match="rupture"):
        read(table("stretch,stress", [*X, *[3.001] * 8], [*P, *0.01 * 0.5 ** np.arange(8)]))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (table("stretch,stress 1,stress 2", X, P, 4 * P), {}, "factor of 4"),
        (table("position,force", 4 + 20 * E, 5 * P), SIZES, "--zero position"),
        (table("strain,stress", 10 * E, P), {}, "in percent"),
        (
            CLEAN.replace("1,0", "about 1,0"),
            {"columns": "stretch,stress"},
            "line 2.*not a whole row",
        ),
        (table("stretch,stress", X[1:], 1 + 0 * P[1:]), {}, "does not grow"),
        (
            tensor_table(F=np.r_[F, [np.eye(3)]], sigma=np.r_[SIGMA, SIGMA[:1]]),
            {},
            "line 7.*at rest",
        ),
    ],
)
def test_doubtful_physics_is_pointed_out(read, content, options, message):
    with pytest.warns(DataWarning) as heard:
        read(content, **options)
    assert any(re.search(message, str(each.message)) for each in heard)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (table("stretch,stress", X + 0.1, P[::-1]), {}, "does not grow|drops"),
        (table("stretch,stress", X, 0 * P), {}, "zero in every row"),
        (tensor_table(F=F, sigma=-SIGMA), {}, "acts against"),
        (tensor_table(F=F, P=PIOLA.mT), {}, "row by row"),
        (tensor_table(C=F.mT @ F, P=PIOLA), {}, "rotation"),
        (CLEAN, {"rows": "9-2"}, "--rows"),
        (CLEAN, {"rows": "90-"}, "--rows"),
        (CLEAN, {"zero": "time"}, "position, load, both"),
        (CLEAN, {"select": "A"}, "does not apply"),
        (CLEAN, {"branch": "relaxed"}, "never holds"),
    ],
)
def test_impossible_physics_and_options_are_refused(read, content, options, message):
    with pytest.raises(DataError, match=message):
        quietly(read, content, **options)


C = F.mT @ F


@pytest.mark.parametrize(
    ("tensors", "choices"),
    [
        ({"F": F, "P": PIOLA}, []),
        ({"F": F, "sigma": SIGMA}, []),
        ({"F": F, "PK2_": S}, []),
        ({"B": F @ F.mT, "S": SIGMA}, []),
        ({"C": C, "S": S}, []),
        ({"E": (C - np.eye(3)) / 2, "S": S}, []),
        ({"F": F, "S": S}, [0]),
        ({"F": F, "S": SIGMA}, [1]),
        ({"F": F, "stress": PIOLA}, [0]),
    ],
)
def test_tensors_in_any_usual_pair(read, tmp_path, tensors, choices):
    np.savez(tmp_path / "a.npz", **tensors, energy=np.ones(5))
    for source in (
        lambda **options: read(tensor_table(**tensors), **options),
        lambda **options: tbgp.read_data(tmp_path / "a.npz", **options),
    ):
        data = following(source, {}, "Piola", choices)
        (pairs,) = data.tensors
        assert_allclose(pairs.stress, tbgp.NeoHooke().cauchy_stress(pairs.B), atol=1e-8)
        assert_allclose(np.linalg.eigvalsh(pairs.B), np.linalg.eigvalsh(C), atol=1e-9)
    assert "'energy'" in unused(data)


def test_a_lattices_bare_numbers_are_named_in_a_few_words():
    path = lab_file("lattice/BCC_test3.txt")
    data = following(lambda **options: tbgp.read_data(path, **options), {}, "F,P,skip,skip", [0])
    G, nominal = np.loadtxt(path)[:, :18].reshape(-1, 2, 3, 3).swapaxes(0, 1)
    assert_allclose(
        data.tensors[0].stress, nominal @ G.mT / np.linalg.det(G)[:, None, None], atol=0.5
    )


def workbook(path, sheets):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
    elif path.suffix == ".xls":
        book = xlwt.Workbook()
        for title, rows in sheets.items():
            sheet = book.add_sheet(title)
            for i, row in enumerate(rows):
                for j, value in enumerate(row):
                    sheet.write(i, j, value)
    else:
        book = opendocument.OpenDocumentSpreadsheet()
        for title, rows in sheets.items():
            book.spreadsheet.addElement(sheet := cells.Table(name=title))
            for row in rows:
                sheet.addElement(line := cells.TableRow())
                for value in row:
                    kind = (
                        ("string", "stringvalue") if isinstance(value, str) else ("float", "value")
                    )
                    line.addElement(cells.TableCell(valuetype=kind[0], **{kind[1]: value}))
    book.save(str(path))
    return lambda **options: tbgp.read_data(path, **options)


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_workbooks_account_for_every_sheet(tmp_path, kind):
    rows = np.c_[100 * E, P].tolist()
    sheets = {name: [["Strain (%)", "Stress"], *rows] for name in ("Uniaxial", "Planar")}
    sheets |= {"Notes": [["Batch 4"]], "Zug": [["Dehnung", "Spannung"], *rows]}
    read = workbook(tmp_path / f"a.{kind}", sheets)
    assert following(read, {}, "'Zug' looks like a test", [0]).modes == ("uniaxial", "pure_shear")
    data = read(select="planar")
    assert_allclose([[test.stretch, test.nominal_stress] for test in data.tests], [[X, P]])
    assert all(f"'{name}'" in unused(data) for name in ("Uniaxial", "Notes", "Zug"))
    with pytest.raises(DataError, match=r"no sheet 'Shear'.*'Planar'"):
        read(select="Shear")


def test_an_old_workbook_may_show_a_fraction_in_percent(tmp_path):
    read = workbook(tmp_path / "ut.xls", {"A": [["Strain (%)", "Stress"], *np.c_[E, P].tolist()]})
    for choice, expected in ((0, X), (1, 1 + E / 100)):
        assert_allclose(following(read, {}, "shown as 200%", [choice]).tests[0].stretch, expected)


def test_a_decimal_mark_can_be_given(read):
    content = "stretch;stress\n1;0\n2;890\n3;1.209\n"
    (test,) = following(lambda **options: read(content, **options), {}, "decimal", [1]).tests
    assert_allclose(test.nominal_stress, [0, 890, 1209])


def test_planes_and_axes_place_a_test_in_the_material(read):
    rows = [f"{plane},{x},{k * x}" for plane, k in (("fn", 1), ("32", 9)) for x in (0, 0.1, 0.2)]
    text = "\n".join(["plane,shear,shear_stress", *rows])
    for states, (i, j), k in zip(
        read(text, "s.csv").gradients, [(0, 2), (2, 1)], (1, 9), strict=True
    ):
        F, P = (states.frame.T @ T[-1] @ states.frame for T in (states.F, states.P))
        assert (F[j, i], P[j, i], states.measured.sum()) == (0.2, pytest.approx(0.2 * k), 3)
    with pytest.raises(tbgp.DataError, match="name two axes"):
        read(text.replace("fn", "top"), "s.csv")
    (states,) = read("stretch,stress\n1,0\n1.1,1\n1.2,2", "planar.csv", axes="31").gradients
    assert_allclose(np.diag(states.frame.T @ states.F[-1] @ states.frame), [1, 1 / 1.2, 1.2])
