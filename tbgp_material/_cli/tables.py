"""The tables that the command writes. They hold numbers and the package's own words only."""

import csv
import io
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .._algebra.tensors import COLUMN, ROW, Array
from .._analysis.curves import follow_checked
from .._data import units
from .._data.dataset import Curve, Dataset, states_of
from .._data.states import States
from .._errors import DataError, warn
from .._evaluator.evaluator import Evaluator
from .._law_file.archive import replacing
from .._laws.law import Law, evaluator_of

Table = dict[str, Any]
NAMES = {"simple_shear": ("shear", "shear_stress"), "volumetric": ("volume_ratio", "pressure")}


def overview(data: Dataset) -> Table:
    """The least and the greatest value in each test, and in each set of tensors."""

    def entry(mode: str, stretch: Array, stress: Array) -> Table:
        ends = [[float(values.min()), float(values.max())] for values in (stretch, stress)]
        return {"mode": mode, "rows": len(stretch), "stretch": ends[0], "stress": ends[1]}

    parts = [entry(test.mode, test.stretch, test.nominal_stress) for test in data.tests]
    for states in states_of(data):
        stretches = np.linalg.svd(states.deformations(0, False)[0], compute_uv=False)
        parts.append(entry(states.name, stretches, states.stress_values()))
    return {"read": list(data.notes), "unit": data.unit, "tests": parts}


def predictions(law: Law, data: Dataset) -> list[Table]:
    found = [_of_curve(evaluator_of(law), curve) for curve in data.tests]
    found += [_of_states(law, states) for states in states_of(data)]
    covers = np.concatenate([table["covers"] for table in found])
    if not covers.all():
        warn(
            f"{(~covers).sum()} of {len(covers)} states are outside the training data; see the "
            "covers column"
        )
    return found


def suggestions(law: Law, states: States, n: int) -> Table:
    B, axes = _arguments(law, states)
    best = law.suggest(B, n, **axes)
    table = {"B": np.array([each.B for each in best])}
    if "fibre" in axes:
        table["fibre"] = np.array([each.fibre for each in best])
    elif axes:
        table = {"F": np.array([each.frame for each in best])}
    return table | {"stress_std": np.array([each.std for each in best])}


def _arguments(law: Law, states: States) -> tuple[Array, dict[str, Array]]:
    """B, and the deformed fibre or frame."""
    evaluator = evaluator_of(law)
    axes = states.arguments(evaluator.axes, evaluator.symmetry is not None)
    return axes.pop("B"), axes


def _of_states(law: Law, states: States) -> Table:
    B, axes = _arguments(law, states)
    state = {"F": axes["frame"]} if "frame" in axes else {"B": B} | axes
    return state | {
        "stress": law.cauchy_stress(B, **axes),
        "stress_std": law.stress_std(B, **axes),
        "covers": law.covers(B, **axes),
    }


def _of_curve(law: Evaluator, curve: Curve) -> Table:
    mode, x = curve.mode, curve.stretch
    time = curve.time if law.internal else None
    test = follow_checked(law, mode, x, time, curve.fibre_angle)
    low, high = test.band()
    deformation, load = NAMES.get(mode, ("stretch", "nominal_stress"))
    return {
        "mode": np.full(len(x), mode),
        deformation: x,
        load: test.stress(),
        f"{load}_std": test.std(),
        "covers": law.covers(test.state),
        f"{load}_low": low,
        f"{load}_high": high,
    } | ({} if time is None else {"time": time})


def write(tables: list[Table], path: Path | None, unit: str | None, as_json: bool = False) -> None:
    """Write to `path` as CSV or npz. Print JSON if asked, or else CSV if there is no `path`."""
    unit = unit if units.kind(unit) == "stress" else None
    if as_json:
        rows = [
            dict(zip(t, row, strict=True))
            for t in tables
            for row in zip(*(v.tolist() for v in t.values()), strict=True)
        ]
        print(json.dumps({"unit": unit, "rows": rows}))
    if path is None:
        sys.stdout.write("" if as_json else _csv(tables, unit))
        return
    with replacing(path) as file:
        if path.suffix.lower() != ".npz":
            file.write(_csv(tables, unit).encode())
        elif len({tuple((name, v.shape[1:]) for name, v in table.items()) for table in tables}) > 1:
            raise DataError(
                f"these results have different columns, so {path} cannot hold them; write CSV"
            )
        else:
            arrays: Table = {
                name: np.concatenate([table[name] for table in tables]) for name in tables[0]
            }
            np.savez_compressed(file, **arrays, **({"unit": unit} if unit else {}))  # type: ignore[arg-type]


def _csv(tables: list[Table], unit: str | None) -> str:
    flat = [_columns(table, unit) for table in tables]
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list({name: 0 for columns in flat for name in columns}), lineterminator="\n"
    )
    writer.writeheader()
    for columns in flat:
        writer.writerows(
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        )
    return text.getvalue()


def _columns(table: Table, unit: str | None) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}
    for name, values in table.items():
        suffix = f" ({unit})" if unit and ("stress" in name or "pressure" in name) else ""
        if name == "F":
            parts = {f"{i + 1}{j + 1}": values[:, i, j] for i, j in np.ndindex(3, 3)}
        elif values.ndim == 3:
            parts = {f"{i + 1}{j + 1}": values[:, i, j] for i, j in zip(ROW, COLUMN, strict=True)}
        elif values.ndim == 2:
            parts = {f"_{k}": column for k, column in enumerate(values.T, start=1)}
        else:
            parts = {"": values.astype(int) if values.dtype == bool else values}
        columns |= {f"{name}{index}{suffix}": part.tolist() for index, part in parts.items()}
    return columns
