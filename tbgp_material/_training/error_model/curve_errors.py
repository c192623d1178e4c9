"""The errors that all the rows of a lab curve share: its specimen's, and its rig's.

A curve's stress is off by a factor that is mostly constant along it, and otherwise smooth. The
law can bend to absorb much of that, so the residuals alone understate it. Until there are enough
kinds of test to check each other, it is taken to be as large as in real materials.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh
from scipy.spatial.distance import cdist

from ..._algebra.tensors import Array, rms
from ..._data.observations import Observations
from ..._evaluator import modes


@dataclass(frozen=True)
class Constants:
    """Standard deviations, as fractions of the stress. ``benchmarks/prior.py`` fits them."""

    unchecked: float = 0.086
    """Of a kind of test that no other checks."""
    half_checked: float = 0.034
    """Of each of two kinds. In a soft solid, a second kind is no check."""
    unchecked_if_soft: float = 0.5
    specimen: float = 0.019
    """Between specimens in one rig."""
    new_rig: float = 0.039
    """Of a measurement in a kind of test that the data lacks."""
    new_platens: float = 0.34
    """The same for compression, which friction can stiffen greatly."""
    new_rig_offset: float = 0.035
    """For the slack and the zero of such a test, as a fraction of the data's RMS stress."""
    absorbed: float = 0.23
    """The fraction of those errors that the fit allows for between kinds of test."""
    waves: float = 0.01
    """The error that it allows for in a single kind. With more of either it would not follow the
    tests, and with less it would bend to their every wave."""


CONSTANTS = Constants()
ENOUGH_KINDS = 3
"""A polyconvex law can fit almost any two kinds of test."""
CONSTANT_FRACTION, SMOOTH_LENGTH = 0.8, 0.5
"""The fraction of an error's variance that is constant, and the correlation length of the rest."""
MOST_SHAPES = 16
"""A curve needs about four, and a biaxial table about a dozen."""
OWN_FRACTION = 0.25
"""The fraction of the unchecked variance that differs between curves. The rest is common to all."""
MOST_UNCHECKED = 0.7
"""With more, most draws would have next to no stiffness."""
HIDDEN = 3
"""Errors are about this many times what shows of them in the residuals."""
COMPUTED = 3e-4
"""Several kinds of test that fit to this relative noise were computed, and have no such errors."""
DISAGREEING = 0.05
"""A curve that lies this far from the law, beyond its noise, is reported."""


@dataclass(frozen=True)
class Disagreement:
    """The test numbered `part` lies `by` this fraction above the law, or below it if negative."""

    part: int
    kind: str
    specimen: int | None
    by: float


@dataclass(frozen=True, eq=False)
class CurveErrors:
    """What the residuals of a fit show.

    Attributes
    ----------
    shapes
        Independent errors of unit size, as ``[point, value, shape]``, in units of stress.
    owner
        For each shape, the place of its curve in the arrays below.
    part, kind
        Each curve's test, and its place in `modes.KINDS`.
    misfit, above
        Each curve's smooth RMS residual over its stress, and whether it lies above the law.
    noise
        What is left, independent between rows, in units of the observations' levels.
    unchecked, specimen
        The relative deviations of the errors that the residuals cannot show.
    absorbed
        The relative deviation that the fit allows for.
    """

    shapes: Array
    owner: NDArray[np.intp]
    part: NDArray[np.intp]
    kind: NDArray[np.intp]
    misfit: Array
    above: NDArray[np.bool_]
    noise: float
    unchecked: float
    specimen: float
    absorbed: float

    def of_each_curve(self) -> Array:
        """The errors that differ between the curves."""
        variance = self.misfit**2 + self.specimen**2 + OWN_FRACTION * self.unchecked**2
        return self.shapes * np.sqrt(variance)[self.owner]

    def of_whole_law(self, curves_included: bool) -> float:
        """The relative error that all the curves share, with or without the mean of their own."""
        own = rms(self.misfit) ** 2 + self.specimen**2 + OWN_FRACTION * self.unchecked**2
        shared = (1 - OWN_FRACTION) * self.unchecked**2
        return float(np.sqrt(shared + own / len(self.misfit) if curves_included else shared))


def find(observations: Observations, predicted: Array, noise: float) -> CurveErrors:
    """`predicted` is what a fit with independent errors of size `noise` gives in place of y."""
    labels = np.c_[observations.part, observations.kind]
    curves, curve_of = np.unique(labels, axis=0, return_inverse=True)
    masks = [observations.used & (curve_of.reshape(-1, 1) == k) for k in range(len(curves))]
    shapes = [predicted[..., None] * _relative_shapes(observations, own) for own in masks]
    counts = np.array([each.shape[2] for each in shapes])

    # Split the residuals into what these shapes explain, and white noise.
    stress, residual = (
        predicted / observations.level,
        (observations.y - predicted) / observations.level,
    )
    smooth = np.zeros_like(residual)
    for own, shape in zip(masks, shapes, strict=True):
        weighted = shape[own] / observations.level[own, None]
        smooth[own] = weighted @ np.linalg.lstsq(weighted, residual[own])[0]
    spare = observations.used.sum() - counts.sum()
    white = (
        min(noise, float(np.linalg.norm(residual - smooth) / np.sqrt(spare)))
        if spare > 3
        else noise
    )
    products = np.array([smooth**2, smooth * stress, stress**2])
    squares, offsets, sizes = np.transpose([products[:, own].sum(axis=1) for own in masks])
    excess = np.maximum(squares - counts * white**2, 0)
    misfit = np.sqrt(excess / np.maximum(sizes, excess + 1e-300))

    owner, (part, kind) = np.repeat(np.arange(len(curves)), counts), curves.T
    unseen = _unseen(observations, rms(misfit), noise)
    return CurveErrors(np.dstack(shapes), owner, part, kind, misfit, offsets > 0, white, *unseen)


