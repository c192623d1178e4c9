"""From a law's energy to what each host asks for, as portable routines. Matrices are row-major."""

from math import sqrt

from .portable import Given, Reals, zeros
from .portable.jets import JET, RECORD, make_record
from .portable.principal import (
    PRINCIPAL_JET,
    STATE,
    add_combination,
    add_principal,
    eigen,
    make_state,
    strain_rate,
)

FAILED, ENERGY, COVERS = 0, 1, 2
"""The places of the results that are single numbers. `COVERS` is found only if it comes in as 1."""
ON_AXIS = 1e-10
"""CalculiX's limit, in the model's unit of length."""
EQUAL = 1e-6
"""Below this gap between eigenvalues, rounding would spoil their divided difference."""


def add_isotropic_terms(law: int, state: Given, principal: Reals) -> None:
    """A `program` writes this for its laws."""
    raise NotImplementedError


def add_general_terms(law: int, record: Given, energy: Reals) -> None:
    """Likewise."""
    raise NotImplementedError


def find_cover(law: int, state: Given, inside: Reals) -> None:
    """Likewise."""
    raise NotImplementedError


def add_from_record(law: int, state: Given, energy: Reals) -> None:
    record = zeros(RECORD)
    make_record(state, record)
    add_general_terms(law, record, energy)


def multiply(a: Given, b: Given, product: Reals) -> None:
    for i in range(3):
        for j in range(3):
            product[3 * i + j] = a[3 * i] * b[j] + a[3 * i + 1] * b[3 + j] + a[3 * i + 2] * b[6 + j]


def transposed(a: Given, result: Reals) -> None:
    for i in range(3):
        for j in range(3):
            result[3 * i + j] = a[3 * j + i]


def determinant(a: Given, result: Reals) -> None:
    result[0] = a[0] * (a[4] * a[8] - a[5] * a[7]) + a[1] * (a[5] * a[6] - a[3] * a[8])
    result[0] += a[2] * (a[3] * a[7] - a[4] * a[6])


def respond(law: int, c: Given, results: Reals, energy: Reals) -> None:
    """Add the jet of the energy, at the C of the material's own axes."""
    state = zeros(STATE)
    principal = zeros(PRINCIPAL_JET)
    make_state(c, state)
    add_isotropic_terms(law, state, principal)
    add_principal(state, EQUAL, principal, energy)
    add_from_record(law, state, energy)
    if results[COVERS] > 0:
        find_cover(law, state, results[COVERS:])
    results[ENERGY] = energy[0]


def dot(x: Given, y: Given, result: Reals) -> None:
    first = x[0] * y[0] + x[1] * y[1] + x[2] * y[2]
    result[0] = first + (x[3] * y[3] + x[4] * y[4] + x[5] * y[5])


def push(count: int, rates: Given, energy: Given, stress: Reals, stiffness: Reals) -> None:
    """The gradient and the Hessian of the energy along so many rates of C."""
    force = zeros(6)
    for m in range(count):
        dot(rates[6 * m :], energy[1:], stress[m:])
        for v in range(6):
            force[v] = 0
        add_combination(rates[6 * m :], 1, energy[7:], force)
        for n in range(m + 1):
            dot(rates[6 * n :], force, stiffness[count * m + n :])
            stiffness[count * n + m] = stiffness[count * m + n]


def first_piola(law: int, f: Given, frame: Given, results: Reals, p: Reals, a: Reals) -> None:
    """P and dP/dF."""
    turned = zeros(9)
    other = zeros(9)
    c = zeros(9)
    energy = zeros(JET)
    rates = zeros(54)
    s = zeros(1)
    determinant(f, results)
    results[FAILED] = 0 if results[0] > 0 else 1
    if results[FAILED] > 0:
        return
    multiply(f, frame, turned)
    transposed(turned, other)
    multiply(other, turned, c)
    respond(law, c, results, energy)
    for i in range(3):
        for j in range(3):
            strain_rate(turned[3 * i :], frame[3 * j :], rates[18 * i + 6 * j :])
    push(9, rates, energy, p, a)
    for j in range(3):  # the geometric stiffness, from S in the global axes
        for m in range(j + 1):
            strain_rate(frame[3 * j :], frame[3 * m :], rates)
            dot(rates, energy[1:], s)
            for i in range(3):
                a[30 * i + 9 * j + m] += s[0]
                a[30 * i + 9 * m + j] = a[30 * i + 9 * j + m]


def square_root(c: Given, u: Reals) -> None:
    values = zeros(3)
    axes = zeros(9)
    eigen(c, values, axes)
    for a in range(3):
        values[a] = sqrt(values[a])
    for i in range(3):
        for j in range(3):
            u[3 * i + j] = 0
            for a in range(3):
                u[3 * i + j] += values[a] * axes[3 * a + i] * axes[3 * a + j]


def pairs_of_indices(first: Reals, second: Reals) -> None:
    """The order 11, 22, 33, 12, 13, 23."""
    for i in range(3):
        first[i] = i
        second[i] = i
        for j in range(i + 1, 3):
            first[2 + i + j] = i
            second[2 + i + j] = j


