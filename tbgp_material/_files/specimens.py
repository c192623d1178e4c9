"""Split a table that holds several tests, one below another or side by side."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from .._errors import DataError
from . import names
from .names import DEFORMATIONS, LATERALS, LOADS
from .tables import Table


def split(table: Table, mode: str | None) -> Iterator[tuple[str, Table]]:
    """Each test's own table, and its text in the mode column."""
    labels, specimens = _filled(table, "mode"), _filled(table, "specimen")
    if len(set(specimens)) > len(table.rows) / 2:  # it numbers the rows
        specimens = [""] * len(table.rows)
    groups: dict[tuple[object, str], tuple[str, Table]] = {}
    for label, specimen, row in zip(labels, specimens, table.rows, strict=True):
        key = _meaning(label), specimen
        if key not in groups:
            groups[key] = label, replace(table, rows=[])
        groups[key][1].rows.append(row)
    for label, part in groups.values():
        part.columns = [
            column for column in part.columns if column.name.role and any(part.cells(column))
        ]
        yield from ((label, one) for one in _side_by_side(part, label or mode) if one.rows)


@lru_cache
def _meaning(label: str) -> object:
    """Equal for two spellings of one label."""
    return names.words(label) if names.modes_in(label) else label


def _filled(table: Table, role: str) -> list[str]:
    """A column of labels. A blank one repeats the one above, as merged cells do."""
    columns, last = table.having(role), ""
    return [
        last := cell or last
        for cell in (table.cells(columns[0]) if columns else [""] * len(table.rows))
    ]


def _side_by_side(table: Table, mode: str | None) -> list[Table]:
    """One table for each test that stands side by side with others."""
    moves, loads = table.having(*DEFORMATIONS), table.having(*LOADS)
    repeated = [c for c in loads if sum(o.name.role == c.name.role for o in loads) > 1]
    if not repeated:
        return [table]
    said = names.modes_in(mode or table.sheet.title or table.sheet.source.rsplit("/")[-1])
    first = [c for c in moves if c.name.role == moves[0].name.role]
    axes = [c.name.index[:1] for c in repeated if c.name.role == repeated[0].name.role]
    if (
        sorted(axes) in (["1", "2"], ["x", "y"])
        and len(first) > 1
        and not any("specimen" in c.heading.lower() for c in loads)
    ):
        together = not first[0].place < repeated[0].place < first[1].place or axes[0].isalpha()
        if said == {"biaxial"} or (together and not said):
            return [table]
        if not said:
            raise DataError(
                f"{table.sheet.source}: columns 1 and 2 may be two axes or two specimens; say "
                "which with --mode biaxial, or with the specimens' mode"
            )
    tables = []
    best = min((c.name.role for c in repeated if c.name.role), key=LOADS.index)
    same = [c for c in loads if c.name.role == best]
    for k, load in enumerate(same):
        columns = [load, *table.having("unit")]
        for role in {*DEFORMATIONS, *LATERALS}:
            choices = table.having(role)
            if len(choices) not in (0, 1, len(same)):
                raise DataError(
                    f"{table.sheet.source}: cannot pair the {role} columns with the loads; name "
                    "them with --columns"
                )
            columns += choices[k : k + 1] if len(choices) > 1 else choices
        one = replace(
            table,
            columns=sorted(columns, key=lambda c: c.place),
            titles=[load.heading, load.group, *table.titles],
        )
        filled = np.flatnonzero(np.array(one.cells(load)) != "")  # a shorter test ends early
        tables.append(
            replace(
                one, rows=one.rows[filled.min(initial=len(one.rows)) : filled.max(initial=-1) + 1]
            )
        )
    return tables
