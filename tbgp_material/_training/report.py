"""What training has to say for itself: the summary that is saved with a law."""

from typing import Any

from .._dataset import Dataset
from .._laws import modes
from .._laws.learned import LearnedLaw
from .._laws.stability import Stability
from . import scoring
from .fitting import Fitted

POOR = 0.2
"""A cross-validation error above this share of the stress gets a warning."""


def summarise(
    law: LearnedLaw, thinned: Dataset, fitted: Fitted, bulk_given: bool
) -> dict[str, Any]:
    errors = scoring.scores(law, thinned, fitted.fit, fitted.seen, fitted.folds)
    stability = law.check()
    size, used, rows = len(law.weights), len(fitted.seen), len(law.data)
    if fitted.selected:
        method = f"{used} of {rows} points, picked greedily by variance; {size} basis functions"
    else:
        method = f"all {rows} points, through a low-rank form with {size} basis functions"
    if len(thinned) < rows:
        method += f"; densely logged tests were averaged, leaving {len(thinned)} points"
    source = "data" if law.bulk is None else "given" if bulk_given else "default"
    return {
        "read": list(law.data.notes),
        "model": law.model,
        "unit": law.unit,
        "seed": law.seed,
        "points": rows,
        "points_used": used,
        "method": method,
        "noise": {"absolute": float(law.noise[0]), "relative": float(law.noise[1])},
        "errors": errors,
        "shear_modulus": law.initial_shear_modulus,
        "bulk_modulus": law.initial_bulk_modulus,
        "bulk_modulus_source": source,
        "stable": stability.stable,
        "warnings": _weaknesses(law, errors, stability),
    }


def _weaknesses(
    law: LearnedLaw, errors: dict[str, dict[str, float | None]], stability: Stability
) -> list[str]:
    found = []
    measured = [mode for mode in law.data.modes if mode != "volumetric"]
    if not law.data.tensors and len(measured) == 1 and measured != ["biaxial"]:
        others = " and ".join(mode for mode in modes.STANDARD if mode not in measured)
        found.append(
            f"only {measured[0]} data was given, so other modes ({others}) are unmeasured and the "
            "law guesses them. Add a second mode; `tbgp suggest` names the most useful"
        )
    for mode, error in errors.items():
        blind, size = error["cross_validation_rmse"], error["rms_stress"]
        if blind is None or (size and blind > POOR * size):
            found.append(
                f"the law predicts rows left out of its {mode} data with an error above "
                f"{POOR:.0%} of the stress. Look at the plot, and check units, signs and specimens"
            )
    if not law.data.tensors and law.model in ("tbgp", "potential"):
        found.append(
            f"model {law.model!r} needs tensor data to do well; for lab curves use 'convex'"
        )
    if not stability.stable:
        what = [f"Drucker in {mode}" for mode in stability.unstable_modes]
        what += ["Drucker between the modes"] * (not what and stability.drucker_inside < 1)
        what += ["loss of ellipticity"] * (stability.elliptic_inside < 1)
        found.append(
            f"the law is unstable inside its data ({'; '.join(what)}), so a solve may fail. `tbgp "
            "check` gives the ranges" + ("" if law.model == "convex" else "; try model 'convex'")
        )
    return found
