"""The table of models. A model is a function from observations to the families to try."""

from collections.abc import Callable, Sequence
from typing import Any

from .._dataset import Dataset
from .._errors import DataError
from . import kernel_models, polynomial_models, spline_models
from .family import Family
from .observations import Observations

Model = Callable[[Observations, bool], Sequence[Family[Any]]]
"""Its second argument says whether the data measures a change of volume."""

MODELS: dict[str, Model] = {
    "component": kernel_models.component,
    "tbgp": lambda seen, volume: polynomial_models.families(seen, volume, energy=False),
    "potential": kernel_models.potential,
    "energy": lambda seen, volume: polynomial_models.families(seen, volume, energy=True),
    "convex": lambda seen, volume: spline_models.families(seen, volume, convex=True),
}
FOR_LAB_CURVES: dict[str, Model] = {
    "energy": lambda seen, volume: spline_models.families(seen, volume, convex=False),
}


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
