"""Which mode a test is, from whatever in or round its table says so."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ..._data.dataset import MODES
from ..._errors import DataError, warn
from .. import remedies
from ..table import names
from ..table.names import DEFORMATIONS, LOADS, STRAINS, STRESSES
from ..table.tables import Table

AXES = (["1", "2"], ["x", "y"])
SAME_STRETCH = 0.01
"""A fraction of a test's range, within which a rig holds or matches its second axis."""


@dataclass(frozen=True)
class ModeHint:
    """The modes that a text names, and where that text stands. `given` is the user's own."""

    modes: set[str]
    place: str
    text: str
    given: str = ""
    overruled: "ModeHint | None" = None

    @property
    def mode(self) -> str | None:
        return min(self.modes) if len(self.modes) == 1 and "shear" not in self.modes else None

    @property
    def reason(self) -> str:
        other = self.overruled
        return (
            f"{self.place}, though {other.text.strip()[:60]!r} says {other.mode}"
            if other
            else self.place
        )

    @property
    def weak(self) -> bool:
        """The word "tensile" says little: planar and biaxial tests are tensile too."""
        return self.mode == "uniaxial" and not re.search(
            r"(?i)uni.?ax|(\b|_)u[tc](\b|_)", self.text
        )


ASSUMED = ModeHint({"uniaxial"}, "assumed", "")


def _hint(place: str, text: str) -> ModeHint:
    return ModeHint(names.modes_in(text), place, text)


def _from_columns(table: Table) -> set[str]:
    if len({column.name.index for column in table.having(*LOADS)} - {""}) > 1:
        return {"biaxial"}
    if table.having(*STRAINS[:5]) and table.having(*STRESSES):
        return set()
    if table.having("shear", "shear_stress"):
        return {"simple_shear"}
    return {"volumetric"} if table.having("volume_ratio", "pressure") else set()


def from_second_stretch(table: Table) -> set[str]:
    """One that is held, or that equals the first, is no free face's."""
    moves = max((table.having(role) for role in STRAINS), key=len)
    if [column.name.index for column in moves] not in AXES:
        return set()
    first, second = map(table.sample, moves)
    if np.ptp(second) < SAME_STRETCH * np.ptp(first):
        return {"pure_shear"}
    return {"biaxial"} if np.abs(second - first).max() < SAME_STRETCH * np.ptp(first) else set()


def settle(table: Table, label: str, given: str | None, file_name: str) -> ModeHint:
    """The hint that decides. `label` is the test's text in a mode column, `given` the user's."""
    outer = f"{table.sheet.title} {file_name}"
    stated = [
        _hint("mode column", label),
        ModeHint(_from_columns(table), "from its columns", outer),
    ]
    if label and len(stated[0].modes) != 1:
        raise DataError(
            f"{table.where(0)}: unknown mode {label[:40]!r}; use one of {', '.join(MODES)}, or "
            f"skip the column with {remedies.columns(table, dict.fromkeys(table.having('mode')))}"
        )
    titles = [_hint("from a title", text) for text in table.titles]
    titles.append(_hint("from the sheet's name", table.sheet.title))
    if given:
        asked = _hint("as given", given)
        for hint in stated + [t for t in titles if not t.weak and len(t.text.split()) < 4]:
            if hint.mode not in (None, asked.mode):
                raise DataError(
                    f"{table.where(0)} is {hint.mode} data ({hint.place}), not {given}; "
                    "leave the mode out, or give one for each test"
                )
        return ModeHint(asked.modes, asked.place, f"{label} {outer}", given)

    columns = table.having(*DEFORMATIONS, *LOADS)
    named = set().union(*(names.modes_in_heading(column.heading) for column in columns))
    own = ModeHint(named, "from its headings", " ".join(column.heading for column in columns))
    if not own.modes and (second := from_second_stretch(table)):
        own = ModeHint(second, "from its columns", outer)
    hints = [*titles, _hint("from the file's name", file_name)]
    hints = [own, *hints] if own.mode and not own.weak else [*hints, own]
    firm = [hint for hint in stated + [hint for hint in hints if not hint.weak] if hint.modes]
    for hint in firm or hints:
        if hint.mode:
            others = (each for each in firm if each.mode not in (None, hint.mode))
            return replace(hint, overruled=next(others, None))
    if firm:
        choices = sorted(firm[0].modes - {"shear"}) or ["simple_shear", "pure_shear"]
        raise DataError(
            f"{table.where(0)}: {firm[0].text[:60]!r} does not settle the mode; give "
            + " or ".join(remedies.flag("mode", mode) for mode in choices)
        )
    return ASSUMED


def check_overruled(source: object, hints: list[ModeHint]) -> None:
    """Where the columns overrule a title or a name, unless that suits another of the tests."""
    used = {hint.mode for hint in hints}
    for hint in hints:
        by_columns = hint.place in ("from its columns", "from its headings")
        if by_columns and hint.overruled is not None and hint.overruled.mode not in used:
            warn(f"{source} is read as {hint.mode} ({hint.reason})")
            return
