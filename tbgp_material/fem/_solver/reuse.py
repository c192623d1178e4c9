"""Keep a factorisation, or a multigrid hierarchy, for as long as it serves.

The solver stays as its options describe it. Old factors only give a first guess, which GMRES then
corrects with them as its preconditioner. If that takes too long, they are made anew.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from petsc4py import PETSc

from .._assembly.equations import Equations
from .._lifetime import weakly
from . import factorisation as factors
from .convergence import Criterion
from .options import LINEAR

OPERATIONS_AN_ENTRY = 25
"""A solve with the factors takes as long as this many of the factorisation's operations for each
of their entries, since it is bound by memory."""
FEWEST, MOST, COST_FRACTION = 5, 25, 0.5
"""Corrections may cost this fraction of new factors, within these numbers of iterations. Where they
could not be the fewest, as in small and most plane problems, nothing is kept."""
LOOSEST = 1e-3
"""The relative residual of a correction, while Newton's method is still far from its end."""
TIGHTEST = 1e-12
"""The relative residual that GMRES can still be trusted to reach."""
NEAR = 1e-3
"""Factors tell the stability of a solution if they are within this fraction of a step from it."""
MARGIN = 10.0
"""The last iteration goes without a new Jacobian if it should beat the tolerance by about this."""
SLOWER = 2.0
"""A hierarchy is kept until a solve takes this many times the iterations that its first did."""


class Reuse:
    """
    Attributes
    ----------
    stale
        Whether the last linear solve used a preconditioner of another matrix.
    """

    def __init__(
        self, snes: PETSc.SNES, equations: Equations, criterion: Criterion, multigrid: bool
    ) -> None:
        self._snes, self._equations, self._criterion = snes, equations, criterion
        self.stale, self._final, self._made_at = False, False, equations.unknowns.get()
        self._keep, self._may_keep, self._budget, self._last_norm = False, True, 0, 0.0
        self._tolerance = LOOSEST
        self._multigrid, self._active, self._adjusted = multigrid, False, False
        self._corrector: PETSc.KSP | None = None
        snes.getKSP().setPreSolve(weakly(self._before, needed=False))
        snes.getKSP().setPostSolve(weakly(self._after, needed=False))

    @contextmanager
    def active(self, keeping: bool, final: bool) -> Iterator[None]:
        """A solve of the user's own, such as an adjoint one, gets nothing old.

        The stability of a `final` solve needs factors near its solution. They are made as soon as
        they can be, so that they also serve its last iterations.
        """
        self._active, self._may_keep, self._final = True, keeping, final
        try:
            yield
        finally:
            self._active = False
            self._snes.getKSP().getPC().setReusePreconditioner(False)

    def forget(self) -> None:
        self._keep = False

    def renew(self) -> None:
        """Make the preconditioner that of the current matrix."""
        pc = self._snes.getKSP().getPC()
        pc.setReusePreconditioner(False)
        pc.setUp()
        self.stale, self._made_at = False, self._equations.unknowns.get()

    def is_current(self) -> bool:
        """Whether the preconditioner is as good as that of the last solve's solution."""
        return not self.stale or self._criterion.is_near(self._made_at, NEAR)

    def last_jacobian_will_do(self) -> bool:
        """Whether one more iteration with it should end a solve that has kept factors.

        It would shrink the residual by about twice the factor that the last iteration did.
        """
        norm, iterated = self._snes.getFunctionNorm(), self._snes.getIterationNumber() > 0
        if self._multigrid or not (self._active and self._keep and iterated):
            return False
        return bool(MARGIN * norm**2 < self._last_norm * self._criterion.target)

    def _before(self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec) -> None:
        keep = self._active and self._keep and self._may_keep
        if self._final and not self._multigrid and self._criterion.remaining < NEAR:
            keep, self._final = False, False
        self.stale = keep and self._snes.getType() == "newtonls"
        ksp.getPC().setReusePreconditioner(self.stale)
        if not self.stale:
            self._made_at = self._equations.unknowns.get()
        if not self._active:
            return
        norm = float(b.norm()) or 1e-300  # type: ignore[arg-type]
        if not self._snes.getIterationNumber():
            self._last_norm = norm
        quadratic, self._last_norm = min(norm / self._last_norm, 1) ** 2, norm
        self._tolerance = self._needed(min(quadratic, LOOSEST), norm)
        usual = LINEAR["iterative"]["ksp_rtol"]
        self._adjusted = self._multigrid and ksp.getTolerances()[0] == usual
        if self._adjusted:
            ksp.setTolerances(self._needed(usual, norm))

    def _after(self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec) -> None:
        reason: Any = ksp.getConvergedReason()
        pc = ksp.getPC()
        if self._adjusted:
            ksp.setTolerances(LINEAR["iterative"]["ksp_rtol"])
            self._adjusted = False
        if reason < 0 or not self._active:  # the user's own solve is of the unscaled matrix
            self._keep = False
        elif ksp.getType() == "preonly" and factors.is_mumps(pc):
            if self.stale and not self._corrected(pc, b, x):
                self.renew()
                pc.apply(b, x)
            affordable = COST_FRACTION * factors.operations_an_entry(pc) / OPERATIONS_AN_ENTRY
            self._budget = int(min(affordable, MOST))
            self._keep = self._budget >= FEWEST and not pc.getFailedReason()
        elif self._multigrid and ksp.getType() != "preonly":
            self._budget = self._budget if self.stale else int(SLOWER * ksp.getIterationNumber())
            self._keep = ksp.getIterationNumber() <= self._budget
        else:
            self._keep = False

    def _needed(self, fraction: float, norm: float) -> float:
        """The relative tolerance that leaves this fraction of the real forces.

        The last linear solve need go no further than Newton's method does.
        """
        enough = max(self._criterion.target, self._snes.getTolerances()[1]) / 2 / norm
        return max(fraction / self._criterion.inflation, min(enough, 0.1), TIGHTEST)

    def _corrected(self, pc: PETSc.PC, b: PETSc.Vec, x: PETSc.Vec) -> bool:
        if self._corrector is None:
            self._corrector = self._equations.owner.keep(PETSc.KSP().create(pc.comm))
            self._corrector.setType("fgmres")
            self._corrector.setInitialGuessNonzero(True)
        self._corrector.setPC(pc)
        self._corrector.setTolerances(self._tolerance, divtol=1e300, max_it=self._budget)
        self._corrector.solve(b, x)
        reason: Any = self._corrector.getConvergedReason()
        return bool(reason > 0)
