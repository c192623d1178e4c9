"""The table of models. Each is a function from observations to the families to try."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from .._dataset import Dataset
from .._errors import DataError
from . import kernel_models, polynomial_models, spline_models
from .family import Family
from .observations import Observations

Families = Callable[[Observations, bool], Sequence[Family[Any]]]
"""Its second argument says whether the data measures a change of volume."""


@dataclass(frozen=True)
class Model:
    """`prestressed` is tried if the data may have a stress at rest, `safer` if unstable."""

    families: Families
    prestressed: Families | None = None
    safer: Families | None = None


def _series(energy: bool) -> Model:
    families = partial(polynomial_models.families, energy=energy)
    return Model(families, prestressed=partial(families, prestress=True))


_convex = partial(spline_models.families, convex=True)
MODELS = {
    "component": Model(kernel_models.component),
    "tbgp": _series(energy=False),
    "potential": Model(kernel_models.potential),
    "energy": _series(energy=True),
    "convex": Model(_convex),
}
FOR_LAB_CURVES = {"energy": Model(partial(spline_models.families, convex=False), safer=_convex)}


def choose(name: str | None, data: Dataset, volume: bool, fibres: bool) -> tuple[str, Model]:
    if name is None:
        name = "energy" if volume or fibres or data.tensors else "convex"
    if name not in MODELS:
        raise DataError(f"unknown model {name!r}; choose from {', '.join(MODELS)}")
    if fibres and name in ("component", "potential"):
        raise DataError(f"model {name!r} is isotropic; for fibres use 'energy', 'tbgp' or 'convex'")
    if name == "component" and (data.tests or not volume):
        raise DataError(
            "model 'component' needs whole stress tensors with a change of volume, and no "
            "bulk_modulus; for other data use 'energy' or 'convex'"
        )
    return name, MODELS[name] if data.tensors else FOR_LAB_CURVES.get(name, MODELS[name])
