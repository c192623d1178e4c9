"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from ..._algebra.tensors import Array, Where
from ..._data import units
from ..._errors import DataError

_NUMBER = re.compile(
    r"'?([-+−–]?) ?((?:\d{1,3}(?:[ '’\xa0\u202f]\d{3})+(?=[.,]|$)|\d|[.,]\d)[\d.,]*(?<!,))"
    r"([eEdD][-+−]?\d+)? ?(%|[kMG]?Pa|psi|k?N|mm)?"
)
_MISSING = re.compile(r"[-+]?(nan|inf|infinity)|n/?a|null|none|#[A-Z/0]+[!?]?|-+|\?", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def from_fortran(cell: str) -> str:
    """A deck may leave out an exponent's letter, as in 1.0-01."""
    return re.sub(r"^([-+]?(?:\d+\.\d*|\.\d+))([-+]\d{1,3})$", r"\1e\2", cell)


def is_gap(cell: str) -> bool:
    """Whether it says that nothing was measured, and not that something failed."""
    return re.fullmatch(r"(?i)nan|n/?a|-*", cell) is not None


def decimal_mark(columns: Iterable[Sequence[str]], delimiter: str | None, where: Where) -> str:
    """The decimal mark of a table. The other mark may only group thousands."""
    proof: dict[str, tuple[int, str]] = {}
    ambiguous: dict[str, tuple[int, str]] = {}
    columns, both = list(columns), False
    present = {mark for mark in ".," for column in columns if mark in "".join(column)}
    if "," not in present:
        for column in columns:
            _check_points(column, where)
        return "."
    for column in columns:
        for row, cell in enumerate(column):
            if "," in proof and "." not in present:
                return ","
            if (match := _NUMBER.fullmatch(cell)) and (marks := re.findall("[.,]", match[2])):
                both |= len(set(marks)) > 1
                (ambiguous if _GROUPED[marks[-1]].fullmatch(match[2]) else proof).setdefault(
                    marks[-1], (row, cell)
                )
    if not proof and "," in ambiguous and "." not in ambiguous and delimiter == ";":
        return ","
    mark = next(iter(proof), ".")
    other = "," if mark == "." else "."
    grouping = both or (mark == "." and delimiter == "," and bool(proof))
    if unclear := proof.get(other) or (not grouping and ambiguous.get(other)):
        raise _unclear(other, *unclear, where)
    return mark


def _check_points(column: Sequence[str], where: Where) -> None:
    """890 and then 1.209 is a thousands separator more often than not."""
    if all(_GROUPED["."].fullmatch(cell.lstrip("-")) for cell in column if "." in cell):
        dotted = next((row for row, cell in enumerate(column) if "." in cell), None)
        if dotted is not None and any(re.fullmatch(r"-?\d{3}", cell) for cell in column):
            raise _unclear(".", dotted, column[dotted], where)


def _unclear(mark: str, row: int, cell: str, where: Where) -> DataError:
    return DataError(
        f"{where(row)}: it is not clear whether {mark!r} in {cell!r} is the decimal mark; save "
        "the file with one decimal mark and no thousands separators, or give `--decimal point` or "
        "`--decimal comma`"
    )


def parse(cells: Sequence[str], mark: str) -> tuple[Array, str | None]:
    """A column's numbers, and the unit that they carry. NaN where a cell is not like the others."""
    group, joined = "," if mark == "." else ".", "\n".join(cells)
    if "_" not in joined and group not in joined:
        with suppress(ValueError):
            plain = cells if mark == "." else joined.replace(",", ".").split("\n")
            return np.array(plain, dtype=np.float64).reshape(len(cells)), None
    values = np.empty(len(cells))
    suffixes: list[str | None] = []
    for row, cell in enumerate(cells):
        values[row] = np.nan
        if match := _NUMBER.fullmatch(cell):
            whole, _, part = re.sub(r"[^\d.,]", "", match[2]).partition(mark)
            if (group not in whole or _GROUPED[group].fullmatch(whole)) and (
                part.isdigit() or not part
            ):
                sign = "-" if match[1] not in "+" else ""
                power = (match[3] or "e0")[1:].replace("−", "-")
                suffixes = suffixes or [match[4]]
                if match[4] in suffixes:
                    values[row] = float(f"{sign}{whole.replace(group, '')}.{part}e{power}")
    return values, units.split("".join(filter(None, suffixes)))[1]


def likeliest_mark(cells: Sequence[str]) -> str:
    """The decimal mark that reads more of some cells that are spread over a column."""
    some = cells[:: len(cells) // 2000 + 1]
    if "," not in "".join(some):
        return "."
    return max(".,", key=lambda mark: np.isfinite(parse(some, mark)[0]).sum())


def roughly(cells: Sequence[str]) -> Array:
    """For a column that is only looked at."""
    values = parse(cells, likeliest_mark(cells))[0]
    return np.where(np.abs(values) < 1e100, values, np.nan)
