"""Data files: bytes to rows (`cells`), to tables (`tables`), to curves or tensor pairs."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from .._dataset import Dataset
from .._errors import DataError, warn
from . import abaqus, cells, curves, names, pairs, tables
from .quantities import Options, Reading


def read_data(
    path: str | PathLike[str],
    mode: str | None = None,
    *,
    columns: Sequence[str] | str | None = None,
    area: float | None = None,
    length: float | None = None,
    unit: str | None = None,
    branch: str | None = None,
    fibre_angle: float | None = None,
) -> Dataset:
    """Read a text table, an xlsx workbook, Abaqus test data or an npz archive of tensors.

    The result's ``notes`` say how each column was understood. What is ambiguous raises
    `DataError`, and what is suspect gives a `DataWarning`.

    Parameters
    ----------
    mode
        The test mode, if the file does not say.
    columns
        The columns by position, such as ``["skip", "displacement", "force"]``. A name can carry a
        unit, as in ``"nominal_stress[kPa]"``.
    area, length
        The specimen's cross-section in mm² and gauge length in mm, for force and displacement.
    unit
        The unit to convert stress to; by default MPa. A file that states none is taken as it is.
    branch
        For load cycles: ``first-loading``, ``last-loading`` or ``mean``.
    fibre_angle
        The direction of the specimen's fibres, in degrees from axis 1.
    """
    return read(Path(path), Options(mode, area, length, unit, branch, fibre_angle), columns)


def read(path: Path, options: Options, columns: Sequence[str] | str | None = None) -> Dataset:
    cells.check_size(path)
    listed = columns.split(",") if isinstance(columns, str) else columns
    given = None if listed is None else [names.given(str(text)) for text in listed]
    reading = Reading(options)
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror}; check its permissions") from None
    if path.suffix.lower() == ".npz" or (raw.startswith(b"PK\x03\x04") and b".npy" in raw[:300]):
        found, tensors = [], [pairs.from_archive(path, reading)]
    else:
        found, tensors = _tables(path, raw, given, options.need_load), []
    tensors += [pairs.from_table(table, reading) for table in found if table.having("B", "F")]
    lab = (table for table in found if not table.having("B", "F"))
    tests = [curve for table in lab for curve in curves.read(table, options, path.stem, reading)]
    if not tests and not tensors:
        raise DataError(
            f"{path} has no rows with a deformation and a stress; check that it is the right file"
        )
    if tensors and (options.mode or options.fibre_angle is not None):
        raise DataError(
            f"{path} holds tensors, so a mode or fibre angle does not apply; give fibres as "
            "fibre1 to fibre3"
        )
    if len(reading.stated) > 1:
        warn(
            f"{path} states a unit for only some stresses; the others are taken to be in "
            f"{reading.unit}"
        )
    for flag, value, role in (
        ("area", options.area, "force"),
        ("length", options.length, "displacement"),
    ):
        if value and not any(table.having(role) for table in found):
            warn(f"{path} has no {role} column, so the {flag} was not used for it")
    return Dataset(tuple(tests), tuple(tensors), reading.unit, tuple(reading.notes))


def _tables(
    path: Path, raw: bytes, given: list[names.Name] | None, need_load: bool
) -> list[tables.Table]:
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(f"{path} is an old or protected Excel file; save it as xlsx or CSV")
    if not raw.startswith(b"PK\x03\x04"):
        lines = cells.lines(path, raw)
        if abaqus.recognises(lines):
            return [tables.renamed(table, given) for table in abaqus.find(path, lines)]
        return tables.find(cells.text_sheet(path, lines), given, need_load)
    found, refused = [], []
    for sheet in cells.workbook_sheets(path):
        try:
            found += tables.find(sheet, given, need_load)
        except tables.Unnamed as error:
            if names.modes_in(sheet.title):
                raise
            refused.append((sheet, error))
    if refused and not found:
        raise refused[0][1]
    for sheet, _ in refused:
        warn(f"{sheet.source} was not used: its headings do not name a deformation and a stress")
    return found
