"""Loading paths: where they start and turn, and their steps in time."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._algebra import tensors
from .._algebra.tensors import Array, Where, by_row, require
from .._errors import DataError

REVERSAL = 0.05
"""A smaller turn back than this fraction of the range is noise."""
JUMP, BACK = 3.0, 0.2
"""A path starts with a step that is so many times as long as one beside it, and that is at least
this fraction of the strain where it lands."""


def starts(F: Array) -> NDArray[np.bool_]:
    """For each row but the first, whether a new path starts there."""
    steps = np.linalg.norm(np.diff(F, axis=0), axis=(1, 2))
    jumps = steps > JUMP * np.minimum(np.r_[steps[1:], np.inf], np.r_[np.inf, steps[:-1]])
    return np.asarray(jumps & (steps > BACK * np.linalg.norm(F[1:] - np.eye(3), axis=(1, 2))))


def monotone_runs(r: Array) -> list[NDArray[np.intp]]:
    """The stretches of rows over which r rises or falls, each sharing its ends with the next."""
    turns, least = [0], REVERSAL * np.ptp(r)
    direction, extreme, values = 0, 0, r.tolist()
    for row, value in enumerate(values):
        change = value - values[extreme]
        if change * direction > 0:
            extreme = row
        elif abs(change) > least:
            if direction:
                turns.append(extreme)
            direction, extreme = (1 if change > 0 else -1), row
    return [np.arange(a, b + 1) for a, b in pairwise([*turns, len(r) - 1])]


def checked_time(time: ArrayLike, rows: int, where: Where = by_row) -> Array:
    """In seconds, from numbers, or from NumPy's or pandas' times and durations."""
    kind = getattr(getattr(time, "dtype", None), "kind", "")
    if kind in ("m", "M"):
        stamps = np.asarray(time)
        time = (stamps - stamps[:1] if kind == "M" else stamps) / np.timedelta64(1, "s")
    found = tensors.numbers(time, "time").copy()
    if found.shape != (rows,):
        raise DataError(
            f"time must have one value for each of the {rows} rows, not the shape {found.shape}"
        )
    tensors.check_finite(found, "time", where)
    complaint = "time goes backwards; a history is one test, with its rows in order"
    require(np.diff(found, prepend=found[:1]) >= 0, where, complaint)
    return found


def time_steps(time: Array | None, rows: int) -> Array:
    """The time that leads to each row. Without a clock, each step is endlessly slow."""
    return np.full(rows, np.inf) if time is None else np.diff(time, prepend=np.minimum(time[:1], 0))
