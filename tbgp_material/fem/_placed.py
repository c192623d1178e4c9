"""A law placed at quadrature points: the values that it stores there, and its results."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import ufl
from numpy.typing import NDArray

from dolfinx import fem

from .._algebra import tensors
from .._algebra.kinematics import points_last
from .._algebra.tensors import COLUMN, IDENTITY, ROW, TWICE, VOIGT, Array
from .._errors import DataError
from .._evaluator.evaluator import TANGENT_BLOCK
from .._evaluator.state import State
from .._laws.law import Law, evaluator_of
from ._collective import ConvergenceError, together
from ._points import Points, Stored

STRESS_NAME = "stress of a tbgp Material"


class PlacedLaw:
    """What a `Material` is made of, and what a solver needs of it.

    Attributes
    ----------
    components
        The Voigt components that the mesh's dimension has.
    stress, stiffness
        Those components of the law's stress measure and of its derivative, at the last update.
    own_pressure
        In the mixed form, the law's pressure for the current volume, as a line in J - 1.
    last
        For each Function in the displacement, a copy from the last update.
    """

    def __init__(
        self, law: Law, points: Points, u: Any, pressure: Any, incompressible: bool, fibre: Any
    ) -> None:
        self.law, self.points, self.incompressible = law, points, incompressible
        self.pressure = None if pressure is None else points.compile(pressure)
        self.a0 = None if fibre is None else _fibres(fibre, points)
        self.gradient = points.compile(ufl.grad(u))
        self.bulk = fem.Constant(points.mesh, law.initial_bulk_modulus)
        self.components = np.flatnonzero(np.maximum(ROW, COLUMN) < points.mesh.geometry.dim)
        self.stress = Stored(points, self.components)
        self.stress.function.name = STRESS_NAME
        self.stiffness = Stored(points, 6 * self.components[:, None] + self.components)
        self.own_pressure = None if pressure is None else Stored(points, [0, 1])
        functions = ufl.algorithms.extract_coefficients(u)
        self.last = {function: fem.Function(function.function_space) for function in functions}

    def use(self, law: Law) -> None:
        self.law, self.bulk.value = law, np.asarray(law.initial_bulk_modulus)
        self.update()

    def update(self) -> None:
        law = evaluator_of(self.law)
        with together(self.points.mesh.comm):
            for block, state in self._states():
                if not state.J.min() > 0:
                    raise ConvergenceError(f"a cell is inverted (J = {state.J.min():.3g})")
                if self.own_pressure is not None:
                    p, slope = law.pressure(state.J)
                    self.own_pressure.write(block, np.array([p - slope * (state.J - 1), slope]))
                S, D = law.measure.linearise(law.terms, state)
                self.stress.write(block, S)
                self.stiffness.write(block, D.reshape(36, -1))
        for function, last in self.last.items():
            last.x.array[:] = function.x.array

    def fields(self, std: bool) -> dict[str, fem.Function]:
        points, law = self.points, evaluator_of(self.law)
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
                sigma = law.cauchy(state).T
                if p is not None:
                    sigma -= (p[block] - law.pressure(state.J)[0])[:, None] * IDENTITY
                values = {
                    "cauchy_stress": sigma[:, VOIGT],
                    "von_mises": np.sqrt(1.5 * tensors.deviator(sigma) ** 2 @ TWICE),
                    "J": state.J,
                    "covers": self._covers(state, None if p is None else p[block]),
                    **({"stress_std": law.std(state)[:, VOIGT]} if std else {}),
                }
                cells = points.cells[block.start // len(weights) : block.stop // len(weights)]
                for name, value in values.items():
                    value = value.reshape(len(cells), len(weights), -1)
                    summary = value.all(axis=1) if name == "covers" else weights @ value
                    fields[name].x.array.reshape(-1, summary.shape[1])[cells] = summary
        for field in fields.values():
            field.x.scatter_forward()
        return fields

    def outside(self) -> int:
        """The number of quadrature points, on all ranks, that the data does not cover."""
        p, mine = self._pressures(), 0
        for block, state in self._states():
            mine += int((~self._covers(state, None if p is None else p[block])).sum())
        return int(self.points.mesh.comm.allreduce(mine))

    def _pressures(self) -> Array | None:
        return None if self.pressure is None else self.points.evaluate(self.pressure)

    def _covers(self, state: State, p: Array | None) -> NDArray[np.bool_]:
        """In the mixed form a rubber's J at a point is mostly the mesh's error, so go by p."""
        law = evaluator_of(self.law)
        if p is not None and (self.incompressible or law.incompressible):
            J = 1.0 if self.incompressible else np.exp(-p / self.bulk.value)
            state = State(state.F * np.cbrt(J / state.J), state.a0)
        return law.covers(state)

    def _states(self) -> Iterator[tuple[slice, State]]:
        """The current deformation, a block of whole cells at a time."""
        each = len(self.points.weights)
        for cells in tensors.blocks(len(self.points.cells), max(TANGENT_BLOCK // each, 1)):
            block = slice(cells.start * each, cells.stop * each)
            F = points_last(self.points.evaluate(self.gradient, cells), 1.0)
            yield block, State(F, None if self.a0 is None else self.a0[block].T)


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
