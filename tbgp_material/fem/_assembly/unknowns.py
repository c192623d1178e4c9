"""The unknown Functions of a problem as one vector, and the displacement among them."""

import gc
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import ufl
from mpi4py import MPI
from numpy.typing import NDArray

from dolfinx import fem

from ..._algebra.tensors import Array
from ..._errors import DataError
from .._parallel import together
from .._quadrature.components import Component, Field, check_function, components_in, fields_of
from .._quadrature.state import QuadratureState

Displacement = tuple[Component, ...]
"""The unknown along each axis."""
Mask = NDArray[np.bool_]


class Unknowns:
    """A vector holds the values that this rank owns, of one Function after another.

    Attributes
    ----------
    displacements
        Those of the materials. Without any, the first field with a component for each axis.
    pressures
        For each field that is a material's pressure, the softest such material.
    """

    def __init__(self, u: Any, materials: Sequence[QuadratureState]) -> None:
        self.functions: list[fem.Function] = list(u) if isinstance(u, list | tuple) else [u]
        if not self.functions or not all(isinstance(f, fem.Function) for f in self.functions):
            raise DataError(
                "u must be the Function in the residual, or a list of them; in the mixed form, "
                "the mixed one"
            )
        for function in self.functions:
            check_function(function, "u")
        self.spaces = [function.function_space for function in self.functions]
        _check_unconstrained(self.spaces)
        if len(set(map(id, self.spaces))) < len(self.spaces):
            raise DataError("two unknowns share a function space; put one of them on V.clone()")
        self.comm = self.spaces[0].mesh.comm
        sizes = [V.dofmap.index_map.size_local * V.dofmap.index_map_bs for V in self.spaces]
        self._starts, self.size = np.cumsum([0, *sizes]), sum(sizes)
        self.fields = [field for function in self.functions for field in fields_of(function)]

        found = (self._displacement(material.kinematics.u) for material in materials)
        self.displacements = list(dict.fromkeys(filter(None, found))) or self._first_vector()
        self.pressures = {
            component.field: material
            for material in sorted(materials, key=lambda each: -abs(each.shear))
            if material.kinematics.pressure is not None
            for component in self._among(material.kinematics.pressure)
        }

    def owned(self, arrays: Sequence[NDArray[Any]]) -> Array:
        """One vector from an array, with ghosts, for each Function."""
        sizes = np.diff(self._starts)
        return np.concatenate([array[:n] for array, n in zip(arrays, sizes, strict=True)])

    def get(self) -> Array:
        return self.owned([function.x.array for function in self.functions])

    def set(self, values: Array) -> None:
        for function, part in zip(
            self.functions, np.split(values, self._starts[1:-1]), strict=True
        ):
            function.x.array[: len(part)] = part
            function.x.scatter_forward()

    def largest(self, values: Array | Mask) -> float:
        """The largest magnitude on any rank."""
        return float(self.comm.allreduce(np.abs(values).max(initial=0), op=MPI.MAX))

    def norm(self, values: Array) -> float:
        return float(np.sqrt(self.comm.allreduce(values @ values)))

    @cached_property
    def masks(self) -> dict[Field, Mask]:
        """Where each field lies in a vector."""
        masks = {}
        for field in self.fields:
            arrays = self._zeros()
            dofs = field.space.dofmap.list if field.path else slice(None)
            arrays[self.functions.index(field.function)][dofs] = 1
            masks[field] = self.owned(arrays) > 0
        return masks

    @cached_property
    def moving(self) -> Mask:
        """Where the displacements lie."""
        return self.mask_of([each.field for axes in self.displacements for each in axes])

    def mask_of(self, fields: Sequence[Field]) -> Mask:
        return np.any([np.zeros(self.size, dtype=bool), *(self.masks[f] for f in fields)], axis=0)

    def collapsed(self, field: Field) -> tuple[fem.FunctionSpace, NDArray[np.intp]]:
        """A field's own space, and where the values that this rank owns of it lie in a vector."""
        V, places = field.space.collapse() if field.path else (field.space, None)
        size = V.dofmap.index_map.size_local * V.dofmap.index_map_bs
        start = self._starts[self.functions.index(field.function)]
        return V, start + (np.arange(size) if places is None else np.ravel(places)[:size])

    def by_function(self, bcs: Sequence[fem.DirichletBC]) -> list[list[fem.DirichletBC]]:
        spaces = [V._cpp_object for V in self.spaces]  # noqa: SLF001 (a condition's space is C++)
        for number, bc in enumerate(bcs):
            if not isinstance(bc, fem.DirichletBC):
                raise DataError(f"condition {number} must come from fem.dirichletbc, not {bc!r}")
            if not any(V.contains(bc.function_space) for V in spaces):
                raise DataError(
                    f"condition {number} is not on the space of an unknown; give fem.dirichletbc "
                    "that space, or its part W.sub(k), as the last argument"
                )
        return fem.bcs_by_block(spaces, bcs)

    def held(self, bcs: Sequence[fem.DirichletBC]) -> Mask:
        """Where these conditions prescribe a value."""
        arrays = self._zeros()
        for array, own in zip(arrays, self.by_function(bcs), strict=True):
            for bc in own:
                array[bc.dof_indices()[0]] = 1
        return self.owned(arrays) > 0

    @cached_property
    def translations(self) -> list[Array]:
        """For each axis, the vector that moves the bodies by 1. It is 1 only for nodal elements."""
        dimension = max(map(len, self.displacements), default=0)
        return [self._interpolate(partial(_shift, axis)) for axis in np.eye(3)[:dimension]]

    def rigid_motions(self) -> list[Array]:
        """An orthonormal basis of the translations and the small rotations."""
        axes = np.eye(3)[{0: [], 2: [2], 3: [0, 1, 2]}[len(self.translations)]]
        basis: list[Array] = []
        for motion in self.translations + [self._interpolate(partial(_turn, a)) for a in axes]:
            for other in basis:
                motion = motion - self.comm.allreduce(motion @ other) * other
            basis.append(motion / self.norm(motion))
        return basis

    def rotations(self, centre: Array) -> list[Array]:
        """For each axis through a point, the small rotation of the bodies as they now lie."""
        (axis, about, motions), found = self._turning, []
        about.value = centre
        for direction in np.eye(3):
            axis.value = direction
            found.append(self._vector_of(motions))
        return found

    @cached_property
    def _turning(self) -> tuple[fem.Constant, fem.Constant, dict[Field, fem.Expression]]:
        """An axis, a point on it, and how each field of a displacement changes in that rotation."""
        axis, about = (fem.Constant(self.spaces[0].mesh, np.zeros(3)) for _ in range(2))
        changes: dict[Component, Any] = {}
        for axes in self.displacements:
            X = ufl.SpatialCoordinate(axes[0].field.space.mesh)
            x = [X[k] + each.of(each.field.function) for k, each in enumerate(axes)]
            change = ufl.cross(axis, ufl.as_vector([*x, 0][:3]) - about)
            changes |= {each: change[k] for k, each in enumerate(axes)}
        motions = {}
        for field in dict.fromkeys(each.field for each in changes):
            rows = [changes.get(Component(field, k), 0) for k in range(len(field.components))]
            points = field.space.element.interpolation_points
            motions[field] = fem.Expression(ufl.as_vector(rows), points, comm=self.comm)
        return axis, about, motions

    def _interpolate(self, motion: Callable[[Array], Array]) -> Array:
        axes = {each: k for axes in self.displacements for k, each in enumerate(axes)}

        def values(field: Field, x: Array) -> Array:
            rows = np.vstack([motion(x), np.zeros_like(x[0])])
            return rows[[axes.get(Component(field, i), -1) for i in range(len(field.components))]]

        return self._vector_of({each.field: partial(values, each.field) for each in axes})

    def _vector_of(self, sources: Mapping[Field, Any]) -> Array:
        """With these interpolated into their fields, and zero elsewhere."""
        copies = {function: fem.Function(function.function_space) for function in self.functions}
        for field, source in sources.items():
            field.of(copies[field.function]).interpolate(source)
        return self.owned([copy.x.array for copy in copies.values()])

    def _zeros(self) -> list[NDArray[Any]]:
        return [np.zeros_like(function.x.array) for function in self.functions]

    def _among(self, scalar: Any) -> list[Component]:
        return [each for each in components_in(scalar) if each.field in self.fields]

    def _displacement(self, u: Any) -> Displacement | None:
        """None unless each component of `u` reads one unknown."""
        found = [self._among(u[k]) for k in range(len(u))]
        return tuple(each[0] for each in found) if {*map(len, found)} == {1} else None

    def _first_vector(self) -> list[Displacement]:
        return [
            tuple(Component(field, k) for k in range(len(field.components)))
            for field in self.fields
            if field.space.value_shape == (max(field.space.mesh.geometry.dim, 2),)
        ][:1]


def _check_unconstrained(spaces: list[fem.FunctionSpace]) -> None:
    """A space of dolfinx_mpc bears no sign of its constraint, so look for the constraint itself."""
    library = sys.modules.get("dolfinx_mpc")
    if library is None:
        return
    kind = library.MultiPointConstraint
    constraints = (each for each in gc.get_objects() if issubclass(type(each), kind))
    with together(spaces[0].mesh.comm):
        if any(c.finalized and c.function_space is V for c in constraints for V in spaces):
            raise DataError(
                "u is on the space of a MultiPointConstraint, which Problem would ignore. Solve "
                "with dolfinx_mpc.NonlinearProblem, after material.attach(problem.solver)"
            )


def _shift(axis: Array, x: Array) -> Array:
    return np.broadcast_to(axis[:, None], x.shape)


def _turn(axis: Array, x: Array) -> Array:
    return np.cross(axis, x.T).T
