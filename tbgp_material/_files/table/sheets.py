"""The rows of a text file, of a sheet in a workbook or of a block in a deck."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._errors import DataError

LARGEST_FILE = 256 << 20
MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 2_000_000, 1000, 40_000_000

Rows = NDArray[np.intp]
"""Places among the rows of a sheet."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that are not empty, with their line `numbers`.

    Attributes
    ----------
    rows
        Each is a list of cells. A line that differs from the one before only in its numbers is
        left as text, so that a long log is split only where it is used.
    delimiter
        None for a sheet of a workbook.
    mark
        The decimal mark, if the format fixes it.
    hides_percent
        Whether a cell that shows 25% comes as 0.25.
    hidden
        Whether the workbook does not show it.
    sources
        The file of each row, if they come from several.
    """

    source: str
    numbers: Sequence[int]
    rows: Sequence[list[str] | str]
    title: str = ""
    delimiter: str | None = None
    mark: str | None = None
    hides_percent: bool = False
    hidden: bool = False
    sources: Sequence[str] = field(default_factory=list)

    @cached_property
    def lines(self) -> Rows:
        return np.array(self.numbers, dtype=np.intp)

    def cells(self, row: int) -> list[str]:
        cells = self.rows[row]
        return split(cells, self.delimiter or "") if isinstance(cells, str) else cells

    def column(self, place: int, rows: Rows) -> list[str]:
        separator, found = None if self.delimiter == " " else self.delimiter, []
        for row in rows.tolist():
            cells = self.rows[row]
            if isinstance(cells, str):
                plain = '"' not in cells and (separator or not ("(" in cells or "[" in cells))
                cells = cells.split(separator, place + 1) if plain else self.cells(row)
            found.append(cells[place].strip() if place < len(cells) else "")
        return found

    def where(self, first: int, last: int | None = None) -> str:
        source = self.sources[first] if self.sources else self.source
        word = "row" if self.delimiter is None else "line"
        end = "" if last in (None, first) else f" to {self.numbers[last or 0]}"
        return f"{source}, {word} {self.numbers[first]}{end}"


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # a unit in brackets stays with the word before it
        cells = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])*|\S+', line)
        return [cell.strip('"') for cell in cells]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def spread(rows: Rows, most: int = 2000) -> Rows:
    """At most so many of the rows, evenly spaced from the first to the last."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


def check_size(path: Path) -> None:
    if not path.is_file():
        raise DataError(f"cannot read {path}: there is no such file; check the path")
    if (size := path.stat().st_size) > LARGEST_FILE:
        raise DataError(
            f"{path} has {size >> 20} MiB, and the limit is {LARGEST_FILE >> 20} MiB; keep fewer "
            "rows"
        )


def check_extent(source: object, rows: int, columns: int = 1) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise DataError(
            f"{source} is past the limit of {MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns or "
            f"{MOST_CELLS:,} cells; keep fewer of them"
        )
