"""Errors that reach every rank."""

from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI


class ConvergenceError(RuntimeError):
    """A solve failed, or a cell is inverted. Every rank raises it, with the same reason."""


@contextmanager
def together(comm: MPI.Comm) -> Iterator[None]:
    """Run local work so that, if it raises on any rank, it raises on all and none hangs."""
    failure = None
    try:
        yield
    except Exception as error:
        failure = error
    first = comm.allreduce(comm.size if failure is None else comm.rank, op=MPI.MIN)
    if first < comm.size:
        try:
            message = MPI.pickle.dumps(failure)
            MPI.pickle.loads(message)
        except Exception:
            message = MPI.pickle.dumps(RuntimeError(repr(failure)))
        shared = MPI.pickle.loads(comm.bcast(message, root=first))
        raise failure if failure is not None and comm.rank == first else shared
