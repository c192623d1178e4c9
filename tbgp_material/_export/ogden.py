"""The nearest stable Ogden or hyperfoam material, as the card of an input deck.

Each term is 2 μ (Σ λ^α - 3) / α², with μ > 0 and |α| >= 1, so it is polyconvex and Drucker-stable.
Ogden's has isochoric stretches, and (J - 1)² / D. A hyperfoam's has 2 μ (J^(-αβ) - 1) / (α² β)
more, with β = ν / (1 - 2 ν) > 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import least_squares, nnls

from .._algebra.tensors import Array, diagonal, rms
from .._analysis.extent import Extent
from .._analysis.stability import sample_states
from .._errors import DataError, warn
from .._evaluator.state import State
from . import header
from .portable.languages import plain_text
from .program import Named

STARTS = (-10.0, -4.0, -1.5, 1.5, 4.0, 10.0)
"""Exponents, of which every three are tried."""
LEAST_BETA, FLOOR = 1e-3, 0.3
"""Hosts divide by β. An error counts against the stress, or this fraction of the RMS stress."""
OUTSIDE = 0.05
"""A 95% band may miss this fraction of the states."""
OGDEN, HYPERFOAM = "Ogden", "hyperfoam"
LARGEST_ALPHA, FIRST_BETA, LARGEST_BETA = 40, 0.2, 2.5
"""Brain tissue has an exponent of about -20. These β are Poisson's ratios of 0.14 and 0.42."""
REFINED_STARTS, EVALUATIONS = 8, 60
"""The best starts are refined, each with so many evaluations."""
NEGLIGIBLE, LEAST_BULK, TURNED_OFF = 1e-12, 1e-3, 1e20
"""Fractions of the shear modulus, for a term that is dropped and for the least bulk modulus. A D
this many times the first turns its term off, where CalculiX would replace a zero."""
LEAST_D = 1e-10
"""CalculiX takes a smaller one for zero."""
ROUNDING = 1e-6
"""Of a state's stress. It widens the band of an exact law."""


@dataclass(frozen=True, eq=False)
class Target:
    """Covered states, and the law's principal Cauchy stresses there with their 95% half band."""

    stretches: Array
    stress: Array
    band: Array
    bulk: float | None
    """If the law has not learned it. Its stresses are then deviators, at J = 1."""

    @property
    def scale(self) -> Array:
        return np.hypot(
            np.linalg.norm(self.stress, axis=1, keepdims=True), FLOOR * rms(self.stress)
        )


@dataclass(frozen=True, eq=False)
class Fit:
    """`beta` is empty for Ogden's material, whose `weights` end in the bulk modulus."""

    alpha: Array
    beta: Array
    weights: Array
    misses: Array


def write(laws: Sequence[Named], named: bool) -> str:
    return "".join(map(_card, laws))


def _card(named: Named) -> str:
    target = _target(named)
    kinds = [OGDEN, HYPERFOAM] if target.bulk is None else [OGDEN]
    fits = [_nearest(target, kind) for kind in kinds]
    fit = min(fits, key=lambda each: rms(each.misses / target.scale))
    error = f"{rms(fit.misses) / rms(target.stress):.2%} of the RMS stress"
    finding = f"Its RMS error against the law, over the covered region, is {error}"
    finding += f", and at worst {np.abs(fit.misses / target.scale).max():.1%} of a state's stress."
    outside = (np.abs(fit.misses) > target.band + ROUNDING * target.scale).any(axis=1).mean()
    if outside > OUTSIDE:
        finding += f" That exceeds the law's 95% band at {outside:.0%} of the states."
        warn(
            f"the nearest stable card for {named.name} is not the law. {finding} Export to "
            "abaqus or calculix for the law itself"
        )
    kind = HYPERFOAM if len(fit.beta) else OGDEN
    if kind == OGDEN and _first_d(fit, target) < LEAST_D:
        warn(
            f"D1 of {named.name} is {_first_d(fit, target):.3g}, and CalculiX replaces one below "
            f"{LEAST_D:g} with a far softer default. For CalculiX, use a larger unit of stress, as "
            "with law.to_unit('MPa') or --unit MPa"
        )
    advice = "In Abaqus, use hybrid elements, such as C3D8H."
    notes = [header.describe([named]), f"The nearest stable {kind} material. {finding}"]
    notes += [advice if header.is_rubbery([named]) else "It needs no hybrid elements."]
    if kind == OGDEN:
        notes.append("Any huge D only turns off a higher term in the volume.")
    lines = [f"** {line}".rstrip() for line in plain_text("\n\n".join(notes), 76)]
    return "\n".join([*lines, f"*MATERIAL, NAME={named.name}", *_keyword(fit, target), ""])


