"""Laws with a symmetry, and data of any states."""

import numpy as np
import pytest
from helpers import (
    FAMILIES,
    fibre_table,
    gradient_states,
    plateau_stress,
    quietly,
    reinforced,
    reinforced_samples,
    rms,
    samples,
    trained,
)
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import tbgp_material as tbgp

F = gradient_states(400, seed=1)
B, R = F @ F.mT, Rotation.random(rng=3).as_matrix()
ORIENTED = ["orthotropic", "convex orthotropic", "convex cubic", "convex none", "coupled cubic"]
MIRRORS = [np.diag(signs) for signs in 1 - 2 * np.eye(3)]
GROUPS = {
    "none": [-np.eye(3)],
    "orthotropic": MIRRORS,
    "cubic": [*MIRRORS, np.eye(3)[[1, 2, 0]], np.eye(3)[[1, 0, 2]]],
}


@pytest.mark.parametrize("name", ORIENTED)
def test_it_and_its_draws_have_the_symmetry_and_no_more(name):
    for law in (trained(name), *trained(name).draw(1)):
        P = law.stress_and_tangent(F, frame=R)[0]
        for Q in GROUPS[law.symmetry]:
            assert_allclose(law.stress_and_tangent(F, frame=R @ Q)[0], P, atol=1e-11)
            assert (law.covers(B, frame=F @ Q) == law.covers(B, frame=F)).all()
        assert_allclose(law.stress_and_tangent(F @ R)[0] @ R.T, P, atol=1e-11)
        assert rms(law.stress_and_tangent(F)[0] - P) > 0.01 * rms(P)
        assert np.abs(law.stress_and_tangent(np.eye(3))[0]).max() < 1e-13


@pytest.mark.parametrize("name", ORIENTED[:4])
def test_fibres_of_unknown_direction_are_learned(name):
    law = trained(name)
    true = reinforced(F, law.symmetry) @ F.mT / np.linalg.det(F)[:, None, None]
    covered = law.covers(B, frame=F)
    miss, std = (law.cauchy_stress(B, frame=F) - true)[covered], law.stress_std(B, frame=F)[covered]
    assert covered.mean() > 0.4
    assert rms(miss) < 0.005 * rms(true)
    assert (np.abs(miss) < 1.96 * std).mean() > 0.8
    assert law.summary["stable"]


def test_the_kernel_is_kept_only_where_the_splines_fall_short():
    from tbgp_material._laws.law import evaluator_of

    assert evaluator_of(trained("orthotropic")).basis.kernel is None
    for name in ("coupled cubic", "plateau"):
        assert evaluator_of(trained(name)).basis.kernel is not None


def test_the_band_of_a_foam_with_a_plateau_holds():
    law, B = trained("plateau"), tbgp.sample_finger(500, 0.4, 1.5, seed=1)
    miss = law.cauchy_stress(B) - plateau_stress(B)
    assert rms(miss[law.covers(B)]) < 0.003 * rms(plateau_stress(B))
    assert (np.abs(miss) < 1.96 * law.stress_std(B)).mean() > 0.85


@pytest.mark.parametrize("name", [name for name in ORIENTED if "convex" in name])
def test_convex_laws_and_their_draws_are_elliptic_far_outside_the_data(name):
    rng = np.random.default_rng(0)
    far = np.linalg.matrix_power(gradient_states(3000), 5)
    m, N = rng.normal(size=(2, len(far), 3))
    for law in (trained(name), *trained(name).draw(3)):
        A = law.stress_and_tangent(far)[1]
        assert np.einsum("nijkl,ni,nj,nk,nl->n", A, m, N, m, N).min() > 0


def test_coverage_suggestions_and_plots_know_the_axes(tmp_path):
    pulled = np.array([np.diag([x, 1, 1]) for x in np.linspace(1, 1.3, 12)])
    data = tbgp.Dataset.from_gradients(pulled, reinforced(pulled, "cubic"))
    other, across = (
        quietly(tbgp.train, data, "convex", symmetry="orthotropic"),
        np.diag([1, 1.25, 1]),
    )
    assert other.covers(pulled[9] ** 2, frame=pulled[9])
    assert not other.covers(across**2, frame=across)
    states = np.array([pulled[9], across])
    (best,) = other.suggest(states**2, frame=states)
    assert_allclose(best.frame, across)
    assert other.suggest()[0].fibre_angle in (45, 90)
    assert len(other.plot(tmp_path / "law.png").axes) == 6


