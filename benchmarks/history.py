"""The figures of docs/history.md. The section `real` needs the folder history of TBGP_LAB_DATA."""

import os
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from reference import at_least, at_most, report, rms, run_sections, train

import tbgp_material as tbgp

warnings.simplefilter("ignore", tbgp.DataWarning)


def tests_of(folder):
    """Without their units, which would help to tell the kind of material."""
    files = sorted(folder.glob("*.csv"))
    return [tbgp.read_data(path, branch="history", unit="kPa").tests[0] for path in files]


def learn(tests):
    return train(tbgp.Dataset(tuple(tests)))


def compare(law, test, first=0):
    """The error and the band's half-width, over the RMS stress; and the fraction in the band."""
    run = law.simulate(test.mode, test.stretch, time=test.time, measured=True)
    P, mean, low, high = (x[first:] for x in (test.nominal_stress, run.stress, run.low, run.high))
    return (
        rms(mean - P) / rms(P),
        np.mean(high - low) / 2 / rms(P),
        np.mean((low <= P) & (high >= P)),
    )


def left_out(tests):
    """Up to five tests in turn. Of a single one, its last 45% of rows."""
    if len(tests) == 1:
        (test,), rows = tests, int(0.55 * len(tests[0]))
        columns = {
            name: getattr(test, name)[:rows] for name in ("stretch", "nominal_stress", "time")
        }
        return compare(learn([replace(test, **columns)]), test, rows)
    chosen = {round(k * (len(tests) - 1) / 4) for k in range(5)}
    return np.mean([compare(learn(tests[:k] + tests[k + 1 :]), tests[k]) for k in chosen], axis=0)


def real():
    """Eight materials: the fit; and a test left out, with its half-width and its coverage."""
    root, rows = Path(os.environ["TBGP_LAB_DATA"]) / "history", []
    for folder in sorted(root.iterdir()):
        tests = tests_of(folder)
        law = learn(tests)
        rows.append([np.mean([compare(law, test)[0] for test in tests]), *left_out(tests)])
        report(folder.name, " ".join(f"{value:.3f}" for value in rows[-1]))
    fit, error, width, _ = np.exp(np.log(rows).mean(axis=0))
    at_most("geometric mean of the fits", fit, 0.04)
    at_most("  of the tests left out", error, 0.085)
    at_most("  of their half-widths, over that", width / error, 3)
    at_least("mean coverage", np.mean(rows, axis=0)[3], 0.85)
    *others, slow, fast = tests_of(root / "vhb_hossain")
    law = learn([slow, fast])
    errors = [
        law.simulate(t.mode, t.stretch, time=t.time).stress - t.nominal_stress for t in others
    ]
    at_most("vhb_hossain, nine loops from the two to stretch 3, kPa", rms(np.hstack(errors)), 2.8)


def long_log():
    """A hundred cycles in 100,000 noisy rows, against the first of them in 1,000."""
    clock, seconds = np.linspace(0, 1000, 100_000), []
    stretch = 1.5 - 0.5 * np.cos(2 * np.pi * clock / 10)
    stress = stretch - stretch**-2 + 0.3 * np.gradient(stretch, clock)
    stress += np.random.default_rng(0).normal(0, 0.02, len(clock))
    for rows in (1000, 1000, 100_000):  # the first loads the kernels
        start = time.perf_counter()
        train(tbgp.Dataset.from_history("uniaxial", stretch[:rows], stress[:rows], clock[:rows]))
        seconds.append(time.perf_counter() - start)
    report(f"time to train ({seconds[2]:.1f} s)", seconds[2] / seconds[1])


if __name__ == "__main__":
    run_sections([real, long_log], __doc__)
