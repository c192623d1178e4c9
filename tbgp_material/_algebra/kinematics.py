"""Compiled loops from F to strain, and from material stress and stiffness back to the user's.

They work on a block of points whose index is the *last* axis, so each inner loop is one SIMD
sweep. Symmetric tensors are in Voigt order.
"""

import numpy as np

from .jit import kernel
from .tensors import ASYMMETRY, COLUMN, ROW, VOIGT, Array


@kernel
def cholesky(B: Array) -> tuple[Array, bool]:
    """One F with F Fᵀ = B for each row of B, and whether all are symmetric positive definite."""
    n = len(B)
    F = np.zeros((3, 3, n))
    good = True
    for p in range(n):
        b = B[p]
        skew = abs(b[0, 1] - b[1, 0]) + abs(b[0, 2] - b[2, 0]) + abs(b[1, 2] - b[2, 1])
        good &= skew <= ASYMMETRY * b[0, 0]
        F[0, 0, p], F[1, 1, p], F[2, 2, p] = b[0, 0], b[1, 1], b[2, 2]
        F[1, 0, p], F[2, 0, p], F[2, 1, p] = b[1, 0], b[2, 0], b[2, 1]
    for p in range(n):
        f00 = np.sqrt(F[0, 0, p])
        f10, f20 = F[1, 0, p] / f00, F[2, 0, p] / f00
        f11 = np.sqrt(F[1, 1, p] - f10 * f10)
        f21 = (F[2, 1, p] - f10 * f20) / f11
        f22 = np.sqrt(F[2, 2, p] - f20 * f20 - f21 * f21)
        good &= (f00 * f11 * f22 > 0) & (f00 * f11 * f22 < np.inf)
        F[0, 0, p], F[1, 1, p], F[2, 2, p] = f00, f11, f22
        F[1, 0, p], F[2, 0, p], F[2, 1, p] = f10, f20, f21
    return F, good


@kernel
def strain(F: Array) -> tuple[Array, Array, Array]:
    """C = Fᵀ F, its inverse, and the rows (I1, I2, J)."""
    n = F.shape[2]
    C, inverse, invariants = np.empty((6, n)), np.empty((6, n)), np.empty((3, n))
    for v in range(6):
        i, j = ROW[v], COLUMN[v]
        for p in range(n):
            C[v, p] = F[0, i, p] * F[0, j, p] + F[1, i, p] * F[1, j, p] + F[2, i, p] * F[2, j, p]
    for v in range(6):
        i, j, k, l = (ROW[v] + 1) % 3, (COLUMN[v] + 1) % 3, (ROW[v] + 2) % 3, (COLUMN[v] + 2) % 3
        a, b, c, d = C[VOIGT[i, j]], C[VOIGT[k, l]], C[VOIGT[i, l]], C[VOIGT[k, j]]
        for p in range(n):
            inverse[v, p] = a[p] * b[p] - c[p] * d[p]
    for p in range(n):
        invariants[0, p] = C[0, p] + C[1, p] + C[2, p]
        invariants[1, p] = inverse[0, p] + inverse[1, p] + inverse[2, p]
    for p in range(n):
        invariants[2, p] = (
            F[0, 0, p] * (F[1, 1, p] * F[2, 2, p] - F[1, 2, p] * F[2, 1, p])
            + F[0, 1, p] * (F[1, 2, p] * F[2, 0, p] - F[1, 0, p] * F[2, 2, p])
            + F[0, 2, p] * (F[1, 0, p] * F[2, 1, p] - F[1, 1, p] * F[2, 0, p])
        )
    scale = np.empty(n)
    for p in range(n):
        scale[p] = 1 / (invariants[2, p] * invariants[2, p])
    for v in range(6):
        for p in range(n):
            inverse[v, p] *= scale[p]
    return C, inverse, invariants


