"""Compiled chain rule, from derivatives in invariants or stretches to S and D = dS/dC.

``g[k]`` is dW/dy_k and ``H[k, l]`` is dg_k/dy_l. H need not be symmetric, so a law without an
energy takes the same path. An H or D of length zero means that no stiffness is wanted.
"""

import numpy as np

from .jit import dot, inlined, kernel
from .simd import LANES, load, load3, store
from .tensors import COLUMN, IDENTITY, ROW, TWICE, VOIGT, Array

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
def with_volume(C: Array, inverse: Array, shrink: Array, S: Array, D: Array) -> None:
    """Change S and a symmetric D, in place, from those of W(C̄) to those in C = C̄ / shrink."""
    n = len(shrink)
    mean, both, along = np.zeros(n), np.zeros(n), np.zeros((len(D), n))  # along is D : C
    for v in range(6):
        for p in range(n):
            mean[p] += TWICE[v] / 3 * shrink[p] * S[v, p] * C[v, p]
    for v in range(6):
        for p in range(n):
            S[v, p] = shrink[p] * S[v, p] - mean[p] * inverse[v, p]
    for v in range(len(D)):
        for w in range(6):
            for p in range(n):
                along[v, p] += TWICE[w] * shrink[p] * shrink[p] * D[v, w, p] * C[w, p]
        for p in range(n):
            both[p] += TWICE[v] * along[v, p] * C[v, p]
    for v in range(len(D)):
        for p in range(n):
            along[v, p] = (along[v, p] + S[v, p] + (mean[p] / 2 - both[p] / 6) * inverse[v, p]) / 3
    for v in range(len(D)):
        for w in range(6):
            i, j, k, l = ROW[v], COLUMN[v], ROW[w], COLUMN[w]
            a, b = inverse[VOIGT[i, k]], inverse[VOIGT[j, l]]
            c, d = inverse[VOIGT[i, l]], inverse[VOIGT[j, k]]
            for p in range(n):
                own = shrink[p] * shrink[p] * D[v, w, p] + mean[p] * (a[p] * b[p] + c[p] * d[p]) / 2
                D[v, w, p] = own - along[v, p] * inverse[w, p] - inverse[v, p] * along[w, p]


@kernel
def pull_linear(matrix: Array, g: Array, H: Array) -> None:
    """Change the leading variables, in place, from ``matrix @ y`` to y.

    With M for the matrix, g becomes Mᵀ g and H becomes Mᵀ H M.
    """
    size, n = len(H), g.shape[1]
    entries, scratch = H.reshape(size * size, n), np.empty((len(matrix), n))
    _times_transpose(matrix, g, 0, 1, scratch)
    for row in range(size):
        _times_transpose(matrix, entries, row * size, 1, scratch)
    for column in range(size):
        _times_transpose(matrix, entries, column, size, scratch)


@inlined
def _times_transpose(matrix: Array, rows: Array, first: int, stride: int, old: Array) -> None:
    """Replace the vector x_k = ``rows[first + k * stride]`` with Mᵀ x."""
    size, n = old.shape
    for k in range(size):
        for p in range(n):
            old[k, p], rows[first + k * stride, p] = rows[first + k * stride, p], 0.0
    for k in range(size):
        for l in range(size):
            weight, row = matrix[l, k], first + k * stride
            if weight != 0:
                for p in range(n):
                    rows[row, p] += weight * old[l, p]


@kernel
def add_products(D: Array, N: Array, H: Array) -> None:
    """D += Σ H_kl N_k ⊗ N_l, for a multiple of three tensors N."""
    for k in range(0, len(N), 3):
        for l in range(0, len(N), 3):
            for p in range(0, N.shape[2], LANES):
                H1, H2, H3 = load3(H, k, (l, p)), load3(H, k, (l + 1, p)), load3(H, k, (l + 2, p))
                for v in range(6):
                    Nv = load3(N, k, (v, p))
                    NH = dot(Nv, H1), dot(Nv, H2), dot(Nv, H3)
                    for w in range(6):
                        store(D, (v, w, p), load(D, (v, w, p)) + dot(NH, load3(N, l, (w, p))))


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
            swaps = 1 + IDENTITY[v] if v == w else 0.0  # δ_ik δ_jl + δ_il δ_jk
            second = 2 * IDENTITY[v] * IDENTITY[w] - swaps  # 2 d²I2/dC²
            a, b = inverse[VOIGT[i, k]], inverse[VOIGT[j, l]]
            c, d = inverse[VOIGT[i, l]], inverse[VOIGT[j, k]]
            for p in range(n):
                D[v, w, p] = second * g[1, p] - g[2, p] * (a[p] * b[p] + c[p] * d[p]) / 2


@kernel
def add_in_logs(total: Array, power: float, u: Array, df: Array, ddf: Array, at_one: float) -> None:
    """Add the first and second derivatives in ln λ of f(u) - at_one ln u, where u = λ ** ±1."""
    for a in range(3):
        for p in range(u.shape[1]):
            force = u[a, p] * df[a, p]
            total[0, a, p] += power * (force - at_one)
            total[1, a, p] += force + u[a, p] * u[a, p] * ddf[a, p]


