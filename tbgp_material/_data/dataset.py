"""Training data: homogeneous tests and tensor pairs, checked once on the way in."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._algebra import tensors
from .._algebra.symmetry import AXES
from .._algebra.tensors import Array, Where, by_row, require
from .._errors import DataError
from .gradients import Gradients, make_gradients
from .pairs import Pairs, make_pairs
from .paths import checked_time
from .states import States

MODES = ("uniaxial", "equibiaxial", "pure_shear", "simple_shear", "biaxial", "volumetric")


@dataclass(frozen=True, eq=False)
class Curve:
    """One homogeneous test of one specimen. `Dataset.from_test` explains the fields."""

    mode: str
    stretch: Array
    nominal_stress: Array
    lateral_stretch: Array | None = None
    fibre_angle: float | None = None
    source: str = ""
    time: Array | None = None
    """Of each row in seconds, if that is known."""
    history: bool = False
    """Whether it is one test from rest, whose rows are in order."""

    def __len__(self) -> int:
        return len(self.stretch)


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Measurements to train on. Make one with a class method, or with `read_data`.

    Attributes
    ----------
    tests
        The homogeneous tests, one for each specimen.
    tensors
        The sets of tensor pairs.
    gradients
        The sets of states from `from_gradients`.
    unit
        The unit of every stress, or None if it was not stated.
    notes
        How the files and their columns were understood, and what in them was not used.
    poisson
        An initial Poisson's ratio that a file stated, which sets the bulk modulus in training.
    """

    tests: tuple[Curve, ...] = ()
    tensors: tuple[Pairs, ...] = ()
    unit: str | None = None
    notes: tuple[str, ...] = ()
    poisson: float | None = None
    gradients: tuple[Gradients, ...] = ()

    @classmethod
    def from_tensors(
        cls,
        B: ArrayLike | None = None,
        stress: ArrayLike | None = None,
        *,
        F: ArrayLike | None = None,
        fibre: ArrayLike | None = None,
        unit: str | None = None,
    ) -> "Dataset":
        """Pairs of deformation and Cauchy stress, each of shape ``(..., 3, 3)``.

        Parameters
        ----------
        B, F
            Either the Finger tensor or the deformation gradient.
        stress
            Cauchy stress.
        fibre
            With `B`, the deformed fibre a = F a0. With `F`, the reference fibre a0.
            Only its direction counts.
        unit
            The unit of `stress`, to be recorded in the law.

        Examples
        --------
        >>> len(Dataset.from_tensors(np.eye(3), np.zeros((3, 3))))
        1
        """
        return cls(tensors=(make_pairs(B, stress, F=F, fibre=fibre),), unit=unit)

    @classmethod
    def from_test(
        cls,
        mode: str,
        stretch: ArrayLike,
        nominal_stress: ArrayLike,
        *,
        lateral_stretch: ArrayLike | None = None,
        fibre_angle: float | None = None,
        unit: str | None = None,
    ) -> "Dataset":
        """One homogeneous test.

        Parameters
        ----------
        mode
            ``uniaxial``, ``equibiaxial``, ``pure_shear``, ``simple_shear``, ``biaxial`` or
            ``volumetric``.
        stretch, nominal_stress
            Stretch along axis 1, and force per undeformed area. For ``biaxial``, two columns
            each. For ``simple_shear``, the amount of shear and the shear stress. For
            ``volumetric``, the volume ratio J and the pressure, positive in compression.
        lateral_stretch
            Stretch across the free faces. Without it the test is taken to keep its volume.
        fibre_angle
            Degrees from axis 1 towards axis 2, for a fibre-reinforced specimen.
        unit
            The unit of `nominal_stress`, to be recorded in the law.

        Examples
        --------
        >>> Dataset.from_test("uniaxial", [1.0, 1.5, 2.0], [0.0, 0.4, 0.6]).modes
        ('uniaxial',)
        """
        curve = make_curve(mode, stretch, nominal_stress, lateral_stretch, fibre_angle)
        return cls(tests=(curve,), unit=unit)

    @classmethod
    def from_history(
        cls,
        mode: str,
        stretch: ArrayLike,
        nominal_stress: ArrayLike,
        time: ArrayLike | None = None,
        *,
        unit: str | None = None,
    ) -> "Dataset":
        """One whole test from rest, in order, with any cycles and holds. It keeps its volume.

        Parameters
        ----------
        mode, stretch, nominal_stress, unit
            As in `from_test`.
        time
            Of each row, in seconds. Without it only the Mullins effect can be learned. If the
            first row is not at rest, the test left rest at time zero.

        Examples
        --------
        >>> len(Dataset.from_history("uniaxial", [1, 2, 2], [0, 0.9, 0.7], time=[0, 5, 60]))
        3
        """
        return cls(
            tests=(make_curve(mode, stretch, nominal_stress, time=time, history=True),), unit=unit
        )

    @classmethod
    def from_gradients(
        cls,
        F: ArrayLike,
        P: ArrayLike,
        incompressible: bool = False,
        *,
        frame: ArrayLike | None = None,
        unit: str | None = None,
    ) -> "Dataset":
        """Any homogeneous states, each of shape ``(..., 3, 3)``, in the material's own axes.

        Parameters
        ----------
        F, P
            The deformation gradient and the first Piola stress. NaN in P marks a component that
            was not measured. Give a free face its zero.
        incompressible
            The stress holds an unknown pressure, and det F = 1.
        frame
            For a specimen that was cut at an angle: F and P are in the rig's axes, and the
            columns of this matrix are the material's.
        unit
            The unit of `P`, to be recorded in the law.

        Examples
        --------
        >>> F, P = np.array([[1, 0, 0.3], [0, 1, 0], [0, 0, 1]]), np.full((3, 3), np.nan)
        >>> P[0, 2] = 0.12
        >>> len(Dataset.from_gradients(F, P, incompressible=True))
        1
        """
        return cls(unit=unit, gradients=(make_gradients(F, P, incompressible, frame),))

    @property
    def modes(self) -> tuple[str, ...]:
        """The test modes present."""
        return tuple(mode for mode in MODES if any(test.mode == mode for test in self.tests))

    def __len__(self) -> int:
        return sum(map(len, parts_of(self)))

    def __repr__(self) -> str:
        others = {"tensor pairs": self.tensors, "gradients": self.gradients}
        kinds = [*self.modes, *(name for name, sets in others.items() if any(sets))]
        return f"<Dataset of {len(self)} points: {', '.join(kinds)}>"


