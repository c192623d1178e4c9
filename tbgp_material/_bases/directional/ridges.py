"""Splines of the stretch of lines, and of areas, along directions in the material.

For a structure tensor M of trace 1, such as a ⊗ a, they are u = √(M : C) = |F a| and
√(M : cof C) = |cof F a|. A convex, non-decreasing function of either is polyconvex.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._algebra.chain import LN_J
from ..._algebra.jit import inlined, kernel
from ..._algebra.tensors import COLUMN, IDENTITY, ROW, TWICE, VOIGT, Array
from ..._evaluator.state import Response, State
from ..._export.portable import Call, call
from ..spline.functions import Spline, SplineTerm
from . import portable


def _cross_product() -> Array:
    """(A × B)[v] = table[v, a, b] A[a] B[b], so that cof C = C × C / 2."""
    epsilon, unit = np.cross(np.eye(3)[:, None], np.eye(3)), np.eye(6)[VOIGT]
    return np.asarray(np.einsum("ikm,jln,kla,mnb->ijab", epsilon, epsilon, unit, unit)[ROW, COLUMN])


CROSS = _cross_product()


@dataclass(frozen=True, eq=False)
class Ridge:
    """The tensors ``M[k, voigt]`` that a symmetry maps onto each other, and their two splines.

    A slope at rest would be a stress at rest. Where the tensors add up to a multiple of I, a term
    in -ln J cancels it. Otherwise the same slope in the other variable is needed too. Both are
    polyconvex.
    """

    M: Array
    line: Spline
    area: Spline

    @property
    def size(self) -> int:
        return self.line.size + self.area.size

    @cached_property
    def balanced(self) -> bool:
        return bool(np.abs(self.M.mean(axis=0) - IDENTITY / 3).max() < 1e-14)

    @cached_property
    def crossed(self) -> Array:
        """Gives M × C, the gradient of M : cof C, from C."""
        return np.asarray(np.einsum("vab,ka->kvb", CROSS, self.M))

    def stretches(self, state: State) -> Array:
        """As ``[line or area, k, point]``."""
        with np.errstate(invalid="ignore"):
            return np.sqrt(self.M * TWICE @ np.array([state.C, state.inverse * state.J**2]))

    def balance(self, line: Array | float, area: Array | float) -> tuple[Array | float, ...]:
        """For these slopes at rest: those to add to the line and to the area, and that in ln J."""
        if self.balanced:
            return 0.0, 0.0, -len(self.M) * (line + 2 * area) / 3
        return area, line, -len(self.M) * (line + area)

    def design(self, state: State) -> Array:
        """Second Piola stress per unit weight, as ``[point, voigt, weight]``."""
        u = self.stretches(state)
        along = self.M.T / u[0].T[:, None], (self.crossed @ state.C / u[1][:, None]).T
        linear = [each.sum(axis=2, keepdims=True) for each in along] + [state.inverse.T[..., None]]
        columns = []
        for k, spline in enumerate((self.line, self.area)):
            slopes = np.eye(2)[k][:, None] * spline.functions(1.0, nu=1)
            added = sum(S * factor for S, factor in zip(linear, self.balance(*slopes), strict=True))
            columns.append(along[k] @ spline.functions(u[k].T, nu=1) + added)
        return np.concatenate(columns, axis=2)


@dataclass(frozen=True, eq=False)
class RidgeTerm:
    ridges: tuple[Ridge, ...]
    weights: tuple[Array, ...]

    @cached_property
    def _splines(self) -> list[tuple[SplineTerm, SplineTerm]]:
        return [
            (
                SplineTerm(ridge.line, w[: ridge.line.size]),
                SplineTerm(ridge.area, w[ridge.line.size :]),
            )
            for ridge, w in zip(self.ridges, self.weights, strict=True)
        ]

    def calls(self, isochoric: bool) -> list[Call]:
        found, by_volume = [], 0.0
        for ridge, splines in zip(self.ridges, self._splines, strict=True):
            *added, volume = ridge.balance(*(spline.slope_at_one for spline in splines))
            by_volume += float(volume)
            for area, spline in enumerate(splines):
                parts = area, isochoric, len(ridge.M), ridge.M * TWICE
                found.append(call(portable.add_ridge, *parts, spline.table(float(added[area]))))
        return found if isochoric else [*found, call(portable.add_log_volume, by_volume)]

    def add_to(self, response: Response) -> None:
        state, by_volume = response.state, 0.0
        S, D = np.zeros((6, state.n)), np.zeros((6 * (response.order == 2), 6, state.n))
        by_cofactor = np.zeros((6, state.n))
        for ridge, splines in zip(self.ridges, self._splines, strict=True):
            *added, volume = ridge.balance(*(spline.slope_at_one for spline in splines))
            by_volume += float(volume)
            for k, u in enumerate(ridge.stretches(state)):
                if response.order == 0:
                    response.W += (splines[k].value(u) + added[k] * (u - 1)).sum(axis=0)
                    continue
                df, ddf = splines[k].derivatives(u)
                df += added[k]
                if k == 0:
                    _add_lines(ridge.M, u, df, ddf, S, D)
                else:
                    _add_areas(ridge.crossed, state.C, u, df, ddf, S, D)
                    by_cofactor += ridge.M.T @ df
        response.add_invariant(LN_J, by_volume * state.v[LN_J], by_volume, 0.0)
        if response.order == 2:
            _complete(CROSS / TWICE, by_cofactor, D)
        response.direct.append((S, D if response.order == 2 else None))


@inlined
def _in_squares(u: Array, df: Array, ddf: Array) -> None:
    """From f' and f'' in u, to twice those in u²."""
    for k in range(len(u)):
        for p in range(u.shape[1]):
            rate = 1 / u[k, p]
            df[k, p] *= rate
            ddf[k, p] = (ddf[k, p] - df[k, p]) * rate * rate / 2


