"""What the package raises and warns of."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

LIBRARIES = {"tbgp_material", "dolfinx", "ffcx", "ufl", "contextlib"}
"""Those that may lie between a user's line and a warning."""
RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
"""In which the launchers of MPICH, Slurm and Open MPI give a process its rank."""


class DataError(ValueError):
    """Input that cannot be used. The message names the file, row or argument, and the remedy."""


class DataWarning(UserWarning):
    """Something in the data, or in a law's use of it, that needs a look."""


def warn(message: str) -> None:
    """Give a `DataWarning` that points at the user's line and not at ours."""
    import inspect

    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] in LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


@contextmanager
def shown_by_first_rank() -> Iterator[None]:
    """For work that every rank of an MPI job may repeat, but need not join in.

    The others do not show its warnings. They do raise those that a filter makes errors.
    """
    first = all(os.environ.get(name, "0") == "0" for name in RANK_VARIABLES)
    with nullcontext() if first else warnings.catch_warnings(record=True):
        yield
