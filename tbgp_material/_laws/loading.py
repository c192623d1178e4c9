"""From a law file to a `Law`."""

from os import PathLike
from pathlib import Path

import numpy as np

from .. import _storage
from .._dataset import has_fibres, shared_fibre_angle
from .._evaluator.surrogate import Surrogate
from .analytic import MATERIALS
from .law import Law
from .learned import LearnedLaw


def load(path: str | PathLike[str]) -> Law:
    """Open a law written by `Law.save`. A damaged, foreign or newer file raises `DataError`."""
    kind, fields = _storage.read(Path(path))
    try:
        if kind in MATERIALS:
            law: Law = MATERIALS[kind](**fields)
        else:
            record = {name: fields.pop(name) for name in ("data", "seed", "model", "summary")}
            fibres = has_fibres(record["data"]), shared_fibre_angle(record["data"])
            law = LearnedLaw(
                Surrogate(**fields, has_fibre=fibres[0], fibre_angle=fibres[1]), **record
            )
        with np.errstate(all="ignore"):
            if not np.isfinite(law.initial_shear_modulus):
                raise ValueError("its stiffness is not finite")
    except (ValueError, ArithmeticError) as error:
        raise _storage.damaged(Path(path), error) from None
    return law
