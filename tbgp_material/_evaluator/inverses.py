"""The volume that goes with a given pressure."""

import numpy as np

from .._algebra.roots import rising_root
from .._algebra.tensors import Array
from .evaluator import Evaluator

LAST_STEP = 1e-9
"""Newton's method stops after a step this small in log stretch, which leaves only rounding."""


def volume_follows_pressure(law: Evaluator, bulk: float) -> bool:
    """Whether the pressure falls steadily from half the volume to twice, so that `volume` is safe.

    It does not for a foam with a plateau.
    """
    return bool((law.pressure(np.geomspace(0.5, 2, 41))[1] < -bulk / 10).all())


def volume(law: Evaluator, p: Array, bulk: float) -> tuple[Array, Array]:
    """The J at which the law has the pressure p, and dJ/dp; NaN where there is none."""
    derivative = np.empty_like(p)

    def excess(x: Array) -> tuple[Array, Array]:
        own, derivative[:] = law.pressure(np.exp(x))
        return p - own, -derivative * np.exp(x)

    J = np.exp(rising_root(excess, np.arcsinh(-p / bulk), LAST_STEP))  # exact at once for `Bulk`
    return J, 1 / derivative