def take(curve: Curve, rows: NDArray[np.intp]) -> Curve:
    lateral = None if curve.lateral_stretch is None else curve.lateral_stretch[rows]
    return replace(
        curve,
        stretch=curve.stretch[rows],
        nominal_stress=curve.nominal_stress[rows],
        lateral_stretch=lateral,
        time=None if curve.time is None else curve.time[rows],
    )


def first_loading(test: Curve) -> Curve:
    """Of a history, the rows that strain it further than any before."""
    if not test.history:
        return test
    strain = test.stretch if test.mode == "simple_shear" else np.log(test.stretch)
    peak = np.maximum.accumulate(np.linalg.norm(strain.reshape(len(test), -1), axis=1))
    return replace(take(test, np.flatnonzero(np.diff(peak, prepend=-1) > 0)), history=False)


def in_unit(data: Dataset, unit: str, factor: float) -> Dataset:
    """The same measurements in a unit of which `factor` make one of the old."""
    tests = (replace(test, nominal_stress=factor * test.nominal_stress) for test in data.tests)
    states = (each.scaled(factor) for each in states_of(data))
    return with_states(replace(data, tests=tuple(tests), unit=unit), states)


def states_of(data: Dataset) -> list[States]:
    return [*data.tensors, *data.gradients]


def with_states(data: Dataset, states: Iterable[States]) -> Dataset:
    """With these in place of its own."""
    states = list(states)
    pairs = tuple(each for each in states if isinstance(each, Pairs))
    gradients = tuple(each for each in states if isinstance(each, Gradients))
    return replace(data, tensors=pairs, gradients=gradients)


def parts_of(data: Dataset) -> list[Curve | States]:
    return [*data.tests, *states_of(data)]


