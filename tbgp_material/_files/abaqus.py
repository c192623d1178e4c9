"""Test data in an Abaqus input file."""

import re
from pathlib import Path

from .._errors import DataError, warn
from . import names
from .cells import Sheet
from .tables import Column, Table

_AXIAL = ("nominal stress", "nominal strain", "lateral strain")
BLOCKS = {
    "UNIAXIAL": _AXIAL,
    "BIAXIAL": _AXIAL,
    "PLANAR": _AXIAL,
    "VOLUMETRIC": ("pressure", "volume ratio"),
}
_KEYWORD = re.compile(r"\s*\*\s*([A-Z ]+?)\s*TEST\s*DATA\b", re.IGNORECASE)


def recognises(lines: list[str]) -> bool:
    return any(_KEYWORD.match(line) for line in lines if "*" in line)


def find(path: Path, lines: list[str]) -> list[Table]:
    sheet, tables, materials = Sheet(str(path), [], delimiter=","), [], set()
    current, material, inelastic = None, 0, False
    for number, line in enumerate(lines, start=1):
        line = line.strip()
        if not line or line.startswith("**"):
            continue
        if not line.startswith("*"):
            if current is not None:
                current.rows.append(
                    (number, [cell.strip() for cell in line.rstrip(", ").split(",")])
                )
            continue
        current, keyword = None, line[1:].replace(" ", "").upper()
        if keyword.startswith(("MATERIAL", "HYPER", "MULLINS", "VISCO", "PLASTIC")):
            material += keyword.startswith("MATERIAL")
            inelastic = not keyword.startswith(("MATERIAL", "HYPER"))
        elif block := _KEYWORD.match(line):
            kind = block[1].upper()
            if inelastic or kind not in BLOCKS:
                warn(
                    f"{path}, line {number}: this block is not one of the four elastic tests and "
                    "was not used"
                )
                continue
            columns = [Column(k, text, names.name(text)) for k, text in enumerate(BLOCKS[kind])]
            current = Table(sheet, columns, [kind])
            tables.append((number, current))
            materials.add(material)
    if len(materials) > 1:
        raise DataError(
            f"{path} has test data for {len(materials)} materials; put each in its own file"
        )
    for number, table in tables:
        if not table.rows:
            raise DataError(f"{path}, line {number}: the block has no data lines; paste them in")
        if len({tuple(cells[len(table.columns) :]) for _, cells in table.rows}) > 1:
            raise DataError(
                f"{path}, line {number}: the block has several temperatures or fields; keep one"
            )
    return [table for _, table in tables]
