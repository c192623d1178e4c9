"""Score what laws predict of real measurements that they were not shown.

The corpus is the folders corpus/rubber and corpus/soft of TBGP_LAB_DATA. docs/accuracy.md defines
the tasks and the scores.
"""

import csv
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from formulas import predictions
from reference import report, rms

import tbgp_material as tbgp

TASKS = ("fit", "mode", "tension", "range")
# The most error over the best formula's, the least coverage, and the most interval score.
TARGETS = {
    ("rubber", "fit"): (0.8, 0.92, np.inf),
    ("rubber", "mode"): (1.3, 0.85, 0.55),
    ("rubber", "tension"): (1.2, 0.85, 0.8),
    ("rubber", "range"): (1.1, 0.85, 0.4),
    ("soft", "fit"): (0.8, 0.92, np.inf),
    ("soft", "mode"): (1.2, 0.85, 2),
    ("soft", "tension"): (1.5, 0.85, 4),
    ("soft", "range"): (0.7, 0.85, 0.7),
}


@dataclass(frozen=True)
class Test:
    """Rows of one mode. A `group` is left out together, and `place` runs to 1 along a path."""

    mode: str
    stretch: np.ndarray
    stress: np.ndarray
    group: np.ndarray
    place: np.ndarray
    at_rest: np.ndarray

    def only(self, rows):
        columns = (self.stretch, self.stress, self.group, self.place, self.at_rest)
        return Test(self.mode, *(column[rows] for column in columns))


@dataclass(frozen=True)
class Fold:
    corpus: str
    task: str
    material: str
    shown: list[Test]
    hidden: list[Test]

    def datasets(self):
        return [tbgp.Dataset.from_test(t.mode, t.stretch, t.stress) for t in self.shown]

    def measured(self):
        return np.concatenate([test.stress for test in self.hidden], axis=None)


def _curve(mode, x, stress):
    strain = x if mode == "simple_shear" else np.abs(x - 1)
    group = np.where((x < 1) & (mode != "simple_shear"), "compression", mode)
    place = strain / np.array([strain[group == name].max() or 1 for name in group])
    return Test(mode, x, stress, group, place, strain < 2e-3)


def _table(paths, numbers):
    x, strain = numbers[:, :2], np.abs(numbers[:, :2] - 1)
    modes = [strain.min(axis=1) < 0.005, np.ptp(x, axis=1) < 0.012]
    group = np.select(modes, ["pure_shear", "equibiaxial"], "biaxial")
    along = [x[paths == path, 0] for path in paths]
    place = (x[:, 0] - [a.min() for a in along]) / [np.ptp(a) or 1 for a in along]
    return Test("biaxial", x, numbers[:, 2:], group, place, strain.max(axis=1) < 2e-3)


def _tests(path):
    heading, *rows = csv.reader(path.read_text().splitlines())
    cells = np.array(rows)
    if heading[0] == "shear":
        return [_curve("simple_shear", *cells.astype(float).T)]
    labels, numbers = cells[:, 0], cells[:, 1:].astype(float)
    if heading[0] == "specimen":
        return [_table(labels, numbers)]
    return [_curve(mode, *numbers[labels == mode].T) for mode in dict.fromkeys(labels.tolist())]


def _splits(tests):
    """Each task's rows to show, as a mask for each test."""
    groups = list(dict.fromkeys(np.concatenate([t.group[~t.at_rest] for t in tests])))
    for group in groups:
        yield "mode", [test.group != group for test in tests]
    if "uniaxial" in groups:
        yield "tension", [test.group == "uniaxial" for test in tests]
    yield "range", [test.place <= 0.7 + 1e-9 for test in tests]


def folds():
    materials = {}
    for corpus in ("rubber", "soft"):
        for path in sorted((Path(os.environ["TBGP_LAB_DATA"]) / "corpus" / corpus).glob("*.csv")):
            name = path.stem.removesuffix("_shear").removesuffix("_biaxial")
            materials.setdefault((corpus, name), []).extend(_tests(path))

    def some(tests, masks):
        return [test.only(mask) for test, mask in zip(tests, masks, strict=True) if mask.any()]

    found = []
    for (corpus, name), tests in materials.items():
        found.append(Fold(corpus, "fit", name, tests, some(tests, [~t.at_rest for t in tests])))
        for task, shown in _splits(tests):
            hidden = [~mask & ~test.at_rest for test, mask in zip(tests, shown, strict=True)]
            found.append(Fold(corpus, task, name, some(tests, shown), some(tests, hidden)))
    return found


def predict(law, fold):
    """The law's stress at the hidden rows, and the standard deviation of a measurement there."""
    mean = [law.nominal_stress(test.mode, test.stretch) for test in fold.hidden]
    std = [law.nominal_stress_std(test.mode, test.stretch, measured=True) for test in fold.hidden]
    return np.array([np.concatenate(mean, axis=None), np.concatenate(std, axis=None)])


def by_formulas(fold):
    return predictions(fold.shown, fold.hidden)


def best_error(y, guesses):
    return np.nanmin(np.sqrt(np.mean((guesses - y) ** 2, axis=1)))


def pooled(folds, *results):
    """By corpus, task and material: the measurements and each result, its folds end to end."""
    groups = {}
    for fold, *own in zip(folds, *results, strict=True):
        key = fold.corpus, fold.task, fold.material
        groups.setdefault(key, []).append([fold.measured(), *own])
    return {
        key: [np.concatenate(parts, axis=-1) for parts in zip(*group, strict=True)]
        for key, group in groups.items()
    }


def print_scores(folds, laws, formulas):
    """`laws` and `formulas` hold the results of `predict` and `by_formulas` for each fold."""
    scores = {}
    for (*row, material), (y, (mean, std), guesses) in pooled(folds, laws, formulas).items():
        miss = np.maximum(np.abs(mean - y) - 1.96 * std, 0)
        best = best_error(y, guesses)
        own = rms(mean - y) / best, np.mean(miss == 0), np.mean(3.92 * std + 40 * miss) / rms(y)
        scores.setdefault(tuple(row), {})[material] = own
    for row, (most_error, least_held, most_interval) in TARGETS.items():
        table = np.array(list(scores[row].values()))
        error, interval = np.exp(np.log(table[:, [0, 2]]).mean(axis=0))
        held, layout = table[:, 1].mean(), "{:.2f} {:.2f} {:5.2f}"
        met = error <= most_error and held >= least_held and interval <= most_interval
        what = "{}, {}: error over formula, coverage, interval score".format(*row)
        report(what, layout.format(error, held, interval), layout.format(*TARGETS[row]) + " ", met)
        for material, own in scores[row].items():
            report(f"  {material}", layout.format(*own))
