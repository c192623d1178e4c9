"""Which measurement would teach a law most."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._algebra import tensors
from .._algebra.tensors import Array
from .._data.dataset import Dataset
from .._errors import DataError
from .._evaluator.batches import Batch
from .._evaluator.evaluator import SPREAD_BLOCK, Evaluator
from .._evaluator.surrogate import Surrogate
from .._gp import greedy
from .curves import simulate
from .extent import Extent, standard_tests

CANDIDATES = 3000
"""Of more states than this, the least certain are considered."""


@dataclass(frozen=True, eq=False)
class Suggestion:
    """One measurement to make.

    Attributes
    ----------
    B, fibre
        The deformation, and for a fibre law the deformed fibre a = F a0.
    std
        The largest standard deviation of Cauchy stress there now.
    mode, stretch, fibre_angle
        The lab test that reaches it, or None if it was chosen among given states.
    gain
        For a lab test, the fraction of the variance of the standard curves that it would remove.
    frame
        The deformed axes, if the law has three or they were given. In its own axes, that is F.
    """

    B: Array
    fibre: Array | None
    std: float
    mode: str | None = None
    stretch: float | None = None
    fibre_angle: float | None = None
    gain: float | None = None
    frame: Array | None = None


def _suggestion(law: Surrogate, B: Array, axes: Array | None, std: float, *test: Any) -> Suggestion:
    """`axes` are the deformed ones, one in each row."""
    fibre = axes[0].copy() if axes is not None and law.has_fibre else None
    frame = axes.T.copy() if axes is not None and len(axes) == 3 else None
    return replace(Suggestion(B.copy(), fibre, std, *test), frame=frame)


def suggest(
    law: Evaluator,
    data: Dataset,
    B: ArrayLike | None,
    n: int,
    fibre: ArrayLike | None,
    frame: ArrayLike | None,
) -> list[Suggestion]:
    if not isinstance(law, Surrogate):
        raise DataError("an analytic law has no uncertainty to cut; ask a trained one")
    n = tensors.count(n, "n", 1)
    if B is None:
        return _lab_tests(law, Extent.of(law, data), n)
    return _states(law, Batch(law, B, fibre, frame), n)


def _states(law: Surrogate, batch: Batch, n: int) -> list[Suggestion]:
    std = batch.map(lambda state: law.std(state).max(axis=1), size=SPREAD_BLOCK).ravel()
    distinct = np.unique(std, return_index=True)[1]  # equal states are equally uncertain
    pool = distinct[::-1][: max(CANDIDATES // law.basis.columns, n)]
    if not len(pool):
        return []
    picks = greedy.most_uncertain(law.spread(batch.state(pool)), min(n, len(pool)), law.noise[0])
    return [
        _suggestion(law, batch.B[k], None if batch.given is None else batch.given[k], float(std[k]))
        for k in pool[picks]
    ]


def _lab_tests(law: Surrogate, extent: Extent, n: int) -> list[Suggestion]:
    """Weigh each test by how much it would narrow the standard curves, for their size."""
    tests = [(mode, angle, extent.reach(mode)) for mode, angle in standard_tests(law).values()]
    if not law.incompressible:
        J, angle = np.linalg.det(extent.F), 0.0 if law.has_fibre else None
        tests.append(("uniaxial", angle, extent.reach("equibiaxial") ** -2))
        tests.append(("volumetric", angle, min(J.min(), 1 / J.max())))
    options, spreads, sizes, noises = [], [], [], []
    for mode, angle, end in tests:
        stretch = np.linspace(1, end, 13)[1:]
        test = simulate(law, mode, stretch, angle)
        spreads.append(test.spread()[:, 0])
        sizes.append(np.abs(test.stress()))
        noises.append(test.scatter())
        for x, F, std in zip(stretch, test.F, law.std(test.state).max(axis=1), strict=True):
            a = None if test.a0 is None else test.a0.reshape(-1, 3) @ F.T
            options.append((F @ F.T, a, float(std), mode, float(x), angle))
    spread, size, noise = map(np.concatenate, (spreads, sizes, noises))
    weight = 1 / (size + np.median(size))[:, None]
    total, found = ((weight * spread) ** 2).sum(), list[Suggestion]()
    untried = np.ones(len(options), dtype=bool)
    for _ in range(min(n, len(options))):
        covariance = weight * spread @ spread.T
        gains = (covariance**2).sum(axis=0) / ((spread**2).sum(axis=1) + noise**2)
        best = int(np.where(untried, gains, -1).argmax())
        found.append(_suggestion(law, *options[best], float(gains[best] / total)))
        untried[best] = False
        greedy.condition(spread, spread[best : best + 1].copy(), noise[best])
    return found
