"""The test data of an Abaqus material. What a block's columns mean depends on its behaviour."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..._errors import DataError
from .. import remedies
from ..table import names, numerals, tables
from ..table.quantities import Reading
from ..table.sheets import Sheet
from ..table.tables import Column, Table
from . import abaqus_keywords
from .abaqus_keywords import Keyword

_AXIAL = ["nominal stress", "nominal strain"]
BLOCKS = {
    "UNIAXIALTESTDATA": ("uniaxial", _AXIAL),
    "BIAXIALTESTDATA": ("equibiaxial", _AXIAL),
    "PLANARTESTDATA": ("planar", _AXIAL),
    "SIMPLESHEARTESTDATA": ("simple shear", ["shear stress", "shear strain"]),
    "VOLUMETRICTESTDATA": ("volumetric", ["pressure", "volume ratio"]),
}
PER_LINE = 8
"""The most values on a data line."""
ELASTIC = ("HYPERELASTIC", "HYPERFOAM", "LOWDENSITYFOAM")
INELASTIC = ("MULLINS", "VISCO", "PLASTIC", "CYCLIC", "TRIAXIAL", "HYSTERESIS")
AFTER_MATERIALS = (
    "STEP",
    "NODE",
    "ELEMENT",
    "PART",
    "ASSEMBLY",
    "BOUNDARY",
    "SURFACE",
    "SOLID",
    "END",
)


@dataclass
class _Material:
    name: str
    behaviour: Keyword | None = None
    blocks: list[Keyword] = field(default_factory=list)
    unknown: list[Keyword] = field(default_factory=list)
    """Blocks of data that are called a test, and may be misspelt."""


def find(path: Path, lines: list[str], reading: Reading) -> list[Table]:
    keywords = abaqus_keywords.keywords(path, lines, reading)
    every = _materials(path, keywords, reading)
    materials = [material for material in every if material.blocks]
    if not materials:
        raise DataError(f"{path} has no elastic test data, such as *UNIAXIAL TEST DATA; add it")
    labels = [material.name for material in materials]
    chosen = reading.options.selected(path, "material with test data", labels)
    if sum(chosen) > 1:
        raise DataError(
            f"{path} has test data for {len(materials)} materials. Choose one, with "
            + " or ".join(remedies.flag("select", label) for label in labels[:20])
        )
    material = materials[chosen.index(True)]
    for owner in every:
        for keyword in owner.unknown:
            _unknown(keyword, owner is material, owner.behaviour is not None, reading)
    for other in materials:
        if other is not material:
            reading.leave(f"{path}: the material {other.name}", "--select leaves out")
    found = [table for block in material.blocks for table in _tables(block, material, reading)]
    if _kind(material) == "HYPERELASTIC" and (nu := _poisson(material)) is not None:
        reading.poisson = nu
        reading.notes.append(f"{path}: POISSON={nu:g} sets the bulk modulus")
    return found


def _materials(path: Path, keywords: list[Keyword], reading: Reading) -> list[_Material]:
    materials, inelastic, inside, unused = [_Material("unnamed")], False, False, []
    for keyword in keywords:
        name = keyword.name
        if name == "MATERIAL":
            materials.append(_Material(keyword.parameters.get("NAME") or str(len(materials))))
        elif name in ELASTIC:
            materials[-1].behaviour = keyword
        elif name in BLOCKS and not inelastic:
            materials[-1].blocks.append(keyword)
        elif "MISSING" in keyword.parameters and name == "INCLUDE":
            _missing(keyword, inside or len(keywords) == 1, reading)
        elif name in BLOCKS or ("TESTDATA" in name and inelastic):
            reading.leave(f"{keyword.where}: {keyword.written}", "is not elastic data", loudly=True)
        elif "TEST" in name and keyword.data and not name.startswith(("SHEARTEST", "COMBINED")):
            materials[-1].unknown.append(keyword)
        else:
            unused.append(keyword.written)
        if name in ("MATERIAL", *ELASTIC) or name.startswith(INELASTIC):
            inelastic = name.startswith(INELASTIC)
        inside = name in ("MATERIAL", *BLOCKS) or (inside and not name.startswith(AFTER_MATERIALS))
    if unused:
        reading.leave(f"{path}: the keywords {', '.join(dict.fromkeys(unused))}")
    return materials


def _unknown(keyword: Keyword, chosen: bool, elastic: bool, reading: Reading) -> None:
    """Only the chosen material's matter. Another one, such as a soil, has tests of its own."""
    first, last = keyword.data[0][1], keyword.data[-1][1]
    what, wanted = (
        f"{keyword.where}: {keyword.written}",
        reading.options.wants(np.array([first]))[0],
    )
    if chosen and wanted:
        others = remedies.rows_without(reading.options, first, last)
        raise DataError(
            f"{what} is not a test that Abaqus knows. Correct it, or leave it out with {others}"
        )
    reading.leave(what, "is not an elastic test of this material", elastic and wanted)


