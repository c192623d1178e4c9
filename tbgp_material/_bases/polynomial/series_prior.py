"""The prior of `energy` on tensor data, and of `tbgp`: a power series whose terms decay."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.special import gammaln

from ..._algebra.chain import LN_J
from ..._algebra.polynomials import Exponents
from ..._algebra.tensors import Array, rms
from ..._data.observations import Observations
from ..._evaluator.state import I4, SHEAR, SIXTH
from ..._gp.prior import Hyperparameter, Prior
from ..._gp.search import Family
from ..inputs import Inputs
from .functions import HIGHEST_POWER, PolynomialBasis, exponents_up_to

DISTORTION, MODE = 0, 1
"""The inputs Ī1 + Ī2 - 6 and Ī1 - Ī2. The other three are ln J, Ī4 - 1 and the fibre shear."""
DEGREE_COSTS = (1, 1.5, 1, 1, 2.5)
"""Inputs of higher order in the strain need fewer powers, so each of theirs counts for more."""
WIDE = 9.0
"""Past this Ī1 or Ī2, a series in them converges slowly for energies such as Ogden's."""
NEVER = 99
"""The cost of an input that is not used."""


def scaled_inputs(observations: Observations, **options: bool) -> Inputs:
    """The inputs, each at most 1 in the data."""
    matrix = np.eye(len(observations.state.v))
    # With logarithms, a bound on their sum would let pure shear run far past equibiaxial data.
    matrix[:2, :2] = [[2, 0] if options.get("logarithmic") else [1, 1], [1, -1]]
    if not observations.volume:
        matrix[LN_J] = 0
    extent = np.abs(Inputs(matrix, **options)(observations.state)[0]).max(axis=1)
    # An input that the data leaves at zero, as pure shear does Ī1 - Ī2, gets its natural size.
    strain = np.sqrt(extent[DISTORTION] / 4)
    natural = np.array([0.0, min(strain**3, strain**2), 0.0, strain, strain**2])[: len(extent)]
    return Inputs(matrix / np.maximum(extent, natural / 4 + 1e-12)[:, None], **options)


def families(
    observations: Observations, energy: bool, prestress: bool = False
) -> list[Family[PolynomialBasis]]:
    """One family for each usual way of measuring a large distortion, and the fibres' stretch."""
    state, choices = observations.state, dict[str, tuple[bool, ...]]()
    if state.v[:LN_J].max() > WIDE:
        choices["logarithmic"] = (False, True)
    if state.a0 is not None:
        choices["total_fibre"] = (False, True) if observations.volume else (False,)
        choices["tension_only"] = (False, True)
    options = [dict(zip(choices, each, strict=True)) for each in product(*choices.values())]
    inputs = (scaled_inputs(observations, **option) for option in options)
    return [_family(observations, each, energy, prestress) for each in inputs]


