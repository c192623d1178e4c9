"""Move a free fit to the nearest stable law, if the data does not mind.

A few curves leave the stiffness across their paths open, and noise can tip it below zero. Every
stability test is linear in the weights once its direction is fixed, so the most probable stable
weights solve a least-distance problem, whose constraints are found as cutting planes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from .._algebra import symmetry
from .._algebra.tensors import Array, diagonal, unit
from .._analysis import stability
from .._analysis.curves import simulate
from .._analysis.extent import Extent, standard_tests
from .._data.dataset import Dataset, has_tensors
from .._errors import DataError
from .._evaluator import modes
from .._evaluator.state import State
from .._evaluator.surrogate import Surrogate
from .._gp.linear import System
from .._gp.posterior import Posterior

SAFETY = 0.2
"""The least stiffness allowed, as a fraction of the median over the states."""
WORSE, LAB_SCATTER = 1.5, 0.015
"""The fit's error may grow by this factor or, for lab curves, to this fraction of their stress."""
PUSHES = (0.9, 0.95, 1.0, 1.05, 1.1)
"""The multiples of a measured lateral stretch at which the faces must be stiff."""
ALONG_A_TEST, ANY_MODE, ANY_MODE_AND_FIBRE = 60, 300, 900
"""How many states are tested. The stiffness is smooth between them."""
VOLUME_MARGIN = 0.05
"""Pure changes of volume are tested this far beyond the data's, as far as the covered region."""
MOST_CUTS = 40
"""Rounds of cutting planes. If the tests still fail then, the law is left as it is."""


@dataclass(frozen=True)
class Tests:
    """Each is ``change : A : change + on_stress : P``, and must be positive where it `applies`.

    `directions` gives the worst of those two for P and A, each as ``[test, state, i, j]``.
    """

    directions: Callable[[Array, Array], tuple[Array, Array]]
    applies: NDArray[np.bool_]

    def at(self, P: Array, A: Array) -> tuple[Array, Array, Array]:
        """Each test's value, and its weights on P and on A."""
        change, on_stress = (part.reshape(len(part), -1, 9) for part in self.directions(P, A))
        on_tangent = (change[..., None] * change[..., None, :]).reshape(len(change), -1, 81)
        values = np.vecdot(on_stress, P.reshape(-1, 9)) + np.vecdot(on_tangent, A.reshape(-1, 81))
        return values, on_stress, on_tangent


def stabilised(law: Surrogate, data: Dataset, system: System, regions: Sequence[str]) -> Surrogate:
    """The law made stable in the first of the regions that the data allows, or else unchanged."""

    def misfit(weights: Array) -> float:
        return float(np.linalg.norm(system.triangle @ np.r_[weights[:, 0], -1.0]))

    def acceptable(weights: Array) -> bool:
        scatter = 0.0 if has_tensors(data) else LAB_SCATTER * misfit(np.zeros_like(weights))
        return misfit(weights) <= max(WORSE * misfit(law.weights), scatter)

    for region in regions:
        try:
            if region == "faces":
                moved = _nearest_stable(law, acceptable, *_free_faces(law, data))
            else:
                F, a0, standard = _states(law, data, region == "everywhere")
                moved = _nearest_stable(law, acceptable, F, a0, _all_tests(law, F, standard))
        except DataError:  # too unstable to have lateral stretches
            continue
        if moved is not None:
            return moved
    return law


def _all_tests(law: Surrogate, F: Array, standard: NDArray[np.bool_]) -> Tests:
    """Drucker's, that of ellipticity, and the bulk modulus."""
    applies = np.ones((3, len(F)), dtype=bool)
    applies[2] = (np.ptp(np.einsum("nii->ni", F), axis=1) == 0) & (not law.incompressible)

    def directions(P: Array, A: Array) -> tuple[Array, Array]:
        strain = stability.drucker(F, P, A, incompressible=True)[1]
        free = standard & (not law.incompressible)
        strain[free] = stability.drucker(F[free], P[free], A[free], False)[1]
        # In a pure change of volume, the tangent bulk modulus is (F : A : F - 2 P : F) / 9 J.
        change = np.array([strain[:, :, None] * F, stability.acoustic(F, A)[1], F / 3])
        return change, np.array([strain[:, :, None] ** 2 * F, np.zeros_like(F), -2 / 9 * F])

    return Tests(directions, applies)


