"""The internal variables of a law with a history, and their evolution, which no weight affects.

Each Maxwell branch has a tensor A, which relaxes towards the isochoric C̄ as dA/dt = (C̄ - A) / τ.
Its viscous strain Cv is A scaled to determinant 1, and its energy per unit modulus is ψ / 2, with
ψ = C̄ : Cv⁻¹ - 3. The Mullins effect has the largest Ī1 - 3 so far. See docs/theory.md.

A history is an array ``[row, point]``. It holds the variables at the start of a step, and the
length of that step, so that with the deformation at its end it settles the stress.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._algebra import maxwell, tensors
from .._algebra.tensors import IDENTITY, TWICE, Array
from .state import I1, State

DT, PEAK, RATE, DISSIPATED = range(4)
LAST, BRANCHES = slice(4, 10), 10
"""The rows of C̄, and the first of the branches'. Those are each component of A for every branch,
and then each branch's `Step.excess`."""
UNMOVED = 1e-6
"""A smaller `distance` is rounding."""
FASTER, FURTHER = 3.0, 1.2
"""The data supports strain rates and peaks of Ī1 - 3 up to these multiples of its own."""
NOTABLE = 0.05
"""A change of strain below this fraction of a test's largest may be jitter."""
SLIGHT = 1e-3
"""Below this fraction of the data's strain, no rate or hold is worth a flag."""
RELAXED = 1 - 1 / np.e
"""A hold as long as the slowest time takes that branch this far towards the peak."""


def isochoric_strain(state: State) -> Array:
    return np.asarray(state.C * state.shrink[1])


def distortion(state: State) -> Array:
    """Ī1 - 3."""
    return np.maximum(state.v[I1] - 3, 0)


def distance(a: Array, b: Array) -> Array:
    """The equivalent strain between two C̄. In uniaxial tension it is near that in log stretch."""
    found = np.sqrt(np.maximum(maxwell.contract_inverse(a.copy(), b[:, None].copy())[0] / 3 - 1, 0))
    return np.where(found > UNMOVED, np.log1p(found), 0.0)


def _integrator(times: Array, dt: Array) -> Array:
    """The weights of the old A, the old C̄ and the new C̄ in the new A, as ``[3, branch, point]``.

    They are exact if C̄ changes at a constant rate in the step.
    """
    k = np.maximum((dt if (dt != dt[:1]).any() else dt[:1]) / times[:, None], 1e-300)
    decay, mean = np.exp(-k), -np.expm1(-k) / k
    return np.array([decay, np.maximum(mean - decay, 0), 1 - mean])


class Step:
    """The branches at the end of a step. Tensors are ``[voigt, branch, point]``.

    Attributes
    ----------
    inverse
        Cv⁻¹.
    potential
        The incremental potential, whose derivative in C̄ is `inverse`. So the tangent is symmetric.
    softness
        The derivative of Cv⁻¹ in C̄ is this times Cv⁻¹ ⊗ Cv⁻¹ / 3 - Cv⁻¹ ⊙ Cv⁻¹.
    """

    def __init__(self, times: Array, history: Array, C: Array) -> None:
        old = history[BRANCHES : BRANCHES + 7 * len(times)].reshape(7, len(times), C.shape[1])
        self._old, self._last, self._C = map(np.ascontiguousarray, (old[:6], history[LAST], C))
        self._weights = _integrator(times, history[DT])
        found = maxwell.step(self._old, self._last, self._C, self._weights)
        self.inverse, self.potential, self.softness = found[:6], found[6], found[7]
        self.potential += old[6] * (history[DT] == 0)

    @cached_property
    def _waited(self) -> Array:
        """A, before the new C̄ acts on it."""
        return np.asarray(self._weights[0] * self._old + self._weights[1] * self._last[:, None])

    @property
    def A(self) -> Array:
        return np.asarray(self._waited + self._weights[2] * self._C[:, None])

    @cached_property
    def energy(self) -> Array:
        """ψ."""
        return np.maximum(np.einsum("vbp,vp->bp", self.inverse, TWICE[:, None] * self._C) - 3, 0)

    @property
    def excess(self) -> Array:
        """Of the potential over ψ. A step of no length keeps it, and so repeats the last stress."""
        return np.maximum(self.potential - self.energy, 0)

    def lost_at_start(self) -> Array:
        """The fall of ψ as the branches relax towards the old C̄."""
        waited = self._waited + 1e-30 * self._last[:, None]  # it is zero after an endless step
        before, after = (maxwell.contract_inverse(self._last, A) for A in (self._old, waited))
        return np.maximum(before - after, 0)


