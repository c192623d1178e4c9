"""What a basis's folder tells the trainer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from .._algebra.tensors import Array
from .._data.observations import Observations
from .._data.pairs import reachable
from .._data.states import Operators
from .._evaluator.surrogate import Basis, Surrogate
from .._gp.posterior import Posterior
from .._gp.search import search

Families = Callable[[Observations], Sequence[Any]]
Fault = Literal["instability", "stress at rest", "misfit"]


@dataclass(frozen=True, eq=False)
class Solved:
    """`held_out_weights` are those without each fold. `noise` is its deviation."""

    basis: Basis
    posterior: Posterior
    held_out_weights: list[Array]
    noise: float
    hyperparameters: dict[str, float]


@dataclass(frozen=True)
class Recipe:
    """One way to train a model.

    Attributes
    ----------
    model
        The name by which users ask for it.
    families
        The bases and priors among which the marginal likelihood chooses.
    continued
        Given a law, its basis and its outermost observations, the law with its continuation.
    solve
        In place of `families`, for a GP that keeps its whole kernel matrix. It takes the
        observations, their folds and a listener for progress.
    search
        Fits them: `search.search` for Gaussian priors, or `lognormal.search`.
    only_for
        ``tensors`` if the data must have some tensor pairs, and ``curves`` if it must have none;
        ``histories`` if it must have tests that are kept whole.
    fallback_for
        The recipe is only tried if the model's first one gives a law with this fault.
    stabilised
        Where an unstable fit is asked to become stable, in the order to try.
    prestressed
        The families with the functions that have a stress at rest, to find out if the data has one.
    operators
        The observation operators of tensor pairs: which parts of their stress are fitted.
    axes
        How many axes its materials may have: none, a fibre, or three.
    approximate
        Whether it is meant for energies that no basis fits exactly, so that bands hold the rest.
    """

    model: str
    families: Families = lambda observations: ()
    continued: Callable[[Surrogate, Any, Observations], Surrogate] = lambda law, *_: law
    solve: Callable[..., Solved] | None = None
    search: Callable[..., Any] = search
    only_for: Literal["tensors", "curves", "histories"] | None = None
    fallback_for: Fault | None = None
    stabilised: tuple[Literal["everywhere", "covered", "faces"], ...] = ()
    prestressed: Families | None = None
    operators: Operators = reachable
    axes: tuple[int, ...] = (0, 1)
    approximate: bool = False
    kernel: str | None = None
    needs_whole_stress: bool = False
    suits_curves: bool = False
