"""The deformation as portable routines see it, and how they differentiate.

A jet is a value, its gradient and its Hessian in the six Voigt components of C, which is in the
material's own axes. A record holds the jets that every term starts from.
"""

from math import exp, log, sqrt

from . import Given, Reals, zeros

JET = 43
STRAIN, COFACTOR, INVARIANTS, SQUARES = 0, 6 * JET, 12 * JET, 17 * JET
"""In a record: C, cof C, the five invariants of a `State`, and the eigenvalues of C."""
LOG_VOLUME, AXES = INVARIANTS + 2 * JET, SQUARES + 3
RECORD = AXES + 9


def clear(size: int, x: Reals) -> None:
    for i in range(size):
        x[i] = 0


def add_scaled(scale: float, x: Given, total: Reals) -> None:
    for i in range(JET):
        total[i] += scale * x[i]


def add_function(f: float, slope: float, curvature: float, x: Given, total: Reals) -> None:
    """Add a function of the jet x, given with its two derivatives."""
    total[0] += f
    for v in range(1, 7):
        total[v] += slope * x[v]
        for w in range(1, 7):
            total[6 * v + w] += slope * x[6 * v + w] + curvature * x[v] * x[w]


def add_product(scale: float, x: Given, y: Given, total: Reals) -> None:
    total[0] += scale * x[0] * y[0]
    for v in range(1, 7):
        total[v] += scale * (x[v] * y[0] + x[0] * y[v])
        for w in range(1, 7):
            m = 6 * v + w
            total[m] += scale * (x[m] * y[0] + x[0] * y[m] + x[v] * y[w] + x[w] * y[v])


def add_composed(size: int, x: Given, f: float, g: Given, h: Given, total: Reals) -> None:
    """Add a function of several jets, given with its gradient g and its Hessian h."""
    total[0] += f
    for a in range(size):
        add_function(0, g[a], 0, x[JET * a :], total)
        for w in range(1, 7):
            rise = 0.0
            for b in range(size):
                rise += h[size * a + b] * x[JET * b + w]
            for v in range(1, 7):
                total[6 * v + w] += x[JET * a + v] * rise


def without_volume(record: Given, degree: int, x: Reals) -> None:
    """Multiply a jet by J^(-2/3) so many times. With a negative degree, divide it."""
    factor = zeros(JET)
    old = zeros(JET)
    rate = -2 * degree / 3
    f = exp(rate * record[LOG_VOLUME])
    add_function(f, rate * f, rate * rate * f, record[LOG_VOLUME:], factor)
    add_scaled(1, x, old)
    clear(JET, x)
    add_product(1, factor, old, x)


def eigen(c: Given, values: Reals, axes: Reals) -> None:
    """Of a symmetric matrix, by Jacobi's rotations. Each row of axes is an eigenvector."""
    a = zeros(9)
    for i in range(9):
        a[i] = c[i]
        axes[i] = 1.0 if i % 4 == 0 else 0.0
    for sweep in range(36):
        k = sweep % 3
        i = (k + 1) % 3
        j = (k + 2) % 3
        off = a[3 * i + j]
        if abs(off) > 1e-18 * abs(a[4 * i]):
            gap = a[4 * j] - a[4 * i]
            tangent = 2 * off / (abs(gap) + sqrt(gap * gap + 4 * off * off))
            tangent = -tangent if gap < 0 else tangent
            cosine = 1 / sqrt(1 + tangent * tangent)
            a[4 * i] -= tangent * off
            a[4 * j] += tangent * off
            old = a[3 * i + k]
            a[3 * i + k] = cosine * (old - tangent * a[3 * j + k])
            a[3 * j + k] = cosine * (tangent * old + a[3 * j + k])
            a[3 * k + i] = a[3 * i + k]
            a[3 * k + j] = a[3 * j + k]
            a[3 * i + j] = 0
            a[3 * j + i] = 0
            for m in range(3):
                old = axes[3 * i + m]
                axes[3 * i + m] = cosine * (old - tangent * axes[3 * j + m])
                axes[3 * j + m] = cosine * (tangent * old + axes[3 * j + m])
    for i in range(3):
        values[i] = a[4 * i]


