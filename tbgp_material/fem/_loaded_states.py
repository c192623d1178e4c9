"""The states that hold a body's strain energy, in few enough groups to keep from every solve."""

from collections.abc import Sequence

import numpy as np
import ufl

from dolfinx import fem

from .._algebra.tensors import Array
from .._evaluator.history import distortion
from .._evaluator.region import coordinates
from .._evaluator.state import State
from .._laws.law import evaluator_of
from ._parallel import together
from ._quadrature.state import QuadratureState

STRAIN_BIN, MODE_BINS, VOLUME_BIN = 0.1, 4, 0.05
"""The states of a group lie within this in the log of their strain, in one of so many ranges from
uniaxial to equibiaxial, and within this in ln J."""
UNLOADED = 1e-6
"""A solve with less than this fraction of the greatest energy has no load to speak of."""
MOST = 4000
"""Groups, of all the solves together."""


class LoadedStates:
    """A row of its tables is a group's key, its energy, that of its main point, and there F and any
    history. The energy is taken as neo-Hookean. Each solve counts equally. Calls are collective."""

    def __init__(self, materials: Sequence[QuadratureState]) -> None:
        self._materials, self._tables = materials, list[Array]()
        self._volumes = list(map(_volumes, materials))

    @property
    def is_empty(self) -> bool:
        return not self._tables

    def record(self) -> None:
        comm, tables = self._materials[0].points.mesh.comm, []
        with together(comm):
            for material, volumes in zip(self._materials, self._volumes, strict=True):
                for block in material.blocks():
                    state, compressible = block.state, not evaluator_of(material.law).incompressible
                    first, second, ln_J = coordinates(state).T
                    strain = np.maximum(first + second, 1e-12)
                    mode = np.round(MODE_BINS * second / strain)
                    volume = np.round(compressible * ln_J / VOLUME_BIN)
                    key = np.round(np.log(strain) / STRAIN_BIN) + 1e3 * mode + 1e5 * volume
                    energy = volumes[block.points] * (distortion(state) + compressible * ln_J**2)
                    history = [] if state.history is None else [state.history]
                    tables.append(
                        _grouped(
                            np.vstack([key, energy, energy, state.F.reshape(9, -1), *history]).T
                        )
                    )
        everyone = [table for part in comm.allgather(tables) for table in part]
        self._tables.append(_grouped(np.concatenate(everyone)))

    def take(self) -> tuple[State, Array] | None:
        """Those since the last call, with their shares of the energy; or None, if at rest."""
        tables, self._tables = self._tables, []
        least = max([1e-300, *(UNLOADED * table[:, 1].sum() for table in tables)])
        tables = [table for table in tables if table[:, 1].sum() > least]
        if not tables:
            return None
        shares = np.concatenate([table[:, 1] / table[:, 1].sum() for table in tables])
        kept = np.argsort(-shares, stable=True)[: min(MOST, int((shares > UNLOADED).sum()))]
        F, history = np.split(np.concatenate(tables)[kept, 3:].T.copy(), [9])
        state = State(F.reshape(3, 3, -1), None, history if len(history) else None)
        return state, shares[kept] / shares[kept].sum()


def _grouped(table: Array) -> Array:
    table = table[np.lexsort([-table[:, 2], table[:, 0]])]
    first = np.unique(table[:, 0], return_index=True)[1]
    groups = table[first]
    groups[:, 1] = np.add.reduceat(table[:, 1], first)
    return np.asarray(groups)


def _volumes(material: QuadratureState) -> Array:
    """Of each point, as its part of its cell's."""
    points = material.points
    V = fem.functionspace(points.mesh, ("DG", 0))
    cells = fem.assemble_vector(fem.form(ufl.TestFunction(V) * points.dx)).array
    return np.outer(
        cells[V.dofmap.list[points.cells, 0]], points.weights / points.weights.sum()
    ).ravel()
