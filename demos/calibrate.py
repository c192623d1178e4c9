"""Learn a rubber's law from the force on a bonded button, with no other test.

The measurement is synthetic: an Ogden rubber on a finer mesh, with 1% noise. The first guess is
three times too stiff. With --groups, the runs are split over groups of ranks.

mpirun -n 2 python demos/calibrate.py --groups 2
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import ufl
from basix.ufl import element, mixed_element
from matplotlib.figure import Figure
from mpi4py import MPI

from dolfinx import fem, mesh

import tbgp_material as tbgp
from tbgp_material.fem import Material, Problem

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--cells", type=int, default=10)
parser.add_argument("--groups", type=int, default=1)
parser.add_argument("--output", type=Path, default=Path("output"))
args = parser.parse_args()
world = MPI.COMM_WORLD
comm = world.Split(world.rank % args.groups)
RADIUS, HEIGHT, TRAVEL, STEPS = 10.0, 20.0, 6.0, 10


def button(law, cells):
    """The upper half of the section, and the script that presses it and reads the force."""
    section = mesh.create_rectangle(comm, [[0, 0], [RADIUS, HEIGHT / 2]], [cells, cells])
    parts = [element("P", "triangle", 2, shape=(2,)), element("P", "triangle", 1)]
    W = fem.functionspace(section, mixed_element(parts))
    w = fem.Function(W)
    u, p = ufl.split(w)

    def hold(axis, place, component, value):
        facets = mesh.locate_entities_boundary(section, 1, lambda x: np.isclose(x[axis], place))
        V = W.sub(0).sub(component)
        return fem.dirichletbc(value, fem.locate_dofs_topological(V, 1, facets), V)

    lift = fem.Constant(section, 0.0)
    plate = hold(1, HEIGHT / 2, 1, lift)
    bcs = [hold(0, 0, 0, 0.0), hold(1, 0, 1, 0.0), hold(1, HEIGHT / 2, 0, 0.0), plate]
    material = Material(law, u, 4, pressure=p, incompressible=True, kinematics="axisymmetric")
    problem = Problem(material.residual(*ufl.TestFunctions(W)), w, bcs, [material])

    def experiment():
        return np.array(
            [-problem.reaction(plate)[1] for _ in problem.ramp(lift, -TRAVEL / 2, STEPS)]
        )

    return material, problem, experiment


truth = tbgp.Ogden()
exact = button(truth, 2 * args.cells)[2]()
measured = exact * np.random.default_rng(0).normal(1, 0.01, STEPS)

guess = tbgp.prior_law(3 * truth.initial_shear_modulus, stretch=0.6, unit="MPa")
material, problem, experiment = button(guess, args.cells)
law = problem.calibrate(experiment, measured, std=0.01 * measured, comm=world)

figure = Figure(figsize=(10, 3.9), layout="constrained")
part, curve = figure.subplots(1, 2)
travel, stretch = np.linspace(0, TRAVEL, STEPS + 1), np.linspace(0.6, 1.6, 60)
for material.law, label, colour in ((guess, "before", "C1"), (law, "after", "C0")):
    forces = problem.propagate(experiment, 12, from_rest=True, comm=world)
    problem.reset()
    with warnings.catch_warnings(action="ignore", category=tbgp.DataWarning):  # of coverage
        part.plot(travel, np.r_[0, experiment()], color=colour, label=label)
    part.fill_between(
        travel, np.r_[0, forces.low], np.r_[0, forces.high], color=colour, alpha=0.2, lw=0
    )
    run = material.law.simulate("uniaxial", stretch)
    curve.plot(stretch, run.stress, color=colour, label=f"{label}, with its 95% band")
    curve.fill_between(stretch, run.low, run.high, color=colour, alpha=0.2, lw=0)

if world.rank == 0:
    true, pressed = (
        truth.nominal_stress("uniaxial", stretch, incompressible=True),
        (stretch > 0.7) & (stretch < 1),
    )
    error = np.linalg.norm((run.stress - true)[pressed]) / np.linalg.norm(true[pressed])
    (found,) = law.summary["calibrations"]
    print(found["found"])
    print(f"Runs: {found['runs']}. Error of the compression curve: {error:.1%}")
    part.plot(travel[1:], measured, "ko", mfc="none", ms=5, label="measured")
    part.set(
        title="The button",
        xlabel="Compression (mm)",
        ylabel="Force (N)",
        ylim=(0, 3.5 * measured[-1]),
    )
    curve.plot(stretch, true, "k--", lw=1, label="true material")
    curve.set(
        title="Its material",
        xlabel="Stretch",
        ylabel="Nominal stress (MPa)",
        ylim=(2 * true[0], -1.5 * true[0]),
    )
    for axes in (part, curve):
        axes.legend(frameon=False)
    args.output.mkdir(parents=True, exist_ok=True)
    figure.savefig(args.output / "calibrate.png", dpi=130)
