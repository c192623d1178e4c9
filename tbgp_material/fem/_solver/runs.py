"""Run a problem with other laws, and leave it as it was."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike

from ..._algebra import tensors
from ..._algebra.tensors import Array
from ..._errors import DataError
from ..._laws.law import Law
from ..._laws.learned import between
from .._parallel import ConvergenceError, together
from .newton import Newton
from .stepping import Checkpoint, reset

ENOUGH = 1e-6
"""A draw is solved to this fraction of its distance from the mean, which no interval can show."""
SAME = 1e-9
"""Ranks may add up a quantity in different orders, and so differ by this fraction of it."""


def run_each(
    newton: Newton,
    choices: Sequence[Sequence[Law]],
    quantity: Callable[[], ArrayLike],
    comm: MPI.Comm,
    from_rest: bool,
) -> dict[int, Array]:
    """The quantity for each choice of the materials' laws that converges, on every rank.

    The groups of `comm` take turns. From rest, the quantity runs its own loading.
    """
    equations, group, found = newton.equations, newton.comm, {}
    leader = group.bcast(comm.rank, root=0)
    leaders = sorted(set(comm.allgather(leader)))
    start = Checkpoint(equations)
    with together(comm):
        try:
            newton.checked = False
            for k in range(leaders.index(leader), len(choices), len(leaders)):
                start.restore()
                with suppress(ConvergenceError):
                    (_start_from_rest if from_rest else _reach)(newton, choices[k])
                    with together(group):
                        value = tensors.numbers(quantity(), "the quantity").copy()
                    _check_shared(value, group)
                    found[k] = value
        finally:
            newton.checked = True
            start.restore()
    parts = comm.allgather(found if group.rank == 0 else {})
    return {k: value for part in parts for k, value in part.items()}


def _start_from_rest(newton: Newton, laws: Sequence[Law]) -> None:
    reset(newton.equations)
    for material, law in zip(newton.equations.materials, laws, strict=True):
        material.use(law)


def _reach(newton: Newton, targets: Sequence[Law]) -> None:
    """Solve with these laws at once or, failing that, by way of laws in between."""
    materials = newton.equations.materials
    laws = [material.law for material in materials]

    def solve(fraction: float) -> None:
        for material, law, target in zip(materials, laws, targets, strict=True):
            material.use(between(law, target, fraction))
        newton.solve(enough=ENOUGH)

    try:
        solve(1.0)
    except ConvergenceError:
        for fraction in (0.25, 0.5, 0.75, 1.0):
            solve(fraction)


def _check_shared(value: Array, comm: MPI.Comm) -> None:
    first = comm.bcast(value)
    tolerance = SAME * np.abs(first[np.isfinite(first)]).max(initial=0)
    same = value.shape == first.shape and np.allclose(value, first, 0, tolerance, equal_nan=True)
    if not comm.allreduce(same, op=MPI.LAND):
        raise DataError(
            "the quantity differs between ranks, so each has only its own part; combine them in "
            "it, as with comm.allreduce(fem.assemble_scalar(form))"
        )
