"""Train a law on Mooney-Rivlin samples, twist a block with it, and compare with plain UFL.

mpirun -n 2 python demos/twisted_block.py
"""

import argparse
from pathlib import Path

import numpy as np
import ufl
from mpi4py import MPI
from pictures import draw_body

from dolfinx import fem, mesh

import tbgp_material as tbgp
from tbgp_material.fem import Material, Problem

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--cells", type=int, default=8, help="cells across the block")
parser.add_argument("--output", type=Path, default=Path("output"))
args = parser.parse_args()
comm = MPI.COMM_WORLD

# Train on one rank. A real job would load a law that was trained beforehand.
rubber = tbgp.MooneyRivlin()
law = None
if comm.rank == 0:
    B = tbgp.sample_finger(200, 0.3, 2.5, seed=0)
    law = tbgp.train(tbgp.Dataset.from_tensors(B, rubber.cauchy_stress(B), unit="MPa"))
law = comm.bcast(law)

# Hold the foot of the block, and turn its head by a quarter turn.
n = args.cells
corners = [[-0.5, -0.5, 0.0], [0.5, 0.5, 2.0]]
block = mesh.create_box(comm, corners, [n, n, 2 * n], mesh.CellType.hexahedron)
V = fem.functionspace(block, ("Lagrange", 1, (3,)))
u = fem.Function(V)
v = ufl.TestFunction(V)
turned = fem.Function(V)
foot = fem.locate_dofs_geometrical(V, lambda x: np.isclose(x[2], 0))
head = fem.locate_dofs_geometrical(V, lambda x: np.isclose(x[2], 2))
bcs = [fem.dirichletbc(np.zeros(3), foot, V), fem.dirichletbc(turned, head)]


def turn(angle):
    c = np.cos(angle)
    s = np.sin(angle)
    turned.interpolate(lambda x: np.array([[c - 1, -s, 0], [s, c - 1, 0], [0, 0, 0]]) @ x)


def twist(problem):
    u.x.array[:] = 0
    return [step.iterations for step in problem.ramp(turn, to=np.pi / 2, steps=6)]


# First with the analytic energy in plain UFL.
F = ufl.variable(ufl.Identity(3) + ufl.grad(u))
C = F.T * F
J = ufl.det(F)
I1 = ufl.tr(C)
I2 = (ufl.tr(C) ** 2 - ufl.tr(C * C)) / 2
W = rubber.c1 * J ** (-2 / 3) * I1 + rubber.c2 * J ** (-4 / 3) * I2 + rubber.c3 * (J - 1) ** 2
dx = ufl.dx(degree=2)
analytic_iterations = twist(Problem(ufl.inner(ufl.diff(W, F), ufl.grad(v)) * dx, u, bcs))
analytic = u.x.array.copy()

# Then with the learned law.
material = Material(law, u, degree=2)
problem = Problem(material.residual(v), u, bcs, materials=[material])
iterations = twist(problem)
problem.write(args.output / "twisted_block.pvd", std=True)

difference = comm.allreduce(np.abs(u.x.array - analytic).max(initial=0), op=MPI.MAX)
largest = comm.allreduce(np.abs(analytic).max(initial=0), op=MPI.MAX)

draw_body(args.output / "twisted_block.png", u, material)
if comm.rank == 0:
    print(f"Newton iterations, learned law:  {iterations}")
    print(f"Newton iterations, analytic law: {analytic_iterations}")
    print(f"Relative difference in displacement: {difference / largest:.1e}")
    print(f"Wrote {args.output / 'twisted_block.pvd'} and {args.output / 'twisted_block.png'}")
