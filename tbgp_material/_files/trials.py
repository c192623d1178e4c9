"""Try each flag that a refusal or a warning suggests, and take out those that do not work."""

import re
import shlex
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from .._data.dataset import Dataset
from .._errors import DataError, DataWarning, warn
from .options import ReadOptions
from .table.quantities import NoSizeError

FLAG = re.compile(r"`(--[^`]+)`")
FURTHER = 2
"""A flag also works if the file then reads after so many further refusals' advice."""
NOTHING_WORKS = "None of the usual flags makes it read, so correct the file"

Reader = Callable[[ReadOptions], Dataset]


def read_with_tried_advice(read: Reader, options: ReadOptions) -> Dataset:
    @cache
    def works(flag: str) -> bool:
        return _works(read, options, flag, FURTHER)

    heard: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True, action="always", category=DataWarning) as heard:
            return read(options)
    except DataError as error:
        message = _without_failures(str(error), works)
        if message != str(error) and not FLAG.search(message):
            message = f"{message}. {NOTHING_WORKS}"
        error.args = (message,)
        raise
    finally:
        for each in heard:
            if each.category is DataWarning:
                warn(_without_failures(str(each.message), works))
            else:
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def _works(read: Reader, options: ReadOptions, flag: str, further: int) -> bool:
    try:
        name, value = shlex.split(flag)
        changed = replace(options, **{name.removeprefix("--"): value})  # type: ignore[arg-type]
    except (ValueError, TypeError):  # a heading can look like a flag
        return False
    if changed == options:
        return False
    try:
        with warnings.catch_warnings(action="ignore"):
            read(changed)
    except NoSizeError:
        return True
    except DataError as error:
        more = FLAG.findall(str(error)) if further else []
        # Advice that changes the same flag again takes this advice back, unless it is of rows.
        more = [each for each in more if name == "--rows" or not each.startswith(name)]
        return any(_works(read, changed, each, further - 1) for each in more)
    return True


def _without_failures(message: str, works: Callable[[str], bool]) -> str:
    """A failed flag leaves a list of choices. A clause that has no other is left out whole."""
    if all(map(works, FLAG.findall(message))):
        return message
    problem, *clauses = re.split(r"(?<=[.;]) (?=[^`]*(?:`[^`]*`[^`]*)*$)", message)
    kept = [problem]
    for clause in clauses:
        flags = FLAG.findall(clause)
        if flags and not any(map(works, flags)):
            continue
        for flag in (re.escape(f"`{each}`") for each in flags if not works(each)):
            clause = re.sub(rf"{flag},? (or )?(?=`)|,? (or )?{flag}", "", clause)
        kept.append(clause[0].upper() + clause[1:] if kept[-1].endswith(".") else clause)
    return " ".join(kept).rstrip(".;")
