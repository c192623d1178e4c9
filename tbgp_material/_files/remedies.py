"""The flags that a message suggests, written so that they can be pasted into the command."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from .._data import units
from .options import END, ReadOptions
from .table.names import Name
from .table.tables import Column, Table


def flag(name: str, values: Iterable[object] | str) -> str:
    text = values if isinstance(values, str) else ",".join(map(str, values))
    return f"`--{name} {shlex.quote(text)}`"


def columns(table: Table, changes: Mapping[Column, Name | str | None]) -> str:
    """The names of the table's columns with some changes: a whole name, a role, or None to skip."""

    def name(column: Column) -> Name:
        change = changes.get(column, column.name)
        if not isinstance(change, Name):
            change = replace(column.name, role=change)
        stated = units.split(column.heading)[1]
        return replace(change, unit=None) if change.unit == stated else change

    return flag("columns", map(name, table.layout))


def rows_without(options: ReadOptions, first: int, last: int) -> str:
    """The lines that are wanted now, less those from `first` to `last`."""
    spans = [
        span
        for start, end in options.spans
        for span in ((start, min(end, first - 1)), (max(start, last + 1), end))
        if span[0] <= span[1]
    ]
    return flag("rows", (f"{start}-{'' if end == END else end}" for start, end in spans))


def without_row(options: ReadOptions, table: Table, row: int) -> str:
    line = table.sheet.numbers[table.rows[row]]
    return f"leave it out with {rows_without(options, line, line)}"


def guessed_columns(table: Table) -> str:
    """For columns whose headings say nothing: by their units, and by where their numbers start."""
    samples = {column: table.sample(column) for column in table.layout}
    numeric = [column for column, values in samples.items() if np.isfinite(values).any()]
    if len(numeric) >= 18:
        return flag(
            "columns", ["skip"] * numeric[0].place + ["F,P"] + ["skip"] * (len(numeric) - 18)
        )

    def with_unit(*kinds: str) -> list[Column]:
        return [column for column in numeric if units.kind(column.name.unit) in kinds]

    load = next(iter(with_unit("stress", "force")), None)
    others = [column for column in numeric if column is not load]
    stretches = [column for column in others if abs(samples[column][0] - 1) < 0.15]
    move = next(iter(with_unit("ratio", "length") + stretches + others[-1 if load else -2 :]), None)
    load = load or next((column for column in reversed(others) if column is not move), None)
    if move is None or load is None:
        return flag("columns", "stretch,nominal_stress")
    by_unit = {"length": "displacement", "ratio": "strain", "force": "force"}
    roles = {move: "stretch" if move in stretches else "strain", load: "nominal_stress"}
    roles = {c: by_unit.get(units.kind(c.name.unit) or "", role) for c, role in roles.items()}
    return flag("columns", (roles.get(column, "skip") for column in table.layout))
