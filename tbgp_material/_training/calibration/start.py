"""The laws that a calibration starts from: one with no test at all, or one trained on tests."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ..._algebra import tensors
from ..._algebra.tensors import Array
from ..._data import units
from ..._data.dataset import Dataset, has_histories
from ..._data.observations import observe
from ..._errors import DataError, DataWarning
from ..._evaluator import modes
from ..._evaluator.calibration import Calibration
from ..._evaluator.region import Region
from ..._evaluator.surrogate import Bulk, Surrogate
from ..._gp.lognormal import MEMBERS, LogNormal, LogNormalFit
from ..._gp.posterior import Ensemble
from ..._laws.law import Law, evaluator_of
from ..._laws.learned import LearnedLaw
from ..candidates import BULK_OVER_SHEAR, fit_law
from ..error_model import curve_errors
from ..inference import TrainingOptions
from ..preparation.description import describe, recipes_for

MODULUS_SPREAD = 0.85
"""The log deviation of a modulus that was guessed. Its 95% band is a factor of five either way."""
NOISE = 0.01
"""Of a test that might be added, as a fraction of the modulus."""


def prior_law(
    shear_modulus: float,
    stretch: float,
    kind: str = "rubber",
    unit: str | None = None,
    *,
    bulk_modulus: float | None = None,
) -> Law:
    """A `convex` law from no test at all, for `Problem.calibrate` to start from.

    It is a typical material of its kind. Its bands are wide, and it covers no state.

    Parameters
    ----------
    shear_modulus
        A guess at the initial one, to within a factor of about five.
    stretch
        About as far as the part will be strained, as a uniaxial stretch above or below 1.
    kind
        ``rubber`` or ``tissue``.
    unit
        That of the moduli, to be recorded in the law.
    bulk_modulus
        By default 1,000 shear moduli. A calibration does not learn it, so give it for a part that
        is so confined that it matters.

    Examples
    --------
    >>> round(prior_law(0.5, 2.0).initial_shear_modulus, 6)
    0.5
    """
    shear = tensors.positive(shear_modulus, "shear_modulus")
    stretch = tensors.positive(stretch, "stretch")
    if not 1e-3 < abs(np.log(stretch)) < 3:
        raise DataError(f"stretch must differ from 1, and lie between 0.05 and 20, not {stretch:g}")
    if kind not in ("rubber", "tissue"):
        raise DataError(
            f"kind must be 'rubber' or 'tissue', not {kind!r}; a foam needs tests to train on"
        )
    bulk = BULK_OVER_SHEAR * shear if bulk_modulus is None else bulk_modulus
    bulk = tensors.positive(bulk, "bulk_modulus")
    x = np.linspace(1, stretch, 10)
    template = Dataset.from_test("uniaxial", x, x - x**-2)  # sets the knots, and is not observed
    points = observe(template, False, material=kind)
    prior = recipes_for("convex", None, describe(template))[0].families(points)[0]

    covariance, members, weights = _around_a_guess(
        prior, points.design(prior.basis)[:, 0].sum(axis=0)
    )
    errors = curve_errors.CONSTANTS[kind]
    law = Surrogate(
        basis=prior.basis,
        weights=weights[:, None],
        posterior=Ensemble(members),
        extrapolation=None,
        bulk=Bulk(0.0),
        region=Region.around(np.zeros((1, 3)), volume_known=False),
        noise=np.array([NOISE, 0.0]),
        scatter=np.tile([errors.new_rig_offset, errors.new_rig], (len(modes.KINDS), 1)),
        calibration=Calibration(
            prior.dictionary,
            prior.mean,
            covariance,
            prior.multimodal,
            np.zeros((1, len(weights) + 1)),
            stretch=stretch,
        ),
    )
    law = replace(law.scaled(shear / law.initial_moduli()[0]), bulk=Bulk(bulk))
    unit = None if unit is None else units.stress_unit(str(unit))
    summary: dict[str, Any] = {
        "model": "convex",
        "kind": kind,
        "kind_reason": "as given",
        "unit": unit,
        "method": "the prior alone",
        "shear_modulus": shear,
        "bulk_modulus": bulk,
        "bulk_modulus_source": "default" if bulk_modulus is None else "given",
        "stable": True,
        "warnings": [],
    }
    return LearnedLaw(law, Dataset(unit=unit), 0, "convex", summary)


def _around_a_guess(prior: LogNormal[Any], stress: Array) -> tuple[Array, Array, Array]:
    """The prior's covariance with `MODULUS_SPREAD` for its size, some members, and typical weights.

    The size is ``stress @ weights``. The typical weights have the members' median size.
    """
    typical = prior.dictionary @ np.exp(prior.mean)
    shares = stress @ prior.dictionary * np.exp(prior.mean) / (stress @ typical)
    pull = prior.covariance @ shares
    variance = pull @ shares
    covariance = (
        prior.covariance - np.outer(pull, pull) * (variance - MODULUS_SPREAD**2) / variance**2
    )
    half = np.random.default_rng(0).standard_normal((MEMBERS // 2, len(shares)))
    logs = prior.mean + np.r_[half, -half] @ np.linalg.cholesky(covariance).T
    members = prior.dictionary @ np.exp(logs).T
    return covariance, members, typical * np.median(stress @ members) / (stress @ typical)


def check_calibrates(law: Law) -> None:
    if isinstance(law, LearnedLaw) and has_histories(law.data) and "history" not in law.summary:
        raise DataError("a relaxed law cannot be calibrated; calibrate the law that it came from")
    if law.symmetry != "isotropic":
        raise DataError(f"only an isotropic law can be calibrated, and this one is {law.symmetry}")
    if not isinstance(law, LearnedLaw) or law.model not in ("convex", "history"):
        raise DataError(
            f"a {law.model!r} law cannot be calibrated; start from tbgp.prior_law, or from tests "
            "trained with model='convex'"
        )


def with_evidence(law: LearnedLaw) -> Surrogate:
    """Its evaluator, with a `Calibration`. A law from tests is fitted to them again to get that.

    Each curve then counts by all of its errors, so that a part can correct an odd specimen.
    """
    old = evaluator_of(law)
    assert isinstance(old, Surrogate)
    if old.calibration is not None:
        return old
    tests = tuple(
        replace(test, history=test.history and law.has_history) for test in law.data.tests
    )
    given = law.summary.get("bulk_modulus_source") == "given" and old.bulk is not None
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # training gave them
        description = describe(
            replace(law.data, tests=tests),
            bulk_modulus=old.bulk.modulus if given and old.bulk else None,
            kind=law.summary.get("kind"),
        )
        recipe = recipes_for(law.model, None, description)[0]
        inference, new = fit_law(
            recipe, description, TrainingOptions(law.seed, 1, None, lambda _: None)
        )
    fit, points = inference.fit, inference.observations
    assert isinstance(fit, LogNormalFit)
    system, noise, prior = fit.system, fit.setting.noise, fit.family
    if points.are_curves:
        errors = curve_errors.find(points, points.predicted(fit.basis, fit.weights()), noise)
        noise, shared = max(errors.noise, prior.noise_floor), errors.of_each_curve()
        system = points.system_sharing(fit.basis, shared / noise, shared[..., :0])
    calibration = Calibration(
        prior.dictionary, prior.mean, prior.covariance, prior.multimodal, system.triangle / noise
    )
    return replace(new, bulk=old.bulk, scatter=old.scatter, calibration=calibration)
