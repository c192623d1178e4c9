"""Fit the constants of `convex` by how well it predicts, and cross-validate that over materials.

The loss has two proper scores for each material and task: the RMS error of the law, and the
interval score of its band. Their logarithms are summed over the corpus and a synthetic family.
Each round linearises every prediction in the constants, and takes a damped step on that.

`refit` goes on from the shipped constants, and prints new ones. `validate` starts from neutral
ones, fits them to the synthetic family, and then to all but a quarter of the real materials. It
scores each quarter with constants that have never seen it.
"""

from dataclasses import replace

import corpus
import numpy as np
import synthetic
from joblib import Parallel, delayed
from reference import rms, run_sections
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from tbgp_material._bases.spline import convex_prior
from tbgp_material._gp import lognormal
from tbgp_material._laws.learned import LearnedLaw
from tbgp_material._training.candidates import fit_law
from tbgp_material._training.error_model import curve_errors
from tbgp_material._training.error_model.posterior import with_whole_curves
from tbgp_material._training.inference import TrainingOptions
from tbgp_material._training.preparation.description import describe, recipes_for

NEUTRAL = {
    "rubber": {
        "area_slope": -2.0,
        "extensibility_size": -2.0,
        "extensibility_growth": 1.0,
        "softening_size": 0.0,
        "softening_decay": 0.0,
        "new_rig": 0.1,
        "new_platens": 0.2,
        "new_rig_offset": 0.05,
    },
    "tissue": {
        "extensibility_size": -2.0,
        "extensibility_growth": 1.0,
        "softening_decay": 0.0,
        "stiffening": 0.0,
        "stiffening_spread": 1.0,
        "asymmetry_spread": 1.0,
        "area_size": 0.0,
        "area_growth": 1.0,
        "new_rig": 0.2,
        "new_platens": 0.2,
    },
}
"""The constants that are fitted, at round values."""
LOGARITHMIC = ("spread", "new_")
"""Constants with these in their names are positive, and are varied in their logarithms."""
STEP, MEMBERS = 0.25, 60
"""Of the finite differences; and of each ensemble, while fitting."""
ROUNDS, DAMPING = 3, 8.0
"""The second is the price of a constant's squared change in one round."""
SYNTHETIC_WEIGHT = 0.5
"""Of one synthetic curve, against one task of a real material."""
GROUPS = 4
RELATED = {
    "treloar_50C": "treloar",
    "yohsuke_b": "yohsuke_a",
    "brain_cortex": "brain_corona_radiata",
}
"""Materials that are left out together, since they come from the same experiments."""


def _table(name):
    tables = convex_prior.CONSTANTS, curve_errors.CONSTANTS
    return next(table for table in tables if hasattr(table["rubber"], name))


def _use(constants):
    for (kind, name), value in constants.items():
        _table(name)[kind] = replace(_table(name)[kind], **{name: value})


def _moved(constants, change):
    return {
        key: value * np.exp(by) if any(word in key[1] for word in LOGARITHMIC) else value + by
        for (key, value), by in zip(constants.items(), change, strict=True)
    }


def _linearised(fold, constants, seed):
    """The mean and the logs of its distances to the band's edges; then their derivatives."""
    _use(constants)
    lognormal.MEMBERS = MEMBERS
    description = describe(fold.datasets(), kind=fold.kind)
    options = TrainingOptions(seed, 1, None, lambda fraction: None)
    with threadpool_limits(1):
        inference, law = fit_law(recipes_for(None, None, description)[0], description, options)
        points, fit = inference.observations, inference.fit
        covariances = [each.covariance for each in convex_prior.families(points)]
        chosen = np.argmin([np.abs(each - fit.family.covariance).sum() for each in covariances])

        def predicted(constants):
            """With the noise and the choice of roughness as they are."""
            _use(constants)
            trial = replace(fit, family=convex_prior.families(points)[chosen])
            no_folds, rng = np.full(len(points), -1), np.random.default_rng(seed)
            found = with_whole_curves(trial, points, no_folds, rng)
            own = law.scatter**2 - inference.uncertainty.specimens**2
            scatter = np.sqrt(np.maximum(own, 0) + found.specimens**2)
            new = replace(
                law, posterior=found.posterior, weights=found.posterior.mean, scatter=scatter
            )
            mean, low, high = corpus.predict(LearnedLaw(new, description.data, seed, ""), fold)
            return np.array(
                [mean, *np.log(np.maximum([mean - low, high - mean], 1e-4 * rms(mean)))]
            )

        found, step = np.zeros((1 + len(constants), 3, fold.measured().size)), STEP * (-1) ** seed
        found[0] = predicted(constants)
        for k, (kind, name) in enumerate(constants):
            if kind == description.kind.name and not (fold.synthetic and "new_" in name):
                moved = _moved(constants, step * np.eye(len(constants))[k])
                found[1 + k] = (predicted(moved) - found[0]) / step
    return found


def _loss(change, groups):
    total = DAMPING * change @ change / 2
    for (name, _, _), (y, linear) in groups.items():
        mean, below, above = linear[0] + np.tensordot(change, linear[1:], 1)
        interval = corpus.interval_score(y, mean - np.exp(below), mean + np.exp(above))
        weight = SYNTHETIC_WEIGHT if name.startswith("synthetic") else 1.0
        total += weight * np.log(rms(mean - y) / rms(y) * interval)
    return total


def fitted(constants, folds, rounds=ROUNDS):
    folds = [fold for fold in folds if fold.task != "fit"]
    for number in range(rounds):
        linear = Parallel(n_jobs=-1)(
            delayed(_linearised)(fold, constants, k) for k, fold in enumerate(folds)
        )
        groups, start = corpus.pooled(folds, linear), np.zeros(len(constants))
        options = {"maxiter": 20, "eps": 1e-3}
        step = minimize(_loss, start, (groups,), "L-BFGS-B", options=options)
        constants = _moved(constants, step.x)
        print(
            f"round {number + 1}: loss {_loss(start, groups):.1f}, then {step.fun:.1f}", flush=True
        )
    return constants


def assessed(fold, constants, members=lognormal.MEMBERS):
    _use(constants)
    lognormal.MEMBERS = members
    return corpus.assess(fold)


def refit():
    """New constants, from all the materials."""
    keys = [(kind, name) for kind, names in NEUTRAL.items() for name in names]
    shipped = {(kind, name): getattr(_table(name)[kind], name) for kind, name in keys}
    for (kind, name), value in fitted(shipped, corpus.folds() + synthetic.folds(0)).items():
        print(f"{kind:8}{name:24}{value:8.3f}")


def validate():
    """Each real material, with constants that were fitted without it."""
    real, family, run = corpus.folds(), synthetic.folds(0), Parallel(n_jobs=-1)
    neutral = {(kind, name): value for kind, own in NEUTRAL.items() for name, value in own.items()}
    start, names = fitted(neutral, family), [RELATED.get(f.material, f.material) for f in real]
    groups = [list(dict.fromkeys(names)).index(name) % GROUPS for name in names]
    without = [
        fitted(start, family + [f for f, own in zip(real, groups, strict=True) if own != group])
        for group in range(GROUPS)
    ]
    laws = run(delayed(assessed)(f, without[own]) for f, own in zip(real, groups, strict=True))
    corpus.print_scores(real, laws, run(map(delayed(corpus.by_formulas), real)))


if __name__ == "__main__":
    run_sections([refit, validate], __doc__)
