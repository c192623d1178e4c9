"""Polynomials in several variables, and piecewise cubics in one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .jit import kernel
from .tensors import Array

Exponents = NDArray[np.int64]


def monomials(x: Array, exponents: Exponents) -> Array:
    """x ** exponents as ``[point, monomial]``, for x of shape ``(variables, points)``."""
    table = np.ones((x.shape[1], len(exponents)))
    for row, powers in zip(x, exponents.T, strict=True):
        table *= np.vander(row, powers.max(initial=0) + 1, increasing=True)[:, powers]
    return table


@dataclass(frozen=True)
class Polynomials:
    """Several polynomials, as ``coefficients[output, monomial]``."""

    exponents: Exponents
    coefficients: Array

    @cached_property
    def gradient(self) -> "Polynomials":
        """Their derivatives, ordered by output and then by variable."""
        d = self.exponents.shape[1]
        lowered = np.maximum(self.exponents - np.eye(d, dtype=np.int64)[:, None], 0)
        slopes = np.einsum("om,mk,kl->oklm", self.coefficients, self.exponents, np.eye(d))
        return Polynomials(lowered.reshape(-1, d), slopes.reshape(len(self.coefficients) * d, -1))

    @cached_property
    def _program(self) -> tuple[Exponents, Array]:
        """Each monomial as an earlier one times a variable, with coefficients padded for `_sum`."""
        places = {(0,) * self.exponents.shape[1]: 0}
        steps = [(0, 0)]

        def place(powers: tuple[int, ...]) -> int:
            if powers not in places:
                k = max(k for k, power in enumerate(powers) if power)
                steps.append((place((*powers[:k], powers[k] - 1, *powers[k + 1 :])), k))
                places[powers] = len(steps) - 1
            return places[powers]

        used = self.coefficients.any(axis=0)
        columns = np.array([place(tuple(row)) for row in self.exponents[used].tolist()], dtype=int)
        steps += [(0, 0)] * (-len(steps) % 4)
        outputs = len(self.coefficients)
        table = np.zeros((len(steps), outputs + -outputs % 3))
        np.add.at(table[:, :outputs], columns, self.coefficients.T[used])
        return np.array(steps, dtype=np.int64), table

    def __call__(self, x: Array) -> Array:
        return _sum(np.ascontiguousarray(x), *self._program)[: len(self.coefficients)]


@kernel
def _sum(x: Array, steps: Exponents, c: Array) -> Array:
    width = 128
    n, outputs = x.shape[1], c.shape[1]
    result = np.empty((outputs, n))
    table, local = np.ones((len(steps), width)), np.zeros((len(x), width))
    total = np.empty((outputs, width))
    for start in range(0, n, width):
        size = min(width, n - start)
        for k in range(len(x)):
            for p in range(size):
                local[k, p] = x[k, start + p]
        for m in range(1, len(steps)):
            parent, k = steps[m, 0], steps[m, 1]
            for p in range(width):
                table[m, p] = table[parent, p] * local[k, p]
        for o in range(outputs):
            for p in range(width):
                total[o, p] = 0.0
        # Four monomials by three outputs at a time keeps the coefficients in registers.
        for m in range(0, len(steps), 4):
            for o in range(0, outputs, 3):
                a0, a1, a2, a3 = c[m, o], c[m + 1, o], c[m + 2, o], c[m + 3, o]
                b0, b1, b2, b3 = c[m, o + 1], c[m + 1, o + 1], c[m + 2, o + 1], c[m + 3, o + 1]
                c0, c1, c2, c3 = c[m, o + 2], c[m + 1, o + 2], c[m + 2, o + 2], c[m + 3, o + 2]
                for p in range(width):
                    t0, t1, t2, t3 = table[m, p], table[m + 1, p], table[m + 2, p], table[m + 3, p]
                    total[o, p] += a0 * t0 + a1 * t1 + a2 * t2 + a3 * t3
                    total[o + 1, p] += b0 * t0 + b1 * t1 + b2 * t2 + b3 * t3
                    total[o + 2, p] += c0 * t0 + c1 * t1 + c2 * t2 + c3 * t3
        for o in range(outputs):
            for p in range(size):
                result[o, start + p] = total[o, p]
    return result


@kernel
def cubic(x: Array, breaks: Array, c: Array) -> Array:
    """Value, slope and curvature of a piecewise cubic held as in SciPy's `PPoly`, transposed."""
    result, piece = np.empty((3, len(x))), np.zeros(len(x), dtype=np.uint64)
    for k in range(1, len(breaks) - 1):
        knot = breaks[k]
        for p in range(len(x)):
            piece[p] += np.uint64(x[p] >= knot)
    for p in range(len(x)):
        k = piece[p]
        t = x[p] - breaks[k]
        result[0, p] = ((c[k, 0] * t + c[k, 1]) * t + c[k, 2]) * t + c[k, 3]
        result[1, p] = (3 * c[k, 0] * t + 2 * c[k, 1]) * t + c[k, 2]
        result[2, p] = 6 * c[k, 0] * t + 2 * c[k, 1]
    return result
