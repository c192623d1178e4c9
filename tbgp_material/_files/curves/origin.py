"""Whether a test starts near rest. If not, its column is likely another measure than it says."""

import numpy as np

from ..._algebra.tensors import Array
from ..._errors import DataError, warn
from .channels import Test

UNLOADED = 0.05
"""A row with less than this fraction of the largest load is taken to be nearly at rest."""
FAR, OFF = 0.25, 0.03
"""Offsets of a position, as fractions of the travel, that are refused and that are pointed out."""


def check(test: Test) -> None:
    stretch = test.stretch + (test.mode == "simple_shear")
    load = np.linalg.norm(test.stress, axis=1)
    if len(load) > 2 and load.any():
        row = -1 if load[0] > 0.9 * load.max() else 0
        if load[row] < UNLOADED * load.max():
            _check_unloaded(test, row, stretch[row] - 1, np.ptp(stretch, axis=0).max())
    if test.mode != "simple_shear" and stretch.min() <= 0:
        where, role = test.table.where(int(stretch.min(axis=1).argmin())), test.moves[0].name.role
        remedy = f"if it is a strain, add 1 with {test.renaming(test.moves, 'strain')}"
        if role in ("displacement", "current_length"):
            remedy = f"check the unit of {test.moves[0]}, and that --length is in mm"
        raise DataError(f"{where}: the stretch must be positive; {remedy}")


def _check_unloaded(test: Test, row: int, strains: Array, travel: float) -> None:
    column, strain = test.moves[0], float(strains[np.abs(strains).argmax()])
    role, start = column.name.role, f"{test.table.where(row)}: there is almost no load"
    if role == "strain" and abs(abs(strain) - 1) < 0.05:
        raise DataError(
            f"{start} where {column} is 1, so it may be a stretch. If it is, give "
            + test.renaming(test.moves, "volume_ratio" if test.mode == "volumetric" else "stretch")
        )
    if role == "stretch" and strain < -0.8 and test.mode != "simple_shear":
        raise DataError(
            f"{start} where {column} is near 0, so it may be a strain. To add 1, give "
            + test.renaming(test.moves, "strain")
        )
    if role not in ("displacement", "current_length") or abs(strain) <= OFF * travel:
        return
    problem = f"{start} at a strain of {strain:.3g}. "
    if role == "displacement":
        problem += "If the position was not zeroed, give `--zero position`"
        problem += f"; if {column} is a gap, {test.renaming(test.moves, 'current_length')}"
    else:
        problem += "Check --length, or take the first row's with `--zero position`"
    if abs(strain) > FAR * travel:
        raise DataError(problem)
    warn(problem)
