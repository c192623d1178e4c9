"""From a law file to a `Law`."""

from os import PathLike
from pathlib import Path

import numpy as np

from .._algebra.symmetry import rotations
from .._data.dataset import axes_of, shared_fibre_angle
from .._evaluator.surrogate import Surrogate
from .._law_file import storage
from .analytic import MATERIALS
from .law import Law, evaluator_of
from .learned import LearnedLaw


def load(path: str | PathLike[str]) -> Law:
    """Open a law written by `Law.save`. A damaged, foreign or newer file raises `DataError`."""
    kind, fields = storage.read(Path(path))
    try:
        if kind in MATERIALS:
            law: Law = MATERIALS[kind](**fields)
        else:
            record = {name: fields.pop(name) for name in ("data", "seed", "model", "summary")}
            fields["extrapolation"] = fields.pop("wall")
            data, symmetry = record["data"], fields["symmetry"]
            fibre = axes_of(data, symmetry) == 1
            surrogate = Surrogate(**fields, has_fibre=fibre, fibre_angle=shared_fibre_angle(data))
            law = LearnedLaw(surrogate, **record)
        with np.errstate(all="ignore"):
            if not np.isfinite(law.initial_shear_modulus):
                raise ValueError("its stiffness is not finite")
            if evaluator_of(law).axes == 3:
                _check_symmetry(law)
    except (ValueError, ArithmeticError) as error:
        raise storage.damaged(Path(path), error) from None
    return law


def _check_symmetry(law: Law) -> None:
    F, frames = np.eye(3) + np.arange(9).reshape(3, 3) ** 2 / 1000, rotations(law.symmetry)
    P = law.stress_and_tangent(np.broadcast_to(F, frames.shape), frame=frames)[0]
    if np.ptp(P, axis=0).max() > 1e-8 * np.abs(P).max():
        raise ValueError(f"it lacks its symmetry, {law.symmetry!r}")
