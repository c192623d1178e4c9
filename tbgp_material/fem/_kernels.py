"""The compiled loop that writes a law's stress and stiffness into dolfinx's storage."""

import numpy as np
from numpy.typing import NDArray

from .._algebra.jit import kernel
from .._algebra.kinematics import store_rows
from .._algebra.simd import LANES, load, store
from .._algebra.tensors import IDENTITY, TWICE, Array


@kernel
def store_lines(
    C: Array, S: Array, D: Array, used: NDArray[np.int64], rows: NDArray[np.int64], out: Array
) -> bool:
    """Write S + D : (C' - C) for the `used` Voigt components as an intercept and slopes in C' - I.

    Returns whether all of it is finite.
    """
    size = len(used)
    tile = np.zeros((48, LANES))
    total = load(tile, (0, 0))
    for p in range(0, len(rows), LANES):
        for a in range(size):
            intercept = load(S, (used[a], p))
            for b in range(size):
                slope = TWICE[used[b]] * load(D, (used[a], used[b], p))
                store(tile, (a * (size + 1) + 1 + b, 0), slope)
                intercept -= slope * (load(C, (used[b], p)) - IDENTITY[used[b]])
            store(tile, (a * (size + 1), 0), intercept)
            total += intercept
        store_rows(tile, rows, p, out)
    store(tile, (0, 0), total)
    return bool(np.isfinite(tile[0].sum()))
