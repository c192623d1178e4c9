"""What a law is given at each point, in UFL: the deformation gradient, pressure and axes."""

from typing import Any

import numpy as np
import ufl
from mpi4py import MPI
from ufl.algorithms import expand_derivatives, extract_coefficients

from dolfinx import fem
from dolfinx.mesh import Mesh

from ..._algebra.tensors import VOIGT
from ..._errors import DataError
from .components import check_function

PLANAR = ("plane_strain", "plane_stress", "axisymmetric")
ON_AXIS = 1e-10
"""A radius below this fraction of the mesh's largest is zero."""


class Kinematics:
    """The arguments of a `Material` that say how it deforms, checked.

    Attributes
    ----------
    F
        The 3 x 3 deformation gradient. In plane stress, F33 = 1 stands in for the thickness.
    given
        Whether F is the user's own.
    axes
        What `_orientation.axes_of` gives.
    components
        The Voigt components of strain that can change.
    size
        The number of rows of the stress that the user gets.
    sheet
        Whether it is in plane stress.
    weight
        The reference volume for each unit of the mesh's measure, or None for 1.
    """

    def __init__(
        self, u: Any, kind: str | None, F: Any, pressure: Any, incompressible: bool, axes: Any
    ) -> None:
        self.u, self.mesh = u, mesh_of(u)
        dimension, self.given = self.mesh.geometry.dim, F is not None
        if kind is not None and (kind not in PLANAR or dimension == 3):
            raise DataError(
                f"kinematics={kind!r} is not possible: a 2-D mesh takes {', '.join(PLANAR)}, and "
                "a 3-D mesh takes none"
            )
        self.sheet, self.incompressible = kind == "plane_stress", incompressible
        if self.sheet and pressure is not None:
            raise DataError("plane stress does not lock, and takes no pressure=; leave it out")
        if incompressible and pressure is None and not self.sheet:
            raise DataError("incompressible=True needs the mixed form; give pressure= too")
        self.pressure = None if pressure is None else checked(pressure, (), "pressure")
        self.axes = axes

        self._radius, self.weight, self.axisymmetric = None, None, kind == "axisymmetric"
        if self.axisymmetric:
            self._radius, self._axis = ufl.SpatialCoordinate(self.mesh)[0], _axis(self.mesh)
            self.weight = 2 * np.pi * self._radius
        self.F = ufl.Identity(3) + self._gradient(u) if F is None else checked(F, (3, 3), "F")
        if not extract_coefficients(self.F):
            raise DataError("F holds no Function; build it from ufl.grad(u)")
        if self.sheet:
            self.F = _in_plane(self.F, 1)
        self.size = 3 if self.given or kind == "axisymmetric" else dimension
        if self.sheet or (dimension == 2 and not self.given):
            self.components = np.array([0, 1, 2, 5] if self.axisymmetric else [0, 1, 5])
        else:
            self.components = np.unique(VOIGT)

    def variation(self, v: Any) -> Any:
        """The change of F when the displacement changes by v."""
        if getattr(v, "ufl_shape", None) != self.u.ufl_shape:
            raise DataError(f"v must be a test function of the shape of u, {self.u.ufl_shape}")
        if not self.given:
            return self._gradient(v)
        try:
            change = expand_derivatives(ufl.derivative(self.F, self.u, v))
        except ValueError:
            change = ufl.zero(3, 3)
        if isinstance(change, ufl.classes.Zero):
            raise DataError("with F=, u must be the Function in F, or its part of ufl.split(w)")
        return change

    def anywhere(self) -> Any:
        """F in a form that holds on the axis too, where u_r / r tends to du_r / dr."""
        if self._radius is None:
            return self.F
        hoop = self.u[0] / self._radius
        limit = ufl.conditional(ufl.gt(self._radius, self._axis), hoop, self.u[0].dx(0))
        return ufl.replace(self.F, {hoop: limit})

    def functions(self) -> list[fem.Function]:
        """Those on which the state depends."""
        parts = (self.F, self.pressure, self.axes)
        return [f for part in parts if part is not None for f in extract_coefficients(part)]

    def _gradient(self, v: Any) -> Any:
        H = ufl.grad(v)
        if len(v) == 3:
            return H
        return _in_plane(H, 0 if self._radius is None else v[0] / self._radius)


def _in_plane(T: Any, across: Any) -> Any:
    return ufl.as_matrix([[T[0, 0], T[0, 1], 0], [T[1, 0], T[1, 1], 0], [0, 0, across]])


def _axis(mesh: Mesh) -> fem.Constant:
    r = mesh.geometry.x[:, 0]
    least = mesh.comm.allreduce(r.min(initial=np.inf), op=MPI.MIN)
    zero = ON_AXIS * mesh.comm.allreduce(np.abs(r).max(initial=0), op=MPI.MAX)
    if least < -zero:
        raise DataError(
            f"in axisymmetry x[0] is the radius, but the mesh reaches {least:.3g}; mesh one half "
            "of the section, with the axis at x[0] = 0"
        )
    return fem.Constant(mesh, zero)


def checked(expression: Any, shape: tuple[int, ...], name: str) -> Any:
    if not isinstance(expression, ufl.core.expr.Expr) or expression.ufl_shape != shape:
        found = getattr(expression, "ufl_shape", type(expression).__name__)
        raise DataError(f"{name} must be a UFL expression of shape {shape}, not {found}")
    if ufl.algorithms.extract_arguments(expression):
        raise DataError(f"{name} holds a test or trial function; build it from Functions")
    for function in extract_coefficients(expression):
        check_function(function, name)
    return expression


def mesh_of(u: Any) -> Mesh:
    functions = extract_coefficients(u) if isinstance(u, ufl.core.expr.Expr) else ()
    if not functions:
        raise DataError("u must be a dolfinx Function, or a part of ufl.split(w)")
    mesh = functions[0].function_space.mesh
    if (mesh.topology.dim, mesh.geometry.dim) == (2, 3):
        raise DataError(
            "the mesh is 2-D, but its nodes have 3 coordinates. If it is flat, read it with "
            "gdim=2, and give u 2 components; shells are not supported"
        )
    if u.ufl_shape != (mesh.topology.dim,) or not 2 <= mesh.geometry.dim == mesh.topology.dim:
        raise DataError(
            f"u has shape {u.ufl_shape}, but must have one component for each dimension of a 2-D "
            "or 3-D mesh. For a mixed Function w, give ufl.split(w)[0]; give a deformation "
            "gradient of your own as F=, and name axisymmetry or plane stress with kinematics="
        )
    checked(u, u.ufl_shape, "u")
    return mesh
