"""Many scalar equations at once."""

from collections.abc import Callable

import numpy as np

from .tensors import Array

Rising = Callable[[Array], tuple[Array, Array]]
"""Gives the values and the derivatives of functions that rise through zero."""


def rising_root(function: Rising, x: Array, tolerance: float) -> Array:
    """Where functions of a log stretch cross zero, starting from `x`; NaN where none is found.

    It is Newton's method, with bisection wherever a step leaves the bracket found so far.
    """
    low, high = np.full_like(x, -np.inf), np.full_like(x, np.inf)
    for _ in range(200):
        force, derivative = function(x)
        low, high = np.where(force < 0, x, low), np.where(force > 0, x, high)
        trial = x - np.clip(force / np.maximum(np.abs(derivative), 1e-300), -0.2, 0.2)
        stray = (np.abs(trial - x) > tolerance) & ((trial <= low) | (trial >= high))
        trial[stray] = (low[stray] + high[stray]) / 2
        x, moving = trial, np.abs(trial - x) > tolerance
        if not moving.any():
            break
    return np.where(moving, np.nan, x)
