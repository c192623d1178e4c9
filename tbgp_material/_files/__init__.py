"""Read data files: from bytes to sheets, to tables, and to curves or tensors."""

from collections.abc import Sequence
from functools import partial
from os import PathLike
from pathlib import Path

from .._data.dataset import Curve, Dataset
from .._data.gradients import Gradients
from .._data.pairs import Pairs
from .._errors import DataError, warn
from . import remedies, tensors, trials
from .curves import reader
from .formats import abaqus, abaqus_keywords, dyna, text, workbooks
from .options import ReadOptions
from .table import blocks, names, sheets
from .table.quantities import LENGTHS, Reading
from .table.tables import Table

LARGEST_TRIED = 8 << 20
"""In bytes. Each trial of advice reads the file again, which for a larger one takes too long."""


def read_data(
    path: str | PathLike[str],
    mode: Sequence[str] | str | None = None,
    *,
    columns: Sequence[str] | str | None = None,
    area: float | None = None,
    length: float | None = None,
    unit: str | None = None,
    branch: str | None = None,
    fibre_angle: float | None = None,
    select: Sequence[str] | str | None = None,
    rows: str | None = None,
    zero: str | None = None,
    decimal: str | None = None,
    axes: str | None = None,
    incompressible: bool = False,
) -> Dataset:
    """Read a text table, a workbook, an Abaqus or LS-DYNA deck, or an npz archive of tensors.

    The result's ``notes`` say how each column was understood, and what was not used. What is
    ambiguous raises `DataError`, and what is suspect gives a `DataWarning`. Their messages name
    flags of the command, and each flag is a keyword here.

    Parameters
    ----------
    mode
        The test mode, if the file does not say; or one for each of its tests, in order.
    columns
        The columns by position, such as ``["skip", "displacement", "force"]``. A name can carry a
        unit and a divisor, as in ``"force[kN]/12.5"``. ``"F,P"`` names two whole tensors.
    area, length
        The specimen's cross-section in mm² and gauge length in mm, for force and displacement.
    unit
        The unit to convert stress to; by default MPa. A file that states none is taken as it is.
    branch
        For cycles and holds: ``first-loading``, ``last-loading``, ``mean``, ``relaxed`` or ``all``.
        Or ``history``, which keeps each test whole, as `Dataset.from_history` does.
    fibre_angle
        The direction of the specimen's fibres, in degrees from axis 1.
    select
        The sheets of a workbook, the material of an Abaqus deck, or the numbers of LS-DYNA curves.
    rows
        The lines of numbers to use, as the file counts them, such as ``"2-40,55-"``.
    zero
        ``position``, ``load`` or ``both``: measure these from each test's first row. ``toe``: move
        the origin to where the straight part of the curve meets zero load.
    decimal
        ``point`` or ``comma``, if the numbers leave the decimal mark in doubt.
    axes
        The material's axes that lie along the specimen's first two, such as ``"13"``.
    incompressible
        For F and its stress: the stress holds an unknown pressure.
    """
    given = mode, columns, area, length, unit, branch, fibre_angle, select, rows, zero, decimal
    return read(Path(path), ReadOptions(*given, axes, incompressible))


def read(path: Path, options: ReadOptions) -> Dataset:
    sheets.check_size(path)
    if path.stat().st_size > LARGEST_TRIED:
        return _read(path, options)
    return trials.read_with_tried_advice(partial(_read, path), options)


def _read(path: Path, options: ReadOptions) -> Dataset:
    reading = Reading(options)
    try:
        with path.open("rb") as file:
            start = file.read(300)
        archive = path.suffix.lower() == ".npz" or (
            start[:4] == workbooks.ZIPPED and b".npy" in start
        )
        found = [] if archive else _tables(path, start, reading)
    except OSError as error:
        raise DataError(
            f"cannot read {error.filename or path}: {error.strerror}; check its permissions"
        ) from None
    if archive:
        _refuse_unused(path, select=options.select, rows=options.rows)
    states = [tensors.from_archive(path, reading)] if archive else []
    states += [tensors.from_table(table, reading) for table in found if table.has_tensors]
    tests = reader.read(path, [table for table in found if not table.has_tensors], reading)
    if not tests and not states:
        hint = "--rows" if options.rows else "that it is the right file"
        raise DataError(f"{path} has no rows with a deformation and a stress; check {hint}")
    if states and (options.mode or options.fibre_angle is not None):
        raise DataError(
            f"{path} holds tensors, so a mode or fibre angle does not apply; give fibres as "
            "fibre1 to fibre3"
        )
    kept_whole = options.branch == "history" and options.need_load
    if kept_whole and not all(isinstance(part, Curve) for part in (*tests, *states)):
        raise DataError(
            f"{path} holds tensors, or tests in a material's axes, but a law with a history is "
            "isotropic and learns from standard tests; leave --branch history out"
        )
    if not tests:
        _refuse_unused(path, zero=options.zero, axes=options.axes)
    for flag, value, roles in (
        ("area", options.area, ("force",)),
        ("length", options.length, LENGTHS),
    ):
        if value and not any(table.having(*roles) for table in found):
            warn(f"{path} has no {roles[0]} column, so the {flag} was not used for it")
    notes = reading.notes + [f"Not used: {each}" for each in dict.fromkeys(reading.unused)]
    return Dataset(
        tuple(part for part in tests if isinstance(part, Curve)),
        tuple(part for part in states if isinstance(part, Pairs)),
        reading.unit,
        tuple(notes),
        reading.poisson,
        tuple(part for part in (*tests, *states) if isinstance(part, Gradients)),
    )


def _refuse_unused(path: Path, **flags: object) -> None:
    for name, value in flags.items():
        if value is not None:
            raise DataError(f"--{name} does not apply to a file like {path}; leave it out")


def _tables(path: Path, start: bytes, reading: Reading) -> list[Table]:
    if start[:4] in (workbooks.ZIPPED, workbooks.COMPOUND):
        return _in_workbook(path, workbooks.sheets(path, start[:4] == workbooks.ZIPPED), reading)
    lines = text.lines(path)
    if dyna.recognises(lines):
        return dyna.find(path, lines, reading)
    if abaqus_keywords.recognises(lines):
        return abaqus.find(path, lines, reading)
    _refuse_unused(path, select=reading.options.select)
    return blocks.find(text.sheet(path, lines), reading)


def _in_workbook(path: Path, book: list[sheets.Sheet], reading: Reading) -> list[Table]:
    options, found, refused = reading.options, [], []
    chosen = options.selected(path, "sheet", [sheet.title for sheet in book])
    for sheet, wanted in zip(book, chosen, strict=True):
        if sheet.hidden and options.select is None:
            reading.leave(sheet.source, "is hidden; --select can name it")
            continue
        try:
            own = blocks.find(sheet, reading) if wanted else []
        except blocks.Unnamed as error:
            refused.append((sheet, error))
            continue
        found += own
        if not own:
            why = "holds no table" if wanted else "--select leaves out"
            reading.leave(sheet.source, why, loudly=wanted and bool(names.modes_in(sheet.title)))
    for sheet, refusal in refused:
        if not found or options.select is not None:
            raise refusal
        if refusal.curve or names.modes_in(sheet.title):
            others = remedies.flag("select", dict.fromkeys(table.sheet.title for table in found))
            raise DataError(
                f"{sheet.source} looks like a test, but is not understood. Read the others alone "
                f"with {others}. {refusal}"
            )
        reading.leave(sheet.source, "has no headings that are understood", loudly=True)
    return found
