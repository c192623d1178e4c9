"""Describe the data: join it, find what it can tell, and refuse what no law can come from."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._algebra.symmetry import AXES
from ..._algebra.tensors import rms
from ..._bases import RECIPES
from ..._bases.recipe import Recipe
from ..._data.conversion import suited
from ..._data.dataset import (
    Dataset,
    first_loading,
    has_fibres,
    has_histories,
    has_tensors,
    states_of,
    with_states,
)
from ..._data.observations import Observations, observe
from ..._errors import DataError, warn
from ..._evaluator.state import I1
from . import histories
from .material_kind import MATERIALS, Kind, infer
from .symmetry import settle
from .thinning import thin
from .volume import Volume, settle_volume

FEWEST_POINTS = 3
SAMPLE = 2000
"""So many of a set of computed states are enough to tell the kind of material."""


@dataclass(frozen=True, eq=False)
class Description:
    """All the `data`, and what is fitted: the same, `thinned` and in a form that suits it."""

    data: Dataset
    thinned: Dataset
    symmetry: str | None
    """As in `Evaluator`."""
    axes: int
    volume: Volume
    given_kind: str | None

    @cached_property
    def sample(self) -> Observations:
        """Enough of the data to judge it by."""
        some = (states[:: len(states) // SAMPLE + 1] for states in states_of(self.thinned))
        return observe(with_states(self.thinned, some), self.volume.learned, symmetry=self.symmetry)

    @cached_property
    def kind(self) -> Kind:
        if not has_histories(self.thinned):
            return infer(self.sample, self.data.unit, self.given_kind)
        loadings = thin(Dataset(tuple(map(first_loading, self.data.tests))))
        return infer(observe(loadings, False), self.data.unit, self.given_kind, inelastic=True)


def describe(
    given: Dataset | Iterable[Dataset],
    *,
    bulk_modulus: float | None = None,
    poisson: float | None = None,
    symmetry: str | None = None,
    kind: str | None = None,
) -> Description:
    if kind not in (None, *MATERIALS):
        raise DataError(f"unknown kind {kind!r}; choose from {', '.join(MATERIALS)}")
    data, volume = settle_volume(_joined(given, symmetry), bulk_modulus, poisson, kind == "foam")
    if has_histories(data):
        histories.check(data, symmetry, volume)
    symmetry, axes = settle(data, symmetry)
    fitted = suited(thin(data), symmetry, axes, volume.learned)
    return Description(data, fitted, symmetry, axes, volume, kind)


def as_curves(description: Description) -> Description:
    """With its histories fitted as rows in no order."""
    tests = tuple(replace(test, history=False) for test in description.thinned.tests)
    return replace(description, thinned=replace(description.thinned, tests=tests))


def recipes_for(model: str | None, kernel: str | None, description: Description) -> list[Recipe]:
    """The ways to train the model on such data, its usual one first."""
    data, axes = description.thinned, description.axes
    if has_histories(data) or model == "history":
        if not has_histories(data):
            raise DataError(
                "model 'history' needs whole tests, from Dataset.from_history or --branch history"
            )
        if model not in (None, "convex", "history") or kernel is not None:
            raise DataError(
                "a law with a history has the splines of 'convex'; leave model and kernel out, or "
                + histories.REMEDY
            )
        return [each for each in RECIPES if each.only_for == "histories"]
    if model is None:
        model = "energy" if description.volume.learned or axes or has_tensors(data) else "convex"
    if model not in (known := sorted({each.model for each in RECIPES})):
        hint = f", and give symmetry={model!r}" if model in AXES else ""
        raise DataError(f"unknown model {model!r}; choose from {', '.join(known)}{hint}")
    kind = "tensors" if has_tensors(data) else "curves"
    suited = [each for each in RECIPES if axes in each.axes and each.only_for in (None, kind)]
    if model not in (others := sorted({each.model for each in suited})):
        wanted = "for fibres" if axes == 1 else f"for the symmetry {description.symmetry!r}"
        limit = "is isotropic or has one fibre" if model == "tbgp" else "is isotropic"
        choices = ", ".join(map(repr, others))
        raise DataError(f"model {model!r} {limit}; {wanted} use one of {choices}")
    recipes = [each for each in suited if each.model == model and each.kernel == kernel]
    if not recipes:
        pairs = sorted({f"{each.kernel!r} with {each.model!r}" for each in RECIPES if each.kernel})
        raise DataError(
            f"kernel={kernel!r} is not possible here. For an isotropic material, there is "
            + ", ".join(pairs)
        )
    recipes.sort(key=lambda each: each.fallback_for is not None)
    whole = not data.tests and all(states.whole for states in states_of(data))
    if recipes[0].needs_whole_stress and not (whole and description.volume.learned):
        raise DataError(
            f"model {model!r} needs whole stress tensors with a change of volume, and no "
            "bulk_modulus; for other data use 'energy' or 'convex'"
        )
    return recipes


def _joined(data: Dataset | Iterable[Dataset], symmetry: str | None) -> Dataset:
    sets = list(data) if isinstance(data, Iterable) else [data]
    if not sets or not all(isinstance(each, Dataset) for each in sets):
        raise DataError("data must be a Dataset or a list of them; read a file with read_data")
    units = sorted({each.unit for each in sets if each.unit})
    if len(units) > 1:
        raise DataError(f"the datasets are in {' and '.join(units)}; read them all with one unit=")
    if units and not all(each.unit for each in sets):
        warn(f"some of the data states no unit, and is taken to be in {units[0]} like the rest")
    tests = tuple(test for each in sets for test in each.tests if len(test))
    if not any(test.history for test in tests):  # then the law need not keep any time
        tests = tuple(replace(test, time=None) for test in tests)
    states = [states for each in sets for states in states_of(each) if len(states)]
    if not (tests or states):
        raise DataError(
            f"too few points: the data has none, and at least {FEWEST_POINTS} are needed"
        )
    if AXES.get(symmetry or "") == 3:
        tests = tuple(replace(test, fibre_angle=test.fibre_angle or 0.0) for test in tests)
    elif has_fibres(with_states(Dataset(tests), states)):  # a volumetric test needs no direction
        tests = tuple(replace(t, fibre_angle=0.0) if t.mode == "volumetric" else t for t in tests)
    notes = tuple(note for each in sets for note in each.notes)
    ratios = sorted({each.poisson for each in sets if each.poisson is not None})
    if len(ratios) > 1:
        raise DataError(f"the files give Poisson's ratios of {ratios}; make them agree")
    unit, poisson = next(iter(units), None), next(iter(ratios), None)
    return with_states(Dataset(tests, unit=unit, notes=notes, poisson=poisson), states)


def check_usable(description: Description) -> None:
    data, observations = description.data, description.sample
    sheared = observations.state.v[I1] > 3 + 1e-13
    distinct = len(np.unique(observations.F[sheared].round(12), axis=0)[:FEWEST_POINTS])
    if distinct and has_histories(description.thinned):  # a hold's rows differ in their time
        distinct = max(distinct, len(data))
    if distinct < FEWEST_POINTS:
        raise DataError(
            f"too few points: {distinct} of the {len(data)} rows are distinct states that change "
            f"shape, and at least {FEWEST_POINTS} are needed; add rows, or a test such as uniaxial"
        )
    if not rms(observations.y[sheared]):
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
