"""Splines as portable routines."""

from math import exp, sqrt

import numpy as np
from scipy.interpolate import PPoly

from ..._algebra.tensors import Array
from ..._export.portable import Given, Reals, zeros
from ..._export.portable.jets import INVARIANTS, JET, add_function
from ..._export.portable.principal import LN_J, SHRINK, SQUARES, add_in_log_volume, add_in_logs


def table_of(spline: PPoly) -> Array:
    """The number of pieces; then each one's start, and its coefficients from the cube down."""
    return np.r_[spline.c.shape[1], np.c_[spline.x[:-1], spline.c.T].ravel()]


def evaluate_spline(table: Given, u: float, f: Reals) -> None:
    """Its value, slope and curvature."""
    piece = 0
    count = int(table[0])
    while count > 1:  # bisect
        half = count // 2
        piece += half if u >= table[1 + 5 * (piece + half)] else 0
        count -= half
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


def add_fibre_spline(table: Given, record: Given, energy: Reals) -> None:
    add_spline_of_root(table, record[INVARIANTS + 3 * JET :], energy)


def add_norm_spline(table: Given, state: Given, principal: Reals) -> None:
    """Of the norm of the isochoric stretches to a power. The table holds that, 1 or -1, and f."""
    squares = zeros(3)
    f = zeros(3)
    g = zeros(3)
    h = zeros(9)
    for a in range(3):
        square = state[SQUARES + a] * state[SHRINK] * state[SHRINK]
        squares[a] = square if table[0] > 0 else 1 / square
    u = sqrt(squares[0] + squares[1] + squares[2])
    evaluate_spline(table[1:], u, f)
    slope = f[1] / u
    curvature = (f[2] - slope) / (u * u)
    for a in range(3):
        g[a] = table[0] * slope * squares[a]
        for b in range(3):
            h[3 * a + b] = curvature * squares[a] * squares[b]
        h[4 * a] += 2 * slope * squares[a]
    add_in_logs(1, f[0], g, h, principal)


def add_volume_spline(table: Given, state: Given, principal: Reals) -> None:
    f = zeros(3)
    j = exp(state[LN_J])
    evaluate_spline(table, j, f)
    add_in_log_volume(f[0], j * f[1], j * (f[1] + j * f[2]), principal)


def add_stretch_spline(table: Given, state: Given, principal: Reals) -> None:
    """The sum of f(u) - f'(1) ln u. The table holds: isochoric, u's power, f'(1), and f."""
    f = zeros(3)
    g = zeros(3)
    h = zeros(9)
    total = -table[2] * table[1] * (1 - table[0]) * state[LN_J]
    for a in range(3):
        u = sqrt(state[SQUARES + a]) * (state[SHRINK] if table[0] > 0 else 1.0)
        u = u if table[1] > 0 else 1 / u
        evaluate_spline(table[3:], u, f)
        total += f[0]
        g[a] = table[1] * (u * f[1] - table[2])
        h[4 * a] = u * (f[1] + u * f[2])
    add_in_logs(table[0], total, g, h, principal)
