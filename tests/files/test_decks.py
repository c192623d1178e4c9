"""Abaqus and LS-DYNA decks are read as those programs read them."""

import numpy as np
import pytest
from files import DYNA, TENSION, E, P, X, table
from helpers import quietly
from numpy.testing import assert_allclose

import tbgp_material as tbgp
from tbgp_material import DataError, DataWarning

pytestmark = pytest.mark.filterwarnings("error")


def test_includes_stand_in_place(read, tmp_path):
    (tmp_path / "Sub").mkdir()
    (tmp_path / "Sub" / "a b.inp").write_text("*planar test data\n*Incl, inp=rows.txt\n")
    (tmp_path / "rows.txt").write_text(table("** rows", P, E))
    data = read(f'*NODE\n1, 0., 0.\n{TENSION}*INCLUDE,\n INPUT="Sub\\a b.inp"\n', "a.inp")
    assert data.modes == ("uniaxial", "pure_shear")
    assert_allclose([test.nominal_stress for test in data.tests], [P, P])
    assert "*NODE" in data.notes[-1]
    (tmp_path / "rows.txt").write_text("1, 2\n3, x\n")
    with pytest.raises(DataError, match=r"rows\.txt, line 2"):
        tbgp.read_data(tmp_path / "a.inp")


def test_includes_end(read, tmp_path):
    with pytest.raises(DataError, match="loop"):
        read("*INCLUDE, INPUT=./a.inp", "a.inp")
    for k in range(12):
        (tmp_path / f"{k}.inp").write_text(f"*INCLUDE, INPUT={k + 1}.inp\n" * 5)
    (tmp_path / "12.inp").write_text("** nothing\n")
    for start in (0, 4):
        with pytest.raises(DataError, match="limit"):
            tbgp.read_data(tmp_path / f"{start}.inp")
    with pytest.warns(DataWarning, match="mesh.inp' is missing"):
        assert len(read(f"*INCLUDE, INPUT=mesh.inp\n*MATERIAL\n{TENSION}")) == 6


def test_keywords_may_be_short_and_numbers_have_only_the_point(read):
    deck = "*Mate, na=A\n*HYPERE,\nTEST DATA INPUT\n*bia xial\n12.345, .1,\n, 0\n120, 1.2D0\n"
    (test,) = read(deck).tests
    assert test.mode == "equibiaxial"
    assert_allclose([test.stretch, test.nominal_stress], [[1.1, 1, 2.2], [12.345, 0, 120]])


def test_inelastic_blocks_are_named(read):
    with pytest.warns(DataWarning, match="line 9.*not elastic data"):
        assert len(read(f"{TENSION}*MULLINS EFFECT, TEST DATA INPUT\n{TENSION}").tests) == 1


@pytest.mark.parametrize(
    ("behaviour", "block", "third", "lateral"),
    [
        ("*HYPERELASTIC", "UNIAXIAL", 0 * E, None),
        ("*HYPERELASTIC, MARLOW", "UNIAXIAL", -E / 9, 1 - E / 9),
        ("*HYPERFOAM", "PLANAR", -E / 9, 1 - E / 9),
        ("*HYPERFOAM", "UNIAXIAL", [""] * 6, X**0),
        ("*HYPERFOAM, POISSON=0.2", "UNIAXIAL", 0 * E, X**-0.2),
        ("*HYPERFOAM, POI=0.2", "BIAXIAL", 0 * E, X**-0.5),
        ("*HYPERFOAM, POISSON=0.2", "PLANAR", 0 * E, X**-0.25),
    ],
)
def test_the_third_column_goes_by_the_behaviour(read, behaviour, block, third, lateral):
    (test,) = read(table(f"{behaviour}\n*{block} TEST DATA", P, E, third)).tests
    assert (
        test.lateral_stretch is None
        if lateral is None
        else np.allclose(test.lateral_stretch, lateral)
    )


def test_poissons_ratio_reaches_the_law(read):
    law = quietly(tbgp.train, read(f"*HYPERELASTIC, POISSON=0.4\n{TENSION}"))
    K, mu = law.initial_bulk_modulus, law.initial_shear_modulus
    assert (3 * K - 2 * mu) / (6 * K + 2 * mu) == pytest.approx(0.4)
    x = np.linspace(1, 0.5, 6)
    foam = table("*HYPERFOAM, POISSON=0.\n*UNIAXIAL TEST DATA", 0.1 * (x - 1 / x), x - 1)
    assert quietly(tbgp.train, read(foam)).initial_bulk_modulus == pytest.approx(0.2 / 3, rel=0.05)


def test_a_foams_simple_shear(read):
    data = read(f"*HYPERFOAM\n{TENSION}" + table("*SIMPLE SHEAR TEST DATA", P, E))
    assert data.tests[1].mode == "simple_shear"
    assert_allclose([data.tests[1].stretch, data.tests[1].nominal_stress], [E, P])


def test_a_low_density_foam_has_signs_and_rates(read):
    block, twice = "*UNIAXIAL TEST DATA, DIRECTION=COMP", np.tile(E / 3, 2)
    rates = table(f"*LOW DENSITY FOAM\n{block}", [*P, *2 * P], twice, [0] * 6 + [50] * 6)
    with pytest.warns(DataWarning, match="6 rows are at other strain rates"):
        (test,) = read(rates).tests
    assert_allclose(
        [test.stretch, test.nominal_stress, test.lateral_stretch], [1 - E / 3, -P, X**0]
    )
    (test,) = read(
        table(f"*LOW DENSITY FOAM, LATERAL STRAIN DATA=YES\n{block}", P, E / 3, E / 9, 0 * E)
    ).tests
    assert_allclose(test.lateral_stretch, 1 + E / 9)


@pytest.mark.parametrize(
    "deck",
    [
        DYNA,
        table("*DEFINE_CURVE_TITLE\nplanar\n7,0,2,0.5,1,-1", E / 2 - 1, 2 * P + 1) + "*END\n",
    ],
)
def test_dyna_curves_have_scales_and_offsets(read, deck):
    (test,) = read(deck, columns="strain,stress").tests
    assert test.mode == ("pure_shear" if "planar" in deck else "uniaxial")
    assert_allclose([test.stretch, test.nominal_stress], [X, P], atol=1e-9)
