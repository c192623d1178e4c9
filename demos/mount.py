"""Learn a viscoelastic rubber from cycles and a hold, and cycle a bonded mount at three rates.

The tests are synthetic, with 2% noise. The true material is also solved, in plain UFL.

mpirun -n 2 python demos/mount.py
"""

import argparse
from pathlib import Path

import numpy as np
import ufl
from basix.ufl import element, mixed_element, quadrature_element
from matplotlib.figure import Figure
from mpi4py import MPI

from dolfinx import fem, mesh

import tbgp_material as tbgp
from tbgp_material.fem import Material, Problem

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=6, help="in a quarter of a cycle")
parser.add_argument("--draws", type=int, default=8)
parser.add_argument("--cells", type=int, default=5)
parser.add_argument("--output", type=Path, default=Path("output"))
args = parser.parse_args()
comm = MPI.COMM_WORLD

# The true rubber is Mooney-Rivlin, beside Maxwell branches of (shear modulus in MPa, time in s).
C1, C2, BRANCHES = 0.25, 0.02, [(0.35, 0.8), (0.2, 12.0)]
RADIUS, HEIGHT, TRAVEL, PERIODS = 15.0, 20.0, 3.0, (3.0, 20.0, 150.0)
rng = np.random.default_rng(0)


def measure(mode, times, stretches):
    """One test through these corners, as a machine would log it."""
    time = np.interp(np.linspace(0, len(times) - 1, 3000), range(len(times)), times)
    stretch = np.interp(time, times, stretches)
    C = stretch[:, None] ** {"uniaxial": [2, -1, -1], "pure_shear": [2, 0, -2]}[mode]
    kirchhoff = 2 * C1 * C - 2 * C2 / C
    for modulus, relaxation in BRANCHES:
        viscous = np.ones(3)
        for row, dt in enumerate(np.diff(time, prepend=0)):
            viscous = viscous + dt / relaxation * C[row]
            viscous /= np.cbrt(viscous.prod())
            kirchhoff[row] += modulus * C[row] / viscous
    stress = (kirchhoff[:, 0] - kirchhoff[:, 2]) / stretch * rng.normal(1, 0.02, len(time))
    return tbgp.Dataset.from_history(mode, stretch, stress, time, unit="MPa")


tests = [
    measure("uniaxial", [0, 1, 2.5, 4.5, 7], [1, 1.6, 0.7, 2.2, 0.55]),
    measure("uniaxial", [0, 4, 30, 400], [1, 1.8, 1.8, 1.8]),
    measure("pure_shear", [0, 20, 40, 80, 120], [1, 1.5, 1, 2.2, 1]),
]
law = tbgp.train(tests, progress=False)

# A cylinder between two bonded plates. Its upper half is meshed, in axisymmetry.
section = mesh.create_rectangle(comm, [[0, 0], [RADIUS, HEIGHT / 2]], [args.cells] * 2)
parts = [element("P", "triangle", 2, shape=(2,)), element("P", "triangle", 1)]
W = fem.functionspace(section, mixed_element(parts))
w = fem.Function(W)
u, p = ufl.split(w)
v, q = ufl.TestFunctions(W)

lift, zero = fem.Constant(section, 0.0), fem.Constant(section, 0.0)
bcs = []
for axis, place, component, value in [
    (0, 0, 0, zero),
    (1, 0, 1, zero),
    (1, HEIGHT / 2, 0, zero),
    (1, HEIGHT / 2, 1, lift),
]:
    facets = mesh.locate_entities_boundary(section, 1, lambda x: np.isclose(x[axis], place))  # noqa: B023
    dofs = fem.locate_dofs_topological(W.sub(0).sub(component), 1, facets)
    bcs.append(fem.dirichletbc(value, dofs, W.sub(0).sub(component)))

material = Material(law, u, 4, pressure=p, incompressible=True, kinematics="axisymmetric")
problem = Problem(material.residual(v, q), w, bcs, [material])

# A quarter of a cycle to start, and then a whole one from peak to peak.
phase = np.linspace(0, 2.5 * np.pi, 5 * args.steps + 1)[1:]
travel = TRAVEL * np.sin(phase)


