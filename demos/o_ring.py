"""Squeeze an O-ring by 25% between smooth rigid plates, and release it.

The law comes from one noisy tensile curve. The force is checked against the true rubber in plain
UFL, and the contact pressure at a small squeeze against Hertz.

mpirun -n 2 python demos/o_ring.py
"""

import argparse
from pathlib import Path

import numpy as np
import ufl
from basix.ufl import element, mixed_element
from matplotlib.figure import Figure
from mpi4py import MPI

from dolfinx import fem, io

import tbgp_material as tbgp
from tbgp_material.fem import Material, Problem

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=5)
parser.add_argument("--draws", type=int, default=20)
parser.add_argument("--output", type=Path, default=Path("output"))
args = parser.parse_args()
comm = MPI.COMM_WORLD

truth = tbgp.Gent(mu=1.2, jm=30.0)
stretch = np.linspace(1, 3, 25)
stress = truth.nominal_stress("uniaxial", stretch, incompressible=True)
noisy = stress * np.random.default_rng(0).normal(1, 0.02, len(stretch))
law = tbgp.train(tbgp.Dataset.from_test("uniaxial", stretch, noisy, unit="MPa"), progress=False)

path = Path(__file__).resolve().parents[1] / "meshes" / "o_ring.xdmf"
with io.XDMFFile(comm, path, "r", io.XDMFFile.Encoding.ASCII) as file:
    section = file.read_mesh()
    section.topology.create_connectivity(1, 2)
    facets = file.read_meshtags(section, "facets")
RING = 12.0  # its radius, in mm
CORD = 1.5  # that of its section

cell = section.basix_cell()
parts = [element("P", cell, 2, shape=(2,)), element("P", cell, 1)]
W = fem.functionspace(section, mixed_element(parts))
w = fem.Function(W)
u, p = ufl.split(w)
v, q = ufl.TestFunctions(W)
axial = W.sub(0).sub(1)
midplane = fem.dirichletbc(0.0, fem.locate_dofs_topological(axial, 1, facets.find(1)), axial)

# A stiff spring pushes back whatever has passed through the plate.
r, z = ufl.SpatialCoordinate(section)
squeeze = fem.Constant(section, 0.0)
stiffness = 2000 * truth.mu / CORD
overlap = ufl.max_value(z + u[1] - CORD * (1 - squeeze), 0)
contact = stiffness * overlap * v[1] * 2 * np.pi * r * ufl.ds(2, subdomain_data=facets, degree=6)

material = Material(law, u, 4, pressure=p, incompressible=True, kinematics="axisymmetric")
problem = Problem(material.residual(v, q) + contact, w, [midplane], [material])


def force():
    return problem.reaction(midplane)[1]


def on_the_surface(field):
    """The values of a quadratic field at the nodes of the surface, from the inside outwards."""
    V = field.function_space
    nodes = fem.locate_dofs_topological(V, 1, facets.find(2))
    nodes = nodes[nodes < V.dofmap.index_map.size_local]
    radii = np.concatenate(comm.allgather(V.tabulate_dof_coordinates()[nodes, 0]))
    values = np.concatenate(comm.allgather(field.x.array.reshape(-1, V.value_size)[nodes]))
    return values[np.argsort(radii)]


def contact_pressure():
    return -on_the_surface(material.fields(nodal=True)["cauchy_stress"])[:, 4]


def places():
    """The radius of each of those nodes now, and whether it touches the plate."""
    position = fem.Function(fem.functionspace(section, ("P", 2, (2,))))
    position.interpolate(lambda x: x[:2])
    moved = fem.Function(position.function_space)
    moved.interpolate(w.sub(0))
    radius, height = (on_the_surface(position) + on_the_surface(moved)).T
    return radius, height > CORD * (1 - squeeze.value - 1e-4)


# At 1% the contact is a narrow strip on a cylinder, whose plane-strain modulus is 4 mu.
list(problem.ramp(squeeze, to=0.01, steps=2))
per_length = force() / (2 * np.pi * RING)
hertz = np.sqrt(per_length * 4 * law.initial_shear_modulus / (np.pi * CORD))
from_hertz = abs(contact_pressure().max() / hertz - 1)

rows = [(0, 0, 0, 0)]
failed = 0
for step in problem.ramp(squeeze, to=0.25, steps=args.steps):
    band = problem.propagate(lambda: [force(), *contact_pressure()], draws=args.draws)
    rows.append((100 * step.load, force(), band.low[0], band.high[0]))
    failed += band.failed
problem.write(args.output / "o_ring.pvd", std=True)
radius, touching = places()
pressure = contact_pressure()
released = [(100 * step.load, force()) for step in problem.ramp(squeeze, 0.0, steps=args.steps)]

# The true rubber, first as a law and then in plain UFL.
F = ufl.Identity(2) + ufl.grad(u)
hoop = 1 + u[0] / r
J = ufl.det(F) * hoop
I1 = J ** (-2 / 3) * (ufl.inner(F, F) + hoop**2)
energy = -truth.mu * truth.jm / 2 * ufl.ln(1 - (I1 - 3) / truth.jm) - p * (J - 1)
work = ufl.derivative(energy * 2 * np.pi * r * ufl.dx(degree=4), w)
twin = Problem(work + contact, w, [midplane])
material.law = truth
true = []
for each in (problem, twin):
    w.x.array[:] = 0
    ramp = each.ramp(squeeze, to=0.25, steps=args.steps, start=0.01)
    true.append([0, *(each.reaction(midplane)[1] for _ in ramp)])

if comm.rank == 0:
    x, mean, low, high = np.transpose(rows)
    print(f"Force at 25%: {mean[-1]:.1f} N, 95% band {low[-1]:.1f} to {high[-1]:.1f}")
    print(f"With the true rubber: {true[0][-1]:.1f} N")
    print(f"Relative difference of that from plain UFL: {abs(true[0][-1] / true[1][-1] - 1):.1e}")
    print(f"Peak contact pressure at the small squeeze, off Hertz by: {from_hertz:.1e}")
    print(f"Force once released: {released[-1][1]:.1e} N")
    print(f"Draws that did not converge: {failed}")
    left, right = Figure(figsize=(9, 3.8), layout="constrained").subplots(1, 2)
    left.fill_between(x, low, high, alpha=0.25, lw=0, label="95% band")
    left.plot(x, mean, label="squeezed")
    left.plot(*np.transpose(released), "o", label="released")
    left.plot(x, true[1], "k--", label="true rubber")
    left.set(xlabel="Squeeze (%)", ylabel="Force (N)")
    left.legend(frameon=False)
    right.fill_between(radius, band.low[1:], band.high[1:], where=touching, alpha=0.25, lw=0)
    right.plot(radius[touching], pressure[touching])
    right.set(xlabel="Radius (mm)", ylabel="Contact pressure at 25% (MPa)", ylim=(0, None))
    left.figure.savefig(args.output / "o_ring.png", dpi=130)
