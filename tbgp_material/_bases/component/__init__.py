"""The paper's baseline, the model `component`: its prior, its continuation and what it saves."""

from dataclasses import replace

import numpy as np

from ..._algebra.tensors import COLUMN, IDENTITY, ROW, deviator, rms
from ..._data.observations import Observations
from ..._data.pairs import whole_stress
from ..._evaluator.surrogate import Surrogate
from ..._gp.search import Family
from ..._law_file.schema import NOT_NEGATIVE, Kind, Maybe, Table
from ..inputs import BOX, INPUTS
from ..polynomial.continuation import trusted_box
from ..polynomial.functions import HIGHEST_POWER, exponents_up_to
from ..polynomial.kernel_prior import squared_exponential
from ..polynomial.series_prior import scaled_inputs
from ..recipe import Recipe
from .functions import ComponentBasis, Fallback

DEGREE = 5


def families(observations: Observations) -> list[Family[ComponentBasis]]:
    B = observations.F @ observations.F.mT
    scale = float(np.abs(B[:, ROW, COLUMN] - IDENTITY).max())
    exponents = exponents_up_to(DEGREE, np.ones(6))[1:]
    basis = ComponentBasis(scaled_inputs(observations), exponents, scale)
    return [Family(lambda _: basis, squared_exponential(exponents, rms(observations.y)))]


def continued(law: Surrogate, basis: ComponentBasis, observations: Observations) -> Surrogate:
    """Fade into a neo-Hookean law twice as stiff as the data's secant."""
    box, state = trusted_box(law, basis.inputs, observations)[0], observations.state
    nowhere = replace(box, high=box.low)
    unit_shear = law.measure.cauchy([Fallback(basis.inputs, nowhere, 1.0, 0.0)], state)
    unit_bulk = law.measure.cauchy([Fallback(basis.inputs, nowhere, 0.0, 1.0)], state)
    sigma = law.cauchy(state).T
    shear = rms(deviator(sigma)) / rms(unit_shear)
    bulk = rms(sigma - deviator(sigma)) / rms(unit_bulk)
    extrapolation = Fallback(basis.inputs, box, 2 * shear, 2 * bulk)
    return replace(law, basis=replace(basis, box=box), extrapolation=extrapolation)


RECIPES = (
    Recipe(
        "component",
        families,
        continued,
        operators=whole_stress,
        axes=(0,),
        needs_whole_stress=True,
    ),
)
BASIS = Kind(
    "components",
    ComponentBasis,
    {
        "inputs": INPUTS,
        "exponents": Table("weights", 6, least=0, most=HIGHEST_POWER, dtype=np.int64),
        "scale": NOT_NEGATIVE,
        "box": Maybe(BOX),
    },
    sizes=lambda basis: {"columns": 6, "inputs": 3},
)
EXTRAPOLATION = Kind(
    "fallback",
    Fallback,
    {"inputs": INPUTS, "box": BOX, "shear": NOT_NEGATIVE, "bulk": NOT_NEGATIVE},
    sizes=lambda extrapolation: {"columns": 6},
)
