"""How well a law fits each mode, and how well it predicts rows that it was not shown."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._algebra.tensors import COLUMN, IDENTITY, ROW, Array
from .._dataset import Curve, Dataset, Pairs
from .._errors import DataError
from .._gp.linear import System
from .._laws.learned import Basis, LearnedLaw
from .observations import Observations, rms
from .search import Fit

FOLDS = 5


def folds(seen: Observations) -> list[Observations]:
    """Every fifth point in turn, so that each fold spans each curve."""
    return [seen[start::FOLDS] for start in range(min(FOLDS, len(seen)))]


def scores(
    law: LearnedLaw, data: Dataset, fit: Fit[Basis], seen: Observations, systems: list[System]
) -> dict[str, dict[str, float | None]]:
    """RMS stress, fit error and cross-validation error by mode. The hyperparameters stay fixed."""
    parts: list[Curve | Pairs] = [*data.tests, *data.tensors]
    names = [part.mode if isinstance(part, Curve) else "tensors" for part in parts]
    found: dict[str, list[Array]] = {name: [] for name in names}
    for k, fold in enumerate(folds(seen)):
        others = System.join(systems[:k] + systems[k + 1 :])
        blind = replace(law, weights=fit.posterior(others).mean)
        for number, (name, part) in enumerate(zip(names, parts, strict=True)):
            rows = fold.row[fold.part == number]
            measured, fitted = _compare(law, part, rows)
            predicted = _compare(blind, part, rows)[1]
            found[name].append(np.c_[measured, fitted - measured, predicted - measured])
    result = {}
    for name, pieces in found.items():
        sizes = (rms(column) for column in np.concatenate(pieces).T)
        keys = ("rms_stress", "fit_rmse", "cross_validation_rmse")
        result[name] = {k: v if np.isfinite(v) else None for k, v in zip(keys, sizes, strict=True)}
    return result


def _compare(law: LearnedLaw, part: Curve | Pairs, rows: NDArray[np.intp]) -> tuple[Array, Array]:
    """The measured values of some rows, and the law's."""
    if isinstance(part, Curve):
        measured = part.nominal_stress[rows].ravel()
        try:
            curve = law.nominal_stress(part.mode, part.stretch[rows], fibre_angle=part.fibre_angle)
        except DataError:  # too unstable to have a lateral stretch
            return measured, measured * np.nan
        return measured, curve.ravel()
    fibre = None if part.fibre is None else part.fibre[rows]
    both = np.array([part.stress[rows], law.cauchy_stress(part.B[rows], fibre=fibre)])[
        ..., ROW, COLUMN
    ]
    if law.bulk is not None:
        both -= both[..., :3].mean(axis=2, keepdims=True) * IDENTITY
    return both[0].ravel(), both[1].ravel()
