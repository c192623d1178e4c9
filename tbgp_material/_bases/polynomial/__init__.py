"""Polynomials in the invariants: the models `energy` on tensor data, `tbgp` and `potential`."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._data.pairs import reachable
from ..._law_file.schema import Kind, Maybe, Table
from ..extrapolation import EXTRAPOLATION as EXTRAPOLATION
from ..inputs import BOX, INPUTS
from ..recipe import Recipe
from . import kernel_prior, series_prior
from .continuation import continued
from .functions import HIGHEST_POWER, PolynomialBasis

_ENERGY = Recipe(
    "energy",
    partial(series_prior.families, energy=True),
    continued,
    only_for="tensors",
    stabilised=("covered",),
    prestressed=partial(series_prior.families, energy=True, prestress=True),
)
_PRESTRESSED = partial(series_prior.families, energy=False, prestress=True)
_TBGP = Recipe(
    "tbgp",
    partial(series_prior.families, energy=False),
    continued,
    stabilised=("covered",),
    prestressed=_PRESTRESSED,
    operators=partial(reachable, sixth=True),
)
RECIPES = (
    _ENERGY,
    _TBGP,
    replace(_TBGP, families=_PRESTRESSED, prestressed=None, fallback_for="stress at rest"),
    Recipe("potential", kernel_prior.families, continued, stabilised=("covered",), axes=(0,)),
)
BASIS = Kind(
    "polynomial",
    PolynomialBasis,
    {
        "inputs": INPUTS,
        "exponents": Table("weights", "inputs", least=0, most=HIGHEST_POWER, dtype=np.int64),
        "outputs": Maybe(Table("weights", least=0, most=5, dtype=np.int64)),
        "turn": Maybe(Table(3, 3)),
        "box": Maybe(BOX),
    },
    rules={
        "only fibres give more than three outputs": lambda basis: (
            basis.outputs is None or basis.outputs.max() < 3 or len(basis.inputs.matrix) == 5
        )
    },
    sizes=lambda basis: {"columns": 1} if basis.turn is None else {"columns": 1, "inputs": 3},
)
