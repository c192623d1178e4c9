"""How the hot loops are compiled."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, for one thread, and cache the machine code where that is possible.

    Numba caches beside the source or, in a read-only install, in the user's cache folder. It
    renames finished files into place. Callers pass one set of types only (C-contiguous, writable
    float64 and int64 arrays), so ranks that compile at the same time write the same files.
    """
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable
        return numba.njit(**options)(function)