def _unseen(observations: Observations, misfit: float, noise: float) -> tuple[float, float, float]:
    """The deviations `unchecked`, `specimen` and `absorbed` of `CurveErrors`."""
    kinds, c = _kinds(observations), CONSTANTS
    if kinds >= ENOUGH_KINDS or (kinds > 1 and noise < COMPUTED):
        specimen = min(c.specimen, HIDDEN * misfit)
        return 0.0, specimen, c.absorbed * specimen
    if_rubber = c.half_checked if kinds > 1 else c.unchecked
    usual = observations.rubber_or_soft(if_rubber, c.unchecked_if_soft)
    # A disagreement that shows is a sign of more that does not.
    unchecked = min(math.hypot(usual, HIDDEN / 2 * misfit), MOST_UNCHECKED)
    return (
        unchecked,
        c.specimen,
        c.absorbed * math.hypot(usual, c.specimen) if kinds > 1 else c.waves,
    )


def of_new_measurement(errors: CurveErrors, observations: Observations) -> Array:
    """What a new specimen adds in each kind of test, as ``[kind, (absolute, relative)]``."""
    table = np.zeros((len(modes.KINDS), 2))
    if errors.noise < COMPUTED and not errors.unchecked and rms(errors.misfit) < COMPUTED:
        return table
    shape_stress = rms(observations.y[observations.used & ~observations.is_volumetric[:, None]])
    table[:] = (
        CONSTANTS.new_rig_offset * shape_stress,
        np.hypot(rms(errors.misfit), CONSTANTS.new_rig),
    )
    platens = observations.rubber_or_soft(CONSTANTS.new_platens, CONSTANTS.new_rig)
    table[modes.KINDS.index("compression"), 1] = np.hypot(rms(errors.misfit), platens)
    for kind in set(errors.kind):
        table[kind] = 0.0, np.hypot(rms(errors.misfit[errors.kind == kind]), CONSTANTS.specimen)
    return table


def disagreements(closest: CurveErrors, final: CurveErrors) -> list[Disagreement]:
    """The curves that lie far from both the closest fit and the final law, worst first."""
    found, misfit = [], np.minimum(closest.misfit, final.misfit)
    for k in np.argsort(-misfit)[: (misfit > DISAGREEING).sum()]:
        replicates = list(final.part[final.kind == final.kind[k]])
        specimen = replicates.index(final.part[k]) + 1 if len(replicates) > 1 else None
        by = float(final.misfit[k] if final.above[k] else -final.misfit[k])
        found.append(Disagreement(int(final.part[k]), modes.KINDS[final.kind[k]], specimen, by))
    return found


def _relative_shapes(observations: Observations, own: NDArray[np.bool_]) -> Array:
    """Leading eigenfunctions of the error's covariance, zero but at a curve's `own` values."""
    point, value = np.nonzero(own)
    F = observations.F[point]
    strain = np.log(np.maximum(np.abs(np.einsum("nii->ni", F)), 1e-3))
    loaded = strain[np.arange(len(F)), np.minimum(value, 1)]
    place = np.c_[loaded, strain[:, 2], (F * (1 - np.eye(3))).sum(axis=(1, 2))]
    place /= np.linalg.norm(place, axis=1).max() or 1.0
    apart = cdist(place, place, "sqeuclidean") / SMOOTH_LENGTH**2
    covariance = CONSTANT_FRACTION + (1 - CONSTANT_FRACTION) * np.exp(-apart / 2)
    leading = (max(len(F) - MOST_SHAPES, 0), len(F) - 1)
    variances, shapes = eigh(covariance, subset_by_index=leading)
    kept = variances > 2e-3 * variances[-1]
    found = np.zeros((*own.shape, kept.sum()))
    found[own] = shapes[:, kept] * np.sqrt(variances[kept])
    return found


def _kinds(observations: Observations) -> int:
    """The kinds of test that have three rows at a tenth of the largest distortion or more.

    A biaxial table counts once for each of the three standard modes that it nears.
    """
    low, middle, high = np.sort(np.log(observations.state.eigen[0]), axis=0)
    large = high - low > (high - low).max() / 10
    lode = (2 * middle - low - high)[large] / (high - low)[large]  # from -1, uniaxial, to 1
    kind = observations.kind[large]
    mode = np.where(kind == modes.KINDS.index("biaxial"), lode.round().astype(int), 0)
    return int((np.unique(np.c_[kind, mode], axis=0, return_counts=True)[1] >= 3).sum())