def _first_d(fit: Fit, target: Target) -> float:
    least = LEAST_BULK * fit.weights[: len(fit.alpha)].sum()
    return float(2 / max(target.bulk or fit.weights[-1], least))


def _keyword(fit: Fit, target: Target) -> list[str]:
    mu = fit.weights[: len(fit.alpha)]
    kept = mu > NEGLIGIBLE * mu.max()
    count, numbers = int(kept.sum()), list(np.c_[mu, fit.alpha][kept].ravel())
    if len(fit.beta):
        keyword = f"*HYPERFOAM, N={count}"
        numbers += list((fit.beta / (1 + 2 * fit.beta))[kept])
    else:
        keyword, first = f"*HYPERELASTIC, OGDEN, N={count}", _first_d(fit, target)
        numbers += [first, *[TURNED_OFF * first] * (count - 1)]
    texts = [f"{number:.10e}" for number in numbers]
    return [keyword, *(", ".join(texts[k : k + 8]) for k in range(0, len(texts), 8))]


def _target(named: Named) -> Target:
    law = named.law
    if law.axes:
        raise DataError(
            "an ogden card is isotropic, and this law is not; export to abaqus or calculix"
        )
    with np.errstate(all="ignore"):
        F, _, inside = sample_states(law, Extent.of(law, named.data))
    stretches = np.einsum("nii->ni", F[inside])
    state = State.of(diagonal(stretches))
    stress, spread = law.cauchy(state)[:3].T, law.spread(state)[:, :3]
    if law.incompressible:
        stress, spread = (each - each.mean(axis=1, keepdims=True) for each in (stress, spread))
    bulk = law.initial_moduli()[1] if law.incompressible else None
    return Target(stretches, stress, 1.96 * np.linalg.norm(spread, axis=2), bulk)


def _fit(target: Target, alpha: Array, beta: Array) -> Fit:
    """With the best weights that are not negative."""
    x = target.stretches[..., None]
    J = x.prod(axis=1, keepdims=True)
    if len(beta):
        design = 2 / alpha * (x**alpha - J ** (-alpha * beta)) / J
    else:
        powers = (x / np.cbrt(J)) ** alpha
        design = 2 / alpha * (powers - powers.mean(axis=1, keepdims=True)) / J
        if target.bulk is None:
            design = np.dstack([design, np.broadcast_to(J - 1, x.shape)])
    rows = (design / target.scale[..., None]).reshape(-1, design.shape[2])
    sizes = np.linalg.norm(rows, axis=0) + 1e-300
    weights = nnls(rows / sizes, (target.stress / target.scale).ravel(), maxiter=1000)[0] / sizes
    return Fit(alpha, beta, weights, design @ weights - target.stress)


def _nearest(target: Target, kind: str) -> Fit:
    def misses(x: Array) -> Array:
        return np.asarray((_fit(target, x[:3], x[3:]).misses / target.scale).ravel())

    def refined(start: Array) -> Array:
        low = np.r_[np.where(start[:3] > 0, 1, -LARGEST_ALPHA), [LEAST_BETA] * (len(start) - 3)]
        high = np.r_[np.where(start[:3] > 0, LARGEST_ALPHA, -1), [LARGEST_BETA] * (len(start) - 3)]
        return np.asarray(least_squares(misses, start, bounds=(low, high), max_nfev=EVALUATIONS).x)

    betas = [FIRST_BETA] * 3 if kind == HYPERFOAM else []
    starts = [np.r_[alpha, betas] for alpha in combinations(STARTS, 3)]
    found = map(refined, sorted(starts, key=lambda x: rms(misses(x)))[:REFINED_STARTS])
    best = min(found, key=lambda x: rms(misses(x)))
    return _fit(target, best[:3], best[3:])
