"""The sheets of a workbook."""

import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._errors import DataError
from ..._law_file.archive import check_unpacked_size
from ..table.sheets import LARGEST_FILE, Sheet, check_extent

ZIPPED, COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
"""How xlsx, xlsb and ods files start; and xls files, and any with a password."""
LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')
"""The parts of a number format in which a percent sign is only shown, and scales nothing."""


def sheets(path: Path, zipped: bool) -> list[Sheet]:
    try:
        members = []
        if zipped:
            check_unpacked_size(path, LARGEST_FILE)
            with zipfile.ZipFile(path) as archive:
                members = archive.namelist()
        with warnings.catch_warnings(action="ignore"):
            found = []
            if "xl/workbook.xml" in members:
                found = _xlsx_or_none(path)
            return found or list(_others(path))
    except (DataError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # calamine can panic
        raise DataError(
            f"{path} is not a readable xlsx, xls or ods workbook ({error}); save it again, "
            "without a password"
        ) from None


def _xlsx_or_none(path: Path) -> list[Sheet]:
    """openpyxl rejects styles and parts that other programs write, and that calamine ignores."""
    try:
        return list(_xlsx(path))
    except (DataError, MemoryError):
        raise
    except Exception:
        return []


def _xlsx(path: Path) -> Iterator[Sheet]:
    """With openpyxl, since calamine does not tell which cells are shown in percent."""
    from openpyxl import load_workbook

    def shown(cell: Any) -> object:
        numeric = isinstance(cell.value, int | float)
        percent = numeric and "%" in LITERALS.sub("", cell.number_format)
        return f"{cell.value * 100!r}%" if percent else cell.value

    with path.open("rb") as file:
        for sheet in load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            found = _sheet(path, sheet.title, (map(shown, row) for row in sheet.iter_rows()))
            yield replace(found, hidden=sheet.sheet_state != "visible")


def _others(path: Path) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    for entry in book.sheets_metadata:
        sheet = book.get_sheet_by_name(entry.name)
        check_extent(path, *(1 + last for last in sheet.end or (0, 0)))
        found = _sheet(path, entry.name, sheet.to_python(skip_empty_area=False))
        yield replace(found, hides_percent=True, hidden=entry.visible != SheetVisibleEnum.Visible)


def _sheet(path: Path, title: str, values: Iterable[Iterable[object]]) -> Sheet:
    source, numbers, rows = f"{path}, sheet {title!r}", [], []
    for number, row in enumerate(values, start=1):
        cells = ["" if value is None else str(value).strip() for value in row]
        while cells and not cells[-1]:
            cells.pop()
        check_extent(source, number, len(cells))
        if cells:
            numbers.append(number)
            rows.append(cells)
    return Sheet(source, numbers, rows, title)