def push_symmetric(a: Given, energy: Given, stress: Reals, stiffness: Reals) -> None:
    """S and dS/dE, with every index transformed by a, in the order of `pairs_of_indices`."""
    rates = zeros(36)
    first = zeros(6)
    second = zeros(6)
    pairs_of_indices(first, second)
    for v in range(6):
        strain_rate(a[3 * int(first[v]) :], a[3 * int(second[v]) :], rates[6 * v :])
    push(6, rates, energy, stress, stiffness)


def add_jaumann_terms(tau: Given, a: Reals) -> None:
    """From the stiffness of the Oldroyd rate to that of the Jaumann rate: add d tau + tau d."""
    for i in range(3):
        a[7 * i] += 2 * tau[i]
        for j in range(i + 1, 3):
            v = 2 + i + j
            k = 3 - i - j
            a[7 * v] += (tau[i] + tau[j]) / 2
            a[6 * i + v] += tau[v]
            a[6 * v + i] += tau[v]
            a[6 * j + v] += tau[v]
            a[6 * v + j] += tau[v]
            a[6 * (2 + i + k) + 2 + j + k] += tau[v] / 2
            a[6 * (2 + j + k) + 2 + i + k] += tau[v] / 2


def jaumann(
    law: int, columns: Given, axes: int, size: int, results: Reals, sigma: Reals, ddsdde: Reals
) -> None:
    """Cauchy stress, and the Jaumann rate of Kirchhoff stress over J. columns is F transposed.

    With axes = 0, F and the stress are in fixed axes, which are the material's at rest. Otherwise
    the stress is in axes that turn with the material. With 1, so is F, which makes it U R. With 2,
    F is still R U.
    """
    f = zeros(9)
    c = zeros(9)
    volume = zeros(1)
    energy = zeros(JET)
    tau = zeros(6)
    a = zeros(36)
    transposed(columns, f)
    determinant(f, volume)
    results[FAILED] = 0 if volume[0] > 0 else 1
    if results[FAILED] > 0:
        return
    if axes == 1:
        multiply(f, columns, c)
    else:
        multiply(columns, f, c)
    if axes > 0:
        square_root(c, f)
    respond(law, c, results, energy)
    push_symmetric(f, energy, tau, a)
    add_jaumann_terms(tau, a)
    inverse = 1 / volume[0]
    for v in range(size):
        sigma[v] = tau[v] * inverse
        for w in range(size):
            ddsdde[v + size * w] = a[6 * v + w] * inverse


def make_unit(along: Given, x: Reals) -> None:
    """Take away the part of x along a unit or zero vector, and make it a unit."""
    fraction = x[0] * along[0] + x[1] * along[1] + x[2] * along[2]
    for i in range(3):
        x[i] -= fraction * along[i]
    length = max(sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]), 1e-300)
    for i in range(3):
        x[i] /= length


def leave_axis(axis: Given, radius: Reals) -> None:
    """For a point on a cylinder's unit axis, take the perpendicular that CalculiX takes."""
    along = radius[0] * axis[0] + radius[1] * axis[1] + radius[2] * axis[2]
    distance = 0.0
    for i in range(3):
        distance += abs(radius[i] - along * axis[i])
    if distance < ON_AXIS:
        first = 0 if abs(axis[0]) > ON_AXIS else (1 if abs(axis[1]) > ON_AXIS else 2)
        radius[first] = -axis[(first + 1) % 3] / axis[first]
        radius[(first + 1) % 3] = 1
        radius[(first + 2) % 3] = 0


def local_axes(orientation: Given, place: Given, frame: Reals) -> None:
    """From the points a and b of a CalculiX orientation, and its sign: negative for a cylinder."""
    given = zeros(3)
    other = zeros(3)
    none = zeros(3)
    cylinder = 1 if orientation[6] < 0 else 0
    for i in range(3):
        given[i] = orientation[3 + i] - orientation[i] if cylinder > 0 else orientation[i]
        other[i] = place[i] - orientation[i] if cylinder > 0 else orientation[3 + i]
    make_unit(none, given)
    if cylinder > 0:
        leave_axis(given, other)
    make_unit(given, other)
    for i in range(3):
        j = (i + 1) % 3
        k = (i + 2) % 3
        frame[3 * i + 2 * cylinder] = given[i]
        frame[3 * i + 1 - cylinder] = other[i]
        frame[3 * i + 2 - cylinder] = given[j] * other[k] - given[k] * other[j]


def second_piola(
    law: int, green: Given, frame: Given, results: Reals, s: Reals, stiff: Reals
) -> None:
    """S, and the upper triangle of dS/dE by columns, from the Green strain."""
    c = zeros(9)
    back = zeros(9)
    half = zeros(9)
    energy = zeros(JET)
    a = zeros(36)
    first = zeros(6)
    second = zeros(6)
    pairs_of_indices(first, second)
    for v in range(6):
        m = int(3 * first[v] + second[v])
        c[m] = 2 * green[v] + (1 if v < 3 else 0)
        c[int(first[v] + 3 * second[v])] = c[m]
    determinant(c, results)
    results[FAILED] = 0 if results[0] > 0 else 1
    if results[FAILED] > 0:
        return
    transposed(frame, back)
    multiply(back, c, half)
    multiply(half, frame, c)
    respond(law, c, results, energy)
    push_symmetric(frame, energy, s, a)
    for w in range(6):
        for v in range(w + 1):
            stiff[w * (w + 1) // 2 + v] = a[6 * v + w]
