"""From the tables of a file to curves of stretch and nominal stress."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._data.dataset import Curve, first_loading, make_curve
from ..._data.gradients import Gradients
from ..._evaluator import modes
from .. import planes
from ..table.quantities import Reading
from ..table.tables import Table
from . import (
    agreement,
    channels,
    cycles,
    faults,
    histories,
    holds,
    mode_hints,
    origin,
    specimens,
    toes,
    unused_columns,
)
from .channels import Test


def read(path: Path, tables: list[Table], reading: Reading) -> list[Curve | Gradients]:
    options = reading.options
    groups = [group for table in tables for group in specimens.split(table, reading)]
    given = iter(options.mode_of_each(sum(len(group.tests) for group in groups), path))
    found: list[tuple[Test, Curve]] = []
    parts: list[Curve | Gradients] = []
    hints = []
    for group in groups:
        said = [
            mode_hints.settle(table, group.label, next(given), path.stem) for table in group.tests
        ]
        hints += said
        tests = [channels.read(*each, reading) for each in zip(group.tests, said, strict=True)]
        used = [column for test in tests for column in test.columns]
        if options.branch == "history":
            used += [test.clock for test in tests if test.clock]
        unused_columns.account(group.table, used, tests, reading)
        own = []
        for test, hint in zip(tests, said, strict=True):
            curves, done = _curves(test, reading)
            for curve in curves:
                part, turned = planes.in_material_axes(curve, group.plane, options.axes)
                parts.append(part)
            rows = f"{test.table.extent}: {len(test.stretch)} rows of {curves[0].mode}"
            meanings = [reading.meaning(column) for column in test.columns]
            reading.notes.append("; ".join([f"{rows} ({hint.reason})", *meanings, *done, *turned]))
            own += [(test, first_loading(curve)) for curve in curves]
        if options.need_load and any(hint is mode_hints.ASSUMED for hint in said):
            agreement.check_assumed_mode(own)
        found += [] if group.plane else own  # planes may differ by any factor
    mode_hints.check_overruled(path, hints)
    reading.check_units()
    if options.need_load:
        agreement.check(found, options)
    return parts


def _curves(test: Test, reading: Reading) -> tuple[list[Curve], list[str]]:
    """A curve for each specimen in the rows, and notes on what was done to them."""
    options = reading.options
    origin.check(test)
    curve = _nominal(test, options.fibre_angle)
    done = [f"zeroed at the first row: {options.zero}"] if options.zero not in (None, "toe") else []
    if test.table.poisson is not None:
        done.append(f"the lateral strain is that of a Poisson's ratio of {test.table.poisson:g}")
    if not options.need_load and options.branch != "history":
        return [curve], done
    if options.branch == "history":
        held, (curves, cycled) = "", histories.split(curve, test, options)
    else:
        curve, held = holds.resolve(curve, options.branch)
        curves, cycled = cycles.untangle(curve, options.branch)
    if options.zero == "toe":
        curves = [toes.remove(each, reading) for each in curves]
    if options.need_load:
        curves = [faults.inspect(each, test, reading) for each in curves]
    return curves, [*done, *filter(None, (held, cycled))]


def _nominal(test: Test, fibre_angle: float | None) -> Curve:
    table, mode, stretch, stress = test.table, test.mode, test.stretch, test.stress
    if len(test.moves) == 1:
        mode = "equibiaxial" if mode == "biaxial" else mode
        stretch, stress = stretch[:, 0], stress[:, 0]
    source = table.sheet.source
    curve = make_curve(
        mode, stretch, stress, test.lateral, fibre_angle, source=source, where=table.where
    )
    curve = replace(curve, time=test.time)
    if mode not in modes.FREE_AXES:
        return curve
    if table.poisson is not None:
        curve = replace(curve, lateral_stretch=modes.lateral_stretch(mode, stretch, table.poisson))
    role = test.loads[0].name.role if test.loads else None
    if role == "true_stress":
        J = np.linalg.det(modes.deformation(mode, stretch, curve.lateral_stretch))
        return replace(curve, nominal_stress=(stress.T * J / stretch.T).T)
    return (
        replace(curve, nominal_stress=stress * stretch) if role == "second_piola_stress" else curve
    )