def has_tensors(data: Dataset) -> bool:
    """Whether some of it is not lab curves."""
    return not all(each.are_curves for each in states_of(data))


def has_histories(data: Dataset) -> bool:
    return any(test.history for test in data.tests)


def has_fibres(data: Dataset) -> bool:
    given = {test.fibre_angle is not None for test in data.tests if test.mode != "volumetric"}
    given |= {pairs.fibre is not None for pairs in data.tensors}
    if len(given) > 1:
        raise DataError("some of the data has a fibre direction and some has none; give it for all")
    return True in given


def axes_of(data: Dataset, symmetry: str | None) -> int:
    """How many axes orient its law. With no symmetry named, that goes by its fibres."""
    return AXES[symmetry] if symmetry else int(has_fibres(data))


def shared_fibre_angle(data: Dataset) -> float | None:
    angles = {test.fibre_angle for test in data.tests}
    return angles.pop() if len(angles) == 1 else None


def check_stretch(mode: str, stretch: Array, where: Where = by_row) -> None:
    """Check the deformation that drives a test, one row for each state."""
    if mode not in MODES:
        raise DataError(f"unknown mode {mode!r}; choose from {', '.join(MODES)}")
    tensors.check_finite(stretch, "stretch", where)
    if mode != "simple_shear":
        name = "volume ratio" if mode == "volumetric" else "stretch"
        require(stretch > 0, where, f"{name} must be positive; if it is a strain, add 1")


def make_curve(
    mode: str,
    stretch: ArrayLike,
    nominal_stress: ArrayLike,
    lateral_stretch: ArrayLike | None = None,
    fibre_angle: float | None = None,
    *,
    source: str = "",
    time: ArrayLike | None = None,
    history: bool = False,
    where: Where = by_row,
) -> Curve:
    """A checked `Curve` that shares no memory with its arguments."""
    x = tensors.numbers(stretch, "stretch").copy()
    y = tensors.numbers(nominal_stress, "nominal_stress").copy()
    check_stretch(mode, x, where)
    if x.ndim == 0 or x.shape[1:] != ((2,) if mode == "biaxial" else ()) or x.shape != y.shape:
        raise DataError(
            f"{mode} data needs stretch and nominal_stress both of shape "
            f"{'(n, 2)' if mode == 'biaxial' else '(n,)'}, not {x.shape} and {y.shape}"
        )
    tensors.check_finite(y, "nominal_stress", where)
    lateral = None
    if lateral_stretch is not None:
        lateral = tensors.numbers(lateral_stretch, "lateral_stretch").copy()
        if mode in ("simple_shear", "volumetric"):
            raise DataError(f"a {mode} test has no free faces; leave lateral_stretch out")
        if lateral.shape != (len(x),):
            raise DataError(f"lateral_stretch must have shape {(len(x),)}, not {lateral.shape}")
        tensors.check_finite(lateral, "lateral_stretch", where)
        require(lateral > 0, where, "lateral_stretch must be positive; if it is a strain, add 1")
    if fibre_angle is not None:
        angle = tensors.numbers(fibre_angle, "fibre_angle")
        if angle.ndim or not np.isfinite(angle):
            raise DataError(f"fibre_angle must be one number, in degrees, not {fibre_angle!r}")
        fibre_angle = float(angle)
        if mode == "uniaxial" and fibre_angle % 180:
            raise DataError(
                f"{source or 'uniaxial data'}: with fibres off the loading axis the two lateral "
                "stretches differ. Give the test as biaxial, with the measured stretch_2 and "
                "nominal_stress_2 = 0; or give F and P, as in Dataset.from_gradients"
            )
    if history and mode == "volumetric":
        raise DataError(
            f"{source or 'volumetric data'}: a law with a history keeps its volume, so a "
            "volumetric test cannot be one; give its modulus to train as bulk_modulus="
        )
    clock = None if time is None else checked_time(time, len(x), where)
    if history and clock is not None and len(clock) > 1 and not np.ptp(clock):
        raise DataError("time is the same in every row; give each row's own, or leave it out")
    return Curve(mode, x, y, lateral, fibre_angle, source, clock, history)
