"""Tests that are kept whole: what they can show, the times that they span, and the rows to fit."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..._algebra.tensors import Array
from ..._data.dataset import Curve, Dataset, has_fibres, states_of, take
from ..._data.observations import Observations, level_each_curve, observe
from ..._data.paths import time_steps
from ..._errors import DataError, warn
from ..._evaluator import modes
from ..._evaluator.history import NOTABLE, InternalVariables, distortion, pace
from ..._evaluator.state import State
from ..._evaluator.surrogate import Surrogate
from .volume import Volume

ROWS, FEWEST_ROWS = 1500, 60
"""So many rows are fitted, and at least the second number of each test."""
FIRST, LAST = 0.02, 3.0
"""The times run from this fraction of the fastest loading to that multiple of the longest test."""
SPACING, MOST_BRANCHES = 3.0, 10
"""Neighbouring times differ by this factor, or by more if there would be too many."""
EVEN = 0.4
"""After a first fit, this fraction of the times stays even. The rest go where it relaxes."""
UNLIKE = 1.5
"""Rates or durations that differ by this factor can tell time from strain."""
LATE = 20
"""A first row that comes after so many of the next step is suspect."""
REMEDY = "read it with another --branch, or give it to Dataset.from_test, for an elastic law"


def check(data: Dataset, symmetry: str | None, volume: Volume) -> None:
    """Refuse what a law with a history cannot be."""
    if symmetry not in (None, "isotropic") or has_fibres(data):
        name = f"the symmetry {symmetry!r}" if symmetry else "fibres (transverse symmetry)"
        raise DataError(f"a law with a history is isotropic, so it cannot have {name}; {REMEDY}")
    if volume.learned:
        raise DataError(
            "a law with a history keeps its volume, so it cannot be a foam, have a Poisson's ratio "
            "below 0.45, or learn from lateral or volumetric strain; give bulk_modulus=, or "
            + REMEDY
        )
    if states_of(data):
        raise DataError("tensors and gradients have no history; train on the tests without them")
    for test in data.tests:
        _check_clock(test)
    if not any(map(_is_timed, data.tests)):
        return
    for test in data.tests:
        name = test.source or f"a {test.mode} test"
        if not test.history and test.time is not None:
            raise DataError(
                f"{name} is timed like the histories beside it, so read it as one too, with "
                "`--branch history`"
            )
        if test.time is None:
            warn(f"{name} has no time, unlike the other tests, so it is taken to be very slow")


def _check_clock(test: Curve) -> None:
    if not test.history or len(test) < 3:
        return
    name, strain = test.source or f"a {test.mode} test", np.sqrt(distortion(_state(test)))
    if test.time is None:
        stress = np.linalg.norm(test.nominal_stress.reshape(len(test), -1), axis=1)
        if -np.diff(stress)[np.diff(strain) == 0].sum() > NOTABLE * stress.max():
            warn(f"{name} relaxes in a hold, which cannot be learned without its time; give that")
    elif strain[0] > NOTABLE * strain.max() and test.time[0] > LATE * np.ptp(test.time[:2]):
        warn(
            f"{name} starts strained at {test.time[0]:g} s, so it is taken to have been loading "
            "since time zero. If it was not, start its clock when the loading starts"
        )


def shows_time(data: Dataset) -> bool:
    """Whether the tests could tell a dependence on time from one on strain."""
    return bool(_variables(data).times)


def observations_of(data: Dataset, material: str, fitted: Surrogate | None) -> Observations:
    """Some rows of each test, with the history that all of its rows give them."""
    internal, tests, histories = _variables(data), [], []
    if fitted is not None and fitted.internal is not None and fitted.internal.times:
        internal = _respaced(internal, fitted.basis.spectrum(fitted.weights))
    for test in data.tests:
        F, dt = modes.deformation(test.mode, test.stretch), time_steps(test.time, len(test))
        rows = _picked(test, max(ROWS // len(data.tests), FEWEST_ROWS))
        tests.append(take(test, rows))
        whole = internal.along(F, dt, rows) if test.history else internal.at_rest(len(rows), np.inf)
        histories.append(whole.T)
    found = observe(Dataset(tuple(tests)), False, material=material)
    first = np.cumsum([0, *map(len, tests)])
    level_each_curve(found, found.level, np.ones(len(found), dtype=bool))
    history = np.concatenate(histories)[first[found.part] + found.row]
    return replace(found, internal=internal, history=history)


def _is_timed(test: Curve) -> bool:
    return test.history and test.time is not None and len(test) > 1


def _state(test: Curve) -> State:
    return State.of(modes.deformation(test.mode, test.stretch))


def _variables(data: Dataset) -> InternalVariables:
    largest = max(float(distortion(_state(test)).max()) for test in data.tests)
    timed = [test for test in data.tests if _is_timed(test)]
    if not timed:
        return InternalVariables((), 0.0, largest)
    rates, loadings, durations, steps = np.transpose([_pace(test) for test in timed])
    waits = (durations > UNLIKE * loadings).any()  # it holds, unloads, or changes its rate
    if not (waits or rates.max() > UNLIKE * rates.min() or len(timed) < len(data.tests)):
        return InternalVariables((), 0.0, largest)
    first, last = max(FIRST * loadings.min(), steps.min()), LAST * durations.max()
    count = int(np.clip(np.ceil(np.log(last / first) / np.log(SPACING)) + 1, 2, MOST_BRANCHES))
    times = np.geomspace(first, last, count)
    return InternalVariables(tuple(times.tolist()), float(rates.max()), largest)


def _respaced(internal: InternalVariables, spectrum: Array) -> InternalVariables:
    """Branches on either side of a material's own relaxation time would blur it."""
    between = spectrum[1:] + spectrum[:-1]
    fractions = np.r_[0, np.cumsum(EVEN / len(between) + (1 - EVEN) * between / between.sum())]
    logs = np.interp(np.linspace(0, 1, len(spectrum)), fractions, np.log(internal.times))
    return replace(internal, times=tuple(np.exp(logs).tolist()))


def _pace(test: Curve) -> tuple[float, float, float, float]:
    """Its largest strain rate, the time to its peak at that rate, its duration and least step."""
    F, dt = modes.deformation(test.mode, test.stretch), time_steps(test.time, len(test))
    rate, reach, time = pace(F, dt)
    return rate, reach / rate if rate else time[-1], time[-1], dt[dt > 0].min() / 2


def _picked(test: Curve, most: int) -> NDArray[np.intp]:
    """Evenly spaced in a sum of measures of progress, so that no part of a long log is missed."""
    n = len(test)
    if n <= most:
        return np.arange(n)
    from scipy.signal import lfilter  # slow to import, and most training does without it

    x = test.stretch.reshape(n, -1)
    # A running mean of each length smooths jitter, and moves most in its own decade of a hold.
    travelled = np.zeros(n)
    for length in np.geomspace(max(n / 2000, 1), n / 4, 8):
        smooth = lfilter([1 / length], [1, 1 / length - 1], x - x[0], axis=0)
        travelled[1:] += np.cumsum(np.linalg.norm(np.diff(smooth, axis=0), axis=1))
    peak = np.maximum.accumulate(np.linalg.norm(x - x[0], axis=1))
    rows = np.arange(n)
    measures = rows, np.log1p(rows / most), travelled, peak
    progress = np.sum([each / (each[-1] or 1.0) for each in measures], axis=0)
    return np.unique(np.searchsorted(progress, np.linspace(0, progress[-1], most)))
