"""Rows in which the stretch is held while the stress relaxes."""

from itertools import pairwise

import numpy as np

from ..._algebra.tensors import Array
from ..._data.dataset import Curve
from ..._errors import DataError, warn
from ..table.sheets import Rows
from .cycles import strain, take

STILL = 0.005
"""The fraction of its range within which a stretch counts as one value."""
RELAXATION = 0.05
"""A smaller loss of stress in a hold is left to the fit's noise."""


def resolve(curve: Curve, branch: str | None) -> tuple[Curve, str]:
    """The curve without its holds, or only their ends, and a note on what was done."""
    if branch == "all":
        return curve, ""
    e, load = strain(curve), np.linalg.norm(curve.nominal_stress.reshape(len(curve), -1), axis=1)
    holds = _holds(e, load)
    if branch == "relaxed":
        if not holds:
            raise DataError(f"{curve.source} never holds its stretch; leave --branch relaxed out")
        start = [0] if np.abs(e[0]).max() <= STILL * np.abs(e).max() and holds[0][0] else []
        ends = np.array(start + [rows[-1] for rows in holds])
        return take(curve, ends), f"the end of each hold is used, {len(holds)} in all"
    noise = np.median(np.abs(np.diff(load, 2))) if len(load) > 2 else 0.0
    holds = [rows for rows in holds if _relaxes(load[rows], noise, load.max())]
    if not holds:
        return curve, ""
    first, last = holds[0][[0, -1]]
    if branch is None:
        raise DataError(
            f"{curve.source}: the stress relaxes by {1 - load[last] / load[first]:.0%} in a hold "
            f"at a strain of {e[first, np.abs(e[first]).argmax()]:.3g}, which no elastic law "
            "does. Take the loading up to it with `--branch first-loading`, or the end of each "
            "hold with `--branch relaxed`"
        )
    r, keep = np.linalg.norm(e, axis=1), np.ones(len(e), dtype=bool)
    keep[np.concatenate([rows[1:] for rows in holds])] = False
    after = r[last:][np.abs(r[last:] - r[last]) > 2 * STILL * np.ptp(r)]
    if len(after) and after[0] > r[last]:
        keep[first + 1 :] = False
        warn(
            f"{curve.source} is a step test, so only the loading up to its first hold is used; "
            "`--branch relaxed` takes every step"
        )
    return take(curve, np.flatnonzero(keep)), f"{(~keep).sum()} rows from holds on are not used"


def _holds(e: Array, load: Array) -> list[Rows]:
    """Each from the row at which the stretch stops, to the last before it moves on."""
    tolerance, starts = STILL * np.ptp(e, axis=0).max(), [0]
    points = (e @ np.array([1, 1j])[: e.shape[1]]).tolist()
    for row, point in enumerate(points):
        if abs(point - points[starts[-1]]) > tolerance:
            starts.append(row)
    speed = tolerance / np.median(np.diff([*starts, len(e)]))  # in a row, on the way
    holds = []
    for start, end in pairwise([*starts, len(e)]):
        if end - start < 3:
            continue
        rows = np.arange(start + load[start : (start + end + 1) // 2].argmax(), end)
        quarters = [e[part].mean(axis=0) for part in np.array_split(rows, min(4, len(rows)))]
        if np.ptp(quarters, axis=0).max() <= min(0.3 * tolerance, 0.2 * speed * len(rows)):
            off = np.abs(e[rows] - np.median(e[rows], axis=0)).max(axis=1)
            holds.append(rows[: np.flatnonzero(off <= 3 * np.median(off))[-1] + 1])
    return holds


def _relaxes(load: Array, noise: float, peak: float) -> bool:
    """Not a rupture, which leaves next to nothing, and not the scatter of repeated rows."""
    if len(load) < 5:
        return False
    first, second, _, last = (part.mean() for part in np.array_split(load, 4))
    loss = load[0] - last
    clear = (np.diff(load) < 0).all() or (loss > 8 * noise and first > second > last - noise)
    return bool(clear and max(RELAXATION * load[0], 0.01 * peak) < loss < 0.9 * load[0])
