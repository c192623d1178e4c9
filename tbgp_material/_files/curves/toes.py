"""The toe with which a curve starts while the specimen seats itself, or takes up its slack."""

from dataclasses import dataclass, replace

import numpy as np

from ..._algebra.tensors import Array
from ..._data.dataset import Curve, take
from ..._errors import DataError, warn
from ..._evaluator import modes
from ..table.quantities import Reading
from . import cycles

PIECES = 24
"""The curve's stiffness is found in so many equal ranges of strain, or between its rows."""
STRAIGHT, LONGEST, SETTLED = 1.15, 0.5, 0.97
"""After a toe the stiffness grows by less than this factor for as far again. It ends within this
fraction of the strain, once it has that fraction of the stiffness that follows."""
SOFT, SHORTEST = 0.5, 0.02
"""A toe starts with less than this fraction of the stiffness that follows it, and moves the origin
by more than this fraction of the strain."""
NO_LOAD, SLACK = 0.01, 0.05
"""A slack ends where the load passes the first fraction of its peak. Its stiffness is below the
second fraction of what follows, which the J-curve of a tissue does not reach."""
EARLY, SHORTEST_UNSAMPLED = 0.8, 0.1
"""One with no rows in that part of it must last for this fraction of the strain."""


@dataclass(frozen=True)
class Toe:
    """The strains at which it ends, and at which the straight part after it meets zero load."""

    end: float
    origin: float


def find(curve: Curve) -> Toe | None:
    """Straight means as a neo-Hookean solid is, so that compression may stiffen after it."""
    if curve.mode in ("biaxial", "volumetric"):
        return None
    e = cycles.strain(curve)[:, 0]
    side = np.sign(e[np.abs(e).argmax()])
    rows = np.flatnonzero(side * e >= 0)
    r, u, load = side * e[rows], side * _neo_hookean(curve)[rows], side * curve.nominal_stress[rows]
    piece = np.unique((PIECES * r / (r.max() or 1.0)).round(), return_inverse=True)[1]
    r, u, load = (np.bincount(piece, each) / np.bincount(piece) for each in (r, u, load))
    slopes = np.diff(load) / np.diff(u)
    for k in range(1, min(int((r <= LONGEST * r[-1]).sum()), len(r) - 2)):
        following = slopes[k : max(2 * k, k + 2)]
        if not 0 < following.max() < STRAIGHT * following[:2].mean():
            continue
        last, slope = k + len(following), float(np.median(following[1:]))
        origin = float(np.interp(u[last] - load[last] / slope, u, r)) if slope > 0 else 0.0
        if slopes[0] < SOFT * slope and SHORTEST * r[-1] < origin < r[last]:
            end = r[k + np.argmax(following >= SETTLED * slope)]
            return Toe(side * max(end, origin), side * origin)
        if load[k] > SHORTEST * load.max():  # and not just a slack that goes on
            break
    return None


def check(curve: Curve, r: Array, load: Array) -> None:
    """`r` and `load` are the sizes of its strain and its stress, in order of strain."""
    if toe := find(curve):
        warn(
            f"{curve.source}: the curve starts with a toe, up to a strain of {abs(toe.end):.3g}, "
            "which may be a tissue's own J-curve. If it is a seating or slack toe, the modulus is "
            "far too low, so give `--zero toe`"
        )
    elif slack := _slack(r, load):
        warn(
            f"{curve.source}: there is almost no stress up to a strain of {slack:.3g}, like a "
            "slack toe. If the specimen was slack, start where it tightens, with --rows and "
            "--zero position"
        )


def _slack(r: Array, load: Array) -> float:
    """The strain up to which it is slack, whatever shape follows; or zero."""
    loaded = load > NO_LOAD * load.max()
    end = 0.0 if loaded[0] else float(r[int(loaded.argmax()) - 1])
    early = (r > 0) & (r <= EARLY * end)
    if end <= (SHORTEST if early.any() else SHORTEST_UNSAMPLED) * r[-1]:
        return 0.0
    before = np.median(load[early]) / np.median(r[early]) if early.any() else 0.0
    after = np.ptp(np.interp([end, 2 * end], r, load)) / end
    return end if before < SLACK * after else 0.0


def remove(curve: Curve, reading: Reading) -> Curve:
    """From the end of the toe on, with the length at its origin as the specimen's own."""
    toe = find(curve)
    if toe is None:
        raise DataError(
            f"{curve.source}: no toe with a straight part after it was found; leave --zero toe out"
        )
    past = np.flatnonzero(cycles.strain(curve)[:, 0] / toe.end >= 1)
    reading.leave(f"{curve.source}: {len(curve) - len(past)} rows", "lie in the toe")
    reading.notes.append(f"{curve.source}: the origin is moved to a strain of {toe.origin:.4g}")
    curve = take(curve, past)
    if curve.mode == "simple_shear":
        return replace(curve, stretch=curve.stretch - toe.origin)
    return replace(curve, stretch=curve.stretch / (1 + toe.origin))


def _neo_hookean(curve: Curve) -> Array:
    """The stress of an incompressible one, of unit modulus."""
    if curve.mode == "simple_shear":
        return curve.stretch
    thickness = modes.deformation(curve.mode, curve.stretch)[:, 2, 2]
    return curve.stretch - thickness**2 / curve.stretch
