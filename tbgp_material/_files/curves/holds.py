"""Rows in which the stretch is held while the stress relaxes."""

import numpy as np
from numpy.typing import NDArray

from ..._algebra.tensors import Array
from ..._data.dataset import Curve, take
from ..._errors import DataError, warn
from ..table.sheets import Rows
from .cycles import strain

STILL = 0.005
"""The fraction of its range within which a stretch counts as one value."""
RELAXATION = 0.05
"""A smaller loss of stress in a hold is left to the fit's noise."""
OFTEN, COARSEST, JITTER_MARGIN = 0.1, 0.04, 1.5
"""Jitter shows in this fraction of the rows, and is below that fraction of the range."""
FEWEST_ROWS, LONGER, NEIGHBOURS = 3, 4.0, 3
"""A hold has so many rows, and lasts so many times longer than the steps on either side of it."""
OVERSHOOT, LONGEST_OVERSHOOT = 0.03, 100_000
"""A rig may overshoot by this fraction of the range, and settles within so many rows."""

Points = NDArray[np.complex128]
"""The strain of each row, with that of any second axis as its imaginary part."""


def resolve(curve: Curve, branch: str | None) -> tuple[Curve, str]:
    """The curve without its holds, or only their ends, and a note on what was done."""
    if branch == "all":
        return curve, ""
    e, load, holds = strain(curve), _load(curve), find(curve)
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
            "does. For the loading up to it, give `--branch first-loading`; for the end of each "
            "hold, give `--branch relaxed`. Or learn from the whole test, with `--branch history`"
        )
    r, keep = np.linalg.norm(e, axis=1), np.ones(len(e), dtype=bool)
    keep[np.concatenate([rows[1:] for rows in holds])] = False
    after = r[last:][np.abs(r[last:] - r[last]) > np.ptp(r[holds[0]]) + 2 * STILL * np.ptp(r)]
    if len(after) and after[0] > r[last]:
        keep[first + 1 :] = False
        warn(
            f"{curve.source} is a step test, so only the loading up to its first hold is used; "
            "`--branch relaxed` takes every step"
        )
    return take(curve, np.flatnonzero(keep)), f"{(~keep).sum()} rows from holds on are not used"


def find(curve: Curve) -> list[Rows]:
    """Each hold, from the peak of its load to the last row before the stretch moves on.

    The path is cut into steps of equal strain, each larger than any jitter. A hold is a step that
    takes far longer than those round it. Without a clock, the rows are taken to be evenly spaced.
    """
    e, load = strain(curve), _load(curve)
    points, extent = e @ np.array([1, 1j])[: e.shape[1]], np.ptp(e, axis=0).max()
    jitter = _jitter(points, extent)
    tolerance = max(STILL * extent, JITTER_MARGIN * jitter)
    edges = np.r_[_steps(points, tolerance), len(e)]
    time = np.arange(len(e), dtype=float) if curve.time is None else curve.time
    elapsed = np.r_[0, np.cumsum(np.maximum(np.diff(time), 0))]  # a clock may start again
    durations = np.diff(elapsed[np.minimum(edges, len(e) - 1)])
    holds: list[Rows] = []
    for k in np.flatnonzero(np.diff(edges) >= FEWEST_ROWS).tolist():
        start, end = edges[k], edges[k + 1]
        sides = durations[max(k - NEIGHBOURS, 0) : k], durations[k + 1 : k + 1 + NEIGHBOURS]
        usual = max((np.median(side) for side in sides if len(side) == NEIGHBOURS), default=0.0)
        jump = np.abs(np.diff(points[max(start - 1, 0) : end + 1])).max()
        if durations[k] < LONGER * usual and jump < LONGER * tolerance:
            continue
        if jitter and jump < LONGER * tolerance and end < len(e):
            # Jitter hides the start of the next ramp, for about as long as one step of it takes.
            end = max(np.searchsorted(elapsed, elapsed[end] - 2 * sides[1].min()), start + 2)
        level = points[(start + end) // 2 : end]
        level = np.median(level.real) + 1j * np.median(level.imag)
        off = np.abs(points[start:end] - level)
        scatter = max(3 * np.median(off[len(off) // 2 :]), JITTER_MARGIN * jitter)
        end = start + np.flatnonzero(off <= scatter)[-1] + 1
        first = _arrival(points, start, level, OVERSHOOT * extent)
        if np.abs(points[first : start + 1]).max() <= abs(level):  # it did not overshoot
            first = _arrival(points, start, level, JITTER_MARGIN * jitter)
        start = first + int(load[first : (start + end + 1) // 2].argmax())
        if holds:
            between = points[holds[-1][-1] : start + 1]
            band = np.where(np.abs(between) > abs(level), OVERSHOOT * extent, 0) + 2 * tolerance
            if (np.abs(between - level) <= band).all():  # jitter or overshoot cut one hold in two
                start = min(start, holds[-1][0])
        holds = [rows for rows in holds if rows[-1] < start] + [np.arange(start, end)]
    return holds


def _load(curve: Curve) -> Array:
    return np.asarray(np.linalg.norm(curve.nominal_stress.reshape(len(curve), -1), axis=1))


def _jitter(points: Points, extent: float) -> float:
    """The size of a sensor's flicker, or of an encoder's step, if the rows show either."""
    steps = np.diff(points)
    sizes = np.abs(steps)
    flickers = np.minimum(sizes[1:], sizes[:-1])[(steps[1:] * steps[:-1].conj()).real < 0]
    found = [flickers.max()] if len(flickers) > OFTEN * len(points) else []
    if (sizes == 0).sum() > OFTEN * len(points) and sizes.any():
        found.append(sizes[sizes > 0].min())
    return max((size for size in found if size < COARSEST * extent), default=0.0)


def _steps(points: Points, tolerance: float) -> list[int]:
    """The rows that are further than this from the one before in the list."""
    starts, last = [0], complex(points[0])
    for row, point in enumerate(points.tolist()):
        if abs(point - last) > tolerance:
            starts.append(row)
            last = point
    return starts


def _arrival(points: Points, start: int, level: complex, band: float) -> int:
    """The row from which a loading stays within a band round a hold that has begun by `start`."""
    before = points[max(start - LONGEST_OVERSHOOT, 0) : start][::-1]
    away = np.flatnonzero(np.abs(before - level) > band)
    loading = len(away) and abs(before[away[0]]) < abs(level)
    return int(start - away[0]) if loading else start


def _relaxes(load: Array, noise: float, peak: float) -> bool:
    """Not a rupture, which leaves next to nothing, and not the scatter of repeated rows."""
    if len(load) < 5:
        return False
    first, second, _, last = (part.mean() for part in np.array_split(load, 4))
    loss = load[0] - last
    clear = (np.diff(load) < 0).all() or (loss > 8 * noise and first > second > last - noise)
    return bool(clear and max(RELAXATION * load[0], 0.01 * peak) < loss < 0.9 * load[0])
