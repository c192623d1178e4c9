"""The priors: free curvatures with a kernel for what they leave, or positive ones alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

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
from .matern import Matern

LENGTHS = (2.0, 0.7, 6.0)
"""The kernel's length scales to choose from, as multiples of the data's RMS strain."""
LEAST_GAIN, LEAST_GAIN_A_ROW = 5.0, 0.05
"""In log marginal likelihood, for a kernel to be kept. The second is 5% of the misfit."""
CURVE_FLOOR = 0.01
"""The least relative noise of curves. A closer fit buys its last digits with kinks between rest and
the first row, which are stiff in other directions and stall a solve."""
CLOSE_ENOUGH = 1e-3
"""Splines that leave less than this fraction of the stress get no kernel."""
ISOTROPIC = ["norm", "cofactor_norm", "stretch", "inverse_stretch"]
WITH_VOLUME = ["volume", "total_stretch", "inverse_total_stretch"]


@dataclass(frozen=True)
class Texture:
    """More or fewer knots than usual, how they crowd, and the correlation length of curvature.

    That length is a fraction of the data's reach.
    """

    knots: float
    crowding: float
    correlation: float


SMOOTH, KINKED = Texture(1.0, layout.CROWDING, 0.4), Texture(1.6, 2.2, 0.1)
"""Struts that buckle put a kink in the stress. If the splines along them are too smooth for it,
other directions make up for them, and the law is wrong between the paths of its data."""


def _splines(
    observations: Observations, convex: bool, textures: Sequence[Texture] = (SMOOTH,)
) -> list[tuple[DirectionalBasis, list[Piece]]]:
    """For each texture. An isotropic material has no directions to confuse, and gets only one."""
    volume, symmetry = observations.volume, observations.symmetry
    if symmetry is None:
        pieces = layout.of_invariants(observations, ISOTROPIC + (WITH_VOLUME if volume else []), 14)
        return [(DirectionalBasis(tuple(p.spline for p in pieces), (), None, not volume), pieces)]
    # Only whole stretches are polyconvex. For a free law, the data chooses.
    choices = [False] if convex else [False, True] if volume else [True]
    found = {isochoric: fibres.families(observations, isochoric) for isochoric in choices}
    isochoric = min(choices, key=lambda each: found[each][1] * (2 if each else 1))
    state, usual = material_state(observations.state, isochoric), layout.usual_orbits(symmetry)
    knots = layout.MOST_KNOTS if convex else layout.FIBRE_KNOTS
    searched, theirs = layout.ridges(state, found[isochoric][0], knots)
    pieces = layout.of_invariants(observations, (["volume"] if volume else []), layout.MOST_KNOTS)
    splines, bases = tuple(each.spline for each in pieces), []
    for texture in textures:
        knots = round(texture.knots * layout.knots_for(usual)) - 2 * convex
        fixed, own = layout.ridges(state, usual, knots, texture.crowding)
        basis = DirectionalBasis(splines, fixed + searched, isochoric=isochoric)
        bases.append((basis, pieces + own + theirs))
    return bases


def _amplitudes(piece: Piece, stress: float) -> Array:
    """The slope, and the curvatures, at which it would carry about that stress."""
    curvatures = np.full(len(piece.places), 1 / max(piece.reach))
    return stress / piece.count * (np.r_[1.0, curvatures] if piece.spline.has_slope else curvatures)


def _stress(observations: Observations) -> float:
    return rms(observations.y[observations.used])


def free(observations: Observations) -> list[Family[DirectionalBasis]]:
    """For each texture, its splines alone and then with each kernel. Curves show no kinks."""
    textures = [SMOOTH] if observations.are_curves else [SMOOTH, KINKED]
    bases = _splines(observations, False, textures)
    state = material_state(observations.state, bases[0][0].isochoric)
    kernels = [layout.kernel(state, observations.symmetry, length) for length in LENGTHS]
    return [
        family
        for (basis, pieces), texture in zip(bases, textures, strict=False)
        for family in _families(observations, basis, pieces, texture.correlation, kernels)
    ]


def _families(
    observations: Observations,
    basis: DirectionalBasis,
    pieces: list[Piece],
    correlation: float,
    kernels: list[Matern],
) -> list[Family[DirectionalBasis]]:
    stress = _stress(observations)
    by_piece = [np.r_[np.nan, p.places] if p.spline.has_slope else p.places for p in pieces]
    places = np.concatenate(by_piece)
    owner = np.repeat(np.arange(len(pieces)), [p.spline.size for p in pieces])
    root = block_diag(*(exponential_root(own, correlation) for own in by_piece))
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
    for kernel in kernels:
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
    """As `search.search`, but the texture is chosen first, and then any kernel.

    Kinks and kernels are slow to evaluate, and so have to earn their place.
    """
    each, done = 1 + len(LENGTHS), 0

    def fit(family: Family[DirectionalBasis], start: Setting) -> Fit[DirectionalBasis]:
        nonlocal done
        theta = np.r_[start.theta, family.prior.centre[len(start.theta) :]]
        basis, prior = family.select(theta)
        system = observe(basis)
        setting = evidence.optimise(
            system, prior, [Setting(theta, start.noise)], family.noise_floor
        )
        done += 1
        progress(done / len(families))
        return Fit(family, basis, prior, setting, system)

    def cost(found: Fit[DirectionalBasis]) -> float:
        return found.setting.cost

    def earns(richer: Fit[DirectionalBasis], plain: Fit[DirectionalBasis]) -> bool:
        return cost(plain) - cost(richer) >= max(LEAST_GAIN, LEAST_GAIN_A_ROW * plain.system.rows)

    start = Setting(np.empty(0), 0.03)
    plain, with_kernels = fit(families[0], start), families[1:each]
    if len(families) > each and plain.setting.noise >= CLOSE_ENOUGH:
        kinked = fit(families[each], start)
        if earns(kinked, plain):
            plain, with_kernels = kinked, families[each + 1 :]
    best = plain
    for family in with_kernels if plain.setting.noise >= CLOSE_ENOUGH else ():
        best = min(best, fit(family, best.setting), key=cost)
    return best if earns(best, plain) else plain


def convex(observations: Observations) -> list[LogNormal[DirectionalBasis]]:
    ((basis, pieces),) = _splines(observations, convex=True)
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
