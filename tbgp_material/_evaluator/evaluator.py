"""A law as the package itself uses it: stress, stiffness and uncertainty at some states."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from .._algebra import kinematics, tensors
from .._algebra.symmetry import AXES
from .._algebra.tensors import Array
from .._data.states import States
from .calibration import Calibration
from .history import DISSIPATED, InternalVariables
from .modes import KINDS
from .state import State, Term, respond

# Points in a block: enough to hide Python's overhead, few enough to stay in cache.
STRESS_BLOCK, TANGENT_BLOCK, SPREAD_BLOCK = 4000, 2400, 500
OUTCOMES = 2000
"""So many equally likely outcomes stand for a distribution. They give a 95% band to about 2%."""


@cache
def normal_outcomes(variable: int) -> Array:
    """Evenly spread quantiles of a standard normal variable, in an order that is its own."""
    quantiles = ndtri((np.arange(OUTCOMES) + 0.5) / OUTCOMES)
    return np.random.default_rng(variable).permutation(quantiles)


@dataclass(frozen=True)
class StressMeasure:
    """The stress that terms add up to, and the strain that it depends on. Here they are S and C."""

    volume_power = -1 / 3
    """In a pure change of volume, Cauchy stress is this stress times J to this power."""

    def cauchy(self, terms: Iterable[Term], state: State) -> Array:
        return state.cauchy(respond(terms, state, 1).stress()[0])

    def linearise(self, terms: Iterable[Term], state: State) -> tuple[Array, Array]:
        """The stress, and its derivative in the strain."""
        return respond(terms, state, 2).stress()

    def store_tangent(self, terms: Iterable[Term], state: State, P: Array, A: Array) -> None:
        """Write P as ``[point, 9]`` and dP/dF as ``[point, 81]``."""
        kinematics.store_tangent(state.F, *self.linearise(terms, state), P, A)

    def strain(self, state: State) -> Array:
        return state.C

    def inverse_strain(self, state: State) -> Array:
        return state.inverse

    def unit_tension(self, state: State) -> tuple[Array, Array | float]:
        """The stress that is the identity as a Kirchhoff stress, and its derivative."""
        return state.inverse, -tensors.symmetric_square(state.inverse)

    def strain_form(self, F: Any) -> Any:
        """The strain as a UFL matrix."""
        return F.T * F

    def piola_form(self, F: Any, inverse: Any, stress: Any) -> Any:
        """First Piola stress as a UFL matrix."""
        return F * stress


class Evaluator:
    """The sum of some terms. Unless a subclass says otherwise, it is certain of every state."""

    terms: tuple[Term, ...]
    measure = StressMeasure()
    has_energy = True
    has_fibre = False
    symmetry: str | None = None
    """What it was trained with, if its data was in the material's own axes."""
    incompressible = False
    """The data said nothing of volume, so its tests were fitted at J = 1."""
    fibre_angle: float | None = None
    """The angle to take for a test that names none."""
    internal: InternalVariables | None = None
    """Those of a law with a history. A state that has none is on its very slow first loading."""
    calibration: Calibration | None = None
    """For a law that was calibrated on a part, or is only a prior."""
    scatter: Array = np.zeros((len(KINDS), 2))
    """For each kind of test, the absolute and the relative deviation of a new measurement."""

    @property
    def symmetry_name(self) -> str:
        return self.symmetry or ("transverse" if self.has_fibre else "isotropic")

    @property
    def axes(self) -> int:
        """How many axes orient it."""
        return AXES[self.symmetry_name]

    @property
    def volumetric(self) -> "Evaluator":
        """The law whose pressure a mixed form replaces with its field."""
        return self

    def energy(self, state: State) -> Array:
        return respond(self.terms, state, 0).W

    def cauchy(self, state: State) -> Array:
        """Cauchy stress as ``[voigt, point]``."""
        return self.measure.cauchy(self.terms, state)

    def advanced(self, state: State) -> Array:
        """The history at the end of the state's step, with the energy that was dissipated in it."""
        assert self.internal is not None
        history = self.internal.advanced(state)
        for term in self.terms:
            history[DISSIPATED] += getattr(term, "dissipated", lambda _: 0.0)(state)
        return history

    def piola(
        self, F: Array, a0: Array | None, history: Array | None = None
    ) -> tuple[Array, Array]:
        """P and dP/dF, from ``F[point, i, j]`` and orientations, or one for all."""
        P, A = np.empty((len(F), 9)), np.empty((len(F), 81))
        fibres = None if a0 is None else np.broadcast_to(a0, (len(F), a0.shape[-1]))
        for block in tensors.blocks(len(F), TANGENT_BLOCK):
            past = None if history is None else history[:, block]
            state = State.of(F[block], None if fibres is None else fibres[block], past)
            if not np.isfinite(state.v).all():
                tensors.check_gradient(F)
            self.measure.store_tangent(self.terms, state, P[block], A[block])
        return P.reshape(-1, 3, 3), A.reshape(-1, 3, 3, 3, 3)

    def pressure(self, J: Array) -> tuple[Array, Array]:
        """The pressure in a pure change of volume, and its derivative in J."""
        stress, stiffness = self.measure.linearise(self.terms, self.dilation(J))
        mean = stress[:3].mean(axis=0)
        derivative = stiffness[:3, :3].sum(axis=(0, 1)) / 3 * (2 / 3) / np.cbrt(J)
        power = self.measure.volume_power
        return -(J**power) * mean, -(J**power) * (derivative + power * mean / J)

    def dilation(self, J: Array) -> State:
        """Pure changes of volume, with any fibre along axis 1."""
        a0 = np.repeat(np.eye(3, 1), len(J), axis=1) if self.has_fibre else None
        return State(np.eye(3)[..., None] * np.cbrt(J), a0)

    def state_of(self, states: States) -> State:
        return State.of(*states.deformations(self.axes, self.symmetry is not None))

    def initial_moduli(self, instantaneous: bool = False) -> tuple[float, float]:
        """The shear modulus at rest, across a fibre or else the mean one, and the bulk modulus."""
        history = self.internal.at_rest(1) if instantaneous and self.internal else None
        (A,) = self.piola(np.eye(3)[None], np.eye(3)[0] if self.has_fibre else None, history)[1]
        bulk = float(np.einsum("iikk", A) / 9)
        mean = float(np.einsum("ijij", A) - 3 * bulk) / 10
        return mean if self.axes == 3 else float(A[1, 2, 1, 2]), bulk

    def rounding(self) -> float:
        """About the error that rounding leaves in its stress.

        That is a digit of the bulk modulus, unless large terms cancel, as a whole kernel's do.
        """
        F = np.eye(3) + 0.05 * np.random.default_rng(0).uniform(-1, 1, (20, 3, 3))
        a0, digit = np.eye(3)[0] if self.has_fibre else None, np.finfo(float).eps
        noise = np.abs(self.piola(F, a0)[0] - self.piola(F * (1 + 4 * digit), a0)[0]).max()
        least = digit * abs(self.initial_moduli()[1])
        return float(noise if noise > 1000 * least else least)

    def spread(self, state: State) -> Array:
        """Cauchy stress per standard normal variable, as ``[point, voigt, variable]``."""
        return np.zeros((state.n, 6, 1))

    def deviations(self, state: State, operator: Array) -> Array:
        """`OUTCOMES` changes of ``operator @ stress``, as ``[point, value, outcome]``."""
        std = np.linalg.norm(operator @ self.spread(state), axis=2, keepdims=True)
        return np.asarray(std * normal_outcomes(0))

    def std(self, state: State) -> Array:
        """The standard deviation of Cauchy stress, as ``[point, voigt]``."""
        return np.asarray(np.linalg.norm(self.spread(state), axis=2))

    def covers(self, state: State) -> NDArray[np.bool_]:
        return np.ones(state.n, dtype=bool)


@dataclass(eq=False)
class Formula(Evaluator):
    """An isotropic energy that is known exactly."""

    terms: tuple[Term, ...]
