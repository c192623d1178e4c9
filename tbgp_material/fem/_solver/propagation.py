"""Carry posterior draws of the laws through a problem."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike
from scipy.special import boxcox, inv_boxcox, stdtrit

from ..._algebra import tensors
from ..._algebra.tensors import Array
from ..._analysis.bands import check_level
from ..._errors import DataError
from ..._laws.law import Law
from ..._laws.learned import between
from .._parallel import ConvergenceError, together, warn_once
from .newton import Newton

ENOUGH = 1e-6
"""A draw is solved to this fraction of its distance from the mean, which no interval can show."""
SAME = 1e-9
"""Ranks may add up a quantity in different orders, and so differ by this fraction of it."""
POWERS = (0.0, 0.25, 0.5, 0.75, 1.0)
"""Of the Box-Cox transformations to choose from: a logarithm, and up to no change."""


@dataclass(frozen=True, eq=False)
class Interval:
    """What `Problem.propagate` found, the same on every rank.

    Attributes
    ----------
    mean, std
        Over the draws that converged.
    low, high
        A prediction interval for one more draw, which allows for how few there were. Where all the
        samples have one sign it has that sign too, and is skewed as they are.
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
    check_level(level)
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
    low, high = prediction_interval(samples, level)
    return Interval(
        samples.mean(axis=0), samples.std(axis=0, ddof=1), low, high, samples, draws - n
    )


def prediction_interval(samples: Array, level: float) -> tuple[Array, Array]:
    """Student's, after the power that makes samples of one sign most nearly normal."""
    n = len(samples)
    reach = stdtrit(n - 1, (1 + level) / 2) * np.sqrt(1 + 1 / n)

    def student(values: Array) -> Array:
        mean, half = values.mean(axis=0), reach * values.std(axis=0, ddof=1)
        return np.array([mean - half, mean + half])

    edges, sign = student(samples), np.sign(samples[0])
    skewed = (sign * samples > 0).all(axis=0) & (np.ptp(samples, axis=0) > 0)
    sizes = np.where(skewed, np.abs(samples), 1.0)
    # About their geometric mean, the power that leaves the least variance is the most likely.
    centre, least = np.exp(np.log(sizes).mean(axis=0)), np.array(np.inf)
    for power in POWERS:
        transformed = boxcox(sizes / centre, power)
        found, variance = inv_boxcox(student(transformed), power), transformed.var(axis=0)
        better = skewed & (found[0] > 0) & (variance < least)
        edges = np.where(better, np.sort(sign * centre * found, axis=0), edges)
        least = np.where(better, variance, least)
    return edges[0], edges[1]


def _check_shared(value: Array, comm: MPI.Comm) -> None:
    first = comm.bcast(value)
    tolerance = SAME * np.abs(first[np.isfinite(first)]).max(initial=0)
    same = value.shape == first.shape and np.allclose(value, first, 0, tolerance, equal_nan=True)
    if not comm.allreduce(same, op=MPI.LAND):
        raise DataError(
            "the quantity differs between ranks, so each has only its own part; combine them in "
            "it, as with comm.allreduce(fem.assemble_scalar(form))"
        )
