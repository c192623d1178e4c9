"""Find the tables in a sheet, and account for the rows that are in none."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ..._data import units
from ..._errors import DataError
from .. import remedies
from ..options import ReadOptions
from . import headings, names, numerals
from .names import DEFORMATIONS, LABELS, Name
from .quantities import Reading
from .sheets import Sheet
from .tables import Column, Table

LONGEST_ASIDE = 8
"""More rows of numbers than this, outside any table, are not a mere preamble or footer."""
SETTINGS = 2
"""So few rows are no test."""


class Unnamed(DataError):
    """Nothing says what some numbers are. `curve` tells whether they look like a test."""

    curve = False


@dataclass
class _Block:
    """Rows of numbers, and the rows of text above them."""

    above: list[int] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    columns: list[Column] | None = None
    titles: list[str] = field(default_factory=list)


def find(sheet: Sheet, reading: Reading) -> list[Table]:
    options, (*blocks, end) = reading.options, _blocks(sheet, reading.options)
    tables: list[Table] = []
    strays: list[Table] = []
    if options.given:
        _set_preamble_aside(sheet, blocks)
    for block in blocks:
        table = reading.wanted(_table(sheet, block))
        if not len(table.rows):
            continue
        if block.columns is None:
            strays.append(table)
            continue
        _check_shape(table, options)
        _account_for_titles(table, block.above, reading)
        if tables and tables[-1].rows[-1] + 1 == block.above[0]:
            between = [k for k in block.above if not _explained(sheet.cells(k), block.columns)]
            _report(reading, sheet, between[:1], "is text between rows of data")
        if tables and _goes_on(tables[-1], table):
            tables[-1] = replace(tables[-1], rows=np.r_[tables[-1].rows, table.rows])
        else:
            inherited = (
                [] if not tables or any(map(names.modes_in, table.titles)) else tables[-1].titles
            )
            tables.append(replace(table, titles=table.titles + inherited[:100]))
    if strays and not tables:
        raise _unnamed(max(strays, key=lambda stray: len(stray.rows)), "")
    for stray in strays:
        late, long = stray.rows[0] > tables[0].rows[0], len(stray.rows) > LONGEST_ASIDE
        if (late and long) or _is_curve(stray):
            first, last = sheet.lines[stray.rows[[0, -1]]]
            raise _unnamed(
                stray, f"Leave them out with {remedies.rows_without(options, first, last)}. "
            )
        reading.leave(stray.extent, "is under no headings that are understood", late or long)
    if tables:
        numbered = [k for k in end.above if any(map(numerals.is_number, sheet.cells(k)))]
        _report(reading, sheet, numbered, "is under no headings that are understood")
    return tables


def _blocks(sheet: Sheet, options: ReadOptions) -> list[_Block]:
    """The last has no numbers. One under a title with no new headings keeps the columns."""
    blocks, unaided = [_Block()], replace(options, columns=None)
    expected: list[Column] | None = None
    for k, row in enumerate(sheet.rows):
        block = blocks[-1]
        if block.rows and isinstance(row, str):
            block.rows.append(k)
            continue
        cells = sheet.cells(k)
        if not _is_data(cells, expected, options):
            if block.rows:
                blocks.append(block := _Block())
            block.above.append(k)
            # Once there are headings, they say where the numbers of a row should be.
            above = list(map(sheet.cells, block.above[-headings.DEPTH :]))
            expected = None if options.given else headings.read(above, 0, unaided)[0]
            continue
        if not block.rows:
            above = list(map(sheet.cells, block.above))
            block.columns, block.titles = headings.read(above, len(cells), options)
            if len(blocks) > 1 and all(sum(map(bool, each)) == 1 for each in above):
                unheaded = not any(column.heading for column in block.columns or ())
                block.columns = blocks[-2].columns if unheaded else block.columns
            expected = block.columns
        block.rows.append(k)
    return blocks + ([_Block()] if blocks[-1].rows else [])


def _set_preamble_aside(sheet: Sheet, blocks: list[_Block]) -> None:
    """The user's names are for the longest block, and not for a row of settings above it."""

    def width(block: _Block) -> int:
        return sum(map(bool, sheet.cells(block.rows[0])))

    lengths = [len(block.rows) for block in blocks]
    longest = int(np.argmax(lengths)) if blocks else 0
    for block in blocks[:longest]:
        if len(block.rows) <= SETTINGS and width(block) != width(blocks[longest]):
            block.columns = None


def _table(sheet: Sheet, block: _Block) -> Table:
    columns = block.columns
    if columns is None:
        columns = headings.nearest(list(map(sheet.cells, block.above[-2:])))
        width = len(sheet.cells(block.rows[0]))
        columns += [Column(place, "", Name(None)) for place in range(len(columns), width)]
    return Table(sheet, columns, columns, block.titles, np.array(block.rows, dtype=np.intp))


