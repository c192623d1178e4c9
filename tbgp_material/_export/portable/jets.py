"""The deformation as portable routines see it, and how they differentiate.

A jet is a value, its gradient and its Hessian in the six Voigt components of C, which is in the
material's own axes. A record holds the jets that every term starts from.
"""

from math import exp, log

from . import Given, Reals, zeros
from .principal import STATE, C

JET = 43
STRAIN, COFACTOR, INVARIANTS, RECORD = (STATE + JET * count for count in (0, 6, 12, 17))
"""In a record, after the state of `principal`: C, cof C, and the five invariants of a `State`."""
LOG_VOLUME = INVARIANTS + 2 * JET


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


def make_record(state: Given, record: Reals) -> None:
    """Fill a record of zeros. Any fibre lies along axis 1."""
    entries = zeros(9 * JET)
    minors = zeros(9 * JET)
    x = zeros(JET)
    v = zeros(5 * JET)
    for m in range(STATE):
        record[m] = state[m]
    for i in range(3):
        for j in range(3):
            entries[JET * (3 * i + j)] = state[C + 3 * i + j]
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
