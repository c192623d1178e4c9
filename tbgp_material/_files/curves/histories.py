"""Tests that are kept whole, with their clocks."""

from dataclasses import replace

import numpy as np

from ..._data.dataset import Curve, take
from ..._errors import DataError, warn
from .. import remedies
from ..options import ReadOptions
from ..table import numerals
from . import cycles
from .channels import Test

AT_REST = 0.02
"""A strain below this fraction of the largest."""
BEFORE, AFTER, SUDDEN = 0.5, 0.05, 3
"""At a rupture the load falls from the first to the second fraction of its peak in so many rows."""


def split(curve: Curve, test: Test, options: ReadOptions) -> tuple[list[Curve], str]:
    """One history for each specimen in the rows, and a note on what was done."""
    if (clock := test.clock) is not None and curve.time is None:
        cells = test.table.cells(clock)
        for row in np.flatnonzero(np.isnan(numerals.roughly(cells)))[:1]:
            raise DataError(
                f"{test.table.where(row)}: {clock} holds {cells[row][:40]!r}, which is not a plain "
                f"number; correct the row, or {remedies.without_row(options, test.table, row)}"
            )
        raise DataError(
            f"{test.table.extent}: {clock} is no running time in us, ms, s, min, h or d. Correct "
            "it, or give its unit in --columns, as time[min]"
        )
    if curve.mode == "volumetric" or options.zero == "toe":
        what = "--zero toe" if options.zero == "toe" else "a volumetric test"
        raise DataError(f"{curve.source}: {what} is for an elastic law; leave --branch history out")
    curve, r = replace(curve, history=True), np.linalg.norm(cycles.strain(curve), axis=1)
    _check_rupture(curve, test, options)
    if curve.time is None:
        for row in cycles.restarts(cycles.strain(curve))[:1]:
            warn(
                f"{test.table.where(row)}: the strain jumps back, and the same specimen is taken "
                "to go on. If it is a new one, read each by itself, with --rows"
            )
        return [curve], "one history, without time"
    # A clock that starts again at rest has a new specimen. Otherwise it times each step by itself.
    steps = np.diff(curve.time, prepend=0)
    again = np.flatnonzero(steps[1:] < 0) + 1
    steps[again] = np.maximum(curve.time[again], 0)
    for row in again[curve.time[again] > curve.time[again - 1] / 2][:1]:
        remedy = remedies.without_row(options, test.table, row)
        raise DataError(
            f"{test.table.where(row)}: the time goes backwards; correct it, or {remedy}"
        )
    parts = []
    for rows in np.split(np.arange(len(r)), again[r[again] <= AT_REST * r.max()]):
        time = curve.time[rows[0]] + np.cumsum(np.r_[0, steps[rows[1:]]])
        parts.append(replace(take(curve, rows), time=time if len(again) else curve.time))
    note = (
        "one history" if len(parts) == 1 else f"{len(parts)} histories, as the clock starts again"
    )
    seconds = ", ".join(f"{np.ptp(part.time):.3g}" for part in parts if part.time is not None)
    return parts, f"{note}, of {seconds} s by {clock}"


def _check_rupture(curve: Curve, test: Test, options: ReadOptions) -> None:
    load = np.linalg.norm(curve.nominal_stress.reshape(len(curve), -1), axis=1)
    if not load.any():
        return
    high, low = (np.flatnonzero(load > each * load.max())[-1] for each in (BEFORE, AFTER))
    r = np.linalg.norm(cycles.strain(curve), axis=1)
    if low + 1 < len(load) and low < high + SUDDEN and r[low + 1] >= r[high]:
        first, last = test.table.sheet.lines[test.table.rows[[high + 1, -1]]]
        warn(
            f"{test.table.where(high)}: the stress vanishes while the strain stays. If that is "
            f"rupture, leave the later rows out with {remedies.rows_without(options, first, last)}"
        )
