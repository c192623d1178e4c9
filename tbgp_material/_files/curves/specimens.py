"""Split a table that holds several tests, one below another or side by side."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..._data import units
from ..._errors import DataError, warn
from .. import remedies
from ..options import ReadOptions
from ..table import names, numerals
from ..table.names import DEFORMATIONS, LABELS, LATERALS, LOADS, STRAINS, STRESSES
from ..table.quantities import Reading
from ..table.sheets import MOST_COLUMNS, spread
from ..table.tables import Column, Table

_LABEL = r"\d+|\b([a-z]|specimen|sample|spec|replicate|rep|run|test|trial|no|nr)\b"
_MODE = r"\b\w*(ax(ial)?|planar|shear|tens(ion|ile)|compress\w+|pure|equi|ut|uc|et|ps)\b"
_PRELOAD = re.compile(r"(?i)pre.?load|approach|seating")
SAME_TEMPERATURE, NEAR = 5.0, 0.1
"""In degrees, as a laboratory drifts; and a step that is no jump, as a fraction of the range."""
_DERIVED = (
    r"\b(fit\w*|model|predict\w*|sim\w*ed|fe[am]?|theor\w*|mean|average|smooth\w*|filter\w*)\b"
)


@dataclass(frozen=True)
class Group:
    """The rows that share a specimen, a `plane` and a mode's `label`, and their tests."""

    label: str
    plane: str
    table: Table
    tests: list[Table]


def split(table: Table, reading: Reading) -> Iterator[Group]:
    parts = _by_label(_without_preload(table, reading))
    _compare_temperatures([part for *_, part in parts])
    for label, plane, part in parts:
        filled = [c for c in part.columns if _is_filled(part, c)]
        named = replace(part, columns=[column for column in filled if column.name.role])
        tests = [one for kind in _by_kind(named) for one in _side_by_side(kind, label, reading)]
        tests = [_without_padding(test, len(tests) > 1, reading) for test in tests]
        yield Group(
            label, plane, replace(part, columns=filled), [test for test in tests if len(test.rows)]
        )


def _without_preload(table: Table, reading: Reading) -> Table:
    """Some machines label each row with the phase of the test."""
    for column in table.layout if len(table.rows) else ():
        first, last = table.sheet.column(column.place, table.rows[[0, -1]])
        if column.name.role is None and _PRELOAD.search(first) and not _PRELOAD.search(last):
            before = np.array([bool(_PRELOAD.search(cell)) for cell in table.cells(column)])
            what = f"{before.sum()} rows of {table.extent}"
            reading.leave(what, f"{column} calls {first[:40]!r}")
            return replace(table, rows=table.rows[~before])
    return table


def _compare_temperatures(parts: list[Table]) -> None:
    for column in parts[0].layout if len(parts) > 1 else ():
        if not re.search(r"\btemp(erature)?\b", names.words(column.heading)):
            continue
        found = np.array([np.median(part.sample(column)) for part in parts])
        if np.ptp(found) > SAME_TEMPERATURE:
            alike = np.flatnonzero(np.abs(found - found[0]) <= SAME_TEMPERATURE / 2)
            ends = (parts[k].sheet.lines[parts[k].rows[[0, -1]]] for k in alike)
            warn(
                f"{parts[0].sheet.source}: the tests differ in temperature, from {found.min():g} "
                f"to {found.max():g} in {column}, and a law is for one. For those at {found[0]:g}, "
                f"give {remedies.flag('rows', (f'{first}-{last}' for first, last in ends))}"
            )


def _runs_on(table: Table, labels: list[str]) -> bool:
    """Whether the clock and the deformation go on at each new label, as between steps."""
    moves, new = table.having(*DEFORMATIONS), np.flatnonzero([a != b for a, b in pairwise(labels)])
    if table.clock is None or not moves or not len(new):
        return False
    (time, position), (next_time, next_position) = (
        [
            numerals.roughly(table.sheet.column(c.place, table.rows[k]))
            for c in (table.clock, moves[0])
        ]
        for k in (new, new + 1)
    )
    near = np.abs(next_position - position) < NEAR * np.ptp(table.sample(moves[0]))
    return bool(((next_time >= time) & near).all())


