"""Panels of tests that are kept whole: their loops, and their stress against time."""

from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes

from .._analysis.curves import follow, simulate
from .._data.dataset import Dataset
from .._evaluator.evaluator import Evaluator
from .curves import draw_bands
from .style import AXES, DATA, RINGS, few


def of_histories(
    law: Evaluator | None, data: Dataset, mode: str, timed: bool, unit: str, axes: Axes
) -> None:
    """A colour for each test. A biaxial one shows its first axis."""
    tests = [t for t in data.tests if t.mode == mode and not (timed and t.time is None)]
    for k, test in enumerate(tests):
        n, colour = len(test), f"C{k % 10}"
        x = test.time if timed and test.time is not None else test.stretch.reshape(n, -1)[:, 0]
        marks, rows = few(n, 150), few(n, 2000)
        rings: dict[str, Any] = RINGS | {
            "color": DATA if len(tests) == 1 else colour,
            "ms": 2.5,
            "label": None if k else "data",
        }
        axes.plot(x[marks], test.nominal_stress.reshape(n, -1)[marks, 0], **rings)
        if law is None:
            continue
        if test.history:
            whole = follow(law, mode, test.stretch, test.time)
        else:
            whole = simulate(law, mode, test.stretch)
        history = None if whole.history is None else whole.history[:, rows]
        run = replace(whole, F=whole.F[rows], history=history, shape=test.stretch[rows].shape)
        stress = run.stress().reshape(len(run.F), -1)[:, 0]
        axes.plot(x[rows], stress, color=colour, lw=1, label=None if k else "law")
        draw_bands(axes, x[rows], run, colour, labelled=k == 0)
    across, up = AXES.get(mode, ("Stretch", "Nominal stress"))
    title = mode.replace("_", " ").capitalize() + (", in time" if timed else "")
    axes.set(title=title, xlabel="Time (s)" if timed else across, ylabel=up + unit)
    axes.legend(frameon=False, fontsize=8)
