"""A law at the quadrature points of a mesh."""

from typing import Any

import numpy as np
import ufl
from numpy.typing import ArrayLike

from dolfinx import fem
from dolfinx.mesh import Mesh

from .._algebra import tensors
from .._algebra.kinematics import points_last
from .._algebra.tensors import COLUMN, ROW, TWICE, VOIGT, Array
from .._analysis.suggest import Suggestion
from .._errors import DataError
from .._evaluator.batches import check_fibre_given
from .._laws.law import Law, evaluator_of
from ._collective import together
from ._placed import PlacedLaw
from ._points import Points


class Material:
    """A law at quadrature points, as UFL objects.

    `update` stores the law's stress and stiffness at the current displacement. The UFL stress is
    the straight line through those, so after each update it is exact, and so is
    ``ufl.derivative`` of any form that uses it. A two-dimensional mesh is in plane strain.

    Parameters
    ----------
    law
        A trained or analytic law.
    u
        The displacement: a Function, or its part of ``ufl.split(w)``.
    degree
        Of the quadrature rule. By default twice the degree of `u`.
    cells
        This rank's cells of the material, as from ``cell_tags.find(tag)``. By default all.
    pressure
        For the mixed u-p form, the pressure's part of ``ufl.split(w)``. Positive in compression.
    incompressible
        In the mixed form, hold J = 1 and ignore the law's bulk modulus.
    fibre
        For a fibre law, the reference direction: numbers, a UFL expression or a Function.

    Attributes
    ----------
    dx
        The measure over the material's cells, with its quadrature rule.
    first_piola, cauchy_stress
        UFL tensors of the mesh's dimension, for forms over `dx`.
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
    ) -> None:
        mesh = _mesh_of(u)
        if not isinstance(law, Law):
            raise DataError(f"law must be a Law, not {law!r}; open a file with tbgp.load")
        if incompressible and pressure is None:
            raise DataError("incompressible=True needs the mixed form; give pressure= too")
        check_fibre_given(evaluator_of(law), fibre)
        if degree is None:
            degree = 2 * ufl.algorithms.estimate_total_polynomial_degree(u)
        points = Points(mesh, tensors.count(degree, "degree"), cells)
        self._placed = placed = PlacedLaw(law, points, u, pressure, incompressible, fibre)
        self.dx = points.dx

        F = ufl.Identity(mesh.geometry.dim) + ufl.grad(u)
        J, measure = ufl.det(F), evaluator_of(law).measure
        self.first_piola = measure.piola_form(F, ufl.inv(F), _line(placed, measure.strain_form(F)))
        if placed.own_pressure is not None:
            # The field p takes the place of the pressure that the law gives for this volume.
            at_rest, slope = placed.own_pressure.function
            shortfall = at_rest + slope * (J - 1) - pressure
            self.first_piola += shortfall * ufl.cofac(F)
            self._constraint = 1 - J if incompressible else shortfall / placed.bulk
        self.cauchy_stress = self.first_piola * F.T / J
        self.update()

    @property
    def law(self) -> Law:
        """The law. Setting it, on every rank, compiles nothing."""
        return self._placed.law

    @law.setter
    def law(self, law: Law) -> None:
        old, new = evaluator_of(self.law), evaluator_of(law) if isinstance(law, Law) else None
        if new is None or (new.has_fibre, new.measure) != (old.has_fibre, old.measure):
            raise DataError(
                "the new law must have fibres, or be a 'component' law, exactly if the old one "
                "was; make a new Material for it"
            )
        self._placed.use(law)

    def residual(self, v: Any, q: Any = None) -> ufl.Form:
        """The internal virtual work for `v` and, in the mixed form, the equation for `q`."""
        if (q is None) != (self._placed.pressure is None):
            raise DataError(
                "use residual(v, q) if the Material has pressure=, and residual(v) if not"
            )
        work = ufl.inner(self.first_piola, ufl.grad(v))
        return (work if q is None else work + self._constraint * q) * self.dx

    def update(self) -> None:
        """Evaluate the law at the current displacement, whose ghost values must be up to date.

        Call it on every rank before each assembly in a Newton loop of your own. It raises
        `ConvergenceError` if a cell is inverted.
        """
        self._placed.update()

    def states(self) -> tuple[Array, Array | None]:
        """B at this rank's quadrature points, and the deformed fibre a = F a0 or None."""
        placed = self._placed
        F = points_last(placed.points.evaluate(placed.gradient), 1.0).transpose(2, 0, 1)
        return F @ F.mT, None if placed.a0 is None else np.einsum("nij,nj->ni", F, placed.a0)

    def suggest(self, n: int = 1) -> list[Suggestion]:
        """The `n` current states at which new stresses would help most, the same on every rank."""
        comm = self._placed.points.mesh.comm
        with together(comm):
            B, a = self.states()
            mine = self.law.suggest(B, n, fibre=a)
        best = [each for found in comm.allgather(mine) for each in found]
        fibres = None if a is None else np.array([each.fibre for each in best])
        return self.law.suggest(np.array([each.B for each in best]), n, fibre=fibres)

    def fields(self, *, std: bool = False) -> dict[str, fem.Function]:
        """Results for ParaView, one value a cell, and zero outside the material.

        They are ``cauchy_stress`` (always 3 x 3), ``von_mises`` and ``J``, as means over the
        cell's quadrature points; ``covers``, 1 if the data covers them all; and with `std`, the
        mean ``stress_std``.
        """
        return self._placed.fields(std)


def placed_law(material: Material) -> PlacedLaw:
    return material._placed  # noqa: SLF001


def _line(placed: PlacedLaw, strain: Any) -> Any:
    """The stored stress, plus the stored stiffness times the change of strain since the update."""
    used, dimension = placed.components, strain.ufl_shape[0]
    change = strain - ufl.replace(strain, placed.last)
    steps = [float(TWICE[w]) * change[int(ROW[w]), int(COLUMN[w])] for w in used]
    S, D = placed.stress.function, placed.stiffness.function
    line = {
        v: S[a] + sum(D[a * len(used) + b] * step for b, step in enumerate(steps))
        for a, v in enumerate(used)
    }
    return ufl.as_matrix([[line[v] for v in row[:dimension]] for row in VOIGT[:dimension]])


def _mesh_of(u: Any) -> Mesh:
    functions = ufl.algorithms.extract_coefficients(u) if isinstance(u, ufl.core.expr.Expr) else ()
    if not functions:
        raise DataError("u must be a dolfinx Function, or a part of ufl.split(w)")
    mesh = functions[0].function_space.mesh
    if (
        u.ufl_shape != (mesh.topology.dim,)
        or mesh.geometry.dim != mesh.topology.dim
        or mesh.geometry.dim < 2
    ):
        raise DataError(
            f"u has shape {u.ufl_shape}, but must have one component for each dimension of a 2-D "
            "or 3-D mesh; for a mixed Function w, give ufl.split(w)[0]"
        )
    return mesh
