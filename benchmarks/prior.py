"""Fit the constants of `convex` to the corpus, and score each material without its own data.

The loss is that of predictions, summed over materials and tasks: the logarithms of the error and
of the interval score, and a penalty for each missed target. Each round linearises every
prediction in the constants, and minimises the loss on that. The last round is then minimised
again, less damped, without each material in turn. That material is trained and scored with the
shipped constants, moved by the difference that leaving it out makes.
"""

import argparse
from dataclasses import asdict, replace

import corpus
import numpy as np
from joblib import Parallel, delayed
from reference import rms, train
from scipy.optimize import minimize
from scipy.special import expit
from threadpoolctl import threadpool_limits

from tbgp_material._bases.spline import convex_prior
from tbgp_material._gp import lognormal
from tbgp_material._laws.learned import LearnedLaw
from tbgp_material._training.candidates import fit_law
from tbgp_material._training.error_model import curve_errors
from tbgp_material._training.inference import TrainingOptions
from tbgp_material._training.preparation.description import describe, recipes_for

MODULES = (convex_prior, curve_errors)
SHIPPED = {name: value for module in MODULES for name, value in asdict(module.CONSTANTS).items()}
POSITIVE = {*asdict(curve_errors.CONSTANTS), "roughness", *(n for n in SHIPPED if "spread" in n)}
STEP = 0.3
"""Of the finite differences. A positive constant is varied in its logarithm."""
DAMPING, FAINT_DAMPING = 100.0, 20.0
"""The price of a constant's squared change: in a round, and when a material is left out."""
MISS, MISS_WIDTH = 4.0, 0.02
"""The price of a score that misses its target by so much, in its logarithm."""


def constants(x):
    return {
        name: value * np.exp(shift) if name in POSITIVE else value + shift
        for (name, value), shift in zip(SHIPPED.items(), x, strict=True)
    }


def _use(x, members):
    values, lognormal.MEMBERS = constants(x), members
    for module in MODULES:
        own = {name: values[name] for name in asdict(module.CONSTANTS)}
        module.CONSTANTS = replace(module.CONSTANTS, **own)


def _linearised(fold, x, members, seed):
    """The mean and the log deviation at the hidden rows, and their derivatives, stacked."""
    description, found = describe(fold.datasets(), None), []
    recipe, options = (
        recipes_for(None, description)[0],
        TrainingOptions(seed, 1, None, lambda fraction: None),
    )
    for shifted in (x, *(x + STEP * (-1) ** seed * np.eye(len(x)))):
        _use(shifted, members)
        with threadpool_limits(1):
            law = LearnedLaw(fit_law(recipe, description, options)[1], description.data, seed, "")
        mean, std = corpus.predict(law, fold)
        found.append([mean, np.log(std)])
    return np.array([found[0], *((np.array(found[1:]) - found[0]) / STEP * (-1) ** seed)])


def _loss(change, groups, damping):
    total, scores = damping * change @ change / 2, {}
    for (*row, _), (y, linear, guesses) in groups.items():
        mean, log_std = linear[0] + np.tensordot(change, linear[1:], 1)
        error, std = np.abs(mean - y), np.exp(log_std)
        outside = (error / std - 1.96) / 0.1  # the band's edge is blurred, for a smooth loss
        interval = np.mean(std * (3.92 + 40 * 0.1 * np.logaddexp(0, outside))) / rms(y)
        own = np.log([rms(error) / corpus.best_error(y, guesses), interval])
        scores.setdefault(tuple(row), []).append([*own, expit(-outside).mean()])
        total += 0 if row[1] == "fit" else own.sum()
    for row, (most_error, least_held, most_interval) in corpus.TARGETS.items():
        error, interval, held = np.mean(scores[row], axis=0)
        misses = [
            error - np.log(most_error),
            interval - np.log(most_interval),
            2 * (least_held - held),
        ]
        total += MISS * np.logaddexp(0, np.array(misses) / MISS_WIDTH).sum()
    return total


def _best_change(groups, damping, without=None):
    kept = {key: group for key, group in groups.items() if key[2] != without}
    options = {"maxiter": 30}
    return minimize(_loss, np.zeros(len(SHIPPED)), (kept, damping), "L-BFGS-B", options=options).x


def _score(fold, x, members):
    _use(x, members)
    return corpus.predict(train(fold.datasets()), fold)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--members", type=int, default=40, help="of each ensemble, while fitting")
    args = parser.parse_args()
    folds, x, run = corpus.folds(), np.zeros(len(SHIPPED)), Parallel(n_jobs=-1)
    formulas = run(map(delayed(corpus.by_formulas), folds))
    for round_ in range(args.rounds):
        linear = run(
            delayed(_linearised)(fold, x, args.members, k + round_) for k, fold in enumerate(folds)
        )
        groups = corpus.pooled(folds, linear, formulas)
        x = x + _best_change(groups, DAMPING)
        print({name: round(float(value), 3) for name, value in constants(x).items()}, flush=True)

    materials = sorted({fold.material for fold in folds})
    changes = run(delayed(_best_change)(groups, FAINT_DAMPING, m) for m in [None, *materials])
    without = dict(zip(materials, np.array(changes[1:]) - changes[0], strict=True))
    laws = run(delayed(_score)(fold, without[fold.material], lognormal.MEMBERS) for fold in folds)
    corpus.print_scores(folds, laws, formulas)


if __name__ == "__main__":
    main()
