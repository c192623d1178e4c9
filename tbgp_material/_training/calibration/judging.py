"""Whether a fit explains the measurement, and how far that measurement is to be believed."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from ..._algebra.tensors import Array, rms
from ..._analysis.curves import follow
from ..._data.dataset import Dataset, first_loading
from ..._errors import DataError
from ..._evaluator.surrogate import Surrogate
from ..error_model.noise import SMOOTH
from .fitting import CHECKS, Fit
from .measurement import Measurement

UNEXPLAINED, NOISIEST, BEYOND = 0.08, 0.25, 2.0
"""No law explains a measurement that it misses by the first fraction, and by the third number of
any deviations that were given. If the misfit is as ragged as noise, that takes the second."""
RARE, UNLIKELY = 1e-5, 0.01
"""The chances at which a conflict with what was known is refused, and is pointed out."""
OUTLYING = 0.03
"""A part contradicts a test if it moves the law by this fraction, and out of its band."""


def judge(
    found: Fit, measurement: Measurement, start: Surrogate, data: Dataset
) -> tuple[Array, float, list[str]]:
    """The deviations to use; a factor on all errors, the model's too; and warnings.

    It raises if no law will do.
    """
    line, std, warnings = found.linearisation, found.noise * measurement.level, []
    left = line.unexplained(measurement.values - line.run.values, std)[0]
    misfit, spare = measurement.misfit(line.run.values), max(len(left) - found.learned, 1)
    correlation = _correlation(left.reshape(measurement.shape or 1))
    if measurement.given:
        excess = found.noise**2 * spare > chdtri(spare, UNLIKELY / 10)
        failed = excess and found.noise > BEYOND and misfit > UNEXPLAINED
    else:
        excess, ragged = False, abs(correlation) < SMOOTH and spare > 5
        failed = misfit > (NOISIEST if ragged else UNEXPLAINED)
    if failed:
        raise DataError(
            f"no law explains the measurement: the best misses it by {misfit:.0%}, and the first "
            f"by {measurement.misfit(found.first.values):.0%}. {CHECKS}"
        )
    if not measurement.given and misfit > UNEXPLAINED:
        warnings.append(
            f"the best law misses the values by {misfit:.0%}, which was taken for noise. If the "
            f"sensors are better than that, give their std. {CHECKS}"
        )
    parts = start.calibration.parts if start.calibration else ()
    if any(np.array_equal(part.measured, measurement.values) for part in parts):
        warnings.append("the law has had this measurement before, so its bands are now too narrow")
    if excess:
        warnings.append(
            f"the best law misses the measurement by {found.noise:.2g} times its std, so the bands "
            "allow for that much. Try a finer mesh, and check the boundary conditions and the std"
        )
    if correlation > SMOOTH and (excess or not measurement.given):  # that does not average out
        std = std * np.sqrt(min((1 + correlation) / (1 - correlation), len(left)))

    directions, looser = max(found.learned, 1), 1.0
    unlikely = found.conflict > chdtri(directions, UNLIKELY)
    known = "by the prior and what the law had learned before"
    if found.conflict > chdtri(directions, RARE) or (unlikely and excess):
        raise DataError(f"only a law that is absurd {known} explains the measurement. {CHECKS}")
    if (moved := _contradiction(start, line.run.law, data)) or unlikely:
        looser = max(float(np.sqrt(max(found.conflict, 0) / directions)), 2.0)
        what = f"is {moved:.0%} off the tests" if moved else f"is unlikely {known}"
        warnings.append(
            f"the law that fits the part {what}, so the part is trusted less, and the bands are "
            f"wider. {CHECKS}"
        )
    if not found.converged:
        warnings.append("the calibration stopped before it had settled; see the fit in law.plot()")
    return std, looser, warnings


def _correlation(residual: Array) -> float:
    """Of neighbours along the longest axis, which is most likely that of the load."""
    rows = np.moveaxis(residual, int(np.argmax(residual.shape)), 0)
    return float((rows[1:] * rows[:-1]).sum() / ((rows**2).sum() or 1.0))


def _contradiction(start: Surrogate, fitted: Surrogate, data: Dataset) -> float:
    """The largest relative change along a test that the old band does not allow for; or zero."""
    changes = [0.0]
    for test in map(first_loading, data.tests):
        rows = np.unique(np.linspace(0, len(test) - 1, 20).astype(int))
        time = None if test.time is None or start.internal is None else test.time[rows]
        old = follow(start, test.mode, test.stretch[rows], time)
        change = rms(replace(old, law=fitted).stress() - old.stress())
        if change > max(2 * rms(old.std()), OUTLYING * rms(old.stress())):
            changes.append(change / rms(old.stress()))
    return max(changes)
