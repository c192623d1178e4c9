"""The figures of docs/calibration.md, from synthetic measurements with 1% noise.

They are made on a mesh three times as fine each way. SEEDS sets their number, by default 10.
"""

import os

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

import warnings
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed
from parts import Button, Membrane, Plate
from reference import at_least, at_most, report, rms, run_sections, train

import tbgp_material as tbgp
from tbgp_material._evaluator import modes
from tbgp_material._evaluator.state import I1
from tbgp_material._laws.analytic import Analytic

SEEDS = range(int(os.environ.get("SEEDS", 10)))


@dataclass(frozen=True)
class ExtendedTube(Analytic):
    """Kaliske and Heinrich's energy."""

    crosslinks: float = 0.2
    entanglements: float = 0.2
    delta: float = 0.1
    beta: float = 0.2
    bulk_modulus: float = 400.0
    model = "extended tube"

    def _add_isochoric(self, response):
        y, d, half = response.state.v[I1] - 3, self.delta**2, self.crosslinks / 2
        room = 1 - d * y
        W = half * ((1 - d) * y / room + np.log(room))
        slope = half * ((1 - d) / room**2 - d / room)
        response.add_invariant(I1, W, slope, half * (2 * d * (1 - d) / room**3 - d**2 / room**2))
        u, b, size = (
            response.state.stretches(True),
            -self.beta,
            2 * self.entanglements / self.beta**2,
        )
        response.add_principal(
            True,
            1,
            u,
            size * (u**b - 1),
            size * b * u ** (b - 1),
            size * b * (b - 1) * u ** (b - 2),
        )


TRUTHS = {
    "Ogden": (tbgp.Ogden(), "rubber"),
    "Gent": (tbgp.Gent(0.4, 20.0, 400.0), "rubber"),
    "extended tube": (ExtendedTube(), "rubber"),
    "tissue": (tbgp.Ogden((-2e-4,), (-10.0,), 1.0), "tissue"),
}
REACHES = {Button: (0.3, 0.2), Membrane: (0.5, 0.25), Plate: (0.8, 0.2)}
"""For a rubber, and for a tissue."""


def compare(law, truth, mode, end):
    """The RMS error and the mean half-width, over the RMS stress; and the fraction in the band."""
    stretch = np.linspace(1, end, 21)[1:]
    P, run = truth.nominal_stress(mode, stretch, incompressible=True), law.simulate(mode, stretch)
    inside = np.mean((run.low <= P) & (run.high >= P))
    return np.array(
        [rms(run.stress - P) / rms(P), np.mean(run.high - run.low) / 2 / rms(P), inside]
    )


def covered(law, mode):
    """The largest stretch that the law covers."""
    stretch = np.geomspace(1, 5, 400)
    F = modes.deformation(mode, stretch)
    return stretch[law.covers(F @ F.mT)].max()


def trials(kind_of_part, name, start, score):
    """For each seed, the `score` of the laws before and after, and then the runs and warnings."""
    warnings.simplefilter("ignore", tbgp.DataWarning)
    truth, kind = TRUTHS[name]
    reach, rows = REACHES[kind_of_part][kind == "tissue"], []
    exact, part = kind_of_part(truth, reach, fineness=3)(), kind_of_part(truth, reach)
    std = part.noise(exact)
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        part.material.law = before = start(truth, kind, seed, rng)
        after = part.problem.calibrate(part, rng.normal(exact, std), std, progress=False)
        (found,) = after.summary["calibrations"]
        rows.append(
            [
                *score(before, after, truth, reach),
                found["runs"],
                bool(found["warnings"]),
            ]
        )
    return np.array(rows)


def for_each_truth(*arguments):
    jobs = (delayed(trials)(arguments[0], name, *arguments[1:]) for name in TRUTHS)
    return zip(TRUTHS, Parallel(n_jobs=-1)(jobs), strict=True)


def guess(truth, kind, seed, rng):
    """Three times too stiff or too soft, in turn."""
    return tbgp.prior_law(
        truth.initial_shear_modulus * 3.0 ** (-1) ** seed, 2.0 if kind == "rubber" else 1.3, kind
    )


def button():
    """A bonded button's force, from a prior three times off: its compression curve."""

    def score(before, after, truth, reach):
        return compare(after, truth, "uniaxial", 1 - reach)

    for name, rows in for_each_truth(Button, guess, score):
        error, width, inside, _, warned = rows.mean(axis=0)
        at_most(f"{name}: mean error (at worst {rows[:, 0].max():.3f})", error, 0.03)
        at_least(f"  in the band (±{width:.1%})", inside, 0.85)
        at_most(f"  most runs ({warned:.0%} warn)", rows[:, 3].max(), 30)


def membrane():
    """A tensile curve and an inflated membrane, against the curve alone: equibiaxial tension."""

    def start(truth, kind, seed, rng):
        stretch = np.linspace(1, 3.0 if kind == "rubber" else 1.3, 20)
        stress = truth.nominal_stress("uniaxial", stretch, incompressible=True)
        return train(
            tbgp.Dataset.from_test("uniaxial", stretch, stress * rng.normal(1, 0.01, 20)), kind=kind
        )

    def score(before, after, truth, reach):
        end = covered(after, "equibiaxial")
        return [
            end,
            *compare(before, truth, "equibiaxial", end),
            *compare(after, truth, "equibiaxial", end),
        ]

    for name, rows in for_each_truth(Membrane, start, score):
        end, old_error, old_width, _, error, width, inside, runs, warned = rows.mean(axis=0)
        at_most(
            f"{name} to {end:.2f}: error ({error:.3f}), over that before", error / old_error, 1 / 3
        )
        at_most(f"  band (±{width:.1%}), over that before", width / old_width, 1 / 3)
        report(f"  in the band ({runs:.0f} runs, {warned:.0%} warn)", inside)


def plate():
    """A plate with holes, from a prior three times off: its force, and 200 markers."""

    def score(before, after, truth, reach):
        ends = {mode: covered(after, mode) for mode in ("uniaxial", "pure_shear")}
        return [x for mode, end in ends.items() for x in (end, *compare(after, truth, mode, end))]

    for name, rows in for_each_truth(Plate, guess, score):
        for mode, own in zip(("tension", "pure shear"), (rows[:, :4], rows[:, 4:8]), strict=True):
            end, error, width, inside = own.mean(axis=0)
            at_most(f"{name}, {mode} to {end:.2f} (at worst {own[:, 1].max():.3f})", error, 0.05)
            report(f"  in the band (±{width:.1%})", inside)
        report(f"  runs ({rows[:, 9].mean():.0%} warn)", rows[:, 8].mean())


if __name__ == "__main__":
    run_sections([button, membrane, plate], __doc__)
