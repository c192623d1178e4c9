"""A law at the quadrature points of a mesh."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from numpy.typing import ArrayLike

from dolfinx import fem
from petsc4py import PETSc

from .._algebra import tensors
from .._algebra.symmetry import mapped
from .._algebra.tensors import Array
from .._analysis.suggest import Suggestion
from .._errors import DataError
from .._laws.law import Law, evaluator_of
from . import _fields
from ._attach import attach
from ._parallel import together
from ._quadrature.forms import Forms
from ._quadrature.kinematics import Kinematics, mesh_of
from ._quadrature.locking import warn_of_locking
from ._quadrature.orientation import axes_of
from ._quadrature.points import Points
from ._quadrature.state import QuadratureState


class Material:
    """A law at quadrature points, as UFL objects. Every call is collective.

    `update` stores the law's stress and stiffness at the current deformation. The UFL stress is
    the straight line through those, so after each update it is exact, and so is
    ``ufl.derivative`` of any form that uses it. Once the deformation has moved on, it is NaN.
    Nothing is stored until such a form is compiled, which `Problem` avoids for `residual` itself.

    Parameters
    ----------
    law
        A trained or analytic law.
    u
        The displacement: a Function, its part of ``ufl.split(w)``, or an expression of those.
    degree
        Of the quadrature rule. By default twice the degree of `u`.
    cells
        This rank's cells of the material, as from ``cell_tags.find(tag)``. By default all.
    pressure
        For the mixed u-p form: a Function, or its part of ``ufl.split(w)``. Positive in
        compression.
    incompressible
        In the mixed form or in plane stress, hold J = 1 and ignore the law's bulk modulus.
    fibre
        For a fibre law, the reference direction: numbers, a UFL expression or a Function.
    kinematics
        For a 2-D mesh: ``"plane_strain"``, the default; ``"plane_stress"``; or
        ``"axisymmetric"``, where x = (r, z) and the third axis is the hoop.
    F
        The deformation gradient that the law sees, as any 3 x 3 UFL expression. By default that
        of `u`. In plane stress, only its 2 x 2 block is read.
    frame
        For a law with a symmetry, the matrix whose columns are the material's reference axes:
        numbers, a UFL expression or a Function. By default they are those of the mesh.

    Attributes
    ----------
    dx
        The measure over the material's cells, with its quadrature rule. In axisymmetry it
        carries 2πr.
    first_piola, cauchy_stress
        The law's stresses at F, for forms over `dx`. They are 2 x 2 in plane strain and plane
        stress, unless `F` was given.
    """

    def __init__(
        self,
        law: Law,
        u: Any,
        degree: int | None = None,
        *,
        cells: ArrayLike | None = None,
        pressure: Any = None,
        incompressible: bool = False,
        fibre: Any = None,
        kinematics: str | None = None,
        F: Any = None,
        frame: Any = None,
    ) -> None:
        if not isinstance(law, Law):
            raise DataError(f"law must be a Law, not {law!r}; open a file with tbgp.load")
        axes = axes_of(evaluator_of(law), fibre, frame, mesh_of(u))
        motion = Kinematics(u, kinematics, F, pressure, incompressible, axes)
        if degree is None:
            degree = 2 * ufl.algorithms.estimate_total_polynomial_degree(u)
        points = Points(motion.mesh, tensors.count(degree, "degree"), cells, motion.weight)
        self._quadrature = QuadratureState(law, motion, points)
        self._forms = Forms(self._quadrature)
        self.dx = points.dx
        self.first_piola = _corner(self._forms.piola, motion.size)
        self.cauchy_stress = _corner(self._forms.cauchy, motion.size)
        warn_of_locking(self._quadrature)

    @property
    def law(self) -> Law:
        """The law. Setting it, on every rank, compiles nothing."""
        return self._quadrature.law

    @law.setter
    def law(self, law: Law) -> None:
        old, new = evaluator_of(self.law), evaluator_of(law) if isinstance(law, Law) else None
        if new is None or (new.axes, new.measure) != (old.axes, old.measure):
            raise DataError(
                "the new law must have fibres or axes, or be a 'component' law, exactly if the old "
                "one did; make a new Material for it"
            )
        self._quadrature.use(law)

    @cached_property
    def energy(self) -> Any:
        """The law's energy at F, as a UFL scalar whose first two derivatives are exact.

        In the mixed form it is the potential of both equations. At a solution, its integral over
        `dx` is the stored energy.
        """
        self._quadrature.store_energy()
        return self._forms.energy()

    def residual(self, v: Any, q: Any = None) -> ufl.Form:
        """The internal virtual work for `v` and, in the mixed form, the equation for `q`."""
        kinematics = self._quadrature.kinematics
        if (q is None) != (kinematics.pressure is None):
            raise DataError(
                "use residual(v, q) if the Material has pressure=, and residual(v) if not"
            )
        change, known = kinematics.variation(v), self._forms.residuals
        if (v, q) not in known:
            work = ufl.inner(self._forms.piola, change)
            known[v, q] = (work if q is None else work + self._forms.constraint * q) * self.dx
        return known[v, q]

    def update(self, dt: float | None = None) -> None:
        """Evaluate the law at the current deformation, whose ghost values must be up to date.

        Call it on every rank before each assembly in a Newton loop of your own. It raises
        `ConvergenceError` if a cell is inverted. A law with rates needs the step's time `dt`,
        which holds until `commit`. Each update starts from the committed history.
        """
        dt = None if dt is None else tensors.not_negative(dt, "dt")
        if dt is not None and self._quadrature.history is not None:
            self._quadrature.history.open(dt)
        self._quadrature.check_timed()
        self._quadrature.update()

    def commit(self) -> None:
        """Advance the history to the current deformation, once a step of your own has converged.

        `Problem` does so by itself. For an elastic law it does nothing.
        """
        quadrature = self._quadrature
        if quadrature.history is not None:
            quadrature.check_timed()
            quadrature.history.commit(quadrature.trial_history())

    def attach(self, snes: PETSc.SNES, *, entity_maps: Sequence[Any] = ()) -> None:
        """Have a solver other than `Problem` update this material at every trial state.

        Give it the ``solver`` of dolfinx's or dolfinx_mpc's ``NonlinearProblem``, or any SNES whose
        residual and Jacobian have been set. Attach every Material that the residual uses. If it
        reads a Function on another mesh, give the `entity_maps` that the solver's forms have.
        With a history, call ``update(dt=)`` before each solve, and `commit` after it has converged.
        """
        if not self._quadrature.connected:
            self._quadrature.connect(entity_maps)
        attach(self._quadrature, snes)

    def states(self) -> tuple[Array, Array | None]:
        """B at this rank's quadrature points, and the deformed fibre F a0, frame F R, or None."""
        quadrature = self._quadrature
        F, a0 = np.empty((quadrature.points.size, 3, 3)), quadrature.deformation.a0
        for block in quadrature.deformation.blocks():
            F[block.points] = quadrature.complete(block.state, block.cells).F.transpose(2, 0, 1)
        a = None if a0 is None else mapped(F, a0)
        return F @ F.mT, a.reshape(-1, 3, 3).mT if a is not None and a.shape[1] == 9 else a

    def suggest(self, n: int = 1) -> list[Suggestion]:
        """The `n` current states at which new stresses would help most, the same on every rank."""
        comm, law = self._quadrature.points.mesh.comm, self.law.relaxed()
        name = "fibre" if self.law.has_fibre else "frame"
        with together(comm):
            B, a = self.states()
            mine = law.suggest(B, n, **{name: a})
        best = [each for found in comm.allgather(mine) for each in found]
        axes = None if a is None else np.array([getattr(each, name) for each in best])
        return law.suggest(np.array([each.B for each in best]), n, **{name: axes})

    def fields(
        self, *, std: bool = False, nodal: bool = False, degree: int | None = None
    ) -> dict[str, fem.Function]:
        """The law's results as Functions, which are zero outside the material.

        They are ``cauchy_stress`` (always 3 x 3), ``von_mises``, ``pressure``,
        ``principal_stretches`` (largest first), ``J``, any ``energy``, and ``covers``, which is 1
        where the data supports the state. A law with a history adds ``dissipated_energy``, per
        reference volume since rest. By default each is a mean over a cell's points.

        Parameters
        ----------
        std
            Add ``stress_std``.
        nodal
            Give continuous fields, which can also go in integrals over a boundary. The law is
            evaluated at the nodes of each cell, and averaged over the cells that meet there.
        degree
            Of the nodal fields. By default that of the displacement, and at least 2.
        """
        if degree is None:
            own = ufl.algorithms.estimate_total_polynomial_degree(self._quadrature.kinematics.u)
            degree = max(own, 2)
        elif not nodal:
            raise DataError("degree= is that of nodal fields; give nodal=True too")
        degree = tensors.count(degree, "degree", 1)
        return _fields.fields(self._quadrature, std, degree if nodal else 0)


def forms_of(material: Material) -> Forms:
    return material._forms  # noqa: SLF001


def _corner(tensor: Any, size: int) -> Any:
    rows = [[tensor[i, j] for j in range(size)] for i in range(size)]
    return tensor if size == 3 else ufl.as_matrix(rows)
