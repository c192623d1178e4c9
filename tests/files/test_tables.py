"""Files as people have them. Each ordinary form must give the same curve as the clean one."""

import contextlib
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest
from files import CLEAN, DECKS, REFUSED, P, X, table
from helpers import quietly
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tbgp_material as tbgp
from tbgp_material import DataError, DataWarning

pytestmark = pytest.mark.filterwarnings("error")
FORMS = {
    "tabs": table("stretch\tnominal stress", separator="\t"),
    "spaces": table("  Stretch (-)   Stress (MPa)", separator="   "),
    "commented headings": table("# stretch stress", separator=" "),
    "decimal commas": table("Stretch;Stress", separator=";").replace(".", ","),
    "decimal commas and spaces": table("stretch stress", separator=" ").replace(".", ","),
    "quoted": table('"STRETCH","STRESS"', form='"{}"'),
    "quoted decimal commas": table("stretch,stress", form='"{}"').replace(".", ","),
    "thousands": table("stretch;stress (Pa)", X, P * 1e6, separator=";", form="{:,.2f}").translate(
        str.maketrans(",.", ".,")
    ),
    "bom": b"\xef\xbb\xbf" + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without bom": CLEAN.encode("utf-16-be"),
    "cp1252": table("23 °C\nstretch,stress (N/mm²)").encode("cp1252"),
    "cp437": table("stretch,stress [N/mm²]").encode("cp437"),
    "old mac": CLEAN.replace("\n", "\r"),
    "preamble": "Report\nWidth,6,mm\nArea,12,Length,33\n\n" + CLEAN + "End of report\n",
    "units row": table("Strain,Stress\n(%),(kPa)", 100 * (X - 1), 1e3 * P),
    "bare units row": table("Strain,Stress\nmm/mm,kPa", X - 1, 1e3 * P),
    "unit in a cell's second line": table('stretch,"stress\n(kPa)"', X, 1e3 * P),
    "unit in the preamble": table("Units: kPa\nstretch,stress", X, 1e3 * P),
    "unit column": table("stretch,stress,unit", X, 1e3 * P, ["kPa"] * 6),
    "percent signs": table("strain,stress", [f"{100 * (x - 1)}%" for x in X], P),
    "empty rows and columns": table(
        ",stretch,,stress,", [""] * 6, X, [""] * 6, P, [""] * 6
    ).replace("\n", "\n,,,,\n"),
    "true": table("True strain,Cauchy stress", np.log(X), P * X),
    "two rows of headings": table("True,True\nStrain,Stress", np.log(X), P * X),
    "both kinds": table(
        "Time,TrueStrain,TrueStress,EngStrain,EngStress", X, np.log(X), P * X, X - 1, P
    ),
    "with a deviation": table("lambda,stress_std,stress_kPa", X, X, 1e3 * P),
    "spaced unit": table("stretch,Stress (K Pa)", X, 1e3 * P),
    "dashes for units": table("stretch,stress\n-,-"),
    "full-width digits": CLEAN.replace("2", "\uff12"),
    "spellings of a mode": table("mode,stretch,stress", ["Uniaxial.", "UNIAXIAL"] * 3, X, P),
    "percent first in the units row": table("Strain,Stress\n%,kPa", 100 * (X - 1), 1e3 * P),
    "percent first, with spaces": table(
        "Strain Stress\n% kPa", 100 * (X - 1), 1e3 * P, separator=" "
    ),
    "moulded in compression": table("Material: compression moulded NR\nstrain,stress", X - 1, P),
    "psi": table("stretch,Stress / psi", X, P * 145.03773773),
    "ksi": table("stretch,stress in ksi", X, P * 0.14503773773),
    "kgf": table("stretch,stress (kgf/cm²)", X, P / 0.0980665),
    "GPa": table("Elongation (%),Tensile stress [GPa]", 100 * (X - 1), P / 1e3),
    "plurals": table("Stretches,Stresses"),
    "Green and second Piola": table("Green strain,2nd PK stress", (X**2 - 1) / 2, P / X),
    "components": table("E11,S11", (X**2 - 1) / 2, P / X),
    "one stress in two units": table("stretch,stress (MPa),stress (kPa)", X, P, 1e3 * P),
    "with a standard error": table("stretch,stress,stress SE", X, P, P / 20),
    "padded with NaN": CLEAN + "NaN,NaN\n",
    "repeated headings": table("t,stretch,stress", X[:3], X[:3], P[:3])
    + table("t,stretch,stress", X[3:], X[3:], P[3:]),
    "abaqus": table(
        "*MATERIAL, NAME=A\n*HYPERELASTIC, TEST DATA INPUT\n** note\n*Uniaxial Test Data, smooth=3",
        P,
        X - 1,
    )
    + "*STEP\n1.,2.\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms(read, form):
    (test,) = read(FORMS[form]).tests
    assert test.mode == "uniaxial"
    assert_allclose([test.stretch, test.nominal_stress], [X, P], atol=1e-9)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table("t,Extension (mm),Load (N)", X, 20 * (X - 1), 5 * P), {"area": 5, "length": 20}),
        (
            table("Displacement [m],Force [kN]", 0.02 * (X - 1), 0.005 * P),
            {"area": 5, "length": 20},
        ),
        (
            table("Zeit;Weg;Kraft\ns;mm;kN", X, 20 * (X - 1), 0.005 * P, separator=";"),
            {"area": 5, "length": 20, "columns": ["skip", "displacement", "force"]},
        ),
        (
            table("伸び,応力", 100 * (X - 1), P).encode("shift_jis"),
            {"columns": "percent_strain,stress"},
        ),
        (table("", P, X, separator=" "), {"columns": "nominal_stress,stretch"}),
        (table("stretch,stress (MPa)", X, 1e6 * P), {"columns": "stretch,stress[Pa]"}),
        (table("stretch,stress (MPa)", X, P / 1e3), {"unit": "kpa"}),
    ],
)
def test_options(read, content, options):
    (test,) = read(content, **options).tests
    assert_allclose([test.stretch, test.nominal_stress], [X, P], atol=1e-9)