def cycle(period):
    forces = []
    for lift.value in travel / 2:
        problem.solve(dt=period / (4 * args.steps))
        forces.append(problem.reaction(bcs[-1])[1])
    return np.array(forces)


# The true material keeps its viscous strains in Functions, and takes ten times as many steps.
r, H = ufl.SpatialCoordinate(section)[0], ufl.grad(u)
F = ufl.Identity(3) + ufl.as_matrix(
    [[H[0, 0], H[0, 1], 0], [H[1, 0], H[1, 1], 0], [0, 0, u[0] / r]]
)
C, dt = ufl.det(F) ** (-2 / 3) * F.T * F, fem.Constant(section, 1.0)
Q = fem.functionspace(section, quadrature_element("triangle", (3, 3), degree=4))
energy = C1 * ufl.tr(C) + C2 * ufl.tr(ufl.inv(C)) - p * (ufl.det(F) - 1)
updates = []
for modulus, relaxation in BRANCHES:
    viscous = fem.Function(Q)
    trial = viscous + dt / relaxation * C
    size = ufl.det(trial) ** (1 / 3)
    energy += 1.5 * modulus * relaxation / dt * size
    updates.append((viscous, fem.Expression(trial / size, Q.element.interpolation_points)))
truth = Problem(ufl.derivative(2 * np.pi * r * energy * ufl.dx(degree=4), w), w, bcs)


def true_cycle(period):
    truth.reset()
    dt.value, forces = period / (40 * args.steps), []
    for viscous, _ in updates:
        viscous.x.array.reshape(-1, 3, 3)[:] = np.eye(3)
    for lift.value in TRAVEL / 2 * np.sin(np.linspace(0, phase[-1], 10 * len(phase) + 1)[1:]):
        truth.solve()
        forces.append(truth.reaction(bcs[-1])[1])
        for viscous, update in updates:
            viscous.interpolate(update)
    return np.array(forces[9::10])


def stiffness_and_loss(forces):
    """From peak to peak, in N/mm, and the area of the loop, in N mm."""
    x, y = travel[args.steps - 1 :], forces[..., args.steps - 1 :]
    return np.array([np.ptp(y, axis=-1) / np.ptp(x), np.trapezoid(y, x)])


figure = Figure(figsize=(11, 3.8), layout="constrained")
report = [f"Found: {law.summary['history']['found']}"]
for period, axes in zip(PERIODS, figure.subplots(1, 3, sharey=True), strict=True):
    true = true_cycle(period)
    problem.reset()
    mean = cycle(period)
    band = problem.propagate(lambda period=period: cycle(period), args.draws, from_rest=True)
    (stiffness, loss), wanted = stiffness_and_loss(mean), stiffness_and_loss(true)
    spread = stiffness_and_loss(band.samples).std(axis=1, ddof=1)
    report.append(
        f"Period {period:g} s: stiffness {stiffness:.1f} ± {spread[0]:.1f} N/mm "
        f"(true {wanted[0]:.1f}), loss a cycle {loss:.0f} ± {spread[1]:.0f} N mm "
        f"(true {wanted[1]:.0f})"
    )
    for first in (args.steps - 1, 3 * args.steps - 1):  # down, and up again
        half = slice(first, first + 2 * args.steps + 1)
        label = "95% band" if first < args.steps else None
        axes.fill_between(
            travel[half], band.low[half], band.high[half], color="C0", alpha=0.25, lw=0, label=label
        )
    loop = slice(args.steps - 1, None)
    axes.plot(travel[loop], mean[loop], label="learned law")
    axes.plot(travel[loop], true[loop], "k--", lw=1, label="true material")
    axes.set(title=f"Period {period:g} s", xlabel="Travel (mm)")
problem.write(args.output / "mount.pvd")

if comm.rank == 0:
    print("\n".join(report))
    figure.axes[0].set_ylabel("Force (N)")
    figure.axes[0].legend(frameon=False)
    figure.savefig(args.output / "mount.png", dpi=130)
