"""Put a law through a homogeneous test."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from .._algebra import symmetry, tensors
from .._algebra.tensors import Array
from .._data.dataset import check_stretch
from .._data.paths import checked_time, time_steps
from .._errors import DataError, warn
from .._evaluator import modes
from .._evaluator.evaluator import Evaluator
from .._evaluator.history import DT, FASTER, InternalVariables, pace
from .._evaluator.state import State
from . import free_faces
from .bands import LEVEL, band

SWEEPS, SETTLED = 200, 1e-10
"""The lateral stretches along a path are found again, until they change by no more than this."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """What `Law.simulate` found. Each has the shape of the stretches.

    Attributes
    ----------
    stress
        As `Law.nominal_stress`.
    low, high
        The edges of the band, which need not lie equally far from it.
    """

    stress: Array
    low: Array
    high: Array


@dataclass(frozen=True, eq=False)
class Simulation:
    """A test's deformation gradients F and orientation. Its results have the given `shape`."""

    law: Evaluator
    mode: str
    F: Array
    a0: Array | None
    incompressible: bool
    shape: tuple[int, ...]
    history: Array | None = None

    @cached_property
    def state(self) -> State:
        return State.of(self.F, self.a0, self.history)

    def stress(self) -> Array:
        """What the test measures, in the terms of `Dataset.from_test`."""
        if not len(self.F):
            return np.zeros(self.shape)
        sigma = self.law.cauchy(self.state).T[..., None]
        return (modes.operator(self.mode, self.F) @ sigma).reshape(self.shape)

    def spread(self) -> Array:
        """That stress per standard normal variable, as ``[state, value, variable]``."""
        return self._sensitivity() @ self.law.spread(self.state)

    def band(self, measured: bool = False, level: float = LEVEL) -> tuple[Array, Array]:
        """Its lower and its upper edge, for the material or for a new measurement."""
        operator, scatter = self._sensitivity(), self._scatter() if measured else None
        stress = self.stress().reshape(operator.shape[:2])
        low, high = band(self.law, self.state, operator, stress, level, scatter)
        return low.reshape(self.shape), high.reshape(self.shape)

    def _sensitivity(self) -> Array:
        """How that stress changes with the law's Cauchy stress at these deformations."""
        operator = modes.operator(self.mode, self.F)
        if self.mode in modes.FREE_AXES and not self.incompressible:
            # A stress on the free face is relieved by a lateral stretch, which moves the load.
            stiffness = np.einsum("niikk->nik", self.law.piola(self.F, self.a0, self.history)[1])
            derivatives = stiffness[..., modes.FREE_AXES[self.mode]].sum(axis=2)
            area = np.linalg.det(self.F) / self.F[:, 2, 2]
            operator[..., 2] = (
                -derivatives[:, : operator.shape[1]] * (area / derivatives[:, 2])[:, None]
            )
        return operator

    def _scatter(self) -> Array:
        return np.asarray(self.law.scatter[modes.kinds(self.mode, self.F[:, 0, 0])])

    def scatter(self) -> Array:
        """The standard deviation that a new specimen and its sensor add."""
        absolute, relative = self._scatter().T[..., None]
        stress = self.stress().reshape(len(self.F), 2 if self.mode == "biaxial" else 1)
        return np.asarray(np.hypot(absolute, relative * stress).reshape(self.shape))

    def std(self, measured: bool = False) -> Array:
        if not len(self.F):
            return np.zeros(self.shape)
        std = np.linalg.norm(self.spread(), axis=2).reshape(self.shape)
        return np.asarray(np.hypot(std, self.scatter()) if measured else std)


def simulate(
    law: Evaluator,
    mode: str,
    stretch: ArrayLike,
    angle: float | None = None,
    incompressible: bool | None = None,
) -> Simulation:
    """The arguments are those of `Law.nominal_stress`."""
    given = tensors.numbers(stretch, "stretch")
    if mode == "biaxial" and given.shape[-1:] != (2,):
        raise DataError(f"biaxial stretch must have shape (..., 2), not {given.shape}")
    x = given.reshape(-1, 2) if mode == "biaxial" else given.ravel()
    check_stretch(mode, x)
    angle = law.fibre_angle if angle is None else angle
    if law.has_fibre and angle is None and law.symmetry is None:
        raise DataError("this law has fibres; give their direction with fibre_angle=")
    if angle is not None and not law.axes:
        raise DataError("this law is isotropic; leave fibre_angle out")
    incompressible = law.incompressible if incompressible is None else incompressible
    a0 = symmetry.in_plane(angle, law.axes)
    piola = partial(law.piola, a0=a0)
    if mode == "uniaxial" and (law.axes == 3 or (angle or 0.0) % 180):
        F = free_faces.relax_unequal(x, piola, incompressible)
    elif incompressible:
        F = modes.deformation(mode, x)
    else:
        F = free_faces.relax(mode, x, piola)
    return Simulation(law, mode, F, a0, incompressible, given.shape)


def follow(
    law: Evaluator,
    mode: str,
    stretch: ArrayLike,
    time: ArrayLike | None,
    angle: float | None = None,
    incompressible: bool | None = None,
) -> Simulation:
    """As `simulate`, for a path from rest. A law with a history takes one step to each row."""
    test = simulate(law, mode, stretch, angle, True if law.internal else incompressible)
    clock = None if time is None else checked_time(time, len(test.F))
    if law.internal is None:
        return test
    if len(test.shape) > 1 + (mode == "biaxial"):
        raise DataError(
            f"a law with a history follows one path, not stretches of shape {test.shape}"
        )
    dt = time_steps(clock, len(test.F))
    test = replace(test, history=law.internal.along(test.F, dt))
    if incompressible is None or incompressible:
        return test
    x = np.reshape(stretch, (len(dt), 2) if mode == "biaxial" else len(dt))
    for _ in range(SWEEPS):  # a row's lateral stretch depends a little on those before it
        F = free_faces.relax(mode, x, partial(law.piola, a0=None, history=test.history))
        change = np.abs(F[:, 2, 2] / test.F[:, 2, 2] - 1).max(initial=0)
        test = replace(test, F=F, incompressible=False, history=law.internal.along(F, dt))
        if change < SETTLED:
            return test
    raise DataError(free_faces.NO_EQUILIBRIUM)


def follow_checked(
    law: Evaluator,
    mode: str,
    stretch: ArrayLike,
    time: ArrayLike | None,
    angle: float | None = None,
    incompressible: bool | None = None,
) -> Simulation:
    """As `follow`, for a user's path. With rates it needs its time, and warns beyond the data."""
    internal = law.internal
    if internal is None or not internal.times:
        return follow(law, mode, stretch, time, angle, incompressible)
    if time is None:
        raise DataError(
            "this law depends on the rate, so give the time= of each stretch, or a file with a "
            "time column. For very slow first loading use law.relaxed(), or --relaxed"
        )
    test = follow(law, mode, stretch, time, angle, incompressible)
    if len(test.F):
        _warn_of_times(test, internal)
    return test


def _warn_of_times(test: Simulation, internal: InternalVariables) -> None:
    assert test.history is not None
    rate = pace(test.F, test.history[DT])[0]
    held = internal.held_too_long(internal.advanced(test.state))
    ways = [f"strained faster ({rate:.2g}/s)"] if rate > FASTER * internal.fastest_rate else []
    ways += [f"loaded for longer (from row {held.argmax()})"] if held.any() else []
    if ways:
        warn(
            f"the material is {' and '.join(ways)} than the training data supports, which is "
            f"{internal.supported}. Add a test that is like it"
        )
