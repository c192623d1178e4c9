"""Find the loading paths in a table of deformations."""

import numpy as np
from numpy.typing import NDArray

from .._algebra.tensors import Array

JUMP, BACK = 3.0, 0.2
"""A path starts with a step that is so many times as long as one beside it, and that is at least
this fraction of the strain where it lands."""


def starts(F: Array) -> NDArray[np.bool_]:
    """For each row but the first, whether a new path starts there."""
    steps = np.linalg.norm(np.diff(F, axis=0), axis=(1, 2))
    jumps = steps > JUMP * np.minimum(np.r_[steps[1:], np.inf], np.r_[np.inf, steps[:-1]])
    return np.asarray(jumps & (steps > BACK * np.linalg.norm(F[1:] - np.eye(3), axis=(1, 2))))
