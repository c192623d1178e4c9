"""The element kernel's loops over points. The sums over a cell's points are matrix products.

A slot (i, a) is a reference derivative, or the value, of the displacement's component i. It changes
row ``rows[i, a]`` of F by ``directions[a]``, or nothing if that row is negative.
"""

import numpy as np
from numpy.typing import NDArray

from ..._algebra.jit import inlined, kernel
from ..._algebra.tensors import COLUMN, ROW, VOIGT, Array

Indices = NDArray[np.int64]


@kernel
def virtual_strains(F: Array, directions: Array, rows: Indices) -> Array:
    """Green strain for a unit of each slot, with shears doubled, as ``[i, a, voigt, point]``."""
    B = np.zeros((*rows.shape, 6, F.shape[2]))
    for i in range(rows.shape[0]):
        for a in range(rows.shape[1]):
            if rows[i, a] < 0:
                continue
            f, g = F[rows[i, a]], directions[a]
            for v in range(6):
                m, n, out = ROW[v], COLUMN[v], B[i, a, v]
                fraction = 0.5 if m == n else 1.0
                for p in range(len(out)):
                    out[p] = fraction * (f[m, p] * g[n, p] + f[n, p] * g[m, p])
    return B


@kernel
def work(B: Array, S: Array) -> Array:
    """S : B, as ``[i, a, point]``."""
    found = np.empty((B.shape[0], B.shape[1], B.shape[3]))
    for i in range(B.shape[0]):
        for a in range(B.shape[1]):
            _contract(B[i, a], S, found[i, a])
    return found


@kernel
def stiffness(
    B: Array, directions: Array, rows: Indices, S: Array, D: Array, upper: bool, out: Array
) -> None:
    """Set ``out[i, k, a, b]`` to 2 B[i, a] : D : B[k, b], plus what the stress S adds.

    With `upper`, only where i <= k.
    """
    n = B.shape[3]
    rise, pull = np.empty((6, n)), np.empty((3, n))
    for k in range(rows.shape[0]):
        for b in range(rows.shape[1]):
            for v in range(6):
                _contract(D[v], B[k, b], rise[v])
            rise *= 2
            g = directions[b]
            for m in range(3):
                x, y, z = VOIGT[m, 0], VOIGT[m, 1], VOIGT[m, 2]
                for p in range(n):
                    pull[m, p] = S[x, p] * g[0, p] + S[y, p] * g[1, p] + S[z, p] * g[2, p]
            for i in range(k + 1 if upper else rows.shape[0]):
                for a in range(rows.shape[1]):
                    entry, h = out[i, k, a, b], directions[a]
                    _contract(B[i, a], rise, entry)
                    if rows[i, a] == rows[k, b] >= 0:
                        for p in range(n):
                            entry[p] += (
                                h[0, p] * pull[0, p] + h[1, p] * pull[1, p] + h[2, p] * pull[2, p]
                            )


@inlined
def _contract(x: Array, y: Array, out: Array) -> None:
    for p in range(len(out)):
        total = 0.0
        for v in range(6):
            total += x[v, p] * y[v, p]
        out[p] = total
