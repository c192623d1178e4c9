"""Ridges and the Matérn kernel as portable routines."""

from math import exp, sqrt

from ..._export.portable import Given, Reals, zeros
from ..._export.portable.jets import (
    COFACTOR,
    JET,
    LOG_VOLUME,
    STRAIN,
    add_composed,
    add_scaled,
    clear,
    without_volume,
)
from ..._export.portable.principal import PRINCIPAL_JET, add_in_logs, add_principal, log_stretches
from ..spline.portable import add_spline_of_root

EQUAL = 1e-3
"""Eigenvalues this close count as equal, since radial functions cancel and leave much rounding."""


def add_ridge(table: Given, record: Given, energy: Reals) -> None:
    """A spline of the root of M : C, or of M : cof C, for several M.

    The table holds: of areas, isochoric, the number of M, each M with its shears doubled, and the
    spline.
    """
    x = zeros(JET)
    count = int(table[2])
    start = COFACTOR if table[0] > 0 else STRAIN
    for k in range(count):
        clear(JET, x)
        for v in range(6):
            add_scaled(table[3 + 6 * k + v], record[start + JET * v :], x)
        if table[1] > 0:
            without_volume(record, 1 + int(table[0]), x)
        add_spline_of_root(table[3 + 6 * count :], x, energy)


def add_log_volume(table: Given, record: Given, energy: Reals) -> None:
    add_scaled(table[0], record[LOG_VOLUME:], energy)


def sum_radial_functions(size: int, table: Given, x: Given, f: Reals, g: Reals, h: Reals) -> None:
    """Matern radial functions at x, with their gradient and Hessian.

    The table holds: the length, their number, the value and the gradient to take away, and then
    each one's height and centre.
    """
    d = zeros(6)
    f[0] = -table[2]
    for a in range(size):
        f[0] -= table[3 + a] * x[a] / table[0]
        g[a] = -table[3 + a] / table[0]
    for centre in range(int(table[1])):
        m = 3 + size + (1 + size) * centre
        square = 0.0
        for a in range(size):
            d[a] = x[a] / table[0] - table[m + 1 + a]
            square += d[a] * d[a]
        r = sqrt(square)
        decay = table[m] * exp(-r) / 3
        f[0] += decay * (3 + 3 * r + square)
        for a in range(size):
            g[a] -= decay * (1 + r) * d[a] / table[0]
            for b in range(size):
                h[size * a + b] += decay * (d[a] * d[b] - (1 + r if a == b else 0.0))
    for a in range(size * size):
        h[a] /= table[0] * table[0]


def add_strain_kernel(table: Given, record: Given, energy: Reals) -> None:
    """In the Green strain. The table holds: isochoric, and the centres."""
    strain = zeros(6 * JET)
    x = zeros(6)
    f = zeros(1)
    g = zeros(6)
    h = zeros(36)
    for v in range(6):
        add_scaled(0.5 if v < 3 else sqrt(0.5), record[STRAIN + JET * v :], strain[JET * v :])
        if table[0] > 0:
            without_volume(record, 1, strain[JET * v :])
        x[v] = strain[JET * v] - (0.5 if v < 3 else 0.0)
    sum_radial_functions(6, table[1:], x, f, g, h)
    add_composed(6, strain, f[0], g, h, energy)


def add_stretch_kernel(table: Given, record: Given, energy: Reals) -> None:
    """In the principal log stretches. The table holds: isochoric, and the centres."""
    x = zeros(3)
    f = zeros(1)
    g = zeros(3)
    h = zeros(9)
    principal = zeros(PRINCIPAL_JET)
    log_stretches(record, table[0], x)
    sum_radial_functions(3, table[1:], x, f, g, h)
    add_in_logs(table[0], f[0], g, h, principal)
    add_principal(record, EQUAL, principal, energy)