def _missing(include: Keyword, may_hold_tests: bool, reading: Reading) -> None:
    what = f"{include.where}: the included file {include.parameters.get('INPUT', '')!r}"
    if may_hold_tests:
        raise DataError(
            f"{what} is missing, and may hold test data. Put it beside the deck, or leave it out "
            f"with {include.parameters['MISSING']}"
        )
    reading.leave(what, "is missing", loudly=True)


def _kind(material: _Material) -> str | None:
    if material.behaviour is not None:
        return material.behaviour.name
    directed = any("DIRECTION" in block.parameters for block in material.blocks)
    return "LOWDENSITYFOAM" if directed else None


def _poisson(material: _Material) -> float | None:
    behaviour = material.behaviour
    if behaviour is None or "POISSON" not in behaviour.parameters:
        return None
    (nu,) = numerals.parse([behaviour.parameters["POISSON"]], ".")[0]
    if not -1 < nu <= 0.5:
        raise DataError(f"{behaviour.where}: POISSON must be a number above -1, and at most 0.5")
    if behaviour.name == "HYPERELASTIC" and any(b.name[:3] == "VOL" for b in material.blocks):
        raise DataError(
            f"{behaviour.where}: Abaqus takes POISSON or volumetric test data, not both; remove one"
        )
    return None if nu == 0.5 and behaviour.name == "HYPERELASTIC" else float(nu)


def _tables(block: Keyword, material: _Material, reading: Reading) -> list[Table]:
    """The block's table, unless `rows` leaves it out."""
    if not block.data:
        raise DataError(f"{block.where}: the block has no data lines; paste them in")
    each = _lines_in_a_row(block)
    sources, numbers, _ = zip(*block.data[::each], strict=True)
    cells = [[numerals.from_fortran(c.strip() or "0") for c in d[2].split(",")] for d in block.data]
    rows = [
        [cell for line in cells[k : k + each - 1] for cell in (line + ["0"] * PER_LINE)[:PER_LINE]]
        + cells[k + each - 1]
        for k in range(0, len(cells), each)
    ]
    width = max(4, *map(len, rows))
    rows = [row + ["0"] * (width - len(row)) for row in rows]  # an omitted value is zero
    sheet = Sheet(sources[0], numbers, rows, delimiter=",", mark=".", sources=sources)
    title, headings = BLOCKS[block.name]
    headings = headings + [f"column {place + 1}" for place in range(2, width)]
    columns = [Column(place, text, names.name(text)) for place, text in enumerate(headings)]
    table = reading.wanted(tables.whole(sheet, columns, [title]))
    if not len(table.rows):
        return []
    side, poisson, kind = None, None, _kind(material)
    if kind == "LOWDENSITYFOAM" and BLOCKS[block.name][1] is _AXIAL:
        table, side = _low_density_foam(table, block, material, reading)
        poisson = None if side else 0.0
    elif BLOCKS[block.name][1] is _AXIAL:
        marlow = material.behaviour is None or "MARLOW" in material.behaviour.parameters
        given, nu = table.sample(columns[2]).any(), _poisson(material)
        if given and nu is None and (marlow or kind == "HYPERFOAM"):
            side = columns[2]
        elif kind == "HYPERFOAM":
            poisson = nu or 0.0
    spare = [column for column in columns[2:] if column != side and table.sample(column).any()]
    _leave_columns(table, spare, reading)
    renamed = tables.renamed(columns, reading.options.given)
    layout = renamed + columns[len(renamed) :]
    if side is not None and side.place >= len(reading.options.given or ()):
        layout[side.place] = Column(side.place, "lateral strain", names.Name("lateral_strain"))
    named = [column for column in layout if column.name.role]
    return [replace(table, layout=layout, columns=named, poisson=poisson)]


