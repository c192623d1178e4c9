"""Panels of a law's curves against lab tests."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray

from .._algebra.tensors import Array
from .._analysis.curves import Simulation, simulate
from .._analysis.extent import Extent
from .._analysis.extent import angles as angles_of
from .._data.dataset import Dataset
from .._data.paths import monotone_runs
from .._errors import DataError
from .._evaluator.evaluator import Evaluator
from .style import AXES, BAND, BAND_OF_A_TEST, GUESS, MEAN, RINGS, few


def of_mode(
    law: Evaluator, data: Dataset, extent: Extent, mode: str, unit: str, axes: Axes
) -> None:
    tests = [test for test in data.tests if test.mode == mode]
    rest = 0.0 if mode == "simple_shear" else 1.0
    ends = np.concatenate([test.stretch for test in tests]) if tests else extent.reach(mode)
    x = np.linspace(np.min(ends, initial=rest), np.max(ends, initial=rest), 120)
    guessed = extent.from_data and not tests
    if law.calibration is not None and not tests and mode == "uniaxial":  # parts are often pressed
        x = np.linspace(extent.reach("equibiaxial") ** -2, x[-1], 120)
    colour, lines = (GUESS, ("--", ":", "-.")) if guessed else (MEAN, ("-", "-.", ":"))
    for k, test in enumerate(() if law.internal else tests):
        rows, label = few(len(test), 80), None if k else "data"
        axes.plot(test.stretch[rows], test.nominal_stress[rows], **RINGS, label=label)
    angles = {test.fibre_angle for test in tests} or {*(angles_of(law) if law.axes else [None])}
    axis = "fibre" if law.has_fibre else "axis 1"
    for k, angle in enumerate(sorted(angles, key=lambda angle: angle or 0.0)):
        try:
            curve = simulate(law, mode, x, angle)
        except DataError:
            axes.text(0.5, 0.5, "unstable: no equilibrium", ha="center", transform=axes.transAxes)
            continue
        label = "prediction" if guessed else "law"
        label += "" if angle is None else f", {axis} at {angle:g}°"
        axes.plot(x, curve.stress(), color=colour, ls=lines[k % 3], label=label)
        draw_bands(axes, x, curve, colour, labelled=k == 0)
    title = mode.replace("_", " ").capitalize() + (", very slow" if law.internal else "")
    title += " (not measured)" if guessed and law.calibration is None else ""
    across, up = AXES.get(mode, ("Stretch", "Nominal stress"))
    axes.set(title=title, xlabel=across, ylabel=up + unit)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, fontsize=8)


def draw_bands(
    axes: Axes, x: Array, curve: Simulation, colour: Any, labelled: bool, value: int = 0
) -> None:
    """The 95% band of the material, inside that of a new measurement."""
    for measured, alpha, label in ((False, 0.3, BAND), (True, 0.12, BAND_OF_A_TEST)):
        low, high = (edge.reshape(len(x), -1)[:, value] for edge in curve.band(measured))
        if (low < high).any():
            name = label if labelled else None
            style: dict[str, Any] = {"color": colour, "alpha": alpha, "lw": 0, "label": name}
            if len(runs := monotone_runs(x)) == 1:
                axes.fill_between(x, low, high, **style)
                continue
            # Outlines that all turn one way fill their union once, however many loops overlap.
            rising = (run if x[run[0]] < x[run[-1]] else run[::-1] for run in runs)
            outlines = (
                np.c_[np.r_[x[r], x[r[::-1]]], np.r_[low[r], high[r[::-1]]]] for r in rising
            )
            axes.add_patch(PathPatch(Path.make_compound_path(*map(Path, outlines)), **style))


def _paths(stretch: Array) -> list[NDArray[np.intp]]:
    """The rows of each loading path of a table. One starts with a long step in a new direction."""
    steps = np.diff(stretch, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    turns = np.vecdot(steps[1:], steps[:-1]) <= 0.8 * lengths[1:] * lengths[:-1]
    long = lengths[1:] > np.maximum(1.2 * lengths[:-1], 0.01 * np.ptp(stretch, axis=0).max())
    return np.split(np.arange(len(stretch)), np.flatnonzero(turns & long) + 2)


def biaxial(law: Evaluator, data: Dataset, axis: int, unit: str, axes: Axes) -> None:
    tables = (test for test in data.tests if test.mode == "biaxial")
    paths = [(test, rows[few(len(rows), 40)]) for test in tables for rows in _paths(test.stretch)]
    for k, (test, rows) in enumerate(paths[few(len(paths), 40)]):
        stretch, colour = test.stretch[rows], f"C{k % 10}"
        x = stretch[:, np.ptp(stretch, axis=0).argmax()]
        curve = simulate(law, "biaxial", stretch, test.fibre_angle)
        rings: dict[str, Any] = RINGS | {"color": colour, "ms": 3, "label": None if k else "data"}
        axes.plot(x, test.nominal_stress[rows, axis], **rings)
        axes.plot(x, curve.stress()[:, axis], color=colour, lw=1, label=None if k else "law")
        draw_bands(axes, x, curve, colour, labelled=k == 0, value=axis)
    across = "The stretch that changes most along each path"
    axes.set(title=f"Biaxial, axis {axis + 1}", xlabel=across, ylabel=f"Nominal stress{unit}")
    axes.legend(frameon=False, fontsize=8)
