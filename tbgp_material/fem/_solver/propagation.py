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
from .._parallel import ConvergenceError, together, warn_once
from .newton import Newton
from .runs import run_each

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
    from_rest: bool,
) -> Interval:
    draws, seed = tensors.count(draws, "draws", 2), tensors.count(seed, "seed")
    check_level(level)
    laws = [material.law for material in newton.equations.materials]
    if not from_rest and any(law.has_history for law in laws):
        raise DataError(
            "a draw of a law with a history must run the whole loading. Give from_rest=True, and "
            "a function that applies the loads and returns the quantity"
        )
    distinct = list({id(law): law for law in laws}.values())  # a shared law shares its draws
    drawn = {id(law): law.draw(draws, seed * len(distinct) + k) for k, law in enumerate(distinct)}
    choices = [[drawn[id(law)][k] for law in laws] for k in range(draws)]
    if not from_rest:
        with together(comm):
            newton.solve()
    every = run_each(newton, choices, quantity, comm, from_rest)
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
