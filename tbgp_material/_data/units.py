"""Units: finding them in a column's heading, and converting them."""

import re
import unicodedata

from .._errors import DataError

POUND, KILOPOND = 4.4482216152605, 9.80665
PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "c": 1e-2, "d": 0.1, "": 1.0}
PREFIXES |= {"da": 10.0, "h": 100.0, "k": 1e3, "M": 1e6, "G": 1e9}
_FORCES = {f"{prefix}N": size for prefix, size in PREFIXES.items()}
_FORCES |= {"kgf": KILOPOND, "gf": KILOPOND / 1e3, "mgf": KILOPOND / 1e6, "lbf": POUND, "lb": POUND}
_LENGTHS = {"mm": 1.0, "cm": 10.0, "dm": 100.0, "m": 1e3, "um": 1e-3, "nm": 1e-6, "in": 25.4}
_STRESSES = {f"{prefix}Pa": size / 1e6 for prefix, size in PREFIXES.items()}
_STRESSES |= {"bar": 0.1, "mbar": 1e-4}
_STRESSES |= {"psi": POUND / 25.4**2, "ksi": 1e3 * POUND / 25.4**2}
_STRESSES |= {
    f"{force}/{length}2": newtons / millimetres**2
    for force, newtons in (_FORCES | {"kg": KILOPOND}).items()
    for length, millimetres in _LENGTHS.items()
}
_RATIOS = {"%": 0.01, "percent": 0.01, "pct": 0.01, "mm/m": 1e-3, "um/m": 1e-6, "microstrain": 1e-6}
_RATIOS |= {f"{length}/{length}": 1.0 for length in _LENGTHS}

SIZES = {"stress": _STRESSES, "force": _FORCES, "length": _LENGTHS, "ratio": _RATIOS}
"""Each unit in MPa, N, mm, or as a plain ratio."""
_SPELLED_OUT = {"p": "pico", "n": "nano", "u": "micro", "m": "milli", "c": "centi", "d": "deci"}
_SPELLED_OUT |= {"h": "hecto", "M": "mega", "G": "giga"}
_BY_CASE = re.compile(
    r"(?<![A-Za-z])([pnudhMG](?=N)|[pnumcd](?=Pa)|n(?=m))(?=(N|Pa|m)(?![A-Za-z]))"
)
"""The prefixes of units that in lower case would be words, or other units, as mPa would."""


def _lowered(text: str) -> str:
    return _BY_CASE.sub(lambda prefix: _SPELLED_OUT[prefix[1]], text).lower()


_SPELLINGS = {_lowered(name): name for sizes in SIZES.values() for name in sizes} | {
    "mn/m2": "MN/m2"
}
_PATTERN = re.compile(
    "(?<![a-z])(?:"
    + "|".join(map(re.escape, sorted(_SPELLINGS.keys() - {"%"}, key=len, reverse=True)))
    + r")(?![a-z0-9/])|%"
)


def plain(text: str) -> str:
    """Lower case, with one spelling for squares and micro."""
    text = unicodedata.normalize("NFKC", text).replace("μ", "u")
    text = _lowered(re.sub(r"(^|[(\[])([km]?g)($|[)\]])", r"\1\2f\3", text))  # a load in grams
    text = re.sub(r"(?<=[nfg])[ .·*]+([mc]?m)\^?[-−]2", r"/\g<1>2", re.sub(r" */ *", "/", text))
    text = re.sub(r"(?<![a-z])([kmg])[ _](pa|n)(?![a-z])", r"\1\2", text)
    # A square sign read in the wrong code page is some other single character.
    return re.sub(r"(?<=[nfgb]/)(mm|cm|m|in)(\^2|\*\*2|[^\x00-\x7f]|\?)", r"\g<1>2", text)


def split(text: str) -> tuple[str, str | None]:
    """The text without the last unit in it, and that unit."""
    text = plain(text)
    found = [m for m in _PATTERN.finditer(text) if m[0] != "in" or not text[m.end() :].strip(" )]")]
    if not found:
        return text, None
    last = found[-1]
    return f"{text[: last.start()]} {text[last.end() :]}", _SPELLINGS[last[0]]


def kind(unit: str | None) -> str | None:
    return next((name for name, sizes in SIZES.items() if unit in sizes), None)


def stress_unit(text: str) -> str:
    """The proper spelling of a unit of stress that the user asked for."""
    rest, unit = split(str(text))
    if rest.strip() or unit is None or kind(unit) != "stress":
        raise DataError(f"unknown stress unit {text!r}; use one such as Pa, kPa, MPa, N/mm2 or psi")
    return unit
