"""Panels of a law against states that are no standard test."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._algebra.tensors import Array
from .._analysis.bands import band
from .._data.states import States
from .._evaluator.evaluator import Evaluator
from .style import BAND, DATA, MEAN, RINGS, few


def _values(law: Evaluator, states: States) -> tuple[Array, Array, Array, NDArray[np.bool_]]:
    """What was measured, what the law gives, the two edges of its band, and which values exist."""
    (operator, measured), state = states.observed(law.incompressible), law.state_of(states)
    fitted = np.einsum("nrv,vn->nr", operator, law.cauchy(state))
    return measured, fitted, np.array(band(law, state, operator, fitted)), operator.any(axis=2)


def misfits(law: Evaluator, sets: list[States], unit: str, axes: Axes) -> None:
    for states in sets:
        measured, fitted, edges, used = _values(law, states[few(len(states), 100)])
        bars = axes.vlines(fitted[used], *(edges - fitted)[:, used], color=MEAN, alpha=0.3)
        (dots,) = axes.plot(fitted[used], (measured - fitted)[used], "o", ms=2, color=DATA)
    axes.legend([bars, dots], [BAND, "data"], frameon=False, fontsize=8)
    across = f"The law's {states.stress_name} component{unit}"
    axes.set(title=states.title, xlabel=across, ylabel=f"Data less law{unit}")


def along_paths(law: Evaluator, paths: list[States], unit: str, axes: Axes) -> None:
    """A colour for each path. Either all of them are sheared, or none is."""
    sheared = paths[0].sheared
    for k, path in enumerate(paths[few(len(paths), 40)]):
        path, colour = path[few(len(path), 40)], f"C{k % 10}"
        F = path.deformations(0, False)[0].reshape(-1, 9)
        if sheared:
            x = F[:, np.ptp(F, axis=0).argmax()]
        else:
            x = np.linalg.norm(F - np.eye(3).ravel(), axis=1)
        measured, fitted, edges, used = _values(law, path)
        rings: dict[str, Any] = RINGS | {"color": colour, "ms": 3}
        for j in np.flatnonzero(used.all(axis=0)):
            data, mean, spread = ("", "", "") if k or j else ("data", "law", BAND)
            axes.plot(x, measured[:, j], **rings, label=data)
            axes.plot(x, fitted[:, j], color=colour, lw=1, label=mean)
            axes.fill_between(x, *edges[..., j], color=colour, alpha=0.3, lw=0, label=spread)
    title = "Sheared paths" if sheared else "Stretched paths"
    across = "The component of F that changes most" if sheared else "|F - I|"
    axes.set(title=title, xlabel=across, ylabel=f"First Piola stress{unit}")
    axes.legend(frameon=False, fontsize=8)
