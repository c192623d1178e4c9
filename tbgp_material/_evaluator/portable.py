"""The bulk term and the covered region as portable routines."""

from math import exp, log, sqrt

from .._export.portable import Given, Reals, zeros
from .._export.portable.principal import AXES, LN_J, SHRINK, C, add_in_log_volume, log_stretches


def add_bulk(table: Given, state: Given, principal: Reals) -> None:
    square = exp(2 * state[LN_J])
    f = table[0] * (square - 1 - 2 * state[LN_J]) / 4
    add_in_log_volume(f, table[0] * (square - 1) / 2, table[0] * square, principal)


def in_region(table: Given, state: Given, inside: Reals) -> None:
    """The table holds the numbers of coordinates and faces; and each face's normal and offset."""
    e = zeros(3)
    x = zeros(7)
    size = int(table[0])
    log_stretches(state, 1, e)
    if size == 7:  # the deviator of the log strain, with ln J third
        for i in range(3):
            for j in range(i, 3):
                v = i if i == j else 6 - i - j
                v += 1 if v > 1 else 0
                for a in range(3):
                    x[v] += e[a] * state[AXES + 3 * a + i] * state[AXES + 3 * a + j]
    else:
        high = max(e[0], max(e[1], e[2]))
        low = min(e[0], min(e[1], e[2]))
        x[0] = 2 * high + low
        x[1] = -high - 2 * low
    if size == 5:  # the fibre lies along axis 1
        x[3] = log(state[C] * state[SHRINK] * state[SHRINK]) / 2
        x[4] = sqrt(state[C + 1] * state[C + 1] + state[C + 2] * state[C + 2]) / state[C]
    x[2] = state[LN_J]
    inside[0] = 0
    for face in range(int(table[1])):
        m = 2 + (size + 1) * face
        reach = table[m] * x[0] + table[m + 1] * x[1] + table[m + 2] * x[2]
        for a in range(3, size):
            reach += table[m + a] * x[a]
        if reach > table[m + size]:
            return
    inside[0] = 1
