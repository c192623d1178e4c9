"""Choose the measurements that say most."""

import numpy as np

from .._algebra.tensors import Array


def most_uncertain(spread: Array, n: int, noise: float) -> list[int]:
    """Pick `n` points, each the least certain once those before it are measured.

    ``spread[point, value, variable]`` gives the values at each point per independent standard
    normal variable. This is a pivoted Cholesky factorisation of their covariance, kept in
    square-root form so that it still works when variances have fallen by twenty orders.
    """
    spread, chosen = spread.copy(), list[int]()
    for _ in range(n):
        variance = np.einsum("pvm,pvm->p", spread, spread)
        variance[chosen] = -1
        chosen.append(int(variance.argmax()))
        condition(spread, spread[chosen[-1]], noise)
    return chosen


def condition(spread: Array, measured: Array, noise: float) -> None:
    """Shrink `spread`, in place, by what measuring the rows of `measured` would teach."""
    _, sizes, axes = np.linalg.svd(measured, full_matrices=False)
    kept = noise / np.hypot(sizes, noise)
    rows = spread.reshape(-1, spread.shape[-1])
    rows -= (rows @ axes.T * (1 - kept)) @ axes
