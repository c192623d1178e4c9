"""Bands that may be skewed: quantiles of what a law's draws give."""

import numpy as np

from .._algebra.tensors import Array, blocks
from .._errors import DataError
from .._evaluator.evaluator import Evaluator, normal_outcomes
from .._evaluator.state import State

LEVEL = 0.95
BLOCK = 200
"""So many states at a time keep the outcomes small."""


def check_level(level: float) -> None:
    if not (isinstance(level, int | float | np.floating) and 0 < level < 1):
        raise DataError(f"level must lie between 0 and 1, not {level!r}")


def band(
    law: Evaluator,
    state: State,
    operator: Array,
    values: Array,
    level: float = LEVEL,
    scatter: Array | None = None,
) -> tuple[Array, Array]:
    """The edges of the band round `values`, as ``[state, value]``.

    `operator` gives the change of those values with the Cauchy stress. `scatter` is that of a new
    measurement, as ``[state, (absolute, relative)]``. Its relative part is a log-normal factor.
    """
    check_level(level)
    edges, tails = np.empty((2, *values.shape)), [(1 - level) / 2, (1 + level) / 2]
    for rows in blocks(state.n, BLOCK):
        outcomes = values[rows, :, None] + law.deviations(state[rows], operator[rows])
        if scatter is not None:
            absolute, relative = scatter[rows].T[..., None, None]
            outcomes *= np.exp(relative * normal_outcomes(2))
            outcomes += absolute * normal_outcomes(3)
        edges[:, rows] = np.quantile(outcomes, tails, axis=2, method="hazen")
    return edges[0], edges[1]
