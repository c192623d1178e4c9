"""Choose a test's columns, and turn them into stretch and nominal stress."""

from dataclasses import dataclass, replace

import numpy as np

from ..._algebra.tensors import Array
from ..._data import units
from ..._errors import DataError, warn
from ..._evaluator import modes
from .. import remedies
from ..options import MARKS
from ..table import clocks, names
from ..table.names import LATERALS, STRAINS, STRESSES
from ..table.quantities import LENGTHS, Reading
from ..table.tables import Column, Table
from .mode_hints import AXES, ModeHint, from_second_stretch

LARGEST_STRAIN, USUAL_STRAIN = 25, 12
"""An engineering strain above the first is refused, and one above the second is pointed out."""
OPPOSED = 0.9
"""Two channels that correlate by less than minus this measure one motion in opposite senses."""
_FROM_ZERO = ("strain", "true_strain", "green_strain", "displacement")
_ROLES = {
    "simple_shear": (
        ("shear", "strain", "stretch", *LENGTHS[:1]),
        ("shear_stress", *STRESSES[:3], "force"),
    ),
    "volumetric": (("volume_ratio", "stretch", "strain"), ("pressure", *STRESSES[:3])),
}


def roles_for(mode: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The columns that can hold a mode's deformation and its load, the best first."""
    return _ROLES.get(mode, (STRAINS, STRESSES))


@dataclass(frozen=True, eq=False)
class Test:
    """A table's chosen columns, and their values as ``[row, axis]``.

    `mode` is ``biaxial`` for an equibiaxial test too. `stress` is in its column's own measure.
    """

    table: Table
    mode: str
    moves: list[Column]
    loads: list[Column]
    sides: list[Column]
    stretch: Array
    stress: Array
    lateral: Array | None
    clock: Column | None
    time: Array | None

    @property
    def columns(self) -> list[Column]:
        return self.moves + self.loads + self.sides

    def renaming(self, columns: list[Column], role: str) -> str:
        return remedies.columns(self.table, dict.fromkeys(columns, role))


def read(table: Table, hint: ModeHint, reading: Reading) -> Test:
    mode, options, source = min(hint.modes), reading.options, table.sheet.source
    moves, loads, sides = _choose(table, mode, reading)
    values, width = reading.columns(table, moves + loads + sides), len(moves)
    driven = np.column_stack(values[:width])
    stress = np.column_stack(values[width : 2 * width]) if loads else np.zeros_like(driven)
    signed = moves[0].name.role in _FROM_ZERO
    if options.zero in ("position", "both"):
        driven = _zeroed(table, driven, signed or mode == "simple_shear")
    if options.zero in ("load", "both"):
        stress = stress - stress[0]

    texts = (hint.given, *(column.heading for column in moves + loads), hint.text)
    witness = next((text for text in texts if names.says_compression(text) is not None), "")
    pressed = bool(names.says_compression(witness))
    if names.says_compression(hint.given) is None and (gap := _closing_gap(table, moves[0])):
        pressed, witness = True, f"a shrinking {gap.heading}"
    if mode == "volumetric" and stress.sum() > 0:
        pressed, witness = True, loads[0].heading or "pressure"
    if pressed and signed and driven[:, 0].sum() > 0:
        if witness != hint.given:
            warn(
                f"{source}: {witness.strip()[:60]!r} means compression, which is stored as "
                "positive; it was made negative. If that is wrong, give `--mode tension`"
            )
        driven = -driven
        stress = -stress if mode != "volumetric" and stress.sum() > 0 else stress
    stretch = np.column_stack(
        [_stretch(table, mode, *each) for each in zip(moves, driven.T, strict=True)]
    )
    if pressed and mode == "uniaxial" and stretch.min() >= 1:
        warn(f"{source} is called compression, but its stretch is above 1; it is read as tension")
    lateral = _stretch(table, mode, sides[0], values[-1]) if sides else None
    clock = clocks.of_test(table, moves + loads)
    mark = MARKS.get(options.decimal or "", table.sheet.mark)
    time = None if clock is None else clocks.seconds(table, clock, mark)
    return Test(table, mode, moves, loads, sides, stretch, stress, lateral, clock, time)


def _choose(table: Table, mode: str, reading: Reading) -> tuple[list[Column], ...]:
    """Its deformations, its loads, and any lateral deformation."""
    options, source, (deformations, stresses) = reading.options, table.sheet.source, roles_for(mode)

    def pick(roles: tuple[str, ...], raw: str, size: float | None) -> list[Column]:
        first = any(size or column.name.divisor for column in table.having(raw))
        order = sorted(roles, key=lambda role: not (first and role == raw))
        found = next((found for role in order if (found := table.having(role))), [])
        return sorted(found, key=lambda column: column.name.index)

    moves = pick(deformations, "displacement", options.length)
    loads = pick(stresses, "force", options.area)
    sides = pick(LATERALS, "", None) if mode in modes.FREE_AXES else []
    if not moves or (options.need_load and not loads):
        raise DataError(
            f"{table.where(0)}: {mode} data needs one of {', '.join(deformations)} and one of "
            f"{', '.join(stresses)}. Check the mode, or name the columns; a guess is "
            + remedies.guessed_columns(table)
        )
    width = 2 if mode == "biaxial" and len(loads or moves) == 2 else 1
    across = ("2", "y", "3") if mode == "uniaxial" else ("3",)
    if len(moves) == width + 1 and moves[-1].name.index in across and not sides:
        sides, moves = moves[-1:], moves[:-1]
    elif width == 1 and mode != "uniaxial" and [c.name.index for c in moves] in AXES and loads:
        moves = moves[:1] if from_second_stretch(table) == {mode} else moves  # the mode implies it
    if len(moves) != width or len(sides) > 1 or len(loads) > width:
        spare = moves[width:] + sides[1:] + loads[min(width, len(moves)) :]
        spares = [spare] + ([moves[:-1]] if spare == moves[1:] else [])
        choices = " or ".join(remedies.columns(table, dict.fromkeys(each)) for each in spares)
        if sizes := reading.missing_sizes(moves + loads):
            choices += f", and give its {sizes}"
        raise DataError(
            f"{source}: it is unclear which of {', '.join(map(str, moves + loads + sides))} to use "
            f"for {mode}. Choose as in {choices}"
        )
    own = {"true_strain": "true_stress", "green_strain": "second_piola_stress"}
    if loads and loads[0].name.role == "stress" and (partner := own.get(moves[0].name.role or "")):
        either = (
            remedies.columns(table, dict.fromkeys(loads, role)) for role in (partner, STRESSES[0])
        )
        raise DataError(
            f"{source}: beside {moves[0]}, {loads[0]} may be "
            f"{partner.removesuffix('_stress').replace('_p', ' P')} or nominal; say which, with "
            + " or ".join(either)
        )
    return moves, loads, sides


def _closing_gap(table: Table, travel: Column) -> Column | None:
    """A separation of the tools that falls as the travel rises."""
    for gap in table.having("current_length") if travel.name.role in _FROM_ZERO else ():
        a, b = (values - values.mean() for values in map(table.sample, (travel, gap)))
        if a @ b < -OPPOSED * np.linalg.norm(a) * np.linalg.norm(b):
            return gap
    return None


def _zeroed(table: Table, values: Array, from_zero: bool) -> Array:
    if from_zero:
        return values - values[0]
    if not values[0].min() > 0:
        raise DataError(f"{table.where(0)}: a stretch or length must be positive; leave --zero out")
    return values / values[0]


def _stretch(table: Table, mode: str, column: Column, values: Array) -> Array:
    """The stretch, amount of shear or volume ratio that a column stands for."""
    name, role = column.name, (column.name.role or "").removeprefix("lateral_")
    most, worst = np.abs(values).max(), table.where(int(np.abs(values).argmax()))
    percent = remedies.columns(table, {column: replace(name, unit="%")})
    if role == "stretch" and units.kind(name.unit) == "ratio" and np.abs(values).min() < 0.2:
        raise DataError(
            f"{table.sheet.source}: {column} starts near zero like a strain. If it is one, give "
            + remedies.columns(table, {column: (name.role or "").replace("stretch", "strain")})
        )
    least = {"strain": -1.0, "green_strain": -0.5}.get(role, -np.inf)
    limit = {"strain": LARGEST_STRAIN, "true_strain": 5}.get(role, np.inf)
    if most > limit or (values.min() <= least and mode != "simple_shear"):
        raise DataError(
            f"{worst}: a {role.replace('_', ' ')} of size {most:g} is implausible. If it is in "
            f"percent, as for percent_strain, give {percent}"
        )
    if role == "strain" and most > USUAL_STRAIN and name.unit is None:
        warn(f"{worst}: a strain of {most:g} is very large. If it is in percent, give {percent}")
    if role == "true_strain":
        return np.exp(values)
    if role == "green_strain":
        return np.sqrt(1 + 2 * values)
    return values + (role in _FROM_ZERO and mode != "simple_shear")
