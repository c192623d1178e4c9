"""From a table of homogeneous tests to curves of stretch and nominal stress."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._algebra.tensors import Array, require
from .._dataset import Curve, make_curve
from .._errors import DataError, warn
from .._laws import modes
from . import cycles, faults, names, units
from .names import DEFORMATIONS, LATERALS, LOADS
from .quantities import Options, Reading
from .tables import Column, Table

_AXIAL = ("stretch", "strain", "true_strain", "displacement"), LOADS[:4]
_PREFERRED = {
    "simple_shear": (("shear", "strain", "stretch", "displacement"), ("shear_stress", *LOADS[:4])),
    "volumetric": (("volume_ratio", "stretch", "strain"), ("pressure", *LOADS[:3])),
}
"""For each mode, the columns that can hold its deformation and its load, the best first."""
LARGEST_STRAIN = 25


def read(table: Table, options: Options, file_name: str, reading: Reading) -> Iterator[Curve]:
    for label, part in _by_label(table):
        for one in _by_specimen(part, label, options):
            if not one.rows:
                continue
            mode, basis, said = _mode(one, label, options, file_name)
            curve, meanings = _curve(one, mode, said, options, reading)
            found, done = (
                cycles.untangle(curve, options.branch) if options.need_load else ([curve], "")
            )
            lines = f"{one.where(0)} to {one.rows[-1][0]}"
            reading.notes.append(
                "; ".join(
                    filter(
                        None,
                        [f"{lines}: {len(curve)} rows of {curve.mode} ({basis})", *meanings, done],
                    )
                )
            )
            yield from (faults.inspect(each, reading.unit) for each in found)


def _by_label(table: Table) -> Iterator[tuple[str, Table]]:
    """The rows of each mode and specimen. A blank label repeats the one above, as merged cells do."""
    labels = []
    for role in ("mode", "specimen"):
        column, last, filled = table.having(role)[:1], "", []
        for cell in table.cells(column[0]) if column else [""] * len(table.rows):
            filled.append(last := cell or last)
        labels.append(filled)
    if len(set(labels[1])) > len(table.rows) / 2:  # it numbers the rows
        labels[1] = [""] * len(table.rows)
    groups: dict[tuple[str, str], Table] = {}
    for mode, specimen, row in zip(*labels, table.rows, strict=True):
        if (mode, specimen) not in groups:
            groups[mode, specimen] = replace(table, rows=[])
        groups[mode, specimen].rows.append(row)
    for (mode, _), part in groups.items():
        yield (
            mode,
            replace(
                part,
                columns=[
                    c
                    for c in part.columns
                    if c.name.role
                    and (
                        any(part.cells(c))
                        or (c.name.role in LOADS[:1] and len(part.having(*LOADS)) == 1)
                    )
                ],
            ),
        )


def _by_specimen(table: Table, label: str, options: Options) -> list[Table]:
    """One table for each test that stands side by side with others."""
    moves, loads = table.having(*DEFORMATIONS), table.having(*LOADS)
    repeated = [c for c in loads if sum(o.name.role == c.name.role for o in loads) > 1]
    if not repeated:
        return [table]
    said = names.modes_in(
        label or options.mode or table.sheet.title or table.sheet.source.rsplit("/")[-1]
    )
    first = [c for c in moves if c.name.role == moves[0].name.role]
    axes = [c.name.index[:1] for c in repeated if c.name.role == repeated[0].name.role]
    if (
        sorted(axes) in (["1", "2"], ["x", "y"])
        and len(first) > 1
        and not any("specimen" in c.heading.lower() for c in loads)
    ):
        together = not first[0].place < repeated[0].place < first[1].place or axes[0].isalpha()
        if said == {"biaxial"} or (together and not said):
            return [table]
        if not said:
            raise DataError(
                f"{table.sheet.source}: columns 1 and 2 may be two axes or two specimens; say which "
                "with --mode biaxial, or with the specimens' mode"
            )
    tables = []
    best = min((c.name.role for c in repeated if c.name.role), key=LOADS.index)
    same = [c for c in loads if c.name.role == best]
    for k, load in enumerate(same):
        columns = [load, *table.having("unit")]
        for role in {*DEFORMATIONS, *LATERALS}:
            choices = table.having(role)
            if len(choices) not in (0, 1, len(same)):
                raise DataError(
                    f"{table.sheet.source}: cannot pair the {role} columns with the loads; name them with --columns"
                )
            columns += choices[k : k + 1] if len(choices) > 1 else choices
        one = replace(
            table,
            columns=sorted(columns, key=lambda c: c.place),
            titles=[load.heading, load.group, *table.titles],
        )
        filled = np.flatnonzero(np.array(one.cells(load)) != "")  # a shorter test ends early
        tables.append(
            replace(
                one, rows=one.rows[filled.min(initial=len(one.rows)) : filled.max(initial=-1) + 1]
            )
        )
    return tables


def _mode(table: Table, label: str, options: Options, file_name: str) -> tuple[str, str, str]:
    """The mode, what says so, and the text of that."""
    roles = {column.name.role for column in table.columns}
    headings = " ".join(column.heading for column in table.having(*DEFORMATIONS, *LOADS))
    by_columns = set()
    if not roles & set(_AXIAL[0]) or not roles & set(_AXIAL[1]):
        by_columns = (
            {"simple_shear"}
            if roles & {"shear", "shear_stress"}
            else {"volumetric"}
            if roles & {"volume_ratio", "pressure"}
            else set()
        )
    if len({c.name.index for c in table.having(*LOADS)} - {""}) > 1:
        by_columns = {"biaxial"}
    stated = [
        (names.modes_in(label), "mode column", label),
        (by_columns, "from its columns", table.sheet.title + " " + file_name),
    ]
    if label and len(stated[0][0]) != 1:
        raise DataError(
            f"{table.where(0)}: unknown mode {label[:40]!r}; use uniaxial, equibiaxial, pure_shear, "
            "simple_shear, biaxial or volumetric, or skip the column with --columns"
        )
    titled = [(names.modes_in(text), "from a title", text) for text in table.titles]
    hints = [
        *titled,
        (names.modes_in(table.sheet.title), "from the sheet's name", table.sheet.title),
    ]
    named = (names.modes_in(file_name), "from the file's name", file_name)
    headed = (names.modes_in(headings), "from its headings", headings)
    # "Tensile" says little: planar and biaxial tests are tensile too.
    weak = [
        hint
        for hint in (*hints, named, headed)
        if hint[0] == {"uniaxial"} and not re.search(r"(?i)uni.?ax", hint[2])
    ]
    firm = [hint for hint in hints if hint not in weak]
    if options.mode:
        asked = names.modes_in(options.mode)
        for found, basis, _ in (*stated, *(hint for hint in firm if len(hint[2].split()) < 4)):
            if len(found) == 1 and found != asked and found != {"shear"}:
                raise DataError(
                    f"{table.where(0)} is {min(found)} data ({basis}), not {options.mode}; leave the mode out"
                )
        return min(asked), "as given", " ".join([options.mode, label, file_name, table.sheet.title])
    unclear = None
    for found, basis, text in (
        *stated,
        *firm,
        *(h for h in (named, headed) if h not in weak),
        *weak,
    ):
        if (
            len(found) == 1
            and found != {"shear"}
            and not (unclear and (found, basis, text) in weak)
        ):
            return min(found), basis, text
        unclear = unclear or (text if found else None)
    if unclear:
        raise DataError(
            f"{table.where(0)}: {unclear[:60]!r} does not settle the test's mode; give it with --mode"
        )
    if options.need_load:
        warn(
            f"{table.sheet.source} does not name its mode and is taken as uniaxial; --mode (mode=) sets it"
        )
    return "uniaxial", "assumed", ""


def _pick(table: Table, roles: tuple[str, ...], first: str | None = None) -> list[Column]:
    order = sorted(roles, key=lambda role: role != first)
    return next((found for role in order if (found := table.having(role))), [])


def _curve(
    table: Table, mode: str, said: str, options: Options, reading: Reading
) -> tuple[Curve, list[str]]:
    source = table.sheet.source
    deformations, loads = _PREFERRED.get(mode, _AXIAL)
    moves = _pick(table, deformations, "displacement" if options.length else None)
    forces = _pick(table, loads, "force" if options.area else None)
    sides = _pick(table, LATERALS) if mode in modes.FREE_AXES else []
    if not moves or (options.need_load and not forces):
        raise DataError(
            f"{table.where(0)}: {mode} data needs one of {', '.join(deformations)} and one of {', '.join(loads)}; name them with --columns"
        )
    moves, forces = (sorted(found, key=lambda c: c.name.index) for found in (moves, forces))
    width = 2 if mode == "biaxial" and len(forces or moves) == 2 else 1
    if mode == "biaxial" and width == 1:
        mode = "equibiaxial"
    if len(moves) == width + 1 and moves[-1].name.index in (
        ("2", "y", "3") if mode == "uniaxial" else ("3",)
    ):
        sides, moves = moves[-1:], moves[:-1]
    if len(moves) != width or len(sides) > 1:
        raise DataError(
            f"{source}: it is unclear which of {[c.heading for c in moves + sides]} to use for {mode}; choose with --columns"
        )
    if forces and (moves[0].name.role, forces[0].name.role) == ("true_strain", "stress"):
        raise DataError(
            f"{source}: beside a true strain, {forces[0].heading!r} may be true or nominal; say which with --columns"
        )

    values = reading.columns(table, moves + forces + sides)
    pressed = names.says_compression(said) or names.says_compression(moves[0].heading)
    flip = (
        pressed
        and moves[0].name.role in ("strain", "true_strain", "displacement")
        and bool(values[0].sum() > 0)
    )
    if flip:
        warn(f"{source}: compression is stored as positive; it was made negative")
    stretch = np.column_stack(
        [
            _stretch(table, mode, c, -v if flip else v, options)
            for c, v in zip(moves, values, strict=False)
        ]
    )
    lateral = _stretch(table, mode, sides[0], values[-1], options) if sides else None
    stress = np.column_stack(values[width : 2 * width]) if forces else 0 * stretch
    if flip and mode != "volumetric" and stress.sum() > 0:
        stress = -stress
    if width == 1:
        stretch, stress = stretch[:, 0], stress[:, 0]
    if pressed and mode == "uniaxial" and stretch.min() >= 1:
        warn(f"{source} is called compression, but its stretch is above 1; it is read as tension")
    curve = make_curve(
        mode, stretch, stress, lateral, options.fibre_angle, source=source, where=table.where
    )
    if forces and forces[0].name.role == "true_stress" and mode in modes.FREE_AXES:
        J = np.linalg.det(modes.deformation(mode, stretch, lateral))
        curve = replace(curve, nominal_stress=(stress.T * J / stretch.T).T)
    for values in (curve.stretch, curve.nominal_stress):
        require(
            np.abs(values) < 1e30,
            table.where,
            "the value is impossibly large; correct or remove the row",
        )
    return curve, [reading.meaning(table, column) for column in moves + forces + sides]


def _stretch(table: Table, mode: str, column: Column, values: Array, options: Options) -> Array:
    """The stretch, amount of shear or volume ratio that a column stands for."""
    role = (column.name.role or "").removeprefix("lateral_")
    if role == "stretch" and units.kind(column.name.unit) == "ratio" and np.abs(values).min() < 0.2:
        raise DataError(
            f"{table.sheet.source}: {column.heading!r} starts near zero like a strain; say what it is with --columns"
        )
    if role == "strain" and np.abs(values).max() > LARGEST_STRAIN:
        raise DataError(
            f"{table.where(int(np.abs(values).argmax()))}: a strain of {np.abs(values).max():g} is "
            "implausible. If it is in percent, name it percent_strain with --columns"
        )
    if role == "true_strain":
        require(
            np.abs(values) < 5,
            table.where,
            "the true strain is implausible; for percent, name it true_strain[%] with --columns",
        )
        return np.exp(values)
    return values + (role in ("strain", "displacement") and mode != "simple_shear")
