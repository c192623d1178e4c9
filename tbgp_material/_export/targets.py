"""Check the laws of one export, and write them for the chosen code."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .._errors import DataError
from .._law_file.archive import replacing
from . import c, fortran, ogden
from .program import Named

TARGETS = {
    "c": c.write,
    "abaqus": fortran.abaqus,
    "calculix": fortran.calculix,
    "ogden": ogden.write,
}
UNNAMED = "TBGP"


def export(laws: Sequence[Named], target: str, path: Path) -> None:
    """A single law may have an empty name."""
    if target not in TARGETS:
        raise DataError(f"unknown target {target!r}; choose from {', '.join(TARGETS)}")
    named = len(laws) > 1 or bool(laws[0].name)
    laws = [replace(each, name=str(each.name).upper() if named else UNNAMED) for each in laws]
    names = [each.name for each in laws]
    for name in names:
        if not re.fullmatch(r"[A-Z][A-Z0-9_]{0,39}", name) or names.count(name) > 1:
            raise DataError(
                f"{name!r} cannot name a material; give each law a name of its own (--name), of up "
                "to 40 letters, digits and underscores, that starts with a letter"
            )
    if len(units := sorted({each.data.unit for each in laws if each.data.unit})) > 1:
        raise DataError(f"the laws are in {' and '.join(units)}; convert them with law.to_unit")
    text = TARGETS[target](laws, named)
    with replacing(path) as file:
        file.write(text.encode("ascii"))
