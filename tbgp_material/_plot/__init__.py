"""The figures: of a law against its data, and of the data alone."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from os import PathLike
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analysis.extent import Extent
from .._data.dataset import Dataset, has_histories, states_of
from .._data.states import States
from .._errors import DataError
from .._evaluator import modes
from .._evaluator.evaluator import Evaluator
from .._law_file.archive import replacing
from .curves import biaxial, of_mode
from .histories import of_histories
from .measured import of_part, of_states, of_tests
from .region import covered_region
from .states import along_paths, misfits
from .style import CAPTION


def plot(law: Evaluator, data: Dataset, model: str, path: str | PathLike[str] | None) -> Figure:
    unit, extent = f" ({data.unit})" if data.unit else "", Extent.of(law, data)
    shown = [mode for mode in dict.fromkeys(modes.STANDARD + data.modes) if mode != "biaxial"]
    panels = _of_histories(law, data, unit) if law.internal else []
    panels += [partial(of_mode, law, data, extent, mode, unit) for mode in shown]
    if "biaxial" in data.modes and not law.internal:
        panels += [partial(biaxial, law, data, axis, unit) for axis in (0, 1)]
    computed = [each for each in states_of(data) if not each.are_curves]
    panels += [partial(misfits, law, sets, unit) for sets in _by_title(computed)]
    paths = [path for each in states_of(data) if each.are_curves for path in each.split()]
    for sheared in (False, True):
        if alike := [path for path in paths if path.sheared == sheared]:
            panels.append(partial(along_paths, law, alike, unit))
    parts = law.calibration.parts if law.calibration else ()
    panels += [partial(of_part, part, number) for number, part in enumerate(parts, start=1)]
    if extent.from_data:
        panels.append(partial(covered_region, law, extent, False))
        if not law.incompressible:
            panels.append(partial(covered_region, law, extent, True))
    title = f"Model “{model}”" + (f", trained on {len(data):,} points" if len(data) else "")
    title += ", calibrated on a part" if parts else ""
    return _figure(panels, title, path, CAPTION if len(data) or law.calibration else "")


def plot_data(data: Dataset, path: str | PathLike[str]) -> Figure:
    unit = f" ({data.unit})" if data.unit else ""
    if has_histories(data):
        panels = _of_histories(None, data, unit)
    else:
        panels = [partial(of_tests, data, mode, unit) for mode in data.modes]
    panels += [partial(of_states, sets, unit) for sets in _by_title(states_of(data))]
    return _figure(panels, "The data as it is understood", path)


def _of_histories(law: Evaluator | None, data: Dataset, unit: str) -> list[partial[None]]:
    timed = {test.mode for test in data.tests if test.time is not None}
    views = [(mode, False) for mode in data.modes] + [(m, True) for m in data.modes if m in timed]
    return [partial(of_histories, law, data, *view, unit) for view in views]


def _by_title(sets: list[States]) -> list[list[States]]:
    return [list(alike) for _, alike in groupby(sets, lambda states: states.title)]


def _figure(
    panels: Sequence[Callable[[Axes], None]],
    title: str,
    path: str | PathLike[str] | None,
    caption: str = "",
) -> Figure:
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(4.2 * columns, 3.4 * rows + 0.4), layout="constrained")
    for k, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, k)
        panel(axes)
        axes.spines[["top", "right"]].set_visible(False)
        axes.yaxis.label.set_parse_math(False)  # the unit may have come from a file
        axes.xaxis.label.set_parse_math(False)
    figure.suptitle(title, parse_math=False)
    if caption:
        figure.supxlabel(caption, fontsize=9)
    if path is not None:
        kind = Path(path).suffix.lstrip(".").lower() or "png"
        if kind not in figure.canvas.get_supported_filetypes():
            raise DataError(f"cannot write a figure as {path}; end the name in .png, .pdf or .svg")
        with replacing(Path(path)) as file:
            figure.savefig(file, format=kind, dpi=150)
    return figure
