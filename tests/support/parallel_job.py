"""Run by test_parallel.py under mpirun. Rank 0 prints, as JSON, what every rank found."""

import json
import signal
import sys
import warnings
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import ufl
from mpi4py import MPI
from periodic import layered_cell
from problems import FORMS, block, disagreement, stretch, total, with_law
from scenarios import SCENARIOS, Setting
from variants import CASES, ON_THREE_RANKS, Variant, answer, random_partition, random_variant

from dolfinx import fem, mesh

import tbgp_material as tbgp
from tbgp_material.fem import ConvergenceError, Material, Problem

warnings.simplefilter("ignore", tbgp.DataWarning)
world, found = MPI.COMM_WORLD, {}
soft, stiff = map(tbgp.load, sys.argv[1:3])

# Two materials in the mixed form. The second has one corner.
body = block("tetrahedron", 2, mixed=True, n=3)
corner = mesh.locate_entities(body.mesh, 3, lambda x: (x < 0.34).all(axis=0))
rest = np.setdiff1d(np.arange(body.mesh.topology.index_map(3).size_local), corner)
materials = [
    Material(law, body.u, cells=cells, pressure=body.p)
    for law, cells in ((soft, rest), (stiff, corner))
]
tags = mesh.meshtags(body.mesh, 3, corner, 7)
weight = 0.1 * body.tests[0][2] * ufl.dx(7, subdomain_data=tags)
problem = Problem(
    sum(m.residual(*body.tests) for m in materials) + weight, body.w, body.bcs, materials
)
stretch(body, problem)
problem.write(sys.argv[3], std=True)
integrals = fem.form([ufl.dot(body.w, body.w) * ufl.dx, 1 * materials[1].dx])
found["norm"], found["corner"] = (world.allreduce(fem.assemble_scalar(form)) for form in integrals)
found["reaction"] = problem.reaction(body.bcs[:3]).tolist()
found["suggested"] = np.trace(materials[1].suggest()[0].B)

# Draws, split over groups of one rank.
alone = block("triangle", comm=MPI.COMM_SELF)
_, small = with_law(alone, soft)
stretch(alone, small)
found["draws"] = small.propagate(
    lambda: small.reaction(alone.bcs[-1])[0], 5, comm=world
).samples.tolist()
_, shared = with_law(block("triangle"), soft)


def message(kind, function):
    try:
        function()
    except kind as error:
        return str(error)


def on_last_rank(value, otherwise):
    return value if world.rank == world.size - 1 else otherwise


# Faults on one rank must reach them all.
before = body.w.x.array.copy()
body.pull.value = -2.0
errors = [message(ConvergenceError, problem.solve)]
found["restored"] = bool((before == body.w.x.array).all())
body.w.x.array[:] *= on_last_rank(np.nan, 1)
errors.append(message(ConvergenceError, materials[0].update))
body.w.x.array[:] = before
errors.append(
    message(tbgp.DataError, lambda: Material(soft, body.u, cells=on_last_rank([-1], rest)))
)
errors.append(
    message(
        ZeroDivisionError, lambda: small.propagate(lambda: 1 / on_last_rank(0, 1), 4, comm=world)
    )
)
if world.size > 1:
    errors.append(message(tbgp.DataError, lambda: shared.propagate(lambda: world.rank, 2)))
errors.append(message(tbgp.DataError, lambda: problem.write(f"{sys.argv[1]}/a.pvd")))
signal.signal(signal.SIGINT, signal.default_int_handler)
problem.solver.setMonitor(lambda *_: on_last_rank(signal.raise_signal, int)(signal.SIGINT))
found["interrupted"] = message(
    KeyboardInterrupt, lambda: list(problem.ramp(body.pull, 0.4, start=0.3))
)

# A singular matrix must not spoil the next solve.
stiffness = fem.Constant(body.mesh, 0.0)
scaled = Problem(
    stiffness * sum(m.residual(*body.tests) for m in materials), body.w, body.bcs, materials
)
body.pull.value = 0.35
errors += [message(ConvergenceError, scaled.solve) for _ in range(3)]
stiffness.value = 1.0
found["recovered"] = scaled.solve() > 0

