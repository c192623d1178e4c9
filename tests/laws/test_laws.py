"""The physics that every law obeys, inside its data and outside."""

import numpy as np
import pytest
from helpers import RECIPES, rms, trained
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import tbgp_material as tbgp

ANALYTIC = {"mooney": tbgp.MooneyRivlin(), "ogden": tbgp.Ogden(), "gent": tbgp.Gent(jm=500)}
A0, FRAME = np.array([0.6, 0.0, 0.8]), Rotation.random(rng=5).as_matrix()


@pytest.fixture(params=[*RECIPES, *ANALYTIC])
def law(request):
    return ANALYTIC.get(request.param) or trained(request.param)


def gradients():
    """Equal and nearly equal stretches, and random states from small to far outside the data."""
    rng = np.random.default_rng(0)
    special = [[1, 1, 1], [1.2, 0.9, 0.9], [1.1, 1.1, 0.8], [1.1] * 3, [1.2, 0.9, 0.9 + 1e-8]]
    strains = rng.normal(size=(60, 3)) * np.geomspace(0.01, 0.8, 60)[:, None]
    stretches = np.r_[special, np.exp(strains)]
    left, right = (Rotation.random(65, rng=rng).as_matrix() for _ in range(2))
    return left * stretches[:, None] @ right


def axes(law, F):
    if law.has_fibre:
        return {"fibre": F @ A0}
    return {} if law.symmetry == "isotropic" else {"frame": F @ FRAME}


def piola(law, F):
    return law.stress_and_tangent(F, **axes(law, np.eye(3)))


def at(method, F):
    return method(F @ F.mT, **axes(method.__self__, F))


def assert_close(actual, expected, tolerance, size=None):
    """Each state's error against that state's size."""
    size = expected if size is None else size
    error, size = (np.abs(x).reshape(len(x), -1).max(axis=1) for x in (actual - expected, size))
    assert (error <= tolerance * size).all(), (error / size).max()


def test_rest_is_stress_free(law):
    assert np.abs(at(law.cauchy_stress, np.eye(3))).max() < 1e-13 * law.initial_bulk_modulus
    assert at(law.covers, np.eye(3))


def test_tangent_matches_finite_differences(law):
    F = gradients()
    if law.has_fibre:
        F = F[np.abs(np.linalg.norm(F @ A0, axis=1) - 1) > 1e-5]  # slack fibres have a kink there
    step = 1e-6 * np.random.default_rng(1).normal(size=F.shape) @ F
    change = np.einsum("nijkl,nkl->nij", piola(law, F)[1], step)
    assert_close((piola(law, F + step)[0] - piola(law, F - step)[0]) / 2, change, 2e-5)


def test_piola_and_cauchy_stress_agree(law):
    F = gradients()
    P, A = piola(law, F)
    assert_close(at(law.cauchy_stress, F), P @ F.mT / np.linalg.det(F)[:, None, None], 1e-10, A)


def test_objective_except_for_the_component_baseline(law):
    F, R = gradients()[1:], Rotation.random(rng=2).as_matrix()
    turned, expected = at(law.cauchy_stress, R @ F), R @ at(law.cauchy_stress, F) @ R.T
    if law.model == "component":
        assert np.abs(turned - expected).max() > 1e-8
    else:
        assert_close(turned, expected, 1e-10, piola(law, F)[1])


def test_stress_is_the_gradient_of_the_energy(law):
    F = gradients()[1:]
    if law.model in ("tbgp", "component"):
        with pytest.raises(tbgp.DataError, match="no energy"):
            at(law.energy, F)
        return
    size = 3e-5  # any shorter, and the energy's rounding shows in the difference
    step = size * np.random.default_rng(1).normal(size=F.shape) @ F
    P = piola(law, F)[0]
    work = (at(law.energy, F + step) - at(law.energy, F - step)) / 2
    assert_close(work, (P * step).sum(axis=(1, 2)), 1e-5, P * size)
    assert abs(at(law.energy, np.eye(3))) < 1e-12


@pytest.mark.parametrize("name", ["energy", "noisy energy", "convex", "lab energy", "fibre energy"])
def test_no_work_round_a_closed_path(name):
    X, Y = 0.15 * np.random.default_rng(0).normal(size=(2, 3, 3))
    t = np.linspace(0, 2 * np.pi, 4000, endpoint=False)[:, None, None]
    P = piola(trained(name), np.eye(3) + X * np.cos(t) + Y * np.sin(t))[0]
    power = (P * (Y * np.cos(t) - X * np.sin(t))).sum(axis=(1, 2))
    assert abs(power.mean()) < 1e-10 * rms(power)


@pytest.mark.parametrize("name", RECIPES)
def test_keeps_stiffening_outside_the_data(name):
    law, stretch = trained(name), np.geomspace(1, 30, 400)
    for mode in ("uniaxial", "equibiaxial", "pure_shear"):
        options = {"fibre_angle": 0.0} if law.has_fibre else {}
        stress = law.nominal_stress(mode, stretch, incompressible=True, **options)
        assert (np.diff(stress) > 0).all(), mode
    far = np.diag([30, 30**-0.5, 30**-0.5])
    assert not at(law.covers, far)
    assert at(law.stress_std, far).max() > 0.01 * np.abs(at(law.cauchy_stress, far)).max()


