"""Splines as portable routines."""

from math import exp, log, sqrt

import numpy as np
from scipy.interpolate import PPoly

from ..._algebra.tensors import Array
from ..._export.portable import Given, Reals, zeros
from ..._export.portable.jets import (
    INVARIANTS,
    JET,
    LOG_VOLUME,
    add_function,
    add_principal,
    log_stretches,
)

EQUAL = 1e-6
"""Below this gap between eigenvalues, rounding would spoil their divided difference."""


def table_of(spline: PPoly) -> Array:
    """The number of pieces; then each one's start, and its coefficients from the cube down."""
    return np.r_[spline.c.shape[1], np.c_[spline.x[:-1], spline.c.T].ravel()]


def evaluate_spline(table: Given, u: float, f: Reals) -> None:
    """Its value, slope and curvature."""
    m = 1
    for piece in range(1, int(table[0])):
        if u >= table[1 + 5 * piece]:
            m = 1 + 5 * piece
    d = u - table[m]
    f[0] = ((table[m + 1] * d + table[m + 2]) * d + table[m + 3]) * d + table[m + 4]
    f[1] = (3 * table[m + 1] * d + 2 * table[m + 2]) * d + table[m + 3]
    f[2] = 6 * table[m + 1] * d + 2 * table[m + 2]


def add_spline_of_root(table: Given, x: Given, energy: Reals) -> None:
    f = zeros(3)
    u = sqrt(x[0])
    evaluate_spline(table, u, f)
    add_function(f[0], f[1] / (2 * u), (f[2] - f[1] / u) / (4 * x[0]), x, energy)


def add_invariant_spline(table: Given, record: Given, energy: Reals) -> None:
    """Of the square root of an invariant. The table holds its number, and the spline."""
    add_spline_of_root(table[1:], record[INVARIANTS + JET * int(table[0]) :], energy)


def add_volume_spline(table: Given, record: Given, energy: Reals) -> None:
    f = zeros(3)
    j = exp(record[LOG_VOLUME])
    evaluate_spline(table, j, f)
    add_function(f[0], j * f[1], j * (f[1] + j * f[2]), record[LOG_VOLUME:], energy)


def add_stretch_spline(table: Given, record: Given, energy: Reals) -> None:
    """The sum of f(u) - f'(1) ln u. The table holds: isochoric, u's power, f'(1), and f."""
    e = zeros(3)
    f = zeros(3)
    g = zeros(3)
    h = zeros(9)
    log_stretches(record, table[0], e)
    total = 0.0
    for a in range(3):
        u = exp(table[1] * e[a])
        evaluate_spline(table[3:], u, f)
        total += f[0] - table[2] * log(u)
        g[a] = table[1] * (u * f[1] - table[2])
        h[4 * a] = u * (f[1] + u * f[2])
    add_principal(record, table[0], EQUAL, total, g, h, energy)
