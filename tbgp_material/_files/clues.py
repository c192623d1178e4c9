"""Which mode a test is, from whatever in or round its table says so."""

import re
from dataclasses import dataclass

from .._dataset import MODES
from .._errors import DataError, warn
from . import names
from .names import DEFORMATIONS, LOADS
from .quantities import Options
from .tables import Table


@dataclass(frozen=True)
class Clue:
    """The modes that a text names, and where that text stands."""

    modes: set[str]
    place: str
    text: str

    @property
    def mode(self) -> str | None:
        return min(self.modes) if len(self.modes) == 1 and "shear" not in self.modes else None

    @property
    def weak(self) -> bool:
        """The word "tensile" says little: planar and biaxial tests are tensile too."""
        return self.mode == "uniaxial" and not re.search(r"(?i)uni.?ax", self.text)


def _clue(place: str, text: str) -> Clue:
    return Clue(names.modes_in(text), place, text)


def _from_columns(table: Table) -> set[str]:
    if len({column.name.index for column in table.having(*LOADS)} - {""}) > 1:
        return {"biaxial"}
    if table.having(*DEFORMATIONS[:4]) and table.having(*LOADS[:4]):
        return set()
    if table.having("shear", "shear_stress"):
        return {"simple_shear"}
    return {"volumetric"} if table.having("volume_ratio", "pressure") else set()


def settle(table: Table, label: str, options: Options, file_name: str) -> Clue:
    """The clue that decides. `label` is the test's text in a mode column."""
    outer = f"{table.sheet.title} {file_name}"
    stated = [_clue("mode column", label), Clue(_from_columns(table), "from its columns", outer)]
    if label and len(stated[0].modes) != 1:
        raise DataError(
            f"{table.where(0)}: unknown mode {label[:40]!r}; use one of {', '.join(MODES)}, or "
            "skip the column with --columns"
        )
    titles = [_clue("from a title", text) for text in table.titles]
    titles.append(_clue("from the sheet's name", table.sheet.title))
    if options.mode:
        asked = _clue("as given", options.mode)
        for clue in stated + [t for t in titles if not t.weak and len(t.text.split()) < 4]:
            if clue.mode not in (None, asked.mode):
                raise DataError(
                    f"{table.where(0)} is {clue.mode} data ({clue.place}), not {options.mode}; "
                    "leave the mode out"
                )
        return Clue(asked.modes, asked.place, f"{options.mode} {label} {outer}")

    headings = " ".join(column.heading for column in table.having(*DEFORMATIONS, *LOADS))
    hints = [
        *titles,
        _clue("from the file's name", file_name),
        _clue("from its headings", headings),
    ]
    firm = [clue for clue in stated + [hint for hint in hints if not hint.weak] if clue.modes]
    for clue in firm or hints:
        if clue.mode:
            return clue
    if firm:
        raise DataError(
            f"{table.where(0)}: {firm[0].text[:60]!r} does not settle the mode; give it with --mode"
        )
    if options.need_load:
        source = table.sheet.source
        warn(
            f"{source} does not name its mode and is taken as uniaxial; --mode (mode=) sets it. "
            "For compression stored as positive, give --mode compression"
        )
    return Clue({"uniaxial"}, "assumed", "")
