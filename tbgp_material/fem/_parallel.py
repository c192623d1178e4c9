"""Errors, warnings and interrupts that reach every rank."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from mpi4py import MPI

from .._errors import warn

_interrupts: list[Callable[[], object]] = []
"""Calls of the handler of Ctrl-C that have been put off."""


class ConvergenceError(RuntimeError):
    """A solve failed, or a cell is inverted. Every rank raises it, with the same reason."""


@contextmanager
def together(comm: MPI.Comm) -> Iterator[None]:
    """Run local work so that, if it raises on any rank, it raises on all and none hangs."""
    try:
        yield
    except BaseException as error:
        _raise_first(comm, error)
        raise
    _raise_first(comm, None)


def _raise_first(comm: MPI.Comm, failure: BaseException | None) -> None:
    """Raise the failure of the first rank that has one, on all the others."""
    first = comm.allreduce(comm.size if failure is None else comm.rank, op=MPI.MIN)
    if first == comm.size:
        return
    try:
        message = MPI.pickle.dumps(failure)
        MPI.pickle.loads(message)
    except Exception:
        message = MPI.pickle.dumps(RuntimeError(repr(failure)))
    message = comm.bcast(message, root=first)
    if comm.rank != first:
        raise MPI.pickle.loads(message)


def warn_once(comm: MPI.Comm, message: str) -> None:
    """Warn on rank 0. If a filter makes that an error, every rank raises it."""
    with together(comm):
        if comm.rank == 0:
            warn(message)


def _put_off(handler: Callable[..., object], number: int, frame: Any) -> None:
    _interrupts.append(partial(handler, number, None))


@contextmanager
def holding_interrupts(comm: MPI.Comm) -> Iterator[None]:
    """Put off Ctrl-C until `deliver_interrupts` or the end, where all ranks can stop as one."""
    handler = signal.getsignal(signal.SIGINT)
    hold = callable(handler) and threading.current_thread() is threading.main_thread()
    if hold and callable(handler):
        signal.signal(signal.SIGINT, partial(_put_off, handler))
    try:
        yield
    finally:
        if hold:
            signal.signal(signal.SIGINT, handler)
        deliver_interrupts(comm)


def deliver_interrupts(comm: MPI.Comm) -> None:
    with together(comm):
        calls = _interrupts[:1]
        _interrupts.clear()
        for call in calls:
            call()
