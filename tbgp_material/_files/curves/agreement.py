"""Whether the specimens of one mode roughly agree."""

from collections.abc import Iterator

import numpy as np

from ..._algebra.tensors import Array
from ..._data.dataset import Curve
from ..._errors import DataError, warn
from .. import remedies
from ..options import ReadOptions
from .channels import Test

UNLIKE, ABSURD = 3.0, 90.0
"""Ratios of stress. Specimens of tissue can differ by the first; only a slip gives the second."""
ONE_MODE = 1.15
"""Two modes of a rubber differ by about this much or more."""

LEAST_OVERLAP = 0.3
"""Two curves are compared only if they share this fraction of the shorter one's range."""

Found = list[tuple[Test, Curve]]


def check(found: Found, options: ReadOptions) -> None:
    for first, test, ratio in _ratios(found):
        if ratio > UNLIKE:
            problem = (
                f"{test.table.extent}: {test.loads[0]} differs by a factor of {ratio:.3g} from "
                f"{first.loads[0]} in {first.table.extent}, though both are {test.mode} tests. "
                "Check their units, sizes and modes; --columns and --mode take one for each. Or "
                f"leave it out with {_without(test, first, found, options)}"
            )
            if ratio > ABSURD:
                raise DataError(problem)
            warn(problem)
            return


def check_assumed_mode(found: Found) -> None:
    """For tests side by side, of which nothing names the mode."""
    tests = list(dict.fromkeys(test for test, _ in found))
    text = " ".join(f"{test.loads[0].heading} {test.loads[0].group}" for test in tests).lower()
    unlike = any(a is not b and ratio > ONE_MODE for a, b, ratio in _ratios(found))
    source = tests[0].table.sheet.source
    if unlike and "specimen" not in text and "sample" not in text:
        usual = ("uniaxial", "pure_shear", "equibiaxial")
        each = remedies.flag("mode", (usual[k % 3] for k in range(len(tests))))
        raise DataError(
            f"{source} has {len(tests)} unlike tests side by side, and names no mode. Give each "
            f"its own, as in {each}, or all one, as in `--mode uniaxial`"
        )
    warn(
        f"{source} does not name its mode and is taken as uniaxial; --mode (mode=) sets it. For "
        "compression stored as positive, give `--mode compression`"
    )


def _ratios(found: Found) -> Iterator[tuple[Test, Test, float]]:
    """Each curve against the first before it that has its mode and shares its range."""
    earlier: list[tuple[Test, Curve]] = []
    for test, curve in found:
        if curve.mode == "biaxial" or len(curve) < 3:
            continue
        for first, other in earlier[:20]:
            if other.mode == curve.mode and (x := _shared(curve.stretch, other.stretch)).size:
                small, large = sorted(np.abs(_at(each, x)).sum() for each in (curve, other))
                yield first, test, large / max(small, 1e-300 * large, 1e-300)
                break
        else:
            earlier.append((test, curve))


def _shared(a: Array, b: Array) -> Array:
    low, high = max(a.min(), b.min()), min(a.max(), b.max())
    overlap = high - low > LEAST_OVERLAP * min(np.ptp(a), np.ptp(b))
    return np.linspace(low, high, 20) if overlap else np.empty(0)


def _at(curve: Curve, x: Array) -> Array:
    order = np.argsort(curve.stretch)
    return np.asarray(np.interp(x, curve.stretch[order], curve.nominal_stress[order]))


def _without(test: Test, first: Test, found: Found, options: ReadOptions) -> str:
    table = test.table
    if table.sheet.title != first.table.sheet.title:
        titles = dict.fromkeys(each.table.sheet.title for each, _ in found)
        return remedies.flag("select", (title for title in titles if title != table.sheet.title))
    if test.loads != first.loads and table.layout is first.table.layout:
        return remedies.columns(table, dict.fromkeys(set(test.columns) - set(first.columns)))
    if test is first:
        return "--rows"
    return remedies.rows_without(options, *table.sheet.lines[table.rows[[0, -1]]])
