"""Why a solve may have failed. Each cause is named only if there is a sign of it."""

import numpy as np

from .._assembly.equations import Equations
from .._parallel import ConvergenceError
from .._quadrature.coverage import outside

LOOSE = 1e-7
"""A rigid motion is free if it meets less than this fraction of the stiffness of single nodes."""


def causes(equations: Equations) -> list[str]:
    """From the current state, which is the one that the failed solve started at."""
    try:
        equations.move_to(equations.unknowns.get())
        equations.assemble_jacobian()
    except ConvergenceError as error:
        return [f"Before the first iteration, {error}"]
    found = _missing_equations(equations) or _rigid_motion(equations)
    inelastic = any(material.law.has_history for material in equations.materials)
    check = "see what law.relaxed().check() finds" if inelastic else "see what law.check() finds"
    if any(material.law.summary.get("stable") is False for material in equations.materials):
        found.append(f"The law is unstable inside its data; {check}")
    elif sum(map(outside, equations.materials)):
        found.append(f"Part of the body is outside the law's data; {check}")
    return found


def _missing_equations(equations: Equations) -> list[str]:
    empty = equations.comm.allreduce(int(equations.empty_rows().sum()))
    if not empty:
        return []
    bare = 0
    for mesh in dict.fromkeys(material.points.mesh for material in equations.materials):
        cells = [m.points.cells for m in equations.materials if m.points.mesh is mesh]
        bare += mesh.topology.index_map(mesh.topology.dim).size_global
        bare -= equations.comm.allreduce(len(np.unique(np.concatenate(cells))))
    hint = f" ({bare} cells have no Material)" if bare else ""
    return [f"{empty} unknowns have no equation{hint}; give them a term, or prescribe them"]


def _rigid_motion(equations: Equations) -> list[str]:
    unknowns, diagonal = equations.unknowns, np.abs(equations.diagonal())
    if not unknowns.displacements or unknowns.largest(~np.isfinite(diagonal)):
        return []
    # A multiplier holds the body too, but its row has no diagonal to be measured by.
    scales = np.where(unknowns.moving, diagonal, np.abs(equations.times(equations.random_vector)))
    forces = np.array([equations.times(motion) for motion in unknowns.rigid_motions()])
    forces /= np.where(scales > 0, scales, 1.0)
    if np.linalg.eigvalsh(equations.comm.allreduce(forces @ forces.T))[0] > LOOSE**2:
        return []
    return ["The body can move rigidly; hold it with Dirichlet conditions, or with a weak spring"]
