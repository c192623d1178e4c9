"""How well a law fits each mode, and how well it predicts rows that it was not shown."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._algebra.tensors import COLUMN, ROW, Array, deviator, rms
from .._analysis.curves import simulate
from .._dataset import Curve, Dataset, Pairs
from .._errors import DataError
from .._evaluator.batches import Batch
from .._evaluator.surrogate import Surrogate
from .inference import Inference

Errors = dict[str, dict[str, float | None]]


def errors(law: Surrogate, data: Dataset, inference: Inference) -> Errors:
    """RMS stress, fit error and cross-validation error by mode. The hyperparameters stay fixed."""
    parts: list[Curve | Pairs] = [*data.tests, *data.tensors]
    names = [part.mode if isinstance(part, Curve) else "tensors" for part in parts]
    found: dict[str, list[Array]] = {name: [] for name in names}
    for k, weights in enumerate(inference.doubt.blind_weights):
        fold = inference.observations[inference.fold == k]
        blind = replace(law, weights=weights)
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


def _compare(law: Surrogate, part: Curve | Pairs, rows: NDArray[np.intp]) -> tuple[Array, Array]:
    """The measured values of some rows, and the law's."""
    if isinstance(part, Curve):
        measured = part.nominal_stress[rows].ravel()
        try:
            test = simulate(law, part.mode, part.stretch[rows], part.fibre_angle)
        except DataError:  # too unstable to have a lateral stretch
            return measured, np.full_like(measured, np.nan)
        return measured, test.stress().ravel()
    batch = Batch(law, part.B[rows], None if part.fibre is None else part.fibre[rows])
    measured = part.stress[rows][:, ROW, COLUMN]
    fitted = batch.map(lambda state: law.cauchy(state).T, (6,))
    if law.incompressible:
        measured, fitted = deviator(measured), deviator(fitted)
    return measured.ravel(), fitted.ravel()
