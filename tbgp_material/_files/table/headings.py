"""Read the text above some rows of numbers: headings, units, and what stands over them."""

import re

from ..._data import units
from ..options import ReadOptions
from . import names
from .names import DEFORMATIONS, LOADS, TENSOR_STRAINS, TENSOR_STRESSES
from .numerals import is_number
from .tables import Column, renamed, settled

DEPTH = 8
"""Headings lie at most so many rows above their numbers."""


def read(
    rows: list[list[str]], width: int, options: ReadOptions
) -> tuple[list[Column] | None, list[str]]:
    """The columns that the text describes, if it does, and the other text, the nearest first."""
    given, rows = options.given, _with_legend(rows)
    for row in reversed(range(max(len(rows) - DEPTH, 0), len(rows))):
        columns = in_row(rows, row)
        if given is None:
            usable = _usable(settled(columns), options.need_load)
        else:
            usable = (
                sum(map(bool, rows[row])) > 1
                and len(columns) >= min(width, len(given))
                and not (row and _is_unit_row(rows[row]))
                and not any(n.role and is_number(c) for n, c in zip(given, rows[row], strict=False))
            )
        if usable:
            titles = [" ".join(cells) for cells in reversed(rows[:row] + rows[row + 1 :])]
            return settled(renamed(columns, given)), titles
    titles = [" ".join(cells) for cells in reversed(rows)]
    return None if given is None else settled(renamed([], given)), titles


def _with_legend(rows: list[list[str]]) -> list[list[str]]:
    """Lines such as "column 2: True strain" become one row of headings, next to the numbers."""
    pattern = re.compile(r"(?i)col(?:umn)?\.? ?(\d{1,2}) ?[:=)-] ?(.+)")
    matches = [pattern.fullmatch(" ".join(cells).lstrip("#% ")) for cells in rows]
    legend = {int(match[1]): match[2] for match in matches if match}
    if len(legend) < 2:
        return rows
    others = [cells for cells, match in zip(rows, matches, strict=True) if not match]
    return [*others, [legend.get(k, "") for k in range(min(*legend, 1), max(legend) + 1)]]


def nearest(rows: list[list[str]]) -> list[Column]:
    """The most likely headings, whatever they mean."""
    candidates = [row for row in range(len(rows))[-2:] if not (row and _is_unit_row(rows[row]))]
    best = max(reversed(candidates), key=lambda row: len(rows[row]), default=None)
    return [] if best is None else in_row(rows, best)


def in_row(rows: list[list[str]], row: int) -> list[Column]:
    def cell(row: int, place: int) -> str:
        return rows[row][place] if 0 <= row < len(rows) and place < len(rows[row]) else ""

    under = row + 1 if row + 1 < len(rows) and _is_unit_row(rows[row + 1]) else -1
    several = row > 0 and sum(map(bool, rows[row - 1])) > 1
    columns, group = [], ""
    for place in range(max(len(rows[row]), len(rows[under]) if under > 0 else 0)):
        over, unit = cell(row - 1, place), cell(under, place).strip("()[]")
        first = over if names.is_qualifier(over) else ""
        group = over or group
        heading = f"{first} {cell(row, place)} {f'({unit})' if unit else ''}".strip()
        columns.append(Column(place, heading, names.name(heading), group if several else ""))
    return columns


def _is_unit_row(cells: list[str]) -> bool:
    left = [units.split(text) for text in cells if text]
    return any(unit and not rest.strip("()[] ") for rest, unit in left) or all(
        text[0] in "([" for text in cells if text
    )


def _usable(columns: list[Column], need_load: bool) -> bool:
    roles = {column.name.role for column in columns}
    loaded = bool(roles & {*LOADS, *TENSOR_STRESSES}) or not need_load
    return loaded and bool(roles & {*DEFORMATIONS, *TENSOR_STRAINS})
