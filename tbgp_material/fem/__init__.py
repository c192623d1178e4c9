"""Laws at the quadrature points of a dolfinx problem."""

import os

try:
    from mpi4py import MPI  # loaded first, so that dolfinx and PETSc bind to the same MPI

    import dolfinx
except ImportError as error:
    raise ImportError(
        f"tbgp_material.fem needs dolfinx 0.10 or 0.11 with PETSc ({error}). In the tbgp-material "
        "folder, `make demo` builds an environment with it. Or get it from conda, Spack or Docker, "
        'or on Linux x86-64 with `pip install ".[fem]"`'
    ) from error

if tuple(map(int, dolfinx.__version__.split(".")[:2])) < (0, 10):
    raise ImportError(
        f"tbgp_material.fem needs dolfinx 0.10 or later, not {dolfinx.__version__}; upgrade it"
    )

from threadpoolctl import threadpool_limits

from ._material import Material
from ._parallel import ConvergenceError
from ._problem import Problem

__all__ = ["ConvergenceError", "Material", "Problem"]

if MPI.COMM_WORLD.size > 1 and not {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"} & os.environ.keys():
    threadpool_limits(1)  # the ranks already fill the cores
