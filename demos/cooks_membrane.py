"""Cook's membrane with a learned law, against plain UFL and a published value.

The problem and the reference are from Schröder et al. (2021), as quoted by the DuMux test suite.

mpirun -n 2 python demos/cooks_membrane.py
"""

import argparse
from pathlib import Path

import numpy as np
import ufl
from mpi4py import MPI
from pictures import draw_body

from dolfinx import fem, io

import tbgp_material as tbgp
from tbgp_material.fem import Material, Problem

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("output"))
args = parser.parse_args()
comm = MPI.COMM_WORLD
MU = 185.185  # MPa
LAMBDA = 432.099  # MPa
REFERENCE = 10.5953  # mm

# Learn the material from 200 pairs of B and Cauchy stress.
B = tbgp.sample_finger(200, 0.3, 2.0, seed=0)
J = np.sqrt(np.linalg.det(B))[:, None, None]
stress = (MU * (B - np.eye(3)) + LAMBDA / 2 * (J**2 - 1) * np.eye(3)) / J
law = tbgp.train(tbgp.Dataset.from_tensors(B, stress, unit="MPa"), progress=False)

path = Path(__file__).resolve().parents[1] / "meshes" / "cooks_membrane.xdmf"
with io.XDMFFile(comm, path, "r", io.XDMFFile.Encoding.ASCII) as file:
    membrane = file.read_mesh()
    membrane.topology.create_connectivity(1, 2)
    facets = file.read_meshtags(membrane, "facets")

V = fem.functionspace(membrane, ("Lagrange", 2, (2,)))
u = fem.Function(V)
v = ufl.TestFunction(V)
clamped = fem.dirichletbc(np.zeros(2), fem.locate_dofs_topological(V, 1, facets.find(1)), V)
corner = fem.locate_dofs_geometrical(V, lambda x: np.isclose(x[0], 48) & np.isclose(x[1], 60))
traction = fem.Constant(membrane, np.zeros(2))
load = ufl.dot(traction, v) * ufl.ds(2, subdomain_data=facets)


def tip_deflection(problem):
    u.x.array[:] = 0
    traction.value = 0
    for _ in problem.ramp(traction, to=[0.0, 20.0], steps=5):
        pass
    return comm.allreduce(u.x.array[2 * corner + 1].max(initial=0), op=MPI.MAX)


F = ufl.variable(ufl.Identity(2) + ufl.grad(u))
J = ufl.det(F)
W = MU / 2 * (ufl.inner(F, F) - 2) + LAMBDA / 4 * (J**2 - 1) - (LAMBDA / 2 + MU) * ufl.ln(J)
work = ufl.inner(ufl.diff(W, F), ufl.grad(v)) * ufl.dx(degree=4)
analytic = tip_deflection(Problem(work - load, u, [clamped]))

material = Material(law, u, degree=4)
problem = Problem(material.residual(v) - load, u, [clamped], materials=[material])
learned = tip_deflection(problem)
problem.write(args.output / "cooks_membrane.pvd")
draw_body(args.output / "cooks_membrane.png", u, material)
reaction = problem.reaction(clamped)

if comm.rank == 0:
    print(f"Tip deflection: {learned:.6f} mm (plain UFL {analytic:.6f}, published {REFERENCE})")
    print(f"Relative difference from plain UFL: {abs(learned / analytic - 1):.1e}")
    print(f"Relative difference from the published value: {abs(learned / REFERENCE - 1):.1e}")
    print(f"Vertical reaction: {reaction[1]:.3f} N/mm")
