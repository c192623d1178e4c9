"""Choose among candidate laws."""

import numpy as np

from . import cross_validation
from .candidates import Candidate
from .stabilising import LAB_SCATTER, WORSE

TELLING = 0.5
"""If every candidate misses the curves that are left out by more than this fraction, the curves do
not predict each other, as a foam's tension and compression do not."""


def choose(candidates: list[Candidate], lab_curves: bool) -> Candidate:
    """Of those that predict held-out data nearly as well as any, the best that is stable.

    If none of them is stable, the best. One that is unsound at rest is the last resort.
    """
    candidates = [each for each in candidates if each.sound_at_rest] or candidates
    if len(candidates) == 1:
        return candidates[0]
    errors = [
        cross_validation.of_whole_curves(each.inference) if each.inference else np.inf
        for each in candidates
    ]
    if min(errors) > TELLING:
        errors = [each.held_out_error for each in candidates]
    limit = WORSE * min(errors) + (LAB_SCATTER if lab_curves else 0.0)
    ranked = [candidates[k] for k in np.argsort(errors, stable=True) if errors[k] <= limit]
    return next((each for each in ranked if each.stability.stable), ranked[0])
