"""The deformation at the quadrature points straight from the degrees of freedom, with no FFCx.

It serves a displacement and a pressure that are plain fields, on any element whose functions are
the same in every cell. Points are ordered ``[point of the rule, cell]``, so that a sum over a
cell's points is one matrix product for all the cells.
"""

from dataclasses import dataclass
from typing import Any

import basix
import numpy as np
from numpy.typing import NDArray

from ..._algebra import kinematics as algebra
from ..._algebra.jit import kernel
from ..._algebra.tensors import Array
from .._versions import cell_nodes, coordinate_element, is_real
from .components import Field, whole_field
from .kinematics import Kinematics
from .points import Points

Cells = NDArray[np.int32]


class Tabulated:
    """Shape functions: ``values[point, function]`` and ``derivatives[axis, point, function]``."""

    def __init__(self, field: Field, reference: Array) -> None:
        self.field, self.size = field, len(field.components)
        self._blocks, self._block_size = field.space.dofmap.list, field.space.dofmap.bs
        self.values, self.derivatives = _tables(field.space.ufl_element(), reference)

    def dofs(self, cells: Cells) -> NDArray[np.int64]:
        """Places in the Function's array, as ``[cell, function, component]``."""
        places = _unrolled(self._blocks[cells], self._block_size)
        return np.asarray(places.reshape(len(cells), self.values.shape[1], self.size))

    def gather(self, cells: Cells) -> Array:
        """As ``[component, function, cell]``."""
        return np.ascontiguousarray(self.field.function.x.array[self.dofs(cells).T])


@dataclass(frozen=True, eq=False)
class Sample:
    """
    Attributes
    ----------
    F
        In plane stress, with F33 = 1.
    directions
        ``[slot, J, point]``: a displacement's reference derivative along an axis, or in
        axisymmetry last its value, changes a row of F by this.
    weights
        The reference volume of each point.
    """

    F: Array
    p: Array | None
    directions: Array
    weights: Array


class Sampler:
    def __init__(self, kinematics: Kinematics, points: Points, fields: list[Field]) -> None:
        self._kinematics, self._weights, self._mesh = kinematics, points.weights, points.mesh
        self.u, *pressure = (Tabulated(field, points.reference) for field in fields)
        self.p = pressure[0] if pressure else None
        self._corners = cell_nodes(points.mesh)
        self._places, self._tangents = _tables(coordinate_element(points.mesh), points.reference)

    @classmethod
    def of(cls, kinematics: Kinematics, points: Points) -> "Sampler | None":
        """None if the material needs UFL to tell its deformation."""
        parts = [kinematics.u] + ([kinematics.pressure] if kinematics.pressure is not None else [])
        fields = [field for field in map(whole_field, parts) if field and _is_plain(field, points)]
        if kinematics.given or len(fields) < len(parts):
            return None
        return cls(kinematics, points, fields)

    def sample(self, cells: Cells) -> Sample:
        geometry, size = self._mesh.geometry, self.u.size
        x = np.ascontiguousarray(geometry.x[self._corners[cells], :size].T)
        u = self.u.gather(cells)
        inverse, weights = _inverse(_gradient(self._tangents, x, across=1.0))
        F = algebra.product(_gradient(self.u.derivatives, u, across=0.0), inverse)
        F += np.eye(3)[..., None]
        weights *= np.repeat(self._weights, len(cells))
        if self._kinematics.axisymmetric:
            radius = (self._places @ x[0]).ravel()
            inverse[2, 2] = 1 / radius
            F[2, 2] += (self.u.values @ u[0]).ravel() / radius
            weights *= 2 * np.pi * radius
        p = None if self.p is None else (self.p.values @ self.p.gather(cells)[0]).ravel()
        return Sample(F, p, inverse[: size + self._kinematics.axisymmetric], weights)


def _scalar(element: Any) -> Any:
    return element.sub_elements[0] if element.sub_elements else element


def _is_plain(field: Field, points: Points) -> bool:
    element = _scalar(field.space.ufl_element())
    if field.space.mesh is not points.mesh or element.is_quadrature or is_real(element):
        return False
    identity = element.map_type == basix.MapType.identity and element.reference_value_size == 1
    return bool(identity and not field.space.element.needs_dof_transformations)


def _tables(element: Any, reference: Array) -> tuple[Array, Array]:
    table = _scalar(element).basix_element.tabulate(1, reference)[..., 0]
    return table[0].copy(), table[1:].copy()


def _gradient(derivatives: Array, values: Array, across: float) -> Array:
    """In the reference cell, as ``[i, axis, point]``. A plane one gets a third row and column."""
    size = len(values)
    found = (derivatives.reshape(-1, derivatives.shape[2]) @ values).reshape(size, size, -1)
    if size == 3:
        return found
    whole = np.zeros((3, 3, found.shape[2]))
    whole[:2, :2], whole[2, 2] = found, across
    return whole


@kernel
def _unrolled(blocks: Cells, size: int) -> NDArray[np.int64]:
    places = np.empty((*blocks.shape, size), np.int64)
    for c in range(blocks.shape[0]):
        for a in range(blocks.shape[1]):
            for i in range(size):
                places[c, a, i] = size * blocks[c, a] + i
    return places


@kernel
def _inverse(A: Array) -> tuple[Array, Array]:
    """And the size of the determinant."""
    result, size = np.empty_like(A), np.empty(A.shape[2])
    for i in range(3):
        for j in range(3):
            a, b, c, d = (j + 1) % 3, (j + 2) % 3, (i + 1) % 3, (i + 2) % 3
            for p in range(len(size)):
                result[i, j, p] = A[a, c, p] * A[b, d, p] - A[a, d, p] * A[b, c, p]
    rate = np.empty_like(size)
    for p in range(len(size)):
        det = (
            A[0, 0, p] * result[0, 0, p]
            + A[0, 1, p] * result[1, 0, p]
            + A[0, 2, p] * result[2, 0, p]
        )
        size[p], rate[p] = abs(det), 1 / det
    for i in range(3):
        for j in range(3):
            for p in range(len(size)):
                result[i, j, p] *= rate[p]
    return result, size
