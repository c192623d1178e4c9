"""The figures of docs/accuracy.md. The sections `lab` and `corpus` need TBGP_LAB_DATA."""

import os
from dataclasses import replace
from pathlib import Path

import corpus as real
import numpy as np
import synthetic
from joblib import Parallel, delayed
from reference import (
    at_least,
    at_most,
    report,
    rms,
    run_sections,
    samples,
    six,
    tensor_basis,
    train,
)
from scipy.spatial.transform import Rotation

import tbgp_material as tbgp
from tbgp_material import Dataset

RUBBER = tbgp.MooneyRivlin()
MATERIALS = (RUBBER, tbgp.Ogden(), tbgp.Gent())
HELD_OUT = 1000  # the seed of the test points, which no training set uses


def over_seeds(n, function, *args):
    return np.array(Parallel(n_jobs=-1)(delayed(function)(seed, *args) for seed in range(n)))


def _errors(seed, material, n, low, high):
    B, stress = samples(material, n, low, high, seed)
    test, truth = samples(material, 10_000, low, high, HELD_OUT)
    laws = [
        train(Dataset.from_tensors(B, stress), model, seed=seed).cauchy_stress
        for model in ("tbgp", "energy")
    ]
    return [rms(six(law(test) - truth)) for law in (tensor_basis(B, stress, seed=seed), *laws)]


def exact():
    """RMSE on exact samples against the paper's pipeline on scikit-learn, 10 seeds."""
    cases = [(material, n, 0.9, 2.0) for material in MATERIALS for n in (25, 100)]
    for material, n, low, high in [*cases, (RUBBER, 100, 1.0, 1.5), (RUBBER, 100, 0.3, 4.0)]:
        errors = over_seeds(10, _errors, material, n, low, high)
        paper, ours, energy = np.median(errors, axis=0)
        report(
            f"{material.model}, N = {n}, [{low}, {high}]: paper, tbgp, energy",
            f"{paper:.1e} {ours:.1e} {energy:.1e}",
        )
        at_most("  tbgp over paper, median", np.median(errors[:, 1] / errors[:, 0]), 1.5)
        at_least("  gain of energy, median", paper / energy, 1e3 if high == 4 else 1e4)
        at_least("  gain of energy, worst seed", (errors[:, 0] / errors[:, 2]).min(), 100)


def _printed_kernel(seed):
    B, stress = samples(RUBBER, 100, seed=seed)
    test, truth = samples(RUBBER, 10_000, seed=HELD_OUT)
    law = train(Dataset.from_tensors(B, stress), "tbgp", kernel="squared-exponential")
    ours, theirs = law.cauchy_stress(test), tensor_basis(B, stress, seed=seed)(test)
    return rms(six(ours - truth)) / rms(six(theirs - truth))


def kernel():
    """The paper's kernel against scikit-learn's, on 100 Mooney-Rivlin samples; 10 seeds."""
    ratios = over_seeds(10, _printed_kernel)
    at_most("RMSE over scikit-learn's, median", np.median(ratios), 1.3)
    report("  in each seed", " ".join(f"{ratio:.2f}" for ratio in ratios))


def _rubber_states(n, seed, stretch, volume):
    """From uniaxial to equibiaxial tension, up to a stretch, with J within `volume` of 1."""
    rng = np.random.default_rng(seed)
    largest, mode = rng.uniform(1, stretch, (n, 1)), rng.uniform(-0.5, 1, n)
    stretches = largest ** np.c_[np.ones(n), mode, -1 - mode]
    stretches *= np.cbrt(1 + rng.uniform(-volume, volume, (n, 1)))
    F = Rotation.random(n, rng=rng).as_matrix() * stretches[:, None]
    return F @ F.mT


def _wide_errors(seed):
    material, B = tbgp.Ogden(), _rubber_states(200, seed, 6, 0.02)
    law = train(Dataset.from_tensors(B, material.cauchy_stress(B)), seed=seed)
    test = _rubber_states(5000, HELD_OUT, 6.6, 0.024)
    truth, covered = material.cauchy_stress(test), law.covers(test)
    miss = law.cauchy_stress(test) - truth
    fraction = np.linalg.norm(miss, axis=(1, 2)) / np.linalg.norm(truth, axis=(1, 2))
    held = np.abs(six(miss)) < 1.96 * six(law.stress_std(test))
    return fraction[covered].max(), fraction[~covered].max(), held[covered].mean()


