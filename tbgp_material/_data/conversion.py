"""Convert states between their two forms, to suit the symmetry of the law that is fitted."""

from dataclasses import replace

from .._algebra.tensors import cauchy, first_piola, square_root
from .dataset import Dataset, states_of, with_states
from .gradients import Gradients, make_gradients
from .pairs import Pairs, make_pairs
from .states import States


def suited(data: Dataset, symmetry: str | None, axes: int, volume: bool) -> Dataset:
    """Whole stresses as pairs, unless there are three axes; and each lab curve on its own."""
    found: list[States] = []
    for states in states_of(data):
        if isinstance(states, Pairs) and axes == 3:
            states = _as_gradients(states)
        elif isinstance(states, Pairs) and symmetry and states.F is not None:
            states = replace(states, fibre=states.F[..., 0])
        elif isinstance(states, Gradients) and axes < 3 and _is_whole(states, volume):
            states = _as_pairs(states, axes)
        found += states.split()
    return with_states(data, found)


def _is_whole(states: Gradients, volume: bool) -> bool:
    return bool(states.measured.all()) and not (states.incompressible and volume)


def _as_gradients(pairs: Pairs) -> Gradients:
    """Without F, the deformation is taken to have had no rotation."""
    F = square_root(pairs.B) if pairs.F is None else pairs.F
    return make_gradients(F, first_piola(F, pairs.stress), source=pairs.source)


def _as_pairs(states: Gradients, axes: int) -> Pairs:
    sigma = cauchy(states.F, states.P)
    fibre = states.frame[:, 0] if axes else None
    return make_pairs(None, (sigma + sigma.mT) / 2, F=states.F, fibre=fibre, source=states.source)
