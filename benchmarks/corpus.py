"""Score what laws predict of real measurements that they were not shown.

The corpus is the folders corpus/rubber and corpus/soft of TBGP_LAB_DATA. docs/accuracy.md defines
the tasks and the scores.
"""

import csv
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from formulas import FORMULAS, Rows, arruda_boyce, predictions
from reference import rms, train

import tbgp_material as tbgp

SMALL, LARGE = 3.39, 4.5
"""Values of I1: that of tension to stretch 1.4, and the least that a rubber's data must reach."""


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
    kind: str | None = None
    """What training is told."""

    @property
    def synthetic(self):
        """Then the hidden stresses are the truth, and not measurements."""
        return self.corpus.startswith("synthetic")

    def datasets(self):
        return [tbgp.Dataset.from_test(t.mode, t.stretch, t.stress) for t in self.shown]

    def measured(self):
        return np.concatenate([test.stress for test in self.hidden], axis=None)


def curve(mode, x, stress):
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
        return [curve("simple_shear", *cells.astype(float).T)]
    labels, numbers = cells[:, 0], cells[:, 1:].astype(float)
    if heading[0] == "specimen":
        return [_table(labels, numbers)]
    return [curve(mode, *numbers[labels == mode].T) for mode in dict.fromkeys(labels.tolist())]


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
        I1 = [Rows([test]).I1.reshape(len(test.stretch), -1)[:, 0] for test in tests]
        near = [(own < SMALL) & ~test.at_rest for test, own in zip(tests, I1, strict=True)]
        shown = [own & (t.group == "uniaxial") for t, own in zip(tests, near, strict=True)]
        hidden = [own & ~seen for own, seen in zip(near, shown, strict=True)]
        enough = sum(map(sum, shown)) >= 3 and sum(map(sum, hidden)) >= 2
        if enough and max(map(max, I1)) > LARGE:
            halves = some(tests, shown), some(tests, hidden)
            found.append(Fold(corpus, "small", name, *halves, "rubber"))
    return found


def _curves(law, tests, measured):
    runs = [law.simulate(test.mode, test.stretch, measured=measured) for test in tests]
    return np.hstack([np.reshape([run.stress, run.low, run.high], (3, -1)) for run in runs])


def predict(law, fold):
    """The law's stress at the hidden rows, and the edges of the band that should hold them."""
    return _curves(law, fold.hidden, not fold.synthetic)


def assess(fold):
    """What `predict` gives; and for each of its rows, the band's half-width on the shown data."""
    law = train(fold.datasets(), kind=fold.kind)
    found, (stress, low, high) = predict(law, fold), _curves(law, fold.shown, False)
    return np.vstack([found, np.full_like(found[0], rms(high - low) / 2 / rms(stress))])


def by_formulas(fold):
    return predictions(fold.shown, fold.hidden)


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


def interval_score(y, low, high):
    """Of a 95% band (Gneiting and Raftery 2007), over the RMS stress."""
    return np.mean(high - low + 40 * np.maximum(np.maximum(low - y, y - high), 0)) / rms(y)


def print_scores(folds, laws, formulas, each=True):
    """`laws` and `formulas` hold the results of `assess` and `by_formulas` for each fold."""
    scores = {}
    for (*row, material), (y, found, guesses) in pooled(folds, laws, formulas).items():
        mean, low, high, own = found
        error, theirs = rms(mean - y), np.sqrt(np.mean((guesses - y) ** 2, axis=1))
        ratios = error / np.array([rms(y), np.nanmin(theirs), theirs[FORMULAS.index(arruda_boyce)]])
        held = np.mean((low <= y) & (y <= high))
        own = [*ratios, own.mean(), interval_score(y, low, high), held]
        scores.setdefault(", ".join(row), {})[material] = own
        if row[0].startswith("synthetic"):
            scores.setdefault(row[0], {})[material] = own
    names = ("error", "over best", "over A-B", "own band", "interval", "coverage", "worst error")
    print(f"{'':42}" + "".join(f"{name:>12}" for name in names))
    for row, by_material in sorted(scores.items()):
        table = np.array(list(by_material.values()))
        means = [
            *np.exp(np.log(table[:, :-1]).mean(axis=0)),
            table[:, -1].mean(),
            table[:, 0].max(),
        ]
        listed = by_material if each and not row.startswith("synthetic") else {}
        for name, values in {row: means, **{f"  {k}": v for k, v in listed.items()}}.items():
            print(f"{name:42}" + "".join(f"{value:12.3f}" for value in values), flush=True)
