"""A table: some rows of a sheet, and what their columns are called."""

from dataclasses import dataclass, replace

import numpy as np

from ..._algebra.tensors import Array
from . import names, numerals
from .names import NINE, TENSOR_STRAINS, TENSOR_STRESSES, Name
from .sheets import Rows, Sheet, spread


@dataclass(frozen=True)
class Column:
    """`group` is the text above the heading, which may name a mode or a specimen."""

    place: int
    heading: str
    name: Name
    group: str = ""

    def __str__(self) -> str:
        return repr(self.heading[:60]) if self.heading else f"column {self.place + 1}"


@dataclass(frozen=True, eq=False)
class Table:
    """
    Attributes
    ----------
    layout, columns
        All of the columns, and those that belong to this part of the table.
    titles
        The texts round it that may name its mode, the nearest first.
    poisson
        A foam's Poisson's ratio in log strain, which stands in for a lateral column.
    """

    sheet: Sheet
    layout: list[Column]
    columns: list[Column]
    titles: list[str]
    rows: Rows
    poisson: float | None = None

    def cells(self, column: Column) -> list[str]:
        return self.sheet.column(column.place, self.rows)

    def sample(self, column: Column) -> Array:
        """Its numbers as they stand, in rows that are spread over the table. Text is NaN."""
        return numerals.roughly(self.sheet.column(column.place, spread(self.rows)))

    def where(self, row: int) -> str:
        return self.sheet.where(self.rows[row])

    @property
    def extent(self) -> str:
        return self.sheet.where(self.rows[0], self.rows[-1])

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.name.role in roles]

    @property
    def clock(self) -> Column | None:
        return next((column for column in self.layout if column.name.clock), None)

    @property
    def has_tensors(self) -> bool:
        return bool(self.having(*TENSOR_STRAINS))


def whole(sheet: Sheet, columns: list[Column], titles: list[str]) -> Table:
    return Table(sheet, columns, columns, titles, np.arange(len(sheet.rows)))


def renamed(columns: list[Column], given: list[Name] | None) -> list[Column]:
    """With the user's names on the columns, keeping the units that their headings state."""
    if given is None:
        return columns
    found = {column.place: column for column in columns}
    result: list[Column] = []
    for name in given:
        for index in _indices(name, columns[len(result) :]):
            place = len(result)
            old = found.get(place, Column(place, "", Name(None)))
            new = replace(name, index=index, clock=name.clock or (old.name.clock and not name.role))
            if name.unit is None:
                new = replace(new, unit=old.name.unit, strange_unit=old.name.strange_unit)
            result.append(replace(old, name=new))
    return result


def _indices(name: Name, ahead: list[Column]) -> list[str]:
    """A whole tensor takes the components that the headings name, or else nine, row by row."""
    if name.index or name.role not in (*TENSOR_STRAINS, *TENSOR_STRESSES, "fibre"):
        return [name.index]
    if name.role == "fibre":
        return ["1", "2", "3"]
    indices: list[str] = []
    parts = [names.component(column.heading) for column in ahead[:9]]
    for part in parts:
        if part is None or parts[0] is None or part[0] != parts[0][0] or part[1] in indices:
            break
        indices.append(part[1])
    return indices if len(indices) >= 6 else list(NINE)


def settled(columns: list[Column]) -> list[Column]:
    """A few components of a tensor are the columns of a test."""
    roles = [column.name.role for column in columns]
    if max(map(roles.count, TENSOR_STRAINS)) > 3:
        return columns
    green = bool({"E", "green_strain"} & set(roles))
    return [replace(c, name=names.in_a_test(c.heading, c.name, green)) for c in columns]
