"""The prior of `convex`: log-normal slopes and curvatures, shaped like those of real materials.

The energy is a neo-Hookean term, plus splines of |F|, of each stretch and of each inverse
stretch, which is an area. Sizes are relative to the neo-Hookean modulus. Places are relative to
the data's reach, since a material is usually tested about as far as it is nonlinear. The exception
is the limiting extensibility of a rubber's chains, which takes a large strain to show.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from ..._algebra.tensors import Array
from ..._data.observations import Observations
from ..._evaluator.state import I1
from ..._gp.lognormal import LogNormal
from ..._gp.prior import Hyperparameter
from . import free_prior
from .functions import Spline, SplineBasis, values


@dataclass(frozen=True)
class Constants:
    """Of one kind of material. Sizes and growths are logarithms, and spreads are their deviations.

    The defaults are rubber's. ``benchmarks/prior.py`` lists those that it fits. Some spreads are
    wider than that fit would have them, to keep the truths of ``unmeasured.py`` in the band.
    """

    stretch_slope: float = -1.7
    area_slope: float = -3.5
    slope_spread: float = 1.6
    extensibility_size: float = -2.25
    extensibility_growth: float = 1.8
    least_extension: float = 0.7
    """Chains need at least this growth of |F| to stiffen; in tension that is stretch 2.2. So an
    earlier upturn belongs to the largest stretch, and does not explode in equibiaxial tension."""
    softening_size: float = -0.12
    softening_decay: float = -0.23
    stiffening: float = 0.0
    stiffening_spread: float = 0.8
    asymmetry_spread: float = 0.9
    area_size: float = -4.5
    area_spread: float = 1.2
    area_growth: float = -0.3
    roughness: float = 0.3


RUBBER = Constants()
TISSUE = Constants(
    stretch_slope=-1.4,
    area_slope=-3.1,
    slope_spread=1.2,
    extensibility_size=-2.0,
    extensibility_growth=0.8,
    least_extension=0.0,
    softening_size=1.2,
    softening_decay=-0.9,
    stiffening=1.2,
    stiffening_spread=1.5,
    asymmetry_spread=2.5,
    area_size=2.4,
    area_spread=3.0,
    area_growth=1.45,
    roughness=0.55,
)
CONSTANTS = {"rubber": RUBBER, "tissue": TISSUE, "foam": RUBBER}
SIZE_SPREAD, GROWTH_SPREAD = 1.2, 0.4
"""Fitting these for each kind of material gains next to nothing."""

NORM_KNOTS = np.r_[np.linspace(0, 1, 14), free_prior.BEYOND]
"""As fractions of the data's range of |F|."""
_SHORTER = [-3, -2.4, -1.6, -1.1, -0.75, -0.5, -0.3, -0.17, -0.08, -0.02]
STRETCH_KNOTS = np.r_[_SHORTER, 0.02, 0.08, 0.17, 0.3, 0.45, 0.6, 0.75, 0.9, 1.05, 1.25, 1.6]
AREA_KNOTS = np.r_[
    -2, -1.6, -1, -0.5, -0.2, 0, 0.15, 0.3, 0.45, 0.6, 0.8, 1, 1.25, 1.5, 1.8, 2.2, 2.7
]
"""Log stretches and log areas over the data's reach. They span every mode, measured or not."""
SHORT_SCALE_AMPLITUDES = (0.0, 0.8)
"""Of the log curvature, to choose from, where the data can show it. A few materials need it."""
LENGTH, SHORT_LENGTH = 2.2, 1.35
"""Correlation lengths of the two roughnesses, in the units that each block gives its places."""


@dataclass(frozen=True, eq=False)
class Block:
    """Some columns of one spline's part of the dictionary, and the prior on their logarithms."""

    columns: Array
    hyperparameters: Sequence[Hyperparameter]
    places: Array | None = None
    roughness: float = 0.0

    def moments(self, short_scale: Array) -> tuple[Array, Array]:
        """The mean and the covariance, with the amplitude of short-scale variation at each knot."""
        size = self.columns.shape[1]
        effects = np.array([np.broadcast_to(each.effect, size) for each in self.hyperparameters])
        centre, spread = np.transpose([(each.centre, each.spread) for each in self.hyperparameters])
        covariance = effects.T * spread**2 @ effects
        if self.places is not None:
            covariance += self.roughness**2 * matern(self.places / LENGTH)
            covariance += np.outer(short_scale, short_scale) * matern(self.places / SHORT_LENGTH)
            covariance += 1e-3 * np.eye(size)  # a little that is independent at each knot
        return centre @ effects, covariance


def families(observations: Observations) -> list[LogNormal[SplineBasis]]:
    shape = [_norm(observations), _stretch(observations), _area(observations)]
    modulus = max(observations.shear_modulus, 1e-9 * observations.level.min())
    others = [_other(name, observations) for name in free_prior.other_variables(observations)]
    scales = [modulus / 2] * len(shape) + [1.0] * len(others)
    splines, blocks = zip(*shape, *others, strict=True)
    basis = SplineBasis(splines)
    parts = [np.hstack([block.columns for block in own]) for own in blocks]
    dictionary = block_diag(*(scale * part for scale, part in zip(scales, parts, strict=True)))
    shared, found = sum(part.shape[1] for part in parts[: len(shape)]), []
    # A tissue's stiffening may belong to |F|, to the largest stretch or to the largest area.
    ambiguous = observations.material == "tissue" and not others
    for short_scale in SHORT_SCALE_AMPLITUDES:
        moments = [
            block.moments(short_scale * _measured(spline, observations))
            for spline, own in zip(splines, blocks, strict=True)
            for block in own
        ]
        mean = np.concatenate([mean for mean, _ in moments])
        covariance = block_diag(*(covariance for _, covariance in moments))
        covariance[:shared, :shared] += 2.0**2  # that modulus is only a guess
        found.append(
            LogNormal(basis, dictionary, mean, covariance, free_prior.NOISE_FLOOR, ambiguous)
        )
    return found


