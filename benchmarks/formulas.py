"""Six classical incompressible formulas, fitted by least squares, as the laws' competitors."""

import numpy as np
from scipy.optimize import least_squares, nnls


class Rows:
    """Measurements as (τ₁ - τ₃) / arm, at principal stretches whose product is 1."""

    def __init__(self, tests):
        first, second, arm = np.hstack([self._stretches(test) for test in tests])
        self.first, self.third, self.arm = first, 1 / (first * second), arm
        squares = np.array([first, second, self.third]) ** 2
        self.I1, self.I2 = squares.sum(axis=0), (1 / squares).sum(axis=0)
        self.stress = np.concatenate([test.stress for test in tests], axis=None)

    @staticmethod
    def _stretches(test):
        x = test.stretch
        if test.mode == "biaxial":
            return [x.ravel(), np.fliplr(x).ravel(), x.ravel()]
        if test.mode == "simple_shear":
            return [np.exp(np.arcsinh(x / 2)), np.ones_like(x), np.hypot(x, 2)]
        return [x, x ** {"uniaxial": -0.5, "pure_shear": 0, "equibiaxial": 1}[test.mode], x]

    def ogden(self, alpha):
        """The stress of Σ λ^α / α². At α = 2 and -2 that is I1 / 4 and I2 / 4."""
        alpha = np.copysign(max(abs(alpha), 1e-6), alpha)
        return (self.first**alpha - self.third**alpha) / (alpha * self.arm)

    def slack(self, lock):
        return np.where(lock * (self.I1 - 3) < 1, 1 - lock * (self.I1 - 3), np.nan)


# Each gives the stresses of its terms, whose moduli are not negative, from its other parameters.
def yeoh(r):
    excess = r.I1 - 3
    return [r.ogden(2) * factor for factor in (1, excess, -excess, excess**2, -(excess**2))]


def carroll(r):
    return [r.ogden(2), r.ogden(2) * r.I1**3, r.ogden(-2) / np.sqrt(r.I2)]


def arruda_boyce(r, per_link):
    series = [1 / 2, 1 / 20, 11 / 1050, 19 / 7000, 519 / 673750]
    return [r.ogden(2) * sum((k + 1) * c * (per_link * r.I1) ** k for k, c in enumerate(series))]


def ogden(r, *alphas):
    return [r.ogden(alpha) for alpha in alphas]


def gent_gent(r, lock):
    return [r.ogden(2) / r.slack(lock), r.ogden(-2) / r.I2]


def extended_tube(r, lock, beta):
    return [r.ogden(2) * ((1 - lock) / r.slack(lock) - lock) / r.slack(lock), r.ogden(-beta)]


FORMULAS = (yeoh, carroll, arruda_boyce, ogden, gent_gent, extended_tube)


def _predict(formula, bounds, shown, hidden):
    def moduli(q):
        terms = np.transpose(formula(shown, *q))
        sizes = np.linalg.norm(terms, axis=0) + 1e-300
        return nnls(terms / sizes, shown.stress, maxiter=1000)[0] / sizes

    def residuals(q):
        return (moduli(q) @ formula(shown, *q) - shown.stress) / np.abs(shown.stress).max()

    q = []
    if bounds:
        (low, high), rng = np.transpose(bounds), np.random.default_rng(0)
        starts = low + (high - low) * rng.uniform(0.01, 0.99, (7 * len(low), len(low)))
        if formula is ogden:  # most exponents are small
            starts[::2] /= 6
        options = {"bounds": (low, high), "x_scale": high - low, "max_nfev": 60}
        q = min((least_squares(residuals, x, **options) for x in starts), key=lambda f: f.cost).x
    return moduli(q) @ formula(hidden, *q)


def predictions(shown, hidden):
    """Each formula's stresses for the hidden tests, fitted to the shown ones."""
    shown, hidden = Rows(shown), Rows(hidden)
    lock = 0.999 / (shown.I1.max() - 3)
    bounds = {
        yeoh: [],
        carroll: [],
        arruda_boyce: [(0, 1)],
        ogden: [(-30, 30)] * 3,
        gent_gent: [(0, lock)],
        extended_tube: [(0, min(lock, 0.999)), (1e-3, 1)],
    }
    return np.array([_predict(each, bounds[each], shown, hidden) for each in FORMULAS])
