"""The inputs, their box and the extrapolation energy as portable routines, for five inputs."""

from math import exp, log

from .._export.portable import Given, Reals, zeros
from .._export.portable.jets import INVARIANTS, JET, add_function, add_scaled, clear, without_volume

INPUTS, BOX = 29, 15
"""The lengths of their tables."""
SLOPE, GROWTH, ABOVE, SCALE = 0, 1, 2, 4
"""Offsets in an input's row of the extrapolation energy. `ABOVE` is added above the box."""


def find_inputs(table: Given, record: Given, x: Reals) -> None:
    """The table holds: their number, total fibre, tension only, logarithmic, and the matrix."""
    v = zeros(JET)
    count = int(table[0])
    for b in range(count):
        start = INVARIANTS + JET * b
        clear(JET, v)
        if b < 2 and table[3] > 0:
            u = record[start]
            add_function(3 + 3 * log(u / 3), 3 / u, -3 / (u * u), record[start:], v)
        else:
            add_scaled(1, record[start:], v)
        if b > 2 and table[1] > 0:
            without_volume(record, 2 - b, v)
        v[0] -= 3 if b < 2 else b % 2
        for a in range(count):
            add_scaled(table[4 + 5 * a + b], v, x[JET * a :])
    if table[2] > 0 and x[3 * JET] <= 0:
        clear(JET, x[3 * JET :])


def level(box: Given, x: float, s: Reals) -> None:
    """The levelled input with its two derivatives. The box holds: low, high and width."""
    nearest = min(max(x, box[0]), box[1])
    side = 1.0 if x > nearest else -1.0
    e = min(abs(x - nearest) / box[2], 1)
    s[0] = nearest + side * box[2] * e * (1 - e * e * (1 - e / 2))
    s[1] = 1 - e * e * (3 - 2 * e)
    s[2] = -6 * side * e * (1 - e) / box[2]


def add_extrapolation(table: Given, record: Given, energy: Reals) -> None:
    """The table holds the inputs and the box; then for each input, the slope and the growth below,
    those above, and any scale of a logarithm."""
    x = zeros(5 * JET)
    s = zeros(3)
    find_inputs(table, record, x)
    for a in range(int(table[0])):
        level(table[INPUTS + 3 * a :], x[JET * a], s)
        side = 1.0 if x[JET * a] > s[0] else -1.0
        d = side * (x[JET * a] - s[0])
        slope = side * (1 - s[1])
        curvature = -side * s[2]
        m = INPUTS + BOX + 5 * a
        scale = table[m + SCALE]
        if side > 0 and abs(scale) > 0:
            rate = exp(d / scale)
            curvature = rate * (curvature + slope * slope / scale)
            slope *= rate
            d = scale * (rate - 1)
        m += ABOVE if side > 0 else 0
        force = table[m + SLOPE] + table[m + GROWTH] * d
        stiffness = force * curvature + table[m + GROWTH] * slope * slope
        value = (table[m + SLOPE] + force) * d / 2
        add_function(value, force * slope, stiffness, x[JET * a :], energy)