def test_unmeasured_components_and_an_unknown_pressure_do_not_count():
    F = gradient_states(80)
    F /= np.cbrt(np.linalg.det(F))[:, None, None]
    rng, true = np.random.default_rng(0), tbgp.MooneyRivlin()
    P = true.stress_and_tangent(F)[0] + rng.normal(size=(80, 1, 1)) * np.linalg.inv(F).mT
    P[:, 0, 1:] = P[::2, 2, 0] = np.nan
    law, x = tbgp.train(tbgp.Dataset.from_gradients(F, P, incompressible=True)), [0.9, 1.2]
    expected = true.nominal_stress("uniaxial", x, incompressible=True)
    assert_allclose(law.nominal_stress("uniaxial", x), expected, rtol=1e-6)


def test_a_specimen_cut_at_an_angle_is_the_same_material():
    F = gradient_states(60)
    data = tbgp.Dataset.from_gradients(F @ R.T, reinforced(F, "cubic") @ R.T, frame=R)
    laws = tbgp.train(data, "convex", symmetry="cubic"), trained("convex cubic")
    assert_allclose(*(law.stress_and_tangent(F)[0] for law in laws), atol=2e-3)


def test_transverse_data_in_its_own_axes_gives_a_fibre_along_axis_1():
    law = tbgp.train(reinforced_samples("transverse", 120), symmetry="transverse")
    assert rms(law.stress_and_tangent(F)[0] - reinforced(F, "transverse")) < 1e-3
    assert_allclose(law.cauchy_stress(B, frame=F @ R), law.cauchy_stress(B, fibre=F @ R[:, 0]))


@pytest.mark.parametrize("symmetry", FAMILIES)
def test_the_symmetry_that_would_fit_is_named(symmetry):
    with pytest.warns(tbgp.DataWarning) as caught:
        tbgp.train(reinforced_samples(symmetry, 150), "convex")
    assert any(f"symmetry={symmetry!r}" in str(each.message) for each in caught)


def test_anisotropic_curves_are_noticed_and_noise_is_not():
    (test,) = fibre_table().tests
    law = quietly(tbgp.train, tbgp.Dataset.from_test("biaxial", test.stretch, test.nominal_stress))
    assert "symmetry='orthotropic'" in law.summary["warnings"][0]
    law = quietly(tbgp.train, samples(noise=0.1), "convex")
    assert "isotropic" not in " ".join(law.summary["warnings"])


def one(P, F=None, **options):
    return tbgp.Dataset.from_gradients(np.diag([1.2, 1, 1]) if F is None else F, P, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda law: law.cauchy_stress(B), "frame=F @ R"),
        (lambda law: law.cauchy_stress(B, frame=R), "beside B, give frame=F @ R"),
        (lambda law: law.stress_and_tangent(F, fibre=[1, 0, 0]), "frame="),
        (lambda law: law.stress_and_tangent(F, frame=np.tri(3)), "orthogonal"),
        (lambda law: law.stress_and_tangent(F, frame=np.eye(2)), "shape"),
        (lambda law: tbgp.NeoHooke().cauchy_stress(B, frame=F), "isotropic"),
        (lambda law: tbgp.train(law.data, symmetry="hexagonal"), "unknown symmetry"),
        (lambda law: tbgp.train(law.data, "tbgp", symmetry="cubic"), "'convex', 'energy'"),
        (lambda law: tbgp.train(samples(), symmetry="cubic"), "give F in place of B"),
        (lambda law: one(np.full((3, 3), np.nan)), "row 0.*no component"),
        (lambda law: one(np.full((3, 3), np.inf)), "NaN for what was not measured"),
        (lambda law: one(np.eye(3), incompressible=True), "det F is not 1"),
        (lambda law: one(np.eye(3), F), "one stress for each"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(tbgp.DataError, match=message):
        call(trained("convex cubic"))
