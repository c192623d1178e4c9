"""From a table's columns to numbers in one unit, with a record of what was and was not used."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ..._algebra.tensors import Array
from ..._data import units
from ..._errors import DataError, warn
from .. import remedies
from ..options import MARKS, ReadOptions
from . import names, numerals
from .tables import Column, Table

LENGTHS = ("displacement", "current_length")
_KINDS = dict.fromkeys((*names.LOADS, *names.TENSOR_STRESSES), "stress")
_KINDS |= {"force": "force"} | dict.fromkeys(LENGTHS, "length")
_MEANINGS = {
    "stress": "stress, taken as nominal",
    "strain": "engineering strain",
    "green_strain": "Green strain",
    "second_piola_stress": "second Piola stress",
    "sigma": "Cauchy stress",
    "P": "first Piola stress",
    "pk2": "second Piola stress",
}
SHOWN_IN_PERCENT = 12
"""No strain is larger than this, so a "percentage" below it may be a fraction shown in percent."""


class NoSizeError(DataError):
    """The file reads once the user gives the specimen's size, which nothing in it can suggest."""


@dataclass
class Reading:
    """What one file has turned out to hold so far."""

    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    stated: dict[str | None, tuple[Table, Column] | None] = field(default_factory=dict)
    """The units that the stresses had, each with a column that had it."""
    poisson: float | None = None
    _units: dict[int, str | None] = field(default_factory=dict)

    @property
    def unit(self) -> str | None:
        return self.options.unit or ("MPa" if any(self.stated) else None)

    def leave(self, what: str, why: str = "", loudly: bool = False) -> None:
        """Note that something is not used. `why` continues the sentence that `what` starts."""
        self.unused.append(f"{what}, which {why}" if why else what)
        if loudly:
            warn(f"{what} {why}, and was not used")

    def wanted(self, table: Table) -> Table:
        """With only the rows that `rows` asks for."""
        keep = self.options.wants(table.sheet.lines[table.rows])
        if not keep.all():
            self.leave(f"{(~keep).sum()} rows of {table.extent}", "--rows leaves out")
        return replace(table, rows=table.rows[keep])

    def stress(
        self, values: Array, unit: str | None, origin: tuple[Table, Column] | None = None
    ) -> Array:
        self.stated.setdefault(unit, origin)
        sizes = units.SIZES["stress"]
        return (
            values if unit is None else values * (sizes[unit] / sizes[self.options.unit or "MPa"])
        )

    def check_units(self) -> None:
        """Stresses without a unit can join the others only if those were not converted."""
        sizes, others = units.SIZES["stress"], [unit for unit in self.stated if unit]
        if not others or (bare := self.stated.get(None)) is None:
            return
        table, column = bare
        problem = f"{table.sheet.source}: {column} states no unit, though other stresses do"
        if all(sizes[unit] == sizes[self.unit or "MPa"] for unit in others):
            warn(f"{problem}; it is taken to be in {self.unit} like them")
            return
        unit = "N" if column.name.role == "force" else others[0]
        loads = [c for c in table.layout if c.name.role == column.name.role and not c.name.unit]
        remedy = remedies.columns(table, {c: replace(c.name, unit=unit) for c in loads})
        raise DataError(
            f"{problem}. Give it, as in {remedy}. That holds for all tables, so read unlike ones "
            "apart, with --select or --rows"
        )

    def columns(self, table: Table, columns: list[Column], gaps: str = "") -> list[Array]:
        """Stress in the dataset's unit; force as stress; and lengths and percent as fractions.

        Columns with the role `gaps` may have cells without a value, which give NaN.
        """
        self._check_sizes(table, columns)
        mark = MARKS.get(self.options.decimal or "", table.sheet.mark)
        cells = [table.cells(column) for column in columns]
        mark = mark or numerals.decimal_mark(cells, table.sheet.delimiter, table.where)
        found = []
        for column, texts in zip(columns, cells, strict=True):
            values, suffix = numerals.parse(texts, mark)
            faulty = ~(np.abs(values) < 1e30)
            if column.name.role == gaps:
                faulty[faulty] = [not numerals.is_gap(texts[row]) for row in np.flatnonzero(faulty)]
            for row in np.flatnonzero(faulty)[:1]:
                held = f"holds {texts[row][:40]!r}, which is not a number like the others"
                raise DataError(
                    f"{table.where(row)}: {column} {held if texts[row] else 'is empty'}; correct "
                    f"the row, or {remedies.without_row(self.options, table, row)}"
                )
            found.append(self._convert(table, column, values, suffix))
        return found

    def meaning(self, column: Column) -> str:
        role, unit = column.name.role or "", self._units[column.place]
        text = f"{column} is {_MEANINGS.get(role, role.replace('_', ' '))}"
        if unit or role in _KINDS:
            text += f" in {unit}" if unit else " with no stated unit"
        if role == "force":
            return f"{text}, over an area of {self._divisor(column):g}{' mm²' if unit else ''}"
        if role in LENGTHS:
            return f"{text}, over a length of {self._divisor(column):g}{' mm' if unit else ''}"
        return f"{text}, over {column.name.divisor:g}" if column.name.divisor else text

    def missing_sizes(self, columns: list[Column]) -> str:
        """The flags that these columns still need."""
        roles = {column.name.role for column in columns if self._divisor(column) is None}
        area = ["--area (the cross-section in mm²; area=)"] if "force" in roles else []
        length = ["--length (the gauge length in mm; length=)"] if roles & {*LENGTHS} else []
        return " and ".join(area + length)

    def _divisor(self, column: Column) -> float | None:
        sizes = {"force": self.options.area} | dict.fromkeys(LENGTHS, self.options.length)
        return column.name.divisor or sizes.get(column.name.role or "", 1.0)

    def _check_sizes(self, table: Table, columns: list[Column]) -> None:
        if missing := self.missing_sizes(columns):
            raw = " and ".join(str(c) for c in columns if self._divisor(c) is None)
            raise NoSizeError(f"{table.sheet.source} has {raw}, and so needs {missing}")

    def _convert(self, table: Table, column: Column, values: Array, suffix: str | None) -> Array:
        source, name = table.sheet.source, column.name
        kind = _KINDS.get(name.role or "", "ratio")
        unit = suffix or name.unit or (self._unit_nearby(table) if kind == "stress" else None)
        if (unit and units.kind(unit) != kind) or name.strange_unit:
            usual = {"stress": "kPa", "force": "N", "length": "mm", "ratio": "%"}[kind]
            raise DataError(
                f"{source}: {name.strange_unit or unit!r} in {column} is not a known unit of "
                f"{kind}. Give the unit, as in "
                + remedies.columns(table, {column: replace(name, unit=usual)})
            )
        if unit == "%" and not suffix and table.sheet.hides_percent and not self.options.given:
            _check_percent(table, column, values)
        self._units[column.place] = unit
        values = values / (self._divisor(column) or 1.0)
        if kind == "stress":
            return self.stress(values, unit, (table, column))
        values *= units.SIZES[kind][unit] if unit else 1.0
        return self.stress(values, unit and "MPa", (table, column)) if kind == "force" else values

    def _unit_nearby(self, table: Table) -> str | None:
        """A unit of stress from a column of units, or from a line such as "Units: kPa"."""
        cells = {cell for column in table.having("unit") for cell in table.cells(column)}
        found = {units.stress_unit(cell) for cell in cells if cell}
        if not found:
            lines = (
                text
                for text in table.titles
                if re.search(r"(?i)\bunits?\b|stress", text) and not re.search(r"\d[.,]?\d", text)
            )
            pieces = (units.split(piece)[1] for text in lines for piece in re.split("[,;]", text))
            found = {unit for unit in pieces if unit and units.kind(unit) == "stress"}
        if len(found) > 1:
            loads = {c: replace(c.name, unit=min(found)) for c in table.having(*names.LOADS)}
            raise DataError(
                f"{table.sheet.source} states several units ({', '.join(sorted(found))}). If one "
                f"holds for all, give it as in {remedies.columns(table, loads)}; or else read the "
                "parts apart, with --rows"
            )
        return found.pop() if found else None


def _check_percent(table: Table, column: Column, values: Array) -> None:
    if 0 < (most := np.abs(values).max()) < SHOWN_IN_PERCENT:
        fraction = remedies.columns(table, {column: replace(column.name, unit="mm/mm")})
        raise DataError(
            f"{table.sheet.source}: {column} reaches {most:g}, and this kind of workbook does not "
            f"tell how cells are shown. If that is shown as {100 * most:g}%, give {fraction}; if "
            f"it means {most:g}%, {remedies.columns(table, {})}"
        )