def _by_label(table: Table) -> list[tuple[str, str, Table]]:
    if not table.having("mode", "specimen", "plane"):
        return [("", "", table)]
    labels, specimens = _filled(table, "mode"), _filled(table, "specimen")
    if len(set(specimens)) > len(table.rows) / 2 or _runs_on(table, specimens):  # rows, or steps
        specimens = [""] * len(table.rows)
    sheared = {label for label in set(labels) if names.modes_in(label) <= {"shear", "simple_shear"}}
    planes = [
        plane if not label or label in sheared else ""
        for plane, label in zip(_filled(table, "plane"), labels, strict=True)
    ]
    groups: defaultdict[tuple[str, str, str], list[int]] = defaultdict(list)
    for row, (label, specimen) in enumerate(zip(labels, specimens, strict=True)):
        groups[_meaning(label), specimen, planes[row]].append(row)
    return [
        (labels[rows[0]], planes[rows[0]], replace(table, rows=table.rows[rows]))
        for rows in groups.values()
    ]


@lru_cache
def _meaning(label: str) -> str:
    """Equal for two spellings of one label."""
    return names.words(label) if names.modes_in(label) else label


def _filled(table: Table, role: str) -> list[str]:
    """A column of labels. A blank one repeats the one above, as merged cells do."""
    columns, last = table.having(role), ""
    return [
        last := cell or last
        for cell in (table.cells(columns[0]) if columns else [""] * len(table.rows))
    ]


def _is_blank(cell: str) -> bool:
    return not cell or numerals.is_missing(cell)


def _is_filled(table: Table, column: Column) -> bool:
    sampled = table.sheet.column(column.place, spread(table.rows))
    if not all(map(_is_blank, sampled)):
        return True
    return bool(column.name.role) and not all(map(_is_blank, table.cells(column)))


def _by_kind(table: Table) -> list[Table]:
    """A shear or a volumetric test that stands beside another kind is a table of its own."""
    parts, left = [], table
    for deformation, load in (("shear", "shear_stress"), ("volume_ratio", "pressure")):
        moves, loads = left.having(deformation), left.having(load)
        if moves and not loads:
            loads = [c for c in left.having(*STRESSES) if c.place - 1 in {m.place for m in moves}]
        elif loads and not moves:
            moves = [c for c in left.having(*STRAINS) if c.place + 1 in {m.place for m in loads}]
        rest = replace(left, columns=[c for c in left.columns if c not in moves + loads])
        # A bare displacement and force beside shear are only the machine's own channels.
        if (
            moves
            and loads
            and rest.having(*STRAINS[:4], "shear", "volume_ratio")
            and rest.having(*LOADS)
        ):
            parts.append(replace(left, columns=moves + loads + left.having(*LABELS)))
            left = rest
    return sorted([left, *parts], key=lambda part: [c.place for c in part.having(*DEFORMATIONS)])


def _side_by_side(table: Table, label: str, reading: Reading) -> list[Table]:
    """One table for each column of the best kind of load, where each is a test of its own."""
    options, moves = reading.options, table.having(*DEFORMATIONS)
    own = ["force"] if any(options.area or c.name.divisor for c in table.having("force")) else []
    own += ["shear_stress"] if table.having("shear") else []
    own += ["pressure"] if table.having("volume_ratio") else []
    loads = next((found for role in (*own, *LOADS) if (found := table.having(role))), [])
    if not moves or _are_axes(table, loads, label or options.modes):
        return [table]
    if pairs := _in_pairs(table, options):
        return pairs
    if len(loads) < 2:
        return [table]
    paired = any(len(table.having(role)) == len(loads) for role in DEFORMATIONS)
    if (
        not paired
        and len({load.name.unit for load in loads}) == len(loads)
        and _alike(table, loads)
    ):
        return [replace(table, columns=[c for c in table.columns if c not in loads[1:]])]
    if not options.given:
        _check_evidence(table, loads, paired)
    tests = []
    for k, load in enumerate(loads):
        columns = [load, *table.having("unit")]
        for role in (*DEFORMATIONS, *LATERALS):
            choices = table.having(role)
            if len(choices) not in (0, 1, len(loads)):
                raise DataError(
                    f"{table.sheet.source}: cannot pair {len(choices)} {role} columns with "
                    f"{len(loads)} loads. Skip some, as in "
                    + remedies.columns(table, dict.fromkeys(choices[1:] + loads[1:]))
                )
            columns += choices[k : k + 1] if len(choices) > 1 else choices
        tests.append(_part(table, columns, load))
    return tests


def _part(table: Table, columns: list[Column], load: Column) -> Table:
    titles = [load.heading, load.group, *table.titles]
    return replace(table, columns=sorted(columns, key=lambda c: c.place), titles=titles)


