"""The anisotropic figures of docs/accuracy.md. The measurements come from TBGP_LAB_DATA."""

import os
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from reference import at_least, at_most, fastest, report, rms, run_sections, train
from scipy.spatial.transform import Rotation

import tbgp_material as tbgp

DATA = Path(os.environ.get("TBGP_LAB_DATA", "."))


def timed(data, **options):
    start = time.perf_counter()
    law = train(data, **options)
    stable = "stable" if law.summary["stable"] else "unstable"
    at_most(f"seconds to train ({stable})", time.perf_counter() - start, 120)
    return law


def r_squared(measured, predicted):
    return np.maximum(1 - ((measured - predicted) ** 2).mean(axis=0) / measured.var(axis=0), 0)


def biaxial_scores(law, tests):
    """Of Cauchy stress."""
    pairs = [
        (
            test.nominal_stress * x,
            law.nominal_stress("biaxial", x, fibre_angle=test.fibre_angle) * x,
        )
        for test in tests
        for x in [test.stretch]
    ]
    return [score for pair in pairs for score in r_squared(*pair)]


def _lattice(prefix, tests, most):
    def read(*names):
        rows = np.vstack([np.loadtxt(DATA / "lattice" / f"{prefix}_{name}.txt") for name in names])
        return rows[:, :9].reshape(-1, 3, 3), rows[:, 9:18].reshape(-1, 3, 3)

    states = read("uniaxial", "biaxial", "planar", "shear", "volumetric")
    law = timed(tbgp.Dataset.from_gradients(*states), symmetry="cubic")
    F, P = read(*tests)
    report("RMSE of P on the training paths", rms(law.stress_and_tangent(states[0])[0] - states[1]))
    at_most("RMSE of P on the test paths, Pa", rms(law.stress_and_tangent(F)[0] - P), most)
    B, sigma = F @ F.mT, P @ F.mT / np.linalg.det(F)[:, None, None]
    inside = np.abs(law.cauchy_stress(B, frame=F) - sigma) <= 1.96 * law.stress_std(B, frame=F)
    at_least("fraction of the components in the 95% band", inside.mean(), 0.8)
    report("  of the normal ones", np.einsum("nii->ni", inside).mean())


def lattice():
    """Five paths of each of two cubic beam lattices, tested on other paths."""
    _lattice("BCC", ["test1", "test2", "test3"], 22)
    _lattice("X", ["test3"], 45)


def heart():
    """Human heart muscle: five biaxial tests, and shear in six planes."""
    states = []
    for test in tbgp.read_data(DATA / "anisotropic/myocardium_biaxial.csv", unit="kPa").tests:
        F, P = np.zeros((len(test), 3, 3)), np.full((len(test), 3, 3), np.nan)
        F[:, [0, 2], [0, 2]], F[:, 1, 1] = test.stretch, 1 / test.stretch.prod(axis=1)
        P[:, [0, 2], [0, 2]], P[:, 1, 1] = test.nominal_stress, 0
        states.append((F, P))
    rows = np.loadtxt(DATA / "anisotropic/myocardium_triaxial_shear.csv", str, delimiter=",")[1:]
    for plane in np.unique(rows[:, 0]):
        (i, j), (shear, stress) = map("fsn".index, plane), rows[rows[:, 0] == plane, 1:].T
        F, P = np.tile(np.eye(3), (len(shear), 1, 1)), np.full((len(shear), 3, 3), np.nan)
        F[:, j, i], P[:, j, i] = shear, stress
        states.append((F, P))
    F, P = map(np.concatenate, zip(*states, strict=True))
    law, scores = timed(tbgp.Dataset.from_gradients(F, P, True), symmetry="orthotropic"), []
    for F, P in states:
        sigma = law.cauchy_stress(F @ F.mT, frame=F)
        sigma -= sigma[:, 1:2, 1:2] * np.eye(3)
        for i, j in zip(*np.nonzero(np.nan_to_num(P[-1])), strict=True):
            scores.append(r_squared(P[:, i, j] * F[:, j, j], sigma[:, i, j]))
    at_least(f"mean R² of {len(scores)} curves", np.mean(scores), 0.95)


def mesh():
    """A knitted surgical mesh, cut along the warp and at 45 degrees."""
    data = [
        tbgp.read_data(DATA / f"anisotropic/mesh_{name}_biaxial.csv", fibre_angle=angle)
        for name, angle in (("0_90", 0), ("45", 45))
    ]
    scores = biaxial_scores(timed(data, symmetry="orthotropic"), data[0].tests + data[1].tests)
    at_least(f"mean R² of {len(scores)} curves", np.mean(scores), 0.95)


def skin():
    """Porcine skin, as orthotropic."""
    (table,) = tbgp.read_data(DATA / "porcine_skin.csv").tests
    paths = (np.split(each, [72, 148, 229, 330]) for each in (table.stretch, table.nominal_stress))
    tests = [tbgp.Dataset.from_test("biaxial", *each).tests[0] for each in zip(*paths, strict=True)]
    law = timed(tbgp.Dataset((table,)), symmetry="orthotropic")
    at_least("mean R² of 10 curves", np.mean(biaxial_scores(law, tests)), 0.917)


