"""Settle the material's symmetry, and put the data in the form that suits it."""

from dataclasses import replace

from ..._algebra.symmetry import AXES
from ..._algebra.tensors import cauchy, first_piola
from ..._data.dataset import Dataset, axes_of, has_fibres
from ..._data.gradients import Gradients, make_gradients
from ..._data.pairs import Pairs, make_pairs
from ..._errors import DataError


def settle(data: Dataset, asked: str | None) -> tuple[str | None, int]:
    """The `Evaluator.symmetry` of the law, and how many axes it has."""
    if asked not in (None, *AXES):
        raise DataError(f"unknown symmetry {asked!r}; choose from {', '.join(AXES)}")
    axes = axes_of(data, asked)
    if not axes:
        if has_fibres(data):
            raise DataError("the data has a fibre direction; leave it out, or leave symmetry= out")
        return None, 0
    if axes == 1 and has_fibres(data):
        return None, 1
    if any(pairs.F is None or pairs.fibre is not None for pairs in data.tensors):
        raise DataError(
            f"for the symmetry {asked!r}, tensors must be in the material's own axes; give F in "
            "place of B, and no fibre"
        )
    return asked, axes


def suited(data: Dataset, symmetry: str | None, axes: int, volume: bool) -> Dataset:
    """Whole stresses as pairs, unless there are three axes; and each lab curve on its own."""
    states, pairs = list(data.gradients), list(data.tensors)
    if axes == 3:
        states, pairs = [*map(_as_gradients, pairs), *states], []
    else:
        if symmetry:
            pairs = [replace(each, fibre=each.F[..., 0]) for each in pairs if each.F is not None]
        whole = [s for s in states if s.measured.all() and not (s.incompressible and volume)]
        pairs += [_as_pairs(each, axes) for each in whole]
        states = [each for each in states if each not in whole]
    parts = [part for each in states for part in (each.split() if each.are_curves else [each])]
    return replace(data, tensors=tuple(pairs), gradients=tuple(parts))


def _as_gradients(pairs: Pairs) -> Gradients:
    assert pairs.F is not None
    return make_gradients(pairs.F, first_piola(pairs.F, pairs.stress), source=pairs.source)


def _as_pairs(states: Gradients, axes: int) -> Pairs:
    sigma = cauchy(states.F, states.P)
    fibre = states.frame[:, 0] if axes else None
    return make_pairs(None, (sigma + sigma.mT) / 2, F=states.F, fibre=fibre, source=states.source)
