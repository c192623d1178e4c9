"""PETSc's SNES on equations whose materials are updated at every trial state."""

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
from mpi4py import MPI

from petsc4py import PETSc

from ..._algebra.tensors import Array
from .._assembly.equations import Equations
from .._lifetime import weakly
from .._parallel import ConvergenceError, deliver_interrupts, warn_once
from . import factorisation as factors
from .convergence import Criterion
from .multigrid import Multigrid, give_rigid_motions
from .options import NEWTON, PetscOptions
from .reuse import Reuse

Reason: Any = PETSc.SNES.ConvergedReason
NUMERICAL = {71, 72, 76, 81, 82, 91}
"""The PETSc errors that stand for a zero pivot, an overflow or a solve that did not converge."""
UNUSABLE = {56, 62, 63, 73, 86, 92}
"""Those for an unknown type, a wrong argument, or settings that do not go together."""
NEARLY_RIGID, ITERATIONS_IF_RIGID = 1e7, 100
"""A step along the tangent strains a part that turns. If the part is this many times stiffer than
the rest, undoing that takes most of the iterations: 25 to 40 of them at 1e10."""


class Newton:
    """Nothing in PETSc refers strongly back to this, so it is freed with its `Problem`."""

    def __init__(self, equations: Equations, solver: str, petsc_options: Mapping[str, Any]) -> None:
        self.equations, self.comm, unknowns = equations, equations.comm, equations.unknowns
        self._options = PetscOptions(solver, petsc_options, mixed=len(unknowns.fields) > 1)
        self._failure: BaseException | None = None
        self._criterion, self._options_checked = Criterion(equations), False
        self._first_residual: Array | None = None
        self._first_norm = 0.0
        self.checked = True
        """Whether solutions get their warnings. Those of draws do not."""
        self.on_solution: Callable[[], None] | None = None
        self._solving = self._guessed = self._stepped = self._assembled = False
        self._try_symmetric = solver == "direct" and self._options.leave("pc_")
        self.snes = PETSc.SNES().create(self.comm)
        equations.owner.keep(copy.copy(self.snes))  # a handle that the user keeps stays valid
        self.snes.setOptionsPrefix(self._options.prefix)
        self._make_vectors()
        self.snes.setJacobian(weakly(self._jacobian), equations.A)
        self.snes.setConvergenceTest(weakly(self._test))  # a solver with bounds brings its own
        try:
            self.snes.setFromOptions()
        except PETSc.Error as error:
            raise self._options.refusal(error) from None
        self._multigrid, self._schur = None, None
        if solver == "iterative" and self._options.leave("pc_type"):
            self._multigrid = Multigrid(self.snes.getKSP().getPC(), equations)
            self._schur = self._multigrid.schur
        elif solver == "iterative":
            give_rigid_motions(equations)
        self._reuse = None
        if self._options.leave("ksp_type", "ksp_reuse", "pc_type", "snes_lag", "snes_mf"):
            self._reuse = Reuse(self.snes, equations, self._criterion, solver == "iterative")
        if self.snes.getType() == "newtonls":
            self.snes.setLineSearchPreCheck(weakly(self._check_step))

    def solve(self, guess: Array | None = None, enough: float = 0.0, final: bool = False) -> int:
        """Solve from the current state and return the iterations, or restore it and raise.

        From a `guess`, the tolerance is still relative to the residual of the current state.
        `enough` is a relative tolerance that will do, unless the user has set one. After a
        `final` solve, `is_unstable` will be asked at any cost.
        """
        equations = self.equations
        equations.owner.sweep()
        if equations.read_conditions() and self._reuse is not None:
            self._reuse.forget()
        start = equations.unknowns.get()
        self._solving, self._guessed, self._stepped = True, guess is not None, False
        try:
            self._begin(guess, enough)
            with self._scaled(), self._limits():
                iterations = self._iterate(final)
        except BaseException as error:
            equations.go_back_to(start)
            if isinstance(error, ConvergenceError):
                raise ConvergenceError(f"Newton's method failed: {error}") from None
            raise
        finally:
            self._solving = self._guessed = self._assembled = False
            self._failure = self._first_residual = None  # a traceback refers to this object
        if iterations and not self._options_checked:
            self._options_checked = True
            if unread := self.comm.bcast(self._options.unread()):
                names = ", ".join(unread)
                warn_once(self.comm, f"PETSc did not read the options {names}; check the spelling")
        if self.on_solution is not None:
            self.on_solution()
        return iterations

    @property
    def can_search(self) -> bool:
        """Whether the last solve took a step, in full, and not by the user's wish."""
        ours = self._options.leave("snes_linesearch") and self.snes.getType() == "newtonls"
        return ours and self._stepped and self.snes.getLineSearch().getType() in ("none", "basic")

    @contextmanager
    def searching(self) -> Iterator[None]:
        search = self.snes.getLineSearch()
        before = search.getType()
        search.setType("bt")
        try:
            yield
        finally:
            search.setType(before)

    def is_unstable(self, at_any_cost: bool) -> bool:
        """Whether the last solve is known to have ended on an unstable equilibrium.

        Factors that were kept from a distant state tell nothing, unless they are made anew.
        """
        pc = self.snes.getKSP().getPC()
        if self.snes.getType() != "newtonls" or not factors.is_mumps(pc):
            return False
        if not self.snes.getIterationNumber():
            return False
        if self._reuse is not None and not self._reuse.is_current():
            if not at_any_cost:
                return False
            with self._scaled():
                self._reuse.renew()
        return factors.is_unstable(pc, self.equations)

    def _begin(self, guess: Array | None, enough: float) -> None:
        """Go to the first iterate, and take the scales of this solve from the Jacobian there."""
        equations, before_guess = self.equations, None
        start = equations.unknowns.get()
        equations.move_to(start)
        if guess is not None:
            before_guess = equations.residual()
            equations.move_to(guess)
        equations.assemble_jacobian(measure=True)
        self._first_residual, self._assembled = equations.residual(), True
        if self._multigrid is not None:
            self._multigrid.adapt()
        relative = self.snes.getTolerances()[0]
        if relative == NEWTON["snes_rtol"]:
            relative = max(relative, enough)
        residual = self._first_residual if before_guess is None else before_guess
        self._criterion.begin(start, residual, relative)

    @property
    def has_bounds(self) -> bool:
        return self.snes.getType().startswith("vi")

    @contextmanager
    def _scaled(self) -> Iterator[None]:
        """Meanwhile PETSc sees any pressure's equation as a force, so its norms suit all units.

        Bounds, a preconditioner of the user's own and an adjoint solve need the true unknowns.
        """
        pc_type = self.snes.getKSP().getPC().getType()
        known = pc_type in ("lu", "cholesky") or self._schur is not None
        if known and not self.has_bounds:
            self._rescale(self.equations.force_scales)
        try:
            yield
        finally:
            self._rescale(np.ones_like(self.equations.scales))

    def _rescale(self, scales: Array) -> None:
        self.equations.rescale(scales)
        if self._schur is not None:
            self._schur.follow_scales()

    @contextmanager
    def _limits(self) -> Iterator[None]:
        """Meanwhile, suit the limits that the user has not set to this solve."""
        equations, (_, absolute, _, most) = self.equations, self.snes.getTolerances()
        if self.has_bounds:  # PETSc's own test would go on for ever at rest
            rounding = self._criterion.rounding(equations.unknowns.get())[1]
            self.snes.setTolerances(atol=max(absolute, equations.unknowns.norm(rounding)))
        ours = most == NEWTON["snes_max_it"] and self._options.leave("snes_max_it")
        if ours and equations.contrast > NEARLY_RIGID:
            self.snes.setTolerances(max_it=ITERATIONS_IF_RIGID)
        try:
            yield
        finally:
            self.snes.setTolerances(atol=absolute, max_it=most)

    def _iterate(self, final: bool) -> int:
        """If a linear solve fails, go on from there once, given a better preconditioner."""
        equations, iterations = self.equations, 0
        for keeping in (True, False):
            with self._reuse.active(keeping, final) if self._reuse else nullcontext():
                reason = self._run_snes()
            iterations += int(self.snes.getIterationNumber())
            stale = self._reuse is not None and self._reuse.stale
            if self._reuse is not None and reason <= 0:
                self._reuse.forget()
            if reason == Reason.DIVERGED_LINEAR_SOLVE:
                factors.forget_failure(self.snes.getKSP().getPC())
            if self._failure is not None:
                raise self._failure
            if reason != Reason.DIVERGED_LINEAR_SOLVE:
                break
            isolated = self._multigrid and self._multigrid.isolate_stiff_parts(at_any_cost=True)
            if not (stale or isolated):
                break
        if reason <= 0:
            name = next(key for key, value in vars(Reason).items() if value == reason)
            raise ConvergenceError(f"{name} after {iterations} iterations")
        if self._differs(self._x):
            equations.move_to(self._values(self._x))
        return iterations

    def _run_snes(self) -> Any:
        """From the current state. Return PETSc's reason for stopping."""
        self._x.array_w[:] = self.equations.unknowns.get() / self.equations.scales
        try:
            self.snes.solve(None, self._x)
        except PETSc.Error as error:
            self._make_vectors()  # PETSc leaves the old ones locked
            if error.__cause__ is not None:  # from a callback of the user's, such as a monitor
                raise error.__cause__ from None
            (code,) = error.args
            if self._failure is None and code in UNUSABLE:
                raise self._options.refusal(error) from None
            if self._failure is None and code not in NUMERICAL:
                raise
            reason: Any = self.snes.getConvergedReason()
            return reason if reason < 0 else Reason.DIVERGED_LINEAR_SOLVE
        return self.snes.getConvergedReason()

    def _make_vectors(self) -> None:
        self._x, b = map(self.equations.owner.keep, self.equations.A.createVecs())
        self.snes.setFunction(weakly(self._residual), b)

    def _values(self, x: PETSc.Vec) -> Array:
        return np.asarray(x.array_r * self.equations.scales)

    def _last_residual(self) -> Array:
        snes: Any = self.snes
        return np.asarray(snes.getFunction()[0].array_r / self.equations.scales)

    def _differs(self, x: PETSc.Vec) -> bool:
        """From the current state."""
        same = np.array_equal(self.equations.unknowns.get(), self._values(x))
        return bool(self.comm.allreduce(not same, op=MPI.LOR))

    def _residual(self, snes: PETSc.SNES, x: PETSc.Vec, b: PETSc.Vec) -> None:
        """It raises nothing, since PETSc cannot go on after that. At an infinite residual SNES
        stops, or its line search backs off."""
        known, self._first_residual = self._first_residual, None
        if self._failure is None or isinstance(self._failure, ConvergenceError):
            try:
                deliver_interrupts(self.comm)
                if known is None or self._differs(x):
                    self._assembled = False
                    self.equations.move_to(self._values(x))
                    known = self.equations.residual()
                b.array_w[:], self._failure = self.equations.scales * known, None
                return
            except BaseException as error:
                self._failure = error
        b.set(np.inf)

    def _jacobian(self, snes: PETSc.SNES, x: PETSc.Vec, *_: PETSc.Mat) -> None:
        if self._differs(x):
            self._assembled = False
            self.equations.move_to(self._values(x))
        if not self._assembled:
            if self._reuse is not None and self._reuse.last_jacobian_will_do():
                return
            self.equations.assemble_jacobian()
        pc = snes.getKSP().getPC()
        if self._try_symmetric and factors.is_mumps(pc):  # LDLᵀ is cheaper, and counts modes
            self._try_symmetric = factors.is_symmetric(self.equations)
            if self._reuse is not None and not self._try_symmetric:
                self._reuse.forget()
            factors.use_mumps(pc, "cholesky" if self._try_symmetric else "lu")

    def _test(self, snes: PETSc.SNES, iteration: int, norms: tuple[float, float, float]) -> Any:
        """PETSc's own test, with the `Criterion` in place of its relative tolerance."""
        norm = norms[2]
        if not np.isfinite(norm):
            return Reason.DIVERGED_FUNCTION_DOMAIN
        if not iteration:
            self._first_norm = norm
        if self._solving:
            met = self._criterion.is_met(self._values(snes.getSolution()), self._last_residual())
        else:  # the user has called the SNES itself
            met = norm <= snes.getTolerances()[0] * self._first_norm
        # However good a guess is, only factors tell whether it is stable.
        if not iteration and (self._guessed or not self._options.leave("snes_force_iteration")):
            return Reason.ITERATING
        if met:
            return Reason.CONVERGED_FNORM_RELATIVE
        if norm < snes.getTolerances()[1]:
            return Reason.CONVERGED_FNORM_ABS
        if 0 < snes.getDivergenceTolerance() * self._first_norm < norm:
            return Reason.DIVERGED_DTOL
        return Reason.ITERATING

    def _check_step(self, x: PETSc.Vec, step: PETSc.Vec) -> bool:
        """Meet the conditions exactly, as a Krylov solver does not; and stop at a negligible step.

        PETSc compares the step with x, which at rest is itself only rounding.
        """
        equations, self._stepped = self.equations, True
        gaps = equations.gaps(self._last_residual())
        step.array[~equations.free] = (gaps / equations.scales)[~equations.free]
        tolerance = self.snes.getTolerances()[2]
        if self._criterion.is_negligible(self._values(step), self._values(x), tolerance):
            self.snes.setConvergedReason(Reason.CONVERGED_SNORM_RELATIVE)
        return True  # the step may have changed
