"""What training has to say for itself: the summary that is saved with a law."""

from typing import Any

from .._analysis import effects
from .._analysis.stability import PLATEAU, has_plateau
from .._data.dataset import Dataset, has_histories, has_tensors, parts_of, states_of
from .._evaluator import modes
from . import anisotropy
from .candidates import Candidate
from .preparation.description import Description
from .preparation.histories import shows_time

POOR = 0.2
"""A cross-validation error above this fraction of the stress gets a warning."""


def summarise(
    description: Description, chosen: Candidate, first: Candidate, seed: int
) -> dict[str, Any]:
    """`first` is the candidate of the model's usual recipe."""
    data, law = description.data, chosen.law
    shear, bulk = law.initial_moduli()
    disagreements = _disagreements(description.thinned, chosen)
    warnings = _weaknesses(description.thinned, chosen)
    if not law.axes:
        warnings = anisotropy.warnings(description, law) + warnings
    if description.kind.plateau:
        warnings.insert(
            0,
            "the compression curve has a plateau, as a foam's does, but the material was taken to "
            "keep its volume. If it is a foam, train with kind='foam' (--kind foam), and give its "
            "Poisson's ratio with poisson= (--poisson), which is near 0 for most",
        )
    if disagreements:
        more = f"; and {len(disagreements) - 5} more" if len(disagreements) > 5 else ""
        elastic = "" if law.internal else ", and that the material is elastic"
        warnings.append(
            "the tests disagree by more than the law can explain: "
            f"{'; '.join(map(_in_words, disagreements[:5]))}{more}. The law is a compromise, and "
            "its bands allow for that. Check the specimens' sizes, the rigs and the loading "
            f"rates{elastic}"
        )
    if first.stress_at_rest:
        warnings.append(
            f"the data has a stress of {first.stress_at_rest:.3g} at rest. Check its reference "
            "state; only model 'tbgp' keeps such a stress"
        )
    return {
        "read": list(data.notes),
        "model": chosen.recipe.model,
        "kind": description.kind.name,
        "kind_reason": description.kind.reason,
        "symmetry": law.symmetry_name,
        "kernel": chosen.hyperparameters,
        "unit": data.unit,
        "seed": seed,
        "points": len(data),
        "points_used": chosen.points,
        "method": _method(description, chosen),
        "noise": {"absolute": float(law.noise[0]), "relative": float(law.noise[1])},
        "errors": chosen.errors,
        "disagreements": disagreements,
        "shear_modulus": shear,
        "bulk_modulus": bulk,
        "bulk_modulus_source": description.volume.source,
        "stable": chosen.stability.stable,
        "plateau": has_plateau(chosen.stability),
        "warnings": warnings,
    } | ({"history": effects.describe(law, data, shows_time(data))} if has_histories(data) else {})


def _method(description: Description, chosen: Candidate) -> str:
    size, used = len(chosen.law.weights), chosen.points
    rows, thinned = len(description.data), len(description.thinned)
    if chosen.law.internal is not None:
        return (
            f"the whole path of each test, fitted at {used} of {rows} rows; {size} basis functions"
        )
    if chosen.selected:
        method = f"{used} of {rows} points, picked greedily by variance; {size} basis functions"
    elif chosen.hyperparameters:
        method = f"all {rows} points, with the whole {chosen.recipe.kernel} kernel"
    else:
        method = f"all {rows} points, through a low-rank form with {size} basis functions"
    if thinned < rows:
        method += f"; densely logged tests were averaged, leaving {thinned} points"
    if chosen.recipe.fallback_for == "instability":
        method += "; held convex, as the free fit was unstable or too stiff at rest"
    return method


def _disagreements(data: Dataset, chosen: Candidate) -> list[dict[str, Any]]:
    """A model that does not suit curves has only itself to blame."""
    found = chosen.disagreements if chosen.recipe.suits_curves else []
    parts = parts_of(data)
    return [
        {"mode": d.kind, "specimen": d.specimen, "source": parts[d.part].source, "by": d.by}
        for d in found
    ]


def _in_words(disagreement: dict[str, Any]) -> str:
    name, by = disagreement["mode"], disagreement["by"]
    if disagreement["specimen"]:
        source = f" ({disagreement['source']})" if disagreement["source"] else ""
        name += f" specimen {disagreement['specimen']}{source}"
    return f"{name} lies {abs(by):.0%} {'above' if by > 0 else 'below'} it"


def _weaknesses(data: Dataset, chosen: Candidate) -> list[str]:
    found, model, stability = [], chosen.recipe.model, chosen.stability
    kinds = {modes.KINDS[k] for test in data.tests for k in set(modes.measured_kinds(test))}
    measured = sorted(kinds - {"volumetric"})
    if not states_of(data) and len(measured) == 1 and measured != ["biaxial"]:
        others = ", ".join(
            kind for kind in (*modes.STANDARD, "compression") if kind not in measured
        )
        found.append(
            f"only {measured[0]} data was given, so other modes ({others}) are unmeasured and the "
            "law guesses them. Add a second mode; `tbgp suggest` names the most useful"
        )
    for mode, error in chosen.errors.items():
        held_out, size = error["cross_validation_rmse"], error["rms_stress"]
        if held_out is None or (size and held_out > POOR * size):
            found.append(
                f"the law predicts rows left out of its {mode} data with an error above "
                f"{POOR:.0%} of the stress. Look at the plot, and check units, signs and specimens"
            )
    if not has_tensors(data) and not chosen.recipe.suits_curves:
        found.append(f"model {model!r} needs tensor data to do well; for lab curves use 'convex'")
    if has_plateau(stability):
        where = ", ".join(stability.unstable_modes) or "between the modes"
        found.append(
            f"the law {PLATEAU} ({where}). That is usual for a foam. A solve that prescribes the "
            "displacement can pass it, but one that prescribes the force may jump"
        )
    elif not stability.stable:
        what = [f"Drucker in {mode}" for mode in stability.unstable_modes]
        if not what and stability.drucker_inside < 1:
            what.append("Drucker between the modes")
        if stability.elliptic_inside < 1:
            what.append("loss of ellipticity")
        found.append(
            f"the law is unstable inside its data ({'; '.join(what)}), so a solve may fail. `tbgp "
            "check` gives the ranges"
        )
    return found
