"""Settle the material's symmetry."""

from ..._algebra.symmetry import AXES
from ..._data.dataset import Dataset, axes_of, has_fibres, states_of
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
    if not all(states.in_own_axes for states in states_of(data)):
        raise DataError(
            f"for the symmetry {asked!r}, tensors must be in the material's own axes; give F in "
            "place of B, and no fibre"
        )
    return asked, axes
