"""Tests of specimens that were cut along other axes of the material than its first two."""

import re

import numpy as np

from .._data.dataset import Curve
from .._data.gradients import Gradients, make_gradients
from .._errors import DataError
from .._evaluator import modes

NAMES = ("123", "xyz", "fsn")
"""Of the material's axes. The last are the fibre, sheet and normal of heart muscle."""


def two_axes(text: str, what: str) -> tuple[int, int]:
    plain = re.sub(r"[\s,_-]", "", text.lower())
    for names in NAMES:
        if len(plain) == len(set(plain) & set(names)) == 2:
            return names.index(plain[0]), names.index(plain[1])
    raise DataError(f"{what} {text!r} is not understood; name two axes, as in 13, xz or fn")


def in_material_axes(
    curve: Curve, plane: str, axes: str | None
) -> tuple[Curve | Gradients, list[str]]:
    """The curve in the material's axes, and a note on that.

    A `plane` names the normal of the face that is sheared, and then the way that it moves.
    """
    if not plane and (axes is None or curve.mode == "volumetric"):
        return curve, []
    if curve.fibre_angle is not None:
        raise DataError(f"{curve.source}: give its planes or --axes, or a fibre angle, not both")
    if plane:
        if curve.mode != "simple_shear":
            raise DataError(f"{curve.source}: only simple shear has a plane; leave its cell empty")
        second, first = two_axes(plane, f"{curve.source}: the plane")
        note = f"plane {plane}: the face across axis {second + 1} moves along axis {first + 1}"
    else:
        first, second = two_axes(str(axes), "--axes")
        note = f"its axes 1 and 2 are the material's {first + 1} and {second + 1}"
    if curve.mode == "uniaxial":
        if first:
            raise DataError(
                f"{curve.source}: across the first axis, the two lateral stretches differ. Give "
                "the test as biaxial, with the measured stretch_2 and nominal_stress_2 = 0"
            )
        return curve, []
    rig = np.eye(3)[[first, second]]
    F = modes.deformation(curve.mode, curve.stretch, curve.lateral_stretch)
    P, stress = np.full_like(F, np.nan), curve.nominal_stress.reshape(len(F), -1)
    if curve.mode == "simple_shear":
        P[:, 0, 1] = stress[:, 0]
    else:
        P[:, range(stress.shape[1]), range(stress.shape[1])], P[:, 2, 2] = stress, 0.0
    frame = np.vstack([rig, np.cross(*rig)])
    return make_gradients(F, P, curve.lateral_stretch is None, frame, source=curve.source), [note]
