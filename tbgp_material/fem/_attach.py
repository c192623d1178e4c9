"""Keep materials up to date inside a PETSc solver that someone else has set up."""

from typing import Any

import numpy as np
from mpi4py import MPI

from petsc4py import PETSc

from .._errors import DataError
from ._parallel import ConvergenceError
from ._quadrature.state import QuadratureState


def attach(material: QuadratureState, snes: Any) -> None:
    if not isinstance(snes, PETSc.SNES):
        raise DataError(
            f"attach takes a PETSc SNES, not a {type(snes).__name__}; give it problem.solver"
        )
    residual: Any = snes.getFunction()[1]  # type: ignore[index]
    if residual is None:
        raise DataError("this SNES has no residual in Python; call attach after snes.setFunction")
    callbacks = residual[0] if isinstance(residual[0], Callbacks) else Callbacks(snes)
    if material not in callbacks.materials:
        callbacks.materials.append(material)


class Callbacks:
    """They take the place of a solver's own, which they call once the materials are up to date.

    Only the solver's residual knows how a vector gives the Functions, constraints included. So it
    is called twice at a new vector: to set the Functions and, after the update, for its value.
    """

    def __init__(self, snes: Any) -> None:
        self.materials: list[QuadratureState] = []
        self._last: Any = None
        b, self._residual = snes.getFunction()
        A, P, self._jacobian = snes.getJacobian()
        snes.setFunction(self, b)
        if self._jacobian is not None:
            snes.setJacobian(self._assemble_jacobian, A, P)

    def __call__(self, snes: PETSc.SNES, x: PETSc.Vec, b: PETSc.Vec) -> None:
        """At an inverted cell the residual is infinite, so that SNES backs off or stops."""
        try:
            self._move_to(snes, x, b)
        except ConvergenceError:
            b.set(np.inf)
        else:
            _call(self._residual, snes, x, b)

    def _assemble_jacobian(self, snes: Any, x: PETSc.Vec, *matrices: PETSc.Mat) -> None:
        moved = not np.array_equal(_values(x), self._last)
        if x.comm.tompi4py().allreduce(moved, op=MPI.LOR):
            scratch = snes.getFunction()[0].duplicate()
            self._move_to(snes, x, scratch)
            scratch.destroy()
        _call(self._jacobian, snes, x, *matrices)

    def _move_to(self, snes: PETSc.SNES, x: PETSc.Vec, scratch: PETSc.Vec) -> None:
        self._last = None
        _call(self._residual, snes, x, scratch)
        for material in self.materials:
            material.check_timed()
            material.update()
        self._last = _values(x)


def _call(callback: Any, *first: Any) -> None:
    function, arguments, keywords = callback
    function(*first, *arguments, **keywords)


def _values(x: PETSc.Vec) -> Any:
    parts = x.getNestSubVecs() if x.getType() == "nest" else [x]
    return np.concatenate([part.array_r for part in parts])
