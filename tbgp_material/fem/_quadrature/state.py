"""A material's quadrature state: its law, and the values that it stores at the points."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from ..._algebra.tensors import TWICE, Array
from ..._errors import DataError
from ..._evaluator import inverses, plane_stress
from ..._evaluator.state import State
from ..._laws.law import Law, evaluator_of
from .._parallel import ConvergenceError, together
from . import orientation
from .deformation import Block, Deformation
from .guard import Guard
from .history import History
from .kinematics import Kinematics
from .points import Points, Stored
from .sampling import Sampler


class QuadratureState:
    """What a `Material` is made of, and what a solver needs of it.

    Attributes
    ----------
    strain, stress, stiffness
        The law's measures and their derivative at the last update, in the components that change.
    thickness
        In plane stress: F33 - 1, and its derivatives in the strain.
    volume
        In the mixed form, five numbers. The law's pressure for the current volume is
        [0] + [1] (J - 1), and the pressure's equation is [2] + [3] p + [4] (J - 1) = 0.
    energy
        Once it has been asked for.
    last_history
        That of the last law that had one. It is kept while an elastic law stands in.
    storing
        Whether a compiled form may read those. Until then they are neither made nor updated.
    sampler
        If the deformation can be had without UFL.
    omitted_stress
        What the last `Problem` with this material did to its stress, which its fields leave out.
    """

    def __init__(self, law: Law, kinematics: Kinematics, points: Points) -> None:
        self.kinematics, self.points, self.omitted_stress = kinematics, points, ""
        self.sampler = Sampler.of(kinematics, points)
        used, stored = kinematics.components, partial(Stored, points)
        self.strain, self.stress = stored(used), stored(used)
        self.stiffness = stored(6 * used[:, None] + used)
        self.thickness = stored([0, *(1 + used)]) if kinematics.sheet else None
        self.volume = None if kinematics.pressure is None else stored(range(5))
        self.energy: Stored | None = None
        self.guard, self.storing = Guard(points), False
        self._deformation: Deformation | None = None
        self.last_history: History | None = None
        self._adopt(law)
        if all(f.function_space.mesh is points.mesh for f in kinematics.functions()):
            self.connect(())

    @property
    def connected(self) -> bool:
        return self._deformation is not None

    @property
    def deformation(self) -> Deformation:
        if self._deformation is None:
            raise DataError(
                "this Material reads a Function on another mesh; first make its Problem, with "
                "entity_maps="
            )
        return self._deformation

    def connect(self, entity_maps: Sequence[Any]) -> None:
        """Start to evaluate, with the maps to any other meshes that the state is read from."""
        self.points.reach(self.kinematics.functions(), entity_maps)
        deformation = Deformation(self.kinematics, self.points, sampler=self.sampler)
        with together(self.points.mesh.comm):
            if deformation.a0 is not None:
                orientation.check(evaluator_of(self.law), deformation.a0, self.kinematics.sheet)
        self._deformation = deformation
        self.update()

    def use(self, law: Law) -> None:
        if self.energy is not None:
            self._require_energy(law)
        self._adopt(law)
        self.refresh()

    def store_energy(self) -> None:
        self._require_energy(self.law)
        self.energy = Stored(self.points, [0])
        if self.storing:
            self._allocate()

    def update(self) -> None:
        with together(self.points.mesh.comm):
            for block in self.blocks():
                if self.storing:
                    self._store(block)

    def refresh(self) -> None:
        """Update, if any form reads the stored values."""
        if self.storing and self.connected:
            self.update()

    def blocks(self) -> Iterator[Block]:
        """The current states at the quadrature points."""
        for block in self.deformation.blocks():
            yield replace(block, state=self.complete(check_not_inverted(block.state), block.cells))

    @property
    def history(self) -> History | None:
        """If the present law has one."""
        return self.last_history if self.law.has_history else None

    def trial_history(self) -> Array:
        assert self.history is not None
        with together(self.points.mesh.comm):
            return self.history.trial(evaluator_of(self.law), self.blocks())

    def check_timed(self) -> None:
        if self.history is not None:
            with together(self.points.mesh.comm):
                self.history.check_timed(self.blocks())

    def complete(
        self, state: State, cells: NDArray[np.intp] | slice | None = None, by_cell: bool = True
    ) -> State:
        """With any history of these cells, and its true thickness in plane stress."""
        if self.history is not None and cells is not None:
            state.history = self.history.of(cells, by_cell)
        if not self.kinematics.sheet:
            return state
        law, moduli = evaluator_of(self.law), (self.shear, self.bulk)
        return plane_stress.with_thickness(law, state, moduli, self.kinematics.incompressible)

    def energy_density(self, block: Block) -> Array:
        """The stored energy. In the mixed form, its volumetric part goes by the pressure field."""
        law, state = evaluator_of(self.law), block.state
        if block.p is None:
            return law.energy(state)
        J = 1 + self.volumetric_strain(block.p, state.J)[0]
        own, asked = (law.volumetric.energy(law.volumetric.dilation(each)) for each in (state.J, J))
        return law.energy(state) - own + asked

    def start_storing(self) -> None:
        if not self.storing:
            self.storing = True
            self._allocate()

    def _allocate(self) -> None:
        for part in (self.stress, self.stiffness, self.thickness, self.volume, self.energy):
            if part is not None:
                _ = part.function
        # No strain is negative, so it counts as stale wherever the update does not reach.
        self.strain.write(slice(None), -np.ones((6, self.points.size)))
        with suppress(ConvergenceError):
            self.refresh()

    def _adopt(self, law: Law) -> None:
        internal, old = evaluator_of(law).internal, self.last_history
        if internal is not None and (old is None or old.internal != internal):
            if old is not None and self.points.mesh.comm.allreduce(old.strained, op=MPI.LOR):
                raise DataError(
                    "the new law has other internal variables than those that this material holds; "
                    "call problem.reset() first, or use a draw of the same law"
                )
            self.last_history = History(internal, len(self.points.weights), len(self.points.cells))
        self.law = law
        self.shear, self.bulk = evaluator_of(law).initial_moduli()
        self.rounding = evaluator_of(law).rounding()
        self._symmetric = self._is_symmetric(law)

    def _is_symmetric(self, law: Law) -> bool:
        """Whether any pressure's equation can be written J = J(p), which has a potential."""
        if self.volume is None or self.kinematics.incompressible:
            return True
        return inverses.volume_follows_pressure(
            evaluator_of(law).volumetric, law.initial_bulk_modulus
        )

    def _require_energy(self, law: Law) -> None:
        if not evaluator_of(law).has_energy:
            raise DataError(
                f"a {law.model!r} law has no energy; use material.residual, or train with "
                "model='energy'"
            )
        if not self._is_symmetric(law):
            raise DataError(
                "this law's pressure does not settle its volume, so its mixed form has no energy; "
                "it is too compressible to lock, so leave pressure= out"
            )

    def _store(self, block: Block) -> None:
        law, state, rows = evaluator_of(self.law), block.state, block.points
        S, D = law.measure.linearise(law.terms, state)
        if self.thickness is not None:
            S, D, across = plane_stress.condensed(law, state, S, D, self.kinematics.incompressible)
            derivatives = TWICE[:, None] * across / (2 * state.F[2, 2])
            self.thickness.write(rows, np.vstack([state.F[2, 2] - 1, derivatives]))
        self.stress.write(rows, S)
        self.stiffness.write(rows, D.reshape(36, -1))
        self.strain.write(rows, law.measure.strain(state))
        offset = np.zeros(state.n) if block.p is None else self._store_volume(block, block.p)
        if self.energy is not None:
            self.energy.write(rows, (self.energy_density(block) + offset)[None])

    def _store_volume(self, block: Block, p: Array) -> Array:
        """Return what makes the mixed form's polynomials in J and p take their true values."""
        assert self.volume is not None
        change = block.state.J - 1
        own, derivative = evaluator_of(self.law).volumetric.pressure(block.state.J)
        volumetric_strain, by_p, by_J = self.volumetric_strain(p, block.state.J)
        at_rest, unloaded = own - derivative * change, volumetric_strain - by_p * p - by_J * change
        self.volume.write(block.points, np.array([at_rest, derivative, unloaded, by_p, by_J - 1]))
        return by_p * p**2 / 2 - (at_rest + derivative * change / 2) * change

    def volumetric_strain(self, p: Array, J: Array) -> tuple[Array, Array, Array]:
        """The J - 1 that the pressure field asks for, and its derivatives in p and in J."""
        law, zero = evaluator_of(self.law).volumetric, np.zeros_like(p)
        if self.kinematics.incompressible:
            return zero, zero, zero
        if self._symmetric:
            asked, by_p = inverses.volume(law, p, self.bulk)
            return asked - 1, by_p, zero
        own, derivative = law.pressure(J)  # the equation is then p = p(J), over the bulk modulus
        return J - 1 + (own - p) / self.bulk, zero - 1 / self.bulk, 1 + derivative / self.bulk


def check_not_inverted(state: State) -> State:
    if not state.J.min() > 0:
        raise ConvergenceError(f"a cell is inverted (J = {state.J.min():.3g})")
    return state
