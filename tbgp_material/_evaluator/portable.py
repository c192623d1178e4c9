"""The bulk term and the covered region as portable routines."""

from math import exp, log, sqrt

from .._export.portable import Given, Reals, zeros
from .._export.portable.jets import AXES, INVARIANTS, JET, LOG_VOLUME, add_function, log_stretches


def add_bulk(table: Given, record: Given, energy: Reals) -> None:
    square = exp(2 * record[LOG_VOLUME])
    f = table[0] * (square - 1 - 2 * record[LOG_VOLUME]) / 4
    add_function(f, table[0] * (square - 1) / 2, table[0] * square, record[LOG_VOLUME:], energy)


def in_region(table: Given, record: Given, inside: Reals) -> None:
    """The table holds the numbers of coordinates and faces; and each face's normal and offset."""
    e = zeros(3)
    x = zeros(7)
    size = int(table[0])
    log_stretches(record, 1, e)
    if size == 7:  # the deviator of the log strain, with ln J third
        for i in range(3):
            for j in range(i, 3):
                v = i if i == j else 6 - i - j
                v += 1 if v > 1 else 0
                for a in range(3):
                    x[v] += e[a] * record[AXES + 3 * a + i] * record[AXES + 3 * a + j]
    else:
        high = max(e[0], max(e[1], e[2]))
        low = min(e[0], min(e[1], e[2]))
        x[0] = 2 * high + low
        x[1] = -high - 2 * low
        x[3] = log(record[INVARIANTS + 3 * JET]) / 2
        x[4] = sqrt(record[INVARIANTS + 4 * JET]) / record[INVARIANTS + 3 * JET]
    x[2] = record[LOG_VOLUME]
    inside[0] = 1
    for face in range(int(table[1])):
        m = 2 + (size + 1) * face
        reach = 0.0
        for a in range(size):
            reach += table[m + a] * x[a]
        if reach > table[m + size]:
            inside[0] = 0
