"""Join datasets, and refuse those that no law can come from."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._dataset import Dataset
from .._errors import DataError, warn
from .._laws import modes
from .observations import Observations, rms

FEWEST_POINTS = 3
SAME_VOLUME = 2e-4
"""A |ln J| that small is rounding in a table of an incompressible material."""


def joined(data: Dataset | Iterable[Dataset]) -> Dataset:
    sets = list(data) if isinstance(data, Iterable) else [data]
    if not sets or not all(isinstance(each, Dataset) for each in sets):
        raise DataError("data must be a Dataset or a list of them; read a file with read_data")
    units = sorted({each.unit for each in sets if each.unit})
    if len(units) > 1:
        raise DataError(f"the datasets are in {' and '.join(units)}; read them all with one unit=")
    if units and not all(each.unit for each in sets):
        warn(f"some of the data states no unit, and is taken to be in {units[0]} like the rest")
    tests = tuple(test for each in sets for test in each.tests if len(test))
    pairs = tuple(pairs for each in sets for pairs in each.tensors if len(pairs))
    if not tests and not pairs:
        raise DataError(
            f"too few points: the data has none, and at least {FEWEST_POINTS} are needed"
        )
    if has_fibres(Dataset(tests, pairs)):  # a change of volume alone needs no direction
        tests = tuple(replace(t, fibre_angle=0.0) if t.mode == "volumetric" else t for t in tests)
    notes = tuple(note for each in sets for note in each.notes)
    return Dataset(tests, pairs, units[0] if units else None, notes)


def has_fibres(data: Dataset) -> bool:
    given = {test.fibre_angle is not None for test in data.tests if test.mode != "volumetric"}
    given |= {pairs.fibre is not None for pairs in data.tensors}
    if len(given) > 1:
        raise DataError("some of the data has a fibre direction and some has none; give it for all")
    return True in given


def measures_volume(data: Dataset) -> bool:
    F = [modes.deformation(test.mode, test.stretch, test.lateral_stretch) for test in data.tests]
    changes = [np.linalg.slogdet(each)[1] for each in F]
    changes += [np.linalg.slogdet(pairs.B)[1] / 2 for pairs in data.tensors]
    strain = max(np.abs(T - np.eye(3)).max() for T in F + [pairs.B for pairs in data.tensors])
    change = np.abs(np.concatenate(changes)).max()
    return bool(change > min(SAME_VOLUME, 0.01 * strain + 1e-12)) or "volumetric" in data.modes


def check_usable(data: Dataset, seen: Observations) -> None:
    sheared = seen.state.v[0] > 3 + 1e-13
    distinct = len(np.unique(seen.F[sheared].round(12), axis=0)[:FEWEST_POINTS])
    if distinct < FEWEST_POINTS:
        raise DataError(
            f"too few points: {distinct} of the {len(data)} rows are distinct states that change "
            f"shape, and at least {FEWEST_POINTS} are needed; add rows, or a test such as uniaxial"
        )
    if not rms(seen.y[sheared]):
        raise DataError("the stress is zero in every row; check which column holds it")
    for test in data.tests:
        strain = test.stretch if test.mode == "simple_shear" else np.log(test.stretch)
        work = (strain * test.nominal_stress).sum() * (-1 if test.mode == "volumetric" else 1)
        if work < 0 and len(test) >= FEWEST_POINTS:
            remedy = (
                "pressure is positive when the volume ratio is below 1"
                if test.mode == "volumetric"
                else "compression is a stretch below 1 with a negative stress"
            )
            raise DataError(
                f"{test.source or test.mode + ' data'}: the stress acts against the deformation, "
                f"so no elastic law fits it. Check the signs: {remedy}"
            )
