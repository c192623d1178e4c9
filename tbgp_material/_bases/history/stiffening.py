"""The factors by which the moduli of the inelastic terms grow with y = Ī1 - 3."""

from dataclasses import dataclass

import numpy as np

from ..._algebra.tensors import Array

LIMIT = 1.5
"""The extension levels off here, so that no factor diverges beyond the data."""


@dataclass(frozen=True, eq=False)
class Stiffening:
    """Whole `powers` of the extension u, which follows |F| from 0 at rest to 1 at `largest`."""

    powers: Array
    largest: float

    def extension(self, y: Array) -> tuple[Array, Array, Array]:
        """With its first two derivatives in y."""
        span, norm = np.sqrt(3 + self.largest) - np.sqrt(3), np.sqrt(3 + y)
        du = 1 / (2 * span * norm)
        return y / (span * (norm + np.sqrt(3))), du, -du / (2 * (3 + y))

    def __call__(self, y: Array) -> Array:
        """The factors and their first two derivatives, as ``[derivative, power, point]``."""
        u, du, ddu = self.extension(y)
        tanh = np.tanh(u / LIMIT)
        x, slope = LIMIT * tanh, 1 - tanh**2
        dx, ddx = slope * du, slope * (ddu - 2 * tanh * du**2 / LIMIT)
        found = np.empty((3, len(self.powers), len(y)))
        for k, p in enumerate(self.powers.astype(int).tolist()):
            first, second = p * x ** max(p - 1, 0), p * (p - 1) * x ** max(p - 2, 0)
            found[:, k] = x**p, first * dx, first * ddx + second * dx**2
        return found
