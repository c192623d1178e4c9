"""What every law can do, analytic or learned."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._algebra import kinematics, tensors
from .._algebra.tensors import VOIGT, Array
from .._analysis.bands import LEVEL
from .._analysis.curves import Prediction, follow_checked, simulate
from .._analysis.stability import Stability, check
from .._analysis.suggest import Suggestion, suggest
from .._data.dataset import Dataset
from .._errors import DataError
from .._evaluator.batches import Batch, check_oriented, directions, orientation
from .._evaluator.evaluator import SPREAD_BLOCK, Evaluator
from .._law_file import storage

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Law:
    """A material law. Get one from `train` or `load`, or make an analytic one.

    Tensors have shape ``(..., 3, 3)``. A fibre law needs ``fibre=``: the deformed fibre
    a = F a0 where a method takes B, and the reference fibre a0 where it takes F. A law that
    was trained with a symmetry takes ``frame=`` in the same way: R, whose columns are the
    material's axes, beside F; and F R beside B. Without it, F is in those axes.

    Attributes
    ----------
    model
        The model's name, such as ``"energy"`` or ``"mooney-rivlin"``.
    unit
        The unit of stress, or None if the data stated none.
    has_fibre
        Whether the law is transversely isotropic.
    symmetry
        ``isotropic``, ``transverse``, ``orthotropic``, ``cubic`` or ``none``.
    has_history
        Whether its stress depends on the path or the rate. Such a law has `simulate`; for the
        methods that take a state alone, use `relaxed`.
    summary
        What training read, used and found, as plain values. Empty for an analytic law.
    """

    model: str
    summary: Mapping[str, Any] = MappingProxyType({})
    _evaluator: Evaluator

    @property
    def _data(self) -> Dataset:
        return Dataset()

    def _contents(self) -> tuple[str, Mapping[str, Any]]:
        """Its kind in a law file, and that kind's fields."""
        return self.model, vars(self)

    @property
    def unit(self) -> str | None:
        return self._data.unit

    @property
    def has_fibre(self) -> bool:
        return self._evaluator.has_fibre

    @property
    def symmetry(self) -> str:
        return self._evaluator.symmetry_name

    @property
    def has_history(self) -> bool:
        return self._evaluator.internal is not None

    def relaxed(self) -> "Law":
        """The elastic law of very slow first loading. An elastic law is its own."""
        return self

    def _elastic(self, method: str) -> Evaluator:
        if self.has_history:
            raise DataError(
                f"this law has a history, and {method} needs an elastic one. For very slow first "
                "loading use law.relaxed(), or --relaxed; to follow a path use law.simulate"
            )
        return self._evaluator

    def cauchy_stress(
        self, B: ArrayLike, *, fibre: ArrayLike | None = None, frame: ArrayLike | None = None
    ) -> Array:
        """Cauchy stress from the Finger tensor B = F Fᵀ."""
        batch = Batch(self._elastic("cauchy_stress"), B, fibre, frame)
        sigma = np.empty_like(batch.B)
        for block, state in batch.states():
            kinematics.store_symmetric(self._evaluator.cauchy(state), sigma[block])
        return sigma.reshape(*batch.shape, 3, 3)

    def energy(
        self, B: ArrayLike, *, fibre: ArrayLike | None = None, frame: ArrayLike | None = None
    ) -> Array:
        """Strain energy per reference volume, zero at rest."""
        if not self._elastic("energy").has_energy:
            raise DataError(f"a {self.model!r} law has no energy; train with model='energy'")
        return Batch(self._evaluator, B, fibre, frame).map(self._evaluator.energy)

    def stress_std(
        self, B: ArrayLike, *, fibre: ArrayLike | None = None, frame: ArrayLike | None = None
    ) -> Array:
        """Posterior standard deviation of each component of Cauchy stress, without the noise."""
        batch = Batch(self._elastic("stress_std"), B, fibre, frame)
        return batch.map(self._evaluator.std, (6,), SPREAD_BLOCK).take(VOIGT, axis=-1)

    def covers(
        self, B: ArrayLike, *, fibre: ArrayLike | None = None, frame: ArrayLike | None = None
    ) -> NDArray[np.bool_]:
        """True where the training data supports the prediction."""
        return Batch(self._evaluator, B, fibre, frame).map(self._evaluator.covers).astype(bool)

    def stress_and_tangent(
        self, F: ArrayLike, *, fibre: ArrayLike | None = None, frame: ArrayLike | None = None
    ) -> tuple[Array, Array]:
        """First Piola-Kirchhoff stress P, and ``A[..., i, j, k, l] = dP[i, j] / dF[k, l]``."""
        F, shape = tensors.flatten(F, "F")
        check_oriented(self._elastic("stress_and_tangent"), fibre, frame)
        one_frame = frame is not None and tensors.numbers(frame, "frame").ndim == 2
        axes = directions(fibre, frame, () if one_frame else shape)
        own = np.eye(3)[0] if self.has_fibre else None
        P, A = self._evaluator.piola(
            F, own if axes is None else orientation(axes[:, : self._evaluator.axes])
        )
        return P.reshape(*shape, 3, 3), A.reshape(*shape, 3, 3, 3, 3)

    def nominal_stress(
        self,
        mode: str,
        stretch: ArrayLike,
        *,
        fibre_angle: float | None = None,
        incompressible: bool | None = None,
    ) -> Array:
        """A homogeneous test's curve, in the terms of `Dataset.from_test`.

        Parameters
        ----------
        fibre_angle
            Degrees from axis 1 to the fibre, or to the material's first axis. By default, that of
            the tests it was trained on.
        incompressible
            Hold J = 1, or solve for the stretch that frees the lateral faces. By default J = 1
            for a law whose data said nothing of volume, because that is how it was fitted.
        """
        law = self._elastic("nominal_stress")
        return simulate(law, mode, stretch, fibre_angle, incompressible).stress()

    def nominal_stress_std(
        self,
        mode: str,
        stretch: ArrayLike,
        *,
        fibre_angle: float | None = None,
        incompressible: bool | None = None,
        measured: bool = False,
    ) -> Array:
        """Standard deviation of `nominal_stress`, for the material itself.

        With `measured`, it is that of a new measurement on a new specimen, which is the one to
        compare with test data.
        """
        law = self._elastic("nominal_stress_std")
        return simulate(law, mode, stretch, fibre_angle, incompressible).std(measured)

    def simulate(
        self,
        mode: str,
        stretch: ArrayLike,
        *,
        time: ArrayLike | None = None,
        measured: bool = False,
        level: float = LEVEL,
        fibre_angle: float | None = None,
        incompressible: bool | None = None,
    ) -> Prediction:
        """A homogeneous test's curve with its band, as ``stress``, ``low`` and ``high``.

        The band holds the fraction `level` of the draws, with equally many on either side. With
        `measured`, it is for a new measurement on a new specimen. The other arguments are those
        of `nominal_stress`.

        A law with a history follows the stretches from rest, in one step to each. If it has rates,
        it needs the `time` of each in seconds, and warns of rates and holds beyond its data.
        """
        test = follow_checked(self._evaluator, mode, stretch, time, fibre_angle, incompressible)
        return Prediction(test.stress(), *test.band(measured, level))

    @property
    def initial_shear_modulus(self) -> float:
        """Relaxed shear modulus at rest; across any fibre, or else the mean of all directions."""
        return self._evaluator.initial_moduli()[0]

    @property
    def initial_bulk_modulus(self) -> float:
        """Bulk modulus at rest."""
        return self._evaluator.initial_moduli()[1]

    def draw(self, n: int, seed: int = 0) -> list["Law"]:
        """`n` draws from the posterior, each a law. An analytic law is its own every draw."""
        return [self] * tensors.count(n, "n")

    def to_unit(self, unit: str) -> "Law":
        """The same law with its stresses, bands and data in another unit, such as ``"Pa"``."""
        raise DataError(
            f"an analytic law has no unit to convert from; give its constants in {unit}"
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write the law to exactly `path`, which is replaced whole or not at all."""
        storage.write(Path(path), *self._contents())

    def export(
        self,
        path: str | PathLike[str],
        target: str,
        *,
        name: str = "",
        others: "Mapping[str, Law] | None" = None,
    ) -> None:
        """Write the law as one file for another finite-element code. Its head says how to use it.

        Parameters
        ----------
        target
            ``c``, ``abaqus`` or ``calculix`` for the exact law as code; or ``ogden`` for the input
            card of the nearest stable Ogden or hyperfoam material.
        name
            Of its material in an input deck. Without one, the code serves any material.
        others
            Further laws for the same model, by their names. This one then needs a `name` too.
        """
        from .._export.program import Named
        from .._export.targets import export

        laws = [(name, self), *(others or {}).items()]
        if not all(isinstance(law, Law) for _, law in laws):
            raise DataError("others must map names to laws; open a file with tbgp.load")
        named = [Named(key, law._elastic("export"), law._data, law.model) for key, law in laws]  # noqa: SLF001
        export(named, target, Path(path))

    def check(self) -> Stability:
        """Drucker stability in the standard modes, and ellipticity in and around the data."""
        return check(self._elastic("check"), self._data)

    def suggest(
        self,
        B: ArrayLike | None = None,
        n: int = 1,
        *,
        fibre: ArrayLike | None = None,
        frame: ArrayLike | None = None,
    ) -> list[Suggestion]:
        """The `n` measurements that would cut the uncertainty most, best first.

        Without `B` they are lab tests. Given the states `B` that matter, such as those a solve
        visited, they are the states among those at which to sample the stress.
        """
        return suggest(self._elastic("suggest"), self._data, B, n, fibre, frame)

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """Draw data, mean and 95% bands for each mode, and the covered region; save to `path`."""
        from .._plot import plot  # Matplotlib is slow to import

        return plot(self._evaluator, self._data, self.model, path)


def evaluator_of(law: Law) -> Evaluator:
    """What the rest of the package works with."""
    return law._evaluator  # noqa: SLF001
