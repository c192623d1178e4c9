"""The PETSc options of one solver: our defaults under the user's."""

import weakref
from collections.abc import Mapping
from itertools import count
from typing import Any

from petsc4py import PETSc

from ..._errors import DataError

NEWTON = {
    "snes_rtol": 1e-10,
    "snes_stol": 1e-12,
    "snes_max_it": 25,
    # With a high bulk modulus, a first step that bends can raise the residual a millionfold.
    "snes_divergence_tolerance": "unlimited",
}
FULL_STEPS = {"snes_linesearch_type": "none"}
"""For Newton's method only. The other solvers, such as those with bounds, need their searches."""
NO_PIVOT = 1e-100
"""PETSc takes any pivot below 2e-14 for zero, as a good one can be in some units."""
LINEAR: dict[str, dict[str, Any]] = {
    "direct": {
        "ksp_type": "preonly",
        "pc_type": "lu",
        "pc_factor_mat_solver_type": "mumps",
        "mat_mumps_icntl_13": 1,  # count the negative pivots of the last front too
        "mat_mumps_icntl_14": 100,  # room for the pivoting that a mixed problem needs
        "mat_mumps_icntl_33": 1,  # find the determinant
    },
    "iterative": {
        "ksp_type": "gmres",
        "ksp_pc_side": "right",
        "ksp_gmres_restart": 60,
        "ksp_rtol": 1e-5,
        "ksp_max_it": 1000,
        "pc_type": "gamg",
        "mg_levels_ksp_type": "chebyshev",
        "mg_levels_pc_type": "jacobi",
        "mg_coarse_sub_pc_factor_zeropivot": NO_PIVOT,
    },
}
SCHUR = {
    "ksp_gmres_restart": 100,
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "schur",
    "pc_fieldsplit_schur_fact_type": "upper",
    "fieldsplit_u_ksp_type": "preonly",
    "fieldsplit_u_pc_type": "gamg",
    "fieldsplit_u_mg_levels_ksp_type": "chebyshev",
    "fieldsplit_u_mg_levels_pc_type": "jacobi",
    "fieldsplit_u_mg_coarse_sub_pc_factor_zeropivot": NO_PIVOT,
    "fieldsplit_p_sub_pc_factor_zeropivot": NO_PIVOT,
    "fieldsplit_p_ksp_type": "preonly",
    "fieldsplit_p_pc_type": "bjacobi",
}
"""For u-p: a cycle of multigrid on the displacement, and the pressure's mass matrix."""
_numbers = count()


class PetscOptions:
    """They stay in PETSc's database while this lives, since some are read only in a solve."""

    def __init__(self, solver: str, given: Mapping[str, Any], mixed: bool) -> None:
        if solver not in LINEAR:
            raise DataError(f"unknown solver {solver!r}; choose from {', '.join(LINEAR)}")
        self.given = {key.lstrip("-"): value for key, value in given.items()}
        self.prefix = f"tbgp{next(_numbers)}_"
        self._database = PETSc.Options(self.prefix)
        factorised = self.given.get("pc_type", "lu") in ("lu", "cholesky")
        linear = LINEAR[solver] if factorised or solver != "direct" else {}
        if solver == "iterative" and mixed and self.leave("pc_type"):
            linear = linear | SCHUR
        steps = FULL_STEPS if self.given.get("snes_type", "newtonls") == "newtonls" else {}
        values = {**NEWTON, **steps, **linear, **self.given}
        for key, value in values.items():
            self._database.setValue(key, value)
        weakref.finalize(self, _delete, self._database, list(values))

    def leave(self, *starts: str) -> bool:
        """Whether the user gave no option that starts with one of these."""
        return not any(key.startswith(starts) for key in self.given)

    def unread(self) -> list[str]:
        return [key for key in self.given if not self._database.used(self.prefix + key)]

    def refusal(self, error: PETSc.Error) -> DataError:
        reason = " ".join(line.split("] ", 1)[-1] for line in str(error).splitlines()[-2:])
        return DataError(
            f"PETSc cannot use the solver as it is set ({reason}); check petsc_options={self.given}"
        )


def _delete(database: PETSc.Options, keys: list[str]) -> None:
    if not PETSc.Sys.isFinalized():
        for key in keys:
            database.delValue(key)
