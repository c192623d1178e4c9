"""Follow a recipe to a whole law, and find its errors and its faults."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._algebra import symmetry
from .._algebra.tensors import Array, rms
from .._analysis.curves import simulate
from .._analysis.stability import Stability, check, stable_at_rest
from .._bases.recipe import Fault, Recipe
from .._data.dataset import Curve, shared_fibre_angle, states_of
from .._data.observations import Observations, observe
from .._evaluator import modes
from .._evaluator.region import Region, with_images
from .._evaluator.state import I1, I2, State
from .._evaluator.surrogate import Bulk, Surrogate
from .._gp.posterior import Ensemble, Posterior, Scaled
from .._gp.search import COMPUTED
from . import cross_validation
from .error_model import misfit
from .error_model.curve_errors import Disagreement
from .inference import Inference, TrainingOptions, infer
from .preparation import histories, secants
from .preparation.description import Description
from .preparation.thinning import with_raw_noise
from .stabilising import stabilised

GUIDED_PASSES = 3
"""Refits with the lateral stretches of the fit before, when only other data measures volume."""
CLEAR_GAIN = 10
"""The gain in log marginal likelihood for which a stress at rest is believed."""
BULK_OVER_SHEAR = 1000
"""The default, for data that says nothing of volume."""
STIFFER = 3.0
"""A law may be this many times as stiff at rest as its first rows are. A filled rubber needs 2."""


@dataclass(frozen=True, eq=False)
class Candidate:
    recipe: Recipe
    law: Surrogate
    errors: cross_validation.Errors
    held_out_error: float
    """The cross-validation error over the RMS stress."""
    stability: Stability
    points: int
    """The number that were used."""
    selected: bool
    """Only the most informative were."""
    cost: float = 0.0
    """Minus the log marginal likelihood."""
    disagreements: Sequence[Disagreement] = ()
    stress_at_rest: float = 0.0
    """The size of a stress at rest that the data has and this law lacks."""
    misfit: float = 0.0
    """The fraction of the stress that it misses in tensor data, beyond any noise."""
    hyperparameters: dict[str, float] | None = None
    """Those of a whole kernel."""
    inference: Inference | None = None
    sound_at_rest: bool = True
    """It is stable at rest, and not much stiffer there than its curves show."""

    @property
    def faults(self) -> set[Fault]:
        found: dict[Fault, object] = {
            "instability": not (self.stability.stable and self.sound_at_rest),
            "stress at rest": self.stress_at_rest,
            "misfit": self.misfit,
        }
        return {fault for fault, present in found.items() if present}

    def gains_on(self, other: "Candidate") -> bool:
        """Whether the marginal likelihood clearly prefers it."""
        return other.cost - self.cost > CLEAR_GAIN


def fit_candidate(recipe: Recipe, description: Description, options: TrainingOptions) -> Candidate:
    inference, law = fit_law(recipe, description, options)
    at_rest = 0.0
    whole = any(states.whole for states in states_of(description.thinned))
    if recipe.prestressed and whole and inference.fit.setting.noise > COMPUTED[0]:
        freer, other = fit_law(replace(recipe, families=recipe.prestressed), description, options)
        if inference.cost - freer.cost > CLEAR_GAIN:
            at_rest = _stress_at_rest(other, scale=rms(freer.observations.y))
    size, fraction = misfit.find(law, description.thinned, inference)
    law = replace(law, misfit=size) if recipe.approximate or description.axes == 3 else law
    if recipe.only_for != "histories":
        law = with_raw_noise(law, description.data, description.thinned)
    uncertainty, points = inference.uncertainty, inference.observations
    moved = law.weights - uncertainty.posterior.mean  # for stability
    folds = [points[inference.fold == k] for k in range(len(uncertainty.held_out_weights))]
    held_out = [weights + moved for weights in uncertainty.held_out_weights]
    shown = secants.at_rest(points)
    return Candidate(
        recipe,
        law,
        *cross_validation.errors(law, description.thinned, folds, held_out),
        check(law, description.data),
        len(points),
        inference.selected,
        inference.cost,
        uncertainty.disagreements,
        at_rest,
        fraction,
        inference=inference,
        sound_at_rest=stable_at_rest(law) and law.initial_moduli()[0] < STIFFER * shown,
    )


def fit_law(
    recipe: Recipe, description: Description, options: TrainingOptions
) -> tuple[Inference, Surrogate]:
    unmeasured = any(_lacks_lateral_stretch(test) for test in description.data.tests)
    passes = 1 + GUIDED_PASSES if description.volume.learned and unmeasured else 1
    if description.axes == 3:  # such fits are slow, and even at J = 1 two free faces differ
        unequal = any(
            _lacks_lateral_stretch(t) and t.mode == "uniaxial" for t in description.data.tests
        )
        passes = 2 if passes > 1 or unequal else 1
    if recipe.only_for == "histories":  # the first finds where the relaxation times matter
        passes = 2
    law, done = None, 0

    def progress(fraction: float) -> None:
        options.progress((done + 0.9 * fraction) / passes)

    for done in range(passes):  # noqa: B007
        observations = _observe(recipe, description, law)
        inference = infer(observations, recipe, replace(options, progress=progress))
        law = _assemble(recipe, description, inference)
    assert law is not None
    return inference, law


def _observe(recipe: Recipe, description: Description, fitted: Surrogate | None) -> Observations:
    """`fitted` is the law of any pass before."""
    material, volume = description.kind.name, description.volume.learned
    if recipe.only_for == "histories":
        return histories.observations_of(description.data, material, fitted)
    guide = None if fitted is None else _guide(fitted)
    return observe(
        description.thinned, volume, recipe.operators, guide, description.symmetry, material
    )


def _lacks_lateral_stretch(test: Curve) -> bool:
    return test.lateral_stretch is None and test.mode in modes.FREE_AXES


def _guide(law: Surrogate) -> Callable[[Curve], Array]:
    return lambda test: simulate(law, test.mode, test.stretch, test.fibre_angle).F


def _assemble(recipe: Recipe, description: Description, inference: Inference) -> Surrogate:
    """The weights, with a region, a bulk term, stability if it can be had, and a continuation."""
    fit, observations = inference.fit, inference.observations
    law = Surrogate(
        basis=fit.basis,
        weights=inference.uncertainty.posterior.mean,
        posterior=inference.uncertainty.posterior,
        extrapolation=None,
        bulk=None if description.volume.learned else Bulk(0.0),
        region=_region(description, inference),
        noise=inference.noise,
        scatter=inference.scatter,
        has_fibre=description.axes == 1,
        symmetry=description.symmetry,
        fibre_angle=shared_fibre_angle(description.data),
    )

    def with_bulk(law: Surrogate) -> Surrogate:
        if description.volume.learned:
            return law
        mean_stress = float(np.ptp(law.cauchy(observations.state)[:3], axis=0).max() / 3)
        shear, nu = law.initial_moduli(instantaneous=True)[0], description.volume.poisson
        default = max(BULK_OVER_SHEAR * shear, 100 * mean_stress)
        if nu is not None:
            default = 2 * shear * (1 + nu) / (3 * (1 - 2 * nu))
        return replace(law, bulk=Bulk(description.volume.bulk_modulus or default))

    law = with_bulk(stabilised(with_bulk(law), description.data, fit.system, recipe.stabilised))
    law = recipe.continued(law, fit.basis, _outermost(observations))
    if inference.uncertainty.size and isinstance(law.posterior, Posterior | Ensemble):
        return replace(law, posterior=Scaled(law.posterior, inference.uncertainty.size))
    return law


def _region(description: Description, inference: Inference) -> Region:
    points = [with_images(inference.observations.state, description.symmetry)]
    # The very ends of an averaged curve count too.
    for test in () if inference.selected else description.data.tests:
        if not (description.volume.learned and _lacks_lateral_stretch(test)):
            a0 = symmetry.in_plane(test.fibre_angle, description.axes)
            points += [
                with_images(State.of(F, a0), description.symmetry) for F in modes.deformations(test)
            ]
    return Region.around(np.concatenate(points), description.volume.learned)


def _outermost(observations: Observations) -> Observations:
    """A few hundred points: the extremes of each invariant and of Ī1 - Ī2, and some between."""
    n, v = len(observations), observations.state.v
    if n <= 300:
        return observations
    order = np.argsort(np.vstack([v, v[I1] - v[I2]]), axis=1)
    return observations[
        np.unique(np.r_[order[:, :10].ravel(), order[:, -10:].ravel(), : n : n // 150])
    ]


def _stress_at_rest(law: Surrogate, scale: float) -> float:
    """The law's stress at rest if that is neither tiny nor uncertain, or else zero."""
    rest = law.dilation(np.ones(1))
    stress = float(np.abs(law.cauchy(rest)).max())
    return stress if stress > max(1e-3 * scale, 6 * law.std(rest).max()) else 0.0
