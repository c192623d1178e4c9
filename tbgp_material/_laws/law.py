"""What every law can do, analytic or learned."""

from collections.abc import Callable, Iterator, Mapping
from os import PathLike
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._algebra import kinematics, tensors
from .._algebra.tensors import VOIGT, Array
from .._dataset import check_stretch
from .._errors import DataError
from . import modes
from .state import State, Term, respond

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .stability import Stability
    from .suggest import Suggestion

# Points in a block: enough to hide Python's overhead, few enough to stay in cache.
STRESS_BLOCK, TANGENT_BLOCK = 4000, 2400


def blocks(n: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, n, size))


class Law:
    """A hyperelastic law. Get one from `train` or `load`, or make an analytic one.

    Tensors have shape ``(..., 3, 3)``. A fibre law needs ``fibre=``: the deformed fibre
    a = F a0 where a method takes B, and the reference fibre a0 where it takes F.

    Attributes
    ----------
    model
        The model's name, such as ``"energy"`` or ``"mooney-rivlin"``.
    unit
        The unit of stress, or None if the data stated none.
    has_fibre
        Whether the law is transversely isotropic.
    summary
        What training read, used and found, as plain values. Empty for an analytic law.
    """

    model: str
    unit: str | None = None
    has_fibre: bool = False
    summary: Mapping[str, Any] = MappingProxyType({})
    _incompressible: bool = False
    """The data said nothing of volume."""

    @property
    def _terms(self) -> tuple[Term, ...]:
        raise NotImplementedError

    @property
    def _has_energy(self) -> bool:
        return True

    @property
    def _spatial(self) -> bool:
        """The law relates Kirchhoff stress to B, where others relate S to C."""
        return False

    def cauchy_stress(self, B: ArrayLike, *, fibre: ArrayLike | None = None) -> Array:
        """Cauchy stress from the Finger tensor B = F Fᵀ."""
        batch, states = self._states(B, fibre, STRESS_BLOCK)
        sigma = np.empty((*batch, 3, 3))
        for block, state in states:
            kinematics.store_symmetric(self._cauchy(state), sigma.reshape(-1, 3, 3)[block])
        return sigma

    def energy(self, B: ArrayLike, *, fibre: ArrayLike | None = None) -> Array:
        """Strain energy per reference volume, zero at rest."""
        if not self._has_energy:
            raise DataError(f"a {self.model!r} law has no energy; train with model='energy'")
        return self._map(lambda state: respond(self._terms, state, 0).W, B, fibre)

    def stress_std(self, B: ArrayLike, *, fibre: ArrayLike | None = None) -> Array:
        """Posterior standard deviation of each component of Cauchy stress, without the noise."""
        return self._map(lambda state: self._std(state)[:, VOIGT], B, fibre, (3, 3), size=500)

    def covers(self, B: ArrayLike, *, fibre: ArrayLike | None = None) -> NDArray[np.bool_]:
        """True where the training data supports the prediction."""
        return self._map(self._covers, B, fibre).astype(bool)

    def stress_and_tangent(
        self, F: ArrayLike, *, fibre: ArrayLike | None = None
    ) -> tuple[Array, Array]:
        """First Piola-Kirchhoff stress P, and ``A[..., i, j, k, l] = dP[i, j] / dF[k, l]``."""
        F, batch = tensors.flatten(F, "F")
        a0 = self._fibres(fibre, batch)
        P, A = np.empty((len(F), 9)), np.empty((len(F), 81))
        for block in blocks(len(F), TANGENT_BLOCK):
            state = State.of(F[block], None if a0 is None else tensors.unit(a0[block]))
            if not np.isfinite(state.v).all():
                tensors.check_gradient(F)
            if self._spatial:
                P[block], A[block] = _from_kirchhoff(F[block], *self._linearise(state.transposed()))
            else:
                kinematics.store_tangent(state.F, *self._linearise(state), P[block], A[block])
        return P.reshape(*batch, 3, 3), A.reshape(*batch, 3, 3, 3, 3)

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
            For a fibre law, degrees from axis 1. By default, that of the tests it was trained on.
        incompressible
            Hold J = 1, or solve for the stretch that frees the lateral faces. By default J = 1
            for a law whose data said nothing of volume, because that is how it was fitted.
        """
        shape, state, gauge = self._curve(mode, stretch, fibre_angle, incompressible)
        return (gauge @ self._cauchy(state).T[..., None] if state.n else np.zeros(0)).reshape(shape)

    def nominal_stress_std(
        self,
        mode: str,
        stretch: ArrayLike,
        *,
        fibre_angle: float | None = None,
        incompressible: bool | None = None,
    ) -> Array:
        """Posterior standard deviation of `nominal_stress`, without the noise."""
        shape, state, gauge = self._curve(mode, stretch, fibre_angle, incompressible)
        spread = gauge @ self._spread(state) if state.n else np.zeros((0, 1, 1))
        return np.asarray(np.linalg.norm(spread, axis=2).reshape(shape))

    @property
    def initial_shear_modulus(self) -> float:
        """Shear modulus at rest; for a fibre law, in the plane across the fibres."""
        return float(self._stiffness_at_rest()[1, 2, 1, 2])

    @property
    def initial_bulk_modulus(self) -> float:
        """Bulk modulus at rest."""
        return float(np.einsum("iikk", self._stiffness_at_rest()) / 9)

    def draw(self, n: int, seed: int = 0) -> list["Law"]:
        """`n` draws from the posterior, each a law. An analytic law is its own every draw."""
        return [self] * tensors.count(n, "n")

    def save(self, path: str | PathLike[str]) -> None:
        """Write the law to exactly `path`, which is replaced whole or not at all."""
        from .storage import save

        save(self, path)

    def check(self) -> "Stability":
        """Drucker stability in the standard modes, and ellipticity in and around the data."""
        from .stability import check

        return check(self)

    def suggest(
        self, B: ArrayLike | None = None, n: int = 1, *, fibre: ArrayLike | None = None
    ) -> list["Suggestion"]:
        """The `n` measurements that would cut the uncertainty most, best first.

        Without `B` they are lab tests. Given the states `B` that matter, such as those a solve
        visited, they are the states among those at which to sample the stress.
        """
        from .suggest import suggest

        return suggest(self, B, n, fibre)

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """Draw data, mean and 95% band for each mode, and the covered region; save to `path`."""
        from .._plot import plot

        return plot(self, path)

    def _linearise(self, state: State, *extra: Term) -> tuple[Array, Array]:
        """S and dS/dC. For a `_spatial` law and a transposed state, τ and dτ/dB."""
        return respond(self._terms + extra, state, 2).stress()

    def _cauchy(self, state: State, terms: tuple[Term, ...] | None = None) -> Array:
        terms = self._terms if terms is None else terms
        if self._spatial:
            return respond(terms, state.transposed(), 1).stress()[0] / state.J
        return state.cauchy(respond(terms, state, 1).stress()[0])

    def _pressure(self, J: Array) -> tuple[Array, Array]:
        """The pressure in a pure change of volume, and its derivative in J."""
        square = J ** (2 / 3)
        F = np.eye(3)[..., None] * np.sqrt(square)
        S, D = self._linearise(State(F, np.eye(3, 1) + 0 * J if self.has_fibre else None))
        mean, rate = S[:3].mean(axis=0), 2 / 3 * square / J * D[:3, :3].sum(axis=(0, 1)) / 3
        scale, power = (1 / J, -1) if self._spatial else (square / J, -1 / 3)
        return -scale * mean, -scale * (rate + power * mean / J)

    def _spread(self, state: State) -> Array:
        """Cauchy stress per standard normal variable, as ``[point, voigt, variable]``."""
        return np.zeros((state.n, 6, 1))

    def _std(self, state: State) -> Array:
        return np.asarray(np.linalg.norm(self._spread(state), axis=2))

    def _covers(self, state: State) -> NDArray[np.bool_]:
        return np.ones(state.n, dtype=bool)

    def _sample_states(self) -> tuple[Array, Array | None]:
        """Some F, with reference fibres, that span what the law is meant for."""
        stretch = np.geomspace(0.5, 2, 21)
        return np.concatenate([self._test(mode, stretch, None)[0] for mode in modes.STANDARD]), None

    @property
    def _fibre_angle(self) -> float | None:
        """The fibre angle of the tests the law was trained on, if they share one."""
        return None

    def _fibres(self, fibre: ArrayLike | None, batch: tuple[int, ...]) -> Array | None:
        if self.has_fibre and fibre is None:
            raise DataError("this law has fibres; give their direction with fibre=")
        if fibre is not None and not self.has_fibre:
            raise DataError("this law is isotropic; leave the fibre out, or train it with fibres")
        return None if fibre is None else tensors.vectors(fibre, batch)

    def _states(
        self, B: ArrayLike, fibre: ArrayLike | None, size: int
    ) -> tuple[tuple[int, ...], Iterator[tuple[slice, State]]]:
        """The batch shape of B, and a checked state for each block of it."""
        rows, batch = tensors.flatten(B, "B")
        a = self._fibres(fibre, batch)

        def states() -> Iterator[tuple[slice, State]]:
            for block in blocks(len(rows), size):
                F, good = kinematics.cholesky(rows[block])
                if not good:
                    tensors.check_finger(rows)
                a0 = None if a is None else tensors.pull_back(F.transpose(2, 0, 1), a[block]).T
                yield block, State(F, a0)

        return batch, states()

    def _map(
        self,
        function: Callable[[State], NDArray[Any]],
        B: ArrayLike,
        fibre: ArrayLike | None,
        shape: tuple[int, ...] = (),
        size: int = STRESS_BLOCK,
    ) -> Array:
        batch, states = self._states(B, fibre, size)
        result = np.empty(batch + shape)
        for block, state in states:
            result.reshape(-1, *shape)[block] = function(state)
        return result

    def _curve(
        self, mode: str, stretch: ArrayLike, angle: float | None, incompressible: bool | None = None
    ) -> tuple[tuple[int, ...], State, Array]:
        """The shape of a test's result, its states, and what it measures of their stress."""
        x = tensors.numbers(stretch, "stretch")
        if mode == "biaxial" and x.shape[-1:] != (2,):
            raise DataError(f"biaxial stretch must have shape (..., 2), not {x.shape}")
        F, a0 = self._test(
            mode, x.reshape(-1, 2) if mode == "biaxial" else x.ravel(), angle, incompressible
        )
        gauge = modes.gauge(mode, F)
        if mode in modes.FREE_AXES and not (
            self._incompressible if incompressible is None else incompressible
        ):
            # A stress on the free face is relieved by a lateral stretch, which moves the load.
            slopes = np.einsum("niikk->nik", self._piola(a0)(F)[1])[..., modes.FREE_AXES[mode]].sum(
                axis=2
            )
            area = np.linalg.det(F) / F[:, 2, 2]
            gauge[..., 2] = -slopes[:, : gauge.shape[1]] * (area / slopes[:, 2])[:, None]
        return x.shape, State.of(F, a0), gauge

    def _test(
        self, mode: str, stretch: Array, angle: float | None, incompressible: bool | None = None
    ) -> tuple[Array, Array | None]:
        """F at each stretch of a homogeneous test, and the reference fibre."""
        check_stretch(mode, stretch)
        angle = self._fibre_angle if angle is None else angle
        if self.has_fibre != (angle is not None):
            raise DataError(
                "this law has fibres; give their direction with fibre_angle="
                if self.has_fibre
                else "this law is isotropic; leave fibre_angle out"
            )
        a0 = None if angle is None else modes.fibre_direction(angle)
        fixed = self._incompressible if incompressible is None else incompressible
        if mode == "uniaxial" and angle is not None and angle % 180:
            return modes.relax_unequal(stretch, self._piola(a0), fixed), a0
        if fixed:
            return modes.deformation(mode, stretch), a0
        return modes.relax(mode, stretch, self._piola(a0)), a0

    def _piola(self, a0: Array | None) -> Callable[[Array], tuple[Array, Array]]:
        return lambda F: self.stress_and_tangent(F, fibre=a0)

    def _stiffness_at_rest(self) -> Array:
        return self._piola(np.eye(3)[0] if self.has_fibre else None)(np.eye(3))[1]


def _from_kirchhoff(F: Array, tau: Array, slopes: Array) -> tuple[Array, Array]:
    """P = τ F⁻ᵀ and dP/dF, from τ and dτ/dB."""
    inverse = np.linalg.inv(F)
    P = tau.T[:, VOIGT] @ inverse.mT
    dtau = 2 * slopes.transpose(2, 0, 1)[:, VOIGT][..., VOIGT] @ F[:, None, None]
    A = np.einsum("nimkl,njm->nijkl", dtau, inverse) - np.einsum("nil,njk->nijkl", P, inverse)
    return P.reshape(-1, 9), A.reshape(-1, 81)