@pytest.mark.parametrize("name", RECIPES)
def test_resists_any_change_of_volume(name):
    law, J = trained(name), np.geomspace(1e-6, 100, 500)
    pressure = law.nominal_stress(
        "volumetric", J, **({"fibre_angle": 0.0} if law.has_fibre else {})
    )
    assert (np.diff(pressure) < 0).all()
    assert pressure[0] > 1e4 * law.initial_bulk_modulus
    assert not at(law.covers, 0.4 * np.eye(3))


@pytest.mark.parametrize("name", [name for name in RECIPES if name != "slack fibre"])
def test_tangent_is_continuous_on_the_way_out(name):
    """A jump would not shrink when the steps are made finer."""

    def largest_change(n):
        F = np.exp(np.linspace(0.01, 1, n)[:, None, None] * [1.2, -0.6, -1.8]) * np.eye(3)
        A = piola(trained(name), F)[1].reshape(n, -1)
        return (np.abs(np.diff(A, axis=0)).max(axis=1) / np.abs(A[1:]).max(axis=1)).max()

    assert largest_change(20_000) < 0.3 * largest_change(2000)


@pytest.mark.parametrize("shape", [(), (0,), (2, 0), (2, 3), (4001,)])
@pytest.mark.parametrize("name", ["energy", "convex", "component"])
def test_batch_shapes(name, shape):
    law, B = trained(name), np.broadcast_to(np.diag([1.2, 1.0, 0.9]), (*shape, 3, 3))
    assert law.stress_std(B).shape == B.shape
    assert law.covers(B).shape == shape
    assert law.stress_and_tangent(B)[1].shape == (*shape, 3, 3, 3, 3)
    assert law.nominal_stress("uniaxial", np.full(shape, 1.1)).shape == shape
    one = law.cauchy_stress(np.diag([1.2, 1.0, 0.9]))
    assert_allclose(law.cauchy_stress(B), np.broadcast_to(one, B.shape), rtol=1e-12)


@pytest.mark.parametrize(
    "name",
    [
        "energy",
        "tbgp",
        "potential",
        "convex",
        "foam",
        "fibre tbgp",
        "plateau",
        "convex none",
        "coupled cubic",
    ],
)
def test_compiled_law_is_the_posterior_mean(name):
    from dataclasses import replace

    from tbgp_material._evaluator.state import State
    from tbgp_material._laws.law import evaluator_of

    law = replace(evaluator_of(trained(name)), extrapolation=None, bulk=None)
    state = State.of(gradients()[:45], {1: A0, 3: FRAME.T.ravel()}.get(law.axes))
    expected = (law.basis.design(state) @ law.weights)[..., 0]
    assert_allclose(law.cauchy(state).T, expected, atol=1e-12 * np.abs(expected).max())


def test_mooney_rivlin_has_its_textbook_curves():
    law, x = tbgp.MooneyRivlin(0.3, 0.1, 5.0), np.linspace(0.5, 3, 7)
    uniaxial = law.nominal_stress("uniaxial", x, incompressible=True)
    assert_allclose(uniaxial, 2 * (x - x**-2) * (0.3 + 0.1 / x))
    assert_allclose(law.nominal_stress("simple_shear", x), 0.8 * x)
    assert_allclose(law.nominal_stress("volumetric", x), 10 * (1 - x))
    small = law.nominal_stress("uniaxial", 1 + 1e-6) / 1e-6
    assert small == pytest.approx(9 * 10 * 0.8 / (3 * 10 + 0.8), rel=1e-4)
    same = tbgp.Ogden((0.6, -0.2), (2, -2), 10.0)
    assert_allclose(
        same.stress_and_tangent(gradients())[1], law.stress_and_tangent(gradients())[1], atol=1e-6
    )


def test_reversing_the_fibre_changes_nothing():
    law, F = trained("fibre tbgp"), gradients()
    assert_allclose(*(law.cauchy_stress(F @ F.mT, fibre=sign * F @ A0) for sign in (1, -1)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda law: law.cauchy_stress([np.eye(3), -np.eye(3)]), "row 1.*positive definite"),
        (lambda law: law.cauchy_stress([np.eye(3), np.tri(3)]), "row 1.*symmetric"),
        (lambda law: law.cauchy_stress(np.eye(3) + np.diag([np.nan], 2)), "row 0.*NaN"),
        (lambda law: law.stress_and_tangent([np.eye(3), -np.eye(3)]), "row 1.*det F"),
        (lambda law: law.cauchy_stress(np.eye(2)), "shape"),
        (lambda law: law.cauchy_stress(np.eye(3), fibre=A0), "isotropic"),
        (lambda law: trained("fibre table").cauchy_stress(np.eye(3)), "fibre="),
        (lambda law: law.nominal_stress("torsion", 1.0), "unknown mode"),
        (lambda law: law.nominal_stress("uniaxial", [1, 0]), "row 1.*positive"),
        (lambda law: tbgp.Ogden((1, 2), (2,)), "alpha"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(tbgp.DataError, match=message):
        call(tbgp.NeoHooke())
