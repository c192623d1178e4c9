"""The keywords of an Abaqus input file, with its includes in place."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..._errors import DataError
from .. import remedies
from ..table.quantities import Reading
from ..table.sheets import check_extent, check_size
from . import text

DEEPEST, MOST_FILES = 10, 1000
KEYWORDS = {
    "UNIAXIALTESTDATA": 9,  # *UNIAXIAL alone is a keyword for fabrics
    "BIAXIALTESTDATA": 3,
    "PLANARTESTDATA": 4,
    "SIMPLESHEARTESTDATA": 5,
    "VOLUMETRICTESTDATA": 4,
    "MATERIAL": 4,
    "HYPERELASTIC": 6,
    "HYPERFOAM": 6,
    "LOWDENSITYFOAM": 3,
    "MULLINSEFFECT": 4,
    "VISCOELASTIC": 6,
    "INCLUDE": 4,
}
PARAMETERS = {
    "POISSON": 3,
    "DIRECTION": 2,
    "DEPENDENCIES": 3,
    "MARLOW": 2,
    "LATERALSTRAINDATA": 2,
    "NAME": 2,
    "INPUT": 2,
}
"""Each with the fewest letters to which it may be shortened."""


@dataclass
class Keyword:
    """`name` is in full, in capitals and without spaces. Each data line has its file and number."""

    name: str
    written: str
    where: str
    parameters: dict[str, str]
    data: list[tuple[str, int, str]] = field(default_factory=list)


def in_full(word: str, known: dict[str, int]) -> str:
    word = "".join(word.split()).upper()
    fits = (name for name, least in known.items() if name.startswith(word) and len(word) >= least)
    return next(fits, word)


def recognises(lines: list[str]) -> bool:
    starred = (
        line.strip()[1:].split(",")[0]
        for line in lines
        if "*" in line[:80] and line.lstrip()[0] == "*"
    )
    return any(in_full(word, KEYWORDS) in KEYWORDS for word in starred)


def keywords(path: Path, lines: list[str], reading: Reading) -> list[Keyword]:
    """An include whose file is missing, or whose line `rows` leaves out, stays as a keyword."""
    found: list[Keyword] = []
    files = count = 0

    def read(chain: list[Path], lines: list[str]) -> None:
        nonlocal files, count
        files, count, source = files + 1, count + len(lines), str(chain[-1])
        check_extent(path, count)
        for number, line in _statements(lines):
            if not line.startswith("*"):
                if found:
                    found[-1].data.append((source, number, line))
                continue
            keyword = _keyword(line, f"{source}, line {number}")
            if keyword.name != "INCLUDE" or not reading.options.wants(np.array([number]))[0]:
                found.append(keyword)
            elif (target := _included(keyword, chain)) is None:
                keyword.parameters["MISSING"] = remedies.rows_without(
                    reading.options, number, number
                )
                found.append(keyword)
            elif len(chain) > DEEPEST or files >= MOST_FILES:
                raise DataError(
                    f"{keyword.where}: includes go past the limit of {DEEPEST} levels or "
                    f"{MOST_FILES} files; give the file that has the material"
                )
            else:
                check_size(target)
                reading.notes.append(f"{keyword.where}: includes {target}")
                read([*chain, target], text.lines(target))

    read([path], lines)
    return found


def _statements(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Without comments. A keyword's line that ends in a comma goes on in the next."""
    start, held = 0, ""
    for number, line in enumerate(lines, start=1):
        line = line.strip()
        if not line or line.startswith("**"):
            continue
        if held.startswith("*") and held.endswith(",") and line[0].isalpha():
            held += line
            continue
        if held:
            yield start, held
        start, held = number, line
    if held:
        yield start, held


def _keyword(line: str, where: str) -> Keyword:
    word, *rest = re.findall(r'(?:"[^"]*"|[^,])+', line)
    pairs = (part.partition("=") for part in rest if part.strip())
    parameters = {in_full(key, PARAMETERS): value.strip().strip('"') for key, _, value in pairs}
    return Keyword(
        in_full(word[1:], KEYWORDS), " ".join(word.upper().split())[:60], where, parameters
    )


def _included(keyword: Keyword, chain: list[Path]) -> Path | None:
    """Abaqus looks in the job's folder, which is taken to be that of the first file."""
    name = keyword.parameters.get("INPUT", "").replace("\\", "/")
    try:
        target = next(
            (p for p in (chain[0].parent / name, chain[-1].parent / name) if p.is_file()), None
        )
    except OSError:
        return None
    if target is not None and any(target.samefile(each) for each in chain):
        raise DataError(f"{keyword.where}: {name} includes itself in a loop; remove this line")
    return target