def _free_faces(law: Surrogate, data: Dataset) -> tuple[Array, Array | None, Tests]:
    """Only that a measured lateral stretch is the one that the law settles at.

    A foam's plateau fails Drucker's test, but its faces must still resist a push.
    """
    states, changes, axes = [np.empty((0, 3, 3))], [np.empty((0, 3, 3))], []
    for test in data.tests:
        if test.lateral_stretch is not None and not law.incompressible:
            rows = slice(None, None, len(test) // ALONG_A_TEST + 1)
            for push in PUSHES:
                F = modes.deformation(
                    test.mode, test.stretch[rows], push * test.lateral_stretch[rows]
                )
                states.append(F)
                changes.append(F * np.isin(range(3), modes.FREE_AXES[test.mode]))
                axes += [symmetry.in_plane(test.fibre_angle, law.axes)] * len(F)
    change = np.concatenate(changes)[None]
    tests = Tests(lambda P, A: (change, np.zeros_like(change)), np.ones(change.shape[:2], bool))
    return np.concatenate(states), np.array(axes) if law.axes else None, tests


def _nearest_stable(
    law: Surrogate, acceptable: Callable[[Array], bool], F: Array, a0: Array | None, tests: Tests
) -> Surrogate | None:
    if not len(F):
        return law
    P, A = law.piola(F, a0)
    values = tests.at(P, A)[0]
    if (values[tests.applies] > 0).all() or not np.isfinite(values).all():
        return law
    least = SAFETY * np.median(np.abs(values), axis=1, keepdims=True)
    units = [
        replace(law, weights=column[:, None], bulk=None).piola(F, a0)
        for column in law.posterior.factor.T
    ]
    dP, dA = (np.stack(part, axis=-1) for part in zip(*units, strict=True))
    dP, dA = dP.reshape(len(F), 9, -1), dA.reshape(len(F), 81, -1)

    u, cuts, bounds = np.zeros(dP.shape[2]), np.empty((0, dP.shape[2])), np.empty(0)
    for _ in range(MOST_CUTS):
        values, on_stress, on_tangent = tests.at(
            P + (dP @ u).reshape(P.shape), A + (dA @ u).reshape(A.shape)
        )
        test, state = np.nonzero(tests.applies & (values < least / 2))
        weights = law.weights + law.posterior.factor @ u[:, None]
        if not acceptable(weights):
            break
        if not len(test):
            return replace(law, weights=weights, posterior=Posterior(weights, law.posterior.factor))
        rows = np.einsum("ce,cem->cm", on_stress[test, state], dP[state])
        rows += np.einsum("ce,cem->cm", on_tangent[test, state], dA[state])
        needed = (least - values)[test, state] + rows @ u
        length = np.linalg.norm(rows, axis=1) + 1e-300
        cuts, bounds = np.r_[cuts, rows / length[:, None]], np.r_[bounds, needed / length]
        u, active = _least_distance(cuts, bounds)
        cuts, bounds = cuts[active], bounds[active]
    return None


def _states(
    law: Surrogate, data: Dataset, everywhere: bool
) -> tuple[Array, Array | None, NDArray[np.bool_]]:
    """Diagonal F, their fibres, and which of them lie on a standard test.

    They are the covered ones among those that `check` samples. With `everywhere`, any mode and
    fibre direction counts that is not much more distorted than the data.
    """
    extent = Extent.of(law, data)
    sets = [stability.sample_states(law, extent)[:2]]
    if not law.incompressible:
        J = np.linalg.det(extent.F)
        least, most = (1 - VOLUME_MARGIN) * min(J.min(), 1), (1 + VOLUME_MARGIN) * max(J.max(), 1)
        ratios = np.geomspace(least, most, ALONG_A_TEST)
        test = simulate(law, "volumetric", ratios, 0.0 if law.has_fibre else None)
        sets.append((test.F, test.a0))
    first_standard = sum(len(F) for F, _ in sets)
    for mode, angle in standard_tests(law).values():
        test = simulate(law, mode, extent.reach(mode) ** np.linspace(-1, 1, ALONG_A_TEST), angle)
        sets.append((test.F, test.a0))
    F = np.concatenate([F for F, _ in sets])
    fibres = [np.broadcast_to(a0, (len(G), 3 * law.axes)) for G, a0 in sets if a0 is not None]
    a0 = np.concatenate(fibres) if fibres else None
    kept = law.covers(State.of(F, a0))
    standard = (np.arange(len(F)) >= first_standard)[kept]
    F, a0 = F[kept], None if a0 is None else a0[kept]
    if everywhere:
        rng, n = np.random.default_rng(0), ANY_MODE if a0 is None else ANY_MODE_AND_FIBRE
        middle = rng.uniform(-0.5, 1, n)  # from uniaxial to equibiaxial tension
        powers = np.c_[np.ones(n), middle, -1 - middle]
        reaches = np.log([extent.reach(mode) for mode in ("uniaxial", "pure_shear", "equibiaxial")])
        strain = (
            stability.MARGIN * np.sqrt(rng.random(n)) * np.interp(middle, [-0.5, 0, 1], reaches)
        )
        F = np.concatenate([F, diagonal(np.exp(strain[:, None] * powers))])
        if a0 is not None:  # cubing crowds the fibres towards the principal axes
            a0 = np.concatenate([a0, unit(rng.normal(size=(n, 3)) ** 3)])
        standard = np.concatenate([standard, np.zeros(n, dtype=bool)])
    return F, a0, standard


def _least_distance(G: Array, h: Array) -> tuple[Array, np.ndarray]:
    """The shortest u with G u >= h, and the active rows, by way of non-negative least squares."""
    scale = h.max()
    stacked, target = np.r_[G.T, h[None] / scale], np.r_[np.zeros(G.shape[1]), 1.0]
    multipliers = nnls(stacked, target, maxiter=50 * len(h) + 100)[0]
    residual = stacked @ multipliers - target
    return scale * residual[:-1] / max(-residual[-1], 1e-30), multipliers > 0
