"""What keeps a Material's stored stress from being used where it does not hold.

It holds at the quadrature points, for the deformation of the last update. Anywhere else the UFL
stress is NaN. Since that says nothing of the cause, the known misuses are also named when dolfinx
compiles them.
"""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import ufl
from ufl.algorithms.analysis import extract_constants

from dolfinx import fem

from ..._errors import DataError, warn
from .points import Points

STALE = 1e-5
"""The relative change of strain up to which the line through the stored stress is still used.

It errs by the square of that. Finite differences, and the rounding of a far-moved body, lie below.
"""
ELSEWHERE = "a Material's stress exists only at its quadrature points"
NODAL = "use material.fields(nodal=True)"


class Mark(fem.Constant):
    """The number 1, as a factor of a Material's stress and energy, by which forms show them."""

    def __init__(self, points: Points) -> None:
        super().__init__(points.mesh, 1.0)
        self._reference, self._rank = points.reference, points.mesh.comm.rank

    def _ufl_signature_data_(self, renumbering: Any) -> Any:
        """UFL calls this whenever a form or an Expression is compiled."""
        frame, foreign_solver, attaches = inspect.currentframe(), False, False
        while frame is not None:
            caller = frame.f_code.co_qualname
            if caller == "Form.signature":
                self._check_integrals(frame.f_locals["self"])
            elif caller == "Expression.__init__":
                self._check_points(frame.f_locals.get("X", self._reference))
            foreign_solver |= caller.endswith("NonlinearProblem.__init__")
            # The solver must exist before `attach`, so code that has that call is not warned.
            attaches |= "attach" in frame.f_code.co_names
            frame = frame.f_back
        if foreign_solver and not attaches and self._rank == 0:
            warn(
                "a NonlinearProblem does not update a Material by itself, so its residual will be "
                "NaN once u moves. Call material.attach(problem.solver) before you solve, or use "
                "tbgp_material.fem.Problem(residual, u, bcs, [material])"
            )
        return super()._ufl_signature_data_(renumbering)

    def _check_integrals(self, form: ufl.Form) -> None:
        for integral in form.integrals():
            if integral.integral_type() != "cell" and self in extract_constants(integral):
                raise DataError(f"{ELSEWHERE}; on a boundary or a facet, {NODAL}")

    def _check_points(self, X: Any) -> None:
        if np.shape(X) != self._reference.shape or not np.allclose(X, self._reference):
            raise DataError(f"{ELSEWHERE}, so it cannot be interpolated; {NODAL}")


class Guard:
    def __init__(self, points: Points) -> None:
        self.mark, self._poison = Mark(points), fem.Constant(points.mesh, np.nan)

    def watch(self, strain: Any, stored: Any) -> tuple[Any, Any]:
        """The change of strain, and a factor that is 1 while there is none or none is stored."""
        change = ufl.variable(strain - stored)
        size = ufl.dot(stored, stored)
        stale = ufl.And(size > 0, ufl.dot(change, change) > STALE**2 * size)
        return change, self.mark * ufl.conditional(stale, self._poison, 1.0)

    @contextmanager
    def lowered(self) -> Iterator[None]:
        self._poison.value = np.array(1.0)
        try:
            yield
        finally:
            self._poison.value = np.array(np.nan)
