"""Small dolfinx problems for the serial and the MPI tests."""

from types import SimpleNamespace

import numpy as np
import ufl
from basix.ufl import element, mixed_element
from mpi4py import MPI

from dolfinx import fem, mesh

from tbgp_material.fem import Material, Problem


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

    def hold(value, component, axis, place):
        facets = mesh.locate_entities_boundary(
            domain, dimension - 1, lambda x: np.isclose(x[axis] / size, place)
        )
        return fem.dirichletbc(
            value,
            fem.locate_dofs_topological(V.sub(component), dimension - 1, facets),
            V.sub(component),
        )

    bcs = [*(hold(zero, k, 0 if clamped else k, 0) for k in range(dimension)), hold(pull, 0, 0, 1)]
    return SimpleNamespace(mesh=domain, w=w, u=u, p=p, tests=tests, pull=pull, bcs=bcs)


def with_law(body, law, degree=None, options=None, **keywords):
    material = Material(law, body.u, degree, pressure=body.p, **keywords)
    return material, Problem(
        material.residual(*body.tests), body.w, body.bcs, [material], **options or {}
    )


def in_plain_ufl(body, rubber, degree, incompressible=False, options=None):
    """Mooney-Rivlin, with the pressure in the usual perturbed Lagrangian."""
    H, dimension = ufl.grad(body.u), body.mesh.geometry.dim
    F = ufl.Identity(3) + ufl.as_matrix(
        [[H[i, j] if max(i, j) < dimension else 0 for j in range(3)] for i in range(3)]
    )
    C, J = F.T * F, ufl.det(F)
    W = (
        rubber.c1 * J ** (-2 / 3) * ufl.tr(C)
        + rubber.c2 * J ** (-4 / 3) * (ufl.tr(C) ** 2 - ufl.tr(C * C)) / 2
    )
    if body.p is None:
        W += rubber.c3 * (J - 1) ** 2
    else:
        W -= body.p * (J - 1) + (0 if incompressible else body.p**2 / (4 * rubber.c3))
    return Problem(
        ufl.derivative(W * ufl.dx(degree=degree), body.w), body.w, body.bcs, **options or {}
    )


def stretch(body, problem, to=0.3, steps=2):
    """Pull from rest; return each step's iterations, and the solution."""
    body.w.x.array[:] = body.pull.value = 0
    return np.array(
        [step.iterations for step in problem.ramp(body.pull, to, steps)]
    ), body.w.x.array.copy()
