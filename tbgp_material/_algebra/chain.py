"""Compiled chain rule, from derivatives in invariants or stretches to S and D = dS/dC.

``g[k]`` is dW/dy_k and ``H[k, l]`` is dg_k/dy_l. H need not be symmetric, so a law without an
energy takes the same path. An H or D of length zero means that no stiffness is wanted.
"""

import numpy as np

from .jit import kernel
from .tensors import COLUMN, IDENTITY, ROW, VOIGT, Array

LN_J = 2
"""The place of ln J among the invariants."""


@kernel
def substitute(g: Array, H: Array, k: int, power: float, y: Array, factor: Array) -> None:
    """Change variable k, in place, from y to y / factor, where factor = J ** power."""
    n = len(y)
    for l in range(len(H)):
        for p in range(n):
            H[LN_J, l, p] += power * y[p] * H[k, l, p]
            H[k, l, p] *= factor[p]
    for l in range(len(H)):
        for p in range(n):
            H[l, LN_J, p] += power * y[p] * H[l, k, p]
            H[l, k, p] *= factor[p]
    if len(H):
        for p in range(n):
            H[k, LN_J, p] += power * factor[p] * g[k, p]
            H[LN_J, k, p] += power * factor[p] * g[k, p]
            H[LN_J, LN_J, p] += power * power * y[p] * g[k, p]
    for p in range(n):
        g[LN_J, p] += power * y[p] * g[k, p]
        g[k, p] *= factor[p]


@kernel
def add_products(D: Array, N: Array, H: Array) -> None:
    """D += Σ H_kl N_k ⊗ N_l, for a multiple of three tensors N."""
    n = N.shape[2]
    T = np.empty((3, n))
    for w in range(6):
        for k in range(0, len(N), 3):
            for l in range(0, len(N), 3):
                a, b, c = N[l, w], N[l + 1, w], N[l + 2, w]
                for m in range(3):
                    x, y, z = H[k + m, l], H[k + m, l + 1], H[k + m, l + 2]
                    for p in range(n):
                        T[m, p] = x[p] * a[p] + y[p] * b[p] + z[p] * c[p]
                for v in range(6):
                    x, y, z, d = N[k, v], N[k + 1, v], N[k + 2, v], D[v, w]
                    for p in range(n):
                        d[p] += x[p] * T[0, p] + y[p] * T[1, p] + z[p] * T[2, p]


@kernel
def gradients(C: Array, inverse: Array, I1: Array) -> Array:
    """The derivatives of I1, I2 and ln J with respect to C."""
    N = np.empty((3, 6, len(I1)))
    for v in range(6):
        one = IDENTITY[v]
        for p in range(len(I1)):
            N[0, v, p], N[1, v, p], N[2, v, p] = one, one * I1[p] - C[v, p], inverse[v, p] / 2
    return N


@kernel
def isotropic(C: Array, inverse: Array, I1: Array, g: Array, S: Array, D: Array) -> None:
    """Set S = 2 Σ g_k N_k for the three `gradients` N, and D to its derivative at fixed g."""
    n = len(I1)
    for v in range(6):
        two = 2 * IDENTITY[v]
        for p in range(n):
            S[v, p] = two * (g[0, p] + g[1, p] * I1[p]) - 2 * g[1, p] * C[v, p]
            S[v, p] += g[2, p] * inverse[v, p]
    for v in range(len(D)):
        for w in range(6):
            i, j, k, l = ROW[v], COLUMN[v], ROW[w], COLUMN[w]
            second = 2 * IDENTITY[v] * IDENTITY[w] - (v == w) * (1 + IDENTITY[v])
            a, b = inverse[VOIGT[i, k]], inverse[VOIGT[j, l]]
            c, d = inverse[VOIGT[i, l]], inverse[VOIGT[j, k]]
            for p in range(n):
                D[v, w, p] = second * g[1, p] - g[2, p] * (a[p] * b[p] + c[p] * d[p]) / 2


@kernel
def spectral(
    c: Array, N: Array, t: Array, k: Array, project: float, S: Array
) -> tuple[Array, Array, Array, Array]:
    """Add to S the stress of an energy that is a sum over the principal stretches.

    C has eigenvalues c and eigenvectors N. Each summand has first and second derivatives t and k
    in its log stretch. `project` is 1 if the stretches are isochoric and 0 if they are not.
    Returns the arguments of `add_products` for the normal and for the shear stiffness.
    """
    n = c.shape[1]
    normal, shear = np.empty((3, 6, n)), np.empty((3, 6, n))
    H, G = np.empty((3, 3, n)), np.zeros((3, 3, n))
    s, over = np.empty((3, n)), np.empty((3, n))
    third = project / 3
    for a in range(3):
        for p in range(n):
            over[a, p] = 1 / c[a, p]
            s[a, p] = (t[a, p] - third * (t[0, p] + t[1, p] + t[2, p])) * over[a, p]
    for a in range(3):
        b, d = (a + 1) % 3, (a + 2) % 3
        for v in range(6):
            i, j = ROW[v], COLUMN[v]
            for p in range(n):
                normal[a, v, p] = N[a, i, p] * N[a, j, p]
                S[v, p] += s[a, p] * normal[a, v, p]
            for p in range(n):
                shear[a, v, p] = N[b, i, p] * N[d, j, p] + N[d, i, p] * N[b, j, p]
        for e in range(3):
            same = 1.0 if a == e else 0.0
            for p in range(n):
                coupling = third * ((k[0, p] + k[1, p] + k[2, p]) / 3 - k[a, p] - k[e, p])
                own = same * (k[a, p] - 2 * s[a, p] * c[a, p])
                H[a, e, p] = (own + coupling) * over[a, p] * over[e, p] / 2
        for p in range(n):
            gap = c[b, p] - c[d, p]
            limit = (k[b, p] + k[d, p]) / 2 - s[b, p] * c[b, p] - s[d, p] * c[d, p]
            limit *= over[b, p] * over[d, p] / 2
            G[a, a, p] = ((s[b, p] - s[d, p]) / gap if abs(gap) > 1e-7 * c[b, p] else limit) / 2
    return normal, H, shear, G
