"""Small dolfinx problems for the serial and the MPI tests."""

import warnings
from types import SimpleNamespace

import numpy as np
import ufl
from basix.ufl import element, mixed_element
from mpi4py import MPI

from dolfinx import fem, mesh

from tbgp_material.fem import Material, Problem


def face(domain, axis, place):
    def on_it(x):
        return np.abs(x[axis] - place) < 1e-9 * (abs(place) or 1e-3)

    return mesh.locate_entities_boundary(domain, domain.topology.dim - 1, on_it)


def hold(V, value, axis, place):
    dofs = fem.locate_dofs_topological(V, V.mesh.topology.dim - 1, face(V.mesh, axis, place))
    return fem.dirichletbc(value, dofs, None if isinstance(value, fem.Function) else V)


def surface(domain, axis, place):
    tags = mesh.meshtags(domain, domain.topology.dim - 1, face(domain, axis, place), 1)
    return ufl.ds(1, domain=domain, subdomain_data=tags, degree=4)


def total(form):
    compiled = fem.form(form)
    return compiled.mesh.comm.allreduce(fem.assemble_scalar(compiled))


def gradient(u, across=1):
    """The 3 x 3 F of a displacement, with a given F33 if that has two components."""
    F = ufl.Identity(len(u)) + ufl.grad(u)
    if len(u) == 3:
        return F
    return ufl.as_matrix([[F[0, 0], F[0, 1], 0], [F[1, 0], F[1, 1], 0], [0, 0, across]])


def mooney_rivlin(rubber, F, p=None, incompressible=False):
    """The energy, with any pressure in the usual perturbed Lagrangian."""
    C, J = F.T * F, ufl.det(F)
    I1, I2 = ufl.tr(C), (ufl.tr(C) ** 2 - ufl.tr(C * C)) / 2
    W = rubber.c1 * (J ** (-2 / 3) * I1 - 3) + rubber.c2 * (J ** (-4 / 3) * I2 - 3)
    if p is None:
        return W + rubber.c3 * (J - 1) ** 2
    return W - p * (J - 1) - (0 if incompressible else p**2 / (4 * rubber.c3))


def block(
    cell="hexahedron", degree=1, mixed=False, n=2, comm=MPI.COMM_WORLD, clamped=True, size=1.0
):
    """A square or cube whose face x = size is moved by `pull`. Unless clamped, it has rollers."""
    kind, dimension = mesh.CellType[cell], 2 if cell in ("triangle", "quadrilateral") else 3
    domain = (mesh.create_unit_square if dimension == 2 else mesh.create_unit_cube)(
        comm, *[n] * dimension, kind
    )
    domain.geometry.x[:] *= size
    vector = element("P", cell, degree, shape=(dimension,))
    W = fem.functionspace(
        domain, mixed_element([vector, element("P", cell, 1)]) if mixed else vector
    )
    w, V = fem.Function(W), W.sub(0) if mixed else W
    (u, p), tests = (
        (ufl.split(w), ufl.TestFunctions(W)) if mixed else ((w, None), [ufl.TestFunction(W)])
    )
    pull, zero = fem.Constant(domain, 0.0), fem.Constant(domain, 0.0)

    bcs = [hold(V.sub(k), zero, 0 if clamped else k, 0) for k in range(dimension)]
    bcs.append(hold(V.sub(0), pull, 0, size))
    return SimpleNamespace(mesh=domain, w=w, u=u, p=p, tests=tests, pull=pull, bcs=bcs)


def with_law(body, law, degree=None, options=None, **keywords):
    material = Material(law, body.u, degree, pressure=body.p, **keywords)
    return material, Problem(
        material.residual(*body.tests), body.w, body.bcs, [material], **options or {}
    )


def in_plain_ufl(body, rubber, degree, incompressible=False, options=None):
    W = mooney_rivlin(rubber, gradient(body.u), body.p, incompressible)
    return Problem(
        ufl.derivative(W * ufl.dx(degree=degree), body.w), body.w, body.bcs, **options or {}
    )


def stretch(body, problem, to=0.3, steps=2):
    """Pull from rest; return each step's iterations, and the solution."""
    body.w.x.array[:] = body.pull.value = 0
    return np.array(
        [step.iterations for step in problem.ramp(body.pull, to, steps)]
    ), body.w.x.array.copy()


FORMS = {
    "P1 triangles": ("triangle", 1, None, {}),
    "axisymmetric Q2": ("quadrilateral", 2, None, {"kinematics": "axisymmetric"}),
    "axisymmetric u-p": ("triangle", 2, "mixed", {"kinematics": "axisymmetric"}),
    "P3 sheet": ("triangle", 3, None, {"kinematics": "plane_stress"}),
    "incompressible sheet": (
        "quadrilateral",
        1,
        None,
        {"kinematics": "plane_stress", "incompressible": True},
    ),
    "blocked at J = 1": ("quadrilateral", 2, "blocked", {"incompressible": True}),
    "Q1 hexahedra with fibres": ("hexahedron", 1, None, {"fibre": True}),
    "Taylor-Hood tetrahedra": ("tetrahedron", 2, "mixed", {}),
    "some prisms": ("prism", 1, None, {"cells": True}),
}


def disagreement(form, laws):
    """Of the element kernel with FFCx, in the residual and the Jacobian, on a distorted mesh."""
    cell, degree, pressure, keywords = FORMS[form]
    if cell == "prism":  # dolfinx cannot find its boundary
        domain = mesh.create_unit_cube(MPI.COMM_WORLD, 3, 3, 3, mesh.CellType.prism)
        w = fem.Function(fem.functionspace(domain, ("P", 1, (3,))))
        tests = [ufl.TestFunction(w.function_space)]
        body = SimpleNamespace(mesh=domain, w=w, u=w, p=None, tests=tests, bcs=[])
    else:
        body = block(cell, degree, mixed=pressure == "mixed", n=3)
        body.pull.value = 0.1
    unknowns, x, law = [body.w], body.mesh.geometry.x, laws["rubber"]
    x[:, :2] += 1 + 0.05 * np.sin(5 * x[:, 1::-1])
    if pressure == "blocked":
        body.p = fem.Function(fem.functionspace(body.mesh, ("DG", 0)))
        unknowns.append(body.p)
        body.tests = ufl.TestFunctions(
            ufl.MixedFunctionSpace(*(f.function_space for f in unknowns))
        )
    if "fibre" in keywords:
        law, keywords = laws["fibres"], {"fibre": ufl.SpatialCoordinate(body.mesh)}
    if "cells" in keywords:
        keywords = {"cells": mesh.locate_entities(body.mesh, 3, lambda x: x[2] < 0.4)}
    for function in unknowns:
        function.x.array[:] = np.random.default_rng(0).uniform(0, 0.01, len(function.x.array))
        function.x.scatter_forward()
    with warnings.catch_warnings(action="ignore"):  # of locking
        material = Material(law, body.u, 2 * degree, pressure=body.p, **keywords)
    residual, found = material.residual(*body.tests), []
    for own, given in ((1, residual), (0, -1 * -residual)):
        equations = Problem(given, unknowns, body.bcs, [material])._equations
        assert len(equations._internal) == own
        for _ in range(2):  # the first assembly makes the pattern, and the others take a short cut
            equations.assemble_jacobian()
            found.append([equations.residual(), equations.times(equations.random_vector)])
    largest = equations.unknowns.largest
    return max(
        largest(a - b) / largest(b)
        for ours in found[:2]
        for a, b in zip(ours, found[2], strict=True)
    )
