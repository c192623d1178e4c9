"""Settle how the law changes its volume: as the data shows, or as the user says."""

from dataclasses import dataclass, replace

import numpy as np

from ..._algebra import tensors
from ..._data.dataset import Dataset, has_histories, states_of
from ..._errors import DataError, warn
from ..._evaluator import modes

SAME_VOLUME = 2e-4
"""A |ln J| that small is rounding in a table of an incompressible material."""
NEARLY_INCOMPRESSIBLE = 0.45
"""From this Poisson's ratio on, tests are fitted at J = 1. That is off by at most 3% at rest."""


@dataclass(frozen=True)
class Volume:
    """If it is not `learned`, the bulk term follows from one of the next two, or is a default."""

    learned: bool
    source: str
    """For the summary: ``data``, ``poisson``, ``given`` or ``default``."""
    bulk_modulus: float | None = None
    poisson: float | None = None


def settle_volume(
    data: Dataset, bulk_modulus: float | None, poisson: float | None, foam: bool
) -> tuple[Dataset, Volume]:
    """The data gains the lateral stretches that a Poisson's ratio implies."""
    measured = _measures_volume(data)
    if poisson is not None:
        poisson = _checked_ratio(poisson, bulk_modulus)
    if bulk_modulus is not None:
        if foam:
            raise DataError("a foam has no one bulk_modulus; give poisson= (--poisson) instead")
        return data, Volume(False, "given", _checked_bulk(bulk_modulus, data, measured))
    if measured:
        if poisson is not None or data.poisson is not None:
            warn("the data measures volume, so the Poisson's ratio that was given is not used")
        return data, Volume(True, "data")
    ratio = data.poisson if poisson is None else poisson
    if not foam and (poisson is None or poisson >= NEARLY_INCOMPRESSIBLE):
        return data, Volume(False, "default" if ratio is None else "given", poisson=ratio)
    if ratio is None:
        warn(
            "the tests have no lateral strain, so the foam is taken to keep its width. If it "
            "bulges, give its Poisson's ratio with poisson= (--poisson)"
        )
    return _with_lateral_stretch(data, ratio or 0.0), Volume(True, "poisson")


def _with_lateral_stretch(data: Dataset, poisson: float) -> Dataset:
    if not any(test.mode in modes.FREE_AXES for test in data.tests):
        raise DataError(
            "a foam, or a Poisson's ratio below 0.45, needs a test with free faces, such as "
            "uniaxial compression; add one, or leave kind= and poisson= out"
        )
    tests = (
        replace(test, lateral_stretch=modes.lateral_stretch(test.mode, test.stretch, poisson))
        if test.mode in modes.FREE_AXES
        else test
        for test in data.tests
    )
    note = f"the lateral strain is that of a Poisson's ratio of {poisson:g}"
    return replace(data, tests=tuple(tests), notes=(*data.notes, note), poisson=None)


def _measures_volume(data: Dataset) -> bool:
    found = [states.volume_change() for states in states_of(data)]
    for F in (block for test in data.tests for block in modes.deformations(test)):
        found.append((np.abs(np.linalg.slogdet(F)[1]).max(), np.abs(F - np.eye(3)).max()))
    change, strain = np.max(found, axis=0)
    return bool(change > min(SAME_VOLUME, 0.01 * strain + 1e-12)) or "volumetric" in data.modes


def _checked_ratio(poisson: float, bulk_modulus: float | None) -> float:
    if bulk_modulus is not None:
        raise DataError("poisson and bulk_modulus say the same thing; give only one of them")
    ratio = tensors.numbers(poisson, "poisson")
    if ratio.ndim or not -1 < ratio < 0.5:
        raise DataError(
            f"poisson must be one number above -1 and below 0.5, not {poisson!r}; for an "
            "incompressible material, leave it out"
        )
    return float(ratio)


def _checked_bulk(bulk_modulus: float, data: Dataset, measured: bool) -> float:
    if np.any(bulk_modulus == np.inf):
        raise DataError("bulk_modulus must be finite; for J = 1 use Material(incompressible=True)")
    if "volumetric" in data.modes:
        raise DataError("the volumetric test sets the bulk modulus; leave out one or the other")
    bulk_modulus = tensors.positive(bulk_modulus, "bulk_modulus")
    if measured and not has_histories(data):  # those cannot learn from it
        warn("bulk_modulus overrides the data's change of volume; leave it out to learn from that")
    return bulk_modulus
