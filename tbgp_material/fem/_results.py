"""What an analyst reads of a material: fields by cell or by node, and what the data covers."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dolfinx import fem, la

from .._algebra import tensors
from .._algebra.tensors import IDENTITY, TWICE, VOIGT, Array
from .._evaluator.state import State
from .._laws.law import evaluator_of
from ._collective import together, warn_once
from ._placed import PlacedLaw
from ._probe import Block, Probe

SHAPES: dict[str, tuple[int, ...]] = {
    "cauchy_stress": (3, 3),
    "von_mises": (),
    "pressure": (),
    "principal_stretches": (3,),
    "J": (),
    "energy": (),
    "covers": (),
    "stress_std": (3, 3),
}
Values = dict[str, Array]
"""For each field, ``[cell, point, component]``."""


def fields(placed: PlacedLaw, std: bool, degree: int) -> dict[str, fem.Function]:
    """Continuous fields of this degree or, for degree 0, the means over each cell."""
    points, mesh = placed.points, placed.points.mesh
    if placed.omitted_stress:
        warn_once(
            mesh.comm,
            f"the residual has {placed.omitted_stress}, but the fields hold the law's stress "
            "alone. For the total, project your own expression of material.cauchy_stress over "
            "material.dx",
        )
    absent = {"stress_std": not std, "energy": not evaluator_of(placed.law).has_energy}
    shapes = {name: shape for name, shape in SHAPES.items() if not absent.get(name)}
    family = "Lagrange" if degree else "DG"
    kinds = dict.fromkeys(shapes.values())
    spaces = {shape: fem.functionspace(mesh, (family, degree, shape)) for shape in kinds}
    sums = {name: fem.Function(spaces[shape], name=name) for name, shape in shapes.items()}

    # A Function that lives at quadrature points has no value at a node.
    functions = placed.kinematics.functions()
    at_nodes = degree and not any(f.ufl_element().is_quadrature for f in functions)
    nodes = spaces[()].element.interpolation_points
    probe = Probe(placed.kinematics, points, nodes) if at_nodes else None
    weights = points.weights / points.weights.sum()
    with together(mesh.comm):
        for block in placed.blocks():
            values = _values(placed, block, len(weights), std)
            values = {name: (weights @ value)[:, None] for name, value in values.items()}
            if probe is not None:
                values = _at_nodes(placed, probe.block(block.cells), values, std)
            for name, field in sums.items():
                dofs = field.function_space.dofmap.list[points.cells[block.cells]]
                np.add.at(field.x.array.reshape(-1, values[name].shape[2]), dofs, values[name])
    for field in sums.values():
        _average(field, points.cells)
    covers = sums["covers"].x.array
    covers[:] = covers > 1 - 1e-9
    return sums


def outside(placed: PlacedLaw) -> int:
    """The number of quadrature points, on all ranks, that the data does not cover."""
    comm = placed.points.mesh.comm
    with together(comm):
        mine = sum(int((~_covers(placed, block)).sum()) for block in placed.blocks())
    return int(comm.allreduce(mine))


def _values(placed: PlacedLaw, block: Block, each: int, std: bool) -> Values:
    law, state = evaluator_of(placed.law), block.state
    sigma = law.cauchy(state).T
    if block.p is not None:
        sigma -= (block.p - law.volumetric.pressure(state.J)[0])[:, None] * IDENTITY
    elif placed.kinematics.sheet:
        sigma -= sigma[:, 2:3] * IDENTITY
    values = {
        "cauchy_stress": sigma[:, VOIGT],
        "von_mises": np.sqrt(1.5 * tensors.deviator(sigma) ** 2 @ TWICE),
        "pressure": -sigma[:, :3].mean(axis=1),
        "principal_stretches": np.sort(state.stretches(isochoric=False).T)[:, ::-1],
        "J": state.J,
        "covers": _covers(placed, block).astype(float),
    }
    if law.has_energy:
        values["energy"] = placed.energy_density(block)
    if std:
        values["stress_std"] = law.std(state)[:, VOIGT]
    return {name: value.reshape(state.n // each, each, -1) for name, value in values.items()}


def _at_nodes(placed: PlacedLaw, block: Block, means: Values, std: bool) -> Values:
    """The law at the nodes. The cell's mean stands in where a node is singular or inverted."""
    state, each = block.state, block.state.n // len(means["J"])
    good = np.isfinite(state.v).all(axis=0)
    a0 = state.orientation
    if a0 is not None:
        a0 = np.where(good, a0, np.eye(3).reshape(9, 1)[: len(a0)])
    state = placed.complete(State(np.where(good, state.F, np.eye(3)[..., None]), a0))
    values = _values(placed, replace(block, state=state), each, std)
    good = good.reshape(-1, each, 1) & np.isfinite(values["von_mises"])
    means = means | {"covers": np.zeros_like(means["covers"])}
    return {name: np.where(good, value, means[name]) for name, value in values.items()}


def _average(field: fem.Function, cells: NDArray[np.int32]) -> None:
    """Turn this rank's sums over the cells into means over all the cells at each node."""
    dofmap = field.function_space.dofmap
    counts = la.vector(dofmap.index_map)
    np.add.at(counts.array, dofmap.list[cells], 1)
    for vector in (counts, field.x):
        vector.scatter_reverse(la.InsertMode.add)
        vector.scatter_forward()
    field.x.array[:] /= np.repeat(np.maximum(counts.array, 1), dofmap.bs)


def _covers(placed: PlacedLaw, block: Block) -> NDArray[np.bool_]:
    """In the mixed form a rubber's J at a point is mostly the mesh's error, so go by p."""
    law, state, held = evaluator_of(placed.law), block.state, placed.kinematics.incompressible
    if block.p is not None and (held or law.incompressible):
        J = 1.0 if held else np.exp(-block.p / placed.bulk)
        state = State(state.F * np.cbrt(J / state.J), state.orientation)
    return law.covers(state)