@dataclass(frozen=True)
class InternalVariables:
    """With the branches' relaxation `times`; and the data's largest strain rate and Ī1 - 3."""

    times: tuple[float, ...]
    fastest_rate: float
    largest: float

    @property
    def supported(self) -> str:
        return (
            f"times from {self.times[0]:.2g} to {self.times[-1]:.2g} s, and strain rates up to "
            f"{self.fastest_rate:.2g}/s"
        )

    def at_rest(self, n: int, dt: float = 0.0) -> Array:
        rows = np.r_[dt, 0, 0, 0, IDENTITY, np.repeat(np.r_[IDENTITY, 0], len(self.times))]
        return np.repeat(rows[:, None], n, axis=1)

    @staticmethod
    def last_distortion(history: Array) -> Array:
        return np.maximum(history[LAST][:3].sum(axis=0) - 3, 0)

    def step(self, state: State) -> Step:
        assert state.history is not None
        return Step(np.array(self.times), state.history, isochoric_strain(state))

    def advanced(self, state: State) -> Array:
        """The history at the end of the state's step, with no time left in it."""
        assert state.history is not None
        old, new, C = state.history, state.history.copy(), isochoric_strain(state)
        new[DT], new[PEAK], new[LAST] = 0, np.maximum(old[PEAK], distortion(state)), C
        if self.times:
            step, moved = self.step(state), distance(C, old[LAST])
            sudden = np.where(moved > 0, 2 * moved / self.times[0], old[RATE])
            new[RATE] = np.divide(moved, old[DT], out=sudden, where=old[DT] > 0)
            new[BRANCHES:] = np.concatenate([*step.A, step.excess])
        return new

    def along(self, F: Array, dt: Array, rows: NDArray[np.intp] | None = None) -> Array:
        """The history that leads to each F of a path from rest, or to those in rising `rows`."""
        found, start = [self.at_rest(0)], self.at_rest(1)
        excess = BRANCHES + 6 * len(self.times)
        for block in tensors.blocks(len(F), 5000):
            state = State.of(F[block])
            C, history = isochoric_strain(state), np.repeat(start, state.n, axis=1)
            history[DT], history[LAST, 1:] = dt[block], C[:, :-1]
            history[PEAK, 1:] = np.maximum.accumulate(np.r_[start[PEAK], distortion(state)])[1:-1]
            decay, before, after = _integrator(np.array(self.times), history[DT])
            gains = before * history[LAST, None] + after * C[:, None]
            A = history[BRANCHES:excess]
            maxwell.recur(A, decay * np.ones(state.n), np.ascontiguousarray(gains))
            state.history = history
            # A step of no length takes over what the last longer one left.
            left = np.c_[start, self.advanced(state)]
            source = np.maximum.accumulate(np.where(dt[block] > 0, np.arange(state.n) + 1, 0))
            history[excess:, 1:] = left[excess:, source[:-1]]
            start = self.advanced(state[-1:])
            own = rows[(rows >= block.start) & (rows < block.stop)] if rows is not None else None
            found.append(history if own is None else history[:, own - block.start])
        return np.hstack(found)

    def supports(self, state: State) -> NDArray[np.bool_]:
        """Where the strain has gone no further or faster, nor been held longer, than in data."""
        history = self.advanced(state)
        inside = history[PEAK] <= FURTHER * self.largest
        if not self.times:
            return np.asarray(inside)
        fast = self._strained(history) & (history[RATE] > FASTER * self.fastest_rate)
        return np.asarray(inside & ~fast & ~self.held_too_long(history))

    def held_too_long(self, history: Array) -> NDArray[np.bool_]:
        """Where the slowest branch has relaxed, so that still slower ones would matter."""
        A = history[BRANCHES:].reshape(7, len(self.times), -1)[:3, -1]
        return np.asarray(self._strained(history) & (A.sum(axis=0) - 3 > RELAXED * history[PEAK]))

    def _strained(self, history: Array) -> NDArray[np.bool_]:
        return np.asarray(history[PEAK] > SLIGHT**2 * self.largest)


def pace(F: Array, dt: Array) -> tuple[float, float, Array]:
    """A path's largest strain rate, jitter apart; its largest strain; and its time from rest."""
    C = isochoric_strain(State.of(np.r_[[np.eye(3)], F]))
    strain = distance(C, np.broadcast_to(C[:, :1], C.shape))
    rate, lag, reach = 0.0, 1, float(strain.max())
    first = dt[0] if strain[1] > NOTABLE * reach else 0.0  # at rest, a clock may start anywhere
    time = np.cumsum(np.r_[0, first, dt[1:]])
    jump = min(dt[dt > 0], default=1e-30) / 2  # the time given to a step that has none
    while lag < len(time):  # over ever more rows, for as long as it takes to move notably
        moved = distance(C[:, lag:], C[:, :-lag])
        rates = moved / np.maximum(time[lag:] - time[:-lag], jump)
        rate, lag = max(rate, float(rates[moved > NOTABLE * reach].max(initial=0))), 2 * lag
    return rate, reach, time
