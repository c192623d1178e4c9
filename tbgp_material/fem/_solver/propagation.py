"""Carry posterior draws of the laws through a problem."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ..._algebra import tensors
from ..._algebra.tensors import Array
from ..._errors import DataError
from ..._laws.law import Law
from ..._laws.learned import between
from .._parallel import ConvergenceError, together, warn_once
from .newton import Newton

ENOUGH = 1e-6
"""A draw is solved to this fraction of its distance from the mean, which no interval can show."""
SAME = 1e-9
"""Ranks may add up a quantity in different orders, and so differ by this fraction of it."""


@dataclass(frozen=True, eq=False)
class Interval:
    """What `Problem.propagate` found, the same on every rank.

    Attributes
    ----------
    mean, std
        Over the draws that converged.
    low, high
        Student's prediction interval for one more draw, which allows for how few there were.
    samples
        The quantity for each draw that converged, in order.
    failed
        The number of draws that did not.
    """

    mean: Array
    std: Array
    low: Array
    high: Array
    samples: Array
    failed: int


def propagate(
    newton: Newton,
    quantity: Callable[[], ArrayLike],
    draws: int,
    seed: int,
    level: float,
    comm: MPI.Comm,
) -> Interval:
    draws, seed = tensors.count(draws, "draws", 2), tensors.count(seed, "seed")
    if not 0 < level < 1:
        raise DataError(f"level must lie between 0 and 1, not {level}")
    materials, unknowns, group = newton.equations.materials, newton.equations.unknowns, newton.comm
    leader = group.bcast(comm.rank, root=0)
    leaders = sorted(set(comm.allgather(leader)))
    laws = [material.law for material in materials]
    distinct = list({id(law): law for law in laws}.values())  # a shared law shares its draws
    drawn = {id(law): law.draw(draws, seed * len(distinct) + k) for k, law in enumerate(distinct)}

    def use(choice: list[Law], state: Array) -> None:
        unknowns.set(state)
        for material, law in zip(materials, choice, strict=True):
            material.use(law)

    def reach(targets: list[Law]) -> bool:
        """Solve with these laws at once or, failing that, by way of laws in between."""
        for fractions in ([1.0], [0.25, 0.5, 0.75, 1.0]):
            state = solution
            try:
                for fraction in fractions:
                    pairs = zip(laws, targets, strict=True)
                    use([between(*pair, fraction) for pair in pairs], state)
                    newton.solve(enough=ENOUGH)
                    state = unknowns.get()
                return True
            except ConvergenceError:
                continue
        return False

    found = {}
    with together(comm):
        newton.solve()
        solution = unknowns.get()
        try:
            for k in range(leaders.index(leader), draws, len(leaders)):
                if reach([drawn[id(law)][k] for law in laws]):
                    with together(group):
                        found[k] = tensors.numbers(quantity(), "the quantity").copy()
                    _check_shared(found[k], group)
        finally:
            use(laws, solution)

    every = {
        k: v for part in comm.allgather(found if group.rank == 0 else {}) for k, v in part.items()
    }
    n = len(every)
    if n < 2:
        raise ConvergenceError(
            f"{draws - n} of {draws} draws did not converge; the law needs more data"
        )
    if n < draws:
        warn_once(
            comm,
            f"{draws - n} of {draws} draws did not converge, so the interval may be too narrow",
        )
    samples = np.array([every[k] for k in sorted(every)])
    mean, std = samples.mean(axis=0), samples.std(axis=0, ddof=1)
    half = stdtrit(n - 1, (1 + level) / 2) * np.sqrt(1 + 1 / n) * std
    return Interval(mean, std, mean - half, mean + half, samples, draws - n)


def _check_shared(value: Array, comm: MPI.Comm) -> None:
    first = comm.bcast(value)
    tolerance = SAME * np.abs(first[np.isfinite(first)]).max(initial=0)
    same = value.shape == first.shape and np.allclose(value, first, 0, tolerance, equal_nan=True)
    if not comm.allreduce(same, op=MPI.LAND):
        raise DataError(
            "the quantity differs between ranks, so each has only its own part; combine them in "
            "it, as with comm.allreduce(fem.assemble_scalar(form))"
        )