@kernel
def eigen(C: Array) -> tuple[Array, Array]:
    """Unsorted eigenvalues and eigenvectors ``[a, i, point]``, by cyclic Jacobi rotations.

    Unlike the closed form, this keeps full accuracy where eigenvalues meet.
    """
    n = C.shape[1]
    A, N = np.empty((6, n)), np.zeros((3, 3, n))
    cos, sin = np.empty(n), np.empty(n)
    for i in range(3):
        for p in range(n):
            A[i, p], A[i + 3, p], N[i, i, p] = C[i, p], C[i + 3, p], 1.0
    for turn in range(36):
        k = turn % 3
        i, j = (k + 1) % 3, (k + 2) % 3
        ii, jj, ij = A[i], A[j], A[k + 3]
        if k == 0:
            diagonal = True
            for p in range(n):
                off = abs(A[3, p]) + abs(A[4, p]) + abs(A[5, p])
                diagonal &= off <= 1e-16 * (abs(A[0, p]) + abs(A[1, p]) + abs(A[2, p]))
            if diagonal:
                break
        for p in range(n):
            gap = jj[p] - ii[p]
            off = ij[p] if abs(ij[p]) > 1e-18 * abs(ii[p]) else 0.0  # keeps clear of slow denormals
            tan = 2 * off / np.copysign(abs(gap) + np.sqrt(gap * gap + 4 * off * off) + 1e-300, gap)
            cos[p] = 1 / np.sqrt(1 + tan * tan)
            sin[p] = tan * cos[p]
            ii[p], jj[p], ij[p] = ii[p] - tan * off, jj[p] + tan * off, 0.0
        for row in range(4):
            x, y = (N[i, row], N[j, row]) if row < 3 else (A[j + 3], A[i + 3])
            for p in range(n):
                x[p], y[p] = cos[p] * x[p] - sin[p] * y[p], sin[p] * x[p] + cos[p] * y[p]
    return A[:3], N


@kernel
def first_piola(F: Array, S: Array) -> Array:
    """P = F S."""
    P = np.empty_like(F)
    for i in range(3):
        for j in range(3):
            a, b, c = S[VOIGT[0, j]], S[VOIGT[1, j]], S[VOIGT[2, j]]
            for p in range(F.shape[2]):
                P[i, j, p] = F[i, 0, p] * a[p] + F[i, 1, p] * b[p] + F[i, 2, p] * c[p]
    return P


@kernel
def cauchy(F: Array, P: Array, J: Array) -> Array:
    """σ = P Fᵀ / J."""
    n = len(J)
    sigma, scale = np.empty((6, n)), np.empty(n)
    for p in range(n):
        scale[p] = 1 / J[p]
    for v in range(6):
        i, j = ROW[v], COLUMN[v]
        for p in range(n):
            tau = P[i, 0, p] * F[j, 0, p] + P[i, 1, p] * F[j, 1, p] + P[i, 2, p] * F[j, 2, p]
            sigma[v, p] = tau * scale[p]
    return sigma


@kernel
def store_symmetric(T: Array, out: Array) -> None:
    """Write Voigt rows as ``out[point, i, j]``."""
    for p in range(len(out)):
        out[p, 0, 0], out[p, 0, 1], out[p, 0, 2] = T[0, p], T[5, p], T[4, p]
        out[p, 1, 0], out[p, 1, 1], out[p, 1, 2] = T[5, p], T[1, p], T[3, p]
        out[p, 2, 0], out[p, 2, 1], out[p, 2, 2] = T[4, p], T[3, p], T[2, p]


@kernel
def store_tangent(F: Array, S: Array, D: Array, out: Array) -> None:
    """Write dP_ij/dF_kl = δ_ik S_jl + 2 F_im D_mjln F_kn, with D = dS/dC, as ``out[point, 81]``."""
    width = 120  # keeps both scratch arrays in cache
    half, A = np.empty((6, width)), np.empty((81, width))
    for start in range(0, len(out), width):
        stop = min(start + width, len(out))
        n = stop - start
        for i in range(3):
            for j in range(3):
                x, y, z = F[i, 0, start:stop], F[i, 1, start:stop], F[i, 2, start:stop]
                for v in range(6):
                    a = D[VOIGT[0, j], v, start:stop]
                    b = D[VOIGT[1, j], v, start:stop]
                    c = D[VOIGT[2, j], v, start:stop]
                    for p in range(n):
                        half[v, p] = 2 * (x[p] * a[p] + y[p] * b[p] + z[p] * c[p])
                for k in range(3):
                    x, y, z = F[k, 0, start:stop], F[k, 1, start:stop], F[k, 2, start:stop]
                    delta = 1.0 if i == k else 0.0
                    for l in range(3):
                        a, b, c = half[VOIGT[l, 0]], half[VOIGT[l, 1]], half[VOIGT[l, 2]]
                        s, entry = S[VOIGT[j, l], start:stop], A[27 * i + 9 * j + 3 * k + l]
                        for p in range(n):
                            entry[p] = delta * s[p] + x[p] * a[p] + y[p] * b[p] + z[p] * c[p]
        for p in range(n):
            row = out[start + p]
            for e in range(81):
                row[e] = A[e, p]
