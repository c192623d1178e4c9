"""Every measurement as a linear functional of the Cauchy stress at a known deformation.

So equal stretches, an unknown pressure and free faces need no special treatment later on.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._algebra import symmetry as groups
from .._algebra import tensors
from .._algebra.tensors import Array, rms
from .._evaluator import modes
from .._evaluator.history import NOTABLE, PEAK, InternalVariables, distortion
from .._evaluator.state import I1, State
from .._evaluator.surrogate import Basis
from .._gp.linear import System
from .dataset import Curve, Dataset, axes_of, has_tensors, states_of
from .pairs import reachable
from .paths import starts
from .states import Operators, States

Index = NDArray[np.intp] | NDArray[np.bool_] | slice
NO_CURVE = -1
"""The `kind` of a state that is on no lab curve."""
LEAST_LEVEL = 0.7
"""Each kind of test counts by its own RMS stress, or by this fraction of the data's if that is
more. Any lower, and the unreliable shear tests of soft solids would bias their other curves."""
LEAST_OWN_LEVEL = 0.05
"""The same where curves count one by one: those of an anisotropic material, whose directions can
differ a hundredfold in stiffness, and those that are no standard test."""


@dataclass(frozen=True, eq=False)
class Observations:
    """``operator[point] @ stress = y[point]``, up to noise of deviation ``level[point]``.

    Each point has room for six values; an unused one has a zero row in the observation operator.
    `part` numbers the test or set of states that the point came from, `row` is its place there, and
    `kind` its place in `modes.KINDS`.

    Without `volume`, the values say nothing of how the material changes its volume.
    `a0` is each point's orientation, or zero. `symmetry` is set if that has three axes.
    `material` is the kind of material, which sets the priors. For tests that are kept whole,
    `history` has each point's values of the `internal` variables; otherwise it has no columns.
    """

    volume: bool
    symmetry: str | None
    material: str
    internal: InternalVariables | None
    F: Array
    a0: Array
    operator: Array
    y: Array
    level: Array
    part: NDArray[np.intp]
    row: NDArray[np.intp]
    kind: NDArray[np.intp]
    history: Array

    def __len__(self) -> int:
        return len(self.F)

    def __getitem__(self, index: Index) -> "Observations":
        arrays = (getattr(self, field.name) for field in fields(self)[4:])
        shared = self.volume, self.symmetry, self.material, self.internal
        return Observations(*shared, *(array[index] for array in arrays))

    @cached_property
    def state(self) -> State:
        history = None if self.internal is None else self.history.T.copy()
        return State.of(self.F, self.a0 if self.a0.any() else None, history)

    @property
    def unloads(self) -> bool:
        """Whether a history falls clearly below its peak strain."""
        strain, peak = np.sqrt(distortion(self.state)), np.sqrt(self.history[:, PEAK])
        return bool((peak - strain > NOTABLE * strain.max()).any())

    @cached_property
    def used(self) -> NDArray[np.bool_]:
        return np.asarray(self.operator.any(axis=2))

    @property
    def are_curves(self) -> bool:
        return not (self.kind == NO_CURVE).any()

    @property
    def is_volumetric(self) -> NDArray[np.bool_]:
        return np.asarray(self.kind == modes.KINDS.index("volumetric"))

    @cached_property
    def curve(self) -> NDArray[np.intp]:
        """Numbers the lab curves. A biaxial table may hold several."""
        in_table = self.kind[1:] == modes.KINDS.index("biaxial")
        return np.r_[0, np.cumsum((starts(self.F) & in_table) | (np.diff(self.part) != 0))]

    @cached_property
    def reach(self) -> float:
        """The log stretch at which uniaxial tension is as distorted as the data gets."""
        return float(np.log(modes.stretch_at("uniaxial", self.state.v[I1].max())))

    def per_level(self, stress: Array) -> Array:
        """The values that ``stress[point, voigt]`` would give, over their level."""
        return np.asarray(np.vecdot(self.operator, stress[:, None]) / self.level)

    @cached_property
    def neo_hookean(self) -> Array:
        """The values for a neo-Hookean solid of unit shear modulus, over their level."""
        B, J = self.state.transposed().C.T, self.state.J[:, None]
        return self.per_level(tensors.deviator(B) * J ** (-5 / 3))

    @cached_property
    def shear_modulus(self) -> float:
        """That of the neo-Hookean solid that fits best."""
        unit = self.neo_hookean
        return abs(float((unit * self.y / self.level).sum() / (unit**2).sum()))

    def design(self, basis: Basis) -> Array:
        """The measured values per unit weight, as ``[point, value, weight]``, over their level."""
        design = basis.design(self.state)
        if basis.columns > 1:  # one row serves all the values of a point
            return design / self.level[:, :1, None]
        return (self.operator / self.level[..., None])[:, self.used.any(axis=0)] @ design

    def system(self, basis: Basis) -> System:
        return System.join(_system(piece, basis) for piece in self._pieces())

    def system_sharing(self, basis: Basis, errors: Array, more_outputs: Array) -> System:
        """With errors that rows share, and outputs beside y, each ``[point, value, column]``."""
        used, level = self.used, self.level[self.used][:, None]
        design = self.design(basis)[used[:, used.any(axis=0)]]
        outputs = np.c_[self.y[used], more_outputs[used]]
        return System.of(design, outputs / level, errors[used] / level)

    def predicted(self, basis: Basis, weights: Array) -> Array:
        """What `weights` give in place of y."""
        stress = [basis.design(piece.state) @ weights for piece in self._pieces()]
        return np.asarray((self.operator @ np.concatenate(stress).reshape(-1, 6, 1))[..., 0])

    def _pieces(self) -> Iterator["Observations"]:
        """Few enough points at a time that their design matrix is small."""
        if len(self) <= 2000:
            return iter([self])
        return (self[block] for block in tensors.blocks(len(self), 2000))


def _system(observations: Observations, basis: Basis) -> System:
    design, y = observations.design(basis), observations.y / observations.level
    if basis.columns > 1:
        return System.of(design[:, 0], y)
    used = observations.used
    return System.of(design[used[:, used.any(axis=0)]], y[used][:, None])


def observe(
    data: Dataset,
    volume: bool,
    operators: Operators = reachable,
    guide: Callable[[Curve], Array] | None = None,
    symmetry: str | None = None,
    material: str = "rubber",
) -> Observations:
    """`operators` says what to use of tensor pairs. `guide` gives F where a test leaves it open."""
    axes = axes_of(data, symmetry)
    found = [_from_curve(curve, volume, guide, axes) for curve in data.tests]
    found += [_from_states(states, volume, axes, operators) for states in states_of(data)]
    F, a0, operator, y = (np.concatenate(column) for column in zip(*found, strict=True))
    part = np.repeat(np.arange(len(found)), [len(item[0]) for item in found])
    row = np.concatenate([np.arange(len(item[0])) for item in found])
    kinds = [modes.measured_kinds(curve) for curve in data.tests]
    kind = np.concatenate(kinds + [_kinds(states) for states in states_of(data)])
    symmetry = symmetry if axes == 3 else None
    arrays = F, a0, operator, y, np.ones_like(y), part, row, kind, np.empty((len(y), 0))
    every = Observations(volume, symmetry, material, None, *arrays)

    # A repeated row, or zero stress at rest, is no evidence that the noise is small.
    at_rest = (np.abs(F - np.eye(3)).max(axis=(1, 2)) < 1e-12) & ~y.any(axis=1)
    _, first = np.unique(np.c_[F.reshape(-1, 9), a0, y], axis=0, return_index=True)
    first = np.sort(first)
    kept = every[first[~at_rest[first] & every.used[first].any(axis=1)]]

    level = _levels(kept, by_kind=not has_tensors(data))
    first_own = 0 if symmetry else len(data.tests)
    level_each_curve(kept, level, (kept.part >= first_own) & (kept.kind != NO_CURVE))
    return replace(kept, level=level)


def level_each_curve(observations: Observations, level: Array, own: NDArray[np.bool_]) -> None:
    """A zero, as of a free face, takes the level of the largest value beside it."""
    least = LEAST_OWN_LEVEL * rms(observations.y[observations.used])
    for part in np.unique(observations.part[own]):
        rows = observations.part == part
        sizes = np.sqrt(np.mean(observations.y[rows] ** 2, axis=0))
        level[rows] = np.maximum(np.where(sizes > 0, sizes, sizes.max()), least) if least else 1.0


def _kinds(states: States) -> NDArray[np.intp]:
    """A curve counts as the standard test that it is most like."""
    if not states.are_curves:
        return np.full(len(states), NO_CURVE)
    return np.full(len(states), modes.KINDS.index("simple_shear" if states.sheared else "biaxial"))


def _each(a0: Array | None, n: int) -> Array:
    return np.zeros((n, 3)) if a0 is None else np.broadcast_to(a0, (n, a0.shape[-1]))


def _levels(observations: Observations, by_kind: bool) -> Array:
    """Pressures can be a hundred times the other stresses, so they never share a level."""

    def size(group: NDArray[np.bool_]) -> float:
        return rms(observations.y[observations.used & group[:, None]])

    volumetric, level = observations.is_volumetric, np.ones_like(observations.y)
    for group in (volumetric, ~volumetric):
        level[group] = size(group) or 1.0
    for kind in set(observations.kind[~volumetric]) if by_kind else ():
        own = observations.kind == kind
        level[own] = np.maximum(size(own), LEAST_LEVEL * level[own])
    return level


def _from_curve(
    curve: Curve, volume: bool, guide: Callable[[Curve], Array] | None, axes: int
) -> tuple[Array, ...]:
    F = modes.deformation(curve.mode, curve.stretch, curve.lateral_stretch)
    if guide is not None and curve.lateral_stretch is None:
        F = guide(curve)
    measured = modes.operator(curve.mode, F)
    operator, y = np.zeros((len(F), 6, 6)), np.zeros((len(F), 6))
    operator[:, : measured.shape[1]] = measured
    y[:, : measured.shape[1]] = curve.nominal_stress.reshape(measured.shape[:2])
    if volume and curve.lateral_stretch is not None:
        operator[:, 2, 2] = np.linalg.det(F) / F[:, 2, 2]  # the free face carries no load
    return F, _each(groups.in_plane(curve.fibre_angle, axes), len(F)), operator, y


def _from_states(
    states: States, volume: bool, axes: int, operators: Operators
) -> tuple[Array, ...]:
    F, a0 = states.deformations(axes, own_axes=False)
    return F, _each(a0, len(F)), *states.observed(not volume, operators)
