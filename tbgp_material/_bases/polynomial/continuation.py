"""Outside the data: the box in which a polynomial is trusted, and the energy beyond it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._algebra.chain import LN_J
from ..._algebra.tensors import COLUMN, ROW, TWICE, Array, diagonal, rms
from ..._data.observations import Observations
from ..._evaluator.state import I4, State
from ..._evaluator.surrogate import Surrogate
from ..extrapolation import ExtrapolationEnergy
from ..inputs import Box, Inputs
from .functions import PolynomialBasis

NEAR, FAR = (0.01, 0.03, 0.07, 0.15), (0.3, 0.5, 0.75, 1.0, 1.3)
"""How far past the data a polynomial may be used, in units of the data's range of log strain."""
LARGEST_STD = 0.03
"""It is used in the far steps while it stiffens, and its standard deviation stays below this
fraction of its stress. The near steps only ask that the deviation has not blown up."""


def continued(law: Surrogate, basis: PolynomialBasis, observations: Observations) -> Surrogate:
    box, x = trusted_box(law, basis.inputs, observations)
    return replace(
        law, basis=replace(basis, box=box), extrapolation=_extrapolation(law, basis, box, x)
    )


def trusted_box(law: Surrogate, inputs: Inputs, observations: Observations) -> tuple[Box, Array]:
    """Push the training states outwards in shear, compression and expansion while the law holds.

    Returns the box, and the inputs of the states that it was drawn round.
    """
    squares, axes = np.linalg.eigh(observations.F.mT @ observations.F)
    volume = np.log(squares).sum(axis=1, keepdims=True) / 2
    shape = np.log(squares) / 2 - volume / 3
    low, high = min(volume.min(), 0.0), max(volume.max(), 0.0)

    def state(strain: Array, a0: Array) -> State:
        F = axes @ diagonal(np.exp(strain)) @ axes.mT
        return State.of(F, a0 if law.has_fibre else None)

    known = state(shape + volume / 3, observations.a0)

    def furthest(strain: Callable[[float], Array], a0: Array) -> State:
        direction = (axes @ diagonal(strain(1.0) - strain(0.0)) @ axes.mT)[:, ROW, COLUMN] * TWICE

        def measure(step: float) -> tuple[Array, float]:
            trial = state(strain(step), a0)
            spread = np.einsum("nv,nvm->nm", direction, law.spread(trial))
            return np.vecdot(direction, law.cauchy(trial).T), rms(np.linalg.norm(spread, axis=1))

        reached, (before, std) = NEAR[0], measure(0.0)
        limit = max(rms(np.vecdot(direction, law.cauchy(known).T)) / 2, 5 * std)
        for step in NEAR + FAR:
            force, std = measure(1.5 * step if step in NEAR else step)
            if step in NEAR:
                holds = std < limit
            else:
                holds = std < LARGEST_STD * rms(force) and all(force > before - 1e-9 * rms(force))
            if not holds:
                break
            reached, before = step, force
        return state(strain(reached), a0)

    trials = [known, furthest(lambda step: (1 + step) * shape + volume / 3, observations.a0)]
    if not law.incompressible:
        # A change of volume stretches fibres too, so they are laid where that offsets it.
        span, shortest, longest = high - low, axes[..., 0], axes[..., 2]
        trials.append(furthest(lambda step: shape + (low - step * span) / 3, longest))
        trials.append(furthest(lambda step: shape + (high + step * span) / 3, shortest))
    x = np.hstack([inputs(trial)[0] for trial in trials])
    lower, upper = np.minimum(x.min(axis=1), -1.0), np.maximum(x.max(axis=1), 1.0)
    for k in (1, I4) if law.has_fibre else (1,):  # these have two sides, and data may lack one
        pad = np.ptp(x[k]) / 10 + 1e-3
        lower[k], upper[k] = min(x[k].min(), 0) - pad, max(x[k].max(), 0) + pad
    width, own = (upper - lower) / 8, inputs(known)[0]
    width[0] = min(width[0], upper[0] - own[0].max())
    if not law.incompressible:
        lower[LN_J], upper[LN_J] = x[LN_J].min(), x[LN_J].max()
        gained = min(min(own[LN_J].min(), 0) - lower[LN_J], upper[LN_J] - max(own[LN_J].max(), 0))
        width[LN_J] = min(width[LN_J], gained)
    return Box(lower, upper, width), x


def _extrapolation(
    law: Surrogate, basis: PolynomialBasis, box: Box, x: Array
) -> ExtrapolationEnergy:
    """At each face of the box, carry on with the largest outward force there, and its growth."""
    (term,) = basis.terms(law.weights)

    def forces(x: Array) -> Array:
        if basis.turn is None:
            g = np.zeros((6, x.shape[1]))
            g[: len(term.coefficients.coefficients)] = term.coefficients(x)
            return g[: len(x)]
        y, pull = basis.inputs.plain(x, basis.turn)
        g = term.coefficients(y)
        pull(g, np.empty((0, 3, x.shape[1])))
        return g

    slope, growth = np.zeros((2, 2, len(x)))
    for k in range(len(x)):
        for side, (sign, face) in enumerate([(-1, box.low[k]), (1, box.high[k])]):
            outermost = x[:, np.argsort(-sign * x[k])[: max(len(x[k]) // 20, 3)]]
            outward = []
            for past in (0.0, box.width[k] / 2):
                outermost[k] = face + sign * past
                outward.append(sign * forces(outermost)[k])
            # In the paper's plain invariants the box has corners far from any data.
            typical = np.max(outward) if basis.turn is None else np.median(outward[1])
            slope[side, k] = max(typical, 0.0)
            growth[side, k] = np.median(outward[1] - outward[0]) / (box.width[k] / 2)
    least = np.maximum(slope, np.median(np.abs(forces(x)), axis=1)) / (box.high - box.low)
    growth = np.maximum(growth, least)
    growth[:, 1] = 0  # Ī1 - Ī2 is not convex, and Ī1 + Ī2 leaves the box soon after it
    growth[0, I4:] = 0  # fibres need not resist shortening
    return ExtrapolationEnergy(basis.inputs, box, slope, growth)
