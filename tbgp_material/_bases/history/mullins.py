"""The Mullins effect: neo-Hookean moduli that fall as the peak of y = Ī1 - 3 grows.

The energy is the integral of half a modulus over y, at a fixed peak. Since no modulus rises with
the peak, that energy can only be lost.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..._algebra.tensors import Array
from ..spline.functions import Spline
from .stiffening import Stiffening

NODES, WEIGHTS = leggauss(32)


@dataclass(frozen=True, eq=False)
class Mullins:
    """For each of the `onsets` s, a modulus (1 + peak / s)^(-1/2), which is lost for good.

    For each of the `widths` w and each stiffening g, a modulus g exp(-(u(peak) - u) / w), which
    comes back as the strain nears its peak again.
    """

    stiffening: Stiffening
    onsets: Array
    widths: Array

    @property
    def size(self) -> int:
        return len(self.onsets) + len(self.widths) * len(self.stiffening.powers)

    def moduli(self, y: Array, peak: Array) -> tuple[Array, Array]:
        """As ``[function, point]``, and their derivatives in y. Above the old peak, y moves it."""
        loading, peak = y > peak * (1 + 1e-10), np.maximum(y, peak)
        onsets, widths = self.onsets[:, None], self.widths[:, None, None]
        lost = 1 / np.sqrt(1 + peak / onsets)
        (u, du, _), (g, dg, _) = self.stiffening.extension(y), self.stiffening(y)
        near = np.exp((u - self.stiffening.extension(peak)[0]) / widths)
        rises = near * (dg + g * (~loading * du) / widths)
        derivatives = [-(loading * lost) / (2 * (onsets + peak)), *rises]
        return np.concatenate([lost, *(near * g)]), np.concatenate(derivatives)

    def energies(self, y: Array, peak: Array) -> Array:
        """With a peak of zero, the work of first loading. It is integrated in the root of y."""
        total = np.zeros((self.size, len(y)))
        for node, weight in zip((NODES + 1) / 2, WEIGHTS / 2, strict=True):
            total += weight * node * y * self.moduli(node**2 * y, peak)[0]
        return total

    def dissipated(self, peak: Array) -> Array:
        return self.energies(peak, np.zeros_like(peak)) - self.energies(peak, peak)

    def first_loading(self) -> tuple[Spline, Array]:
        """A spline in |F|, and the weights with which it follows each function, to about 1e-4."""
        rest, ends = np.sqrt(3), (self.onsets.min() / 8, 60 * (self.stiffening.largest + 3))
        knots = np.sqrt(3 + np.r_[0, np.geomspace(*ends, int(3 * np.log(ends[1] / ends[0])))])
        spline = Spline("norm", np.r_[2 * rest - knots[1], knots])
        norm = np.interp(np.arange(0, len(knots) - 1, 0.2), np.arange(len(knots)), knots)
        y = np.maximum(norm**2 - 3, 0)
        design = spline.functions(norm, nu=1) / norm[:, None]
        sizes = np.linalg.norm(design, axis=0)
        weights = np.linalg.lstsq(design / sizes, self.moduli(y, y)[0].T)[0]
        return spline, weights / sizes[:, None]
