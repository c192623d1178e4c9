"""Which measurement would teach a law most."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._algebra import tensors
from .._algebra.tensors import Array
from .._errors import DataError
from .._gp import greedy
from . import modes
from .law import Law
from .learned import LearnedLaw
from .stability import reach, standard_tests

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
        For a lab test, the share of the variance of the standard curves that it would remove.
    """

    B: Array
    fibre: Array | None
    std: float
    mode: str | None = None
    stretch: float | None = None
    fibre_angle: float | None = None
    gain: float | None = None


def suggest(law: Law, B: ArrayLike | None, n: int, fibre: ArrayLike | None) -> list[Suggestion]:
    if not isinstance(law, LearnedLaw):
        raise DataError("an analytic law has no uncertainty to cut; ask a trained one")
    n = tensors.count(n, "n", 1)
    return _lab_tests(law, n) if B is None else _states(law, B, n, fibre)


def _states(law: LearnedLaw, B: ArrayLike, n: int, fibre: ArrayLike | None) -> list[Suggestion]:
    B, batch = tensors.flatten(B, "B")
    a = law._fibres(fibre, batch)
    std = law.stress_std(B, fibre=a).max(axis=(1, 2))
    distinct = np.unique(std, return_index=True)[1]  # equal states have equal doubt
    pool = distinct[::-1][: max(CANDIDATES // (6 if law._spatial else 1), n)]
    if not len(pool):
        return []
    ((_, state),) = law._states(B[pool], None if a is None else a[pool], len(pool))[1]
    picks = greedy.most_uncertain(law._spread(state), min(n, len(pool)), law.noise[0])
    return [
        Suggestion(B[k].copy(), None if a is None else a[k].copy(), float(std[k]))
        for k in pool[picks]
    ]


def _lab_tests(law: LearnedLaw, n: int) -> list[Suggestion]:
    """Weigh each test by how much it would narrow the standard curves, for their size."""
    tests = [(mode, angle, reach(law, mode)) for mode, angle in standard_tests(law).values()]
    if law.bulk is None:
        J = np.linalg.det(law._sample_states()[0])
        angle = 0.0 if law.has_fibre else None
        tests.append(("uniaxial", angle, reach(law, "equibiaxial") ** -2))
        tests.append(("volumetric", angle, min(J.min(), 1 / J.max())))
    options, spreads, sizes = [], [], []
    for mode, angle, end in tests:
        stretch = np.linspace(1, end, 13)[1:]
        _, state, gauge = law._curve(mode, stretch, angle)
        spreads.append((gauge @ law._spread(state))[:, 0])
        sizes.append(np.abs(law.nominal_stress(mode, stretch, fibre_angle=angle)))
        for x, F, std in zip(
            stretch, state.F.transpose(2, 0, 1), law._std(state).max(axis=1), strict=True
        ):
            a = None if angle is None else F @ modes.fibre_direction(angle)
            options.append((F @ F.T, a, float(std), mode, float(x), angle))
    spread, size = np.concatenate(spreads), np.concatenate(sizes)
    noise = np.hypot(law.noise[0], law.noise[1] * size)
    weight = 1 / (size + np.median(size))[:, None]
    total, found = ((weight * spread) ** 2).sum(), list[Suggestion]()
    untried = np.ones(len(options), dtype=bool)
    for _ in range(min(n, len(options))):
        gains = ((weight * spread @ spread.T) ** 2).sum(axis=0) / (
            (spread**2).sum(axis=1) + noise**2
        )
        best = int(np.where(untried, gains, -1).argmax())
        found.append(Suggestion(*options[best], float(gains[best] / total)))
        untried[best] = False
        greedy.condition(spread, spread[best : best + 1].copy(), noise[best])
    return found