@kernel
def add_stretch_sum(
    c: Array, t: Array, k: Array, isochoric: bool, s: Array, normal: Array, shear: Array
) -> None:
    """Add an energy that is a sum over the principal stretches, in the principal frame of C.

    Each summand has first and second derivatives t and k in its log stretch. The results are the
    eigenvalues s of S, ``normal[a, b]`` = ds_a/dc_b for the eigenvalues c of C, and ``shear[a]``,
    the difference of the other two s over that of their c.
    """
    n = c.shape[1]
    fraction = 1 / 3 if isochoric else 0.0  # a summand sees ln λ_a - fraction ln J
    tau, over = np.empty((3, n)), np.empty((3, n))  # principal Kirchhoff stress, and 1 / c
    for a in range(3):
        for p in range(n):
            over[a, p] = 1 / c[a, p]
            tau[a, p] = t[a, p] - fraction * (t[0, p] + t[1, p] + t[2, p])
            s[a, p] += tau[a, p] * over[a, p]
    for a in range(len(normal)):
        for b in range(3):
            delta = 1.0 if a == b else 0.0
            for p in range(n):
                coupling = fraction * ((k[0, p] + k[1, p] + k[2, p]) * fraction - k[a, p] - k[b, p])
                normal[a, b, p] += (
                    (delta * (k[a, p] - 2 * tau[a, p]) + coupling) * over[a, p] * over[b, p] / 2
                )
        b, d = (a + 1) % 3, (a + 2) % 3
        for p in range(n):
            gap = c[b, p] - c[d, p]
            ratio = (tau[b, p] * over[b, p] - tau[d, p] * over[d, p]) / gap
            limit = ((k[b, p] + k[d, p]) / 2 - tau[b, p] - tau[d, p]) * over[b, p] * over[d, p] / 2
            shear[a, p] += ratio if abs(gap) > 1e-7 * c[b, p] else limit


@kernel
def principal(c: Array, g: Array, H: Array) -> tuple[Array, Array, Array]:
    """The terms in I1, I2 and ln J, in the principal frame as `add_stretch_sum` holds it."""
    n = c.shape[1]
    s, normal, shear = np.empty((3, n)), np.empty((min(len(H), 3), 3, n)), np.empty((3, n))
    half = np.empty((3, n))
    for a in range(3):
        b, d = (a + 1) % 3, (a + 2) % 3
        for p in range(n):
            half[a, p] = 0.5 / c[a, p]
            s[a, p] = 2 * (g[0, p] + g[1, p] * (c[b, p] + c[d, p]) + g[2, p] * half[a, p])
    if len(H) == 0:
        return s, normal, shear
    for p in range(0, n, LANES):
        c1, c2, c3 = load3(c, 0, (p,))
        h, g1, g2 = load3(half, 0, (p,)), load(g, (1, p)), load(g, (LN_J, p))
        H1, H2, H3 = load3(H, 0, (0, p)), load3(H, 0, (1, p)), load3(H, 0, (2, p))
        N = (1.0, c2 + c3, h[0]), (1.0, c3 + c1, h[1]), (1.0, c1 + c2, h[2])  # d(I1, I2, ln J)/dc_a
        for a in range(3):
            NH = dot(N[a], H1), dot(N[a], H2), dot(N[a], H3)
            for b in range(3):
                at_fixed_g = -2.0 * g2 * h[a] * h[a] if a == b else g1
                store(normal, (a, b, p), 2.0 * (dot(NH, N[b]) + at_fixed_g))
            store(shear, (a, p), -2.0 * g1 - 4.0 * g2 * h[(a + 1) % 3] * h[(a + 2) % 3])
    return s, normal, shear


@kernel
def from_principal(N: Array, s: Array, normal: Array, shear: Array, S: Array, D: Array) -> None:
    """Set S and D from their values in the frame of the eigenvectors N. `normal` is symmetric."""
    n = s.shape[1]
    for v in range(6):
        i, j = ROW[v], COLUMN[v]
        for p in range(n):
            S[v, p] = dot((s[0, p], s[1, p], s[2, p]), _dyads(N, i, j, p))
    T = np.empty((6, n))  # dS/dC_ij, in the principal frame
    for v in range(len(D)):
        i, j = ROW[v], COLUMN[v]
        for a in range(3):
            b, d = (a + 1) % 3, (a + 2) % 3
            for p in range(n):
                derivatives = normal[a, 0, p], normal[a, 1, p], normal[a, 2, p]
                T[a, p] = dot(derivatives, _dyads(N, i, j, p))
            for p in range(n):
                T[a + 3, p] = shear[a, p] * (N[b, i, p] * N[d, j, p] + N[d, i, p] * N[b, j, p]) / 2
        for w in range(v + 1):
            k, l = ROW[w], COLUMN[w]
            for p in range(n):  # entry kl of Nᵀ T N
                right = N[0, l, p], N[1, l, p], N[2, l, p]
                D[v, w, p] = (
                    N[0, k, p] * dot((T[0, p], T[5, p], T[4, p]), right)
                    + N[1, k, p] * dot((T[5, p], T[1, p], T[3, p]), right)
                    + N[2, k, p] * dot((T[4, p], T[3, p], T[2, p]), right)
                )
        for w in range(v):
            for p in range(n):
                D[w, v, p] = D[v, w, p]


@inlined
def _dyads(N: Array, i: int, j: int, p: int) -> tuple[float, float, float]:
    """Entry ij of N_a ⊗ N_a, for each eigenvector."""
    return N[0, i, p] * N[0, j, p], N[1, i, p] * N[1, j, p], N[2, i, p] * N[2, j, p]
