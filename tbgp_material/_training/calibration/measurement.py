"""What was measured on a part, and how it changes with the weights of the law."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from ..._algebra import tensors
from ..._algebra.tensors import TWICE, Array, rms
from ..._errors import DataError
from ..._evaluator.state import State
from ..._evaluator.surrogate import Surrogate
from ..._gp.linear import System

NEIGHBOURS, FLOOR = 5, 0.5
"""Where no deviation is given, it grows with the value, from this fraction of its neighbours'."""
ZERO = 1e-12
"""Values below this fraction of the largest, such as those of a clamped edge, tell nothing."""
MODEL_SIZE, MODEL_SHAPE = 0.015, 0.005
"""The errors of the mesh and the rig act as if the law's size, and each of its shapes, were off by
these fractions of the stress. No number of values can narrow the band below that."""


@dataclass(frozen=True, eq=False)
class Measurement:
    """Flat `values`, the `sizes` of which a relative error is a fraction, and any `std`."""

    values: Array
    sizes: Array
    std: Array | None
    shape: tuple[int, ...]

    @classmethod
    def of(cls, measured: ArrayLike, std: ArrayLike | None) -> "Measurement":
        values = tensors.numbers(measured, "measured")
        shape, values = values.shape, np.atleast_1d(values)
        tensors.check_finite(values, "measured")
        if not values.any():
            raise DataError("measured holds no value but zero; give what the experiment returns")
        axes = [axis for axis in range(values.ndim) if values.shape[axis] > 1] or [0]
        near = [median_filter(np.abs(values), NEIGHBOURS, mode="mirror", axes=[a]) for a in axes]
        sizes = np.hypot(values, FLOOR * np.min(near, axis=0)).ravel()
        sizes = np.where(sizes > ZERO * sizes.max(), sizes, sizes.max())
        return cls(values.ravel(), sizes, None if std is None else _checked(std, values), shape)

    @property
    def given(self) -> bool:
        return self.std is not None

    @property
    def level(self) -> Array:
        """The deviations are a multiple of this."""
        return self.sizes if self.std is None else self.std

    def misfit(self, values: Array) -> float:
        return rms((values - self.values) / self.sizes)


def _checked(std: ArrayLike, values: Array) -> Array:
    found = tensors.numbers(std, "std")
    try:
        found = np.broadcast_to(found, values.shape)
    except ValueError:
        raise DataError(
            f"std must be one number or have the shape {values.shape}, not {found.shape}"
        ) from None
    complaint = "std must be positive and finite; for a value near zero, give the sensor's own"
    tensors.require((found > 0) & np.isfinite(found), tensors.by_row, complaint)
    return found.ravel()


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
