"""A block of deformations, and the sum of what a law's terms contribute there.

Every term is written in the variables v = (Ī1, Ī2, ln J) or in the principal stretches. A fibre
law adds Ī4, the fibre shear Ī5 - Ī4², and a sixth direction of stress that no energy has.
The point index is the last axis of every array.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Protocol

import numpy as np

from .._algebra import chain, kinematics
from .._algebra.chain import LN_J
from .._algebra.tensors import COLUMN, ROW, VOIGT, Array

I1, I2, I4, SHEAR, SIXTH = 0, 1, 3, 4, 5
REST = np.array([3.0, 3.0, 0.0, 1.0, 0.0])
DEGREES = {I1: 1, I2: 2, I4: 1, SHEAR: 2}
"""Each invariant's degree in C: its isochoric form is scaled by J ** (-2/3 * degree)."""


class State:
    """Deformation gradients ``F[i, j, point]``, with an `orientation` of 3 or 9 rows.

    That is unit reference fibres ``a0[i, point]``, or the axes ``frame[i, axis, point]``.
    A law with internal variables also reads their `history`.
    """

    def __init__(
        self, F: Array, orientation: Array | None = None, history: Array | None = None
    ) -> None:
        self.F, self.orientation, self.history, self.n = F, orientation, history, F.shape[2]
        self.a0 = a0 = orientation if orientation is not None and len(orientation) == 3 else None
        self.frame = None
        if orientation is not None and a0 is None:
            self.frame = orientation.reshape(3, 3, self.n).swapaxes(0, 1).copy()
        self.C, self.inverse, (self.I1, second, self.J) = kinematics.strain(F)
        self.v = np.empty((3 if a0 is None else 5, self.n))
        self.v[I1], self.v[I2] = self.I1, second
        if a0 is not None:
            Ca = np.einsum("ijp,jp->ip", self.C[VOIGT], a0)
            self.v[I4] = (a0 * Ca).sum(axis=0)
            self.slip = Ca - self.v[I4] * a0
            self.v[SHEAR] = (self.slip**2).sum(axis=0)
        with np.errstate(invalid="ignore", divide="ignore"):  # callers check J
            np.log(self.J, out=self.v[LN_J])
        shrink = np.exp(-2 / 3 * self.v[LN_J])
        self.shrink = {1: shrink, 2: shrink * shrink}
        self.scaled = {k: degree for k, degree in DEGREES.items() if k < len(self.v)}
        for k, degree in self.scaled.items():
            self.v[k] *= self.shrink[degree]

    @classmethod
    def of(cls, F: Array, a0: Array | None = None, history: Array | None = None) -> "State":
        """From F and a0 with the point index first. One orientation can serve every point."""
        axes = None if a0 is None else np.broadcast_to(a0, (len(F), a0.shape[-1])).T
        return cls(kinematics.points_last(np.ascontiguousarray(F), 0.0), axes, history)

    def __getitem__(self, points: slice) -> "State":
        orientation, history = (
            None if each is None else each[:, points] for each in (self.orientation, self.history)
        )
        return State(self.F[..., points].copy(), orientation, history)

    def moved_to(self, F: Array) -> "State":
        """The same points at another deformation."""
        return State(F, self.orientation, self.history)

    def transposed(self) -> "State":
        """The state of Fᵀ, whose C is this one's B."""
        return State(self.F.transpose(1, 0, 2).copy())

    @cached_property
    def eigen(self) -> tuple[Array, Array]:
        return kinematics.eigen(self.C)

    def stretches(self, isochoric: bool) -> Array:
        return self._isochoric_stretches if isochoric else np.sqrt(self.eigen[0])

    @cached_property
    def _isochoric_stretches(self) -> Array:
        return np.sqrt(self.eigen[0] * self.shrink[1])

    def cauchy(self, S: Array) -> Array:
        """Cauchy stress from the second Piola-Kirchhoff stress."""
        return kinematics.cauchy(self.F, S, self.J)


