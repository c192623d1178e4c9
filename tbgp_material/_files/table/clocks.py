"""The column that times a test, and its values in seconds."""

import re

import numpy as np

from ..._algebra.tensors import Array
from . import names, numerals
from .tables import Column, Table

_UNITS = {
    1e-6: "us usec microsecond",
    1e-3: "ms msec millisecond",
    1.0: "s sec second",
    60.0: "min minute",
    3600.0: "h hr hour",
    86400.0: "d day",
}
SECONDS = {
    word + plural: size
    for size, words in _UNITS.items()
    for word in words.split()
    for plural in (("", "s") if len(word) > 1 else ("",))
}


def of_test(table: Table, own: list[Column]) -> Column | None:
    """The time beside a test's `own` columns, and of several there the total time.

    Failing any, a column in a unit of time will do, whatever its language.
    """
    spare = [column for column in table.layout if column.name.role is None]
    clocks = [c for c in spare if c.name.clock] or [c for c in spare if _bracket(c) in SECONDS]
    others = [c.place for c in table.layout if c.name.role and c not in own]
    start = min(column.place for column in own)
    leading = bool(clocks) and clocks[0].place < min([start, *others])

    def remoteness(clock: Column) -> tuple[bool, int, bool]:
        low, high = sorted((clock.place, start))
        between = sum(low < place < high for place in others)
        return (clock.place < start) != leading, between, "total" not in clock.heading.lower()

    return min(clocks, key=remoteness, default=None)


def seconds(table: Table, clock: Column, mark: str | None) -> Array | None:
    """None unless it runs, as plain numbers in a known unit. With no unit, that is seconds."""
    stated = clock.name.unit or _bracket(clock)
    unit = stated or next((w for w in names.words(clock.heading).split() if w in SECONDS), "s")
    if unit not in SECONDS:
        return None
    cells = table.cells(clock)
    values = numerals.parse(cells, mark or numerals.likeliest_mark(cells))[0]
    return SECONDS[unit] * values if np.isfinite(values).all() and np.ptp(values) else None


def _bracket(column: Column) -> str:
    """The last word in brackets, which may be a unit."""
    found = re.findall(r"[(\[]\s*([^\W\d]+)\.?\s*[)\]]", column.heading.lower())
    return re.sub("[µμ]", "u", found[-1]) if found else ""
