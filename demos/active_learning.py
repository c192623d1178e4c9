"""Sample an expensive material only where a solve needs it, and compare with random sampling.

mpirun -n 2 python demos/active_learning.py --seeds 5
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import ufl
from matplotlib.figure import Figure
from mpi4py import MPI

from dolfinx import fem, mesh

import tbgp_material as tbgp
from tbgp_material.fem import ConvergenceError, Material, Problem

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seeds", type=int, default=1)
parser.add_argument("--cells", type=int, default=4, help="cells across the block")
parser.add_argument("--output", type=Path, default=Path("output"))
args = parser.parse_args()
comm = MPI.COMM_WORLD
warnings.simplefilter("ignore", tbgp.DataWarning)  # the early laws are meant to be poor
FIRST = 6
MOST = 200
TOLERANCE = 1e-4

# A foam with limiting extensibility, and with shear and volume coupled. It stands in for a
# micro-model; its energy is known only so that plain UFL can give the exact answer.
MU = 0.3
LIMIT = 12.0
AREA = 0.1
BULK = 0.6


def expensive_stress(B):
    I = np.eye(3)
    I1 = np.trace(B, axis1=1, axis2=2)[:, None, None]
    J = np.sqrt(np.linalg.det(B))[:, None, None]
    I2 = J**2 * np.trace(np.linalg.inv(B), axis1=1, axis2=2)[:, None, None]
    chains = MU * (B / (1 - (I1 - 3) / LIMIT) - I)
    return (chains + AREA * (3 * (I1 * B - B @ B) / I2 - 2 * I) + BULK * np.log(J) * I) / J


def energy(F):
    C = F.T * F
    log_J = ufl.ln(ufl.det(F))
    I1 = ufl.tr(C)
    I2 = (ufl.tr(C) ** 2 - ufl.tr(C * C)) / 2
    chains = -MU * LIMIT / 2 * ufl.ln(1 - (I1 - 3) / LIMIT) - MU * log_J
    return chains + AREA * (1.5 * ufl.ln(I2) - 2 * log_J) + BULK / 2 * log_J**2


# Pull and shear a bonded cube. The quantity of interest is the pulling force.
cube = mesh.create_unit_cube(comm, *[args.cells] * 3, mesh.CellType.hexahedron)
V = fem.functionspace(cube, ("Lagrange", 1, (3,)))
u = fem.Function(V)
v = ufl.TestFunction(V)
shift = fem.Constant(cube, np.zeros(3))
bcs = [
    fem.dirichletbc(value, fem.locate_dofs_geometrical(V, lambda x, z=z: np.isclose(x[2], z)), V)
    for z, value in ((0, np.zeros(3)), (1, shift))
]


def pull(problem):
    u.x.array[:] = 0
    shift.value = 0
    try:
        list(problem.ramp(shift, to=[0.5, 0.0, 0.7], steps=2, max_cutbacks=3))
    except ConvergenceError:  # the states reached so far still show what to sample
        return np.nan
    return problem.reaction(bcs[1])[2]


F = ufl.variable(ufl.Identity(3) + ufl.grad(u))
exact = pull(Problem(ufl.inner(ufl.diff(energy(F), F), ufl.grad(v)) * ufl.dx(degree=2), u, bcs))
material = Material(tbgp.NeoHooke(), u, degree=2)
problem = Problem(material.residual(v), u, bcs, [material])

# Random sampling is given the range of stretch that the exact solution has.
squares = np.linalg.eigvalsh(material.states()[0])
low = comm.allreduce(squares.min(initial=1), op=MPI.MIN)
high = comm.allreduce(squares.max(initial=1), op=MPI.MAX)
errors = {}  # for each way of sampling and seed, the error at each number of samples


def samples_needed(seed, active):
    """The number of samples from which the force is within the tolerance twice running."""
    pool = tbgp.sample_finger(2 * MOST, low, high, seed)
    B = pool[:FIRST]
    settled = None
    while len(B) < MOST:
        law = tbgp.train(tbgp.Dataset.from_tensors(B, expensive_stress(B)), progress=False)
        u.x.array[:] = 0
        material.law = law
        error = abs(pull(problem) / exact - 1)
        errors.setdefault((active, seed), {})[len(B)] = error
        if comm.rank == 0 and active and args.seeds == 1:
            print(f"{len(B):4d} samples: relative error in the force {error:.1e}")
        if settled and error < TOLERANCE:
            return settled
        settled = len(B) if error < TOLERANCE else None
        more = max(2, len(B) // 8)
        if active:
            B = np.concatenate([B, [suggestion.B for suggestion in material.suggest(more)]])
        else:
            B = pool[: len(B) + more]
    return MOST


needed = [[samples_needed(seed, active) for seed in range(args.seeds)] for active in (True, False)]
if comm.rank == 0:
    print(f"Eigenvalues of B from {low:.2f} to {high:.2f}. Samples to reach {TOLERANCE:.2%}:")
    print(f"  active {needed[0]}, random {needed[1]}")
    print(f"Ratio of the medians: {np.median(needed[0]) / np.median(needed[1]):.2f}")
    axes = Figure(figsize=(5.5, 3.8), layout="constrained").add_subplot()
    for (active, seed), run in errors.items():
        label = "suggested by the solve" if active else "random"
        style = "C0o-" if active else "C1s-"
        axes.semilogy(list(run), list(run.values()), style, ms=3, label=None if seed else label)
    axes.axhline(TOLERANCE, color="k", ls=":", lw=1)
    axes.set(xlabel="Samples of the material", ylabel="Relative error in the force")
    axes.legend(frameon=False)
    args.output.mkdir(parents=True, exist_ok=True)
    axes.figure.savefig(args.output / "active_learning.png", dpi=130)