def matern(places: Array) -> Array:
    """The correlation of order 3/2."""
    apart = np.sqrt(3) * np.abs(places[:, None] - places)
    return np.asarray((1 + apart) * np.exp(-apart))


def _measured(spline: Spline, observations: Observations) -> NDArray[np.bool_]:
    """Which curvatures lie within the data. Limiting extensibility, in |F|, goes on beyond it."""
    u, knots = values(spline.variable, observations.state), spline.knots
    if spline.variable == "norm":
        return np.ones(len(knots) - 1, dtype=bool)
    return np.asarray((np.r_[knots[2:], np.inf] > u.min()) & (knots[:-1] < u.max()))


def _levelled(places: Array, limit: float) -> Array:
    """The places, levelling off at a limit, so that no trend diverges far beyond the data."""
    return limit * np.tanh(places / limit)


def _norm(observations: Observations) -> tuple[Spline, list[Block]]:
    """Neo-Hooke, and the limiting extensibility of chains."""
    c, H = CONSTANTS[observations.material], Hyperparameter
    rest, most = np.sqrt(3), np.sqrt(max(observations.state.v[I1].max(), 3 + 1e-9))
    lead = min((most - rest) * NORM_KNOTS[1], 0.5)
    spline = Spline("norm", np.r_[rest - lead, rest + (most - rest) * NORM_KNOTS])
    neo_hooke = np.r_[rest - lead / 2, np.ones(len(NORM_KNOTS))][:, None]
    span = np.hypot(most - rest, c.least_extension)
    doubling = np.eye(spline.size)[:, 1:] * (rest + span) / span  # of the modulus, over that span
    places = NORM_KNOTS * (most - rest) / span
    growth = _levelled(places, 4) - 0.5
    extensibility = [
        H("size of limiting extensibility", 1.0, c.extensibility_size, SIZE_SPREAD),
        H("growth of limiting extensibility", growth, c.extensibility_growth, GROWTH_SPREAD),
    ]
    return spline, [
        Block(neo_hooke, [H("neo-Hookean modulus", 1.0, centre=0.0, spread=0.5)]),
        Block(doubling, extensibility, 2 * places, c.roughness),
    ]


def _stretch(observations: Observations) -> tuple[Spline, list[Block]]:
    """Curvature near rest is a stiffness that strain wears off; further out it limits extension."""
    c, H = CONSTANTS[observations.material], Hyperparameter
    spline, slope, curvatures = _of_stretches("stretch", STRETCH_KNOTS, observations)
    places = STRETCH_KNOTS[1:]
    side, distance = np.sign(places), np.log1p(np.abs(places) / 0.05)
    softening = [
        H("size of softening", 1.0, c.softening_size, SIZE_SPREAD),
        H("decay of softening", distance - 1, c.softening_decay, GROWTH_SPREAD),
        H(
            "stiffening in tension",
            _levelled(np.maximum(places, 0), 2),
            c.stiffening,
            c.stiffening_spread,
        ),
        H("excess of tension over compression", side / 2, 0.0, c.asymmetry_spread),
    ]
    return spline, [
        Block(slope, [H("slope in stretch", 1.0, c.stretch_slope, c.slope_spread)]),
        Block(curvatures, softening, side * distance / 2 + places, c.roughness),
    ]


def _area(observations: Observations) -> tuple[Spline, list[Block]]:
    """What tension hardly shows, and what makes equibiaxial tension and compression stiffer."""
    c, H = CONSTANTS[observations.material], Hyperparameter
    spline, slope, curvatures = _of_stretches("inverse_stretch", AREA_KNOTS, observations)
    places = AREA_KNOTS[1:]
    stiffening = [
        H("size of stiffening in area", 1.0, c.area_size, c.area_spread),
        H("growth of stiffening in area", _levelled(places, 3), c.area_growth, GROWTH_SPREAD),
    ]
    return spline, [
        Block(slope, [H("slope in area", 1.0, c.area_slope, c.slope_spread)]),
        Block(curvatures, stiffening, 2 * places, c.roughness),
    ]


def _of_stretches(
    variable: str, places: Array, observations: Observations
) -> tuple[Spline, Array, Array]:
    """The spline, its column for a unit modulus of slope, and those of curvature in log strain."""
    spline = Spline(variable, np.exp(observations.reach * places))
    columns = 2 * np.diag(np.r_[1.0, 1 / spline.knots[1:]])
    return spline, columns[:, :1], columns[:, 1:]


def _other(variable: str, observations: Observations) -> tuple[Spline, list[Block]]:
    """A spline of volume or of fibres. The corpus has neither, so their priors are wide."""
    spline, H = free_prior.spline_of(variable, observations, slack=True), Hyperparameter
    columns = np.diag(np.exp(free_prior.amplitudes(spline, observations)))
    places = free_prior.places_of(spline)
    slope, places = np.isnan(places), places[~np.isnan(places)]
    size = H(f"size of {variable}", 1.0, centre=-1.5, spread=2.5)
    growth = H(f"growth of {variable}", _levelled(np.abs(places), 2), centre=0.0, spread=2.0)
    blocks = [Block(columns[:, ~slope], [size, growth], 4 * places, roughness=1.0)]
    return spline, [Block(columns[:, slope], [size]), *blocks] if spline.has_slope else blocks