def test_units_are_recorded_and_columns_explained(read):
    assert (read(CLEAN).unit, read(CLEAN, unit="psi").unit) == (None, "psi")
    data = read(FORMS["units row"])
    assert data.unit == "MPa"
    assert "'Strain (%)' is engineering strain in %" in data.notes[0]


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("Planar Tension.csv", "pure_shear"),
        ("et.csv", "equibiaxial"),
        ("EquiBiaxial_2.txt", "equibiaxial"),
        ("tensile1.csv", "uniaxial"),
    ],
)
def test_mode_from_the_name(read, name, mode):
    assert read(CLEAN, name).modes == (mode,)


@pytest.mark.parametrize(
    "content",
    [
        table(
            "Test,stretch,stress", ["Uniaxial"] * 6 + ["PLANAR"] * 6, np.tile(X, 2), np.tile(P, 2)
        ),
        table(
            "Test,stretch,stress", ["UT", *[""] * 5, "PS", *[""] * 5], np.tile(X, 2), np.tile(P, 2)
        ),
        f"Uniaxial\n{CLEAN}\nPure shear\n{CLEAN}",
        f"Uniaxial\n{CLEAN}" + table("Planar"),
        table("Uniaxial,,Planar,\nstretch,stress,stretch,stress", X, P, X, P),
        table("*UNIAXIAL TEST DATA", P, X - 1) + table("*PLANAR TEST DATA", P, X - 1),
    ],
)
def test_two_modes_in_a_file(read, content):
    tests = read(content, "rubber.csv").tests
    assert [test.mode for test in tests] == ["uniaxial", "pure_shear"]
    assert_allclose([[test.stretch, test.nominal_stress] for test in tests], [[X, P]] * 2)


@pytest.mark.parametrize(
    "content",
    [
        table("specimen,stretch,stress", ["a"] * 6 + ["b"] * 6, np.tile(X, 2), np.r_[P, 2 * P]),
        table("stretch,stress", np.tile(X, 2), np.r_[P, 2 * P]),
        table("stretch,stress 1,stress 2", X, P, 2 * P),
        table("stretch 1,stress 1,stretch 2,stress 2", [*X, ""], [*P, ""], ["", *X], ["", *2 * P]),
        "Specimen 1\n" + CLEAN + table("Specimen 2\nstretch,stress", X, 2 * P),
    ],
)
def test_several_specimens(read, content):
    assert_allclose([test.nominal_stress for test in read(content).tests], [P, 2 * P])


def test_the_other_kinds_of_test(read):
    (test,) = read(table("*VOLUMETRIC TEST DATA", P, 1 / X), "a.inp").tests
    assert test.mode == "volumetric"
    assert_allclose([test.stretch, test.nominal_stress], [1 / X, P])
    (test,) = read(table("gamma,shear stress", X - 1, P), "a.csv").tests
    assert (test.mode, test.stretch[0]) == ("simple_shear", 0)
    (test,) = read(
        table("stretch_x,stress_x,stretch_y,stress_y", X, P, X**0.5, P / 2), "a.csv", fibre_angle=30
    ).tests
    assert (test.mode, test.fibre_angle) == ("biaxial", 30)
    assert_allclose(test.nominal_stress, np.c_[P, P / 2])
    (test,) = read(table("stretch,true stress,lateral strain", X, P * X**0.6, X**-0.3 - 1)).tests
    assert_allclose([test.nominal_stress, test.lateral_stretch], [P, X**-0.3])


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Tested in the lab"])
    for title in ("Uniaxial", "Biaxial"):
        sheet = book.create_sheet(title)
        for row in [
            ["Batch 4"],
            [],
            [None, "Strain (%)", "Stress (kPa)"],
            *zip([None] * 6, X - 1, 1e3 * P, strict=True),
        ]:
            sheet.append(row)
        for cell in sheet["B"]:
            cell.number_format = "0%"
    book.save(tmp_path / "a.xlsx")
    data = tbgp.read_data(tmp_path / "a.xlsx")
    assert data.modes == ("uniaxial", "equibiaxial")
    assert_allclose([data.tests[1].stretch, data.tests[1].nominal_stress], [X, P])


