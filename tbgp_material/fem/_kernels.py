"""Compiled loops between dolfinx's arrays and a law's."""

import numpy as np
from numpy.typing import NDArray

from .._algebra.jit import kernel
from .._algebra.tensors import IDENTITY, TWICE, Array


@kernel
def deformation(gradient: Array) -> Array:
    """``F[i, j, point]`` from ``grad u[point, i, j]``, which in plane strain is 2 x 2."""
    n, dimension = gradient.shape[:2]
    F = np.zeros((3, 3, n))
    for i in range(dimension):
        for j in range(dimension):
            for p in range(n):
                F[i, j, p] = gradient[p, i, j]
    for i in range(3):
        for p in range(n):
            F[i, i, p] += 1
    return F


@kernel
def store_lines(
    C: Array, S: Array, D: Array, used: NDArray[np.int64], rows: NDArray[np.int64], out: Array
) -> bool:
    """Write S + D : (C' - C) for the `used` Voigt components as an intercept and slopes in C' - I.

    Returns whether all of it is finite.
    """
    n, size = len(rows), len(used)
    lines, total = np.empty((size * (size + 1), n)), np.zeros(n)
    for a in range(size):
        v, intercept = used[a], lines[a * (size + 1)]
        for p in range(n):
            intercept[p] = S[v, p]
        for b in range(size):
            w, slope = used[b], lines[a * (size + 1) + 1 + b]
            twice, one = TWICE[w], IDENTITY[w]
            for p in range(n):
                slope[p] = twice * D[v, w, p]
                intercept[p] -= slope[p] * (C[w, p] - one)
        for p in range(n):
            total[p] += intercept[p]
    for p in range(n):
        row = out[rows[p]]
        for e in range(len(lines)):
            row[e] = lines[e, p]
    return bool(np.isfinite(total.sum()))
