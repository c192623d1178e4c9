"""Which of a material's current states the training data covers."""

import numpy as np
from numpy.typing import NDArray

from ..._laws.law import evaluator_of
from .._parallel import together
from .deformation import Block
from .state import QuadratureState


def outside(quadrature: QuadratureState) -> int:
    """The number of quadrature points, on all ranks, that the data does not cover."""
    comm = quadrature.points.mesh.comm
    with together(comm):
        mine = sum(int((~is_covered(quadrature, block)).sum()) for block in quadrature.blocks())
    return int(comm.allreduce(mine))


def is_covered(quadrature: QuadratureState, block: Block) -> NDArray[np.bool_]:
    """In the mixed form a rubber's J at a point is mostly the mesh's error, so go by p."""
    law, state = evaluator_of(quadrature.law), block.state
    held = quadrature.kinematics.incompressible
    if block.p is not None and (held or law.incompressible):
        J = 1.0 if held else np.exp(-block.p / quadrature.bulk)
        state = state.moved_to(state.F * np.cbrt(J / state.J))
    return law.covers(state)