# Every scenario with a learned law, in strips, of which the last rank has none.
for name, make in SCENARIOS.items() if world.size != 2 else ():
    scenario = make(Setting(rank_of=lambda x: (x[:, 1] > 0.3) * (world.size > 1)))
    scenario.materials[0].law = stiff
    scenario.solve()
    stress = scenario.materials[0].fields(nodal=True)["von_mises"]
    found[name] = [
        scenario.motion(),
        total(stress * ufl.ds),
        *scenario.problem.reaction(scenario.bcs),
        *([] if scenario.kinematics else scenario.problem.moment(scenario.bcs[:2])),
        *scenario.problem.propagate(scenario.motion, 2).samples,
    ]

# Every scenario with both solvers: plainly on one rank, or else written in a random way.
for number, (name, solver) in enumerate(CASES):
    if world.size == 3 and name not in ON_THREE_RANKS:
        continue
    rng, variant = np.random.default_rng([number, world.size]), Variant()
    if world.size > 1:
        variant = random_variant(rng, random_partition(rng, world.size))
    variant = replace(variant, contrast=1e5 if number % 4 in (1, 2) else None)
    found[f"{name}, {solver}"] = answer(name, solver, variant)[:3]

# A periodic cell in dolfinx_mpc.
if find_spec("dolfinx_mpc"):
    found["periodic"] = layered_cell()[0].tolist()

# The element kernel, and the iterative solver for u-p.
if world.size == 3:
    laws = {"rubber": soft, "fibres": tbgp.load(sys.argv[4])}
    found["kernel"] = max(disagreement(form, laws) for form in FORMS)
body = block("tetrahedron", 2, mixed=True, n=3)
_, iterative = with_law(body, soft, options={"solver": "iterative"})
stretch(body, iterative, steps=1)
found["iterative"] = iterative.reaction(body.bcs[-1])[0]

# A law with a history, through a loading and a hold. On three ranks, one may lack its cells.
body = block("triangle", 2, mixed=True, n=3)
strip = mesh.locate_entities(body.mesh, 2, lambda x: x[1] < 0.34)
others = np.setdiff1d(np.arange(body.mesh.topology.index_map(2).size_local), strip)
materials = [
    Material(law, body.u, cells=cells, pressure=body.p)
    for law, cells in ((tbgp.load(sys.argv[5]), strip), (soft, others))
]
timed = Problem(sum(m.residual(*body.tests) for m in materials), body.w, body.bcs, materials)


def load_and_hold():
    steps = (
        step for seconds in (1, 20) for step in timed.ramp(body.pull, 0.3, 2, duration=seconds)
    )
    return [timed.reaction(body.bcs[-1])[0] for _ in steps]


found["history"] = [
    *load_and_hold(),
    total(materials[0].fields()["dissipated_energy"] * ufl.dx),
    *timed.propagate(load_and_hold, 2, from_rest=True).samples.ravel(),
]
errors.append(message(tbgp.DataError, timed.solve))

# A calibration on all the ranks, and with its runs split over them.
for key, comm in (("calibrated", world), ("calibrated in groups", MPI.COMM_SELF)):
    body = block("triangle", 2, mixed=True, comm=comm)
    material, part = with_law(body, tbgp.Ogden(), incompressible=True)

    def pull(part=part, body=body):
        return np.array([part.reaction(body.bcs[-1])[0] for _ in part.ramp(body.pull, 0.5, 3)])

    forces, material.law = pull(), tbgp.prior_law(1.0, 1.6)
    law = part.calibrate(pull, forces, 0.01 * forces, comm=world)
    found[key] = law.nominal_stress("pure_shear", [1.2, 1.5]).tolist()
errors.insert(1, message(tbgp.DataError, lambda: part.calibrate(pull, -forces, comm=world)))
errors.insert(1, message(tbgp.DataError, lambda: part.calibrate(pull, forces[:2], comm=world)))

# More Problems than MPI has communicators for, dropped at another moment on each rank.
body, kept = block("triangle"), []
material, body.pull.value = Material(tbgp.NeoHooke(), body.u), 0.01
for _ in range(400 if world.size == 2 else 0):
    kept.append(Problem(material.residual(*body.tests), body.w, body.bcs, [material]))
    body.w.x.array[:] = 0
    kept[-1].solve()
    del kept[: -1 - world.rank]

everyone = world.gather(found | {"errors": errors})
if world.rank == 0:
    print(json.dumps(everyone))
