"""Compiled loops over Maxwell branches and points. `_evaluator/history.py` has their meaning."""

import numpy as np

from .jit import inlined, kernel
from .tensors import COLUMN, ROW, VOIGT, Array

Six = tuple[float, float, float, float, float, float]


@inlined
def _at(T: Array, p: int) -> Six:
    return T[0, p], T[1, p], T[2, p], T[3, p], T[4, p], T[5, p]


@inlined
def _sum(a: float, S: Six, b: float, T: Six) -> Six:
    return (
        a * S[0] + b * T[0],
        a * S[1] + b * T[1],
        a * S[2] + b * T[2],
        a * S[3] + b * T[3],
        a * S[4] + b * T[4],
        a * S[5] + b * T[5],
    )


@inlined
def _cofactor(T: Six) -> Six:
    a, b, c, d, e, f = T
    return b * c - d * d, c * a - e * e, a * b - f * f, e * f - a * d, f * d - b * e, d * e - c * f


@inlined
def _contract(S: Six, T: Six) -> float:
    return S[0] * T[0] + S[1] * T[1] + S[2] * T[2] + 2 * (S[3] * T[3] + S[4] * T[4] + S[5] * T[5])


@kernel
def contract_inverse(C: Array, A: Array) -> Array:
    """C : A⁻¹, once A is scaled to determinant 1. A is ``[voigt, branch, point]``."""
    found = np.empty(A.shape[1:])
    for branch in range(A.shape[1]):
        for p in range(A.shape[2]):
            own = _at(A[:, branch], p)
            cofactor = _cofactor(own)
            found[branch, p] = (
                _contract(cofactor, _at(C, p)) / np.cbrt(_contract(own, cofactor) / 3) ** 2
            )
    return found


@kernel
def step(old: Array, last: Array, C: Array, weights: Array) -> Array:
    """The six components of Cv⁻¹, the potential and the softness, as ``[8, branch, point]``.

    `weights` are those of the old A, the last C̄ and this one, for each point or for all.
    """
    found = np.empty((8, *old.shape[1:]))
    for branch in range(old.shape[1]):
        A_old, out = old[:, branch], found[:, branch]
        for p in range(old.shape[2]):
            q = min(p, weights.shape[2] - 1)
            decay, before, after = (
                weights[0, branch, q],
                weights[1, branch, q],
                weights[2, branch, q],
            )
            strain, waited = _at(C, p), _sum(decay, _at(A_old, p), before, _at(last, p))
            A = _sum(1.0, waited, after, strain)
            of_A, of_waited = _cofactor(A), _cofactor(waited)
            size, least = np.cbrt(_contract(A, of_A) / 3), np.cbrt(_contract(waited, of_waited) / 3)
            over = 1 / size
            for v in range(6):
                out[v, p] = of_A[v] * over * over
            # That is 3 (size - least) / after - 3, written so that a short step loses no digits.
            growth = _contract(of_waited, strain) + after * (
                _contract(waited, _cofactor(strain)) + after
            )
            out[6, p], out[7, p] = (
                3 * growth / (size * (size + least) + least * least) - 3,
                after * over,
            )
    return found


@kernel
def stiffness(N: Array, weights: Array) -> Array:
    """The sum over the branches of ``weights`` times N ⊗ N / 3 - N ⊙ N."""
    n = N.shape[2]
    products, D = np.zeros((6, 6, n)), np.empty((6, 6, n))
    for v in range(6):
        for w in range(v + 1):
            total = products[v, w]
            for branch in range(N.shape[1]):
                a, b, c = N[v, branch], N[w, branch], weights[branch]
                for p in range(n):
                    total[p] += a[p] * b[p] * c[p]
    for v in range(6):
        for w in range(6):
            i, j, k, l = ROW[v], COLUMN[v], ROW[w], COLUMN[w]
            dyad = _lower(products, v, w)
            one, other = (
                _lower(products, VOIGT[i, k], VOIGT[j, l]),
                _lower(products, VOIGT[i, l], VOIGT[j, k]),
            )
            for p in range(n):
                D[v, w, p] = dyad[p] / 3 - (one[p] + other[p]) / 2
    return D


@inlined
def _lower(T: Array, v: int, w: int) -> Array:
    return T[max(v, w), min(v, w)]  # type: ignore[no-any-return]


@kernel
def recur(A: Array, decay: Array, gains: Array) -> None:
    """Fill each row of A from its first entry on. They go by component, and then by branch."""
    for v in range(6):
        for branch in range(gains.shape[1]):
            row = A[v * gains.shape[1] + branch]
            for p in range(len(row) - 1):
                row[p + 1] = decay[branch, p] * row[p] + gains[v, branch, p]
