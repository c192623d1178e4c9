"""A nonlinear problem with materials: solve it, ramp its load, and read its results."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import ufl
from mpi4py import MPI
from numpy.typing import ArrayLike

from dolfinx import fem
from petsc4py import PETSc

from .._algebra import tensors
from .._algebra.tensors import Array
from .._errors import DataError, warn
from ._collective import ConvergenceError, together
from ._material import Material, placed_law
from ._newton import Newton
from ._output import Series, displacement
from ._placed import STRESS_NAME, PlacedLaw
from ._uncertainty import Interval, propagate


@dataclass(frozen=True, eq=False)
class Step:
    """One converged step of `Problem.ramp`.

    Attributes
    ----------
    fraction
        How far along the ramp it is, from 0 to 1.
    load
        The value of the load.
    iterations, cutbacks
        Newton iterations of the solves that converged, and how many solves did not.
    """

    fraction: float
    load: Any
    iterations: int
    cutbacks: int


class Problem:
    """Find `u` such that `residual` vanishes, by Newton's method. Every call is collective.

    Parameters
    ----------
    residual
        The materials' residuals plus any UFL terms of your own.
    u
        The unknown Function; in the mixed form, the mixed Function.
    bcs, materials
        Dirichlet conditions, and every `Material` that `residual` uses.
    solver
        ``"direct"`` (MUMPS) or, for the displacement form, ``"iterative"`` (GMRES with GAMG).
    petsc_options
        Override the defaults, as in ``{"snes_monitor": None, "snes_rtol": 1e-8}``.
    form_compiler_options, jit_options
        Passed on to ``dolfinx.fem.form``.
    """

    def __init__(
        self,
        residual: ufl.Form,
        u: fem.Function,
        bcs: Sequence[fem.DirichletBC] = (),
        materials: Sequence[Material] = (),
        *,
        solver: str = "direct",
        petsc_options: Mapping[str, Any] | None = None,
        form_compiler_options: dict[str, Any] | None = None,
        jit_options: dict[str, Any] | None = None,
    ) -> None:
        if not isinstance(u, fem.Function) or u not in residual.coefficients():
            raise DataError(
                "u must be the Function in the residual; in the mixed form, the mixed one"
            )
        self._materials = [placed_law(material) for material in materials]
        _check_materials(residual, self._materials)
        options = {"form_compiler_options": form_compiler_options, "jit_options": jit_options}
        self._newton = Newton(
            residual, u, bcs or (), self._materials, solver, petsc_options or {}, options
        )
        self._comm = u.function_space.mesh.comm
        self._series: dict[Path, Series] = {}

    @property
    def solver(self) -> PETSc.SNES:
        """The PETSc solver."""
        return self._newton.snes

    def solve(self) -> int:
        """Solve from the current state, and return the number of Newton iterations.

        On failure it puts that state back and raises `ConvergenceError`.
        """
        iterations = self._newton.solve()
        self._warn_if_outside()
        return iterations

    def ramp(
        self,
        load: fem.Constant | fem.Function | Callable[[Any], object],
        to: Any,
        steps: int = 10,
        *,
        start: ArrayLike = 0.0,
        max_cutbacks: int = 8,
    ) -> Iterator[Step]:
        """Move a load or a prescribed displacement in equal steps, solving as you iterate.

        Parameters
        ----------
        load
            A Constant or Function, which goes from its current value to `to`. Or a function that
            applies a value, which goes from `start` to `to`: use it to turn a face, or to move
            several loads at once.
        max_cutbacks
            A solve that fails is tried again with half the increment, down to this many halvings.
            Then the last converged state and load are left in place, and `ConvergenceError` is
            raised. Only the `steps` equal steps are yielded.
        """
        steps = tensors.count(steps, "steps", 1)
        with together(self._comm):
            apply = _path(load, to, start)
        return self._ramp(apply, steps, 2.0 ** -tensors.count(max_cutbacks, "max_cutbacks"))

    def _ramp(self, apply: Callable[[float], Any], steps: int, least: float) -> Iterator[Step]:
        done, increment = 0.0, 1.0  # in steps, and so exact in binary
        for step in range(1, steps + 1):
            iterations = cutbacks = 0
            while done < step:
                increment = min(increment, step - done)
                value = apply((done + increment) / steps)
                try:
                    iterations += self._newton.solve()
                except ConvergenceError as error:
                    if increment <= least:
                        apply(done / steps)
                        raise ConvergenceError(
                            f"the ramp stopped {done / steps:.1%} of the way. {error}. Past a "
                            "limit load, prescribe a displacement; and see what law.check() finds"
                        ) from None
                    increment, cutbacks = increment / 2, cutbacks + 1
                else:
                    done, increment = done + increment, increment * 2
            if step == steps:
                self._warn_if_outside()
            yield Step(step / steps, value, iterations, cutbacks)

    def reaction(self, bcs: fem.DirichletBC | Sequence[fem.DirichletBC]) -> Array:
        """The total force that one or several Dirichlet conditions exert on the body."""
        forces = self._newton.forces()
        held = np.zeros(len(self._newton.u.x.array), dtype=bool)
        for bc in bcs if isinstance(bcs, Sequence) else [bcs]:
            held[bc.dof_indices()[0]] = True
        V, held = displacement(self._newton.u).function_space, np.flatnonzero(held[: len(forces)])
        mine = [
            forces[np.intersect1d(held, V.sub(k).dofmap.list)].sum()
            for k in range(V.num_sub_spaces)
        ]
        return np.asarray(self._comm.allreduce(np.array(mine)))

    def write(self, path: str | PathLike[str], time: float = 0.0, *, std: bool = False) -> None:
        """Write the displacement and every `Material.fields` to a ``.pvd`` file for ParaView.

        Later calls with the same path add time steps.
        """
        path = Path(path)
        if path not in self._series:
            self._series[path] = Series(path, self._newton.u)
        self._series[path].write([material.fields(std) for material in self._materials], time)

    def propagate(
        self,
        quantity: Callable[[], ArrayLike],
        draws: int = 20,
        *,
        seed: int = 0,
        level: float = 0.95,
        comm: MPI.Comm | None = None,
    ) -> Interval:
        """Solve again with posterior draws of each law, and summarise a quantity.

        Each solve starts from the current solution, which is put back afterwards.

        Parameters
        ----------
        quantity
            Computes a number or an array from the current solution, the same on every rank.
        seed
            The same seed gives the same draws, so calls along a ramp follow the same materials.
        level
            The probability that the interval holds.
        comm
            To split the draws over groups of ranks, build the same problem on each part of a split
            communicator, and give the whole communicator here.
        """
        return propagate(self._newton, quantity, draws, seed, level, comm or self._comm)

    def _warn_if_outside(self) -> None:
        outside = sum(material.outside() for material in self._materials)
        if outside and self._comm.rank == 0:
            total = sum(material.points.total for material in self._materials)
            warn(
                f"{100 * outside / total:.3g}% of the quadrature points ({outside} of {total}) "
                "are outside the training data. The `covers` field shows where, and "
                "Material.suggest what to add"
            )


def _check_materials(residual: ufl.Form, materials: list[PlacedLaw]) -> None:
    listed = {material.stress.function for material in materials}
    if any(f.name == STRESS_NAME and f not in listed for f in residual.coefficients()):
        raise DataError("the residual uses a Material that is not in materials=; list them all")
    if len(units := sorted({m.law.unit for m in materials if m.law.unit})) > 1:
        raise DataError(f"the laws are in {' and '.join(units)}; train them all in one unit")
    if materials:
        comm = materials[0].points.mesh.comm
        cells = np.concatenate([material.points.cells for material in materials])
        shared = comm.allreduce(int((np.bincount(cells) > 1).sum()))
        if shared and comm.rank == 0:
            warn(f"{shared} cells are in several materials, whose stresses add; check cells=")


def _path(load: Any, to: Any, start: ArrayLike) -> Callable[[float], Any]:
    """A function that applies the load at a fraction of the way, and returns its value."""
    if isinstance(load, fem.Constant | fem.Function):
        values = load.value if isinstance(load, fem.Constant) else load.x.array
        first, store = values.copy(), lambda value: np.copyto(values, value)
    elif callable(load) and not isinstance(load, ufl.core.expr.Expr):
        first, store = tensors.numbers(start, "start"), load
    else:
        raise DataError("load must be a Constant, a Function, or a function that applies a value")
    last = tensors.numbers(to.x.array if isinstance(to, fem.Function) else to, "to").copy()
    if isinstance(load, fem.Function) and last.shape == load.ufl_shape:
        last = np.resize(last, first.shape)
    if not np.isfinite(last).all() or (store is not load and last.shape != first.shape):
        raise DataError(
            f"to must be finite and have the load's shape {first.shape}, not {last.shape}"
        )

    def apply(fraction: float) -> Any:
        value = (1 - fraction) * first + fraction * last
        store(value)
        return value

    return apply