def _family(
    observations: Observations, inputs: Inputs, energy: bool, prestress: bool
) -> Family[PolynomialBasis]:
    powers = _pool(inputs, prestress)
    basis, offset = PolynomialBasis(inputs, powers), np.zeros(len(powers))
    if not energy:
        basis, powers, offset = _untied(inputs, powers)
    offset += _amplitudes(observations, basis, powers)

    # The shear modulus keeps a wide prior. Tuned, it would shrink to nothing when shear stress is
    # as small as the noise, and take its band with it.
    modulus = (powers[:, DISTORTION] == 1) & (powers.sum(axis=1) == 1)
    offset[modulus] += 1
    tuned = [
        replace(each, effect=np.where(modulus, 0, each.effect))
        for each in _hyperparameters(powers, basis.outputs)
    ]

    def some(kept: Exponents) -> PolynomialBasis:
        outputs = None if basis.outputs is None else basis.outputs[kept]
        return PolynomialBasis(inputs, basis.exponents[kept], outputs)

    size = 160 if observations.state.a0 is None else 240
    prior = Prior.of([each for each in tuned if np.any(each.effect)], offset)
    return Family(some, prior, size=size if energy else size * 3 // 2)


def _pool(inputs: Inputs, prestress: bool) -> Exponents:
    """The powers of the inputs in each term that the energy may have."""
    d = len(inputs.matrix)
    costs = np.array(DEGREE_COSTS[:d])
    if not inputs.matrix[LN_J].any():
        costs[LN_J] = NEVER
    degree = 20 if d == 3 else 14
    steep = [k for k in (DISTORTION, LN_J, I4) if k < d and costs[k] != NEVER]
    alone = np.arange(degree + 1, HIGHEST_POWER + 1)[:, None, None] * np.eye(d, dtype=int)[steep]
    powers = np.concatenate([exponents_up_to(degree, costs)[1:], *alone])
    if not prestress:  # only the terms linear in ln J or in I4 have a stress at rest
        powers = powers[(powers.sum(axis=1) > 1) | ~powers[:, LN_J : I4 + 1].any(axis=1)]
    if inputs.tension_only:  # a term linear in I4 would jump where the fibres tighten
        powers = powers[powers[:, I4] != 1]
    return powers


def _untied(inputs: Inputs, powers: Exponents) -> tuple[PolynomialBasis, Exponents, Array]:
    """Give each term of the energy's gradient a weight of its own, so that no energy is implied.

    Returns that basis and, for each weight, the energy's term and the log of its factor there.
    """
    term, outputs = np.nonzero(powers)
    twins = np.flatnonzero(outputs == SHEAR)  # the sixth tensor gets the same terms as the fifth
    term, by = np.r_[term, term[twins]], np.r_[outputs, outputs[twins]]
    exponents = powers[term] - np.eye(powers.shape[1], dtype=np.int64)[by]
    basis = PolynomialBasis(inputs, exponents, np.r_[outputs, np.full(len(twins), SIXTH)])
    return basis, powers[term], np.log(powers[term, by])


def _amplitudes(observations: Observations, basis: PolynomialBasis, powers: Exponents) -> Array:
    """The log of the weight at which each term would explain all the stress that it can act on."""
    directions = observations.operator @ basis.directions(observations.state)[1]
    by_shape, by_volume = (rms(directions[..., k]) or 1.0 for k in (DISTORTION, LN_J))
    feels_shape = np.abs(directions[..., DISTORTION]) > 1e-9 * by_shape
    shape_stress = rms(np.where(feels_shape, observations.y, 0.0))
    volume_only = powers[:, LN_J] == powers.sum(axis=1)
    logs = np.log(np.where(volume_only, rms(observations.y) / by_volume, shape_stress / by_shape))
    if basis.outputs is not None and SIXTH in basis.outputs:
        logs[basis.outputs == SIXTH] += np.log(by_shape * basis.inputs.matrix[SHEAR, SHEAR])
    return logs


def _hyperparameters(powers: Exponents, outputs: Exponents | None) -> list[Hyperparameter]:
    powers = np.pad(powers, ((0, 0), (0, 5 - powers.shape[1])))
    shape_degree, fibre_degree = powers[:, :LN_J].sum(axis=1), powers[:, I4:].sum(axis=1)
    shape, volume, fibre = shape_degree > 0, powers[:, LN_J] > 0, fibre_degree > 0
    coupled = (shape & volume) | (shape & fibre) | (volume & fibre)
    factorials = gammaln(powers + 1)
    H = Hyperparameter
    return [
        # The amplitudes are about right for shape. Volume and fibres are often much stiffer.
        H("size of shape terms", shape & ~coupled, centre=0.0, spread=2.0),
        H("size of volume terms", volume & ~coupled, centre=1.5, spread=2.0),
        H("size of fibre terms", fibre & ~coupled, centre=1.5, spread=2.0),
        # Many energies lack a coupling altogether, so each must be free to vanish.
        H("shape with volume", shape & volume & ~fibre, centre=0.0, spread=4.0),
        H("shape with fibres", shape & fibre & ~volume, centre=0.0, spread=4.0),
        H("volume with fibres", volume & fibre & ~shape, centre=0.0, spread=4.0),
        H("all three together", shape & volume & fibre, centre=0.0, spread=4.0),
        # Geometric decay with each power: fast for the small inputs, and none for fibres.
        H("decay in distortion", powers[:, DISTORTION], centre=-1.0, spread=1.0),
        H("decay in mode", powers[:, MODE], centre=-2.0, spread=1.0),
        H("decay in volume", powers[:, LN_J], centre=-0.5, spread=1.0),
        H("decay in fibre stretch", powers[:, I4], centre=0.0, spread=1.0),
        H("decay in fibre shear", powers[:, SHEAR], centre=-2.0, spread=1.0),
        # Without these terms the law is Mooney-Rivlin, which many nearly are.
        H("terms nonlinear in shape", shape_degree > 1, centre=0.0, spread=3.0),
        # A coupling is smoother than the terms that it couples.
        H("decay of couplings in volume", coupled * powers[:, LN_J], centre=-0.5, spread=0.5),
        H("decay of couplings in fibres", coupled * fibre_degree, centre=-1.0, spread=0.5),
        # From 0, for a function with a pole, to -1, for an exponential.
        H("factorial decay in shape", factorials[:, :LN_J].sum(axis=1), centre=-0.2, spread=0.3),
        H("factorial decay in volume", factorials[:, LN_J], centre=-0.3, spread=0.3),
        H("factorial decay in fibres", factorials[:, I4:].sum(axis=1), centre=-0.2, spread=0.3),
        # Most fibre laws have neither of these.
        H("terms in fibre shear", powers[:, SHEAR] > 0, centre=0.0, spread=3.0),
        H("the sixth tensor", outputs == SIXTH, centre=0.0, spread=3.0),
    ]