class Response:
    """Energy W (order 0), stress (order 1) or also stiffness (order 2), summed over terms."""

    def __init__(self, state: State, order: int) -> None:
        self.state, self.order = state, order
        size = 3 if state.a0 is None else 6
        self.W = np.zeros(state.n)
        self.g = np.zeros((size, state.n))
        self.H = np.zeros((size if order == 2 else 0, size, state.n))
        self.principal: dict[bool, Array] = {}
        self.direct: list[tuple[Array, Array | None]] = []

    def add_invariant(
        self, k: int, f: Array | float, df: Array | float, ddf: Array | float
    ) -> None:
        """Add f(v[k]), given with its two derivatives."""
        if self.order == 0:
            self.W += f
        self.g[k] += df
        if self.order == 2:
            self.H[k, k] += ddf

    def add_volumetric(self, f: Array, df: Array, ddf: Array | float) -> None:
        """Add f(J), given with its two derivatives."""
        J = self.state.J
        self.add_invariant(LN_J, f, J * df, J * (df + J * ddf))

    def add_principal(
        self,
        isochoric: bool,
        power: int,
        u: Array,
        f: Array,
        df: Array,
        ddf: Array,
        at_one: float = 0.0,
    ) -> None:
        """Add Σ f(u) - at_one ln u over u = λ ** ±1, with f given with its two derivatives.

        With at_one = f'(1), rest is stress-free, and nothing changes at J = 1.
        """
        if self.order == 0:
            self.W += (f - at_one * np.log(u)).sum(axis=0)
            return
        if isochoric not in self.principal:
            self.principal[isochoric] = np.zeros((2, *u.shape))
        chain.add_in_logs(self.principal[isochoric], float(power), u, df, ddf, at_one)

    def stress(self) -> tuple[Array, Array]:
        """S, and D = dS/dC as tensor components in Voigt order. It uses the response up."""
        state, g, H = self.state, self.g, self.H
        for k, degree in state.scaled.items():
            chain.substitute(g, H, k, -2 / 3 * degree, state.v[k], state.shrink[degree])
        S, D = np.empty((6, state.n)), np.empty((6 if self.order == 2 else 0, 6, state.n))
        if self.principal:  # with the eigenvectors at hand, their frame is the cheaper one
            values, axes = state.eigen
            parts = chain.principal(values, g, H)
            for isochoric, (t, k) in self.principal.items():
                chain.add_stretch_sum(values, t, k, isochoric, *parts)
            chain.from_principal(axes, *parts, S, D)
            H[:3, :3] = 0
        else:
            chain.isotropic(state.C, state.inverse, state.I1, g, S, D)
        fibres = None if state.a0 is None else self._add_fibres(state.a0, S, D)
        if self.order == 2 and (fibres is not None or not self.principal):
            N = chain.gradients(state.C, state.inverse, state.I1)
            H *= 2
            chain.add_products(D, N if fibres is None else np.concatenate([N, fibres]), H)
        for stress, stiffness in self.direct:
            S += stress
            if stiffness is not None:
                D += stiffness
        return S, D

    def _add_fibres(self, a: Array, S: Array, D: Array) -> Array:
        """Add the stress along the three fibre tensors, and return those.

        With m = C a - I4 a, the tensors a⊗a, a⊗m + m⊗a and m⊗m span the same space, beside
        I, C and C², as the paper's G, CG + GC and C²G + GC².
        """
        m = self.state.slip
        N = np.array(
            [a[ROW] * a[COLUMN], a[ROW] * m[COLUMN] + m[ROW] * a[COLUMN], m[ROW] * m[COLUMN]]
        )
        S += 2 * np.einsum("kp,kvp->vp", self.g[I4:], N)
        if self.order == 2:
            across = np.eye(3)[:, :, None] - a[:, None] * a
            dm = across[:, ROW] * a[COLUMN] + across[:, COLUMN] * a[ROW]  # 2 dm/dC
            q = self.g[SHEAR] * a + self.g[SIXTH] * m
            D += dm[ROW] * q[COLUMN, None] + dm[COLUMN] * q[ROW, None]
        return N


class Term(Protocol):
    """One additive part of a law. To be exported, it also has ``calls() -> list[Call]``.

    An inelastic one has ``dissipated(state)``: the energy that it loses in the state's step.
    """

    def add_to(self, response: Response) -> None: ...


def respond(terms: Iterable[Term], state: State, order: int) -> Response:
    response = Response(state, order)
    for term in terms:
        term.add_to(response)
    return response
