"""`train`: describe the data, fit the candidates, choose one, and report."""

from collections.abc import Iterable

from threadpoolctl import threadpool_limits

from .._algebra import tensors
from .._data.dataset import Dataset, has_tensors
from .._errors import shown_by_first_rank, warn
from .._laws.law import Law
from .._laws.learned import LearnedLaw
from .candidates import fit_candidate
from .inference import TrainingOptions
from .preparation.description import FEWEST_POINTS, as_curves, check_usable, describe, recipes_for
from .progress import progress_bar
from .report import summarise
from .selection import choose
from .whole_kernel import solve_candidate


@shown_by_first_rank()
def train(
    data: Dataset | Iterable[Dataset],
    model: str | None = None,
    *,
    kind: str | None = None,
    symmetry: str | None = None,
    kernel: str | None = None,
    seed: int = 0,
    bulk_modulus: float | None = None,
    poisson: float | None = None,
    max_points: int | None = None,
    starts: int = 3,
    progress: bool | None = None,
) -> Law:
    """Learn a law from data.

    Parameters
    ----------
    data
        One `Dataset`, or several that train together.
    model
        ``convex``, ``energy``, ``tbgp``, ``potential`` or ``component``. By default ``convex`` for
        incompressible tests of an isotropic material, and ``energy`` for anything else. Tests that
        are kept whole give ``history``, if they show relaxation or softening.
    kind
        ``rubber``, ``tissue`` or ``foam``. It sets what is expected of the modes that were not
        measured, and how far specimens scatter. By default it is inferred from the stiffness and
        the shape of the curves, and ``summary["kind"]`` says which was taken.
    symmetry
        ``isotropic``, ``transverse`` about axis 1, ``orthotropic``, ``cubic`` or ``none``, for data
        in the material's own axes. By default isotropic, or transverse if the data has fibres.
    kernel
        ``squared-exponential`` gives the paper's GP as printed, for ``tbgp``, ``potential`` and
        ``component``.
    seed
        Seeds the optimiser's starts and the posterior's members. The same data and seed give the
        same law.
    bulk_modulus
        For data that says nothing of volume, in the data's unit. By default 1,000 times the
        initial shear modulus or, if that is more, 100 times the largest mean stress in the data.
    poisson
        Poisson's ratio, for tests without a lateral stretch, in place of `bulk_modulus`. For a
        foam it is 0 by default.
    max_points
        Use only this many points, picked greedily as the most informative. By default all.
    starts
        Number of L-BFGS starts for the hyperparameters. ``convex`` needs none.
    progress
        Show a progress bar. By default, when standard error is a terminal.

    Returns
    -------
    Law
        Its ``summary`` holds what was read, the errors by mode and the moduli.

    Examples
    --------
    >>> import numpy as np
    >>> stretch = np.linspace(1, 3, 12)
    >>> tests = [
    ...     Dataset.from_test("uniaxial", stretch, stretch - stretch**-2),
    ...     Dataset.from_test("equibiaxial", stretch, stretch - stretch**-5),
    ... ]
    >>> round(train(tests).initial_shear_modulus, 1)
    1.0
    """
    seed, starts = tensors.count(seed, "seed"), tensors.count(starts, "starts", 1)
    if max_points is not None:
        max_points = tensors.count(max_points, "max_points", FEWEST_POINTS)
    description = describe(
        data, bulk_modulus=bulk_modulus, poisson=poisson, symmetry=symmetry, kind=kind
    )
    usual, *fallbacks = recipes_for(model, kernel, description)
    check_usable(description)

    with threadpool_limits(1), progress_bar(progress, f"Training {usual.model}") as advance:
        options = TrainingOptions(seed, starts, max_points, advance)
        first = (solve_candidate if usual.solve else fit_candidate)(usual, description, options)
        if usual.only_for == "histories" and first.law.internal is None:  # it is elastic
            description = as_curves(description)
            check_usable(description)
            (usual,) = recipes_for(None, None, description)
            first = fit_candidate(usual, description, options)
        others = []
        for recipe in fallbacks:
            if recipe.fallback_for in first.faults:
                other = fit_candidate(recipe, description, options)
                if recipe.fallback_for != "misfit" or other.gains_on(first):
                    others.append(other)
        chosen = choose([first, *others], lab_curves=not has_tensors(description.thinned))
        summary = summarise(description, chosen, first, seed)
        advance(1.0)

    for message in summary["warnings"]:
        warn(message)
    return LearnedLaw(chosen.law, description.data, seed, usual.model, summary)
