"""A nonlinear problem with materials: solve it, ramp its load, and read its results."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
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
from .._errors import DataError
from .._laws.law import Law
from . import _fields
from ._assembly import weak_form
from ._assembly.equations import Equations
from ._assembly.omissions import omitted_stress
from ._assembly.unknowns import Unknowns
from ._material import Material, forms_of
from ._parallel import ConvergenceError, holding_interrupts, together, warn_once
from ._paraview import Writer
from ._quadrature.state import QuadratureState
from ._solver.advice import causes
from ._solver.checks import PostSolveChecks
from ._solver.newton import Newton
from ._solver.propagation import Interval, propagate
from ._solver.ramp import LoadPath, Reminder, Step, ramp
from ._solver.stepping import reset, time_step


class Problem:
    """Find `u` such that `residual` vanishes, by Newton's method. Every call is collective.

    Parameters
    ----------
    residual
        The materials' residuals plus any UFL terms of your own. For several unknowns, a form on
        their ``ufl.MixedFunctionSpace``, or its blocks.
    u
        The unknown Function, which may be mixed, or a list of them.
    bcs
        Dirichlet conditions. Later changes to this list count, as in dolfinx.
    materials
        Every `Material` that `residual` uses.
    solver
        ``"direct"`` (MUMPS) or ``"iterative"`` (GMRES with GAMG), which takes one displacement
        and at most one pressure.
    petsc_options
        Override the defaults, as in ``{"snes_monitor": None, "snes_rtol": 1e-8}``.
    form_compiler_options, jit_options, entity_maps
        Passed on to ``dolfinx.fem.form``.
    """

    def __init__(
        self,
        residual: ufl.Form | Sequence[ufl.Form],
        u: fem.Function | Sequence[fem.Function],
        bcs: Sequence[fem.DirichletBC] = (),
        materials: Sequence[Material] = (),
        *,
        solver: str = "direct",
        petsc_options: Mapping[str, Any] | None = None,
        form_compiler_options: dict[str, Any] | None = None,
        jit_options: dict[str, Any] | None = None,
        entity_maps: Sequence[Any] | None = None,
    ) -> None:
        forms = [forms_of(material) for material in materials]
        self._materials = states = [each.quadrature for each in forms]
        self._unknowns = unknowns = Unknowns(u, states)
        self._comm = unknowns.comm
        internal, blocks = weak_form.split(residual, unknowns, forms)
        weak_form.check_listed(blocks, states)
        _check_materials(states, self._comm)
        omissions = omitted_stress(blocks, states, unknowns)
        for material, omitted in zip(states, omissions, strict=True):
            material.omitted_stress = omitted
            if not material.connected:
                material.connect(entity_maps or ())
        options = {
            "form_compiler_options": form_compiler_options,
            "jit_options": jit_options,
            "entity_maps": entity_maps,
        }
        updated = weak_form.just_updated(blocks, forms)
        conditions = bcs if isinstance(bcs, Sequence) else list(bcs or ())
        self._equations = Equations(
            internal, blocks, updated, unknowns, conditions, states, options
        )
        self._newton = Newton(self._equations, solver, petsc_options or {})

    @property
    def solver(self) -> PETSc.SNES:
        """The PETSc solver."""
        return self._newton.snes

    def solve(self, dt: float | None = None) -> int:
        """Solve from the current state, and return the number of Newton iterations.

        On failure it puts that state back and raises `ConvergenceError`. On success, any history
        advances by one step. A law with rates needs that step's time `dt`.
        """
        dt = None if dt is None else tensors.not_negative(dt, "dt")
        with holding_interrupts(self._comm):
            try:
                with time_step(self._equations, dt):
                    iterations = self._newton.solve(final=True)
            except ConvergenceError as error:
                advice = causes(self._equations) or ["Problem.ramp applies a load in steps"]
                raise ConvergenceError(". ".join([str(error), *advice])) from None
            checks = PostSolveChecks(self._newton)
            checks.on_stability()
            checks.on_coverage()
        return iterations

    def ramp(
        self,
        load: fem.Constant | fem.Function | Callable[[Any], object],
        to: Any,
        steps: int = 10,
        *,
        duration: float | None = None,
        start: ArrayLike | None = None,
        max_cutbacks: int = 8,
    ) -> Iterator[Step]:
        """Move a load or a prescribed displacement in equal steps, solving as you iterate.

        Parameters
        ----------
        load
            A Constant or a Function. Or a function that applies a value: use it to turn a face,
            or to move several loads at once.
        duration
            The time that the whole ramp takes, which a law with rates needs. A cutback halves the
            time too. For a hold, let `to` be the present load.
        start
            By default the load's value when the first step is taken. For a function, that is
            where its last ramp left it, or else 0.
        max_cutbacks
            A solve that fails is tried again with a line search, and then with half the increment,
            down to this many halvings. Then the last converged state and load are left in place,
            and `ConvergenceError` is raised. Only the `steps` equal steps are yielded.
        """
        steps = tensors.count(steps, "steps", 1)
        least = 2.0 ** -tensors.count(max_cutbacks, "max_cutbacks")
        duration = None if duration is None else tensors.not_negative(duration, "duration")
        for material in self._materials:
            if material.history is not None:
                material.history.require_time(duration)
        with together(self._comm):
            path = LoadPath(load, to, start, self._equations)
        return ramp(self._newton, path, steps, duration, least, Reminder(self._comm.rank == 0))

    def reset(self) -> None:
        """Go back to rest: zero the unknowns, forget any history, and undo ramps of loads.

        A load that was set by hand keeps its value.
        """
        reset(self._equations)

    def reaction(self, bcs: fem.DirichletBC | Sequence[fem.DirichletBC]) -> Array:
        """The total force that one or several Dirichlet conditions exert on the body.

        In axisymmetry it is the total round the ring. The sign of the residual does not matter,
        but it includes a factor such as a thickness.
        """
        return self._work_of_reactions(bcs, self._unknowns.translations)

    def moment(
        self, bcs: fem.DirichletBC | Sequence[fem.DirichletBC], about: ArrayLike = (0, 0, 0)
    ) -> Array:
        """The total moment of the forces of `reaction` about a point that is fixed in space.

        The forces act where the body now lies. There are three components, also on a 2-D mesh.
        """
        dimension = self._unknowns.spaces[0].mesh.geometry.dim
        with together(self._comm):
            point = tensors.numbers(about, "about")
            if not np.isfinite(point).all() or point.shape not in ((3,), (dimension,)):
                raise DataError(f"about must be the coordinates of a point, not {about!r}")
        if any(material.kinematics.axisymmetric for material in self._materials):
            raise DataError(
                "in axisymmetry the moments cancel round the ring; for torsion use a 3-D mesh"
            )
        return self._work_of_reactions(bcs, self._unknowns.rotations(np.append(point, 0)[:3]))

    def _work_of_reactions(self, bcs: Any, motions: list[Array]) -> Array:
        unknowns, equations = self._unknowns, self._equations
        held = unknowns.held(bcs if isinstance(bcs, Sequence) else [bcs])
        if not unknowns.largest(held & unknowns.moving):
            raise DataError("these conditions hold no displacement, so they exert no force")
        equations.move_to(unknowns.get())
        forces = equations.sign * equations.forces()[held]
        work = np.array([forces @ motion[held] for motion in motions])
        return np.asarray(self._comm.allreduce(work))

    def write(self, path: str | PathLike[str], time: float = 0.0, *, std: bool = False) -> None:
        """Write the displacement and every `Material.fields` to a ``.pvd`` file for ParaView.

        Later calls with the same path add time steps, also from another Problem.
        """
        fields = [_fields.fields(material, std, 0) for material in self._materials]
        self._writer.write(Path(path), fields, float(time))

    def propagate(
        self,
        quantity: Callable[[], ArrayLike],
        draws: int = 20,
        *,
        seed: int = 0,
        level: float = 0.95,
        comm: MPI.Comm | None = None,
        from_rest: bool = False,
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
        from_rest
            For each draw, `reset` and then call `quantity`, which runs the whole loading itself.
            A law with a history needs that, as does any term of yours that depends on the path.
        """
        with holding_interrupts(comm or self._comm):
            return propagate(
                self._newton, quantity, draws, seed, level, comm or self._comm, from_rest
            )

    def calibrate(
        self,
        experiment: Callable[[], ArrayLike],
        measured: ArrayLike,
        std: ArrayLike | None = None,
        *,
        material: Material | None = None,
        comm: MPI.Comm | None = None,
        progress: bool | None = None,
    ) -> Law:
        """A new law, which knows all that the material's does, and what was measured on this part.

        It runs the experiment about twenty times, each after a `reset`. The problem, its loads and
        its law are then put back. The last of ``summary["calibrations"]`` says what was learned.
        If no law explains the measurement, it raises `DataError`.

        Parameters
        ----------
        experiment
            Applies the loads and solves, and returns an array like `measured`, the same on every
            rank: forces, moments, or displacements at markers.
        std
            The standard deviation of each value, or of all. By default it is estimated.
        material
            The one whose law to calibrate, if several have trained laws.
        comm
            To split the runs over groups of ranks, as in `propagate`.
        progress
            Show a progress bar. By default, when standard error is a terminal.
        """
        from ._calibration import calibrate  # a solve does not need the trainer

        if not isinstance(material, Material | None):
            raise DataError(f"material must be one of the Problem's Materials, not {material!r}")
        chosen = None if material is None else forms_of(material).quadrature
        with holding_interrupts(comm or self._comm):
            return calibrate(
                self._newton, experiment, measured, std, chosen, comm or self._comm, progress
            )

    @cached_property
    def _writer(self) -> Writer:
        return Writer(self._unknowns)


def _check_materials(materials: list[QuadratureState], comm: MPI.Comm) -> None:
    if len(units := sorted({m.law.unit for m in materials if m.law.unit})) > 1:
        raise DataError(f"the laws are in {' and '.join(units)}; convert them with law.to_unit")
    shared = 0
    for mesh in dict.fromkeys(material.points.mesh for material in materials):
        cells = np.concatenate([m.points.cells for m in materials if m.points.mesh is mesh])
        shared += comm.allreduce(int((np.bincount(cells) > 1).sum()))
    if shared:
        warn_once(
            comm, f"{shared} cells are in several materials, whose stresses add; check cells="
        )
