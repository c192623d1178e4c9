"""One scenario written in many ways, each of which must give the same answer."""

import warnings
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import ufl
from mpi4py import MPI
from scenarios import SCENARIOS, Setting, cells_of

from dolfinx import fem, mesh
from petsc4py import PETSc

import tbgp_material as tbgp
from tbgp_material.fem import Material, Problem

CASES = [
    (name, solver)
    for name in SCENARIOS
    for solver in ("direct", "iterative")
    if (name, solver) != ("real_multiplier", "iterative")  # which that solver refuses
]
ON_THREE_RANKS = ("prestrain", "real_multiplier", "pressure_on_a_submesh")
"""More ranks than cores are slow, so the others are tried on two."""
MATRIX_TYPES = ["aij", "aijperm", "baij", "sbaij", "sell", "dense"]


@dataclass(frozen=True)
class Variant:
    """`factor` multiplies the residual. `contrast` is the stiffness of any insert."""

    setting: Setting = Setting()  # noqa: RUF009 (it is frozen)
    factor: float | None = None
    zero_term: bool = False
    matrix_type: str = "aij"
    contrast: float | None = None


def random_variant(rng, rank_of=None):
    """From a cell in metres and pascals to a bridge bearing in millimetres, and beyond."""
    length, stress = 10 ** rng.uniform(-6, 3.5), 10 ** rng.uniform(-3, 9)
    factor = rng.choice([-1, 1]) * 10 ** rng.uniform(-12, 12)
    setting = Setting(length, stress, rank_of)
    return Variant(setting, factor, bool(rng.integers(2)), str(rng.choice(MATRIX_TYPES)))


def random_partition(rng, size):
    """Strips across or along the square. One rank has few cells, and one often has none."""
    axis, order = rng.integers(2), rng.permutation(size)
    cuts = np.sort(rng.choice([0, 0.1, 0.25, 0.5, 0.9], size - 1, replace=False))
    return lambda midpoints: order[np.searchsorted(cuts, midpoints[:, axis])]


@contextmanager
def matrix_type(name):
    PETSc.Options()["mat_type"] = name
    try:
        yield
    finally:
        del PETSc.Options()["mat_type"]


def with_insert(scenario, variant):
    """Two squares of the mesh, off its centre so that they turn, get a far stiffer material too."""
    domain, setting = scenario.unknowns[0].function_space.mesh, variant.setting
    left = domain.comm.allreduce(domain.geometry.x[:, 0].min(initial=np.inf), op=MPI.MIN)
    cells = cells_of(domain)
    x, y = (mesh.compute_midpoints(domain, 2, cells)[:, :2] - [left, 0]).T / setting.length
    modulus = variant.contrast * setting.stress
    insert = Material(
        tbgp.NeoHooke(modulus, 2 * modulus),
        scenario.u,
        4,
        cells=cells[(x > 0.5) & (y > 0.5) & (y < 0.75)],
        kinematics=scenario.kinematics,
    )
    return insert, insert.residual(virtual_displacement(scenario))


def virtual_displacement(scenario):
    first = scenario.residual[0] if isinstance(scenario.residual, list) else scenario.residual
    (whole,) = ufl.algorithms.extract_coefficients(scenario.u)
    (test,) = (a for a in first.arguments() if a.ufl_function_space() is whole.function_space)
    return ufl.replace(scenario.u, {whole: test})


def answer(name, solver, variant):
    """The mean square displacement, the force at the bottom, and the mean von Mises stress.

    All are free of units. Last comes the number of Newton iterations.
    """
    scenario, setting = SCENARIOS[name](variant.setting), variant.setting
    domain, materials = scenario.unknowns[0].function_space.mesh, list(scenario.materials)
    forms = list(scenario.residual) if isinstance(scenario.residual, list) else [scenario.residual]
    if variant.contrast:
        insert, work = with_insert(scenario, variant)
        materials.append(insert)
        forms[0] += work
    if variant.factor:
        forms = [fem.Constant(domain, variant.factor) * form for form in forms]
    if variant.zero_term:
        forms[0] += 0.0 * virtual_displacement(scenario)[0] * ufl.ds(domain)

    with matrix_type(variant.matrix_type), warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", category=DeprecationWarning)
        warnings.filterwarnings("ignore", ".* cells are in several materials")
        options = {"solver": solver, "entity_maps": scenario.entity_maps}
        problem = Problem(forms, scenario.unknowns, scenario.bcs, materials, **options)
        steps = list(problem.ramp(scenario.load, 0.2 * setting.length, 2))
        stresses = materials[0].fields()["von_mises"].x.array[cells_of(domain)]

    area = setting.length ** (2 if scenario.kinematics == "axisymmetric" else 1)
    force = problem.reaction(scenario.bcs[1])[1] / abs(variant.factor or 1)
    return [
        scenario.motion() / setting.length**4,
        force / (setting.stress * area),
        domain.comm.allreduce(stresses.sum()) / setting.stress,
        sum(step.iterations for step in steps),
    ]
