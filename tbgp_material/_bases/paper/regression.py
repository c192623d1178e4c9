"""The paper's regression: outputs from each pair, the most likely θ₁ and θ₂, and the weights."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve, lapack, solve_triangular
from scipy.optimize import minimize

from ..._algebra.tensors import TWICE, Array, rms
from ..._data.observations import Observations
from ..._errors import DataError
from ..._evaluator.state import State
from ..._gp.posterior import Posterior
from ..recipe import Solved
from .functions import PaperBasis, directions, inputs
from .kernel import RadialFunctions

NOISE_VARIANCE = 2e-12
"""As a fraction of the outputs' mean square. The paper's is 1e-10, where that is about 60."""
ROUNDING, MOST_AMPLITUDE = 1e-14, 1e4
"""The noise is at least that fraction of the kernel's variance, to stay above its rounding. That
variance is at most so many times the outputs' mean square."""
MOST_ROWS = 5000
"""Of the kernel matrix."""
CARRIERS, LEAST_VARIANCE = 100, 1e-13
"""Draws are exact at so many further points in and round the data, or at those whose variance is
above this fraction of the prior's."""


def solve(
    model: str,
    observations: Observations,
    fold: NDArray[np.intp],
    progress: Callable[[float], None],
) -> Solved:
    x, y = inputs(model, observations.state), _outputs(model, observations)
    each = y.shape[1] if model == "potential" else 1
    if each * len(x) > MOST_ROWS:
        raise DataError(
            f"the whole kernel takes at most {MOST_ROWS // each} points; give max_points, or leave "
            "kernel out"
        )
    if model == "potential":  # the energy is zero at rest
        y, fold = np.r_[0.0, y.ravel()][:, None], np.r_[-1, np.repeat(fold, each)]
    basis = _most_likely(model, x, y, progress)
    whole, factor = _with_carriers(basis)

    def weights(rows: NDArray[np.bool_]) -> Array:
        found = np.zeros((len(factor), y.shape[1]))
        found[np.flatnonzero(rows)] = cho_solve(
            (np.linalg.qr(basis.root[rows].T, mode="r"), False), y[rows]
        )
        return found

    mean = np.pad(cho_solve((basis.root, True), y), ((0, len(factor) - len(y)), (0, 0)))
    names = ("theta_1", "theta_2", "noise_variance")
    return Solved(
        whole,
        Posterior(mean, factor),
        [weights(fold != k) for k in range(fold.max() + 1)],
        float(np.sqrt(basis.noise_variance)),
        {name: getattr(basis, name) for name in names},
    )


def _outputs(model: str, observations: Observations) -> Array:
    """The paper's 3 x 3 system, in the axes of B. The observations are the six components."""
    if model == "component":
        return observations.y
    squares = np.sort(observations.state.eigen[0], axis=0)
    equal = np.diff(squares, axis=0).min(axis=0) < 1e-7 * squares[2]
    if equal.any():
        raise DataError(
            f"row {observations.row[equal][0]} has two equal stretches, where the paper's system "
            "for the coefficients is singular; leave such rows out, or leave kernel out"
        )
    lengths = np.sqrt(TWICE)[:, None]
    Q, R = np.linalg.qr(lengths * directions(model, State.of(observations.F)))
    return np.linalg.solve(R, Q.mT @ (lengths * observations.y[..., None]))[..., 0]


def _most_likely(model: str, x: Array, y: Array, progress: Callable[[float], None]) -> PaperBasis:
    """By a grid and a simplex, since rounding spoils the marginal likelihood's gradient."""
    size, extent = rms(y) ** 2, float(x.var(axis=0).sum())

    def basis(logs: Array) -> PaperBasis:
        theta_2 = float(np.exp(logs[1]) / extent)
        variance = RadialFunctions(x, theta_2, model == "potential").variance
        theta_1 = size * np.exp(logs[0]) / variance
        noise = size * max(NOISE_VARIANCE, ROUNDING * float(np.exp(logs[0])))
        return PaperBasis(model, x, len(x), float(theta_1), theta_2, noise)

    def cost(logs: Array) -> float:
        trial = basis(logs)
        try:
            white = solve_triangular(trial.root, y, lower=True, check_finite=False)
        except np.linalg.LinAlgError:
            return 1e300
        volume = np.log(np.diag(trial.root) * np.sqrt(trial.theta_1)).sum()
        return float((white**2).sum() / (2 * trial.theta_1) + y.shape[1] * volume)

    most = np.log(MOST_AMPLITUDE)
    start = min(map(np.array, product((0.0, most - 2), np.arange(-7.0, 4.0, 2))), key=cost)
    progress(0.3)
    simplex = start + np.r_[np.zeros((1, 2)), np.eye(2)]
    options = {"initial_simplex": simplex, "xatol": 0.05, "fatol": np.inf, "maxfev": 60}
    bounds = [(-10, most), (-20, 10)]
    return basis(minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options).x)


def _with_carriers(basis: PaperBasis) -> tuple[PaperBasis, Array]:
    """With further centres, and the weights per standard normal variable of a draw."""
    x, size, rng = basis.centres, len(basis.root), np.random.default_rng(0)
    first, second = x[rng.integers(len(x), size=(2, CARRIERS))]
    carriers = first + rng.uniform(-0.6, 0.6, (CARRIERS, 1)) * (second - first)
    whole = replace(basis, centres=np.r_[x, np.zeros_like(x[:1]), carriers])
    rows = whole.radial.table(whole.centres[len(x) :]).reshape(-1, whole.radial.size)
    known = solve_triangular(basis.root, rows[:, :size].T, lower=True)
    least = LEAST_VARIANCE * whole.radial.variance
    root, order, rank, _ = lapack.dpstrf(rows[:, size:] - known.T @ known, tol=least, lower=1)
    own = np.zeros((len(rows), max(rank, 1)))
    if rank:
        own[order[:rank] - 1] = solve_triangular(root[:rank, :rank], np.eye(rank), lower=True).T
    undone = solve_triangular(basis.root, known @ own, lower=True, trans="T")
    return whole, np.sqrt(basis.theta_1) * np.r_[-undone, own]
