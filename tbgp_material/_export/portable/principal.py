"""The principal axes of C, and functions of the principal log stretches.

An isotropic term is cheapest there. It adds to a principal jet, which is a value, its gradient and
its Hessian in the three log stretches. One chain rule then takes the sum of all such terms to C.
"""

from math import acos, cos, exp, log, sqrt

from . import Given, Reals, zeros

GRADIENT, HESSIAN, PRINCIPAL_JET = 1, 4, 13
C, SQUARES, AXES, LOGS, LN_J, SHRINK, STATE = 0, 9, 12, 21, 24, 25, 26
"""In a state: C, its eigenvalues, its eigenvectors as rows, log stretches, ln J and J^(-1/3)."""
ROUNDING = 1e-17
"""A deviator or an off-diagonal entry this small, relative to the diagonal, counts as zero."""


def cross(a: Given, b: Given, product: Reals) -> None:
    product[0] = a[1] * b[2] - a[2] * b[1]
    product[1] = a[2] * b[0] - a[0] * b[2]
    product[2] = a[0] * b[1] - a[1] * b[0]


def bilinear(a: Given, c: Given, b: Given, result: Reals) -> None:
    """The number a . C b."""
    total = 0.0
    for i in range(3):
        total += a[i] * (c[3 * i] * b[0] + c[3 * i + 1] * b[1] + c[3 * i + 2] * b[2])
    result[0] = total


def isolated_axis(c: Given, axis: Reals) -> None:
    """The unit eigenvector whose eigenvalue lies furthest from the other two."""
    d = zeros(9)
    cofactor = zeros(9)
    square = 0.0
    for m in range(9):
        d[m] = c[m]
    for i in range(3):  # from differences, so that it stays a deviator near a multiple of I
        d[4 * i] = (c[4 * i] - c[(4 * i + 4) % 12] + (c[4 * i] - c[(4 * i + 8) % 12])) / 3
    for m in range(9):
        square += d[m] * d[m]
    size = sqrt(square / 6)
    if size < ROUNDING * c[0]:
        axis[0] = 1
        return
    cross(d[3:], d[6:], cofactor)
    cosine = (d[0] * cofactor[0] + d[1] * cofactor[1] + d[2] * cofactor[2]) * 3 / (square * size)
    value = 2 * size * cos(acos(abs(cosine) if abs(cosine) < 1 else 1.0) / 3)
    for i in range(3):
        d[4 * i] -= value if cosine > 0 else -value
    cross(d[3:], d[6:], cofactor)  # each of its rows now lies along the axis
    cross(d[6:], d, cofactor[3:])
    cross(d, d[3:], cofactor[6:])
    k = 0 if cofactor[0] > cofactor[4] else 1
    k = k if cofactor[4 * k] > cofactor[8] else 2
    inverse = 1 / sqrt(cofactor[4 * k] * (cofactor[0] + cofactor[4] + cofactor[8]))
    for i in range(3):
        axis[i] = inverse * cofactor[3 * k + i]


def eigen(c: Given, values: Reals, axes: Reals) -> None:
    """Of a symmetric matrix. Each row of axes is an eigenvector.

    One comes from the cubic's roots, and one Jacobi rotation across it gives the other two.
    """
    n = zeros(3)
    u = zeros(3)
    v = zeros(3)
    off = zeros(1)
    isolated_axis(c, n)
    k = 0 if abs(n[0]) > abs(n[1]) else 1
    inverse = 1 / sqrt(n[k] * n[k] + n[2] * n[2])
    u[k] = -n[2] * inverse
    u[2] = n[k] * inverse
    cross(n, u, v)
    bilinear(n, c, n, values)
    bilinear(u, c, u, values[1:])
    bilinear(v, c, v, values[2:])
    bilinear(u, c, v, off)
    tangent = 0.0
    if abs(off[0]) > ROUNDING * values[1]:
        gap = values[2] - values[1]
        root = sqrt(gap * gap + 4 * off[0] * off[0])
        tangent = 2 * off[0] / (gap - root if gap < 0 else gap + root)
    cosine = 1 / sqrt(1 + tangent * tangent)
    values[1] -= tangent * off[0]
    values[2] += tangent * off[0]
    for i in range(3):
        axes[i] = n[i]
        axes[3 + i] = cosine * (u[i] - tangent * v[i])
        axes[6 + i] = cosine * (tangent * u[i] + v[i])


