"""The invariants that a polynomial takes, and the box of them in which it is trusted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._algebra import chain
from .._algebra.chain import LN_J, pull_linear
from .._algebra.jit import kernel
from .._algebra.tensors import Array
from .state import I1, I2, I4, REST, SHEAR, Response, State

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
    shortened fibre counts as unstretched.
    """

    matrix: Array
    total_fibre: bool = False
    tension_only: bool = False

    def __call__(self, state: State) -> tuple[Array, Pull]:
        v, restore = state.v, None
        if self.total_fibre:
            v, restore = _restore_volume(v, {I4: 1, SHEAR: 2})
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
            if restore:
                restore(g, H)

        return x, pull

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

    def level(self, x: Array) -> tuple[Array, Array, Array]:
        """The levelled inputs s(x), with s' and s''. Inside the box s(x) is x."""
        nearest = np.clip(x, self.low[:, None], self.high[:, None])
        width, side = self.width[:, None], np.sign(x - nearest)
        e = np.minimum(np.abs(x - nearest) / width, 1.0)
        s = nearest + side * width * e * (1 - e * e * (1 - e / 2))
        return s, 1 - e * e * (3 - 2 * e), -6 * side * e * (1 - e) / width


@dataclass(frozen=True, eq=False)
class Wall:
    """The energy that takes over outside a box.

    With d = |x - s(x)| for each input, it is slope d + growth d² / 2, where ``slope[0]`` and
    ``growth[0]`` hold below the box and ``[1]`` above. The slope makes up for what levelling off
    takes away, and the growth stiffens. In ln J that is a barrier as J goes to 0.
    """

    inputs: Inputs
    box: Box
    slope: Array
    growth: Array

    def scaled(self, factor: float) -> "Wall":
        return Wall(self.inputs, self.box, factor * self.slope, factor * self.growth)

    def add_to(self, response: Response) -> None:
        x, pull = self.inputs(response.state)
        if self.box.holds(x):
            return
        s, ds, dds = self.box.level(x)
        above = x > s
        side = np.where(above, 1.0, -1.0)
        d, dd, ddd = side * (x - s), side * (1 - ds), -side * dds
        if scale := self.inputs.matrix[LN_J, LN_J]:
            # Cauchy stress is dW/dlnJ / J, so in expansion the energy has to outgrow J.
            rate = np.where(above[LN_J], np.exp(d[LN_J] / scale), 1.0)
            ddd[LN_J] = rate * (ddd[LN_J] + above[LN_J] * dd[LN_J] ** 2 / scale)
            dd[LN_J] *= rate
            d[LN_J] = np.where(above[LN_J], scale * (rate - 1), d[LN_J])
        slope = np.where(above, self.slope[1, :, None], self.slope[0, :, None])
        growth = np.where(above, self.growth[1, :, None], self.growth[0, :, None])
        force = slope + growth * d
        g, H = np.zeros_like(response.g), np.zeros_like(response.H)
        g[: len(x)] = force * dd
        if response.order == 2:
            H[range(len(x)), range(len(x))] = force * ddd + growth * dd * dd
        pull(g, H)
        response.W += ((slope + force) * d).sum(axis=0) / 2
        response.g += g
        response.H += H
