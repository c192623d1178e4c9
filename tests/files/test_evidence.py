"""What a file's columns, labels and formats say outranks the rest, and no conflict is silent."""

import zipfile

import numpy as np
import openpyxl
import pytest
from files import DYNA, SIZES, TENSION, E, P, X, table
from helpers import quietly
from numpy.testing import assert_allclose

import tbgp_material as tbgp
from tbgp_material import DataError, DataWarning

pytestmark = pytest.mark.filterwarnings("error")
TRAVEL, FORCE = 20 * E, 5 * P


def assert_is_the_curve(data):
    (test,) = data.tests
    assert_allclose([test.stretch, test.nominal_stress], [X, P], atol=1e-9)


@pytest.mark.parametrize(
    "content",
    [
        table("Disp (mm),Load (g)", TRAVEL, FORCE / 9.80665e-3),
        table("Disp,Load\nmm,kg", TRAVEL, FORCE / 9.80665),
        table("Displacement(µm),Force(µN)", 1e3 * TRAVEL, 1e6 * FORCE),
        table("Displacement (nm),Force (nN)", 1e6 * TRAVEL, 1e9 * FORCE),
        table("Displacement (dm),Force (MN)", TRAVEL / 100, FORCE / 1e6),
        table('"Position(Axis (0,1):Position) (mm)","Load(Axis (0,1):Load) (N)"', TRAVEL, FORCE),
        "C:\\a.CSV\0\r\n" + table("Disp,Load", TRAVEL, FORCE),
        table("% column 1: Time\n% column 2: Travel\n% column 3: Force\n% saved", X, TRAVEL, FORCE),
        table(
            "Phase,Travel,Force",
            ["Preload"] * 3 + ["Stretch"] * 6,
            [0, 1, 2, *TRAVEL],
            [-0.3, -0.1, 0, *FORCE],
        ),
        table("Time,Test no,Travel,Force", X, [1, 1, 1, 1, 1, 1], TRAVEL, FORCE),
    ],
)
def test_a_machines_export_is_the_curve(read, content):
    assert_is_the_curve(read(content, **SIZES))


def test_the_case_of_a_prefix_counts(read):
    assert_is_the_curve(read(table("stretch,stress (mPa)", X, 1e9 * P)))
    assert_is_the_curve(read(table("STRETCH,STRESS (MPA)", X, P)))
    assert_is_the_curve(read(table("stretch,stress (MN/m2)", X, P)))


def test_headings_outrank_a_title_and_a_name(read):
    header = "Tensile tests\nstretch_UT,stress_UT,stretch_PS,stress_PS,stretch_ET,stress_ET"
    data = read(table(header, X, P, X, 1.1 * P, X, 1.4 * P))
    assert [test.mode for test in data.tests] == ["uniaxial", "pure_shear", "equibiaxial"]
    with pytest.warns(DataWarning, match="read as pure_shear.*though 'uniaxial' says uniaxial"):
        assert read(table("stretch_PS,stress_PS")).modes == ("pure_shear",)


@pytest.mark.parametrize(
    ("second", "mode"), [(X**0, "pure_shear"), (X, "equibiaxial"), (X**-0.4, "uniaxial")]
)
def test_a_second_stretch_tells_the_mode(read, second, mode):
    data = quietly(read, table("stretch_1,stretch_2,stress_1", X, second, P), "a.csv")
    assert data.modes == (mode,)
    assert (data.tests[0].lateral_stretch is not None) == (mode == "uniaxial")


def test_a_shrinking_separation_is_compression(read):
    with pytest.warns(DataWarning, match="shrinking Tool separation"):
        data = read(table("Travel,Tool separation,Force", 5 * E, 20 - 5 * E, FORCE), **SIZES)
    assert_allclose([data.tests[0].stretch, data.tests[0].nominal_stress], [1 - E / 4, -P])


def test_numbered_tests_are_apart_and_their_temperatures_are_compared(read):
    content = table(
        "id,temp,stretch,stress", [1] * 6 + [2] * 6, [20] * 6 + [80] * 6, [*X] * 2, [*P] * 2
    )
    with pytest.warns(DataWarning, match="differ in temperature.*`--rows 2-7`"):
        assert len(read(content).tests) == 2
    assert_is_the_curve(read(content, rows="2-7"))


