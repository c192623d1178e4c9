"""How a law goes on outside its data: where the learned part ends, and the wall that follows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from .._algebra.chain import LN_J
from .._algebra.tensors import COLUMN, IDENTITY, ROW, TWICE, Array, diagonal
from .._gp.posterior import Mixture
from .._laws.component import ComponentBasis, Fallback
from .._laws.inputs import Box, Inputs, Wall
from .._laws.learned import LearnedLaw
from .._laws.polynomial import PolynomialBasis
from .._laws.spline import SplineBasis
from .._laws.state import I1, I2, I4, SHEAR, State, Term, respond
from .observations import Observations, rms

NEAR, FAR = (0.01, 0.03, 0.07, 0.15), (0.3, 0.5, 0.75, 1.0, 1.3)
"""How far past the data a polynomial may be used, as shares of the data's range of log strain."""
DOUBT = 0.03
"""It is used in the far steps while it stiffens, and its standard deviation stays below this share
of its stress. The near steps only ask that it has not run wild."""


def continued(law: LearnedLaw, seen: Observations) -> LearnedLaw:
    """The law with its continuation."""
    if len(seen) > 300:
        ends = np.argsort(np.r_[seen.state.v, seen.state.v[:1] - seen.state.v[1:2]], axis=1)
        ends = np.r_[ends[:, :10].ravel(), ends[:, -10:].ravel(), : len(seen) : len(seen) // 150]
        seen = seen[np.unique(ends)]
    basis = law.basis
    if isinstance(basis, SplineBasis):
        return replace(law, wall=_spline_wall(law, seen))
    box, x = _trusted_box(law, basis.inputs, seen)
    if isinstance(basis, ComponentBasis):
        return replace(law, basis=replace(basis, box=box), wall=_fallback(law, basis, box, seen))
    return replace(law, basis=replace(basis, box=box), wall=_polynomial_wall(law, basis, box, x))


def _trusted_box(law: LearnedLaw, inputs: Inputs, seen: Observations) -> tuple[Box, Array]:
    """Push the training states outwards in shear, compression and expansion while the law holds."""
    squares, axes = np.linalg.eigh(seen.F.mT @ seen.F)
    volume = np.log(squares).sum(axis=1, keepdims=True) / 2
    shape = np.log(squares) / 2 - volume / 3
    low, high = min(volume.min(), 0.0), max(volume.max(), 0.0)

    def state(strain: Array, a0: Array) -> State:
        F = axes @ diagonal(np.exp(strain)) @ axes.mT
        return State.of(F, a0 if law.has_fibre else None)

    known = state(shape + volume / 3, seen.a0)

    def furthest(strain: Callable[[float], Array], a0: Array) -> State:
        direction = (axes @ diagonal(strain(1.0) - strain(0.0)) @ axes.mT)[:, ROW, COLUMN] * TWICE

        def measure(step: float) -> tuple[Array, float]:
            probe = state(strain(step), a0)
            spread = np.einsum("nv,nvm->nm", direction, law._spread(probe))
            return np.vecdot(direction, law._cauchy(probe).T), rms(np.linalg.norm(spread, axis=1))

        reached, (before, doubt) = NEAR[0], measure(0.0)
        wild = max(rms(np.vecdot(direction, law._cauchy(known).T)) / 2, 5 * doubt)
        for step in NEAR + FAR:
            force, doubt = measure(1.5 * step if step in NEAR else step)
            if step in NEAR:
                holds = doubt < wild
            else:
                holds = doubt < DOUBT * rms(force) and all(force > before - 1e-9 * rms(force))
            if not holds:
                break
            reached, before = step, force
        return state(strain(reached), a0)

    probes = [known, furthest(lambda step: (1 + step) * shape + volume / 3, seen.a0)]
    if law.bulk is None:
        # A change of volume stretches fibres too, so they are laid where that offsets it.
        span, shortest, longest = high - low, axes[..., 0], axes[..., 2]
        probes.append(furthest(lambda step: shape + (low - step * span) / 3, longest))
        probes.append(furthest(lambda step: shape + (high + step * span) / 3, shortest))
    x = np.hstack([inputs(probe)[0] for probe in probes])
    lower, upper = np.minimum(x.min(axis=1), -1.0), np.maximum(x.max(axis=1), 1.0)
    for k in (1, I4) if law.has_fibre else (1,):  # these have two sides, and data may lack one
        pad = np.ptp(x[k]) / 10 + 1e-3
        lower[k], upper[k] = min(x[k].min(), 0) - pad, max(x[k].max(), 0) + pad
    width, own = (upper - lower) / 8, inputs(known)[0]
    width[0] = min(width[0], upper[0] - own[0].max())
    if law.bulk is None:
        lower[LN_J], upper[LN_J] = x[LN_J].min(), x[LN_J].max()
        gained = min(min(own[LN_J].min(), 0) - lower[LN_J], upper[LN_J] - max(own[LN_J].max(), 0))
        width[LN_J] = min(width[LN_J], gained)
    return Box(lower, upper, width), x


def _polynomial_wall(law: LearnedLaw, basis: PolynomialBasis, box: Box, x: Array) -> Wall:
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
    growth[:, 1] = 0  # Ī1 - Ī2 is not convex, and the wall in Ī1 + Ī2 is never far behind it
    growth[0, I4:] = 0  # fibres need not resist shortening
    return Wall(basis.inputs, box, slope, growth)


def _fallback(law: LearnedLaw, basis: ComponentBasis, box: Box, seen: Observations) -> Fallback:
    """A neo-Hookean law twice as stiff as the data's secant."""
    sigma = law._cauchy(seen.state).T
    unit_shear, unit_bulk = (
        law._cauchy(seen.state, (Fallback(basis.inputs, replace(box, high=box.low), *moduli),)).T
        for moduli in ((1.0, 0.0), (0.0, 1.0))
    )
    mean = sigma[:, :3].mean(axis=1, keepdims=True) * IDENTITY
    shear, bulk = rms(sigma - mean) / rms(unit_shear), rms(mean) / rms(unit_bulk)
    return Fallback(basis.inputs, box, 2 * shear, 2 * bulk)


def _spline_wall(law: LearnedLaw, seen: Observations) -> Wall | None:
    """Splines go on by themselves. Add a barrier in J, and the least that keeps them stiffening."""
    matrix = np.eye(len(seen.state.v))
    matrix[LN_J] *= law.bulk is None
    inputs = Inputs(matrix)
    x = inputs(seen.state)[0]
    low, high = np.minimum(x.min(axis=1), 0), np.maximum(x.max(axis=1), 0)
    span = np.maximum(high - low, 1e-3 * high[I1])
    low, high = low - span / 20, high + span / 20
    low[I4:], high[SHEAR:] = -1.0, 1e30
    zero = np.zeros((2, len(x)))
    wall = Wall(inputs, Box(low, high, span / 20), zero, zero.copy())
    if law.bulk is None:
        ends = State.of(
            diagonal(np.exp(np.outer([low[LN_J], high[LN_J]], np.ones(3) / 3))),
            seen.a0[:2] if law.has_fibre else None,
        )
        tau = np.abs(law._cauchy(ends)[:3].mean(axis=0) * ends.J).sum()
        wall.growth[:, LN_J] = 2 * tau / span[LN_J]
    if not isinstance(law.posterior, Mixture):
        stiffened = [I1, I2] + [I4] * law.has_fibre
        wall.growth[1, stiffened] = _least_growth(law, wall, stiffened)
    return wall if wall.growth.any() else None


def _least_growth(law: LearnedLaw, wall: Wall, stiffened: list[int]) -> Array:
    """The weakest wall under which force rises with stretch along every isochoric ray outside."""
    stretch = 1 + np.geomspace(1e-2, 1e2, 300) * np.sqrt(wall.box.high[I1])
    powers = np.array([[1, b, -1 - b] for b in np.linspace(-0.5, 1, 7)])
    if law.has_fibre:
        powers = np.concatenate([np.roll(powers, k, axis=1) for k in range(3)])
    F = diagonal(stretch[:, None] ** powers[:, None]).reshape(-1, 3, 3)
    state = State.of(F, np.eye(3)[0] if law.has_fibre else None)

    def rise(*terms: Term) -> Array:
        tau = state.cauchy(respond(terms, state, 1).stress()[0])[:3].T.reshape(len(powers), -1, 3)
        return np.diff(np.vecdot(tau, powers[:, None]) / stretch, axis=1).ravel()

    x = wall.inputs(state)[0]
    outside = (x > (wall.box.high + wall.box.width)[:, None])[stiffened].any(axis=0)
    outside = outside.reshape(len(powers), -1)[:, :-1].ravel()
    units = [np.outer([0, 1], np.eye(len(x))[k]) for k in stiffened]
    gains = np.array([rise(replace(wall, growth=unit))[outside] for unit in units]).T
    deficit = -rise(*law.basis.terms(law.weights))[outside]
    if not (deficit > 0).any():
        return np.zeros(len(stiffened))
    norm = np.abs(gains).sum(axis=1)
    needs, shares = deficit / norm, gains / norm[:, None]
    costs = wall.box.high[stiffened] ** 2
    found = linprog(costs / costs.max(), -shares, -np.maximum(needs / needs.max(), -1e3))
    return np.asarray(2 * needs.max() * (found.x if found.success else np.ones(len(stiffened))))
