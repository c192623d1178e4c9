"""A tube with helical fibres twists as it inflates: a learned law against plain UFL.

mpirun -n 2 python demos/fibre_tube.py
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
parser.add_argument("--steps", type=int, default=5)
parser.add_argument("--output", type=Path, default=Path("output"))
args = parser.parse_args()
comm = MPI.COMM_WORLD

# The material is neo-Hooke plus K1 (exp(K2 (I4 - 1)²) - 1) / (2 K2). Learn it from 300 samples.
matrix = tbgp.NeoHooke()
K1 = 0.2
K2 = 1.0
rng = np.random.default_rng(0)
B = tbgp.sample_finger(300, 0.5, 2.0, seed=0)
a0 = rng.normal(size=(300, 3, 1))
a = np.linalg.cholesky(B) @ (a0 / np.linalg.norm(a0, axis=1, keepdims=True))
I4 = a.mT @ a
J = np.sqrt(np.linalg.det(B))[:, None, None]
stress = matrix.cauchy_stress(B) + 2 * K1 * (I4 - 1) * np.exp(K2 * (I4 - 1) ** 2) * (a @ a.mT) / J
law = tbgp.train(tbgp.Dataset.from_tensors(B, stress, fibre=a[..., 0], unit="MPa"), progress=False)

path = Path(__file__).resolve().parents[1] / "meshes" / "fibre_tube.xdmf"
with io.XDMFFile(comm, path, "r", io.XDMFFile.Encoding.ASCII) as file:
    tube = file.read_mesh()
    tube.topology.create_connectivity(2, 3)
    facets = file.read_meshtags(tube, "facets")
ds = ufl.Measure("ds", tube, subdomain_data=facets, metadata={"quadrature_degree": 4})

# The fibres wind at 40° to the hoop direction.
X = ufl.SpatialCoordinate(tube)
N = ufl.FacetNormal(tube)
hoop = ufl.as_vector([-X[1], X[0], 0]) / ufl.sqrt(X[0] ** 2 + X[1] ** 2)
helix = ufl.cos(np.radians(40)) * hoop + ufl.sin(np.radians(40)) * ufl.as_vector([0, 0, 1])

V = fem.functionspace(tube, ("Lagrange", 2, (3,)))
u = fem.Function(V)
v = ufl.TestFunction(V)
base = fem.dirichletbc(np.zeros(3), fem.locate_dofs_topological(V, 2, facets.find(1)), V)
F = ufl.variable(ufl.Identity(3) + ufl.grad(u))
pressure = fem.Constant(tube, 0.0)
load = pressure * ufl.dot(ufl.cofac(F) * N, v) * ds(3)
turn = ufl.atan2(X[0] * u[1] - X[1] * u[0], X[0] * (X[0] + u[0]) + X[1] * (X[1] + u[1]))
tip = fem.form([turn * ds(2), 1 * ds(2)])


def twist(problem):
    """The mean turn of the free end, in degrees, at the full pressure."""
    u.x.array[:] = 0
    pressure.value = 0
    for _ in problem.ramp(pressure, to=0.045, steps=args.steps):
        pass
    total, area = (comm.allreduce(fem.assemble_scalar(form)) for form in tip)
    return np.degrees(total / area)


J = ufl.det(F)
I4 = ufl.dot(F * helix, F * helix)
W = matrix.mu / 2 * J ** (-2 / 3) * ufl.inner(F, F) + matrix.bulk_modulus / 2 * (J - 1) ** 2
W += K1 / (2 * K2) * ufl.exp(K2 * (I4 - 1) ** 2)
work = ufl.inner(ufl.diff(W, F), ufl.grad(v)) * ufl.dx(degree=4)
analytic = twist(Problem(work + load, u, [base]))

material = Material(law, u, degree=4, fibre=helix)
problem = Problem(material.residual(v) + load, u, [base], materials=[material])
learned = twist(problem)
problem.write(args.output / "fibre_tube.pvd")
draw_body(args.output / "fibre_tube.png", u, material)

if comm.rank == 0:
    print(f"Twist of the free end: {learned:.4f}° (plain UFL {analytic:.4f}°)")
    print(f"Relative difference from plain UFL: {abs(learned / analytic - 1):.1e}")
