"""The data's secant modulus: its stress over that of a neo-Hookean solid of unit modulus."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._algebra.tensors import COLUMN, IDENTITY, ROW, Array, deviator
from ..._data.observations import Observations
from ..._evaluator import modes

FEWEST_BINS, WIDEST_BIN = 6, 0.08
"""A curve's modulus is averaged over equal ranges of strain."""
SEATING = 0.03
"""The rows up to this fraction of a curve's strain show its zero more than its modulus."""
FIRST_ROWS = 3
"""So many of those that follow give its modulus at rest."""


@dataclass(frozen=True, eq=False)
class Secant:
    """A curve's modulus at some equivalent strains."""

    strain: Array
    modulus: Array
    compression: bool


def equivalent_strain(points: Observations) -> Array:
    """In an incompressible uniaxial test, this is |ln λ|."""
    logs = np.log(points.state.eigen[0]) / 2
    return np.asarray(np.linalg.norm(logs - logs.mean(axis=0), axis=0) * np.sqrt(2 / 3))


def hencky(points: Observations) -> tuple[float, float, Array]:
    """The shear and bulk moduli in log strain, and the scaled values less that pressure."""
    (squares, axes), J = points.state.transposed().eigen, points.state.J[:, None]
    strain = np.einsum("ap,avp->pv", np.log(squares) / 2, axes[:, ROW] * axes[:, COLUMN])
    by_shear = points.per_level(2 * deviator(strain) / J)
    by_bulk = points.per_level(np.log(J) / J * IDENTITY) * points.volume
    y = points.y / points.level
    shear, bulk = np.linalg.lstsq(np.c_[by_shear.ravel(), by_bulk.ravel()], y.ravel())[0]
    return float(shear), float(bulk), y - bulk * by_bulk


def of_curves(points: Observations) -> list[Secant]:
    """Tension and compression count apart, and a set of states that are on no curve as one."""
    found = []
    for rows, strain, products, squares in _curves(points):
        bins = max(FEWEST_BINS, int(strain[-1] / WIDEST_BIN))
        place = np.minimum(bins * strain / strain[-1], bins - 1).astype(int)
        sums = np.array(
            [np.bincount(place, each) for each in (squares, squares * strain, products)]
        )
        total, strains, moduli = sums[:, sums[2] > 0]
        if len(total) > 1:
            compression = points.kind[rows[0]] == modes.KINDS.index("compression")
            found.append(Secant(strains / total, moduli / total, bool(compression)))
    return found


def at_rest(points: Observations) -> float:
    """The largest modulus with which a lab curve starts. Other data sets no limit."""
    first = slice(FIRST_ROWS)
    moduli = (
        products[first].sum() / squares[first].sum() for *_, products, squares in _curves(points)
    )
    return float(max(moduli, default=np.inf)) if points.are_curves else np.inf


def _curves(points: Observations) -> Iterator[tuple[NDArray[np.intp], Array, Array, Array]]:
    """In order of strain: each curve's rows, their strain, and the sums of a least-squares fit."""
    unit, strain = points.neo_hookean, equivalent_strain(points)
    products, squares = np.vecdot(unit, hencky(points)[2]), np.vecdot(unit, unit)
    for curve, kind in np.unique(np.c_[points.curve, points.kind], axis=0):
        own = (points.curve == curve) & (points.kind == kind) & (strain > 1e-9) & (squares > 0)
        rows = np.flatnonzero(own & (strain > SEATING * strain[own].max(initial=0)))
        if len(rows):
            rows = rows[np.argsort(strain[rows])]
            yield rows, strain[rows], products[rows], squares[rows]
