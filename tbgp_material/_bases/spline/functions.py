"""Energy as a sum of one-dimensional splines: the basis for lab curves.

Each spline's weights are its curvature at the knots and, where that leaves rest stress-free, its
slope at the left end. So non-negative weights make it convex and non-decreasing.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PPoly

from ..._algebra.polynomials import spline_derivatives
from ..._algebra.tensors import Array
from ..._evaluator.state import I1, I2, I4, REST, Response, State
from ..._evaluator.surrogate import Basis
from ..._export.portable import Call, call
from . import portable

ROOTS = {"norm": I1, "cofactor_norm": I2, "fibre": I4}
"""Variables that are the square root of an isochoric invariant."""
STRETCHES = {
    "stretch": (True, 1),
    "inverse_stretch": (True, -1),
    "total_stretch": (False, 1),
    "inverse_total_stretch": (False, -1),
}
"""Variables summed over the three principal stretches: whether isochoric, and their power."""
VARIABLES = (*ROOTS, *STRETCHES, "volume")


def values(variable: str, state: State) -> Array:
    """A variable as ``[1 or 3, point]``. ``volume`` is J."""
    if variable in STRETCHES:
        isochoric, power = STRETCHES[variable]
        return state.stretches(isochoric) if power > 0 else 1 / state.stretches(isochoric)
    return (np.sqrt(state.v[ROOTS[variable]]) if variable in ROOTS else state.J)[None]


def rest_value(variable: str) -> float:
    return float(np.sqrt(REST[ROOTS[variable]])) if variable in ROOTS else 1.0


@dataclass(frozen=True, eq=False)
class Spline:
    """Its curvature is zero up to the first knot, linear between knots, then constant."""

    variable: str
    knots: Array

    @property
    def has_slope(self) -> bool:
        return self.variable not in ("volume", "fibre")

    @property
    def size(self) -> int:
        """The number of weights."""
        return len(self.knots) if self.has_slope else len(self.knots) - 1

    @cached_property
    def functions(self) -> PPoly:
        """One function for each weight, each zero at rest."""
        breaks = np.r_[self.knots[0] - 1, self.knots, self.knots[-1] + 1]
        hats = np.eye(len(self.knots))[np.r_[0, : len(self.knots), -1], 1:]
        curvature = np.array([np.diff(hats, axis=0) / np.diff(breaks)[:, None], hats[:-1]])
        slope, rest = PPoly(curvature, breaks).antiderivative(), rest_value(self.variable)
        if self.has_slope:
            constant = np.zeros((*slope.c.shape[:2], 1))
            constant[-1] = 1
            slope = PPoly(np.concatenate([constant, slope.c], axis=2), breaks)
        else:
            slope.c[-1] -= slope(rest)
        functions = slope.antiderivative()
        functions.c[-1] -= functions(rest)
        return functions

    def add(
        self, response: Response, u: Array, f: Array, df: Array, ddf: Array, at_one: float
    ) -> None:
        """Add f(u), whose slope at u = 1 is `at_one`."""
        if self.variable in STRETCHES:
            response.add_principal(*STRETCHES[self.variable], u, f, df, ddf, at_one)
        elif self.variable in ROOTS:
            rate = 0.5 / u[0]
            second = (ddf[0] - 2 * rate * df[0]) * rate * rate
            response.add_invariant(ROOTS[self.variable], f[0], rate * df[0], second)
        else:
            response.add_volumetric(f[0], df[0], ddf[0])

    def design(self, state: State) -> Array:
        u = values(self.variable, state)
        derivatives = self.functions(u.T, nu=1)
        if self.variable in STRETCHES:
            derivatives -= self.functions(1.0, nu=1) / u.T[..., None]
        columns, zero = [], np.zeros_like(u)
        for pick in np.eye(len(u))[..., None]:
            response = Response(state, 1)
            self.add(response, u, zero, zero + pick, zero, 0.0)
            columns.append(state.cauchy(response.stress()[0]))
        return np.array(columns).T @ derivatives


@dataclass(frozen=True, eq=False)
class SplineTerm:
    spline: Spline
    weights: Array

    @cached_property
    def _function(self) -> tuple[PPoly, Array, float, float]:
        """The weighted sum, its kinks in curvature, and its slope at the first knot and at 1."""
        total = PPoly(self.spline.functions.c @ self.weights, self.spline.functions.x)
        start, at_one = total([self.spline.knots[0], 1.0], nu=1)
        return total, 6 * np.diff(total.c[0]), float(start), float(at_one)

    @property
    def slope_at_one(self) -> float:
        return self._function[3]

    def value(self, u: Array) -> Array:
        return np.asarray(self._function[0](u))

    def derivatives(self, u: Array) -> Array:
        """The first two derivatives, at ``u[row, point]``."""
        return spline_derivatives(u, self.spline.knots, *self._function[1:3])

    def table(self, added_slope: float = 0.0) -> Array:
        """For `portable`, with a multiple of u - 1 added."""
        c, x = self._function[0].c.copy(), self._function[0].x
        c[-2:] += added_slope * np.array([np.ones(len(x) - 1), x[:-1] - 1])
        return portable.table_of(PPoly(c, x))

    def calls(self) -> list[Call]:
        variable, table = self.spline.variable, self.table()
        if variable in STRETCHES:
            return [
                call(portable.add_stretch_spline, STRETCHES[variable], self.slope_at_one, table)
            ]
        if variable in ("norm", "cofactor_norm"):
            return [call(portable.add_norm_spline, 1 if variable == "norm" else -1, table)]
        routine = portable.add_fibre_spline if variable == "fibre" else portable.add_volume_spline
        return [call(routine, table)]

    def add_to(self, response: Response) -> None:
        u = values(self.spline.variable, response.state)
        f = self.value(u) if response.order == 0 else u  # only an energy needs the value
        df, ddf = self.derivatives(u)
        self.spline.add(response, u, f, df, ddf, self.slope_at_one)


@dataclass(frozen=True, eq=False)
class SplineBasis(Basis):
    splines: tuple[Spline, ...]

    def design(self, state: State) -> Array:
        return np.concatenate([spline.design(state) for spline in self.splines], axis=2)

    def terms(self, weights: Array) -> tuple[SplineTerm, ...]:
        ends = np.cumsum([spline.size for spline in self.splines])
        return tuple(map(SplineTerm, self.splines, np.split(weights[:, 0], ends[:-1])))
