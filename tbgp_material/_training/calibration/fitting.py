"""Fit the weights to a part by Gauss-Newton steps, and draw their posterior."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel

from ..._algebra.tensors import Array, rms
from ..._errors import DataError
from ..._evaluator.calibration import Calibration
from ..._evaluator.surrogate import Bulk, Surrogate
from ..._gp.evidence import Setting
from ..._gp.linear import System
from ..._gp.lognormal import UNSEEN_NOISE, LogNormalFit
from .measurement import STEP, Linearisation, Measurement, Run, Values, linearise, with_weights
from .start import MODULUS_SPREAD

PASSES, HALVINGS = 6, 4
LONGEST = 0.6
"""A step changes the stress in the loaded states by at most this fraction."""
SHORT, LINEAR = 0.15, 4.0
"""The last step changes it by less than this, and misses its prediction by this sum of squares."""
STIFFER = (1, 4, 16, 64)
"""A first run may fail because the law is too soft, so it is tried this much stiffer."""
IMPLAUSIBLE = 4.5
"""A guessed modulus is not off by more than so many of its deviations, which is a factor of 45."""
LEAST_NOISE = 1e-3
"""Relative, where it is estimated."""
CHECKS = (
    "Check its units and signs, the boundary conditions, any factor for symmetry or thickness, the "
    "kind of material, and that experiment() returns the same quantities in the same order"
)


@dataclass(frozen=True)
class Runner:
    """`record` runs the part with one law, and `values` with several. A failure gives None."""

    record: Callable[[Surrogate], Run | None]
    values: Values


@dataclass(frozen=True, eq=False)
class Fit:
    """The most probable law, as a `linearisation` about its run.

    Attributes
    ----------
    first
        The run with the law that it started from.
    noise
        As a multiple of the measurement's level.
    learned
        The number of directions that the measurement settles.
    conflict
        How much less probable the law is by the prior and the earlier data, as a sum of squares.
    """

    first: Run
    linearisation: Linearisation
    noise: float
    learned: float
    conflict: float
    converged: bool


def fit(law: Surrogate, measurement: Measurement, runner: Runner, free_bulk: bool) -> Fit:
    """With `free_bulk`, the bulk modulus follows the first correction of a guessed modulus."""
    known = law.calibration
    assert known is not None
    run = first = _first_run(law, runner)
    if not known.triangle.any():
        run = _resized(law, run, measurement, runner, free_bulk)
    least = _cost(known, most_probable(known, known.system, law.weights[:, 0]))
    for _ in range(PASSES):
        spread = _spread(known, run.law.weights[:, 0])
        line = linearise(run, spread, runner.values)
        target, noise, learned = _fit_line(known, line, measurement, spread)
        run, converged = _step(
            known, line, target, measurement.values, noise * measurement.level, runner
        )
        if converged or run is line.run:
            break
    line = replace(line, run=run)
    target, noise, learned = _fit_line(known, line, measurement, spread)
    remaining = float(np.linalg.norm(run.design @ (target - run.law.weights[:, 0])))
    return Fit(
        first, line, noise, learned, _cost(known, target) - least, converged or remaining < 2 * STEP
    )


def regression(known: Calibration, system: System, weights: Array) -> LogNormalFit[None]:
    return LogNormalFit(known.prior, Setting(_logs(known, weights), 1.0), system)


def most_probable(known: Calibration, system: System, start: Array) -> Array:
    return regression(known, system, start).weights(system)[:, 0]


def _logs(known: Calibration, weights: Array) -> Array:
    return np.log(np.maximum(np.linalg.solve(known.dictionary, weights), 1e-9 * np.exp(known.mean)))


def _cost(known: Calibration, weights: Array) -> float:
    """Minus twice the log density by the prior and the earlier data."""
    misfit = known.triangle @ np.r_[weights, -1]
    return float(known.prior.distance(_logs(known, weights)) + misfit @ misfit)


def _spread(known: Calibration, weights: Array) -> Array:
    """Near these weights, a root of their covariance by the prior and the earlier data."""
    by_prior = known.dictionary * np.exp(_logs(known, weights)) @ known.prior.root
    triangle = np.linalg.qr(
        np.r_[known.triangle[:, :-1] @ by_prior, np.eye(len(weights))], mode="r"
    )
    return np.asarray(np.linalg.solve(triangle.T, by_prior.T).T)


def _first_run(law: Surrogate, runner: Runner) -> Run:
    for factor in STIFFER:
        if (run := runner.record(with_weights(law, factor * law.weights))) is not None:
            return run
    raise DataError(
        "the experiment does not converge with the law that it starts from, nor with stiffer ones; "
        "call it by itself to see why"
    )


def _resized(
    law: Surrogate, run: Run, measurement: Measurement, runner: Runner, free_bulk: bool
) -> Run:
    """Correct a guessed modulus first, which takes two runs where a whole pass takes eight.

    Each value is taken to go as a power of it: a force as 1, and a displacement as 0 or -1.
    """

    def resized(factor: float) -> Surrogate:
        bulk = Bulk(factor * run.law.bulk.modulus) if free_bulk and run.law.bulk else run.law.bulk
        return replace(run.law.scaled(factor), bulk=bulk, calibration=law.calibration)

    (stiffer,) = runner.values([resized(1 + STEP)])
    if stiffer is None:
        return run
    slope, logs = (stiffer - run.values) / np.log1p(STEP), np.linspace(-21, 21, 2101)
    power = np.clip(
        np.divide(slope, run.values, out=np.zeros_like(slope), where=run.values != 0), -1, 1
    )
    residual, level = measurement.values - run.values, measurement.level
    squares = np.array(
        [(((residual - slope * x * exprel(power * x)) / level) ** 2).sum() for x in logs]
    )
    # The shape is still wrong, so only a gain beyond what is left over counts against the guess.
    guess = np.log(law.weights.sum() / run.law.weights.sum())
    variance = max(squares.min() / len(level), 1.0 if measurement.given else UNSEEN_NOISE**2)
    change = logs[np.argmin(squares / variance + ((logs - guess) / MODULUS_SPREAD) ** 2)]
    if abs(change - guess) > IMPLAUSIBLE * MODULUS_SPREAD:
        raise DataError(
            f"no law near the prior explains the measurement: it would take "
            f"{np.exp(change - guess):.2g} times the modulus that was guessed. {CHECKS}"
        )
    for fraction in (1.0, 0.5, 0.25):
        if (found := runner.record(resized(np.exp(fraction * change)))) is not None:
            return found
    return run


def _fit_line(
    known: Calibration, line: Linearisation, measurement: Measurement, spread: Array
) -> tuple[Array, float, float]:
    """The most probable weights if the part is linear, with the `noise` and `learned` of a `Fit`.

    The noise comes down by stages to MacKay's estimate. So it stays high for a measurement that
    only an absurd law could follow.
    """
    weights, level = line.run.law.weights[:, 0], measurement.level
    least = 1.0 if measurement.given else LEAST_NOISE
    noise = max(
        rms((measurement.values - line.run.values) / level),
        least if measurement.given else UNSEEN_NOISE,
    )
    sizes = np.linalg.svd(line.jacobian @ spread / level[:, None], compute_uv=False)
    for _ in range(30):
        system = System.join([known.system, line.system(measurement.values, noise * level)])
        weights = most_probable(known, system, weights)
        learned = float((sizes**2 / (sizes**2 + noise**2)).sum())
        left = line.unexplained(measurement.values - line.predicted(weights), noise * level)[0]
        spare = len(left) - learned
        better = max(noise * float(np.sqrt(left @ left / max(spare, 1))), noise / 3, least)
        if spare < 2 and not measurement.given:  # too few values to show their noise
            better = max(better, UNSEEN_NOISE)
        if abs(better / noise - 1) < 0.03:
            return weights, better, learned
        noise = better
    return weights, noise, learned


def _step(
    known: Calibration,
    line: Linearisation,
    target: Array,
    measured: Array,
    std: Array,
    runner: Runner,
) -> tuple[Run, bool]:
    """A more probable run on the way to the target, if there is one; and whether it is the last."""

    def cost(run: Run) -> float:
        return _cost(known, run.law.weights[:, 0]) + line.unexplained(measured - run.values, std)[1]

    start = line.run
    change = target - start.law.weights[:, 0]
    length = float(np.linalg.norm(start.design @ change))
    for halving in range(HALVINGS):
        fraction = 0.5**halving / max(length / LONGEST, 1)
        weights = start.law.weights[:, 0] + fraction * change
        run = runner.record(with_weights(start.law, weights))
        if run is not None and cost(run) < cost(start) + 1:
            error = line.unexplained(run.values - line.predicted(weights), std)[1]
            return run, fraction == 1 and length < SHORT and error < LINEAR
    return start, False
