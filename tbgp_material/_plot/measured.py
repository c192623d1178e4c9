"""Panels of the data alone, and of what was measured on a part."""

from matplotlib.axes import Axes

from .._data.dataset import Dataset
from .._data.states import States
from .._evaluator.calibration import Part
from .style import AXES, GUESS, MEAN, RINGS, few


def of_tests(data: Dataset, mode: str, unit: str, axes: Axes) -> None:
    """A colour for each specimen, or for each axis of a biaxial test."""
    for test in data.tests:
        if test.mode == mode:
            rows = few(len(test), 1000)
            axes.plot(test.stretch[rows], test.nominal_stress[rows], "o", ms=2.5)
    axes.plot(0.0 if mode == "simple_shear" else 1.0, 0.0, "k+", ms=9, label="rest")
    across, up = AXES.get(mode, ("Stretch", "Nominal stress"))
    axes.set(title=mode.replace("_", " ").capitalize(), xlabel=across, ylabel=up + unit)
    axes.legend(frameon=False, fontsize=8)


def of_states(sets: list[States], unit: str, axes: Axes) -> None:
    """A colour for each set."""
    for states in sets:
        axes.plot(*states[few(len(states), 1000)].stress_against_strain(), "o", ms=2)
    up = f"The same component of {states.stress_name}{unit}"
    axes.set(title=states.title, xlabel=states.strain_name, ylabel=up)


def of_part(part: Part, number: int, axes: Axes) -> None:
    """The values may be of several kinds, so they stand in their own order."""
    axes.plot(part.measured, **RINGS, label="measured")
    axes.plot(part.before, ".", color=GUESS, ms=3, label="before calibration")
    axes.plot(part.after, ".", color=MEAN, ms=4, label="after")
    axes.set(title=f"Part, measurement {number}", xlabel="Place in the array", ylabel="Value")
    axes.legend(frameon=False, fontsize=8)