def make_record(c: Given, record: Reals) -> None:
    """From the 3 x 3 matrix C. Any fibre lies along axis 1."""
    entries = zeros(9 * JET)
    minors = zeros(9 * JET)
    x = zeros(JET)
    v = zeros(5 * JET)
    clear(RECORD, record)
    for i in range(3):
        for j in range(3):
            entries[JET * (3 * i + j)] = c[3 * i + j]
            entries[JET * (3 * i + j) + 1 + (i if i == j else 6 - i - j)] = 1
    for i in range(3):
        for j in range(i, 3):
            m = JET * (i if i == j else 6 - i - j)
            for k in range(1, 3):
                first = JET * (3 * ((i + 1) % 3) + (j + k) % 3)
                second = JET * (3 * ((i + 2) % 3) + (j + 3 - k) % 3)
                add_product(3 - 2 * k, entries[first:], entries[second:], minors[m:])
            add_scaled(1, entries[JET * (3 * i + j) :], record[STRAIN + m :])
            add_scaled(1, minors[m:], record[COFACTOR + m :])
    for i in range(3):
        add_product(1, entries[JET * i :], minors[JET * ((6 - i) % 6) :], x)
        add_scaled(1, entries[JET * 4 * i :], v)
        add_scaled(1, minors[JET * i :], v[JET:])
    add_function(log(x[0]) / 2, 1 / (2 * x[0]), -1 / (2 * x[0] * x[0]), x, record[LOG_VOLUME:])
    add_scaled(1, entries, v[3 * JET :])
    for i in range(1, 3):
        add_product(1, entries[JET * i :], entries[JET * i :], v[4 * JET :])
    for k in range(5):
        if k != 2:
            without_volume(record, 1 + k % 3, v[JET * k :])
            add_scaled(1, v[JET * k :], record[INVARIANTS + JET * k :])
    eigen(c, record[SQUARES:], record[AXES:])


def log_stretches(record: Given, isochoric: float, e: Reals) -> None:
    for a in range(3):
        e[a] = log(record[SQUARES + a]) / 2 - isochoric * record[LOG_VOLUME] / 3


def add_principal(
    record: Given, isochoric: float, equal: float, f: float, g: Given, h: Given, total: Reals
) -> None:
    """Add a symmetric function of the log stretches, given with its gradient and its Hessian.

    Eigenvalues whose relative gap is below `equal` count as one, where the stiffness is a limit.
    """
    slope = zeros(3)
    curvature = zeros(9)
    squares = zeros(3 * JET)
    shear = zeros(JET)
    fraction = isochoric / 3
    for a in range(3):
        for m in range(3):
            by_a = ((1 if m == a else 0) - fraction) / (2 * record[SQUARES + a])
            slope[a] += by_a * g[m]
            for n in range(9):
                by_b = ((1 if n % 3 == n // 3 else 0) - fraction) / (2 * record[SQUARES + n // 3])
                curvature[3 * a + n // 3] += by_a * h[3 * m + n % 3] * by_b
        curvature[4 * a] -= slope[a] / record[SQUARES + a]
        component(record[AXES + 3 * a :], record[AXES + 3 * a :], squares[JET * a :])
    add_composed(3, squares, f, slope, curvature, total)
    for a in range(3):  # what the turning of the axes adds
        b = (a + 1) % 3
        gap = record[SQUARES + a] - record[SQUARES + b]
        turning = (curvature[4 * a] + curvature[4 * b]) / 2 - curvature[3 * a + b]
        if abs(gap) > equal * record[SQUARES + a]:
            turning = (slope[a] - slope[b]) / gap
        component(record[AXES + 3 * a :], record[AXES + 3 * b :], shear)
        add_function(0, 0, 2 * turning, shear, total)


def component(a: Given, b: Given, x: Reals) -> None:
    """The gradient of a . C b."""
    for i in range(3):
        j = (i + 1) % 3
        k = (i + 2) % 3
        x[1 + i] = a[i] * b[i]
        x[4 + i] = a[j] * b[k] + a[k] * b[j]
