"""Train on tension alone, with 2% noise. Do the bands hold the truth in what was not measured?

Under mpirun the ranks share the seeds.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import ufl
from basix.ufl import element, mixed_element
from mpi4py import MPI
from reference import at_least, report, train

from dolfinx import fem, mesh

import tbgp_material as tbgp
from tbgp_material._evaluator.state import I1
from tbgp_material.fem import Material, Problem

SEEDS = 20


@dataclass(frozen=True)
class ExtendedTube(tbgp.Ogden):
    """Crosslinks of modulus `chains`, which lock at Ī1 - 3 = 1 / `lock`, plus an Ogden term."""

    mu: tuple[float, ...] = (-2.0,)
    alpha: tuple[float, ...] = (-0.2,)
    chains: float = 0.2
    lock: float = 0.009

    def _add_isochoric(self, response):
        super()._add_isochoric(response)
        excess, half, lock = response.state.v[I1] - 3, self.chains / 2, self.lock
        slack = 1 - lock * excess
        energy = half * ((1 - lock) * excess / slack + np.log(slack))
        slope = half * ((1 - lock) / slack**2 - lock / slack)
        response.add_invariant(
            I1, energy, slope, half * lock * (2 * (1 - lock) / slack - lock) / slack**2
        )


# Each truth in MPa, the stretch of its tensile test, and how far its pad is squeezed.
TRUTHS = {
    "Ogden": (tbgp.Ogden(), 4.0, 0.15),
    "Gent": (tbgp.Gent(), 4.0, 0.15),
    "extended tube": (ExtendedTube(), 4.0, 0.15),
    "Ogden to 20%": (tbgp.Ogden(), 1.2, 0.05),
    "extended tube to 20%": (ExtendedTube(), 1.2, 0.05),
    "seal rubber to 20%": (tbgp.Ogden((4.0, 0.005), (1.0, 20.0)), 1.2, 0.05),
    "tissue, exponent -20": (tbgp.Ogden((-1e-4,), (-20,)), 1.1, 0.04),
    "tissue, exponent -8": (tbgp.Ogden((-1e-3,), (-8,)), 1.3, 0.1),
}


def share_held(law, truth, reach):
    """Equibiaxial tension and pure shear to the same Ī1, and compression to 1 / reach or 0.5."""
    x, held = np.linspace(1, reach, 400), []
    ends = {
        "equibiaxial": np.interp(reach**2 + 2 / reach, 2 * x**2 + x**-4, x),
        "pure_shear": np.interp(reach**2 + 2 / reach, x**2 + 1 + x**-2, x),
        "uniaxial": max(1 / reach, 0.5),
    }
    for mode, end in ends.items():
        x = np.linspace(1, end, 21)[1:]
        run, true = law.simulate(mode, x), truth.nominal_stress(mode, x, incompressible=True)
        held.append((run.low <= true) & (true <= run.high))
    return np.mean(held)


def pad(law):
    """A quarter of a square pad, four times as wide as it is high, bonded above and below."""
    box = mesh.create_box(MPI.COMM_SELF, [[0, 0, 0], [2, 2, 1]], [2, 2, 2])
    cell = box.basix_cell()
    W = fem.functionspace(
        box, mixed_element([element("P", cell, 2, shape=(3,)), element("P", cell, 1)])
    )
    w, travel = fem.Function(W), fem.Constant(box, 0.0)

    def hold(value, component, axis, place):
        facets = mesh.locate_entities_boundary(box, 2, lambda x: np.isclose(x[axis], place))
        space = W.sub(0).sub(component)
        return fem.dirichletbc(value, fem.locate_dofs_topological(space, 2, facets), space)

    bcs = [hold(0.0, k, 2, z) for k in (0, 1) for z in (0, 1)]
    bcs += [hold(0.0, k, k, 0) for k in range(3)] + [hold(travel, 2, 2, 1)]
    u, p = ufl.split(w)
    material = Material(law, u, pressure=p, incompressible=True)
    problem = Problem(material.residual(*ufl.TestFunctions(W)), w, bcs, [material])
    return problem, travel, lambda: -problem.reaction(bcs[-1])[2]


def trial(seed, truth, reach, squeeze):
    x = np.linspace(1, reach, 21)[1:]
    noise = np.random.default_rng(seed).normal(1, 0.02, len(x))
    stress = noise * truth.nominal_stress("uniaxial", x, incompressible=True)
    law, forces = train(tbgp.Dataset.from_test("uniaxial", x, stress, unit="MPa"), seed=seed), []
    with warnings.catch_warnings(action="ignore", category=tbgp.DataWarning):
        for each in (truth, law):
            problem, travel, force = pad(each)
            forces.append([force() for _ in problem.ramp(travel, -squeeze, steps=2)][-1])
        band = problem.propagate(force, seed=seed)
    width = (band.high - band.low) / 2 / forces[0]
    return share_held(law, truth, reach), band.low <= forces[0] <= band.high, width, band.failed


if __name__ == "__main__":
    world = MPI.COMM_WORLD
    for name, case in TRUTHS.items():
        mine = [trial(seed, *case) for seed in range(world.rank, SEEDS, world.size)]
        trials = world.allreduce(mine)
        if world.rank:
            continue
        held, force_held, width, failed = np.transpose(trials)
        at_least(f"{name}: true stress of other modes in the band", held.mean(), 0.85)
        at_least("  runs whose interval holds the pad's true force", force_held.mean(), 0.85)
        report(
            "  its median half-width over the force; failed draws",
            f"{np.median(width):.2f} {failed.sum():.0f}",
        )