def _lines_in_a_row(block: Keyword) -> int:
    """Field variables follow the temperature, and go on in further lines."""
    fields = block.parameters.get("DEPENDENCIES", "0")
    if not fields.isdigit():
        raise DataError(f"{block.where}: DEPENDENCIES must be a whole number")
    before = 4 if BLOCKS[block.name][1] is _AXIAL else 3
    each = math.ceil((before + int(fields)) / PER_LINE)
    if len(block.data) % each:
        raise DataError(f"{block.where}: each row needs {each} lines; complete the last one")
    return each


def _low_density_foam(
    table: Table, block: Keyword, material: _Material, reading: Reading
) -> tuple[Table, Column | None]:
    """Its slowest loading with the signs that the deck leaves out, and any lateral column."""
    direction = abaqus_keywords.in_full(
        block.parameters.get("DIRECTION", ""), {"TENSION": 1, "COMPRESSION": 1}
    )
    if direction not in ("TENSION", "COMPRESSION"):
        raise DataError(f"{block.where}: a low-density foam needs DIRECTION=TENSION or COMPRESSION")
    parameters = material.behaviour.parameters if material.behaviour else {}
    side, rate = None, table.layout[2]
    if parameters.get("LATERALSTRAINDATA", "NO").upper().startswith("Y"):
        side, rate = table.layout[2:4]
    elif not table.sample(rate).any():  # the lateral strain's place was kept
        rate = table.layout[3]
    rates = numerals.parse(table.cells(rate), ".")[0]
    slowest = np.min(rates, where=rates >= 0, initial=np.inf)
    if slowest < np.inf and (faster := np.abs(rates - slowest) > 0).any():
        reading.leave(f"{block.where}: {faster.sum()} rows", "are at other strain rates", True)
        table = replace(table, rows=table.rows[~faster])
    pressed = direction == "COMPRESSION"
    signs = {0: pressed, 1: pressed} | ({side.place: not pressed} if side else {})
    rows = [
        [
            ("-" if signs[k] else "") + cell.lstrip("+-") if k in signs else cell
            for k, cell in enumerate(row)
        ]
        for row in table.sheet.rows
    ]
    return replace(table, sheet=replace(table.sheet, rows=rows)), side


def _leave_columns(table: Table, spare: list[Column], reading: Reading) -> None:
    """Further columns hold a rate, a temperature or fields, of which there can be only one."""
    for column in spare:
        cells = table.cells(column)
        change = next((row for row, cell in enumerate(cells) if cell != cells[0]), None)
        if change is not None and len(set(cells)) <= len(cells) / 2:
            first, last = table.sheet.lines[table.rows[[change, -1]]]
            raise DataError(
                f"{table.where(change)}: the block has several temperatures or fields. Keep the "
                f"first with {remedies.rows_without(reading.options, first, last)}"
            )
        why = "is not part of the elastic curve here"
        reading.leave(f"{table.extent}: {column.heading}", why, loudly=change is not None)
