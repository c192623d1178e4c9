"""The errors that all the rows of a lab curve share: its specimen's, and its rig's.

A curve's stress is off by a factor that is mostly constant along it, and otherwise smooth. The
law can bend to absorb much of that, so the residuals alone understate it. Until repeats, or enough
kinds of test, check a curve, it is taken to scatter as specimens of its kind of material do.
"""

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
    """Standard deviations for one kind of material, as fractions of the stress.

    ``benchmarks/prior.py`` fits those of a new rig. The defaults are rubber's.
    """

    specimen: float = 0.045
    """Of a curve that nothing checks."""
    absorbed: float = 0.01
    """What the fit allows for between two kinds of test."""
    new_rig: float = 0.063
    """Of a measurement in a kind of test that the data lacks."""
    new_platens: float = 0.34
    """The same for compression, which friction can stiffen greatly."""
    new_rig_offset: float = 0.068
    """For the slack and the zero of such a test. This one is a fraction of the shear modulus."""


RUBBER = Constants()
TISSUE = Constants(
    specimen=0.13, absorbed=0.1, new_rig=0.39, new_platens=0.35, new_rig_offset=0.006
)
CONSTANTS = {"rubber": RUBBER, "tissue": TISSUE, "foam": RUBBER}
SAME_RIG, ABSORBED = 0.02, 0.23
"""The scatter of a test that is run again, and the most for curves that check each other. The fit
allows for that fraction of theirs."""
WAVES = 0.01
"""The error that the fit allows for in a single kind of test. With more it would not follow the
test, and with less it would bend to its every wave."""
INELASTIC = 0.03
"""The least that a law with a history allows for between two kinds of test. With less, the elastic
part bends to explain what the other terms miss, and overshoots in a third."""
EXPERIENCE = 2
"""What is known of a kind of material's scatter counts for as much as this many repeats."""
ENOUGH_KINDS = 3
"""A polyconvex law can fit almost any two kinds of test."""
CONSTANT_FRACTION, SMOOTH_LENGTH = 0.8, 0.5
"""The fraction of an error's variance that is constant, and the correlation length of the rest."""
MOST_SHAPES = 16
"""A curve needs about four, and a biaxial table about a dozen."""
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
    specimen
        The relative deviation of the errors that the residuals cannot show.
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
    specimen: float
    absorbed: float

    @property
    def variances(self) -> Array:
        """Of each curve's relative error. The misfits of repeats replace what was assumed."""
        repeats = np.bincount(self.kind)[self.kind] - 1
        return np.asarray(self.misfit**2 + self.specimen**2 * EXPERIENCE / (EXPERIENCE + repeats))

    def of_each_curve(self) -> Array:
        return self.shapes * np.sqrt(self.variances)[self.owner]

    def of_their_mean(self) -> float:
        return float(np.sqrt(self.variances.mean() / len(self.kind)))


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


def _unseen(observations: Observations, misfit: float, noise: float) -> tuple[float, float]:
    """The deviations `specimen` and `absorbed` of `CurveErrors`."""
    kinds, c = _kinds(observations), CONSTANTS[observations.material]
    if kinds >= ENOUGH_KINDS or (kinds > 1 and noise < COMPUTED):
        specimen = min(SAME_RIG, HIDDEN * misfit)
        return specimen, ABSORBED * specimen
    absorbed = c.absorbed if observations.internal is None else max(c.absorbed, INELASTIC)
    return c.specimen, absorbed if kinds > 1 else WAVES


def of_new_measurement(errors: CurveErrors, observations: Observations) -> Array:
    """What a new specimen adds in each kind of test, as ``[kind, (absolute, relative)]``."""
    table, c = np.zeros((len(modes.KINDS), 2)), CONSTANTS[observations.material]
    if max(errors.noise, errors.specimen / HIDDEN, rms(errors.misfit)) < COMPUTED:
        return table
    table[:] = (
        c.new_rig_offset * observations.shear_modulus,
        np.hypot(rms(errors.misfit), c.new_rig),
    )
    table[modes.KINDS.index("compression"), 1] = np.hypot(rms(errors.misfit), c.new_platens)
    for kind in set(errors.kind):
        table[kind] = 0.0, np.hypot(rms(errors.misfit[errors.kind == kind]), SAME_RIG)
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
    if observations.internal is not None:  # an error may also drift while the strain is held
        place = np.c_[place, point / len(np.unique(point))]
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
