"""Exported laws against the law itself."""

import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import PAPER, RECIPES, ROOT, gradient_states, quietly, rms, trained
from hosts import PAIRS, compiled, in_c, pointer, umat, umat_user
from numpy.testing import assert_allclose
from scipy.linalg import polar
from scipy.spatial.transform import Rotation

import tbgp_material as tbgp
from tbgp_material._cli import main

EXACT = [name for name, recipe in RECIPES.items() if recipe[1] in ("convex", "energy")]
R = Rotation.random(rng=1).as_matrix()
EQUAL = [[1.2, 0.9, 0.9], [1.1, 1.1, 0.8], [1.05] * 3, [1.2, 0.9, 0.9 + 1e-9], [1.2, 0.9, 0.9001]]
STATES = np.r_[
    [np.diag(each) for each in EQUAL],
    [R @ np.diag(each) @ R.T for each in EQUAL],
    *(np.linalg.matrix_power(gradient_states(12), n) for n in (1, 3, 8)),
]


def oriented(law, frame):
    return {} if law.symmetry == "isotropic" else {"frame": frame}


def assert_near(found, expected, tolerance=1e-9, size=0.0):
    assert np.abs(found - expected).max() <= tolerance * max(np.abs(expected).max(), size)


@pytest.mark.parametrize("name", EXACT)
def test_c_is_exact_for_the_law_and_a_draw(name, tmp_path):
    laws = {"mean": trained(name), "draw": trained(name).draw(1)[0]}
    library = compiled(laws["mean"], tmp_path, "c", name="mean", others={"draw": laws["draw"]})
    for key, law in laws.items():
        function, size = library[f"tbgp_law_{key}"], law.initial_shear_modulus / 10
        assert_near(in_c(function, np.eye(3))[2], np.zeros(3), size=size)
        for frame in (None, R):
            axes = np.eye(3) if frame is None else frame
            P, A = law.stress_and_tangent(STATES, **oriented(law, axes))
            at = STATES @ STATES.mT, oriented(law, STATES @ axes)
            W, covers = law.energy(at[0], **at[1]), law.covers(at[0], **at[1])
            for k, F in enumerate(STATES):
                status, *found = in_c(function, F, frame)
                assert status == 0
                for pair in zip(found, (W[k], P[k], A[k]), strict=True):
                    assert_near(*pair, size=size)
                assert library[f"tbgp_covers_{key}"](pointer(F), pointer(frame)) == covers[k]
        assert in_c(function, -np.eye(3))[0] == in_c(function, np.full((3, 3), np.nan))[0] == 1


@pytest.mark.parametrize("name", ["convex", "plateau"])
def test_c_covers_what_the_law_covers_with_fewer_faces(name, tmp_path):
    law = trained(name)
    covers = compiled(law, tmp_path, "c").tbgp_covers
    rng = np.random.default_rng(0)
    logs = rng.normal(size=(3000, 3)) * rng.uniform(0, 0.8, (3000, 1))
    logs -= logs.mean(axis=1, keepdims=True) * rng.uniform(0.8, 1, (3000, 1))
    F = np.exp(logs)[:, None] * R @ R.T
    expected = law.covers(F @ F.mT)
    assert 0.05 < expected.mean() < 0.95
    assert [covers(pointer(each), None) for each in F] == list(expected)


def kirchhoff(law, F, frame):
    return np.linalg.det(F) * law.cauchy_stress(F @ F.T, **oriented(law, F @ frame))


