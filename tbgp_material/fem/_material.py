"""A law at the quadrature points of a mesh."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl
from numpy.typing import ArrayLike, NDArray

from dolfinx import fem
from dolfinx.mesh import Mesh

from .._algebra import tensors
from .._algebra.kinematics import points_last
from .._algebra.tensors import COLUMN, IDENTITY, ROW, TWICE, VOIGT, Array
from .._errors import DataError
from .._laws.law import TANGENT_BLOCK, Law, blocks
from .._laws.state import Response, State
from .._laws.suggest import Suggestion
from ._collective import ConvergenceError, together
from ._points import Points, Stored

STRESS_NAME = "stress of a tbgp Material"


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
        law._fibres(None if fibre is None else (1.0, 0.0, 0.0), ())
        if degree is None:
            degree = 2 * ufl.algorithms.estimate_total_polynomial_degree(u)
        self._points = points = Points(mesh, tensors.count(degree, "degree"), cells)
        self._law, self._incompressible = law, incompressible
        self._pressure = None if pressure is None else points.compile(pressure)
        self._a0 = None if fibre is None else _fibres(fibre, points)
        self._gradient = points.compile(ufl.grad(u))
        self._bulk = fem.Constant(mesh, law.initial_bulk_modulus)
        self.dx = points.dx

        dimension = mesh.geometry.dim
        used = np.flatnonzero((dimension > ROW) & (dimension > COLUMN))
        self._stress, self._stiffness = (
            Stored(points, used),
            Stored(points, 6 * used[:, None] + used),
        )
        self._last = {
            f: fem.Function(f.function_space) for f in ufl.algorithms.extract_coefficients(u)
        }
        F = ufl.Identity(dimension) + ufl.grad(u)
        J, strain = ufl.det(F), F * F.T if law._spatial else F.T * F
        change = strain - ufl.replace(strain, self._last)
        steps = [float(TWICE[w]) * change[int(ROW[w]), int(COLUMN[w])] for w in used]
        S, D = self._stress.function, self._stiffness.function
        S.name = STRESS_NAME
        line = {
            v: S[a] + sum(D[a * len(used) + b] * step for b, step in enumerate(steps))
            for a, v in enumerate(used)
        }
        stress = ufl.as_matrix([[line[v] for v in row[:dimension]] for row in VOIGT[:dimension]])
        self.first_piola = stress * ufl.inv(F).T if law._spatial else F * stress
        if pressure is not None:
            # The field p takes the place of the pressure that the law gives for this volume.
            self._own_pressure = Stored(points, [0, 1])
            at_rest, slope = self._own_pressure.function
            self.first_piola -= pressure * ufl.cofac(F)
            shortfall = at_rest + slope * (J - 1) - pressure
            self._constraint = 1 - J if incompressible else shortfall / self._bulk
        self.cauchy_stress = self.first_piola * F.T / J
        self.update()

    @property
    def law(self) -> Law:
        """The law. Setting it, on every rank, compiles nothing."""
        return self._law

    @law.setter
    def law(self, law: Law) -> None:
        if not isinstance(law, Law) or (law.has_fibre, law._spatial) != (
            self._law.has_fibre,
            self._law._spatial,
        ):
            raise DataError(
                "the new law must have fibres, or be a 'component' law, exactly if the old one "
                "was; make a new Material for it"
            )
        self._law, self._bulk.value = law, np.asarray(law.initial_bulk_modulus)
        self.update()

    def residual(self, v: Any, q: Any = None) -> ufl.Form:
        """The internal virtual work for `v` and, in the mixed form, the equation for `q`."""
        if (q is None) != (self._pressure is None):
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
        law = self._law
        with together(self._points.mesh.comm):
            for block, state in self._states():
                if not state.J.min() > 0:
                    raise ConvergenceError(f"a cell is inverted (J = {state.J.min():.3g})")
                frame = state.transposed() if law._spatial else state
                extra = []
                if self._pressure is not None:
                    p, slope = law._pressure(state.J)
                    self._own_pressure.write(block, np.array([p - slope * (state.J - 1), slope]))
                    extra.append(_Relief(p, slope, law._spatial))
                S, D = law._linearise(frame, *extra)
                self._stress.write(block, S)
                self._stiffness.write(block, D.reshape(36, -1))
        for function, last in self._last.items():
            last.x.array[:] = function.x.array

    def states(self) -> tuple[Array, Array | None]:
        """B at this rank's quadrature points, and the deformed fibre a = F a0 or None."""
        F = points_last(self._points.evaluate(self._gradient), 1.0).transpose(2, 0, 1)
        return F @ F.mT, None if self._a0 is None else np.einsum("nij,nj->ni", F, self._a0)

    def suggest(self, n: int = 1) -> list[Suggestion]:
        """The `n` current states at which new stresses would help most, the same on every rank."""
        comm = self._points.mesh.comm
        with together(comm):
            B, a = self.states()
            mine = self._law.suggest(B, n, fibre=a)
        best = [each for found in comm.allgather(mine) for each in found]
        fibres = None if a is None else np.array([each.fibre for each in best])
        return self._law.suggest(np.array([each.B for each in best]), n, fibre=fibres)

    def fields(self, *, std: bool = False) -> dict[str, fem.Function]:
        """Results for ParaView, one value a cell, and zero outside the material.

        They are ``cauchy_stress`` (always 3 x 3), ``von_mises`` and ``J``, as means over the
        cell's quadrature points; ``covers``, 1 if the data covers them all; and with `std`, the
        mean ``stress_std``.
        """
        points, law = self._points, self._law
        mesh, weights = points.mesh, points.weights / points.weights.sum()
        p = self._pressures()
        shapes = {"cauchy_stress": (3, 3), "von_mises": (), "J": (), "covers": ()}
        shapes |= {"stress_std": (3, 3)} if std else {}
        fields = {
            name: fem.Function(fem.functionspace(mesh, ("DG", 0, shape)), name=name)
            for name, shape in shapes.items()
        }
        with together(mesh.comm):
            for block, state in self._states():
                sigma = law._cauchy(state).T
                if p is not None:
                    sigma -= (p[block] - law._pressure(state.J)[0])[:, None] * IDENTITY
                deviator = sigma - sigma[:, :3].mean(axis=1, keepdims=True) * IDENTITY
                values = {
                    "cauchy_stress": sigma[:, VOIGT],
                    "von_mises": np.sqrt(1.5 * deviator**2 @ TWICE),
                    "J": state.J,
                    "covers": self._covers(state, None if p is None else p[block]),
                    **({"stress_std": law._std(state)[:, VOIGT]} if std else {}),
                }
                cells = points.cells[block.start // len(weights) : block.stop // len(weights)]
                for name, value in values.items():
                    value = value.reshape(len(cells), len(weights), -1)
                    summary = value.all(axis=1) if name == "covers" else weights @ value
                    fields[name].x.array.reshape(-1, summary.shape[1])[cells] = summary
        for field in fields.values():
            field.x.scatter_forward()
        return fields

    def _pressures(self) -> Array | None:
        return None if self._pressure is None else self._points.evaluate(self._pressure)

    def _covers(self, state: State, p: Array | None) -> NDArray[np.bool_]:
        """In the mixed form a rubber's J at a point is mostly the mesh's error, so go by p."""
        if p is not None and (self._incompressible or self._law._incompressible):
            J = np.exp(-p / self._bulk.value * (not self._incompressible))
            state = State(state.F * np.cbrt(J / state.J), state.a0)
        return self._law._covers(state)

    def _outside(self) -> int:
        """The number of quadrature points, on all ranks, that the data does not cover."""
        p, mine = self._pressures(), 0
        for block, state in self._states():
            mine += int((~self._covers(state, None if p is None else p[block])).sum())
        return int(self._points.mesh.comm.allreduce(mine))

    def _states(self) -> Iterator[tuple[slice, State]]:
        """The current deformation, a block of whole cells at a time."""
        each = len(self._points.weights)
        for cells in blocks(len(self._points.cells), max(TANGENT_BLOCK // each, 1)):
            block = slice(cells.start * each, cells.stop * each)
            F = points_last(self._points.evaluate(self._gradient, cells), 1.0)
            yield block, State(F, None if self._a0 is None else self._a0[block].T)


@dataclass(frozen=True)
class _Relief:
    """A term that cancels a pressure p, whose derivative in J is `slope`."""

    p: Array
    slope: Array
    spatial: bool

    def add_to(self, response: Response) -> None:
        state, one = response.state, IDENTITY[:, None]
        if self.spatial:
            rate = (self.p + state.J * self.slope) * state.J * state.inverse / 2
            response.direct.append((one * state.J * self.p, one[:, None] * rate))
        else:
            response.add_volumetric(0 * self.p, self.p, self.slope)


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


def _fibres(fibre: Any, points: Points) -> Array:
    """Unit reference fibres at the points. They are read once."""
    if isinstance(fibre, list | tuple) and any(isinstance(x, ufl.core.expr.Expr) for x in fibre):
        fibre = ufl.as_vector(fibre)
    if not isinstance(fibre, ufl.core.expr.Expr):
        fibre = fem.Constant(points.mesh, tensors.numbers(fibre, "fibre"))
    if fibre.ufl_shape not in ((3,), (points.mesh.geometry.dim,)):
        raise DataError(f"fibre must be a vector with 3 components, not of shape {fibre.ufl_shape}")
    if not ufl.domain.extract_domains(fibre):  # an expression of literals has no mesh to compile on
        fibre = fem.Constant(points.mesh, 1.0) * fibre
    a0 = points.evaluate(points.compile(fibre))
    with together(points.mesh.comm):
        a0 = np.pad(a0, ((0, 0), (0, 3 - a0.shape[1])))
        return tensors.unit(
            tensors.vectors(a0, (points.size,), lambda row: f"quadrature point {row}")
        )
