"""From the bytes of a text file to its lines, and from those to a sheet."""

import codecs
import io
import re
from array import array
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path

from ..._data import units
from ..._errors import DataError
from ..table.numerals import is_missing, is_number
from ..table.sheets import Sheet, check_extent, split

PIECE = 1 << 22
"""A file is decoded in pieces of so many bytes, so that it is never held twice."""
_HALF_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_PADDING = re.compile(r'(?<=[ -~])\0+(?=[\r\n,;\t"])')
"""NULs after a text, as a field of fixed width leaves."""
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)


def lines(path: Path) -> list[str]:
    found: list[str] = []
    try:
        with path.open(encoding=_encoding(path.read_bytes()), newline="") as file:
            while piece := "".join(file.readlines(PIECE)):
                found += _clean(path, piece).removesuffix("\n").split("\n")
                check_extent(path, len(found))
    except UnicodeError as error:
        raise DataError(f"{path} is cut short or not text ({error}); export it again") from None
    return found


def _clean(path: Path, text: str) -> str:
    if not text.isascii():
        text = text.translate(_HALF_WIDTH).replace("\ufeff", "").replace("\u200b", "")
    text = text.rstrip("\x1a\0")
    if "\0" in text and "\0" in (text := _PADDING.sub("", text)):
        raise DataError(f"{path} is not a text table; save it as CSV or xlsx")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for name, zeros in (("utf-16-le", raw[1:2000:2]), ("utf-16-be", raw[0:2000:2])):
        if zeros.count(0) > len(zeros) / 2:
            return name
    if _decodes(raw, "utf-8"):
        return "utf-8"
    from charset_normalizer import from_bytes

    # Digits are the same in every code page, so the guess only affects headings.
    pieces = (part for line in io.BytesIO(raw) if not line.isascii() for part in line.splitlines())
    sample = b"\n".join(islice((piece for piece in pieces if not piece.isascii()), 50))
    fitting = [name for match in from_bytes(sample) for name in match.could_be_from_charset]
    for name in (["cp1252"] if "cp1252" in fitting else []) + fitting:
        if "1,;\t".encode(name, "replace") == b"1,;\t" and _decodes(raw, name):
            return name
    return "latin-1"


def _decodes(raw: bytes, encoding: str) -> bool:
    try:
        for _ in codecs.iterdecode(iter(partial(io.BytesIO(raw).read, PIECE), b""), encoding):
            pass
    except UnicodeError:
        return False
    return True


def sheet(path: Path, text: list[str]) -> Sheet:
    """It empties `text` as it goes."""
    check_extent(path, 1, max(map(len, text), default=0) // 100)
    filled = [line for line in text if line and not line.isspace()]
    count, sample = len(filled), filled[:: len(filled) // 300 + 1]
    del filled

    def fitness(delimiter: str) -> float:
        rows = ([cell for cell in split(line, delimiter) if cell] for line in sample)
        return sum(n / len(row) for row in rows if (n := sum(map(is_number, row))) > 1)

    delimiter = max("\t;,| ", key=lambda d: fitness(d) * (0.9 if d == " " else 1))
    check_extent(path, count, max((len(split(line, delimiter)) for line in sample), default=1))
    numbers, last = array("i"), None
    rows: list[list[str] | str] = []
    outlines = lru_cache(4096)(partial(_outline, delimiter=delimiter))
    for number, line in _numbered(text):
        outline, row = outlines(line.encode().translate(_ZEROS)), None
        if outline is None or outline != last:
            row = _cells(line, delimiter)
        elif '"' in line and _quotes_are_idle(outline[0], delimiter):
            line = line.replace('"', "")
        if row is None or any(row):
            numbers.append(number)
            rows.append(row or line)
            last = outline
    return Sheet(str(path), numbers, rows, delimiter=delimiter)


def _outline(zeroed: bytes, delimiter: str) -> tuple[bytes, int, bool, bool] | None:
    """What is left without the numbers, and where cells are missing. None if it has no digit.

    The line comes with each digit made a zero, so that a log has few distinct ones.
    """
    line, noise = zeroed.decode(), b".+-eE " if delimiter == "," else b".+-eE ,"
    if "0" not in line or line[0] in "#%":
        return None
    count = len(line.split()) if delimiter == " " else line.count(2 * delimiter)
    bare = zeroed.translate(None, b"0" + noise)
    return bare, count, line[0] == delimiter != " ", line[-1] == delimiter


@lru_cache
def _quotes_are_idle(outline: bytes, delimiter: str) -> bool:
    return delimiter != " " and delimiter.encode() not in b"".join(outline.split(b'"')[1::2])


def _cells(line: str, delimiter: str) -> list[str]:
    comment = line[0] in "#%" and _is_comment(split(line, delimiter))
    cells = split(line.lstrip("#% ") if comment else line, delimiter)
    if any(map(is_number, cells)):
        return [line] if comment else cells  # a row that was commented out is only text
    bare = line.lstrip("#%") if comment else line
    wide = re.split(r"\s{2,}|\t", bare.strip())  # headings of several words
    return wide if delimiter == " " and len(wide) > 1 else cells


def _is_comment(cells: list[str]) -> bool:
    """A spreadsheet's error starts with # too, and a row of units can start with %."""
    all_units = not any(units.split(cell)[0].strip("()[]- ") for cell in cells)
    return not (is_missing(cells[0]) or all_units)


def _numbered(text: list[str]) -> Iterator[tuple[int, str]]:
    """The lines with text. A quoted cell with a line break in it is put on one line."""
    start, held = 0, ""
    for k, line in enumerate(text):
        text[k] = ""
        if not line or line.isspace():
            continue
        if line.count('"') % 2 and re.search(r'(^|[,;\t])"[^",;\t]+$', held):
            held = f"{held} {line}"
            continue
        if held:
            yield start, held
        start, held = k + 1, line
    if held:
        yield start, held
