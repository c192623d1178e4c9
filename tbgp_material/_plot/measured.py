"""Panels of the data alone."""

import numpy as np
from matplotlib.axes import Axes

from .._data.dataset import Dataset
from .style import AXES, few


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


def of_tensors(data: Dataset, unit: str, axes: Axes) -> None:
    for pairs in data.tensors:
        rows = few(len(pairs), 1000)
        squares, frames = np.linalg.eigh(pairs.B[rows])
        normal = np.einsum("nia,nij,nja->na", frames, pairs.stress[rows], frames)
        axes.plot(np.sqrt(squares).ravel(), normal.ravel(), "o", ms=2)
    axes.set(
        title="Tensor pairs", xlabel="Principal stretch", ylabel=f"Cauchy stress along it{unit}"
    )


def of_gradients(data: Dataset, unit: str, axes: Axes) -> None:
    """A colour for each set."""
    for states in data.gradients:
        some = states[few(len(states), 1000)]
        axes.plot((some.F - np.eye(3))[some.measured > 0], some.P[some.measured > 0], "o", ms=2)
    axes.set(
        title="Any states", xlabel="Component of F - I", ylabel=f"That of first Piola stress{unit}"
    )
