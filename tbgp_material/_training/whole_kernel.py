"""Follow a recipe that solves a GP with its whole kernel matrix."""

import numpy as np
from numpy.typing import NDArray

from .._algebra.tensors import Array
from .._analysis.stability import check
from .._bases.recipe import Recipe
from .._data.observations import observe
from .._evaluator import modes
from .._evaluator.region import Region, coordinates
from .._evaluator.surrogate import Surrogate
from .._gp.search import FOLDS
from . import cross_validation
from .candidates import Candidate
from .inference import TrainingOptions
from .preparation.description import Description


def solve_candidate(
    recipe: Recipe, description: Description, options: TrainingOptions
) -> Candidate:
    assert recipe.solve is not None
    points = observe(description.thinned, True, recipe.operators)
    selected = (options.max_points or len(points)) < len(points)
    if selected:
        points = points[_farthest(coordinates(points.state), options.max_points or 0)]
    fold = np.arange(len(points)) % FOLDS
    solved = recipe.solve(points, fold, options.progress)
    noise = np.array([solved.noise, 0.0])
    law = Surrogate(
        basis=solved.basis,
        weights=solved.posterior.mean,
        posterior=solved.posterior,
        extrapolation=None,
        bulk=None,
        region=Region.around(coordinates(points.state), volume_known=True),
        noise=noise,
        scatter=np.tile(noise, (len(modes.KINDS), 1)),
    )
    folds = [points[fold == k] for k in range(len(solved.held_out_weights))]
    return Candidate(
        recipe,
        law,
        *cross_validation.errors(law, description.thinned, folds, solved.held_out_weights),
        check(law, description.data),
        len(points),
        selected,
        hyperparameters=solved.hyperparameters,
    )


def _farthest(x: Array, n: int) -> NDArray[np.intp]:
    """Each the farthest from those before it, and so about the least certain under any kernel."""
    distance, picks = np.linalg.norm(x - x.mean(axis=0), axis=1), list[int]()
    for _ in range(n):
        picks.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(x - x[picks[-1]], axis=1))
        distance[picks[-1]] = -1
    return np.sort(picks)