@pytest.mark.parametrize(
    "name", ["convex", "slack fibre", "convex none", "plateau", "coupled cubic"]
)
def test_the_umat_has_the_stress_and_the_jaumann_tangent_of_its_axes(name, tmp_path):
    law = trained(name)
    library = compiled(law, tmp_path, "abaqus")
    for F in STATES[5:18]:
        turned, J = polar(F)[0], np.linalg.det(F)
        # The constant; the material's axes at rest; and the axes of DFGRD1 and of the stress.
        for constant, frame, given, wanted in [
            (0.0, np.eye(3), np.eye(3), np.eye(3)),
            (1.0, R, turned @ R, turned @ R),
            (2.0, np.eye(3), np.eye(3), turned),
        ]:
            found = umat(library, given.T @ F @ given, constant)
            assert_near(found["stress"], (wanted.T @ kirchhoff(law, F, frame) @ wanted / J)[PAIRS])
            at = F @ F.T, oriented(law, F @ frame)
            assert found["sse"][0] == pytest.approx(law.energy(at[0], **at[1]), rel=1e-9)
            assert (found["statev"][0], found["pnewdt"]) == (law.covers(at[0], **at[1]), 1e36)
            rates = []
            for i, j in zip(*PAIRS, strict=True):  # a stretching without spin
                dF = 1e-6 * (np.outer(*wanted.T[[i, j]]) + np.outer(*wanted.T[[j, i]])) / 2 @ F
                change = kirchhoff(law, F + dF, frame) - kirchhoff(law, F - dF, frame)
                rates.append((wanted.T @ change @ wanted)[PAIRS] / (2e-6 * J))
            assert_near(found["ddsdde"], np.transpose(rates), 1e-5)
    F = np.array([[1.2, 0.3, 0], [-0.1, 0.9, 0], [0, 0, 1.05]])
    plane, solid = umat(library, F, ntens=4), umat(library, F)
    assert_allclose(plane["stress"], solid["stress"][:4])
    assert_allclose(plane["ddsdde"], solid["ddsdde"][:4, :4])
    assert umat(library, -F)["pnewdt"] < 1


def test_calculix_gets_second_piola_stress_in_the_global_axes(tmp_path):
    law = trained("convex none")
    library = compiled(law, tmp_path, "calculix")
    a, b, c = R.T
    for F, (orientation, frame) in zip(
        STATES[10:],
        [(None, np.eye(3)), ([*(2 * a), *(a + b), 1], R), ([*b, *(b + 3 * c), -1], R)],
        strict=False,
    ):
        found, inverse = umat_user(library, F, orientation, a + b + c), np.linalg.inv(F)
        P, A = law.stress_and_tangent(F, frame=frame)
        S = inverse @ P
        A -= np.einsum("ik,jl->ijkl", np.eye(3), S)
        D = np.einsum("mi,nk,ijkl->mjnl", inverse, inverse, A)[PAIRS][:, *PAIRS]
        assert_near(found["stre"][:6], S[PAIRS])
        assert_near(found["stiff"][:21], D[np.tril_indices(6)])
    assert 0 < umat_user(library, -F)["pnewdt"] < 1


def test_several_laws_live_in_one_umat(tmp_path):
    laws = trained("convex"), trained("energy")
    library = compiled(laws[0], tmp_path, "abaqus", name="pad", others={"pad_2": laws[1]})
    for name, law in zip(("PAD", "PAD_2"), laws, strict=True):
        expected = law.cauchy_stress(STATES[0] ** 2)[PAIRS]
        assert_near(umat(library, STATES[0], name=name)["stress"], expected)
    # Abaqus ends the job in good order when asked for an increment below its least.
    assert umat(library, STATES[0], name="OTHER")["pnewdt"] < 1e-20
    assert umat(library, STATES[0], 3.0, name="PAD")["pnewdt"] < 1e-20
    assert not re.search(r"^ +stop", (tmp_path / "abaqus.f").read_text(), re.MULTILINE)


@pytest.mark.parametrize("target", ["c", "abaqus", "ogden"])
def test_the_head_gives_unit_and_range_and_keeps_a_files_text_in_comments(target, tmp_path):
    law, evil = trained("convex"), "*/ evil \\\n      evil ??/\r*STEP\x0cevil é" + "x" * 500
    law = replace(law, data=replace(law.data, notes=(evil, evil), unit="kPa"))
    quietly(law.export, tmp_path / "law", target)
    text = (tmp_path / "law").read_text()
    marks = {"c": " * ", "abaqus": "C  ", "ogden": "** "}
    assert {line[:3] for line in text.splitlines() if "evil" in line} == {marks[target]}
    assert all(word in text for word in ("kPa", "to 4,", "hybrid"))
    if target != "ogden":
        compiled(law, tmp_path, target)


def card(law, path):
    law.export(path, "ogden")
    _, keyword, *rows = (line for line in path.read_text().splitlines() if line[:2] != "**")
    numbers, count = np.array(",".join(rows).split(","), float), int(keyword[-1])
    return keyword, *numbers[: 2 * count].reshape(-1, 2).T, numbers[2 * count :]