@kernel
def _add_lines(M: Array, u: Array, df: Array, ddf: Array, S: Array, D: Array) -> None:
    """Add to S and to the upper triangle of D. It leaves f' / u in `df`."""
    n = u.shape[1]
    _in_squares(u, df, ddf)
    for k in range(len(M)):
        for v in range(6):
            if M[k, v] == 0:
                continue
            for p in range(n):
                S[v, p] += M[k, v] * df[k, p]
            for w in range(v, len(D)):
                both = M[k, v] * M[k, w]
                if both != 0:
                    for p in range(n):
                        D[v, w, p] += both * ddf[k, p]


@kernel
def _add_areas(
    crossed: Array, C: Array, u: Array, df: Array, ddf: Array, S: Array, D: Array
) -> None:
    """As `_add_lines`, with M × C in place of M."""
    n = u.shape[1]
    _in_squares(u, df, ddf)
    N = np.empty((6, n))
    for k in range(len(crossed)):
        for v in range(6):
            N[v] = 0.0
            for w in range(6):
                factor = crossed[k, v, w]
                if factor != 0:
                    for p in range(n):
                        N[v, p] += factor * C[w, p]
            for p in range(n):
                S[v, p] += N[v, p] * df[k, p]
        for v in range(len(D)):
            for w in range(v, 6):
                for p in range(n):
                    D[v, w, p] += N[v, p] * N[w, p] * ddf[k, p]


@kernel
def _complete(table: Array, by_cofactor: Array, D: Array) -> None:
    """Add the curvature of cof C itself, and fill in the lower triangle."""
    for v in range(6):
        for w in range(v, 6):
            for a in range(6):
                factor = table[v, a, w]
                if factor != 0:
                    for p in range(D.shape[2]):
                        D[v, w, p] += factor * by_cofactor[a, p]
            for p in range(D.shape[2]):
                D[w, v, p] = D[v, w, p]
