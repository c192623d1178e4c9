"""A polynomial energy as a portable routine."""

from ..._export.portable import Given, Reals, zeros
from ..._export.portable.jets import JET, add_composed, add_function
from ..portable import BOX, INPUTS, find_inputs, level

POWERS = 35
"""Room for each power of an input, after two zeros that stand for the negative ones."""


def add_polynomial(table: Given, record: Given, energy: Reals) -> None:
    """The table holds the inputs, the box, the number of monomials; and each one's weight and
    exponents."""
    x = zeros(5 * JET)
    y = zeros(5 * JET)
    s = zeros(3)
    powers = zeros(5 * POWERS)
    factors = zeros(15)
    g = zeros(5)
    h = zeros(25)
    size = int(table[0])
    find_inputs(table, record, x)
    for a in range(size):
        level(table[INPUTS + 3 * a :], x[JET * a], s)
        add_function(s[0], s[1], s[2], x[JET * a :], y[JET * a :])
        powers[POWERS * a + 2] = 1
        for n in range(POWERS * a + 3, POWERS * (a + 1)):
            powers[n] = powers[n - 1] * s[0]
    f = 0.0
    for monomial in range(int(table[INPUTS + BOX])):
        m = INPUTS + BOX + 1 + (1 + size) * monomial
        term = table[m]
        for a in range(size):  # each factor, with its two derivatives
            n = int(table[m + 1 + a])
            factors[3 * a] = powers[POWERS * a + n + 2]
            factors[3 * a + 1] = n * powers[POWERS * a + n + 1]
            factors[3 * a + 2] = n * (n - 1) * powers[POWERS * a + n]
            term *= factors[3 * a]
        f += term
        for a in range(size):
            for b in range(-1, a + 1):  # first the slope in a alone
                term = table[m]
                for c in range(size):
                    term *= factors[3 * c + (1 if c == a else 0) + (1 if c == b else 0)]
                if b < 0:
                    g[a] += term
                else:
                    h[size * a + b] += term
                    h[size * b + a] = h[size * a + b]
    add_composed(size, y, f, g, h, energy)