def test_numbered_steps_under_one_clock_are_one_test(read):
    x = np.linspace(1, 2, 30)
    content = table("id,time,stretch,stress", 1 + np.arange(30) // 10, 60 * x, x, x - x**-2)
    (test,) = read(content).tests
    assert_allclose(test.time, 60 * x)


def workbook(path, number_format):
    book = openpyxl.Workbook()
    old = book.create_sheet("old")
    old.sheet_state = "hidden"
    for sheet, factor in ((book.active, 1), (old, 2)):
        sheet.append(["strain (%)", "stress"])
        for strain, stress in zip(100 * E, factor * P, strict=True):
            sheet.append([strain, stress])
            sheet.cell(sheet.max_row, 1).number_format = number_format
    book.save(path)
    return path


@pytest.mark.parametrize("number_format", ['0.0"%"', r"0.0\%", "0.0_%"])
def test_a_percent_sign_that_is_only_shown_scales_nothing(tmp_path, number_format):
    assert_is_the_curve(tbgp.read_data(workbook(tmp_path / "uniaxial.xlsx", number_format)))


def test_a_hidden_sheet_is_listed_and_can_be_named(tmp_path):
    path = workbook(tmp_path / "uniaxial.xlsx", "0.0")
    assert "'old', which is hidden" in tbgp.read_data(path).notes[-1]
    assert_allclose(tbgp.read_data(path, select="old").tests[0].nominal_stress, 2 * P)


def test_a_workbook_with_styles_that_openpyxl_rejects(tmp_path):
    source, path = workbook(tmp_path / "a.xlsx", "0.0"), tmp_path / "uniaxial.xlsx"
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</fills>", b"<fill/></fills>"))
    with pytest.raises(TypeError):
        openpyxl.load_workbook(path)
    assert_is_the_curve(tbgp.read_data(path))


@pytest.mark.parametrize(
    "deck",
    [
        "*MATERIAL, NAME=SOIL\n*DRUCKER PRAGER\n*TRIAXIAL TEST DATA\n1, 2\n*MATERIAL\n" + TENSION,
        "*HYPERELASTIC, MARLOW\n*UNIAXIAL TEST DATA, DEPENDENCIES=5\n"
        + "".join(f"{p}, {e}, 0., 20., 1, 1, 1, 1\n1.\n" for p, e in zip(P, E, strict=True)),
        table("*UNIAXIAL TEST DATA", P, E, form="{:.5e}").replace("e-", "-").replace("e+", "+"),
    ],
    ids=["another material's test", "continuation lines", "no exponent letter"],
)
def test_abaqus_decks(read, deck):
    assert_is_the_curve(read(deck))


def test_a_foams_lateral_strain_comes_before_its_rate(read):
    head = "*LOW DENSITY FOAM, LATERAL STRAIN DATA=YES\n*UNIAXIAL TEST DATA, DIRECTION=TENSION"
    with pytest.warns(DataWarning, match="other strain rates"):
        data = read(table(head, [*P, *2 * P], [*E] * 2, [0] * 12, [0] * 6 + [0.5] * 6))
    assert_is_the_curve(data)
    assert_allclose(data.tests[0].lateral_stretch, 1)


@pytest.mark.parametrize("switch", "KY")
def test_dyna_cards_in_the_long_format(read, switch):
    header = "".join(f"{field:>20}" for field in (7, 0, 0.01, 1.0, 0.0, 0.0))
    rows = DYNA.splitlines()[4:]
    deck = "\n".join([f"*KEYWORD LONG={switch}", "*DEFINE_CURVE", header, *rows])
    assert_is_the_curve(read(deck, columns="strain,stress"))


def test_an_incomplete_row_of_a_deck_is_refused(read):
    with pytest.raises(DataError, match="each row needs 2 lines"):
        read("*UNIAXIAL TEST DATA, DEPENDENCIES=5\n1, 1, 0, 20, 1, 1, 1, 1\n")
