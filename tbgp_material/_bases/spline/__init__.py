"""Sums of one-dimensional splines: the models `convex`, and `energy` on lab curves."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._gp import lognormal
from ..._law_file.schema import TEXT, Kind, Many, Table
from ..extrapolation import EXTRAPOLATION as EXTRAPOLATION
from ..recipe import Recipe
from . import convex_prior, free_prior
from .continuation import continued
from .functions import VARIABLES, Spline, SplineBasis

_CONVEX = Recipe(
    "convex",
    convex_prior.families,
    partial(continued, convex=True),
    search=lognormal.search,
    suits_curves=True,
)
RECIPES = (
    _CONVEX,
    Recipe(
        "energy",
        free_prior.families,
        partial(continued, convex=False),
        only_for="curves",
        stabilised=("everywhere", "covered", "faces"),  # splines stay tame where there is no data
        suits_curves=True,
    ),
    replace(_CONVEX, model="energy", fallback_for="instability"),
)


def _sizes(basis: SplineBasis) -> dict[str, int]:
    fibres = any(spline.variable == "fibre" for spline in basis.splines)
    weights = sum(spline.size for spline in basis.splines)
    return {"weights": weights, "columns": 1, "inputs": 5 if fibres else 3}


SPLINE = Kind(
    "spline",
    Spline,
    {"variable": TEXT, "knots": Table(None)},
    rules={
        "its variable is a known one": lambda spline: spline.variable in VARIABLES,
        "its knots rise": lambda spline: len(spline.knots) > 1 and np.diff(spline.knots).min() > 0,
    },
)
BASIS = Kind("splines", SplineBasis, {"splines": Many(SPLINE)}, sizes=_sizes)
