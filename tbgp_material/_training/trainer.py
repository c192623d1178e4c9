"""`train`: the steps from data to a law, in order."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from .._algebra import tensors
from .._dataset import Dataset
from .._errors import DataError, warn
from .._laws import modes
from .._laws.law import Law
from .._laws.learned import LearnedLaw
from .._laws.state import State
from . import models, report, screening
from .assembly import assemble
from .fitting import Fitted, fit_observations
from .observations import observe, rms
from .search import COMPUTED
from .thinning import thin

GUIDED_PASSES = 3
"""Refits with the lateral stretches of the fit before, when only other data measures volume."""


def train(
    data: Dataset | Iterable[Dataset],
    model: str | None = None,
    *,
    seed: int = 0,
    bulk_modulus: float | None = None,
    max_points: int | None = None,
    starts: int = 3,
    progress: bool | None = None,
) -> Law:
    """Learn a law from data.

    Parameters
    ----------
    data
        One `Dataset`, or several that train together.
    model
        ``convex``, ``energy``, ``tbgp``, ``potential`` or ``component``. By default ``convex`` for
        incompressible tests of an isotropic material, and ``energy`` for anything else.
    seed
        Seeds the starts of the optimiser. The same data and seed give the same law.
    bulk_modulus
        For data that says nothing of volume, in the data's unit. By default 1,000 times the
        initial shear modulus or, if that is more, 100 times the largest mean stress in the data.
    max_points
        Use only this many points, picked greedily as the most informative. By default all.
    starts
        Number of L-BFGS starts for the hyperparameters.
    progress
        Show a progress bar. By default, when standard error is a terminal.

    Returns
    -------
    Law
        Its ``summary`` holds what was read, the errors by mode and the moduli.

    Examples
    --------
    >>> stretch = np.linspace(1, 3, 12)
    >>> tests = [
    ...     Dataset.from_test("uniaxial", stretch, stretch - stretch**-2),
    ...     Dataset.from_test("equibiaxial", stretch, stretch - stretch**-5),
    ... ]
    >>> round(train(tests).initial_shear_modulus, 1)
    1.0
    """
    data = screening.joined(data)
    seed, starts = tensors.count(seed, "seed"), tensors.count(starts, "starts", 1)
    if max_points is not None:
        max_points = tensors.count(max_points, "max_points", screening.FEWEST_POINTS)
    volume = screening.measures_volume(data)
    if bulk_modulus is not None:
        bulk_modulus, volume = _given_bulk(bulk_modulus, data, volume), False
    name, chosen = models.choose(model, data, volume, screening.has_fibres(data))
    thinned = thin(data)
    unmeasured = any(t.lateral_stretch is None and t.mode in modes.FREE_AXES for t in data.tests)
    passes = 1 + GUIDED_PASSES * (volume and unmeasured)

    def attempt(families: models.Families) -> tuple[LearnedLaw, Fitted]:
        law = None
        for done in range(passes):
            seen = observe(thinned, name, volume, guide=law)
            screening.check_usable(data, seen)
            fitted = fit_observations(
                seen,
                lambda seen: families(seen, volume),
                max_points,
                starts,
                np.random.default_rng(seed),
                lambda share, done=done: advance((done + 0.9 * share) / passes),  # type: ignore[misc]
            )
            law = assemble(name, data, fitted, volume, bulk_modulus, seed)
        assert law is not None
        return law, fitted

    def summarised(law: LearnedLaw, fitted: Fitted) -> LearnedLaw:
        return replace(
            law, summary=report.summarise(law, thinned, fitted, bulk_modulus is not None)
        )

    with threadpool_limits(1), _progress_bar(progress, f"Training {name}") as advance:
        law, fitted = attempt(chosen.families)
        at_rest = 0.0
        if chosen.prestressed and data.tensors and fitted.fit.setting.noise > COMPUTED[0]:
            other, refitted = attempt(chosen.prestressed)
            at_rest = _stress_at_rest(other, refitted, gain=fitted.cost - refitted.cost)
            if at_rest and not law._has_energy:
                law, fitted = other, refitted
        law = summarised(law, fitted)
        if chosen.safer and not law.summary["stable"]:
            other = summarised(*attempt(chosen.safer))
            if _blind_error(other) < _blind_error(law):
                why = "; held convex, as the free fit was unstable and predicted worse"
                law = replace(
                    other, summary={**other.summary, "method": other.summary["method"] + why}
                )
        if at_rest:
            remedy = "Check its reference state; only model 'tbgp' keeps such a stress"
            law.summary["warnings"].append(
                f"the data has a stress of {at_rest:.3g} at rest. {remedy}"
            )
        advance(1.0)
    for message in law.summary["warnings"]:
        warn(message)
    return law


def _given_bulk(bulk_modulus: float, data: Dataset, volume: bool) -> float:
    if np.any(bulk_modulus == np.inf):
        raise DataError("bulk_modulus must be finite; for J = 1 use Material(incompressible=True)")
    if "volumetric" in data.modes:
        raise DataError("the volumetric test sets the bulk modulus; leave out one or the other")
    bulk_modulus = tensors.positive(bulk_modulus, "bulk_modulus")
    if volume:
        warn("bulk_modulus overrides the data's change of volume; leave it out to learn from that")
    return bulk_modulus


def _stress_at_rest(law: LearnedLaw, fitted: Fitted, gain: float) -> float:
    """The law's stress at rest if the data clearly has one, or else zero."""
    rest = State.of(np.eye(3)[None], np.eye(3)[0] if law.has_fibre else None)
    stress, scale = np.abs(law._cauchy(rest)).max(), rms(fitted.seen.y)
    return (
        float(stress) if gain > 10 and stress > max(1e-3 * scale, 6 * law._std(rest).max()) else 0.0
    )


def _blind_error(law: LearnedLaw) -> float:
    errors = (mode["cross_validation_rmse"] for mode in law.summary["errors"].values())
    return sum(np.inf if error is None else error for error in errors)


@contextmanager
def _progress_bar(wanted: bool | None, label: str) -> Iterator[Callable[[float], None]]:
    if not (sys.stderr.isatty() if wanted is None else wanted):
        yield lambda share: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=sys.stderr.isatty()) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda share: bar.update(task, completed=share)
