"""The keywords of `read_data`, checked."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._algebra import tensors
from .._data import units
from .._data.dataset import MODES
from .._errors import DataError
from . import planes
from .table import names

BRANCHES = ("first-loading", "last-loading", "mean", "relaxed", "all", "history")
ZEROS = ("position", "load", "both", "toe")
MARKS = {"point": ".", "comma": ","}
END = 10**9
"""The line number that stands for the end of a file."""


@dataclass(frozen=True)
class ReadOptions:
    """Without `need_load`, only the deformations are wanted."""

    mode: Sequence[str] | str | None = None
    columns: Sequence[str] | str | None = None
    area: float | None = None
    length: float | None = None
    unit: str | None = None
    branch: str | None = None
    fibre_angle: float | None = None
    select: Sequence[str] | str | None = None
    rows: str | None = None
    zero: str | None = None
    decimal: str | None = None
    axes: str | None = None
    incompressible: bool = False
    need_load: bool = True

    def __post_init__(self) -> None:
        for name, choices in (("branch", BRANCHES), ("zero", ZEROS), ("decimal", MARKS)):
            if (value := getattr(self, name)) not in (None, *choices):
                raise DataError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
        for name in ("area", "length"):
            if getattr(self, name) is not None:
                tensors.positive(getattr(self, name), name)
        if self.unit is not None:
            object.__setattr__(self, "unit", units.stress_unit(str(self.unit)))
        if self.axes is not None:
            planes.two_axes(str(self.axes), "--axes")
        _ = self.modes, self.given, self.spans  # each is checked as it is parsed

    @cached_property
    def modes(self) -> list[str]:
        """None, one for every test, or one for each."""
        if self.mode is None:
            return []
        for choice in (listed(self.mode), [str(self.mode)]):
            found = list(map(names.modes_in, choice))
            if found and all(len(each) == 1 and "shear" not in each for each in found):
                return choice
        raise DataError(f"unknown mode {self.mode!r}; choose from {', '.join(MODES)}")

    def mode_of_each(self, count: int, source: object) -> Sequence[str | None]:
        if len(self.modes) == count:
            return self.modes
        words = " ".join(self.modes)
        if len(names.modes_in(words)) > 1:
            raise DataError(
                f"{source} has {count} tests, but --mode names {len(self.modes)}; give one mode, "
                "or one for each"
            )
        return [words or None] * count

    @cached_property
    def given(self) -> list[names.Name] | None:
        return None if self.columns is None else names.given(listed(self.columns))

    @cached_property
    def spans(self) -> list[tuple[int, int]]:
        """The first and last line of each range of `rows`."""
        spans = []
        for text in listed("1-" if self.rows is None else self.rows):
            match = re.fullmatch(r"(\d{1,9}) ?(?:(-) ?(\d{0,9}))?", text)
            span = (
                (int(match[1]), int(match[3] or (END if match[2] else match[1]))) if match else ()
            )
            if not span or span[0] > span[1]:
                raise DataError(f"--rows: {text!r} is not understood; write it as in 2-40,55-")
            spans.append(span)
        return spans

    def wants(self, lines: NDArray[np.intp]) -> NDArray[np.bool_]:
        chosen = np.zeros(len(lines), dtype=bool)
        for first, last in self.spans:
            chosen |= (first <= lines) & (lines <= last)
        return chosen

    def selected(self, source: object, kind: str, labels: list[str]) -> list[bool]:
        """Which of a file's sheets, materials or curves `select` names."""
        if self.select is None:
            return [True] * len(labels)
        plain = [label.strip().casefold() for label in labels]
        whole = str(self.select).strip().casefold()  # a name may hold a comma
        wanted = [whole] if whole in plain else [each.casefold() for each in listed(self.select)]
        if not wanted or set(wanted) - set(plain):
            raise DataError(
                f"{source} has no {kind} {self.select!r}; --select takes some of {labels[:40]}"
            )
        return [label in wanted for label in plain]


def listed(value: object) -> list[str]:
    """From a sequence, or from a text with commas."""
    items = value if isinstance(value, Sequence | np.ndarray) else str(value)
    return [str(item).strip() for item in (items.split(",") if isinstance(items, str) else items)]
