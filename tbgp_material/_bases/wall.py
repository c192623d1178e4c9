"""The energy with which a basis goes on outside its data."""

from dataclasses import dataclass

import numpy as np

from .._algebra.chain import LN_J
from .._algebra.tensors import Array
from .._evaluator.state import Response
from .._schema import Kind, Table
from .inputs import BOX, INPUTS, Box, Inputs


@dataclass(frozen=True, eq=False)
class Wall:
    """An energy that is zero inside a box.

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
            ddd[LN_J] = rate * (ddd[LN_J] + np.where(above[LN_J], dd[LN_J] ** 2 / scale, 0.0))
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


WALL = Kind(
    "wall",
    Wall,
    {
        "inputs": INPUTS,
        "box": BOX,
        "slope": Table(2, "inputs", least=0),
        "growth": Table(2, "inputs"),
    },
    sizes=lambda wall: {"columns": 1},
    rules={"it stiffens": lambda wall: wall.growth.min() >= -1e-6 * wall.growth.max()},
)
