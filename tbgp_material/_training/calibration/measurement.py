"""What was measured on a part, and how it changes with the weights of the law."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from ..._algebra import tensors
from ..._algebra.tensors import TWICE, Array
from ..._errors import DataError
from ..._evaluator.state import State
from ..._evaluator.surrogate import Surrogate
from ..._gp.linear import System

NEIGHBOURS, FLOOR = 5, 0.5
"""Where no deviation is given, it grows with the value, from this fraction of its neighbours'."""
MODEL_SIZE, MODEL_SHAPE = 0.015, 0.005
"""The errors of the mesh and the rig act as if the law's size, and each of its shapes, were off by
these fractions of the stress. No number of values can narrow the band below that."""


@dataclass(frozen=True, eq=False)
class Measurement:
    """Flat `values`. Their deviations are `level` if those were `given`, or else a multiple."""

    values: Array
    level: Array
    given: bool
    shape: tuple[int, ...]

    @classmethod
    def of(cls, measured: ArrayLike, std: ArrayLike | None) -> "Measurement":
        values = tensors.numbers(measured, "measured")
        shape, values = values.shape, np.atleast_1d(values)
        tensors.check_finite(values, "measured")
        if not values.any():
            raise DataError("measured holds no value but zero; give what the experiment returns")
        if std is None:
            sizes = np.abs(values)
            axes = [axis for axis in range(sizes.ndim) if sizes.shape[axis] > 1] or [0]
            near = np.min(
                [median_filter(sizes, NEIGHBOURS, mode="mirror", axes=[a]) for a in axes], axis=0
            )
            level = np.hypot(sizes, FLOOR * near)
            return cls(
                values.ravel(), np.where(level > 0, level, sizes.max()).ravel(), False, shape
            )
        level = tensors.numbers(std, "std")
        try:
            level = np.broadcast_to(level, values.shape)
        except ValueError:
            raise DataError(
                f"std must be one number or have the shape {shape}, not {level.shape}"
            ) from None
        complaint = (
            "std must be positive and finite; for a value near zero, give the sensor's resolution"
        )
        tensors.require((level > 0) & np.isfinite(level), tensors.by_row, complaint)
        return cls(values.ravel(), level.ravel(), True, shape)


@dataclass(frozen=True, eq=False)
class Run:
    """The part with one law: what it gave, and some states with their `shares` of its energy."""

    law: Surrogate
    values: Array
    state: State
    shares: Array

    @cached_property
    def design(self) -> Array:
        """Takes weights to the stress at those states, scaled so that the law's own has norm 1."""
        design = self.law.basis.design(self.state) * np.sqrt(TWICE)[:, None]
        sizes = np.linalg.norm(design @ self.law.weights, axis=(1, 2))
        # A law with a history may pass through zero stress while it is strained.
        sizes = np.maximum(sizes, (self.law.internal is not None) * (self.shares @ sizes) / 3)
        design *= (np.sqrt(self.shares) / sizes)[:, None, None]
        triangle = np.linalg.qr(design.reshape(-1, design.shape[2]), mode="r")
        return np.asarray(triangle / np.linalg.norm(triangle @ self.law.weights))


Values = Callable[[Sequence[Surrogate]], Sequence[Array | None]]
"""Runs the part with each of some laws. It gives None where a solve fails."""


def with_weights(law: Surrogate, weights: Array) -> Surrogate:
    return replace(law, weights=weights.reshape(-1, 1))


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The values near a `run` are its own plus ``changes @ coordinates @ (weights - its own)``.

    Each column of `changes` is for a change of the stress by all of itself. The first is its size.
    """

    run: Run
    changes: Array
    coordinates: Array

    @cached_property
    def jacobian(self) -> Array:
        return self.changes @ self.coordinates

    def predicted(self, weights: Array) -> Array:
        return np.asarray(self.run.values + self.jacobian @ (weights - self.run.law.weights[:, 0]))

    def _shared(self, std: Array) -> Array:
        sizes = np.r_[MODEL_SIZE, np.full(self.changes.shape[1] - 1, MODEL_SHAPE)]
        return np.asarray(self.changes * sizes / std[:, None])

    def system(self, measured: Array, std: Array) -> System:
        y = measured - self.predicted(np.zeros(self.jacobian.shape[1]))
        return System.of(self.jacobian / std[:, None], (y / std)[:, None], self._shared(std))

    def unexplained(self, residual: Array, std: Array) -> tuple[Array, float]:
        """The residual over `std`, less what the model's errors explain; and the cost of both."""
        shared, scaled = self._shared(std), residual / std
        errors = np.linalg.solve(shared.T @ shared + np.eye(shared.shape[1]), shared.T @ scaled)
        left = scaled - shared @ errors
        return left, float(left @ left + errors @ errors)


DIRECTIONS, STEP, NEGLIGIBLE = 7, 0.01, 1e-3
"""So many runs give the derivatives. Each changes the stress by at most the second fraction, and
only in ways in which it is uncertain by more than the third."""


def linearise(run: Run, spread: Array, values: Values) -> Linearisation:
    """In the law's size, and in the shapes of `spread` that change the loaded states' stress most.

    Any other change of the weights counts as the sum of those that gives the nearest stress.
    """
    weights, size = run.law.weights[:, 0], run.design @ run.law.weights[:, 0]
    shapes = spread - np.outer(weights, size @ run.design @ spread)
    _, deviations, mixes = np.linalg.svd(run.design @ shapes, full_matrices=False)
    count = min(DIRECTIONS - 1, int((deviations > NEGLIGIBLE).sum()))
    directions = np.c_[weights, shapes @ mixes[:count].T / deviations[:count]].T
    steps = np.r_[STEP, np.minimum(STEP, deviations[:count] / 3)]
    changes: dict[int, Array] = {}
    for factor in (1.0, -0.3):  # where a run fails, go a little the other way
        missing = [k for k in range(len(steps)) if k not in changes]
        laws = [with_weights(run.law, weights + factor * steps[k] * directions[k]) for k in missing]
        for k, found in zip(missing, values(laws) if laws else (), strict=True):
            if found is not None:
                changes[k] = (found - run.values) / (factor * steps[k])
    if 0 not in changes:
        raise DataError(
            "the experiment converges with one law, but not with a slightly stiffer or softer one; "
            "take smaller steps, and stay clear of any limit load"
        )
    kept = sorted(changes)
    coordinates = (run.design @ directions[kept].T).T @ run.design
    return Linearisation(run, np.array([changes[k] for k in kept]).T, coordinates)
