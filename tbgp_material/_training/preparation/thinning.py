"""Average densely logged tests, so that they train fast and do not outvote sparse ones."""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..._algebra.tensors import Array, rms
from ..._analysis.curves import simulate
from ..._data.dataset import Curve, Dataset, states_of, with_states
from ..._errors import DataError
from ..._evaluator import modes
from ..._evaluator.surrogate import Surrogate

FEWEST, MOST = 48, 250
"""A mode keeps four times the rows of the sparsest mode, within these limits."""
CURVES_IN_A_TABLE = 5
"""A general biaxial table holds several loading paths, so it keeps this many times more."""


def thin(data: Dataset) -> Dataset:
    rows: Counter[str] = Counter()
    for curve in data.tests:
        rows[curve.mode] += len(curve)
    specimens = Counter(curve.mode for curve in data.tests)
    budget = int(np.clip(4 * min(rows.values(), default=0), FEWEST, MOST))
    tests = []
    for curve in data.tests:
        allowed = budget * (CURVES_IN_A_TABLE if curve.mode == "biaxial" else 1)
        bins = max(allowed // specimens[curve.mode], 12)
        dense = rows[curve.mode] > allowed and len(curve) > bins
        tests.append(_average(curve, bins) if dense else curve)
    states = (each.averaged(MOST) for each in states_of(data))
    return with_states(replace(data, tests=tuple(tests)), states)


def with_raw_noise(law: Surrogate, data: Dataset, thinned: Dataset) -> Surrogate:
    """Give a new measurement back the noise that averaging took out of the rows."""

    def squares(test: Curve) -> float:
        rows = slice(None, None, len(test) // 300 + 1)
        fitted = simulate(law, test.mode, test.stretch[rows], test.fibre_angle).stress()
        return rms(fitted - test.nominal_stress[rows]) ** 2

    lost: defaultdict[int, list[float]] = defaultdict(list)
    for raw, averaged in zip(data.tests, thinned.tests, strict=True):
        if averaged is not raw:
            with suppress(DataError):  # too unstable to have a lateral stretch
                variance = max(squares(raw) - squares(averaged), 0.0)
                for kind in set(modes.measured_kinds(raw)):
                    lost[kind].append(variance)
    scatter = law.scatter.copy()
    for kind, variances in lost.items():
        scatter[kind, 0] = np.sqrt(scatter[kind, 0] ** 2 + np.mean(variances))
    return replace(law, scatter=scatter)


def _average(curve: Curve, bins: int) -> Curve:
    """The mean of the rows in each cell of a grid that has at most `bins` occupied cells."""
    x = curve.stretch.reshape(len(curve), -1)
    x = x if curve.mode == "simple_shear" else x - 1 / x  # treats compression like tension
    x = (x - x.min(axis=0)) / (np.ptp(x, axis=0).max() * (1 + 1e-9) or 1.0)
    divisions = bins
    while True:
        keys = (x * divisions).astype(np.int64) @ bins ** np.arange(x.shape[1])
        _, cell, counts = np.unique(keys, return_inverse=True, return_counts=True)
        if len(counts) <= bins:
            break
        divisions = int(divisions * 0.8)

    def mean(values: Array) -> Array:
        total = np.zeros((len(counts), *values.shape[1:]))
        np.add.at(total, cell, values)
        return np.asarray((total.T / counts).T)

    lateral = None if curve.lateral_stretch is None else mean(curve.lateral_stretch)
    stretch, stress = mean(curve.stretch), mean(curve.nominal_stress)
    return replace(
        curve, stretch=stretch, nominal_stress=stress, lateral_stretch=lateral, time=None
    )
