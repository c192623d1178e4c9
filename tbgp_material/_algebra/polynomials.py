"""Polynomials in several variables, and piecewise cubics in one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from .jit import kernel
from .simd import WIDE, aligned, load_wide, positive_part, store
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
        derivatives = np.einsum("om,mk,kl->oklm", self.coefficients, self.exponents, np.eye(d))
        return Polynomials(
            lowered.reshape(-1, d), derivatives.reshape(len(self.coefficients) * d, -1)
        )

    @cached_property
    def with_gradient(self) -> "Polynomials":
        """Themselves and then their `gradient`, to evaluate in one pass."""
        exponents = np.concatenate([self.exponents, self.gradient.exponents])
        return Polynomials(exponents, block_diag(self.coefficients, self.gradient.coefficients))

    @cached_property
    def _program(self) -> tuple[Exponents, Array, Exponents]:
        """Each monomial as an earlier one times a variable, the coefficients of the outputs that
        differ (a Hessian repeats a third of them), and which of those each output is."""
        places, steps = {(0,) * self.exponents.shape[1]: 0}, [(0, 0)]

        def place(powers: tuple[int, ...]) -> int:
            if powers not in places:
                k = max(k for k, power in enumerate(powers) if power)
                steps.append((place((*powers[:k], powers[k] - 1, *powers[k + 1 :])), k))
                places[powers] = len(steps) - 1
            return places[powers]

        used = np.flatnonzero(self.coefficients.any(axis=0))
        used = used[np.argsort(self.exponents[used].sum(axis=1), kind="stable")]
        rows = np.array([place(tuple(row)) for row in self.exponents[used].tolist()], dtype=int)
        table = np.zeros((len(steps), len(self.coefficients)))
        np.add.at(table, rows, self.coefficients.T[used])
        same = np.isclose(table[:, :, None], table[:, None], rtol=1e-15, atol=0).all(axis=0)
        first, which = np.unique(same.argmax(axis=0), return_inverse=True)
        table = np.pad(table[:, first], ((0, 0), (0, -len(first) % 3)))
        return np.array(steps, dtype=np.int64), np.ascontiguousarray(table), which.astype(np.int64)

    def __call__(self, x: Array) -> Array:
        return _sum(np.ascontiguousarray(x), *self._program)


@kernel
def _sum(x: Array, steps: Exponents, c: Array, which: Exponents) -> Array:
    """Evaluate a `Polynomials._program`, for `WIDE` points at a time."""
    result = np.empty((len(which), x.shape[1]))
    sums = aligned(c.shape[1] * WIDE).reshape(-1, WIDE)
    table = aligned(len(steps) * WIDE).reshape(-1, WIDE)
    table[0] = 1.0
    for p in range(0, x.shape[1], WIDE):
        for m in range(1, len(steps)):
            earlier, variable = steps[m, 0], steps[m, 1]
            store(table, (m, 0), load_wide(table, (earlier, 0)) * load_wide(x, (variable, p)))
        for o in range(0, c.shape[1], 3):  # three sums fit in the registers
            first = second = third = 0.0 * load_wide(table, (0, 0))  # vectors of zeros
            for m in range(len(steps)):
                monomial = load_wide(table, (m, 0))
                first += c[m, o] * monomial
                second += c[m, o + 1] * monomial
                third += c[m, o + 2] * monomial
            store(sums, (o, 0), first)
            store(sums, (o + 1, 0), second)
            store(sums, (o + 2, 0), third)
        for o in range(len(which)):
            store(result, (o, p), load_wide(sums, (which[o], 0)))
    return result


@kernel
def spline_derivatives(x: Array, knots: Array, kinks: Array, start: float) -> Array:
    """Slope and curvature of a cubic spline, whose third derivative jumps by `kinks` at the knots.

    Below the first knot it is a line of slope `start`. Summing over all the knots is quicker
    than looking up each point's piece.
    """
    result = np.empty((2, *x.shape))
    for row in range(len(x)):
        for p in range(0, x.shape[1], WIDE):
            here = load_wide(x, (row, p))
            derivative = curvature = 0.0 * here  # zeros, but a NaN in x stays NaN
            for k in range(len(knots)):
                past = positive_part(here - knots[k])
                rise = kinks[k] * past
                derivative, curvature = derivative + rise * past, curvature + rise
            store(result, (0, row, p), start + 0.5 * derivative)
            store(result, (1, row, p), curvature)
    return result
