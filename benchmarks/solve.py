"""One finite-element job for speed.py. It prints its times and peak memory as JSON.

With --law it uses this package. Without, it is analytic Mooney-Rivlin in plain dolfinx, and
imports nothing of ours. The body is a bonded cube or, for Taylor-Hood, a bonded pad of rubber.
"""

import argparse
import json
import resource
import time
import warnings

started = time.perf_counter()

import numpy as np
import ufl
from basix.ufl import element, mixed_element
from mpi4py import MPI

from dolfinx import fem, la, mesh
from dolfinx.fem import petsc
from petsc4py import PETSc

ELEMENTS = {"Q1": ("hexahedron", 1), "P2": ("tetrahedron", 2), "Q2": ("hexahedron", 2)}
ELEMENTS["TH"] = ELEMENTS["P2"]
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("job", choices=["solve", "ramp", "assemble", "compile", "draws", "sweep"])
parser.add_argument("--law")
parser.add_argument("--cells", type=int, default=2)
parser.add_argument("--element", choices=ELEMENTS, default="Q1")
parser.add_argument("--block", action="store_true", help="a neo-Hookean cube in place of the pad")
parser.add_argument("--solver", default="direct")
parser.add_argument("--options", type=json.loads, default={}, help="PETSc options")
args = parser.parse_args()
comm, found, (cell, degree) = MPI.COMM_WORLD, {}, ELEMENTS[args.element]
mixed = args.element == "TH"


def timed(function):
    comm.barrier()
    start = time.perf_counter()
    function()
    comm.barrier()
    return time.perf_counter() - start


def peak_bytes():
    return 1024 * comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


height = 0.45 if mixed and not args.block else 1.0
counts = [args.cells, args.cells, max(round(height * args.cells), 1)]
body = mesh.create_box(comm, [[0, 0, 0], [1, 1, height]], counts, mesh.CellType[cell])
vector = element("P", cell, degree, shape=(3,))
W = fem.functionspace(body, mixed_element([vector, element("P", cell, 1)]) if mixed else vector)
w, V = fem.Function(W), W.sub(0) if mixed else W
(u, p), tests = (
    (ufl.split(w), ufl.TestFunctions(W)) if mixed else ((w, None), [ufl.TestFunction(W)])
)
LOAD, load = np.array([0.05, 0.0, -0.05]) if mixed else np.array([0.05, 0.0, 0.1]), []
if args.block:
    LOAD = np.array([0.3, 0.0, -0.1])
bcs, steps = [], 4 if args.block else 5
for z in (0, height):
    face = mesh.locate_entities_boundary(body, 2, lambda x, z=z: np.isclose(x[2], z))
    for k in range(3):
        load.append(fem.Constant(body, 0.0))
        dofs = fem.locate_dofs_topological(V.sub(k), 2, face)
        bcs.append(fem.dirichletbc(load[-1], dofs, V.sub(k)))


def move(fraction):
    for constant, value in zip(load[3:], fraction * LOAD, strict=True):
        constant.value = value


F = ufl.Identity(3) + ufl.grad(u)
F = F if mixed else ufl.variable(F)
C, J = F.T * F, ufl.det(F)
energy = 0.162 * J ** (-2 / 3) * ufl.tr(C)
if not args.block:
    energy += 0.0059 * J ** (-4 / 3) * (ufl.tr(C) ** 2 - ufl.tr(C * C)) / 2
energy += -p * (J - 1) - p**2 / (2 * 336) if mixed else 10 * (J - 1) ** 2
dx = ufl.dx(degree=2 * degree)
if mixed:
    analytic = ufl.derivative(energy * dx, w, ufl.TestFunction(W))
else:
    analytic = ufl.inner(ufl.diff(energy, F), ufl.grad(*tests)) * dx

if args.law:
    import tbgp_material as tbgp
    from tbgp_material.fem import Material, Problem

    warnings.simplefilter("ignore", tbgp.DataWarning)
    law = tbgp.load(args.law)


def build():
    if args.law:
        material = Material(law, u, 2 * degree, pressure=p)
        options = {"solver": args.solver, "petsc_options": args.options}
        return Problem(material.residual(*tests), w, bcs, [material], **options)
    problem = petsc.NonlinearProblem(
        analytic, w, bcs=bcs, petsc_options_prefix="plain_", petsc_options=args.options
    )
    if args.solver == "iterative":
        x = V.tabulate_dof_coordinates()
        modes = [la.vector(V.dofmap.index_map, 3) for _ in range(6)]
        for k, axis in enumerate(np.eye(3)):
            modes[k].array[:] = np.tile(axis, len(x))
            modes[k + 3].array[:] = np.cross(axis, x).ravel()
        la.orthonormalize(modes)
        problem.A.setNearNullSpace(
            PETSc.NullSpace().create(vectors=[m.petsc_vec for m in modes], comm=comm)
        )
    for key, value in args.options.items():  # some are read only at the first solve
        PETSc.Options("plain_")[key] = value
    return problem


def solve(problem, fraction):
    move(fraction)
    problem.solve()
    snes = problem.solver
    assert snes.getConvergedReason() > 0
    found["newton"] = found.get("newton", 0) + snes.getIterationNumber()
    found["linear"] = snes.getLinearSolveIterations()


def ramp(problem, to):
    if args.law:
        found["newton"] = sum(step.iterations for step in problem.ramp(move, to, steps))
    for fraction in () if args.law else np.linspace(0, to, steps + 1)[1:]:
        solve(problem, fraction)


if args.job == "compile":
    found["seconds"] = timed(build)
elif args.job == "solve":
    problem = build()
    if mixed:  # load the kernels, so that the small mesh is not charged for that
        problem._equations.assemble_jacobian()
    found["solving"] = timed(lambda: solve(problem, 0.2 if mixed else 1))
    found["seconds"] = time.perf_counter() - started
elif args.job == "ramp":
    problem = build()
    found["seconds"] = timed(lambda: ramp(problem, 1))
elif args.job == "assemble":
    w.x.array[:] = np.random.default_rng(0).uniform(0, 0.02 / args.cells, len(w.x.array))
    equations = build()._equations
    residual, tangent = fem.form([analytic, ufl.derivative(analytic, w)])
    A = petsc.create_matrix(tangent)
    jobs = {
        "residual": equations.forces,
        "tangent": equations.assemble_jacobian,
        "their residual": lambda: fem.assemble_vector(residual).scatter_reverse(la.InsertMode.add),
        "their tangent": lambda: (
            A.zeroEntries(),
            petsc.assemble_matrix(A, tangent, bcs).assemble(),
        ),
    }
    times = np.min([[timed(job) for job in jobs.values()] for _ in range(7)], axis=0)
    found = dict(zip(jobs, times, strict=True)) | {"cells": body.topology.index_map(3).size_global}
elif args.job == "sweep":
    for number in range(2000):
        w.x.array[:] = 0
        solve(build(), 0.1)
        if number == 199:
            found["early"] = peak_bytes()
else:
    problem = build()
    for _ in range(2):  # loads the kernels
        problem._equations.assemble_jacobian()
    solve(problem, 0)
    found["ramp"] = timed(lambda: ramp(problem, 4))
    found["draws"] = timed(
        lambda: found.update(failed=problem.propagate(lambda: problem.reaction(bcs[3:]), 20).failed)
    )

found["bytes"] = peak_bytes()
found["unknowns"] = W.dofmap.index_map_bs * W.dofmap.index_map.size_global
if comm.rank == 0:
    print("RESULT", json.dumps(found))
