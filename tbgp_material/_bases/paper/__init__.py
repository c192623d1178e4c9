"""The paper's GPs as printed: ``kernel="squared-exponential"``. Nothing continues them."""

from functools import partial

from ..._data.pairs import whole_stress
from ..._law_file.schema import TEXT, WHOLE, Kind, Table, Value
from ..extrapolation import EXTRAPOLATION as EXTRAPOLATION
from ..recipe import Recipe
from .functions import COLUMNS, PaperBasis
from .regression import solve

RECIPES = tuple(
    Recipe(
        model,
        solve=partial(solve, model),
        operators=whole_stress,
        axes=(0,),
        kernel="squared-exponential",
        needs_whole_stress=True,
    )
    for model in COLUMNS
)
_POSITIVE = Value(float, least=1e-200)
BASIS = Kind(
    "squared-exponential",
    PaperBasis,
    {
        "model": TEXT,
        "centres": Table(None, None),
        "observed": WHOLE,
        "theta_1": _POSITIVE,
        "theta_2": _POSITIVE,
        "noise_variance": _POSITIVE,
    },
    rules={
        "its model is a known one": lambda basis: basis.model in COLUMNS,
        "its centres have the model's inputs": lambda basis: (
            basis.centres.shape[1] == (6 if basis.model == "component" else 3)
        ),
        "some centres are observed": lambda basis: 0 < basis.observed <= len(basis.centres),
    },
    sizes=lambda basis: {
        "weights": basis.radial.size,
        "columns": COLUMNS[basis.model],
        "inputs": 3,
    },
)