def test_tensors(read, tmp_path):
    F = np.eye(3) + 0.1 * np.random.default_rng(0).normal(size=(4, 3, 3))
    stress = tbgp.NeoHooke().cauchy_stress(F @ F.mT)
    header = [f"F{i}{j}" for i in "123" for j in "123"] + [
        f"sigma_{c} (kPa)" for c in ("xx", "xy", "xz", "yy", "yz", "zz")
    ]
    text = table(",".join(header), *F.reshape(4, 9).T, *1e3 * stress[:, *np.triu_indices(3)].T)
    np.savez(tmp_path / "a.npz", F=F, stress=stress)
    for data in (read(text), tbgp.read_data(tmp_path / "a.npz")):
        assert_allclose([data.tensors[0].B, data.tensors[0].stress], [F @ F.mT, stress], atol=1e-10)


UP = np.linspace(1, 2, 21)
CYCLES = table(
    "stretch,stress",
    np.tile(np.r_[UP, UP[-2:0:-1]], 2),
    np.concatenate([k * (x - 1) for k, x in zip([4, 1, 3, 2], [UP, UP[-2:0:-1]] * 2, strict=True)]),
)


@pytest.mark.parametrize(
    ("branch", "slope"), [("first-loading", 4), ("last-loading", 3), ("mean", 2.5)]
)
def test_branches(read, branch, slope):
    (test,) = read(CYCLES, branch=branch).tests
    assert np.interp(1.5, test.stretch, test.nominal_stress) == pytest.approx(slope / 2)


def test_headings_outrank_the_name_of_the_file(read):
    (test,) = read(table("Tensile strain,Tensile stress", X - 1, P), "compression.csv").tests
    assert_allclose(test.stretch, X)


def test_order_and_jitter_are_not_cycles(read):
    rng = np.random.default_rng(0)
    for x in (
        UP[::-1],
        rng.permutation(UP),
        np.linspace(0.7, 1.3, 31),
        np.r_[UP, 1 / UP],
        np.linspace(1, 2, 5000) + rng.normal(0, 0.002, 5000),
    ):
        assert len(read(table("stretch,stress", x, x - x**-2))) == len(x)