def test_an_ogden_card_is_stable_and_as_near_as_it_says(tmp_path):
    law = trained("tension")
    keyword, mu, alpha, D = card(law, tmp_path / "card.inp")
    assert keyword.startswith("*HYPERELASTIC, OGDEN")
    assert 2 / D[0] == pytest.approx(law.initial_bulk_modulus)
    same, x = tbgp.Ogden(tuple(2 * mu / alpha), tuple(alpha), 2 / D[0]), np.linspace(1, 4, 20)
    assert same.check().stable
    found, expected = (
        each.nominal_stress("uniaxial", x, incompressible=True) for each in (same, law)
    )
    stated = re.search(r"([\d.]+)%", (tmp_path / "card.inp").read_text().split("RMS error")[1])
    assert rms(found - expected) / rms(expected) < 2 * float(stated[1]) / 100 < 0.06


def test_a_foam_gets_a_hyperfoam_card_and_a_warning_if_that_misses_the_band(tmp_path):
    law = trained("plateau")
    with pytest.warns(tbgp.DataWarning, match="exceeds the law's 95% band"):
        keyword, mu, alpha, nu = card(law, tmp_path / "card.inp")
    assert keyword.startswith("*HYPERFOAM")
    x = np.random.default_rng(0).uniform(0.75, 1.15, (50, 3, 1))
    J = x.prod(axis=1, keepdims=True)
    found = (2 * mu / alpha * (x**alpha - J ** (-alpha * nu / (1 - 2 * nu))) / J).sum(axis=2)
    expected = np.einsum("nii->ni", law.cauchy_stress(x**2 * np.eye(3)))
    assert rms(found - expected) < 0.2 * rms(expected)


@pytest.mark.parametrize("name", ["tbgp", "potential", "component", next(iter(PAPER)), "analytic"])
def test_other_kinds_are_refused_by_name(name, tmp_path):
    law = tbgp.Gent() if name == "analytic" else trained(name)
    with pytest.raises(tbgp.DataError, match=f"a '{law.model}' law cannot"):
        law.export(tmp_path / "law.c", "c")
    assert not list(tmp_path.iterdir())


def test_bad_arguments(tmp_path):
    law = trained("fibre table")
    for target, options, message in [
        ("ansys", {}, "unknown target"),
        ("ogden", {}, "isotropic"),
        ("c", {"name": "x');"}, "cannot name"),
        ("c", {"others": {"b": law}}, "a name of its own"),
        ("c", {"name": "a", "others": {"b": "law.npz"}}, "tbgp.load"),
    ]:
        with pytest.raises(tbgp.DataError, match=message):
            law.export(tmp_path / "law", target, **options)


def test_the_command_exports_released_laws_under_their_files_names(tmp_path):
    laws = [str(ROOT / "tests" / "data" / f"{name}.npz") for name in ("v1-foam", "v2-tension")]
    assert main(["export", *laws, "--to", "calculix", "-o", str(tmp_path / "law.f")]) == 0
    assert "NAME=USERV2_TENSION" in (tmp_path / "law.f").read_text()
    assert main(["export", laws[0], "--to", "c", "-o", laws[0]]) == 2


@pytest.mark.parametrize("axis", [(1.0, 2.0, 2.0), (0.0, 3.0, 4.0), (0.0, 0.0, 1.0)])
def test_a_point_on_a_cylinders_axis_gets_calculixs_perpendicular(tmp_path, axis):
    library, F = compiled(trained("convex none"), tmp_path, "calculix"), gradient_states(1)[0]
    first = np.flatnonzero(axis)[0]
    radius = np.roll([-axis[(first + 1) % 3] / axis[first], 1, 0], first)
    cylinder, on_axis = [0, 0, 0, *axis, -1.0], np.multiply(axis, 0.5)
    on, beside = (umat_user(library, F, cylinder, x)["stre"] for x in (on_axis, on_axis + radius))
    assert_allclose(on, beside, atol=1e-12)


def test_a_card_in_pascals_warns_of_calculixs_least_d(tmp_path):
    with pytest.warns(tbgp.DataWarning, match="CalculiX replaces.*--unit MPa"):
        tbgp.NeoHooke(3e7, 3e10).export(tmp_path / "stiff.inp", "ogden")


def test_the_head_names_the_data_file_without_its_folders(tmp_path):
    tbgp.train(tbgp.read_data(ROOT / "demos/data/synthetic_rubber.csv")).export(
        tmp_path / "a.c", "c"
    )
    head = (tmp_path / "a.c").read_text().split("#include")[0]
    assert "Data: synthetic_rubber.csv" in head
    assert "demos" not in head
