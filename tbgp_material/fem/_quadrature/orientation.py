"""How an anisotropic material lies in the mesh."""

from typing import Any

import numpy as np
import ufl
from ufl.algorithms import extract_coefficients
from ufl.algorithms.analysis import extract_constants

from dolfinx import fem
from dolfinx.mesh import Mesh

from ..._algebra import tensors
from ..._algebra.tensors import Array
from ..._errors import DataError
from ..._evaluator.batches import check_oriented
from ..._evaluator.evaluator import Evaluator
from .kinematics import checked

LEAN = 1e-8
"""A unit axis with less than this across a sheet, or along it, is taken to have none."""
SKEW = 0.02
"""Of two axes that an interpolated Function gives. They are then made orthogonal."""


def axes_of(law: Evaluator, fibre: Any, frame: Any, mesh: Mesh) -> Any:
    """The fibre, or the three axes, as one UFL vector of three components each; or None.

    It stays as it is now, whatever later becomes of its Functions and Constants.
    """
    check_oriented(law, fibre, frame)
    if not law.axes:
        return None
    dimension = mesh.geometry.dim
    if fibre is not None:
        a = _frozen(fibre, "fibre", [(3,), (dimension,)], mesh)
        columns = [list(a)]
    else:
        given = np.eye(3) if frame is None else frame
        R = _frozen(given, "frame", [(3, 3), (dimension, dimension)], mesh)
        columns = [*(list(R[:, k]) for k in range(R.ufl_shape[1])), [0, 0, 1]][: law.axes]
    return ufl.as_vector([x for column in columns for x in (*column, 0)[:3]])


def orientation(values: Array) -> Array:
    """From the values of `axes_of`. NaN where an axis is zero, or two are not orthogonal."""
    with np.errstate(invalid="ignore"):
        a = tensors.unit(values[:, :3])
        if values.shape[1] == 3:
            return a
        b, c = tensors.unit(values[:, 3:6]), tensors.unit(values[:, 6:])
        skew = np.vecdot(a, b)[:, None]
        b = np.where(np.abs(skew) < SKEW, tensors.unit(b - skew * a), np.nan)
        hand = np.vecdot(np.cross(a, b), c)[:, None]
    sign = np.where(np.abs(hand) > 1 - SKEW**2, np.sign(hand), np.nan)  # as in `right_handed`
    return np.c_[sign * a, sign * b, np.cross(a, b)]


def check(law: Evaluator, a0: Array, sheet: bool) -> None:
    def where(row: int) -> str:
        return f"quadrature point {row}"

    complaint = "the fibre is a zero vector, or not finite"
    if law.axes == 3:
        complaint = "the frame's columns are not orthogonal; give the material's axes as columns"
    tensors.require(np.isfinite(a0), where, complaint)
    if sheet:
        if law.symmetry == "none":
            raise DataError("a sheet without a plane of symmetry would shear; use a 3-D mesh")
        a = a0.reshape(len(a0), law.axes, 3)
        upright = np.minimum(np.abs(a[..., 2]), np.hypot(a[..., 0], a[..., 1])) < LEAN
        name = "a fibre" if law.has_fibre else "an axis"
        complaint = f"{name} that leans out of a sheet would shear it; use a 3-D mesh"
        tensors.require(upright, where, complaint)


def _frozen(given: Any, name: str, shapes: list[tuple[int, ...]], mesh: Mesh) -> Any:
    if isinstance(given, list | tuple) and _holds_ufl(given):
        given = ufl.as_tensor(given)
    if not isinstance(given, ufl.core.expr.Expr):
        given = fem.Constant(mesh, tensors.numbers(given, name).copy())
    if given.ufl_shape not in shapes:
        kind = "a vector with 3 components" if name == "fibre" else "a 3 x 3 matrix"
        raise DataError(f"{name} must be {kind}, not of shape {given.ufl_shape}")
    checked(given, given.ufl_shape, name)
    copies: dict[Any, Any] = {function: function.copy() for function in extract_coefficients(given)}
    copies |= {each: fem.Constant(mesh, each.value.copy()) for each in extract_constants(given)}
    return fem.Constant(mesh, 1.0) * ufl.replace(given, copies)  # literals alone have no mesh


def _holds_ufl(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return any(map(_holds_ufl, given))
    return isinstance(given, ufl.core.expr.Expr)
