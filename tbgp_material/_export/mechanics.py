"""From a law's energy to what each host asks for, as portable routines. Matrices are row-major."""

from math import sqrt

from .portable import Given, Reals, zeros
from .portable.jets import JET, RECORD, eigen, make_record

FAILED, ENERGY, COVERS = 0, 1, 2
"""The places of the results that are single numbers."""
ON_AXIS = 1e-10
"""CalculiX's limit, in the model's unit of length."""


def add_law(law: int, record: Given, energy: Reals) -> None:
    """A `program` writes this for its laws."""
    raise NotImplementedError


def find_cover(law: int, record: Given, inside: Reals) -> None:
    """Likewise."""
    raise NotImplementedError


def multiply(a: Given, b: Given, product: Reals) -> None:
    for m in range(9):
        product[m] = 0
        for k in range(3):
            product[m] += a[3 * (m // 3) + k] * b[3 * k + m % 3]


def transposed(a: Given, result: Reals) -> None:
    for m in range(9):
        result[m] = a[3 * (m % 3) + m // 3]


def determinant(a: Given, result: Reals) -> None:
    result[0] = 0
    for i in range(3):
        j = (i + 1) % 3
        k = (i + 2) % 3
        result[0] += a[i] * (a[3 + j] * a[6 + k] - a[3 + k] * a[6 + j])


def push_last(size: int, a: Given, x: Reals) -> None:
    """Transform the last index of a tensor of this many entries with a, and make it the first."""
    old = zeros(81)
    for m in range(size):
        old[m] = x[m]
    for m in range(size):
        x[m] = 0
        for k in range(3):
            x[m] += a[3 * (m // (size // 3)) + k] * old[3 * (m % (size // 3)) + k]


def push(a: Given, b: Given, stress: Reals, stiffness: Reals) -> None:
    """Transform the first index of each pair with a, and the second with b."""
    push_last(9, b, stress)
    push_last(9, a, stress)
    push_last(81, b, stiffness)
    push_last(81, a, stiffness)
    push_last(81, b, stiffness)
    push_last(81, a, stiffness)


def respond(law: int, c: Given, results: Reals, stress: Reals, stiffness: Reals) -> None:
    """S and dS/dE at the C of the material's own axes."""
    record = zeros(RECORD)
    energy = zeros(JET)
    make_record(c, record)
    add_law(law, record, energy)
    find_cover(law, record, results[COVERS:])
    results[ENERGY] = energy[0]
    for m in range(9):
        v = 1 + (m // 3 if m % 4 == 0 else 6 - m // 3 - m % 3)
        stress[m] = energy[v] * (2 if v < 4 else 1)
        for n in range(9):
            w = 1 + (n // 3 if n % 4 == 0 else 6 - n // 3 - n % 3)
            stiffness[9 * m + n] = energy[6 * v + w] * (2 if v < 4 else 1) * (2 if w < 4 else 1)


def first_piola(law: int, f: Given, frame: Given, results: Reals, p: Reals, a: Reals) -> None:
    """P and dP/dF."""
    turned = zeros(9)
    other = zeros(9)
    c = zeros(9)
    s = zeros(9)
    determinant(f, results)
    results[FAILED] = 0 if results[0] > 0 else 1
    if results[FAILED] > 0:
        return
    multiply(f, frame, turned)
    transposed(turned, other)
    multiply(other, turned, c)
    respond(law, c, results, p, a)
    for m in range(9):
        s[m] = p[m]
    push_last(9, frame, s)
    push_last(9, frame, s)
    push(turned, frame, p, a)
    for i in range(3):
        for m in range(9):
            a[27 * i + 9 * (m // 3) + 3 * i + m % 3] += s[m]


def square_root(c: Given, u: Reals) -> None:
    values = zeros(3)
    axes = zeros(9)
    eigen(c, values, axes)
    for m in range(9):
        u[m] = 0
        for a in range(3):
            u[m] += sqrt(values[a]) * axes[3 * a + m // 3] * axes[3 * a + m % 3]


def pairs_of_indices(first: Reals, second: Reals) -> None:
    """The order 11, 22, 33, 12, 13, 23."""
    for i in range(3):
        first[i] = i
        second[i] = i
        for j in range(i + 1, 3):
            first[2 + i + j] = i
            second[2 + i + j] = j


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
    tau = zeros(9)
    a = zeros(81)
    first = zeros(6)
    second = zeros(6)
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
    respond(law, c, results, tau, a)
    push(f, f, tau, a)
    pairs_of_indices(first, second)
    for v in range(size):
        i = int(first[v])
        j = int(second[v])
        sigma[v] = tau[3 * i + j] / volume[0]
        for w in range(size):
            k = int(first[w])
            m = int(second[w])
            spin = (tau[3 * j + m] if i == k else 0.0) + (tau[3 * j + k] if i == m else 0.0)
            spin += (tau[3 * i + m] if j == k else 0.0) + (tau[3 * i + k] if j == m else 0.0)
            ddsdde[v + size * w] = (a[27 * i + 9 * j + 3 * k + m] + spin / 2) / volume[0]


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
    stress = zeros(9)
    a = zeros(81)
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
    push_last(9, back, c)
    push_last(9, back, c)
    respond(law, c, results, stress, a)
    push(frame, frame, stress, a)
    for w in range(6):
        n = int(3 * first[w] + second[w])
        s[w] = stress[n]
        for v in range(w + 1):
            stiff[w * (w + 1) // 2 + v] = a[9 * int(3 * first[v] + second[v]) + n]
