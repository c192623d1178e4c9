"""Learning a law from a part."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import ROOT, quietly, rms, trained
from histories import measured as cycles
from hosts import compiled, in_c
from numpy.testing import assert_allclose, assert_array_equal
from problems import block, hold, with_law

from dolfinx import mesh

import tbgp_material as tbgp
from tbgp_material.fem import ConvergenceError, Material, Problem

TRUTH, MODULUS = tbgp.Ogden(), tbgp.Ogden().initial_shear_modulus
SHEET = {"kinematics": "plane_stress", "incompressible": True}


class Part:
    """A clamped sheet that is pulled, or a bonded block in plane strain that is pressed."""

    def __init__(self, law, to=1.0, steps=6, bonded=False):
        self.body, self.to, self.steps = block("triangle", 2, mixed=bonded), to, steps
        self.material, self.problem = with_law(
            self.body, law, **{"incompressible": True} if bonded else SHEET
        )

    def __call__(self):
        steps = self.problem.ramp(self.body.pull, self.to, self.steps, duration=10.0)
        return np.array([self.problem.reaction(self.body.bcs[-1])[0] for _ in steps])

    def calibrate(self, law, measured, std="1%"):
        self.material.law = law
        return self.problem.calibrate(
            self, measured, 0.01 * np.abs(measured) if isinstance(std, str) else std
        )


def measure(part, noise=0.01):
    values = quietly(part)
    return values * np.random.default_rng(0).normal(1, noise, values.shape)


@cache
def sheet():
    part = Part(TRUTH, steps=10)
    forces = measure(part)
    return part, forces, part.calibrate(tbgp.prior_law(3 * MODULUS, 2.0, unit="MPa"), forces)


def scores(law, mode="uniaxial", end=2.0, truth=TRUTH):
    """The error and the half-width, over the stress; and the fraction in the band."""
    stretch = np.linspace(1, end, 11)[1:]
    P, run = truth.nominal_stress(mode, stretch, incompressible=True), law.simulate(mode, stretch)
    inside = np.mean((run.low <= P) & (run.high >= P))
    return rms(run.stress - P) / rms(P), np.mean(run.high - run.low) / 2 / rms(P), inside


def test_a_force_gives_the_curve_from_a_prior_three_times_off():
    law = sheet()[2]
    error, width, inside = scores(law)
    assert error < 0.015 and width < 0.05 and inside == 1
    (found,) = law.summary["calibrations"]
    assert found["runs"] <= 30 and found["misfit"] < 0.015 and not found["warnings"]
    taught, rest = found["found"].split("It could not settle")
    assert "uniaxial" in taught and "equibiaxial" in rest
    assert law.initial_bulk_modulus / law.initial_shear_modulus == pytest.approx(1000, rel=0.3)


def test_the_result_is_a_law_like_any_other(tmp_path):
    sheet()[2].to_unit("kPa").save(tmp_path / "law.npz")
    law = tbgp.load(tmp_path / "law.npz")
    assert all((each.weights >= 0).all() for each in [law, *law.draw(20)]) and law.check().stable
    assert law.suggest()[0].mode == "equibiaxial"
    assert any("Part" in axes.get_title() for axes in law.plot().axes)
    F = np.diag([1.5, 0.9, 0.74])
    assert_allclose(
        in_c(compiled(law, tmp_path, "c").tbgp_law, F)[2], law.stress_and_tangent(F)[0], atol=1e-6
    )
    quietly(law.export, tmp_path / "card.inp", "ogden")
    B = [
        np.diag(x ** np.array(p))
        for x, p in [(1.9, [2, -1, -1]), (2.6, [2, -1, -1]), (1.3, [2, 2, -4])]
    ]
    assert list(law.covers(B)) == [True, False, False]


def test_covers_leaves_out_the_corners():
    part = Part(TRUTH, -0.25, bonded=True)
    part.body = block("triangle", 2, mixed=True, n=8)
    part.body.bcs.insert(0, hold(part.body.w.function_space.sub(0).sub(1), 0.0, 0, 1.0))
    part.material, part.problem = with_law(part.body, TRUTH, incompressible=True)
    part.material.law = law = part.calibrate(tbgp.prior_law(MODULUS, 0.7), measure(part))
    B = part.material.states()[0]
    B /= np.cbrt(np.linalg.det(B))[:, None, None]
    assert 0.85 < law.covers(B).mean() < 1 and not law.covers(B[np.einsum("nii->n", B).argmax()])


@pytest.mark.parametrize("kind", ["rubber", "tissue"])
def test_a_prior_law_is_wide_and_covers_nothing(kind, tmp_path):
    tbgp.prior_law(2.0, 1.5, kind, "kPa").save(tmp_path / "prior.npz")
    law = tbgp.load(tmp_path / "prior.npz")
    run = law.simulate("uniaxial", 1.3)
    assert (law.initial_shear_modulus, law.unit) == (pytest.approx(2), "kPa")
    assert run.low < run.stress / 3 and 3 * run.stress < run.high
    assert not law.covers(np.diag([1.1, 1, 1 / 1.1])) and law.check().stable
    assert law.suggest() and law.plot()
    for arguments, message in [
        ((0, 2), "shear_modulus"),
        ((1, 1), "stretch"),
        ((1, 2, "foam"), "foam"),
    ]:
        with pytest.raises(tbgp.DataError, match=message):
            tbgp.prior_law(*arguments)


def test_the_problem_is_left_as_it_was():
    part, forces, _ = sheet()
    part.material.law = start = trained("tension")
    part.problem.reset()
    quietly(list, part.problem.ramp(part.body.pull, 0.3, 1))
    before = part.body.w.x.array.copy()
    quietly(part.problem.calibrate, part, forces)
    assert_array_equal(part.body.w.x.array, before)
    assert part.material.law is start and part.body.pull.value == 0.3


@pytest.mark.parametrize("name", ["tension", "v1-convex"])
def test_a_law_from_curves_keeps_what_they_say(name):
    start = trained(name) if name == "tension" else tbgp.load(ROOT / f"tests/data/{name}.npz")
    part = Part(TRUTH, -0.3, bonded=True)
    law = quietly(part.calibrate, start, measure(part))
    stretch = np.linspace(1.2, 4, 10)
    assert_allclose(*(each.nominal_stress("uniaxial", stretch) for each in (law, start)), rtol=0.04)
    assert law.covers(np.diag([16, 0.25, 0.25])) and len(law.data) == len(start.data)
    if name == "tension":
        assert scores(law, "pure_shear", 1.4)[1] < scores(start, "pure_shear", 1.4)[1] / 2


def test_a_second_calibration_adds_to_the_first_after_saving(tmp_path):
    sheet()[2].save(tmp_path / "law.npz")
    first, part = tbgp.load(tmp_path / "law.npz"), Part(TRUTH, 0.6, bonded=False)
    part.body.bcs[1:2] = [hold(part.body.w.function_space.sub(1), 0.0, 1, 0.0)]
    part.body.bcs.insert(0, hold(part.body.w.function_space.sub(1), part.body.pull, 1, 1.0))
    law = part.calibrate(first, measure(part))
    assert scores(law, "equibiaxial", 1.6)[1] < scores(first, "equibiaxial", 1.6)[1] / 3
    assert max(scores(law)[0], scores(law, "equibiaxial", 1.6)[0]) < 0.02
    assert law.covers([np.diag([3.6, 0.527, 0.527]), np.diag([2.25, 2.25, 0.1975])]).all()
    assert len(law.summary["calibrations"]) == 2


@pytest.mark.parametrize("noise", [0.003, 0.05])
def test_a_missing_std_is_estimated(noise):
    part = Part(TRUTH, steps=25)
    law = part.calibrate(tbgp.prior_law(MODULUS / 3, 2.0), measure(part, noise), None)
    assert law.summary["calibrations"][0]["noise"] == pytest.approx(noise, rel=0.4)
    assert scores(law)[2] == 1


@pytest.mark.parametrize("std", ["1%", None])
@pytest.mark.parametrize("start", ["prior", "tension"])
@pytest.mark.parametrize("fault", ["unit", "sign", "order", "offset"])
def test_a_measurement_that_no_law_explains_is_refused(fault, start, std):
    part, forces, _ = sheet()
    wrong = {"unit": 1000 * forces, "sign": -forces, "order": forces[::-1], "offset": forces + 2}
    law = tbgp.prior_law(MODULUS, 2.0) if start == "prior" else trained(start)
    with pytest.raises(tbgp.DataError, match=r"explains the measurement.*units"):
        part.calibrate(law, wrong[fault], std)


def test_a_forgotten_symmetry_contradicts_the_curves():
    part, forces, _ = sheet()
    with pytest.raises(tbgp.DataError, match="symmetry"):
        part.calibrate(trained("convex"), 2 * forces)


def test_a_part_that_disagrees_with_the_curve_is_trusted_less():
    part, forces, _ = sheet()
    with pytest.warns(tbgp.DataWarning, match="off the tests"):
        law = part.calibrate(trained("tension"), 1.15 * forces)
    error, width, _ = scores(law)
    assert error < 0.11 and width > 0.04


def test_too_small_a_std_is_pointed_out_and_gives_no_tight_band():
    part = Part(TRUTH, steps=20)
    forces = measure(part, 0.03)
    with pytest.warns(tbgp.DataWarning, match="times its std"):
        law = part.calibrate(tbgp.prior_law(MODULUS, 2.0), forces, 0.001 * forces)
    assert scores(law)[2] == 1


def test_a_set_force_with_trial_laws_that_do_not_converge():
    body, failures = block("triangle", 2), []
    material = Material(TRUTH, body.u, **SHEET)
    residual = material.residual(*body.tests) - body.pull * body.tests[0][0].dx(0) * material.dx
    problem = Problem(residual, body.w, body.bcs[:2], [material])

    def experiment():
        reached = np.array([body.w.x.array.max() for _ in problem.ramp(body.pull, 0.6, 8)])
        if reached[-1] > 1.5 * 1.01:
            failures.append(reached[-1])
            raise ConvergenceError("as if past a limit load")
        return reached

    measured = experiment()
    material.law = tbgp.prior_law(MODULUS / 3, 2.0)
    law = problem.calibrate(experiment, measured, 0.01 * measured)
    assert failures and scores(law)[0] < 0.02


def test_displacements_alone_under_grips_teach_no_stiffness():
    part = Part(TRUTH)

    def experiment():
        part()
        return part.body.w.x.array[1::2].copy()

    measured, part.material.law = quietly(experiment), tbgp.prior_law(MODULUS, 2.0)
    with pytest.warns(tbgp.DataWarning, match="narrows no curve"):
        law = part.problem.calibrate(experiment, measured, 0.002)
    assert scores(law)[1] > 0.5


def test_a_law_with_a_history_is_calibrated_by_the_same_means():
    truth, part = trained("history"), Part(trained("history"), 0.7)
    tests = [data.tests[0] for data in cycles()[:2]]
    start = quietly(
        tbgp.train,
        tbgp.Dataset(tuple(replace(t, nominal_stress=1.06 * t.nominal_stress) for t in tests)),
    )
    forces = measure(part)
    part.problem.reset()
    law, path = quietly(part.calibrate, start, forces), ("uniaxial", np.linspace(1, 1.7, 7))
    wanted, old, new = (
        each.simulate(*path, time=np.linspace(0, 10, 7)).stress for each in (truth, start, law)
    )
    assert law.has_history and rms(new - wanted) < rms(old - wanted) / 2
    with pytest.raises(tbgp.DataError, match="a relaxed law"):
        part.calibrate(start.relaxed(), forces)


def test_a_compressible_law_and_one_of_two_materials():
    body, truth = block("triangle", 2, n=4), tbgp.NeoHooke(1.0, 2.0)
    lower = mesh.locate_entities(body.mesh, 2, lambda x: x[1] < 0.51)
    materials = [
        Material(law, body.u, cells=c)
        for law, c in (
            (truth, lower),
            (tbgp.NeoHooke(0.1, 1.0), np.setdiff1d(np.arange(32), lower)),
        )
    ]
    problem = Problem(sum(m.residual(*body.tests) for m in materials), body.w, body.bcs, materials)

    def experiment():
        return [problem.reaction(body.bcs[-1])[0] for _ in problem.ramp(body.pull, 0.3, 5)]

    measured, materials[0].law = np.array(experiment()), trained("foam")
    law = quietly(problem.calibrate, experiment, measured, 0.01 * measured)
    assert law.nominal_stress("uniaxial", 1.3) == pytest.approx(
        truth.nominal_stress("uniaxial", 1.3), rel=0.015
    )
    materials[1].law = trained("convex")
    with pytest.raises(tbgp.DataError, match="material="):
        problem.calibrate(experiment, measured)
    with pytest.raises(tbgp.DataError, match=r"no law explains|absurd"):
        problem.calibrate(experiment, measured, material=materials[1])


def test_bad_arguments_and_other_laws_are_refused_by_name():
    part, forces, _ = sheet()
    for law, message in [(TRUTH, "'ogden' law"), (trained("lab energy"), "'energy' law")]:
        with pytest.raises(tbgp.DataError, match=message):
            part.calibrate(law, forces)
    part.material.law = tbgp.prior_law(MODULUS, 2.0)
    for arguments, message in [
        ((part, forces[:3]), r"shape of measured, \(3,\)"),
        ((part, forces * np.nan), "measured"),
        ((part, forces, 0.0), "std must be positive"),
        ((part, forces, [1, 2]), "std must be one number"),
        ((forces, forces), "must be a function"),
        ((lambda: None, forces), "must return"),
        ((lambda: forces, forces), "strained nothing"),
    ]:
        with pytest.raises(tbgp.DataError, match=message):
            part.problem.calibrate(*arguments)
    with pytest.raises(tbgp.DataError, match="material must"):
        part.problem.calibrate(part, forces, material=0)
    body = block("triangle")
    with pytest.raises(tbgp.DataError, match="orthotropic"):
        with_law(body, trained("convex orthotropic"))[1].calibrate(part, forces)
