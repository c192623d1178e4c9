"""A material with a history that is not of the package's form, and tests of it."""

import numpy as np
from scipy.special import erf

import tbgp_material as tbgp

POWERS = {"uniaxial": [1, -0.5, -0.5], "equibiaxial": [1, 1, -2], "pure_shear": [1, 0, -1]}


def path(*legs, rows=25):
    """Time and stretch, from legs of (stretch to reach, seconds). A hold's rows crowd its start."""
    time, stretch = [0.0], [1.0]
    for end, seconds in legs:
        hold = end == stretch[-1]
        fractions = np.geomspace(1e-3, 1, rows) if hold else np.linspace(0, 1, rows + 1)[1:]
        time.extend(time[-1] + seconds * fractions)
        stretch.extend(
            np.full(rows, end) if hold else np.interp(fractions, [0, 1], [stretch[-1], end])
        )
    return np.array(time), np.array(stretch)


def true_stress(mode, stretch, time, branches=((0.3, 2.0), (0.15, 40.0)), softening=0.3):
    """Mooney-Rivlin, softened after Ogden and Roxburgh, beside Maxwell branches of (modulus, time).

    The branches flow in log strain, after Reese and Govindjee.
    """
    c = stretch[:, None] ** (2 * np.array(POWERS[mode]))
    W = 0.2 * (c.sum(axis=1) - 3) + 0.01 * ((1 / c).sum(axis=1) - 3)
    tau = (0.4 * c - 0.02 / c) * (1 - softening * erf((np.maximum.accumulate(W) - W) / 0.3))[
        :, None
    ]
    for modulus, relaxation in branches:
        elastic = np.ones(3)
        for row in range(1, len(c)):
            count = min(int(20 * (time[row] - time[row - 1]) / relaxation) + 1, 200)
            k = min((time[row] - time[row - 1]) / relaxation / count, 0.1)
            half = (c[row] / c[row - 1]) ** (0.5 / count)
            for _ in range(count):
                elastic = elastic * half
                elastic = elastic * np.exp(-k * (elastic - elastic.mean())) * half
            tau[row] += modulus * elastic
    return (tau[:, 0] - tau[:, 2]) / stretch


LEGS = [
    ("uniaxial", [(1.5, 5), (1.1, 4), (2.0, 9), (1.2, 8), (2.5, 13), (1.3, 12)]),
    ("uniaxial", [(2.0, 2), (2.0, 300)]),
    ("equibiaxial", [(1.6, 30), (1.1, 25)]),
    ("pure_shear", [(2.0, 100), (1.1, 90)]),
]


def measured(noise=0.01, seed=0, timed=True, **material):
    rng, tests = np.random.default_rng(seed), []
    for mode, legs in LEGS:
        time, stretch = path(*legs)
        stress = true_stress(mode, stretch, time, **material) * rng.normal(1, noise, len(time))
        clock = time if timed else None
        tests.append(tbgp.Dataset.from_history(mode, stretch, stress, clock, unit="MPa"))
    return tests
