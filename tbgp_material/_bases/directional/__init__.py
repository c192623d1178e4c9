"""Splines along material directions, and a kernel: `convex` and `energy` for any symmetry."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._algebra.tensors import IDENTITY, VOIGT
from ..._gp import lognormal
from ..._law_file.schema import FLAG, Kind, Many, Maybe, Table, Value
from ..extrapolation import EXTRAPOLATION as EXTRAPOLATION
from ..recipe import Recipe
from ..spline import SPLINE
from ..spline.continuation import continued
from . import continuation, priors
from .functions import DirectionalBasis
from .matern import Matern
from .ridges import Ridge

_CONVEX = Recipe(
    "convex",
    priors.convex,
    partial(continued, convex=True),
    search=lognormal.search,
    axes=(3,),
    suits_curves=True,
)
_FREE = Recipe(
    "energy",
    priors.free,
    continuation.continued,
    search=priors.search,
    axes=(3,),
    suits_curves=True,
    approximate=True,
    stabilised=("faces",),
)
RECIPES = (
    _CONVEX,
    _FREE,
    replace(_CONVEX, model="energy", fallback_for="instability"),
    replace(_FREE, axes=(0,), only_for="tensors", fallback_for="misfit"),
)

_RIDGE = Kind(
    "ridge",
    Ridge,
    {"M": Table(None, 6), "line": SPLINE, "area": SPLINE},
    rules={
        "its tensors have trace 1, and no negative eigenvalue": lambda ridge: (
            np.allclose(ridge.M @ IDENTITY, 1)
            and np.linalg.eigvalsh(ridge.M[:, VOIGT]).min() > -1e-9
        ),
        "its tensors differ": lambda ridge: len(np.unique(ridge.M, axis=0)) == len(ridge.M),
        "its splines are of a stretch": lambda ridge: (
            ridge.line.variable == ridge.area.variable == "stretch"
        ),
    },
)
_MATERN = Kind(
    "matern",
    Matern,
    {
        "centres": Table("centres", None, None),
        "length": Value(float, least=1e-100),
        "mixing": Table("centres", None),
    },
    rules={
        "each centre has the images of a symmetry": lambda part: (
            part.centres.shape[1:] in ((6, 3), (1, 6), (4, 6), (24, 6))
        )
    },
)
BASIS = Kind(
    "directional",
    DirectionalBasis,
    {"splines": Many(SPLINE), "ridges": Many(_RIDGE), "kernel": Maybe(_MATERN), "isochoric": FLAG},
    rules={"it has no fibre": lambda basis: all(s.variable != "fibre" for s in basis.splines)},
    sizes=lambda basis: {"weights": sum(basis.sizes), "columns": 1, "inputs": 3},
)
