"""The order of a test's rows: one specimen after another, and cycles of loading and unloading."""

from dataclasses import replace

import numpy as np

from ..._algebra.tensors import Array
from ..._data.dataset import Curve, take
from ..._data.paths import REVERSAL, monotone_runs
from ..._errors import DataError, warn
from ..table.sheets import Rows

JUMP, LONG_STEP = 0.2, 1.9
"""A new specimen starts with one step back of this fraction of the range, and this many usual
steps. The second is under 2, so that a curve of three rows can be told from the next."""
BACK_AT_REST = 0.1
"""Such a step has gone back to rest if it ends within this fraction of its length from there."""
STRAIGHT, SAME_DIRECTION = 0.15, 0.995
"""A loading strays from its line by less than this fraction of its length. Two follow one path if
the cosine between them is above the second, which is 6 degrees."""
AS_FAR = 0.9
"""A loading that reaches this fraction of another's strain goes as far, within overshoot."""


def strain(curve: Curve) -> Array:
    """One row for each state, zero at rest."""
    return curve.stretch.reshape(len(curve), -1) - (curve.mode != "simple_shear")


def untangle(curve: Curve, branch: str | None) -> tuple[list[Curve], str]:
    """One curve without cycles for each specimen in the rows, and a note on what was done."""
    if branch in ("relaxed", "all"):
        return [curve], ""
    e = strain(curve)
    runs = monotone_runs(np.linalg.norm(e, axis=1))
    if len(runs) > 2 and len(curve) < 2 * len(runs) + 1:
        return [curve], ""  # the rows are in no order
    pieces = [take(curve, rows) for rows in np.split(np.arange(len(e)), restarts(e))]
    found = [_one_branch(piece, branch) for piece in pieces]
    if any(each is not piece for each, piece in zip(found, pieces, strict=True)):
        return found, f"load cycles, of which the {branch} branch is used"
    if curve.mode == "biaxial" or len(pieces) == 1:
        return [curve], ""
    return found, f"{len(pieces)} curves, one after another"


def restarts(e: Array) -> list[int]:
    """The rows at which the strain jumps back in one step, to rest or to set out again."""
    steps = np.diff(e, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    least = max(JUMP * np.ptp(e, axis=0).max(), LONG_STEP * np.median(np.r_[lengths, 0]))
    found = []
    for k in np.flatnonzero(lengths[:-1] > least).tolist():
        before, after = e[k] - e[max(k - 10, 0)], e[min(k + 3, len(e) - 1)] - e[k + 1]
        at_rest = np.linalg.norm(e[k + 1]) < BACK_AT_REST * lengths[k]
        if steps[k] @ before < 0 and (steps[k] @ after < 0 or at_rest):
            found.append(k + 1)
    return found


def _one_branch(curve: Curve, branch: str | None) -> Curve:
    e = strain(curve)
    r = np.linalg.norm(e, axis=1)
    paths: list[tuple[Array, list[Rows], list[Rows]]] = []  # direction, loadings, unloadings
    for rows in monotone_runs(r):
        far = e[rows[r[rows].argmax()]]
        if len(rows) < 3 or np.ptp(r[rows]) < 2 * REVERSAL * r.max():
            continue
        direction = far / np.linalg.norm(far)
        along = e[rows] @ direction
        off_line = np.linalg.norm(e[rows] - np.outer(along, direction), axis=1)
        if off_line.max() > STRAIGHT * np.ptp(r[rows]):
            continue  # a sweep across a grid of states, and not a way out from rest or back
        path = next((path for path in paths if path[0] @ direction > SAME_DIRECTION), None)
        if path is None:
            paths.append(path := (direction, [], []))
        (path[1] if r[rows[-1]] > r[rows[0]] else path[2]).append(rows)
    if not any(out and back for _, out, back in paths):
        return curve
    if branch is None:
        cycles = max(len(back) for _, _, back in paths)
        raise DataError(
            f"{curve.source} loads and unloads ({cycles} cycle{'s' if cycles > 1 else ''}), and an "
            "elastic law has one curve. Choose `--branch first-loading`, `--branch last-loading` "
            "or `--branch mean`. Or learn from the whole test, with `--branch history`"
        )
    parts = []
    for direction, out, back in paths:
        reaches = [r[rows].max() for rows in out]
        if branch == "mean":
            parts.append(_mean(curve, e @ direction, out, back))
        elif not out:
            parts.append(take(curve, back[0]))
        elif branch == "first-loading":
            parts.append(take(curve, out[0]))
            if reaches[0] < AS_FAR * max(reaches):
                warn(
                    f"{curve.source}: later cycles go further than the first; "
                    "`--branch last-loading` would use them"
                )
        else:  # a last loading that was cut short does not count
            whole = (
                len(out) == 1
                or reaches[-1] > AS_FAR * reaches[-2]
                or (bool(back) and back[-1][0] >= out[-1][-1])
            )
            parts.append(take(curve, out[-1 if whole else -2]))
    times = [part.time for part in parts if part.time is not None]
    whole = _rebuilt(curve, np.concatenate([_matrix(part) for part in parts]))
    return replace(whole, time=np.concatenate(times) if times else None)


def _matrix(curve: Curve) -> Array:
    lateral = [] if curve.lateral_stretch is None else [curve.lateral_stretch]
    return np.column_stack([curve.stretch, curve.nominal_stress, *lateral])


def _rebuilt(curve: Curve, matrix: Array) -> Curve:
    width, shape = curve.stretch[0].size, (-1, *curve.stretch.shape[1:])
    stretch, stress, lateral = np.hsplit(matrix, [width, 2 * width])
    return replace(
        curve,
        stretch=stretch.reshape(shape).copy(),
        nominal_stress=stress.reshape(shape).copy(),
        lateral_stretch=lateral.ravel().copy() if lateral.size else None,
        time=None,
    )


def _mean(curve: Curve, along: Array, out: list[Rows], back: list[Rows]) -> Curve:
    """Half-way between the mean loading and the mean unloading, at the longest run's strains."""
    matrix, runs = _matrix(curve), out + back
    grid = np.unique(along[max(runs, key=lambda rows: np.ptp(along[rows]))])
    sides = []
    for side in (out, back):
        total, count = np.zeros((len(grid), matrix.shape[1])), np.zeros((len(grid), 1))
        for rows in side:
            rows = rows[np.argsort(along[rows])]
            inside = ((grid >= along[rows[0]]) & (grid <= along[rows[-1]]))[:, None]
            total += inside * np.column_stack(
                [np.interp(grid, along[rows], column) for column in matrix[rows].T]
            )
            count += inside
        sides.append(np.where(count > 0, total / np.maximum(count, 1), np.nan))
    loading, unloading = sides
    both = np.isfinite(loading + unloading)[:, 0] & (grid > 0)
    if both.any():  # an unloading ends at its set, from where the loop closes towards rest
        gaps = np.r_[np.zeros((1, matrix.shape[1])), (loading - unloading)[both]]
        gap = np.column_stack([np.interp(grid, np.r_[0, grid[both]], each) for each in gaps.T])
        sides[1] = np.where(np.isnan(unloading), loading - gap, unloading)
    return _rebuilt(curve, np.nanmean(sides, axis=0))
