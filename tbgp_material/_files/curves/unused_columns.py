"""The columns that no test uses: each is listed, or refused if it may be a measurement."""

from collections.abc import Sequence

import numpy as np

from ..._algebra.tensors import Array, rms
from ..._data import units
from ..._errors import DataError
from .. import remedies
from ..table import names
from ..table.names import LABELS, LATERALS
from ..table.quantities import Reading
from ..table.sheets import spread
from ..table.tables import Column, Table
from .channels import Test, roles_for

SAME, SIMILAR = 0.03, 0.35
"""RMS differences, as fractions of the load, for the same stress and for another specimen's."""


def account(table: Table, used: Sequence[Column], tests: Sequence[Test], reading: Reading) -> None:
    """`table` has the columns that hold anything."""
    left = []
    for column in table.columns:
        if column in used or column.name.role in LABELS:
            continue
        values = table.sample(column)
        values = values[np.isfinite(values)]
        if not len(values):
            continue
        varies = np.ptp(values) > 0.01 * np.abs(values).max()
        matters = varies and reading.options.need_load and tests
        if matters and _may_be_a_measurement(column, tests, reading):
            raise DataError(_refusal(table, column, tests[0]))
        left.append(column)
    if left:
        reading.leave(f"{table.extent}: {', '.join(map(str, left))}")


def _may_be_a_measurement(column: Column, tests: Sequence[Test], reading: Reading) -> bool:
    if column.name.role is not None:
        return not any(_is_another_channel(column, test) for test in tests)
    if reading.options.given or names.is_aside(column.heading):
        return False
    if units.kind(column.name.unit) in ("stress", "force"):
        return True
    for test in tests:
        values, load = (test.table.sample(each) for each in (column, test.loads[0]))
        counter = len(values) > 2 and np.allclose(np.diff(values, 2), 0)
        if not counter and _difference(values, load) < SIMILAR:
            return True
    return False


def _is_another_channel(column: Column, test: Test) -> bool:
    """Whether it is a lesser measure of what the test has already, as travel is of strain."""
    role, (deformations, loads) = column.name.role, roles_for(test.mode)
    stated = names.modes_in(f"{column.group} {column.heading}") - {"uniaxial", "shear"}
    axes = {each.name.index for each in test.columns}
    if stated - {test.mode} or (column.name.index == "y" and "y" not in axes):
        return False
    if role not in ("nominal_stress", "stress") or test.loads[0].name.role == "force":
        return role in (*deformations, *loads) or (role in LATERALS and bool(test.sides))
    # It could as well be another specimen's, so it has to be the same stress, nominal or true.
    sizes, rows = units.SIZES["stress"], spread(np.arange(len(test.table.rows)))
    values = test.table.sample(column)
    for load, stretch in zip(test.loads, test.stretch[rows].T, strict=True):
        own, other = (sizes.get(each.name.unit or "") for each in (load, column))
        stress = test.table.sample(load) * (own / other if own and other else 1.0)
        if min(_difference(values, stress), _difference(values, stress * stretch)) < SAME:
            return True
    return False


def _difference(values: Array, load: Array) -> float:
    both = np.isfinite(values + load)
    size = rms(load[both])
    return rms(np.abs(values[both]) - np.abs(load[both])) / size if size else np.inf


def _refusal(table: Table, column: Column, test: Test) -> str:
    used = " and ".join(map(str, test.columns))
    skipped = remedies.columns(table, {column: None})
    further = ""
    if column.name.role is None or column.name.role in names.STRESSES:
        as_load = remedies.columns(table, {column: test.loads[0].name.role})
        further = f"; if it is a further specimen, give {as_load}"
    return (
        f"{table.sheet.source}: {column} looks like a measurement, but does not go with {used}. "
        f"Leave it out with {skipped}{further}"
    )
