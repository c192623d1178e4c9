"""The priors: free curvatures with a kernel for what they leave, or positive ones alone."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from ..._algebra.tensors import Array, rms
from ..._data.observations import Observations
from ..._gp import evidence
from ..._gp.evidence import Setting
from ..._gp.linear import System
from ..._gp.lognormal import LogNormal
from ..._gp.prior import Hyperparameter, Prior, exponential_root
from ..._gp.search import Family, Fit
from ..spline.convex_prior import Block
from ..spline.free_prior import NOISE_FLOOR
from . import fibres, layout
from .functions import DirectionalBasis, material_state
from .layout import Piece

LENGTHS = (2.0, 0.7, 6.0)
"""The kernel's length scales to choose from, as multiples of the data's RMS strain."""
LEAST_GAIN, LEAST_GAIN_A_ROW = 5.0, 0.05
"""In log marginal likelihood, for a kernel to be kept. The second is 5% of the misfit."""
CURVE_FLOOR = 0.01
"""The least relative noise of curves. A closer fit buys its last digits with kinks between rest and
the first row, which are stiff in other directions and stall a solve."""
CLOSE_ENOUGH = 1e-3
"""Splines that leave less than this fraction of the stress get no kernel."""
CORRELATION = 0.4
"""Of a spline's curvature, as a fraction of the data's reach."""
ISOTROPIC = ["norm", "cofactor_norm", "stretch", "inverse_stretch"]
WITH_VOLUME = ["volume", "total_stretch", "inverse_total_stretch"]


def _splines(observations: Observations, convex: bool) -> tuple[DirectionalBasis, list[Piece]]:
    volume, symmetry = observations.volume, observations.symmetry
    if symmetry is None:
        pieces = layout.of_invariants(observations, ISOTROPIC + (WITH_VOLUME if volume else []), 14)
        return DirectionalBasis(tuple(p.spline for p in pieces), (), isochoric=not volume), pieces
    # Only whole stretches are polyconvex. For a free law, the data chooses.
    choices = [False] if convex else [False, True] if volume else [True]
    found = {isochoric: fibres.families(observations, isochoric) for isochoric in choices}
    isochoric = min(choices, key=lambda each: found[each][1] * (2 if each else 1))
    state, usual = material_state(observations.state, isochoric), layout.usual_orbits(symmetry)
    fixed, own = layout.ridges(state, usual, layout.knots_for(usual) - 2 * convex)
    knots = layout.MOST_KNOTS if convex else layout.FIBRE_KNOTS
    searched, theirs = layout.ridges(state, found[isochoric][0], knots)
    pieces = layout.of_invariants(observations, (["volume"] if volume else []), layout.MOST_KNOTS)
    basis = DirectionalBasis(tuple(p.spline for p in pieces), fixed + searched, isochoric=isochoric)
    return basis, pieces + own + theirs


def _amplitudes(piece: Piece, stress: float) -> Array:
    """The slope, and the curvatures, at which it would carry about that stress."""
    curvatures = np.full(len(piece.places), 1 / max(piece.reach))
    return stress / piece.count * (np.r_[1.0, curvatures] if piece.spline.has_slope else curvatures)


def _stress(observations: Observations) -> float:
    return rms(observations.y[observations.used])


def free(observations: Observations) -> list[Family[DirectionalBasis]]:
    basis, pieces = _splines(observations, convex=False)
    state, stress = material_state(observations.state, basis.isochoric), _stress(observations)
    by_piece = [np.r_[np.nan, p.places] if p.spline.has_slope else p.places for p in pieces]
    places = np.concatenate(by_piece)
    owner = np.repeat(np.arange(len(pieces)), [p.spline.size for p in pieces])
    root = block_diag(*(exponential_root(own, CORRELATION) for own in by_piece))
    slope, places = np.isnan(places), np.nan_to_num(places)
    tension, compression = (np.clip(side, 0, layout.BEYOND[0]) for side in (places, -places))
    H = Hyperparameter
    shared = [
        H("size of slopes", slope, centre=-1.0, spread=2.0),
        H("size of curvatures", ~slope, centre=-1.0, spread=2.0),
        # Fibres stiffen as they stretch, and struts give way as they shorten.
        H("growth of curvature in tension", tension, centre=0.0, spread=2.0),
        H("growth of curvature in compression", compression, centre=0.0, spread=2.0),
        # Few directions matter, so each must be free to vanish.
        *(H(f"size of spline {k}", owner == k, centre=0.0, spread=2.0) for k in range(len(pieces))),
    ]
    sizes = np.concatenate([_amplitudes(piece, stress) for piece in pieces])
    floor = CURVE_FLOOR if observations.are_curves else NOISE_FLOOR / 100
    families = [_family(basis, Prior.of(shared, np.log(sizes), root), floor)]
    for length in LENGTHS:
        kernel = layout.kernel(state, observations.symmetry, length)
        count = kernel.mixing.shape[1]
        tuned = [replace(each, effect=np.r_[each.effect, np.zeros(count)]) for each in shared]
        tuned.append(
            H(
                "size of the kernel",
                np.arange(len(sizes) + count) >= len(sizes),
                centre=-1.0,
                spread=3.0,
            )
        )
        height = stress * kernel.length / np.sqrt(kernel.centres.shape[1])
        prior = Prior.of(
            tuned, np.log(np.r_[sizes, [height] * count]), block_diag(root, np.eye(count))
        )
        families.append(_family(replace(basis, kernel=kernel), prior, floor))
    return families


def _family(basis: DirectionalBasis, prior: Prior, floor: float) -> Family[DirectionalBasis]:
    return Family(lambda _: basis, prior, noise_floor=floor)


def search(
    families: Sequence[Family[DirectionalBasis]],
    observe: Callable[[DirectionalBasis], System],
    starts: int,
    rng: np.random.Generator,
    progress: Callable[[float], None],
) -> Fit[DirectionalBasis]:
    """As `search.search`, but each family starts from the best setting so far.

    The first has no kernel, which is slow to evaluate and so has to earn its place.
    """
    fits: list[Fit[DirectionalBasis]] = []
    best = Setting(np.empty(0), 0.03)
    for family in families:
        theta = np.r_[best.theta, family.prior.centre[len(best.theta) :]]
        basis, prior = family.select(theta)
        system = observe(basis)
        setting = evidence.optimise(system, prior, [Setting(theta, best.noise)], family.noise_floor)
        fits.append(Fit(family, basis, prior, setting, system))
        best = min((fit.setting for fit in fits), key=lambda each: each.cost)
        progress(len(fits) / len(families))
        if fits[0].setting.noise < CLOSE_ENOUGH:
            break
    plain, gain = fits[0], fits[0].setting.cost - best.cost
    if gain < max(LEAST_GAIN, LEAST_GAIN_A_ROW * plain.system.rows):
        return plain
    return min(fits, key=lambda fit: fit.setting.cost)


def convex(observations: Observations) -> list[LogNormal[DirectionalBasis]]:
    basis, pieces = _splines(observations, convex=True)
    stress, H, blocks = _stress(observations), Hyperparameter, []
    for piece in pieces:
        columns, places = np.diag(_amplitudes(piece, stress)), piece.places
        size = H("size", 1.0, centre=-np.log(len(pieces)), spread=2.0)
        curvature = [
            size,
            H("growth in tension", np.maximum(places, 0), centre=0.0, spread=2.0),
            H("growth in compression", np.maximum(-places, 0), centre=-2.0, spread=2.0),
            H("slackness", places < 0, centre=0.0, spread=2.0),
        ]
        if piece.spline.has_slope:
            blocks.append(Block(columns[:, :1], [replace(size, centre=size.centre - 1)]))
        blocks.append(Block(columns[:, -len(places) :], curvature, 4 * places, roughness=1.0))
    moments = [block.moments(np.zeros(block.columns.shape[1])) for block in blocks]
    mean = np.concatenate([mean for mean, _ in moments])
    covariance = block_diag(*(covariance for _, covariance in moments)) + 1.0
    dictionary = np.diag(np.concatenate([_amplitudes(piece, stress) for piece in pieces]))
    floor = CURVE_FLOOR if observations.are_curves else NOISE_FLOOR
    return [LogNormal(basis, dictionary, mean, covariance, floor)]
