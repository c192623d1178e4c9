"""What each kernel gains from simd.py, against the quickest plain Numba loops found for it.

Kernels are timed inside a law's calls on 200,000 points. Repeating one kernel on one block would
keep its arrays in cache, as no real call does.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import time
from pathlib import Path
from unittest import mock

import numpy as np
from reference import at_least, run_sections, samples, train

import tbgp_material as tbgp
from tbgp_material._algebra import chain, polynomials
from tbgp_material._algebra.jit import dot, inlined, kernel
from tbgp_material._bases.spline import functions as spline

TARGET, REPEATS = 1.5, 15
TILE, KNOTS_A_SWEEP = 256, 10


@inlined
def four_rows(table, m, column):
    return table[m, column], table[m + 1, column], table[m + 2, column], table[m + 3, column]


@inlined
def add_four(total, c, terms):
    return total + c[0] * terms[0] + c[1] * terms[1] + c[2] * terms[2] + c[3] * terms[3]


@kernel
def plain_sum(x, steps, coefficients, which):
    """For a tile of points, each sweep adds four monomials to three outputs."""
    n = x.shape[1]
    c = np.concatenate((coefficients, np.zeros((3, coefficients.shape[1]))))
    result = np.empty((len(which), n))
    table, sums = np.empty((len(c), TILE)), np.empty((c.shape[1], TILE))
    table[0], table[len(steps) :] = 1.0, 0.0
    for start in range(0, n, TILE):
        width = min(TILE, n - start)
        for m in range(1, len(steps)):
            earlier, variable = steps[m, 0], x[steps[m, 1], start:]
            for p in range(width):
                table[m, p] = table[earlier, p] * variable[p]
        sums[:] = 0.0
        for m in range(0, len(steps), 4):
            for o in range(0, len(sums), 3):
                c1, c2, c3 = four_rows(c, m, o), four_rows(c, m, o + 1), four_rows(c, m, o + 2)
                for p in range(width):
                    terms = four_rows(table, m, p)
                    sums[o, p] = add_four(sums[o, p], c1, terms)
                    sums[o + 1, p] = add_four(sums[o + 1, p], c2, terms)
                    sums[o + 2, p] = add_four(sums[o + 2, p], c3, terms)
        for o in range(len(which)):
            source, target = sums[which[o]], result[o, start:]
            for p in range(width):
                target[p] = source[p]
    return result


@kernel
def plain_spline_derivatives(x, knots, kinks, start):
    """Each sweep over the points adds several knots."""
    padding = np.zeros(KNOTS_A_SWEEP)
    places, jumps = np.concatenate((knots, padding)), np.concatenate((kinks, padding))
    result = np.zeros((2, *x.shape))
    for row in range(len(x)):
        u, slopes, curvatures = x[row], result[0, row], result[1, row]
        for first in range(0, len(knots), KNOTS_A_SWEEP):
            for p in range(len(u)):
                here, slope, curvature = u[p], slopes[p], curvatures[p]
                for step in range(KNOTS_A_SWEEP):
                    k = np.uint64(first + step)  # unsigned: no test for a negative index
                    past = here - places[k]
                    past = past if past > 0 else 0.0
                    rise = jumps[k] * past
                    slope, curvature = slope + rise * past, curvature + rise
                slopes[p], curvatures[p] = slope, curvature
        for p in range(len(u)):
            slopes[p] = start + 0.5 * slopes[p]
    return result


@kernel
def plain_principal(c, g, H):
    n = c.shape[1]
    s, normal, shear = np.empty((3, n)), np.empty((min(len(H), 3), 3, n)), np.empty((3, n))
    N2, N3, HN = np.empty((3, n)), np.empty((3, n)), np.empty((3, n))  # N: d(I2, ln J)/dc_a
    for a in range(3):
        b, d = (a + 1) % 3, (a + 2) % 3
        for p in range(n):
            N2[a, p], N3[a, p] = c[b, p] + c[d, p], 0.5 / c[a, p]
        for p in range(n):
            s[a, p] = 2 * (g[0, p] + g[1, p] * N2[a, p] + g[2, p] * N3[a, p])
    for b in range(len(normal)):
        for k in range(3):
            for p in range(n):
                HN[k, p] = H[k, 0, p] + H[k, 1, p] * N2[b, p] + H[k, 2, p] * N3[b, p]
        for a in range(3):
            for p in range(n):
                through_g = HN[0, p] + N2[a, p] * HN[1, p] + N3[a, p] * HN[2, p]
                at_fixed_g = -2 * g[2, p] * N3[a, p] ** 2 if a == b else g[1, p]
                normal[a, b, p] = 2 * (through_g + at_fixed_g)
        a, d = (b + 1) % 3, (b + 2) % 3
        for p in range(n):
            shear[b, p] = -2 * g[1, p] - 4 * g[2, p] * N3[a, p] * N3[d, p]
    return s, normal, shear


@kernel
def plain_add_products(D, N, H):
    size, n = len(N), N.shape[2]
    HN = np.empty((3, n))
    for k in range(0, size, 3):
        for l in range(0, size, 3):
            for w in range(6):
                for a in range(3):
                    for p in range(n):
                        row = H[k + a, l, p], H[k + a, l + 1, p], H[k + a, l + 2, p]
                        HN[a, p] = dot(row, (N[l, w, p], N[l + 1, w, p], N[l + 2, w, p]))
                for v in range(6):
                    for p in range(n):
                        left = N[k, v, p], N[k + 1, v, p], N[k + 2, v, p]
                        D[v, w, p] += dot(left, (HN[0, p], HN[1, p], HN[2, p]))


def gain(module, name, plain, method, argument):
    """Check that both kernels give `method` the same result, and report their least times."""

    def run(candidate):
        spent = []

        def timed(*args):
            start = time.perf_counter()
            result = candidate(*args)
            spent.append(time.perf_counter() - start)
            return result

        with mock.patch.object(module, name, timed):
            result = method(argument)
        return result, sum(spent)

    pair = getattr(module, name), plain
    found, expected = (np.concatenate(run(each)[0], axis=None) for each in pair)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12 * abs(expected).max())
    ours, theirs = np.min([[run(each)[1] for each in pair] for _ in range(REPEATS)], axis=0)
    nanoseconds = 1e9 * ours / len(argument)
    at_least(f"{name} in {method.__name__} ({nanoseconds:.0f} ns a point)", theirs / ours, TARGET)


def polynomial(model):
    law = train(tbgp.Dataset.from_tensors(*samples(tbgp.MooneyRivlin(), 100)), model)
    B = tbgp.sample_finger(200_000, seed=1)
    F = np.linalg.cholesky(B)
    gain(polynomials, "_sum", plain_sum, law.cauchy_stress, B)
    gain(polynomials, "_sum", plain_sum, law.stress_and_tangent, F)
    gain(chain, "add_products", plain_add_products, law.stress_and_tangent, F)


def tensor_basis():
    """Model tbgp on 100 Mooney-Rivlin samples."""
    polynomial("tbgp")


def energy():
    """Model energy on the same."""
    polynomial("energy")


def convex():
    """Model convex on the demos' rubber."""
    data = tbgp.read_data(Path(__file__).parents[1] / "demos/data/synthetic_rubber.csv")
    law = train(data, "convex", bulk_modulus=20.0)
    B = tbgp.sample_finger(200_000, seed=1)
    F = np.linalg.cholesky(B)
    gain(spline, "spline_derivatives", plain_spline_derivatives, law.cauchy_stress, B)
    gain(spline, "spline_derivatives", plain_spline_derivatives, law.stress_and_tangent, F)
    gain(chain, "principal", plain_principal, law.stress_and_tangent, F)


if __name__ == "__main__":
    run_sections([tensor_basis, energy, convex], __doc__)
