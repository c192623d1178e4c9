"""The splines of `convex`, plus Maxwell branches and the Mullins effect.

Stress stays linear in non-negative weights, and each function dissipates by itself. A state without
a history is taken to be reached by a very slow first loading.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from ..._algebra import chain, maxwell
from ..._algebra.tensors import IDENTITY, Array, deviator
from ..._evaluator.history import DT, PEAK, InternalVariables, distortion
from ..._evaluator.state import I1, Response, State, Term
from ..._evaluator.surrogate import Basis
from ..spline.functions import Spline, SplineBasis
from .mullins import Mullins
from .stiffening import Stiffening


def _peak(state: State) -> Array:
    """Before the step."""
    return np.zeros(state.n) if state.history is None else state.history[PEAK]


@dataclass(frozen=True, eq=False)
class MaxwellTerm:
    """`weights` are the shear moduli, as ``[branch, power]``."""

    internal: InternalVariables
    stiffening: Stiffening
    weights: Array

    def add_to(self, response: Response) -> None:
        state = response.state
        if state.history is None:
            return
        step = self.internal.step(state)
        G, dG, ddG = self.weights @ self.stiffening(distortion(state))
        if response.order == 0:
            response.W += (G * step.energy).sum(axis=0) / 2
            return
        by_y, twice_by_y = ((each * step.potential).sum(axis=0) / 2 for each in (dG, ddG))
        response.add_invariant(I1, 0.0, by_y, twice_by_y)
        S, D = np.einsum("vbp,bp->vp", step.inverse, G), np.empty((0, 6, state.n))
        if response.order == 2:
            D = maxwell.stiffness(step.inverse, G * step.softness)
            coupling = np.einsum("vbp,bp->vp", step.inverse, dG)
            D[:3] += coupling
            D[:, :3] += coupling[:, None]
        chain.with_volume(state.C, state.inverse, state.shrink[1], S, D)
        response.direct.append((S, D if response.order == 2 else None))

    def dissipated(self, state: State) -> Array:
        """In the state's step. Half of the flow is at the old strain, and half at the new."""
        assert state.history is not None
        step, old = self.internal.step(state), self.internal.last_distortion(state.history)
        before, after = (self.weights @ self.stiffening(y)[0] for y in (old, distortion(state)))
        lost = before * step.lost_at_start() / 2 + after * step.excess
        return np.asarray(lost.sum(axis=0) * (state.history[DT] > 0))


@dataclass(frozen=True, eq=False)
class MullinsTerm:
    functions: Mullins
    weights: Array

    def add_to(self, response: Response) -> None:
        state = response.state
        y, peak = distortion(state), _peak(state)
        if response.order == 0:
            response.W += self.weights @ self.functions.energies(y, np.maximum(y, peak))
            return
        modulus, derivative = (self.weights @ each for each in self.functions.moduli(y, peak))
        response.add_invariant(I1, 0.0, modulus / 2, derivative / 2)

    def dissipated(self, state: State) -> Array:
        y, peak, found = distortion(state), _peak(state), np.zeros(state.n)
        new = y > peak
        growth = self.functions.dissipated(y[new]) - self.functions.dissipated(peak[new])
        found[new] = np.maximum(self.weights @ growth, 0)
        return found


@dataclass(frozen=True, eq=False)
class HistoryBasis(Basis):
    """Its weights are those of the splines, then of any Mullins effect, then of each branch."""

    splines: tuple[Spline, ...]
    variables: InternalVariables
    powers: Array
    onsets: Array | None
    widths: Array | None

    @property
    def internal(self) -> InternalVariables:
        return self.variables

    @cached_property
    def stiffening(self) -> Stiffening:
        return Stiffening(self.powers, self.internal.largest)

    @cached_property
    def mullins(self) -> Mullins | None:
        if self.onsets is None or self.widths is None:
            return None
        return Mullins(self.stiffening, self.onsets, self.widths)

    @property
    def sizes(self) -> tuple[int, int, int]:
        elastic, softening = sum(each.size for each in self.splines), self.mullins
        viscous = len(self.internal.times) * len(self.powers)
        return elastic, softening.size if softening else 0, viscous

    def design(self, state: State) -> Array:
        y, parts = distortion(state), [SplineBasis(self.splines).design(state)]

        def cauchy(S: Array) -> Array:
            """From a stress that is conjugate to C̄."""
            return deviator(state.cauchy(S * state.shrink[1]).T)[..., None]

        neo_hooke = cauchy(np.outer(IDENTITY, np.ones(state.n)))
        if self.mullins is not None:
            parts.append(neo_hooke * self.mullins.moduli(y, _peak(state))[0].T[:, None])
        if state.history is None:
            return np.dstack([*parts, np.zeros((state.n, 6, self.sizes[2]))])
        step, (g, dg, _) = self.internal.step(state), self.stiffening(y)
        for inverse, potential in zip(step.inverse.swapaxes(0, 1), step.potential, strict=True):
            parts.append(cauchy(inverse) * g.T[:, None] + neo_hooke * (dg * potential).T[:, None])
        return np.dstack(parts)

    def terms(self, weights: Array) -> tuple[Term, ...]:
        elastic, softening, viscous = np.split(weights, np.cumsum(self.sizes[:2]))
        found: list[Term] = [*SplineBasis(self.splines).terms(elastic)]
        if self.mullins is not None:
            found.append(MullinsTerm(self.mullins, softening[:, 0]))
        if self.internal.times:
            moduli = viscous.reshape(-1, len(self.powers))
            found.append(MaxwellTerm(self.internal, self.stiffening, moduli))
        return tuple(found)

    def spectrum(self, weights: Array) -> Array:
        moduli = weights[sum(self.sizes[:2]) :].reshape(-1, len(self.powers))
        return np.asarray(moduli @ (1 / (1 + self.powers)))  # their means over the data's extension

    def relaxed(self) -> tuple[SplineBasis, Array]:
        elastic, _, viscous = self.sizes
        if self.mullins is None:
            return SplineBasis(self.splines), np.eye(elastic, elastic + viscous)
        spline, weights = self.mullins.first_loading()
        matrix = block_diag(np.eye(elastic), weights, np.zeros((0, viscous)))
        return SplineBasis((*self.splines, spline)), matrix
