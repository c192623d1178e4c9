"""Things that go wrong in a test, or in writing it down. Each is pointed out."""

from dataclasses import replace

import numpy as np

from ..._algebra.tensors import Array
from ..._data import units
from ..._data.dataset import Curve, first_loading, take
from ..._errors import DataError, warn
from .. import remedies
from ..table.quantities import Reading
from . import cycles, toes
from .channels import Test

PLAUSIBLE = (5e-5, 500.0)
"""The moduli, in MPa, between the softest tissue and the stiffest elastomer."""
GROWTH, WIDE_RANGE = 1.05, 1.2
"""The load should grow by the first factor, beyond noise, if the strain grows by the second."""
HIGH_START = 0.5
"""A load that starts below this fraction of its peak has grown, whatever it does later."""
DROP = 0.8
"""A load that falls to this fraction of its earlier value has dropped, beyond any noise."""
SUDDEN, STILL_RISING = 0.03, 1.02
"""A rupture drops within this fraction of the strain, after a rise by this factor in the last
quarter of the rows. A drop from a plateau is more likely slip."""
NOTABLE = 0.1
"""Compression is judged by rows with this fraction of the largest strain and load, above noise."""
AT_REST, PRELOAD = 1e-3, 0.02
"""Within the first fraction of the largest strain, the second of the largest load is a preload."""


def inspect(curve: Curve, test: Test, reading: Reading) -> Curve:
    """The curve with compressive stress negative, and without the rows after a rupture."""
    if len(curve) < 3:
        return curve
    if not curve.nominal_stress.any():
        raise DataError(
            f"{test.table.extent}: {test.loads[0]} is zero in every row; check which column holds "
            "the load, and name it with --columns"
        )
    if curve.mode not in ("biaxial", "volumetric"):
        curve = _signed(curve)
        if reading.options.branch not in ("all", "history"):
            curve = _without_rupture(curve, test, reading)
    _check(first_loading(curve), test, reading)
    return curve


def _check(curve: Curve, test: Test, reading: Reading) -> None:
    e, P = cycles.strain(curve), curve.nominal_stress.reshape(len(curve), -1)
    r, load = np.linalg.norm(e, axis=1), np.linalg.norm(P, axis=1)
    if not r.any():
        return
    _check_sign(test, -e * P if curve.mode == "volumetric" else e * P, reading.options.area)
    order = np.argsort(r, kind="stable")
    r, load = r[order], load[order]
    if curve.mode != "biaxial":
        _check_growth(test, r, load, reading.options.branch == "all")
    if curve.mode not in ("biaxial", "volumetric"):
        _check_preload(curve, r, load)
        if reading.options.zero != "toe" and reading.options.branch != "history":
            toes.check(curve, r, load)
    if reading.unit is not None and curve.mode != "volumetric":
        _check_stiffness(test, r, load, reading.unit)


def _check_sign(test: Test, work: Array, area: float | None) -> None:
    if work.sum() >= 0:
        return
    load, move = test.loads[0], test.moves[0]
    advice = []
    if test.mode == "uniaxial" and move.name.role in ("strain", "true_strain", "displacement"):
        advice.append("for compression with a positive travel, give `--mode compression`")
    rises = np.diff(test.stress[[0, -1], 0]) * np.diff(test.stretch[[0, -1], 0]) > 0
    if test.stress[0].any() and rises:
        advice.insert(0, "if the load was not zeroed, give `--zero load`")
    size = area if load.name.role == "force" else 1.0
    negated = {c: replace(c.name, divisor=-(c.name.divisor or size or 1.0)) for c in test.loads}
    advice.append(f"to turn its sign, give {remedies.columns(test.table, negated)}")
    raise DataError(
        f"{test.table.extent}: {load} acts against {move}, so no elastic law fits it; "
        + "; ".join(advice)
    )


