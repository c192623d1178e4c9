"""The sheets of a workbook."""

import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ..._errors import DataError
from ..._law_file.archive import check_unpacked_size
from ..table.sheets import LARGEST_FILE, Sheet, check_extent

ZIPPED, COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
"""How xlsx, xlsb and ods files start; and xls files, and any with a password."""


def sheets(path: Path, zipped: bool) -> list[Sheet]:
    try:
        members = []
        if zipped:
            check_unpacked_size(path, LARGEST_FILE)
            with zipfile.ZipFile(path) as archive:
                members = archive.namelist()
        with warnings.catch_warnings(action="ignore"):
            return list(_xlsx(path) if "xl/workbook.xml" in members else _others(path))
    except (DataError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # openpyxl passes on any error, and calamine can panic
        raise DataError(
            f"{path} is not a readable xlsx, xls or ods workbook ({error}); save it again, "
            "without a password"
        ) from None


def _xlsx(path: Path) -> Iterator[Sheet]:
    """With openpyxl, since calamine does not tell which cells are shown in percent."""
    from openpyxl import load_workbook

    def shown(cell: Any) -> object:
        percent = isinstance(cell.value, int | float) and "%" in cell.number_format
        return f"{cell.value * 100!r}%" if percent else cell.value

    with path.open("rb") as file:
        for sheet in load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            yield _sheet(path, sheet.title, (map(shown, row) for row in sheet.iter_rows()), False)


def _others(path: Path) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    for title in book.sheet_names:
        sheet = book.get_sheet_by_name(title)
        check_extent(path, *(1 + last for last in sheet.end or (0, 0)))
        yield _sheet(path, title, sheet.to_python(skip_empty_area=False), True)


def _sheet(path: Path, title: str, values: Iterable[Iterable[object]], hides: bool) -> Sheet:
    source, numbers, rows = f"{path}, sheet {title!r}", [], []
    for number, row in enumerate(values, start=1):
        cells = ["" if value is None else str(value).strip() for value in row]
        while cells and not cells[-1]:
            cells.pop()
        check_extent(source, number, len(cells))
        if cells:
            numbers.append(number)
            rows.append(cells)
    return Sheet(source, numbers, rows, title, hides_percent=hides)