def foams():
    """Two shoe foams, in tension, compression, and shear under compression."""
    for name in ("foam_new_toe", "foam_turbo"):
        with warnings.catch_warnings(action="ignore", category=tbgp.DataWarning):  # of a toe
            axial = tbgp.read_data(DATA / f"foam/{name}.csv", unit="kPa")
        path = DATA / f"foam/{name}_precompressed_shear.csv"
        shear, stress = np.loadtxt(path, delimiter=",", skiprows=1).T
        F, P = (
            np.tile(np.diag([0.8, 1, 1]), (len(shear), 1, 1)),
            np.full((len(shear), 3, 3), np.nan),
        )
        F[:, 0, 1], P[:, 0, 1] = shear, stress
        law = timed([axial, tbgp.Dataset.from_gradients(F, P, unit="kPa")])
        x, measured = axial.tests[0].stretch, axial.tests[0].nominal_stress
        misses = law.nominal_stress("uniaxial", x) - measured
        curves = {
            "tension": (misses[x > 1], measured[x > 1]),
            "compression": (misses[x < 1], measured[x < 1]),
        }
        curves["shear"] = law.stress_and_tangent(F)[0][:, 0, 1] - stress, stress
        for curve, (miss, size) in curves.items():
            at_most(f"{name}, {curve}: RMSE over the RMS stress", rms(miss) / rms(size), 0.05)


def artery_stress(F, angle, spread):
    """Gasser, Ogden and Holzapfel's law, with two families of fibres at ± `angle` degrees."""
    J = np.linalg.det(F)[:, None, None]
    shape = F / np.cbrt(J)
    tau = 0.03 * shape @ shape.mT
    for sign in (1, -1):
        a = np.array([np.cos(np.radians(angle)), sign * np.sin(np.radians(angle)), 0])
        h = shape @ (spread * np.eye(3) + (1 - 3 * spread) * np.outer(a, a)) @ shape.mT
        strain = np.maximum(np.einsum("nii->n", h) - 1, 0)[:, None, None]
        tau += 2 * 0.1 * strain * np.exp(3 * strain**2) * h
    tau -= np.einsum("nii->n", tau)[:, None, None] * np.eye(3) / 3
    return (tau + J * (J - 1) * np.eye(3)) @ np.linalg.inv(F).mT


def artery():
    """300 exact samples of an artery, whose fibres' angle is not given."""
    for angle, spread, incompressible in ((39, 0.0, False), (27, 0.1, True)):
        rng = np.random.default_rng(0)
        turns = [Rotation.random(2300, rng=rng).as_matrix() for _ in range(2)]
        F = turns[0] * rng.uniform(0.8, 1.3, (2300, 1, 3)) @ turns[1]
        F /= np.cbrt(np.linalg.det(F) / rng.uniform(1, 1 + 0.1 * (not incompressible), 2300))[
            :, None, None
        ]
        P = artery_stress(F, angle, spread)
        law = timed(
            tbgp.Dataset.from_gradients(F[:300], P[:300], incompressible), symmetry="orthotropic"
        )
        miss = (law.stress_and_tangent(F[300:])[0] - P[300:]) @ F[300:].mT
        miss -= incompressible * np.einsum("nii->n", miss)[:, None, None] * np.eye(3) / 3
        at_most(f"at {angle}°: RMSE over the RMS stress", rms(miss) / rms(P @ F.mT), 0.005)
        covered = law.covers(F[300:] @ F[300:].mT, frame=F[300:])
        report(f"  in the {covered.mean():.0%} that it covers", rms(miss[covered]) / rms(P @ F.mT))


def plateau_stress(B):
    """An isotropic foam whose struts buckle at a stretch of 0.93."""
    squares, axes = np.linalg.eigh(B)
    x, J = np.sqrt(squares), np.sqrt(squares.prod(axis=1, keepdims=True))
    force = 0.07 * np.tanh((x - 1) / 0.07) + 0.1 * (x - 1 / x) + 0.5 * np.maximum(x - 1, 0) ** 2
    tau = x * force + 0.02 * np.tanh(5 * np.log(J)) * (x**2).sum(axis=1, keepdims=True) / 3
    tau += 0.02 / 5 * np.log(np.cosh(5 * np.log(J))) * 2 * x**2 / 3
    return axes * (tau / J)[:, None] @ axes.mT


def plateau():
    """200 exact samples of an isotropic foam with a buckling plateau."""
    B, test = (tbgp.sample_finger(n, 0.3, 1.5, seed) for n, seed in ((200, 0), (2000, 1)))
    law = timed(tbgp.Dataset.from_tensors(B, plateau_stress(B)))
    miss = law.cauchy_stress(test) - plateau_stress(test)
    report("RMSE over the RMS stress", rms(miss) / rms(plateau_stress(test)))
    report(
        "  in the states that it covers", rms(miss[law.covers(test)]) / rms(plateau_stress(test))
    )
    at_least("fraction in the 95% band", (np.abs(miss) <= 1.96 * law.stress_std(test)).mean(), 0.85)


def convex():
    """The time of a polyconvex law's stress and tangent, over that of the isotropic one."""
    F = np.linalg.cholesky(tbgp.sample_finger(100_000, 0.7, 1.5))
    data, R = (
        tbgp.Dataset.from_gradients(F[:200], artery_stress(F[:200], 39, 0)),
        np.eye(3)[[1, 2, 0]],
    )
    plain = train(tbgp.read_data(Path(__file__).parents[1] / "demos/data/synthetic_rubber.csv"))
    for symmetry in ("orthotropic", "cubic", "none"):
        law = train(data, "convex", symmetry=symmetry)
        base, own, framed = fastest(
            partial(plain.stress_and_tangent, F),
            partial(law.stress_and_tangent, F),
            partial(law.stress_and_tangent, F, frame=R),
        )
        at_most(symmetry, own / base, 5)
        at_most("  with frame=", framed / base, 5)


if __name__ == "__main__":
    run_sections([lattice, heart, mesh, skin, foams, artery, plateau, convex], __doc__)
