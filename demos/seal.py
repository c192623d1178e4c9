"""Compress a bonded seal with a stiffer insert, and put an error bar on the force.

Both laws come from synthetic lab curves with 5% noise. With --groups, the posterior draws are
split over groups of ranks.

mpirun -n 2 python demos/seal.py --groups 2
"""

import argparse
from pathlib import Path

import numpy as np
import ufl
from basix.ufl import blocked_element, element, enriched_element, mixed_element
from matplotlib.figure import Figure
from mpi4py import MPI

from dolfinx import fem, io

import tbgp_material as tbgp
from tbgp_material.fem import Material, Problem

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=6)
parser.add_argument("--draws", type=int, default=20)
parser.add_argument("--groups", type=int, default=1)
parser.add_argument("--output", type=Path, default=Path("output"))
args = parser.parse_args()
world = MPI.COMM_WORLD
comm = world.Split(world.rank % args.groups)
rng = np.random.default_rng(0)


def measure_and_train(truth):
    tests = []
    for mode, reach in (("uniaxial", 3.0), ("equibiaxial", 2.0), ("pure_shear", 2.5)):
        stretch = np.linspace(1, reach, 12)
        stress = truth.nominal_stress(mode, stretch, incompressible=True)
        noisy = stress * rng.normal(1, 0.05, len(stretch))
        tests.append(tbgp.Dataset.from_test(mode, stretch, noisy, unit="MPa"))
    return tbgp.train(tests, progress=False)


truths = [tbgp.Ogden(), tbgp.Gent(mu=2.0, jm=20.0)]
laws = [measure_and_train(truth) for truth in truths]

path = Path(__file__).resolve().parents[1] / "meshes" / "seal.xdmf"
with io.XDMFFile(comm, path, "r", io.XDMFFile.Encoding.ASCII) as file:
    seal = file.read_mesh()
    seal.topology.create_connectivity(1, 2)
    cells, facets = (file.read_meshtags(seal, name) for name in ("cells", "facets"))

# The pressure jumps between the materials, so it is discontinuous: Crouzeix-Raviart elements.
cell = seal.basix_cell()
bubble = enriched_element([element("P", cell, 2), element("Bubble", cell, 3)])
W = fem.functionspace(seal, mixed_element([blocked_element(bubble, (2,)), element("DG", cell, 1)]))
w = fem.Function(W)
u, p = ufl.split(w)
v, q = ufl.TestFunctions(W)

travel = fem.Constant(seal, 0.0)
zero = fem.Constant(seal, 0.0)
bcs = []
for tag, axis, value in ((1, 0, zero), (1, 1, zero), (2, 0, zero), (2, 1, travel)):
    dofs = fem.locate_dofs_topological(W.sub(0).sub(axis), 1, facets.find(tag))
    bcs.append(fem.dirichletbc(value, dofs, W.sub(0).sub(axis)))

materials = [
    Material(law, u, degree=4, cells=cells.find(tag), pressure=p, incompressible=True)
    for tag, law in enumerate(laws, start=1)
]
problem = Problem(sum(material.residual(v, q) for material in materials), w, bcs, materials)


def force():
    return -problem.reaction(bcs[-1])[1]


rows = [(0, 0, 0, 0)]
failed = 0
for step in problem.ramp(travel, to=-2.0, steps=args.steps):
    band = problem.propagate(force, draws=args.draws, comm=world)
    rows.append((-step.load, force(), band.low, band.high))
    failed += band.failed
if world.rank % args.groups == 0:
    problem.write(args.output / "seal.pvd", std=True)

# The same problem with the true materials. Swapping a law compiles nothing.
w.x.array[:] = 0
travel.value = 0
for material, truth in zip(materials, truths, strict=True):
    material.law = truth
true = [0, *(force() for _ in problem.ramp(travel, to=-2.0, steps=args.steps))]

if world.rank == 0:
    x, mean, low, high = np.transpose(rows)
    print(f"Force at {x[-1]:g} mm: {mean[-1]:.3f} N/mm, 95% band {low[-1]:.3f} to {high[-1]:.3f}")
    print(f"With the true materials: {true[-1]:.3f} N/mm")
    print(f"Draws that did not converge: {failed}")
    axes = Figure(figsize=(5.5, 3.8), layout="constrained").add_subplot()
    axes.fill_between(x, low, high, alpha=0.25, lw=0, label="95% band")
    axes.plot(x, mean, label="laws learned from noisy tests")
    axes.plot(x, true, "k--", label="true materials")
    axes.set(xlabel="Compression (mm)", ylabel="Force per length (N/mm)")
    axes.legend(frameon=False)
    axes.figure.savefig(args.output / "seal.png", dpi=130)
