"""Learn a porous rubber from its unit cell, bend a beam of it, and compare with meshing each pore.

mpirun -n 2 python demos/multiscale.py
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import ufl
from mpi4py import MPI
from pictures import draw_body
from scipy import sparse
from scipy.sparse.linalg import spsolve

from dolfinx import fem, mesh

import tbgp_material as tbgp
from tbgp_material.fem import Material, Problem

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--pores", type=int, default=24, help="pores across the beam")
parser.add_argument("--rounds", type=int, default=2, help="of suggestions, eight states each")
parser.add_argument("--output", type=Path, default=Path("output"))
args = parser.parse_args()
comm = MPI.COMM_WORLD
warnings.simplefilter("ignore", tbgp.DataWarning)  # the first law is meant to be poor
LENGTH = 5  # the beam is 1 high, in plane strain
DEFLECTION = -1.5
MU = 1.0
LAME = 2.0
dx = ufl.dx(degree=4)


def rubber_stress(H):
    """First Piola stress of neo-Hooke, for a plane displacement gradient."""
    F = ufl.Identity(3) + ufl.as_matrix([[H[0, 0], H[0, 1], 0], [H[1, 0], H[1, 1], 0], [0, 0, 0]])
    return MU * F + (LAME * ufl.ln(ufl.det(F)) - MU) * ufl.inv(F).T


def virtual_work(H, v):
    P = rubber_stress(H)
    return sum(P[i, j] * v[i].dx(j) for i in range(2) for j in range(2)) * dx


def porous(comm, length, pores):
    """Square pores that take a quarter of the area."""
    counts = [4 * length * pores, 4 * pores]
    grid = mesh.create_rectangle(comm, [[0, 0], [length, 1]], counts, mesh.CellType.quadrilateral)
    cells = np.arange(grid.topology.index_map(2).size_local, dtype=np.int32)
    places = mesh.compute_midpoints(grid, 2, cells)[:, :2] * pores % 1
    return mesh.create_submesh(grid, 2, cells[(np.abs(places - 0.5) > 0.25).any(axis=1)])[0]


# The unit cell. Each rank has its own, and `spread` copies a fluctuation to its periodic images.
cell = porous(MPI.COMM_SELF, 1, 1)
W = fem.functionspace(cell, ("Lagrange", 2, (2,)))
w = fem.Function(W)
mean = fem.Constant(cell, np.zeros((2, 2)))
nodes = W.tabulate_dof_coordinates().round(9) % 1
images = np.unique(nodes, axis=0, return_inverse=True)[1].ravel()
spread = sparse.csr_array(np.kron(np.eye(images.max() + 1)[images, 1:], np.eye(2)))  # one is held
work = virtual_work(mean + ufl.grad(w), ufl.TestFunction(W))
residual, jacobian = fem.form([work, ufl.derivative(work, w)])
each = ufl.TestFunction(fem.functionspace(cell, ("DG", 0, (3, 3))))
stress = fem.form(ufl.inner(rubber_stress(mean + ufl.grad(w)), each) * dx)


def cell_stress(F):
    mean.value = F[:2, :2] - np.eye(2)
    w.x.array[:] = 0
    for _ in range(20):
        forces = spread.T @ fem.assemble_vector(residual).array
        if np.abs(forces).max() < 1e-11:
            return fem.assemble_vector(stress).array.reshape(-1, 3, 3).sum(axis=0)
        stiffness = spread.T @ fem.assemble_matrix(jacobian).to_scipy() @ spread
        w.x.array[:] -= spread @ spsolve(stiffness.tocsc(), forces)
    return np.full((3, 3), np.nan)  # training then names the state


def sampled(F):
    mine = [cell_stress(state) for state in np.array_split(F, comm.size)[comm.rank]]
    return tbgp.Dataset.from_gradients(F, [P for part in comm.allgather(mine) for P in part])


class Beam:
    """It is clamped at one end, and the other is pushed down."""

    def __init__(self, domain, law=None):
        V = fem.functionspace(domain, ("Lagrange", 2, (2,)))
        self.u = fem.Function(V)
        v = ufl.TestFunction(V)
        self.push = fem.Constant(domain, 0.0)
        root = fem.locate_dofs_geometrical(V, lambda x: np.isclose(x[0], 0))
        end = mesh.locate_entities_boundary(domain, 1, lambda x: np.isclose(x[0], LENGTH))
        self.tip = fem.dirichletbc(
            self.push, fem.locate_dofs_topological(V.sub(1), 1, end), V.sub(1)
        )
        bcs = [fem.dirichletbc(np.zeros(2), root, V), self.tip]
        self.size = 2 * V.dofmap.index_map.size_global
        if law is None:
            self.problem = Problem(virtual_work(ufl.grad(self.u), v), self.u, bcs)
        else:
            self.material = Material(law, self.u)
            self.problem = Problem(self.material.residual(v), self.u, bcs, [self.material])

    def bend(self):
        """The force at the tip, and the seconds that it took."""
        self.u.x.array[:] = 0
        self.push.value = 0
        start = time.perf_counter()
        list(self.problem.ramp(self.push, DEFLECTION, steps=3))
        return self.force(), time.perf_counter() - start

    def force(self):
        return self.problem.reaction(self.tip)[1]


# Start from a few small strains, and then ask the cell about the states that the beam visits.
start = time.perf_counter()
first = np.tile(np.eye(3), (8, 1, 1))
first[:, :2, :2] += np.random.default_rng(0).uniform(-0.05, 0.05, (8, 2, 2))
data = [sampled(first)]
law = tbgp.train(data, symmetry="orthotropic", progress=False)
corners = [[0, 0], [LENGTH, 1]]
square = mesh.CellType.quadrilateral
beam = Beam(mesh.create_rectangle(comm, corners, [30, 6], square), law)
for _ in range(args.rounds):
    beam.bend()
    data.append(sampled(np.array([each.frame for each in beam.material.suggest(8)])))
    beam.material.law = tbgp.train(data, symmetry="orthotropic", progress=False)
offline = time.perf_counter() - start

force, seconds = beam.bend()
draw_body(args.output / "multiscale.png", beam.u, beam.material, size=(7, 3))
band = beam.problem.propagate(beam.force, draws=10)
resolved = Beam(porous(comm, LENGTH, args.pores))
true, slow = resolved.bend()
if comm.rank == 0:
    print(f"Sampling {sum(map(len, data))} states of the cell and training, once: {offline:.1f} s")
    print(f"With the law: force {force:.6f}, {beam.size:,} unknowns, {seconds:.2f} s")
    print(f"  95% band, without the error of homogenising: {band.low:.6f} to {band.high:.6f}")
    print(f"Every pore meshed: force {true:.6f}, {resolved.size:,} unknowns, {slow:.2f} s")
    print(f"Relative error in the force: {abs(force / true - 1):.4f}")
    print(f"Time saved in each solve: {slow - seconds:.1f} s, or a factor of {slow / seconds:.0f}")
