"""Tell a basis's own error from the noise in tensor data. Only the first belongs in the band."""

import numpy as np
from scipy.special import ndtri

from ..._algebra.tensors import TWICE, rms
from ..._data.dataset import Dataset, states_of
from ..._data.observations import NO_CURVE
from ..._data.pairs import reachable
from ..._data.states import States
from ..._evaluator.surrogate import Surrogate
from ..._gp.search import COMPUTED
from ..inference import Inference
from .noise import SMOOTH

NEGLIGIBLE = 1e-5
"""A smaller fraction of the stress is not worth another basis."""
HEAVY_TAILS = 1.5
"""The RMS of normal noise is what its median predicts. A basis's errors have this times more."""


def find(law: Surrogate, data: Dataset, inference: Inference) -> tuple[float, float]:
    """The RMS error of Cauchy stress in held-out rows, less any noise; and that over the stress.

    A residual is no noise if it is tiny, if neighbouring rows share it, or if the stress is free of
    it in the directions that no isotropic law can reach. An anisotropic law can reach them all, but
    its own errors gather in a few rows.
    """
    observations, fold = inference.observations, inference.fold
    rows = np.flatnonzero(observations.kind == NO_CURVE)[:3000]
    if not len(rows):
        return 0.0, 0.0
    points = observations[rows]
    left = np.zeros_like(points.y)
    for k, weights in enumerate(inference.uncertainty.held_out_weights):
        if (own := fold[rows] == k).any():
            left[own] = points[own].predicted(law.basis, weights) - points.y[own]
    errors = (np.linalg.pinv(points.operator) @ left[..., None])[..., 0]
    fraction = rms(left[points.used]) / (rms(points.y[points.used]) or 1.0)
    size = float(np.sqrt((errors**2).sum() / points.used.sum()))
    if fraction < NEGLIGIBLE:
        return 0.0, 0.0
    smooth = np.vecdot(errors[1:], errors[:-1]).sum() > SMOOTH * (errors**2).sum()
    if fraction < COMPUTED[1] or smooth:
        return size, fraction
    if law.axes:
        typical = np.median(np.abs(left[points.used])) / ndtri(0.75)
        noisy = rms(left[points.used]) < HEAVY_TAILS * typical
    else:
        whole = [states for states in states_of(data) if states.whole]
        noisy = not whole or size**2 <= 2 * _noise(whole) ** 2
    return (0.0, 0.0) if noisy else (size, fraction)


def _noise(sets: list[States]) -> float:
    """The RMS of the stress that does not share the axes of B."""
    parts = []
    for states in sets:
        deviator, within_reach = states.observed(True)[1], states.observed(True, reachable)[1]
        squares = deviator**2 @ TWICE - (within_reach**2).sum(axis=1)
        parts.append(np.sqrt(np.maximum(squares, 0) / 3))
    return rms(np.concatenate(parts))