def _check_growth(test: Test, r: Array, load: Array, forced: bool) -> None:
    """From the fifth of the rows that is nearest to rest, to the furthest fifth."""
    fifth = max(len(r) // 5, 1)
    near, far = np.median(load[:fifth]), np.median(load[-fifth:])
    if far > GROWTH * near or near < HIGH_START * load.max() or r[-1] < WIDE_RANGE * r[0]:
        return
    problem = (
        f"{test.table.extent}: {test.loads[0]} does not grow with {test.moves[0]}. Check that "
        "the load is zeroed (`--zero load`), and what each column is (--columns)"
    )
    if far < DROP * near and not forced:
        raise DataError(f"{problem}. If the curve is right, give `--branch all`")
    warn(problem)


def _check_stiffness(test: Test, r: Array, load: Array, unit: str) -> None:
    small = (r > 0) & (r <= max(r.max() / 5, r[r > 0][0]))
    modulus = float(np.median(load[small] / r[small]))
    size = modulus * units.SIZES["stress"][unit]
    if modulus and not PLAUSIBLE[0] < size < PLAUSIBLE[1]:
        force, large = test.loads[0].name.role == "force", size > 1
        other = ("mN" if large else "kN") if force else ("Pa" if large else "MPa")
        remedy = remedies.columns(test.table, {c: replace(c.name, unit=other) for c in test.loads})
        warn(
            f"{test.table.sheet.source}: a stiffness of {modulus:.3g} {unit} is implausible for "
            "rubber or tissue. If the file states the wrong unit, give the right one, as in "
            + remedy
        )


def _signed(curve: Curve) -> Curve:
    e, P = cycles.strain(curve)[:, 0], curve.nominal_stress
    pressed = (e < 0) & (np.abs(P) > NOTABLE * np.abs(P).max())
    compresses = curve.mode != "simple_shear" and e.min() <= -NOTABLE * np.ptp(e)
    if not (compresses and pressed.any()) or (P[pressed] < 0).any():
        return curve
    warn(f"{curve.source}: compression is stored as a positive stress; it was made negative")
    return replace(curve, nominal_stress=np.where(e < 0, -P, P))


def _without_rupture(curve: Curve, test: Test, reading: Reading) -> Curve:
    e = cycles.strain(curve)[:, 0]
    order = np.argsort(np.abs(e), kind="stable") if curve.time is None else np.arange(len(e))
    order = order[e[order] * e[np.abs(e).argmax()] > 0]  # the side that goes further
    r, load = np.abs(e[order]), curve.nominal_stress[order] * np.sign(e[order])
    if len(order) < 4 or load.max() <= 0:
        return curve
    peak = int(load.argmax())
    after, dropped = load[peak + 1 :], DROP * load[peak]
    if not len(after) or after[-1] > dropped or peak < 2:
        return curve
    fallen = peak + 1 + int((after < dropped).argmax())
    sudden = fallen == peak + 1 or r[fallen] - r[peak] < SUDDEN * r[peak]
    place = f"{curve.source}: the stress drops after its peak at {curve.stretch[order[peak]]:.4g}"
    recovers = (load[fallen:] > dropped).any()
    if not sudden or recovers or load[peak] < STILL_RISING * load[peak * 3 // 4]:
        row = int(np.abs(test.stress).argmax())
        first, last = test.table.sheet.lines[test.table.rows[[row, -1]]]
        remedy = remedies.rows_without(reading.options, first + 1, last)
        warn(f"{place}. If that is rupture or slip, leave the later rows out with {remedy}")
        return curve
    warn(f"{place}, as at rupture; the {len(after)} rows past it were not used")
    reading.leave(f"{curve.source}: {len(after)} rows", "lie past a rupture")
    return take(curve, np.setdiff1d(np.arange(len(e)), order[peak + 1 :]))


def _check_preload(curve: Curve, r: Array, load: Array) -> None:
    at_rest = r <= AT_REST * r[-1]
    if at_rest.any() and (preload := np.median(load[at_rest])) > PRELOAD * load.max():
        warn(
            f"{curve.source}: a preload of {preload:.3g} acts at zero strain. A law is "
            "stress-free at rest, so give `--zero load`, or measure the length unloaded"
        )
