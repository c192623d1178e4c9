"""The subcommands that start from a law. Their signatures and docstrings are flags and help."""

import json as json_module
import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

import tbgp_material as tbgp

from .._errors import DataError
from . import text
from .arguments import Count, FileFlags, Flag, Output, refuse_overwrite

if TYPE_CHECKING:
    from .._data.dataset import Dataset


def predict(
    law: Path,
    file: Path | None = None,
    /,
    *,
    stretch: Annotated[
        tuple[float, ...], Parameter(negative="", consume_multiple=True, show_default=False)
    ] = (),
    output: Output = None,
    json: Flag = False,
    relaxed: Flag = False,
    reading: FileFlags = FileFlags(),
) -> None:
    """Write a law's stresses, their standard deviations, and whether its data covers them.

    For tests, it also writes the low and the high edge of the 95% band. A law with a history
    follows each test from rest, by the file's time column.

    Parameters
    ----------
    law
        A saved law.
    file
        Tensors B or F, or the stretches of tests. Stresses in it are ignored.
    stretch
        Instead of a file, stretches of the test --mode (by default uniaxial); for biaxial, pairs.
    output
        A CSV or npz file. By default CSV is printed.
    json
        Print the results as JSON.
    relaxed
        Use the elastic law of very slow first loading, of a law with a history.
    """
    from . import tables

    if (file is None) == (not stretch):
        raise DataError(
            "give either a file of states or --stretch, as in --mode uniaxial --stretch 1.5 2"
        )
    refuse_overwrite([law, file], output)
    loaded = _load(law, relaxed)
    if reading.unit not in (None, loaded.unit):
        raise DataError(
            f"the law's stresses are in {loaded.unit or 'no stated unit'}; leave --unit out"
        )
    if file is not None:
        data = _states(file, replace(reading, branch="history") if loaded.has_history else reading)
    else:
        mode = (reading.mode or "uniaxial").replace("-", "_")
        if mode == "biaxial" and len(stretch) % 2:
            raise DataError("--stretch needs two values for each biaxial state")
        x: Any = (
            list(zip(stretch[::2], stretch[1::2], strict=True)) if mode == "biaxial" else stretch
        )
        if reading.axes is not None:
            raise DataError("--axes is for a file of states; with --stretch, give --fibre-angle")
        (test,) = tbgp.Dataset.from_test(mode, x, x).tests
        data = tbgp.Dataset((replace(test, fibre_angle=reading.angles(1)[0]),))
    tables.write(tables.predictions(loaded, data), output, loaded.unit, json)


def check(law: Path, /, *, json: Flag = False, relaxed: Flag = False) -> int:
    """Check Drucker stability and ellipticity. Exits 1 if the law is unstable inside its data.

    Parameters
    ----------
    law
        A saved law.
    json
        Print the findings as JSON.
    relaxed
        As for predict.
    """
    found = _load(law, relaxed).check()
    print(json_module.dumps({"stable": found.stable, **asdict(found)}) if json else found)
    return int(not found.stable)


def suggest(
    law: Path,
    states: Path | None = None,
    /,
    *,
    n: Count = 1,
    output: Output = None,
    json: Flag = False,
    relaxed: Flag = False,
) -> None:
    """Name the lab test, or the deformations, that would cut the uncertainty most.

    Parameters
    ----------
    law
        A saved law.
    states
        Tensors B or F that matter, such as those a solve visited. The choice is then among them.
    n
        How many to name.
    output
        With states, a CSV or npz file for the deformations. By default CSV is printed.
    json
        Print the suggestions as JSON.
    relaxed
        As for predict.
    """
    from .._data.dataset import states_of
    from . import tables

    refuse_overwrite([law, states], output)
    loaded = _load(law, relaxed)
    if states is None:
        if output is not None:
            raise DataError("--output needs a file of states; to keep lab tests, redirect --json")
        keys = ("mode", "stretch", "fibre_angle", "gain")
        tests = [{key: getattr(each, key) for key in keys} for each in loaded.suggest(n=n)]
        print(json_module.dumps({"tests": tests}) if json else "\n".join(map(text.lab_test, tests)))
        return
    sets = states_of(_states(states, FileFlags()))
    if len(sets) != 1:
        raise DataError(f"{states} must hold one table of tensors B or F")
    tables.write([tables.suggestions(loaded, sets[0], n)], output, loaded.unit, json)


def export(
    *laws: Path,
    to: Literal["c", "abaqus", "calculix", "ogden"],
    output: Annotated[Path, Parameter(name=["--output", "-o"])],
    name: str | None = None,
    unit: str | None = None,
    json: Flag = False,
    relaxed: Flag = False,
) -> None:
    """Write laws as one file for another finite-element code. Its head says how to use it.

    Parameters
    ----------
    laws
        Saved laws, all for one model.
    to
        c, abaqus and calculix give the exact law as code; ogden gives the nearest stable card.
    output
        The file to write.
    name
        The materials' names, as SEAL,PAD. For several laws, by default those of their files.
    unit
        The unit of stress to convert them to.
    json
        Print what was written as JSON.
    relaxed
        As for predict.
    """
    stems = [re.sub(r"\W", "_", path.stem) if len(laws) > 1 else "" for path in laws]
    names = [each.strip() for each in name.split(",")] if name else stems
    if not laws or len({each.upper() for each in names}) != len(laws) or len(names) != len(laws):
        raise DataError("give saved laws and, with --name, a different name for each")
    refuse_overwrite(list(laws), output)
    first, *rest = (law.to_unit(unit) if unit else law for law in (_load(p, relaxed) for p in laws))
    first.export(output, to, name=names[0], others=dict(zip(names[1:], rest, strict=True)))
    found = {"file": str(output), "target": to, "unit": first.unit}
    print(json_module.dumps(found) if json else f"Wrote {text.printable(str(output))}")


def _load(path: Path, relaxed: bool) -> "tbgp.Law":
    law = tbgp.load(path)
    return law.relaxed() if relaxed else law


def _states(path: Path, reading: FileFlags) -> "Dataset":
    from .._files import ReadOptions, read

    return read(path, ReadOptions(**reading.keywords(), need_load=False))
