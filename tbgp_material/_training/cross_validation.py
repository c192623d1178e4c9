"""How well a law fits each mode, and how well it predicts rows or curves that it was not shown."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._algebra.tensors import Array, rms
from .._analysis.curves import simulate
from .._data.dataset import Curve, Dataset, parts_of
from .._data.observations import Observations
from .._data.states import States
from .._errors import DataError
from .._evaluator.surrogate import Surrogate
from .._gp.search import FOLDS
from .inference import Inference

Errors = dict[str, dict[str, float | None]]
SEVERAL = 3
"""With fewer curves, what is left without one says too little about it."""


def errors(
    law: Surrogate, data: Dataset, folds: list[Observations], held_out_weights: list[Array]
) -> tuple[Errors, float]:
    """RMS stress, fit error and cross-validation error by mode; and the last over the stress.

    That is an RMS over the modes. The curves of a material with three axes differ as modes do, and
    some always disagree, so there it is a mean over the curves. The hyperparameters stay fixed.
    """
    parts = parts_of(data)
    names = [part.mode if isinstance(part, Curve) else part.name for part in parts]
    found = [np.empty((0, 3)) for _ in parts]
    for fold, weights in zip(folds, held_out_weights, strict=True):
        held_out = replace(law, weights=weights)
        for number, part in enumerate(parts):
            points = fold[fold.part == number]
            if not len(points):
                continue
            measured, fitted = _compare(law, part, points)
            predicted = _compare(held_out, part, points)[1]
            found[number] = np.r_[
                found[number], np.c_[measured, fitted - measured, predicted - measured]
            ]

    def sizes(numbers: Iterable[int]) -> list[float]:
        return [rms(column) for column in np.concatenate([found[k] for k in numbers]).T]

    def fractions(groups: Iterable[list[float]]) -> Array:
        return np.nan_to_num([held_out / size for size, _, held_out in groups if size], nan=np.inf)

    by_mode = {name: sizes(k for k, own in enumerate(names) if own == name) for name in names}
    keys = ("rms_stress", "fit_rmse", "cross_validation_rmse")
    table = {
        name: {k: v if np.isfinite(v) else None for k, v in zip(keys, row, strict=True)}
        for name, row in by_mode.items()
    }
    if law.axes == 3:
        return table, float(fractions(sizes([k]) for k in range(len(parts))).mean())
    return table, rms(fractions(by_mode.values()))


def of_whole_curves(inference: Inference) -> float:
    """The error over the stress of a curve that is left out, as a mean over the curves.

    Unlike rows that are left out, this does not reward a fit for following each curve's own drift.
    It is infinite unless the data is several lab curves.
    """
    fit, points = inference.fit, inference.observations
    if not points.are_curves or points.curve.max() + 1 < SEVERAL:
        return np.inf
    fractions = []
    for fold in np.unique(points.curve % FOLDS):
        held_out = points.curve % FOLDS == fold
        weights = fit.weights(points[~held_out].system(fit.basis))
        for curve in np.unique(points.curve[held_out]):
            own = points[points.curve == curve]
            if size := rms(own.y):
                fractions.append(rms(own.predicted(fit.basis, weights) - own.y) / size)
    return float(np.mean(fractions))


def _compare(law: Surrogate, part: Curve | States, points: Observations) -> tuple[Array, Array]:
    """The measured values of some rows, and the law's."""
    rows = points.row
    if points.internal is not None:
        return points.y[points.used], points.predicted(law.basis, law.weights)[points.used]
    if isinstance(part, Curve):
        measured = part.nominal_stress[rows].ravel()
        try:
            test = simulate(law, part.mode, part.stretch[rows], part.fibre_angle)
        except DataError:  # too unstable to have a lateral stretch
            return measured, np.full_like(measured, np.nan)
        return measured, test.stress().ravel()
    states = part[rows]
    operator, measured = states.observed(law.incompressible)
    fitted = np.einsum("nrv,vn->nr", operator, law.cauchy(law.state_of(states)))
    used = operator.any(axis=2)
    return measured[used], fitted[used]