def wide():
    """200 exact samples of Ogden at stretches up to 6, with J within 2%; worst of 6 seeds."""
    covered, outside, held = over_seeds(6, _wide_errors).T
    at_most("relative error at the worst covered point", covered.max(), 1e-3)
    at_most("  outside, to stretch 6.6 and J within 2.4%", outside.max(), 0.05)
    at_least("fraction of covered stresses in the band", held.min(), 0.85)


def _noisy_tensors(seed, material, level, relative):
    B, stress = samples(material, 100, seed=seed)
    noise = np.random.default_rng([seed, 1]).normal(0, level, B.shape) * (
        stress if relative else stress.std()
    )
    noise = np.triu(noise) + np.triu(noise, 1).mT
    law = train(Dataset.from_tensors(B, stress + noise), seed=seed)
    test, truth = samples(material, 2000, seed=HELD_OUT)
    miss = six(law.cauchy_stress(test) - truth)
    return np.mean(np.abs(miss) < 1.96 * six(law.stress_std(test))), rms(miss) / rms(six(noise))


def _noisy_curves(seed, material, level, relative):
    rng, reaches = np.random.default_rng(seed), {"uniaxial": 4, "equibiaxial": 2.5, "pure_shear": 3}
    tests, hits = [], []
    for mode, reach in reaches.items():
        x = np.linspace(1, reach, 16)[1:]
        stress = material.nominal_stress(mode, x, incompressible=True)
        noise = rng.normal(0, level, len(x)) * (stress if relative else rms(stress))
        tests.append(Dataset.from_test(mode, x, stress + noise))
    law = train(tests, seed=seed)
    for mode, reach in reaches.items():
        x = rng.uniform(1, reach, 100)
        run, true = law.simulate(mode, x), material.nominal_stress(mode, x, incompressible=True)
        hits.append((run.low <= true) & (true <= run.high))
    return np.mean(hits), np.nan


def bands():
    """Fraction of held-out true stresses in the 95% band, 20 seeds."""
    for name, trial in (("energy", _noisy_tensors), ("convex", _noisy_curves)):
        for material in MATERIALS:
            for level, relative in ((0.01, False), (0.05, False), (0.01, True), (0.05, True)):
                held, error = over_seeds(20, trial, material, level, relative).T
                kind = "proportional" if relative else "constant"
                what = f"{name}, {material.model}, {level:.0%} {kind} noise"
                report(what, held.mean(), "0.90 to 0.99", 0.9 <= held.mean() <= 0.99)
                if (name, level) == ("energy", 0.01):
                    at_most("  RMSE over the noise, median", np.median(error), 0.25)


def _worst_errors(seed, model):
    B, stress = samples(RUBBER, 5000, 0.3, 4.0, seed)
    test, truth = samples(RUBBER, 10_000, 0.3, 4.0, HELD_OUT)
    chosen = train(Dataset.from_tensors(B, stress), model, max_points=50, seed=seed)
    random = train(Dataset.from_tensors(B[:50], stress[:50]), model, seed=seed)
    return [np.abs(law.cauchy_stress(test) - truth).max() for law in (chosen, random)]


def greedy():
    """Largest error with 50 points chosen from 5,000 against 50 at random, 10 seeds."""
    for model in ("tbgp", "energy"):
        errors = over_seeds(10, _worst_errors, model)
        report(f"{model}: chosen, random", "{:.1e} {:.1e}".format(*np.median(errors, axis=0)))
        at_least("  gain, median", np.median(errors[:, 1] / errors[:, 0]), 3)


def _fibre_error(seed, model):
    def sample(n, seed):
        B = tbgp.sample_finger(n, seed=seed)
        a0 = np.random.default_rng([seed, 1]).normal(size=(n, 3, 1))
        a = np.linalg.cholesky(B) @ a0 / np.linalg.norm(a0, axis=1, keepdims=True)
        strain, J = a.mT @ a - 1, np.sqrt(np.linalg.det(B))[:, None, None]
        return (
            B,
            tbgp.NeoHooke().cauchy_stress(B) + strain * np.exp(2 * strain**2) * (a @ a.mT) / J,
            a[..., 0],
        )

    B, stress, a = sample(300, seed)
    law = train(Dataset.from_tensors(B, stress, fibre=a), model, seed=seed)
    B, truth, a = sample(10_000, HELD_OUT)
    return rms(six(law.cauchy_stress(B, fibre=a) - truth)) / six(truth).std()


