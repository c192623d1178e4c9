"""The panel of the region that the data covers."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from .._algebra import symmetry
from .._algebra.tensors import Array, diagonal
from .._analysis.extent import Extent
from .._evaluator.evaluator import Evaluator
from .._evaluator.state import State
from .style import COVERED, DATA, few


def covered_region(law: Evaluator, extent: Extent, volume: bool, axes: Axes) -> None:
    """Against the size of the log strain's deviator, either its kind or the volume."""
    F, a0 = extent.F, extent.a0
    squares, frames = np.linalg.eigh(F.mT @ F)
    frames *= np.linalg.det(frames)[:, None, None]
    strain = np.log(squares) / 2
    ln_J = strain.sum(axis=1)
    shape = strain - ln_J[:, None] / 3
    size = np.linalg.norm(shape, axis=1)
    turn = np.arcsin(np.clip(shape[:, 1] * np.sqrt(1.5) / np.maximum(size, 1e-12), -0.5, 0.5))
    x = np.linspace(0, 1.25 * size.max(), 90)
    pad = np.ptp(np.r_[ln_J, 0]) / 5
    y = (
        np.linspace(min(ln_J.min(), 0) - pad, max(ln_J.max(), 0) + pad, 61)
        if volume
        else np.linspace(-1, 1, 61) * np.pi / 6
    )

    def strains(size: Array, turn: Array, ln_J: Array) -> Array:
        angles = turn[..., None] + np.array([-2, 0, 2]) * np.pi / 3
        return np.sqrt(2 / 3) * size[..., None] * np.sin(angles) + ln_J[..., None] / 3

    # The region has more dimensions than the panel, so it is seen through those of some data.
    X, Y = (grid.ravel() for grid in np.meshgrid(x, y))
    covered = np.zeros(len(X), dtype=bool)
    for k in np.argsort(size)[::-1][few(len(size), 60)]:
        e = (
            strains(X, np.full_like(X, turn[k]), Y)
            if volume
            else strains(X, Y, np.full_like(X, ln_J[k]))
        )
        covered |= law.covers(
            State.of(
                diagonal(np.exp(e)), None if a0 is None else symmetry.mapped(frames[k].T, a0[k])
            )
        )
    up = np.exp if volume else np.negative
    axes.contourf(x, up(y), covered.reshape(len(y), -1), [0.5, 1.5], colors=[COVERED])
    moved = size > 1e-9 if not volume else slice(None)
    dots = axes.plot(
        size[moved], up(ln_J if volume else turn)[moved], "o", ms=2.5, color=DATA, label="data"
    )
    axes.set(
        title="Region that the data covers",
        xlabel="Distortion |dev ln V|",
        ylabel="Volume ratio J" if volume else "",
    )
    if not volume:
        axes.set_yticks(
            np.array([1, 0, -1]) * np.pi / 6, ["uniaxial", "pure\nshear", "equi-\nbiaxial"]
        )
        axes.set_ylim(-0.58, 0.58)
    axes.legend(
        handles=[
            *dots,
            Patch(
                color=COVERED, label="covered" + (", in its directions" if a0 is not None else "")
            ),
        ],
        fontsize=8,
        loc="best",
    )
