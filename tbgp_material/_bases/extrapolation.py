"""The energy with which a basis goes on outside its data."""

from dataclasses import dataclass

import numpy as np

from .._algebra.chain import LN_J
from .._algebra.tensors import Array
from .._evaluator.state import Response
from .._export.portable import Call, call
from .._law_file.schema import Kind, Table
from .inputs import BOX, INPUTS, Box, Inputs
from .portable import add_extrapolation


@dataclass(frozen=True, eq=False)
class ExtrapolationEnergy:
    """An energy that is zero inside a box.

    With d = |x - s(x)| for each input, it is slope d + growth d² / 2, where ``slope[0]`` and
    ``growth[0]`` hold below the box and ``[1]`` above. The slope makes up for what levelling off
    takes away, and the growth stiffens. In ln J that is a barrier as J goes to 0.
    """

    inputs: Inputs
    box: Box
    slope: Array
    growth: Array

    def scaled(self, factor: float) -> "ExtrapolationEnergy":
        return ExtrapolationEnergy(self.inputs, self.box, factor * self.slope, factor * self.growth)

    def _exponential(self) -> dict[int, float]:
        """The scales of inputs that are logarithms. Above the box, d grows as J or as √Ī1.

        Cauchy stress is dW/dlnJ / J, so the energy has to outgrow J, and likewise the stretch.
        """
        matrix = self.inputs.matrix
        scales = {LN_J: matrix[LN_J, LN_J], 0: 6 * matrix[0, 0] if self.inputs.logarithmic else 0}
        return {k: scale for k, scale in scales.items() if scale}

    def calls(self) -> list[Call]:
        rows = np.zeros((5, 5))
        rows[: self.slope.shape[1], :4] = np.c_[
            self.slope[0], self.growth[0], self.slope[1], self.growth[1]
        ]
        for k, scale in self._exponential().items():
            rows[k, 4] = scale
        return [call(add_extrapolation, self.inputs.table(), self.box.table(), rows)]

    def add_to(self, response: Response) -> None:
        x, pull = self.inputs(response.state)
        if self.box.holds(x):
            return
        s, ds, dds = self.box.level(x)
        above = x > s
        side = np.where(above, 1.0, -1.0)
        d, dd, ddd = side * (x - s), side * (1 - ds), -side * dds
        for k, scale in self._exponential().items():
            rate = np.where(above[k], np.exp(d[k] / scale), 1.0)
            ddd[k] = rate * (ddd[k] + np.where(above[k], dd[k] ** 2 / scale, 0.0))
            dd[k] *= rate
            d[k] = np.where(above[k], scale * (rate - 1), d[k])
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


EXTRAPOLATION = Kind(
    "wall",
    ExtrapolationEnergy,
    {
        "inputs": INPUTS,
        "box": BOX,
        "slope": Table(2, "inputs", least=0),
        "growth": Table(2, "inputs"),
    },
    sizes=lambda extrapolation: {"columns": 1},
    rules={"it stiffens": lambda energy: energy.growth.min() >= -1e-6 * energy.growth.max()},
)
