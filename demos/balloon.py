"""Inflate a thick-walled sphere through its pressure peak, and compare with the closed form.

mpirun -n 2 python demos/balloon.py [law.npz]
"""

import argparse
from pathlib import Path

import numpy as np
import ufl
from basix.ufl import element, mixed_element
from matplotlib.figure import Figure
from mpi4py import MPI
from scipy.integrate import fixed_quad

from dolfinx import fem, io

import tbgp_material as tbgp
from tbgp_material.fem import Material, Problem

here = Path(__file__).resolve().parent
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("law", nargs="?", help="a saved law; by default one from synthetic data")
parser.add_argument("--steps", type=int, default=20)
parser.add_argument("--output", type=Path, default=Path("output"))
args = parser.parse_args()
comm = MPI.COMM_WORLD

try:
    table = here / "data" / "synthetic_rubber.csv"
    law = tbgp.load(args.law) if args.law else tbgp.train(tbgp.read_data(table), progress=False)
except tbgp.DataError as error:
    parser.error(str(error))

with io.XDMFFile(
    comm, here.parent / "meshes" / "balloon.xdmf", "r", io.XDMFFile.Encoding.ASCII
) as file:
    octant = file.read_mesh()
    octant.topology.create_connectivity(2, 3)
    facets = file.read_meshtags(octant, "facets")
INNER = 1.0
OUTER = 1.4


def closed_form(stretch):
    """Pressure at an inner stretch: the integral of 2 P / (λ³ - 1) through the wall."""
    outer = np.cbrt(1 + (stretch**3 - 1) * (INNER / OUTER) ** 3)

    def integrand(x):
        return 2 * law.nominal_stress("equibiaxial", x, incompressible=True) / (x**3 - 1)

    return fixed_quad(integrand, outer, stretch, n=40)[0]


# Taylor-Hood elements, with each plane of symmetry held normal to itself.
cell = octant.basix_cell()
W = fem.functionspace(
    octant, mixed_element([element("P", cell, 2, shape=(3,)), element("P", cell, 1)])
)
w = fem.Function(W)
u, p = ufl.split(w)
v, q = ufl.TestFunctions(W)
bcs = []
for axis in range(3):
    dofs = fem.locate_dofs_topological(W.sub(0).sub(axis), 2, facets.find(axis + 1))
    bcs.append(fem.dirichletbc(0.0, dofs, W.sub(0).sub(axis)))

# A set pressure cannot pass the peak. So the pump eases off as the wall nears a target stretch,
# and the ramp moves that target. The pressure acts on the deformed surface, by Nanson's formula.
X = ufl.SpatialCoordinate(octant)
N = ufl.FacetNormal(octant)
inside = ufl.Measure("ds", octant, subdomain_data=facets, metadata={"quadrature_degree": 4})(4)
stretch = ufl.sqrt(ufl.dot(X + u, X + u) / ufl.dot(X, X))
target = fem.Constant(octant, 1.0)
gain = fem.Constant(octant, 10 * closed_form(1.5))
pressure = gain * (target - stretch)
F = ufl.Identity(3) + ufl.grad(u)

material = Material(law, u, degree=4, pressure=p, incompressible=True)
residual = material.residual(v, q) + pressure * ufl.dot(ufl.cofac(F) * N, v) * inside
problem = Problem(residual, w, bcs, materials=[material])

forms = fem.form([1 * inside, stretch * inside, pressure * inside])
curve = []
for step in problem.ramp(target, to=3 + closed_form(3.0) / gain.value, steps=args.steps):
    area, *totals = (comm.allreduce(fem.assemble_scalar(form)) for form in forms)
    curve.append(np.array(totals) / area)
    problem.write(args.output / "balloon.pvd", time=step.fraction)

if comm.rank == 0:
    stretches, pressures = np.transpose(curve)
    exact = np.array([closed_form(x) for x in stretches])
    print(f"{'stretch':>8}{'pressure':>11}{'closed form':>13}")
    for row in zip(stretches, pressures, exact, strict=True):
        print("{:8.3f}{:11.5g}{:13.5g}".format(*row))
    print(
        "Largest relative difference from the closed form: "
        f"{np.abs(pressures / exact - 1).max():.1e}"
    )
    axes = Figure(figsize=(5, 3.5), layout="constrained").add_subplot()
    fine = np.linspace(1.001, 3, 100)
    axes.plot(fine, [closed_form(x) for x in fine], label="closed form")
    axes.plot(stretches, pressures, "o", label="finite elements")
    axes.set(xlabel="Inner stretch", ylabel=f"Pressure ({law.unit or 'unit of the data'})")
    axes.legend()
    axes.figure.savefig(args.output / "balloon.png", dpi=130)
