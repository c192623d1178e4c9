"""Rate, relaxation and the Mullins effect: the model `history`."""

import numpy as np

from ..._evaluator.history import InternalVariables
from ..._law_file.schema import NOT_NEGATIVE, Kind, Many, Maybe, Table, Value
from ..extrapolation import EXTRAPOLATION as EXTRAPOLATION
from ..recipe import Recipe
from ..spline import SPLINE
from . import prior
from .functions import HistoryBasis

RECIPES = (
    Recipe(
        "history",
        prior.families,
        search=prior.search,
        only_for="histories",
        axes=(0,),
        suits_curves=True,
    ),
)

_POSITIVE, _POSITIVES = Value(float, least=1e-100), Maybe(Table(None, least=1e-100))
_VARIABLES = Kind(
    "internal variables",
    InternalVariables,
    {"times": Many(_POSITIVE), "fastest_rate": NOT_NEGATIVE, "largest": _POSITIVE},
    rules={"its times rise": lambda variables: (np.diff(variables.times) > 0).all()},
)
BASIS = Kind(
    "history",
    HistoryBasis,
    {
        "splines": Many(SPLINE),
        "variables": _VARIABLES,
        "powers": Table(None, least=0, most=20),
        "onsets": _POSITIVES,
        "widths": _POSITIVES,
    },
    rules={"it is isotropic": lambda basis: all(s.variable != "fibre" for s in basis.splines)},
    sizes=lambda basis: {"weights": sum(basis.sizes), "columns": 1, "inputs": 3},
)
