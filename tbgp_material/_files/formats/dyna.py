"""The curves of an LS-DYNA keyword file. Nothing in a curve says what its two columns are."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..._errors import DataError
from .. import remedies
from ..table import numerals, tables
from ..table.quantities import Reading
from ..table.sheets import Sheet
from ..table.tables import Table

_CURVE = re.compile(r"\*DEFINE_CURVE(_TITLE)?\s*([+-]?)\s*$", re.IGNORECASE)


@dataclass
class _Curve:
    """`cards` are its lines with their numbers. `long` is the format with fields of 20."""

    titled: bool
    long: bool
    cards: list[tuple[int, str]] = field(default_factory=list)

    @property
    def header(self) -> list[str]:
        """Its number, a switch, two scales and two offsets."""
        return _fields(self.cards[self.titled][1], 20 if self.long else 10, 6)


def recognises(lines: list[str]) -> bool:
    return any(_CURVE.match(line) for line in lines if line[:1] == "*")


def find(path: Path, lines: list[str], reading: Reading) -> list[Table]:
    curves = [
        curve for curve in _curves(path, lines, reading) if len(curve.cards) > 1 + curve.titled
    ]
    labels = [curve.header[0] for curve in curves]
    chosen = reading.options.selected(path, "curve", labels)
    if len(curves) > 1 and reading.options.select is None:
        raise DataError(
            f"{path} has the curves {', '.join(labels[:40])}. Choose some, as in "
            + remedies.flag("select", labels[0])
        )
    if curves and reading.options.given is None:
        raise DataError(
            f"{path}: a curve does not say what it holds. Name its columns, as in `--columns "
            "strain,nominal_stress`, or as displacement,force with --area and --length"
        )
    found = []
    for curve, label, wanted in zip(curves, labels, chosen, strict=True):
        if wanted:
            found.append(reading.wanted(_table(path, curve, reading)))
        else:
            reading.leave(f"{path}: the curve {label}", "--select leaves out")
    return [table for table in found if len(table.rows)]


def _curves(path: Path, lines: list[str], reading: Reading) -> list[_Curve]:
    curves, unused, current, long = [], [], None, False
    for number, line in enumerate(lines, start=1):
        if match := _CURVE.match(line):
            curves.append(
                current := _Curve(bool(match[1]), {"+": True, "-": False}.get(match[2], long))
            )
        elif line.startswith("*"):
            current, long = None, long or bool(re.match(r"(?i)\*KEYWORD.*LONG ?= ?[YK]", line))
            unused.append(line.split()[0].upper()[:60])
        elif (
            current
            and not line.startswith("$")
            and (line.strip() or current.titled > len(current.cards))
        ):
            current.cards.append((number, line))
    if unused := [word for word in dict.fromkeys(unused) if word not in ("*KEYWORD", "*END")]:
        reading.leave(f"{path}: the keywords {', '.join(unused)}")
    return curves


def _fields(line: str, width: int, count: int) -> list[str]:
    """Between commas, or in fixed columns; or between spaces, where that is all that fits."""
    fixed = [line[k * width : (k + 1) * width].strip() for k in range(count)]
    cells = (
        line.split(",") if "," in line else line.split() if any(" " in f for f in fixed) else fixed
    )
    return [numerals.from_fortran(cell.strip() or "0") for cell in [*cells, *[""] * count][:count]]


def _table(path: Path, curve: _Curve, reading: Reading) -> Table:
    scales, offsets = numerals.parse(curve.header[2:], ".")[0].reshape(2, 2)
    if not np.isfinite([scales, offsets]).all():
        line = curve.cards[curve.titled][0]
        raise DataError(f"{path}, line {line}: the scales and offsets must be plain numbers")
    numbers, lines = zip(*curve.cards[1 + curve.titled :], strict=True)
    rows = [_fields(line, 20, 2) for line in lines]
    values = numerals.parse([cell for row in rows for cell in row], ".")[0].reshape(-1, 2)
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.where(scales == 0, 1, scales) * (values + offsets)  # a scale of 0 means 1
    rows = [
        list(map(repr, new.tolist())) if np.isfinite(new).all() else old
        for new, old in zip(values, rows, strict=True)
    ]
    sheet = Sheet(str(path), numbers, rows, delimiter=",", mark=".")
    titles = [curve.cards[0][1]] if curve.titled else []
    return tables.whole(sheet, tables.renamed([], reading.options.given), titles)
