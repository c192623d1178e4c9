"""What an analyst reads of a material: fields by cell or by node."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dolfinx import fem, la

from .._algebra import tensors
from .._algebra.tensors import IDENTITY, TWICE, VOIGT, Array
from .._evaluator.history import DISSIPATED
from .._evaluator.state import State
from .._laws.law import evaluator_of
from ._parallel import together, warn_once
from ._quadrature.coverage import is_covered
from ._quadrature.deformation import Block, Deformation
from ._quadrature.state import QuadratureState

SHAPES: dict[str, tuple[int, ...]] = {
    "cauchy_stress": (3, 3),
    "von_mises": (),
    "pressure": (),
    "principal_stretches": (3,),
    "J": (),
    "energy": (),
    "dissipated_energy": (),
    "covers": (),
    "stress_std": (3, 3),
}
Values = dict[str, Array]
"""For each field, ``[cell, point, component]``."""


def fields(quadrature: QuadratureState, std: bool, degree: int) -> dict[str, fem.Function]:
    """Continuous fields of this degree or, for degree 0, the means over each cell."""
    points, mesh = quadrature.points, quadrature.points.mesh
    if quadrature.omitted_stress:
        warn_once(
            mesh.comm,
            f"the residual has {quadrature.omitted_stress}, but the fields hold the law's stress "
            "alone. For the total, project your own expression of material.cauchy_stress over "
            "material.dx",
        )
    absent = {"stress_std": not std, "energy": not evaluator_of(quadrature.law).has_energy}
    absent["dissipated_energy"] = not quadrature.law.has_history
    shapes = {name: shape for name, shape in SHAPES.items() if not absent.get(name)}
    family = "Lagrange" if degree else "DG"
    kinds = dict.fromkeys(shapes.values())
    spaces = {shape: fem.functionspace(mesh, (family, degree, shape)) for shape in kinds}
    sums = {name: fem.Function(spaces[shape], name=name) for name, shape in shapes.items()}

    # A Function that lives at quadrature points has no value at a node, and nor has a history.
    functions = quadrature.kinematics.functions()
    pointwise = quadrature.law.has_history or any(f.ufl_element().is_quadrature for f in functions)
    at_nodes = degree and not pointwise
    nodes = spaces[()].element.interpolation_points
    deformation = Deformation(quadrature.kinematics, points, nodes) if at_nodes else None
    weights = points.weights / points.weights.sum()
    with together(mesh.comm):
        for block in quadrature.blocks():
            values = _values(quadrature, block, len(weights), std)
            values = {name: (weights @ value)[:, None] for name, value in values.items()}
            if deformation is not None:
                values = _at_nodes(quadrature, deformation.block(block.cells), values, std)
            for name, field in sums.items():
                dofs = field.function_space.dofmap.list[points.cells[block.cells]]
                np.add.at(field.x.array.reshape(-1, values[name].shape[2]), dofs, values[name])
    for field in sums.values():
        _average(field, points.cells)
    covers = sums["covers"].x.array
    covers[:] = covers > 1 - 1e-9
    return sums


def _values(quadrature: QuadratureState, block: Block, each: int, std: bool) -> Values:
    law, state = evaluator_of(quadrature.law), block.state
    sigma = law.cauchy(state).T
    if block.p is not None:
        sigma -= (block.p - law.volumetric.pressure(state.J)[0])[:, None] * IDENTITY
    elif quadrature.kinematics.sheet:
        sigma -= sigma[:, 2:3] * IDENTITY
    values = {
        "cauchy_stress": sigma[:, VOIGT],
        "von_mises": np.sqrt(1.5 * tensors.deviator(sigma) ** 2 @ TWICE),
        "pressure": -sigma[:, :3].mean(axis=1),
        "principal_stretches": np.sort(state.stretches(isochoric=False).T)[:, ::-1],
        "J": state.J,
        "covers": is_covered(quadrature, block).astype(float),
    }
    if law.has_energy:
        values["energy"] = quadrature.energy_density(block)
    if state.history is not None:
        values["dissipated_energy"] = state.history[DISSIPATED]
    if std:
        values["stress_std"] = law.std(state)[:, VOIGT]
    return {name: value.reshape(state.n // each, each, -1) for name, value in values.items()}


def _at_nodes(quadrature: QuadratureState, block: Block, means: Values, std: bool) -> Values:
    """The law at the nodes. The cell's mean stands in where a node is singular or inverted."""
    state, each = block.state, block.state.n // len(means["J"])
    good = np.isfinite(state.v).all(axis=0)
    a0 = state.orientation
    if a0 is not None:
        a0 = np.where(good, a0, np.eye(3).reshape(9, 1)[: len(a0)])
    state = quadrature.complete(State(np.where(good, state.F, np.eye(3)[..., None]), a0))
    values = _values(quadrature, replace(block, state=state), each, std)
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
