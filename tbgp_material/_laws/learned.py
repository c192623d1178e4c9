"""A law whose weights were learned from data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from .._algebra import tensors
from .._algebra.tensors import Array
from .._data import units
from .._data.dataset import Dataset, in_unit
from .._errors import DataError
from .._evaluator.surrogate import Surrogate
from .law import Law

STRESSES = {"absolute", "shear_modulus", "bulk_modulus"}
STRESSES |= {"rms_stress", "fit_rmse", "cross_validation_rmse"}
"""The entries of a summary, at any depth, that are in the unit of stress."""
POWERS = dict.fromkeys(STRESSES, 1) | {"theta_1": 2, "noise_variance": 2}


@dataclass(frozen=True, eq=False, repr=False)
class LearnedLaw(Law):
    """A `Surrogate` with the record of its training."""

    _evaluator: Surrogate
    data: Dataset
    seed: int
    model: str
    summary: Mapping[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        parts = len(self.summary.get("calibrations", ()))
        more = f" and {parts} calibration{'s' if parts > 1 else ''}" if parts else ""
        return f"<Law {self.model!r}, trained on {len(self.data)} points{more}>"

    @property
    def weights(self) -> Array:
        return self._evaluator.weights

    @property
    def _data(self) -> Dataset:
        return self.data

    def _contents(self) -> tuple[str, Mapping[str, Any]]:
        renamed = {"wall": self._evaluator.extrapolation}  # its key in law files
        return "learned", vars(self) | vars(self._evaluator) | renamed

    def relaxed(self) -> Law:
        if not self.has_history:
            return self
        model = "energy" if self.summary.get("history", {}).get("softening") else "convex"
        summary = {key: value for key, value in self.summary.items() if key != "history"}
        summary |= {"model": model, "method": "the very slow first loading of a law with a history"}
        return replace(self, _evaluator=self._evaluator.relaxed(), model=model, summary=summary)

    def draw(self, n: int, seed: int = 0) -> list[Law]:
        draws = self._evaluator.draws(tensors.count(n, "n"), tensors.count(seed, "seed"))
        return [replace(self, _evaluator=draw) for draw in draws]

    def to_unit(self, unit: str) -> Law:
        if self.unit is None:
            raise DataError(
                "this law's data stated no unit to convert from; give the data its unit=, or "
                "--unit, and train again"
            )
        old, new = units.stress_unit(self.unit), units.stress_unit(unit)
        factor = units.SIZES["stress"][old] / units.SIZES["stress"][new]
        return replace(
            self,
            _evaluator=self._evaluator.scaled(factor),
            data=in_unit(self.data, new, factor),
            summary=_scaled(self.summary, factor) | {"unit": new},
        )


def _scaled(summary: Mapping[str, Any], factor: float) -> dict[str, Any]:
    scaled = dict(summary)
    for key, value in summary.items():
        if isinstance(value, Mapping):
            scaled[key] = _scaled(value, factor)
        elif key in POWERS and isinstance(value, int | float):
            scaled[key] = factor ** POWERS[key] * value
    return scaled


def between(law: Law, draw: Law, fraction: float) -> Law:
    """The law that lies a fraction of the way to one of its draws."""
    if fraction == 1 or not (isinstance(law, LearnedLaw) and isinstance(draw, LearnedLaw)):
        return draw
    weights = law.weights + fraction * (draw.weights - law.weights)
    return replace(draw, _evaluator=replace(draw._evaluator, weights=weights))  # noqa: SLF001
