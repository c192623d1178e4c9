"""The basis: isotropic splines, and ridges and a kernel in the material's own axes."""

from dataclasses import dataclass

import numpy as np

from ..._algebra import chain, kinematics
from ..._algebra.tensors import IDENTITY, Array
from ..._evaluator.state import Response, State, Term, respond
from ..._evaluator.surrogate import Basis
from ..._export.portable import Call
from ..spline.functions import Spline, SplineBasis
from .matern import Matern, MaternTerm
from .ridges import Ridge, RidgeTerm


@dataclass(frozen=True, eq=False)
class DirectionalBasis(Basis):
    """With `isochoric`, the ridges and the kernel see the deformation without its volume."""

    splines: tuple[Spline, ...]
    ridges: tuple[Ridge, ...]
    kernel: Matern | None = None
    isochoric: bool = False

    @property
    def sizes(self) -> list[int]:
        """The number of weights of each spline, of each ridge, and of the kernel."""
        last = 0 if self.kernel is None else self.kernel.mixing.shape[1]
        return [each.size for each in self.splines] + [each.size for each in self.ridges] + [last]

    def design(self, state: State) -> Array:
        own, columns = material_state(state, self.isochoric), []
        parts: list[Ridge | Matern] = [*self.ridges, *filter(None, [self.kernel])]
        if parts:
            S = np.concatenate([part.design(own) for part in parts], axis=2)
            push = kinematics.congruence(own.F).transpose(2, 0, 1) / state.J[:, None, None]
            if self.isochoric:
                push = (np.eye(6) - np.outer(IDENTITY, IDENTITY) / 3) @ push
            columns.append(push @ S)
        return np.concatenate([spline.design(state) for spline in self.splines] + columns, axis=2)

    def terms(self, weights: Array) -> tuple[Term, ...]:
        count = len(self.splines)
        *parts, last = np.split(weights[:, 0], np.cumsum(self.sizes)[:-1])
        inner: list[RidgeTerm | MaternTerm] = (
            [RidgeTerm(self.ridges, tuple(parts[count:]))] if self.ridges else []
        )
        inner += [] if self.kernel is None else [MaternTerm(self.kernel, last)]
        outer = SplineBasis(self.splines).terms(weights[: sum(self.sizes[:count])]) if count else ()
        return (*outer, InMaterial(tuple(inner), self.isochoric))


def material_state(state: State, isochoric: bool) -> State:
    """With C in the material's axes."""
    F = state.F if state.frame is None else kinematics.product(state.F, state.frame)
    if isochoric:
        return State(F * np.sqrt(state.shrink[1]))
    return state if state.frame is None else State(F)


@dataclass(frozen=True, eq=False)
class InMaterial:
    """Evaluates some terms at the `material_state`, and brings their stress back."""

    terms: tuple[RidgeTerm | MaternTerm, ...]
    isochoric: bool

    def calls(self) -> list[Call]:
        return [each for term in self.terms for each in term.calls(self.isochoric)]

    def add_to(self, response: Response) -> None:
        state = response.state
        if state.frame is None and not self.isochoric:
            for term in self.terms:
                term.add_to(response)
            return
        inner = respond(self.terms, material_state(state, self.isochoric), response.order)
        if response.order == 0:
            response.W += inner.W
            return
        S, D = inner.stress()
        if state.frame is not None:
            kinematics.turn(kinematics.congruence(state.frame), S, D)
        if self.isochoric:
            chain.with_volume(state.C, state.inverse, state.shrink[1], S, D)
        response.direct.append((S, D if response.order == 2 else None))