def _in_pairs(table: Table, options: ReadOptions) -> list[Table]:
    """Tests in unlike measures, where deformations and loads alternate.

    Without evidence, such pairs are channels of one test, as travel and force beside strain and
    stress.
    """
    moves, loads = table.having(*DEFORMATIONS), table.having(*LOADS)
    measured = table.having(*DEFORMATIONS, *LOADS)
    if len(moves) != len(loads) or moves not in (measured[::2], measured[1::2]):
        return []
    if len({(a.name.role, b.name.role) for a, b in zip(moves, loads, strict=True)}) < 2:
        return []
    counts = Counter(load.name.role for load in loads)
    named = {frozenset(names.modes_in(f"{load.group} {load.heading}")) for load in loads}
    if not (
        len(counts) == 1
        or (options.given and len(set(counts.values())) > 1)
        or len(options.modes) == len(loads)
        or len(named - {frozenset()}) > 1
    ):
        return []
    starts = [-1, *(column.place for column in measured[2::2]), MOST_COLUMNS]
    parts = (
        [c for c in table.columns if a <= c.place < b or c.name.role == "unit"]
        for a, b in pairwise(starts)
    )
    return [_part(table, *each) for each in zip(parts, loads, strict=True)]


def _are_axes(table: Table, loads: list[Column], modes: str | list[str]) -> bool:
    """Whether two loads are those of one biaxial test."""
    moves = max((table.having(role) for role in DEFORMATIONS), key=len)
    axes = [load.name.index[:1] for load in loads]
    if sorted(axes) not in (["1", "2"], ["x", "y"]) or len(moves) < 2:
        return False
    if any("specimen" in load.heading.lower() for load in loads):
        return False
    text = modes if isinstance(modes, str) else " ".join(modes)
    said = names.modes_in(text or table.sheet.title or table.sheet.source.rsplit("/")[-1])
    together = not moves[0].place < loads[0].place < moves[1].place or axes[0].isalpha()
    if not said and not together:
        raise DataError(
            f"{table.sheet.source}: columns 1 and 2 may be two axes or two tests. Say which, "
            "with `--mode biaxial`, or with the tests' modes as in `--mode uniaxial,pure_shear`"
        )
    return said == {"biaxial"} or not said


def _alike(table: Table, loads: list[Column]) -> bool:
    """Whether they are one measurement in several units."""
    sizes = units.SIZES["stress"] | units.SIZES["force"]
    first, *others = (table.sample(c) * sizes.get(c.name.unit or "", np.nan) for c in loads)
    return all((np.abs(other - first) <= 0.01 * np.abs(first).max()).all() for other in others)


def _check_evidence(table: Table, loads: list[Column], paired: bool) -> None:
    """Further specimens have deformations of their own, or headings that differ only in a label."""
    texts = [names.words(units.split(load.heading)[0]) for load in loads]
    if paired:
        groups = (names.words(load.group) for load in loads)
        stems = {
            " ".join(re.findall(_DERIVED, f"{a} {b}")) for a, b in zip(texts, groups, strict=True)
        }
    else:
        stems = {"".join(re.sub(_MODE, "", re.sub(_LABEL, " ", text)).split()) for text in texts}
    if len(stems) > 1:
        extra = table.having(*DEFORMATIONS)[1:] if paired else []
        raise DataError(
            f"{table.sheet.source}: nothing shows that {' and '.join(map(str, loads[:4]))} are "
            f"different specimens. To use the first alone, give "
            f"{remedies.columns(table, dict.fromkeys(loads[1:] + extra))}; if they are, "
            + remedies.columns(table, {})
        )


def _without_padding(test: Table, beside_others: bool, reading: Reading) -> Table:
    """A shorter test ends early, in blanks or NaN."""
    loads, moves = test.having(*LOADS), test.having(*DEFORMATIONS)
    places = [column.place for column in (loads if beside_others and loads else loads + moves)]

    def is_padding(row: int) -> bool:
        cells = test.sheet.cells(test.rows[row])
        return all(_is_blank(cells[place]) for place in places if place < len(cells))

    count = len(test.rows)
    first = next((row for row in range(count) if not is_padding(row)), count)
    end = next((row + 1 for row in reversed(range(first, count)) if not is_padding(row)), count)
    if end - first < count:
        reading.leave(
            f"{count - end + first} rows at the ends of {test.extent}",
            f"have no value for {(loads or moves or test.layout)[0]}",
        )
    return replace(test, rows=test.rows[first:end])