@pytest.mark.parametrize(
    ("content", "name", "message", "last"),
    [
        (table("stretch,stress", X, P + 0.2), "ut.csv", "preload", (3, 1.36)),
        (table("stretch,stress", UP, np.maximum(UP - 1.2, 0)), "ut.csv", "slack", (2, 0.8)),
        (table("stretch,stress", [*X, 3.1, 3.2], [*P, 0.1, 0]), "ut.csv", "rupture", (3, 1.16)),
        (table("stretch,stress", 1 / X, P), "ut.csv", "compression", (1 / 3, -1.16)),
        (table("strain,stress", 1 - 1 / X, P), "compression.csv", "compression", (1 / 3, -1.16)),
        (table("stretch,stress (MPa)", X, 1e6 * P), "ut.csv", "implausible", (3, 1.16e6)),
        (
            table("Compressive strain (Extension),Stress", 1 - 1 / X, P),
            "ut.csv",
            "compression",
            (1 / 3, -1.16),
        ),
        (table("volumetric strain,pressure", 1 - 1 / X, P), "a.csv", "compression", (1 / 3, 1.16)),
        (CLEAN, "data.csv", "taken as uniaxial", (3, 1.16)),
    ],
)
def test_faults_are_pointed_out(read, content, name, message, last):
    with pytest.warns(DataWarning, match=message):
        (test,) = read(content, name).tests
    assert_allclose([test.stretch[-1], test.nominal_stress[-1]], last)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CYCLES, {}, "--branch"),
        (table(""), {}, "no headings.*--columns"),
        (table("Dehnung,Spannung"), {}, "--columns"),
        (table("strain,stress", 100 * (X - 1), P), {}, "percent_strain"),
        (table("true strain,stress"), {}, "true or nominal"),
        (table("stretch,stress (furlongs)"), {}, "furlongs"),
        (table("stretch,stress (10^3 Pa)"), {}, "not a known unit"),
        (CLEAN.replace("1.5,", "#DIV/0!,"), {}, "line 4.*DIV"),
        (CLEAN + table("a,b", UP, UP), {}, "line 8.*--columns"),
        ("stretch;stress\n1;0\n2;890\n3;1.209\n", {}, "line 4.*decimal mark"),
        (table("displacement,force"), {"length": 1}, "--area"),
        (table("stretch,stress", X - 1, P), {}, "line 2.*add 1"),
        (CLEAN.replace("0.42", ""), {}, "line 4.*empty"),
        (CLEAN.replace("0.42", "0.4z"), {}, "line 4.*0.4z"),
        (CLEAN.replace("1,0\n", "1,\n"), {}, "line 2.*empty"),
        (CLEAN.replace("1.5,0.42", "nan,nan"), {}, "line 4"),
        (CLEAN.replace("0.42", "0,42"), {}, "line 4 has 3 columns"),
        (CLEAN.replace(",", ";").replace("0.42", "0,42"), {}, "decimal mark"),
        (table("t,stretch,stress", X, X, P) + "Mean,2,0.5", {}, "line 8.*summary"),
        (table("mode,stretch,stress", ["torsion"] * 6, X, P), {}, "unknown mode"),
        (
            table("mode,stretch,stress", ["planar"] * 6, X, P),
            {"mode": "uniaxial"},
            "leave the mode out",
        ),
        (CLEAN, {"name": "shear.csv"}, "--mode"),
        (CLEAN, {"columns": ["stretch", "tension"]}, "not understood"),
        (table("", X, P, X), {"columns": "stretch,stress"}, "3 columns"),
        (CLEAN, {"unit": "mm"}, "unknown stress unit"),
        ("", {}, "no rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "not a text table"),
        (b"PK\x03\x04 cut short", {}, "xlsx"),
        pytest.param("1,2\n" * 2_000_001, {}, "limit", id="too many rows"),
    ],
)
def test_what_is_ambiguous_or_damaged_is_refused(read, content, options, message):
    with pytest.raises(DataError, match=message):
        read(content, **options)


def test_limits_on_size(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(300 << 20)
    for name, mebibytes in (("big.xlsx", 257), ("big.npz", 1025)):
        with (
            zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
            archive.open("a", "w") as member,
        ):
            for _ in range(mebibytes):
                member.write(bytes(1 << 20))
    for path in tmp_path.iterdir():
        with pytest.raises(DataError, match="limit"):
            tbgp.read_data(path)


def test_a_long_log(read):
    x = np.linspace(1, 3, 100_000)
    law = quietly(tbgp.train, read(table("time,strain,stress (MPa)", x, x - 1, x - x**-2)))
    assert law.initial_shear_modulus == pytest.approx(1, rel=0.01)


SCRAPS = [
    b",",
    b";",
    b"\t",
    b"\n",
    b'"',
    b".",
    b"-",
    b"e400",
    b"e200",
    b"nan",
    b"%",
    b"(",
    b"0",
    b"\0",
    b"\xff",
    b"*",
    b"stress",
    b"strain 2",
    b"mode",
    b" ",
]
OPTIONS = [
    {},
    {"branch": "mean"},
    {"branch": "relaxed", "area": 5, "length": 20},
    {"columns": "stretch,stress"},
    {"columns": "F,P"},
    {"mode": "biaxial"},
    {"zero": "both", "rows": "3-", "area": 5, "length": 20},
]
DAMAGE = st.tuples(
    st.integers(0, 400), st.integers(0, 12), st.sampled_from(SCRAPS) | st.binary(max_size=3)
)


@settings(
    max_examples=2000,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.sampled_from(
        [
            *FORMS.values(),
            *(case[0] for case in REFUSED.values()),
            *DECKS,
            CYCLES,
            table("stretch_1,stretch_2,stress_1,stress_2", X, X, P, P),
        ]
    ),
    st.lists(DAMAGE, max_size=4),
    st.sampled_from(OPTIONS),
)
def test_damaged_tables_give_data_or_a_data_error(read, content, damage, options):
    raw = bytearray(content.encode() if isinstance(content, str) else content)
    for start, length, scrap in damage:
        raw[start % (len(raw) + 1) : start % (len(raw) + 1) + length] = scrap
    with (
        contextlib.suppress(DataError),
        warnings.catch_warnings(action="ignore", category=DataWarning),
    ):
        for test in read(bytes(raw), **options).tests:
            assert len(test) and np.isfinite([test.stretch, test.nominal_stress]).all()
