"""The invariants that a basis takes, and the box of them in which it is trusted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._algebra import chain
from .._algebra.chain import LN_J, pull_linear
from .._algebra.jit import kernel
from .._algebra.tensors import Array
from .._evaluator.state import I1, I2, I4, REST, SHEAR, State
from .._law_file.schema import FLAG, Kind, Table

Pull = Callable[[Array, Array], None]
"""Rewrites g and H, in place, from a map's outputs to its arguments."""


@kernel
def _affine(matrix: Array, v: Array) -> Array:
    x = np.zeros_like(v)
    for k in range(len(v)):
        for l in range(len(v)):
            weight, rest = matrix[k, l], REST[l]
            if weight != 0:
                for p in range(v.shape[1]):
                    x[k, p] += weight * (v[l, p] - rest)
    return x


@kernel
def _within(x: Array, low: Array, high: Array) -> bool:
    inside = True
    for k in range(len(x)):
        least, most = low[k], high[k]
        for p in range(x.shape[1]):
            inside &= (x[k, p] >= least) & (x[k, p] <= most)
    return inside


def pull_each(ds: Array, dds: Array, g: Array, H: Array) -> None:
    """Change each leading variable, in place, from s(x) to x, given s' and s''."""
    d = len(ds)
    if len(H):
        H[:, :d] *= ds
        H[:d] *= ds[:, None]
        H[range(d), range(d)] += g[:d] * dds
    g[:d] *= ds


def _restore_volume(v: Array, degrees: dict[int, int]) -> tuple[Array, Pull]:
    """Turn some isochoric invariants into the plain ones."""
    y = v.copy()
    factors = {k: np.exp(2 / 3 * degree * v[LN_J]) for k, degree in degrees.items()}
    for k, factor in factors.items():
        y[k] *= factor

    def pull(g: Array, H: Array) -> None:
        for k, factor in factors.items():
            chain.substitute(g, H, k, 2 / 3 * degrees[k], y[k], factor)

    return y, pull


@dataclass(frozen=True, eq=False)
class Inputs:
    """x = matrix (v - v at rest).

    With `total_fibre` the fibre invariants include the change of volume. With `tension_only` a
    shortened fibre counts as unstretched. With `logarithmic`, Ī1 and Ī2 enter as 3 + 3 ln(Ī / 3),
    which is the same near rest.
    """

    matrix: Array
    total_fibre: bool = False
    tension_only: bool = False
    logarithmic: bool = False

    def __call__(self, state: State) -> tuple[Array, Pull]:
        v, restore = state.v, None
        if self.total_fibre:
            v, restore = _restore_volume(v, {I4: 1, SHEAR: 2})
        if self.logarithmic:
            rates = 3 / v[:LN_J]
            v = np.vstack([3 - 3 * np.log(rates), v[LN_J:]])
        x = _affine(self.matrix, v)
        if self.tension_only:
            taut = x[I4] > 0
            x[I4] *= taut

        def pull(g: Array, H: Array) -> None:
            if self.tension_only:
                g[I4] *= taut
                if len(H):
                    H[I4] *= taut
                    H[:, I4] *= taut
            pull_linear(self.matrix, g, H)
            if self.logarithmic:
                pull_each(rates, -(rates**2) / 3, g, H)
            if restore:
                restore(g, H)

        return x, pull

    def table(self) -> Array:
        """For `portable`."""
        flags = self.total_fibre, self.tension_only, self.logarithmic
        return np.r_[
            len(self.matrix), flags, np.pad(self.matrix, (0, 5 - len(self.matrix))).ravel()
        ]

    def plain(self, x: Array, turn: Array) -> tuple[Array, Pull]:
        """From x to turn (I1 - 3, I2 - 3, I3 - 1), the paper's own invariants."""
        back = np.linalg.pinv(self.matrix).copy()
        y, restore = _restore_volume(back @ x + REST[:3, None], {I1: 1, I2: 2})
        I3 = np.exp(2 * y[LN_J])

        def pull(g: Array, H: Array) -> None:
            pull_linear(turn, g, H)
            if len(H):
                H[LN_J] *= 2 * I3
                H[:, LN_J] *= 2 * I3
                H[LN_J, LN_J] += 4 * I3 * g[LN_J]
            g[LN_J] *= 2 * I3
            restore(g, H)
            pull_linear(back, g, H)

        return turn @ np.array([y[I1] - 3, y[I2] - 3, I3 - 1]), pull


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on each input. Past a bound the input levels off smoothly within `width`."""

    low: Array
    high: Array
    width: Array

    def holds(self, x: Array) -> bool:
        return bool(_within(x, self.low, self.high))

    def table(self) -> Array:
        """For `portable`."""
        return np.pad(np.c_[self.low, self.high, self.width], ((0, 5 - len(self.low)), (0, 0)))

    def level(self, x: Array) -> tuple[Array, Array, Array]:
        """The levelled inputs s(x), with s' and s''. Inside the box s(x) is x."""
        nearest = np.clip(x, self.low[:, None], self.high[:, None])
        width, side = self.width[:, None], np.sign(x - nearest)
        e = np.minimum(np.abs(x - nearest) / width, 1.0)
        s = nearest + side * width * e * (1 - e * e * (1 - e / 2))
        return s, 1 - e * e * (3 - 2 * e), -6 * side * e * (1 - e) / width


INPUTS = Kind(
    "inputs",
    Inputs,
    {
        "matrix": Table("inputs", "inputs"),
        "total_fibre": FLAG,
        "tension_only": FLAG,
        "logarithmic": FLAG,
    },
    rules={"there are 3 or 5": lambda inputs: len(inputs.matrix) in (3, 5)},
    defaults={"logarithmic": False},
    sizes=lambda inputs: {"inputs": 5} if inputs.total_fibre or inputs.tension_only else {},
)
BOX = Kind(
    "box",
    Box,
    {"low": Table("inputs", most=0), "high": Table("inputs", least=0), "width": Table("inputs")},
    rules={"its widths are positive": lambda box: (box.width > 0).all()},
)