def fibres():
    """RMSE over the stress's deviation; neo-Hooke plus exp(2 (I4 - 1)²) / 8, 300 samples."""
    for model in ("tbgp", "energy"):
        at_most(f"{model}, worst of 4 seeds", over_seeds(4, _fibre_error, model).max(), 1e-4)


def _error(law, tests):
    misses = [law.nominal_stress(t.mode, t.stretch) - t.nominal_stress for t in tests]
    return rms(np.concatenate(misses, axis=None))


def _rows(table, rows):
    return Dataset.from_test(
        "biaxial", table.stretch[rows], table.nominal_stress[rows], fibre_angle=table.fibre_angle
    )


def _r_squared(law, table, rows):
    x = table.stretch[rows]
    measured, fitted = table.nominal_stress[rows] * x, law.nominal_stress("biaxial", x) * x
    return np.maximum(1 - ((measured - fitted) ** 2).mean(axis=0) / measured.var(axis=0), 0).mean()


def lab():
    """Public measurements: RMSE of nominal stress in MPa."""
    if "TBGP_LAB_DATA" not in os.environ:
        print("skipped, because TBGP_LAB_DATA is not set")
        return

    def read(name, **options):
        return tbgp.read_data(Path(os.environ["TBGP_LAB_DATA"]) / f"{name}.csv", **options)

    rubber, brain = (
        read("treloar1944"),
        [read("budday2017_cortex"), read("budday2017_cortex_shear")],
    )
    for model, limit in (("convex", 0.018), ("energy", 0.008)):
        at_most(f"{model}: Treloar", _error(train(rubber, model), rubber.tests), 0.04)
        law = train(brain, model)
        at_most(
            f"{model}: cortex, kPa (stable: {law.summary['stable']})",
            1e3 * _error(law, brain[0].tests + brain[1].tests),
            limit,
        )
    (table,) = read("kawabata1981").tests
    standard = (
        (table.nominal_stress[:, 1] == 0)
        | (table.stretch[:, 1] == 1)
        | (np.ptp(table.stretch, axis=1) == 0)
    )
    law = train(replace(rubber, tests=rubber.tests[:2]))
    at_most("convex: Treloar, pure shear left out", _error(law, rubber.tests[2:]), 0.025)
    law, others = train(_rows(table, standard)), _rows(table, ~standard).tests
    at_most("convex: Kawabata, from the standard rows", _error(law, others), 0.02)
    for name in ("shoe_foam_new_mid", "foam/foam_new_toe", "foam/foam_turbo"):
        law = train(read(name))
        what = f"default: {name} (stable: {law.summary['stable']})"
        report(what, _error(law, law.data.tests))

    skin = read("porcine_skin", fibre_angle=90)
    (table,), law = skin.tests, train(skin)
    paths = np.split(np.arange(len(table)), [72, 148, 229, 330])
    at_least(
        "energy: skin, mean R²", np.mean([_r_squared(law, table, rows) for rows in paths]), 0.9
    )
    for k, rows in enumerate(paths, start=1):
        held_out = train(_rows(table, np.setdiff1d(np.arange(len(table)), rows)))
        report(f"  R² of path {k}, left out", _r_squared(held_out, table, rows))
    print(law.check())


def _score(folds):
    run = Parallel(n_jobs=-1)
    laws, formulas = (run(map(delayed(each), folds)) for each in (real.assess, real.by_formulas))
    real.print_scores(folds, laws, formulas)


def corpus():
    """Predictions for real materials, with the shipped constants; prior.py leaves each out."""
    if "TBGP_LAB_DATA" not in os.environ:
        print("skipped, because TBGP_LAB_DATA is not set")
        return
    _score(real.folds())


def family():
    """From tension alone, for synthetic materials that the constants were not fitted to."""
    _score(synthetic.folds(seed=1, each=6))


if __name__ == "__main__":
    run_sections([exact, kernel, wide, bands, greedy, fibres, lab, corpus, family], __doc__)
