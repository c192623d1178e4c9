"""Drucker stability and ellipticity, both from the tangent that a solver is given."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._algebra import kinematics, symmetry
from .._algebra.tensors import COLUMN, ROW, VOIGT, Array, diagonal
from .._data.dataset import Dataset
from .._errors import DataError
from .._evaluator.evaluator import Evaluator
from .._evaluator.state import State
from .curves import simulate
from .extent import USUAL, Extent, standard_tests

LOWEST, HIGHEST = 0.1, 10.0
"""The stretches between which each mode is searched: nominal strains of -0.9 to 9."""
MARGIN = 1.25
"""How far past the data ellipticity is checked, as a multiple of its log strain."""
ISOCHORIC = np.array([[1, 1], [-1, 1], [0, -2]]) / np.sqrt([2, 6])
"""Its columns span the changes of the log stretches that keep the volume."""
PLATEAU = "has a plateau, where it fails Drucker's test but stays elliptic"


@dataclass(frozen=True)
class Stability:
    """What `Law.check` found. Print it for a report.

    Attributes
    ----------
    drucker
        For each standard mode, the stretches round 1 between which dτ : d ln V > 0. The search
        runs from 0.1 to 10, and (1, 1) means that rest itself is unstable. For ``volumetric``, the
        volume ratios between which the pressure rises as the volume falls.
    unstable_modes
        The modes that are Drucker-unstable somewhere inside the data.
    drucker_inside
        The fraction of sampled states of any mode, in the covered region, that are Drucker-stable
        under changes of shape.
    elliptic_inside, elliptic_beyond
        The fraction of sampled states with a positive definite acoustic tensor, in the covered
        region and in a margin round it.
    """

    drucker: Mapping[str, tuple[float, float]]
    unstable_modes: tuple[str, ...]
    drucker_inside: float
    elliptic_inside: float
    elliptic_beyond: float

    @property
    def stable(self) -> bool:
        """Whether both checks pass everywhere inside the data."""
        return not self.unstable_modes and self.drucker_inside == self.elliptic_inside == 1

    def __str__(self) -> str:
        lines = [
            f"Drucker stability, searched from stretch or volume ratio {LOWEST:g} to {HIGHEST:g}:"
        ]
        for mode, (low, high) in self.drucker.items():
            finding = f"stable from {low:.3g} to {high:.3g}" if low < high else "unstable at rest"
            fault = "a plateau" if has_plateau(self) else "unstable"
            flag = f"  ({fault} inside the data)" if mode in self.unstable_modes else ""
            lines.append(f"  {mode:<30}{finding}{flag}")
        lines.append(
            f"  {'any mode in the data':<30}{self.drucker_inside:.1%} of sampled states pass"
        )
        lines.append("Ellipticity, fraction of sampled states that pass:")
        lines.append(f"  {'inside the data':<30}{self.elliptic_inside:.1%}")
        lines.append(f"  {'in a margin beyond':<30}{self.elliptic_beyond:.1%}")
        finding = "is stable" if self.stable else "is UNSTABLE"
        lines.append(
            f"Inside its data, the law {PLATEAU}."
            if has_plateau(self)
            else f"The law {finding} inside its data."
        )
        return "\n".join(lines)


def has_plateau(found: Stability) -> bool:
    """Whether it is stable at rest and elliptic, but somewhere its stress stops rising."""
    from_rest = all(low < high for low, high in found.drucker.values())
    return not found.stable and from_rest and found.elliptic_inside == 1


def stable_at_rest(law: Evaluator) -> bool:
    """Whether every small strain takes work."""
    (A,) = law.piola(np.eye(3)[None], np.eye(3)[0] if law.has_fibre else None)[1]
    strains = np.eye(6)[VOIGT]
    return bool(_lowest(np.einsum("ija,ijkl,klb->ab", strains, A, strains)) > 0)


def _lowest(matrices: Array) -> Array:
    """The lowest eigenvalue of each symmetric part; minus infinity where there is a NaN."""
    finite = np.isfinite(matrices).all(axis=(-2, -1))
    clean = np.where(finite[..., None, None], matrices + matrices.mT, 0.0) / 2
    if clean.shape[-1] == 3:  # the compiled loop is ten times quicker
        lowest = kinematics.eigen(clean.reshape(-1, 3, 3)[:, ROW, COLUMN].T.copy())[0].min(axis=0)
    else:
        lowest = np.linalg.eigvalsh(clean)[..., 0]
    return np.where(finite, lowest.reshape(finite.shape), -np.inf)


def _weakest(matrices: Array) -> Array:
    return np.asarray(np.linalg.eigh(np.nan_to_num(matrices + matrices.mT))[1][..., 0])


def drucker(F: Array, P: Array, A: Array, incompressible: bool) -> tuple[Array, Array]:
    """The least dτ : dε over unit changes dε of the log stretches of a diagonal F, and that dε."""
    stretches = np.einsum("nii->ni", F)
    matrix = np.einsum("niijj,ni,nj->nij", A, stretches, stretches) + P * F
    changes = ISOCHORIC if incompressible else np.eye(3)
    matrix = changes.T @ matrix @ changes
    return _lowest(matrix), _weakest(matrix) @ changes.T


def _normals(n: int = 90) -> Array:
    """Unit vectors spread over a hemisphere, and those in the principal planes at every 15°."""
    height, turn = (np.arange(n) + 0.5) / n, np.pi * (3 - np.sqrt(5)) * np.arange(n)
    radius, angle = np.sqrt(1 - height**2), np.radians(np.arange(0, 180, 15))
    plane = np.c_[np.cos(angle), np.sin(angle), np.zeros_like(angle)]
    spiral = np.c_[radius * np.cos(turn), radius * np.sin(turn), height]
    return np.concatenate([spiral, *(np.roll(plane, k, axis=1) for k in range(3))])


def acoustic(F: Array, A: Array) -> tuple[Array, Array]:
    """The least (m ⊗ N) : A : (m ⊗ N) over unit m and N, and that m ⊗ N.

    Large stretches crowd the critical normals, so they are spread evenly both before and after
    the deformation.
    """
    N = _normals()
    N = np.concatenate([np.broadcast_to(N, (len(F), *N.shape)), N @ F], axis=1)
    N = N / np.linalg.norm(N, axis=2, keepdims=True)
    pairs = (N[..., :, None] * N[..., None, :]).reshape(*N.shape[:2], 9)
    Q = (pairs @ A.transpose(0, 2, 4, 1, 3).reshape(-1, 9, 9)).reshape(*N.shape[:2], 3, 3)
    lowest = _lowest(Q)
    worst = np.arange(len(F)), lowest.argmin(axis=1)
    return lowest[worst], _weakest(Q[worst])[:, :, None] * N[worst][:, None]


def sample_states(
    law: Evaluator, extent: Extent, n: int = 400
) -> tuple[Array, Array | None, NDArray[np.bool_]]:
    """Diagonal F and orientations in and around the covered region, and which of them are inside.

    They are rest, some states of the extent, random blends of two, and the largest ones enlarged.
    """
    squares, axes = np.linalg.eigh(extent.F.mT @ extent.F)
    axes *= np.linalg.det(axes)[:, None, None]  # so that a frame stays right-handed
    strains, rng, size = np.log(squares) / 2, np.random.default_rng(0), len(squares)
    ends = np.r_[strains.argmin(axis=0), strains.argmax(axis=0)]
    own = np.r_[ends, np.linspace(0, size - 1, min(size, n // 3)).astype(int)]
    first, second = rng.integers(size, size=(2, n - len(own)))
    blend = rng.random((len(first), 1))
    reach = np.where(rng.random(blend.shape) < 0.7, rng.random(blend.shape) ** 0.5, 1.0)
    blends = reach * (blend * strains[first] + (1 - blend) * strains[second])
    outer = own[np.argsort(-np.linalg.norm(strains[own], axis=1))[: n // 8]]
    beyond = [scale * strains[outer] for scale in ((1 + MARGIN) / 2, MARGIN)]
    F = diagonal(np.exp(np.concatenate([np.zeros((1, 3)), strains[own], blends, *beyond])))
    a0 = None
    if extent.a0 is not None:
        a0 = symmetry.mapped(axes.mT, extent.a0)[np.r_[0, own, first, outer, outer]]
    inside = law.covers(State.of(F, a0))
    if not extent.from_data:
        inside = np.arange(len(F)) < len(F) - 2 * len(outer)
    return F, a0, inside


def check(law: Evaluator, data: Dataset) -> Stability:
    ranges, unstable = {}, []
    with np.errstate(all="ignore"):
        extent = Extent.of(law, data)
        dilation = {"volumetric": ("volumetric", 0.0 if law.has_fibre else None)}
        for name, (mode, angle) in (standard_tests(law) | dilation).items():
            low, fails_below = _drucker_end(law, extent, mode, angle, LOWEST)
            high, fails_above = _drucker_end(law, extent, mode, angle, HIGHEST)
            ranges[name] = (low, high)
            if fails_below or fails_above:
                unstable.append(name)
        F, a0, inside = sample_states(law, extent)
        P, A = law.piola(F, a0)
        elliptic, stiffening = acoustic(F, A)[0] > 0, drucker(F, P, A, incompressible=True)[0] > 0
    parts = stiffening[inside], elliptic[inside], elliptic[~inside]
    return Stability(ranges, tuple(unstable), *(float(p.mean()) if len(p) else 1.0 for p in parts))


def _drucker_end(
    law: Evaluator, extent: Extent, mode: str, angle: float | None, end: float
) -> tuple[float, bool]:
    """The last stable stretch from 1 towards `end`, and whether the data reaches the next."""
    stretch = end ** (np.linspace(0, 1, 201) ** 1.5)
    while True:
        try:
            test = simulate(law, mode, stretch, angle)
            break
        except DataError:  # no equilibrium that far out, so the stable range ends before it
            stretch = stretch[: len(stretch) * 3 // 4]
    if mode == "volumetric":
        good = law.pressure(stretch)[1] < 0
    else:
        good = drucker(test.F, *law.piola(test.F, test.a0), law.incompressible)[0] > 0
    if good.all():
        return float(stretch[-1]) if len(stretch) else 1.0, False
    first = int(good.argmin())
    usual = USUAL[0] <= stretch[first] <= USUAL[1]
    inside = law.covers(test.state)[first] if extent.from_data else usual
    return float(stretch[max(first - 1, 0)]), bool(inside)
