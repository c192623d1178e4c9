"""The deformations that a law is meant for: its data's or, for a formula, the usual ones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._algebra import symmetry
from .._algebra.tensors import Array
from .._data.dataset import Curve, Dataset, states_of
from .._evaluator import modes
from .._evaluator.evaluator import Evaluator
from .._evaluator.state import I1, State
from .curves import simulate

USUAL = (0.5, 2.0)
"""The stretches between which a law without data is taken to be used."""
MOST_ROWS = 1000
"""Of each test or set of states, its first and last among them."""


@dataclass(frozen=True, eq=False)
class Extent:
    """Deformation gradients, with their orientations if the law needs any."""

    F: Array
    a0: Array | None
    from_data: bool

    @classmethod
    def of(cls, law: Evaluator, data: Dataset) -> "Extent":
        known = law.calibration
        parts = [_of_test(law, test) for test in data.tests]
        parts += [(part.F, None) for part in (known.parts if known else ())]
        if not (len(data) or parts):
            stretch, shown = np.geomspace(*USUAL, 21), list(modes.STANDARD)
            if known and known.stretch:
                stretch, shown = np.geomspace(1, known.stretch, 21), shown[:1]
            F = np.concatenate([simulate(law, mode, stretch).F for mode in shown])
            return cls(F, None, from_data=False)
        for states in states_of(data):
            parts.append(
                states[_rows(len(states))].deformations(law.axes, law.symmetry is not None)
            )
        F = np.concatenate([gradients for gradients, _ in parts])
        if law.incompressible:
            F /= np.cbrt(np.linalg.det(F))[:, None, None]
        fibres = [np.broadcast_to(a0, (len(G), 3 * law.axes)) for G, a0 in parts if a0 is not None]
        return cls(F, np.concatenate(fibres) if fibres else None, from_data=True)

    def reach(self, mode: str) -> float:
        """The stretch at which a standard mode is as distorted, by Ī1, as these states get."""
        return float(modes.stretch_at(mode, State.of(self.F).v[I1].max()))


def angles(law: Evaluator) -> tuple[float, ...]:
    """Those at which to cut the specimens of an anisotropic material."""
    if law.has_fibre:
        return 0.0, 90.0
    return (0.0, 45.0) if law.symmetry == "cubic" else (0.0, 45.0, 90.0)


def standard_tests(law: Evaluator) -> dict[str, tuple[str, float | None]]:
    """By name, the standard modes, at each of the `angles` if the law is anisotropic."""
    if not law.axes:
        return {mode: (mode, None) for mode in modes.STANDARD}
    name = "fibre" if law.has_fibre else "axis 1 at"
    return {
        f"{mode}, {name} {angle:g}°": (mode, angle)
        for mode in modes.STANDARD
        for angle in angles(law)
    }


def _rows(n: int) -> NDArray[np.intp]:
    return np.linspace(0, n - 1, min(n, MOST_ROWS)).astype(np.intp)


def _of_test(law: Evaluator, test: Curve) -> tuple[Array, Array | None]:
    """With the law's own lateral stretch where none was measured."""
    rows = np.argsort(test.stretch.reshape(len(test), -1)[:, 0])[_rows(len(test))]
    if test.lateral_stretch is None:
        F = simulate(law, test.mode, test.stretch[rows], test.fibre_angle).F
    else:
        F = modes.deformation(test.mode, test.stretch[rows], test.lateral_stretch[rows])
    return F, symmetry.in_plane(test.fibre_angle, law.axes)
