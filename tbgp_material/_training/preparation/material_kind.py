"""Tell rubber, tissue and foam apart by their stiffness and by the shape of their curves.

A network of chains keeps its secant modulus nearly constant over a wide range of strain. In a
tissue that changes within a few percent of strain, and in a foam it collapses under compression.
"""

from dataclasses import dataclass

import numpy as np

from ..._algebra.tensors import rms
from ..._data import units
from ..._data.observations import Observations
from . import secants
from .secants import Secant

MATERIALS = ("rubber", "tissue", "foam")
COMPRESSIBLE, SWELLING = 10.0, 0.25
"""A foam's bulk modulus is under this many shear moduli, and its |ln J| is above this fraction of
its strain. The second keeps noise in a measured width from counting."""
STIFFENING, EARLY = 2.0, 0.6
"""A tissue's modulus may grow by this factor within this strain. No corpus rubber's passes 1.7."""
STIFF, SOFT = 0.15, 0.02
"""In MPa. The corpus's meats stay below the first, and only gels and tissue lie below the other."""
STEADY, WIDE = 0.7, 0.3
"""Somewhere, a rubber's log modulus changes by less than this per unit of strain, over this much
strain. For the corpus's soft solids the least rate is 1."""
COLLAPSE = 3.0
"""A plateau divides the modulus by more than this. A filled rubber's softening reaches about 2."""


@dataclass(frozen=True)
class Kind:
    """One of `MATERIALS`, why it was taken, and whether a compression curve has a plateau."""

    name: str
    reason: str
    plateau: bool = False


def infer(
    points: Observations, unit: str | None, given: str | None, inelastic: bool = False
) -> Kind:
    """The first loading of an `inelastic` material softens whatever its kind, and is no plateau."""
    (shear, bulk, _), curves = secants.hencky(points), secants.of_curves(points)
    plateau = not (points.volume or inelastic) and any(
        each.compression and each.modulus[0] > COLLAPSE * each.modulus.min() for each in curves
    )
    if given is not None:
        return Kind(given, "as given", plateau)
    swells = rms(np.log(points.state.J)) > SWELLING * rms(secants.equivalent_strain(points))
    if points.volume and swells and bulk < COMPRESSIBLE * shear:
        return Kind("foam", "as its volume changes about as easily as its shape")
    megapascals = units.SIZES["stress"].get(unit or "")
    stiffness = None if megapascals is None else megapascals * points.shear_modulus
    return Kind(*_of_solid(curves, stiffness, inelastic), plateau)


def _of_solid(curves: list[Secant], megapascals: float | None, inelastic: bool) -> tuple[str, str]:
    """Where nothing tells, it is a tissue, of which other modes are less certain."""
    if any(_early_growth(each) > STIFFENING for each in curves):
        return "tissue", "as it stiffens steeply at moderate strain"
    if megapascals is not None and megapascals > STIFF:
        return "rubber", "as it is stiffer than soft tissue, and does not stiffen steeply"
    steady = bool(curves) and np.median([_least_rate(each) for each in curves]) < STEADY
    briefly = not any(np.ptp(each.strain) >= WIDE for each in curves)
    if (steady or inelastic) and briefly and megapascals is not None and megapascals < SOFT:
        return "tissue", "as it is very soft"
    if inelastic:
        return "rubber", "as its first loading does not stiffen steeply"
    if steady:
        return "rubber", "as its modulus hardly changes with strain"
    return "tissue", "as its modulus changes quickly with strain, and it is not known to be stiff"


def _early_growth(curve: Secant) -> float:
    return float(curve.modulus[curve.strain < EARLY].max(initial=0) / curve.modulus[0])


def _least_rate(curve: Secant) -> float:
    """Of the log modulus, over any range of strain that is `WIDE`, or else over all of it."""
    travelled = np.r_[0, np.cumsum(np.abs(np.diff(np.log(curve.modulus))))]
    apart = curve.strain - curve.strain[:, None]
    windows = apart >= min(WIDE, apart.max())
    return float(((travelled - travelled[:, None])[windows] / apart[windows]).min())