def make_state(c: Given, state: Reals) -> None:
    """From the 3 x 3 matrix C, in the material's own axes."""
    squares = zeros(3)
    eigen(c, squares, state[AXES:])
    for m in range(9):
        state[C + m] = c[m]
    for a in range(3):
        state[SQUARES + a] = squares[a]
        state[LOGS + a] = log(squares[a]) / 2
    state[LN_J] = state[LOGS] + state[LOGS + 1] + state[LOGS + 2]
    state[SHRINK] = exp(-state[LN_J] / 3)


def log_stretches(state: Given, isochoric: float, e: Reals) -> None:
    for a in range(3):
        e[a] = state[LOGS + a] - isochoric * state[LN_J] / 3


def add_in_logs(isochoric: float, f: float, g: Given, h: Given, total: Reals) -> None:
    """Add a function of the log stretches, or of their deviator, with its gradient and Hessian."""
    means = zeros(3)
    third = isochoric / 3
    for a in range(3):
        means[a] = third * (h[3 * a] + h[3 * a + 1] + h[3 * a + 2])
    mean = third * (means[0] + means[1] + means[2])
    total[0] += f
    for a in range(3):
        total[GRADIENT + a] += g[a] - third * (g[0] + g[1] + g[2])
        for b in range(3):
            total[HESSIAN + 3 * a + b] += h[3 * a + b] - means[a] - means[b] + mean


def add_in_log_volume(f: float, slope: float, curvature: float, total: Reals) -> None:
    """Add a function of ln J, given with its two derivatives."""
    total[0] += f
    for a in range(3):
        total[GRADIENT + a] += slope
    for m in range(9):
        total[HESSIAN + m] += curvature


def strain_rate(a: Given, b: Given, rate: Reals) -> None:
    """The Voigt components of a b + b a, for two vectors. That is how C changes with a strain."""
    for i in range(3):
        rate[i] = 2 * a[i] * b[i]
    rate[3] = a[1] * b[2] + a[2] * b[1]
    rate[4] = a[0] * b[2] + a[2] * b[0]
    rate[5] = a[0] * b[1] + a[1] * b[0]


def add_principal(state: Given, equal: float, principal: Given, total: Reals) -> None:
    """Add a principal jet to a jet in C.

    Eigenvalues whose relative gap is below `equal` count as one, where the stiffness is a limit.
    """
    rate = zeros(3)  # of each log stretch with its eigenvalue
    slope = zeros(3)
    curvature = zeros(9)
    modes = zeros(36)  # the gradients of the three eigenvalues, and of the three shears
    forces = zeros(36)  # the Hessian applied to each of them
    for a in range(3):
        rate[a] = 0.5 / state[SQUARES + a]
        slope[a] = rate[a] * principal[GRADIENT + a]
        strain_rate(state[AXES + 3 * a :], state[AXES + 3 * a :], modes[6 * a :])
        strain_rate(state[AXES + 3 * a :], state[AXES + 3 * ((a + 1) % 3) :], modes[18 + 6 * a :])
        for v in range(3):  # which makes them the gradients of a . C b
            modes[6 * a + v] /= 2
            modes[18 + 6 * a + v] /= 2
    for a in range(3):
        for b in range(3):
            curvature[3 * a + b] = rate[a] * principal[HESSIAN + 3 * a + b] * rate[b]
        curvature[4 * a] -= 2 * rate[a] * slope[a]
    for a in range(3):
        b = (a + 1) % 3
        gap = state[SQUARES + a] - state[SQUARES + b]
        turning = (curvature[4 * a] + curvature[4 * b]) / 2 - curvature[3 * a + b]
        if abs(gap) > equal * state[SQUARES + a]:
            turning = (slope[a] - slope[b]) / gap
        for v in range(6):
            total[1 + v] += slope[a] * modes[6 * a + v]
            forces[18 + 6 * a + v] = 2 * turning * modes[18 + 6 * a + v]
            forces[6 * a + v] = (
                curvature[3 * a] * modes[v]
                + curvature[3 * a + 1] * modes[6 + v]
                + curvature[3 * a + 2] * modes[12 + v]
            )
    total[0] += principal[0]
    for v in range(6):
        add_combination(modes[v:], 6, forces, total[7 + 6 * v :])


def add_combination(weights: Given, stride: int, rows: Given, total: Reals) -> None:
    """Add a weighted sum of six rows of six."""
    for v in range(6):
        first = weights[0] * rows[v] + weights[stride] * rows[6 + v]
        second = weights[2 * stride] * rows[12 + v] + weights[3 * stride] * rows[18 + v]
        third = weights[4 * stride] * rows[24 + v] + weights[5 * stride] * rows[30 + v]
        total[v] += first + second + third
