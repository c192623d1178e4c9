"""A thin sheet: its thickness, and its stress and stiffness in its plane.

The thickness either leaves no stress across the sheet or, if the sheet is incompressible, keeps its
volume. A pressure then frees the faces.
"""

import numpy as np

from .._algebra.roots import rising_root
from .._algebra.tensors import Array
from .evaluator import Evaluator
from .inverses import LAST_STEP
from .state import State


def with_thickness(
    law: Evaluator, state: State, moduli: tuple[float, float], incompressible: bool
) -> State:
    """The state with its true F33, or NaN where there is none.

    A search starts from linear elasticity, with these shear and bulk `moduli`.
    """
    F, (shear, bulk) = state.F.copy(), moduli
    area = state.J / F[2, 2]

    def normal_stress(x: Array) -> tuple[Array, Array]:
        F[2, 2] = np.exp(x)
        stress, stiffness = law.measure.linearise(law.terms, state.moved_to(F))
        return stress[2], 2 * F[2, 2] ** 2 * stiffness[2, 2]

    if incompressible:
        F[2, 2] = 1 / area
    else:
        guess = -np.log(area) * np.clip((3 * bulk - 2 * shear) / (3 * bulk + 4 * shear), 0, 1)
        F[2, 2] = np.exp(rising_root(normal_stress, guess, LAST_STEP))
    return state.moved_to(F)


def condensed(
    law: Evaluator, state: State, S: Array, D: Array, incompressible: bool
) -> tuple[Array, Array, Array]:
    """The law's stress S and stiffness D with the thickness eliminated; only the plane's count.

    Also the derivative of the strain across the sheet in the others. An empty D stays empty.
    """
    across = np.zeros_like(S)
    if incompressible:
        N, dN = law.measure.unit_tension(state)
        pressure = S[2] / N[2]
        S = S - pressure * N
        across = -law.measure.strain(state)[2] * law.measure.inverse_strain(state)
        if len(D):
            D = D - pressure * dN
            D -= (N / N[2])[:, None] * D[2]
    elif len(D):
        across = -D[2] / D[2, 2]
    return S, D + D[:, 2:3] * across, across