def _is_data(cells: list[str], expected: list[Column] | None, options: ReadOptions) -> bool:
    """Under headings one number makes a row data, so that a damaged row is not passed over."""
    if expected is not None:
        places = (c.place for c in expected if c.name.role not in (None, *LABELS))
        used = [cells[place] for place in places if place < len(cells)]
        if any(map(numerals.is_number, used)):
            return not any(units.split(text)[1] for text in used if not numerals.is_number(text))
        return (
            len(used) > 1 and all(map(numerals.is_missing, used)) and bool("".join(used).strip("-"))
        )
    count = sum(numerals.is_number(cell) or numerals.is_missing(cell) for cell in cells)
    if not any(map(numerals.is_number, cells)):
        return False
    if options.given is not None:
        return count >= min(2, sum(n.role not in (None, *LABELS) for n in options.given))
    return count >= 2 or (not options.need_load and count == len(cells))


def _goes_on(before: Table, table: Table) -> bool:
    """Whether a machine has only repeated its headings: the clock, or else the travel, goes on."""
    new = [text for text in table.titles if text not in before.titles]
    same = [c.name for c in table.layout] == [c.name for c in before.layout]
    if not same or any(map(names.modes_in, new)) or _names_a_specimen(new):
        return False
    clocks = [table.clock] if table.clock else []
    for column in clocks + table.having(*DEFORMATIONS):
        ends = np.r_[before.rows[[0, -1]], table.rows[0]]
        first, last, start = replace(table, rows=ends).sample(column)
        if np.isfinite([first, last, start]).all():
            near = abs(start - last) < abs(start - first) / 2
            return bool(first < last <= start if column in clocks else near)
    return False


def _names_a_specimen(texts: list[str]) -> bool:
    return any(re.search(r"(?i)specimen|sample\b|replicate", text) for text in texts)


def _explained(cells: list[str], columns: list[Column]) -> bool:
    """Whether a line between two tables is a title, or belongs to the second one's headings."""
    text = " ".join(cells)
    heading = any(cell.strip("()[]") in c.heading for cell in cells[-1:] if cell for c in columns)
    known = re.search(r"(?i)specimen|sample|stress|force|time|^#", text)
    return bool(heading or known or names.modes_in(text))


def _account_for_titles(table: Table, above: list[int], reading: Reading) -> None:
    """List those with numbers. One that stands where the first row would may be a damaged row."""
    sheet, places = table.sheet, [c.place for c in table.layout if c.name.role]
    numbered = [k for k in above if any(map(numerals.is_number, sheet.cells(k)))]
    if numbered:
        cells = sheet.cells(above[-1])
        damaged = any(numerals.is_number(cells[place]) for place in places if place < len(cells))
        _report(reading, sheet, numbered, "is not a whole row of the table", damaged)


def _report(reading: Reading, sheet: Sheet, rows: list[int], why: str, loudly: bool = True) -> None:
    rows = [row for row in rows if reading.options.wants(sheet.lines[[row]])[0]]
    if rows:
        text = " ".join(sheet.cells(rows[0]))[:60]
        reading.leave(f"{sheet.where(rows[0], rows[-1])} ({text!r})", why, loudly)


def _is_curve(table: Table) -> bool:
    """Whether two columns each run one way, as in a test and not as in a table of results."""
    steps = [np.diff(table.sample(column)) for column in table.layout]
    steady = [max((step > 0).mean(), (step < 0).mean()) > 0.8 for step in steps if len(step) > 3]
    return bool(sum(steady) > 1)


def _unnamed(table: Table, other_way: str) -> Unnamed:
    titles = [column.heading for column in table.layout]
    named = f"the headings {str(titles)[:160]} do not name a deformation and a stress"
    line = table.sheet.where(table.rows[0] - any(titles))
    error = Unnamed(
        f"{line}: {named if any(titles) else 'there are no headings'}. {other_way}To use the "
        f"numbers, name the columns in order; a guess is {remedies.guessed_columns(table)}"
    )
    error.curve = _is_curve(table)
    return error


def _check_shape(table: Table, options: ReadOptions) -> None:
    sheet, width = table.sheet, len(table.layout)
    for row, k in enumerate(table.rows.tolist()):
        if row and isinstance(sheet.rows[k], str):
            continue
        cells = sheet.cells(k)
        if len(cells) > width and any(map(numerals.is_number, cells[width:])):
            more = [Column(place, "", Name(None)) for place in range(width, len(cells))]
            named = remedies.columns(replace(table, layout=table.layout + more), {})
            remedy = (
                f"name each, as in {named}"
                if not row
                else remedies.without_row(options, table, row)
            )
            raise DataError(
                f"{table.where(row)} has {len(cells)} columns but only {width} are named; check "
                f"the separators, or {remedy}"
            )
    first = sheet.cells(table.rows[0])
    if sheet.delimiter == " " and len(first) != width:
        bare = [Column(place, "", Name(None)) for place in range(len(first))]
        raise DataError(
            f"{table.where(0)} has {len(first)} values under {width} headings; name the columns "
            f"in order; a guess is {remedies.guessed_columns(replace(table, layout=bare))}"
        )
    for column in table.layout:  # a label among numbers marks a row such as a total or a mean
        if column.name.role is None and len(table.rows) > 4:
            *start, last = sheet.column(column.place, table.rows[[0, 1, 2, -1]])
            label = last and not (numerals.is_number(last) or numerals.is_missing(last))
            if label and all(map(numerals.is_number, start)):
                raise DataError(
                    f"{table.where(-1)}: {last[:40]!r} looks like a summary and not data; "
                    + remedies.without_row(options, table, -1)
                )
