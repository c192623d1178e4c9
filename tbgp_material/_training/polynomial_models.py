"""Priors for `energy` on tensor data and for `tbgp`: power series whose terms decay."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from .._algebra.chain import LN_J
from .._laws.inputs import Inputs
from .._laws.polynomial import PolynomialBasis
from .._laws.state import I4, SHEAR, SIXTH
from .family import Family, Hyperparameter, exponents_up_to, prior_from
from .observations import Observations, rms

NEVER = 99
"""The cost in degrees of an input that is not used."""


def scaled_inputs(seen: Observations, volume: bool, **options: bool) -> Inputs:
    """(Ī1 + Ī2 - 6, Ī1 - Ī2, ln J) and the fibre invariants, each at most 1 in the data."""
    matrix = np.eye(len(seen.state.v))
    matrix[:2, :2] = [[1, 1], [1, -1]]
    matrix[LN_J] *= volume
    extent = np.abs(Inputs(matrix, **options)(seen.state)[0]).max(axis=1)
    # An input that the data leaves at zero, as pure shear does Ī1 - Ī2, gets its natural size.
    strain = np.sqrt(extent[0] / 4)
    natural = np.array([0.0, min(strain**3, strain**2), 0.0, strain, strain**2])[: len(extent)]
    return Inputs(matrix / np.maximum(extent, natural / 4 + 1e-12)[:, None], **options)


def families(
    seen: Observations, volume: bool, energy: bool, prestress: bool = False
) -> list[Family[PolynomialBasis]]:
    """One family or, with fibres, one for each usual way of measuring their stretch."""
    options: list[dict[str, bool]] = [{}]
    if seen.state.a0 is not None:
        options = [
            {"total_fibre": total, "tension_only": slack}
            for total in ((False, True) if volume else (False,))
            for slack in (False, True)
        ]
    inputs = (scaled_inputs(seen, volume, **option) for option in options)
    return [family(seen, each, energy, prestress) for each in inputs]


def family(
    seen: Observations, inputs: Inputs, energy: bool, prestress: bool
) -> Family[PolynomialBasis]:
    d = len(inputs.matrix)
    costs = np.array([1, 1.5, 1, 1, 2.5])[:d]
    costs[LN_J] = 1 if inputs.matrix[LN_J].any() else NEVER
    degree = 20 if d == 3 else 14
    steep = [k for k in (0, LN_J, I4) if k < d and costs[k] != NEVER]  # these alone may go higher
    pure = np.arange(degree + 1, 33)[:, None, None] * np.eye(d, dtype=np.int64)[steep]
    powers = np.concatenate([exponents_up_to(degree, costs)[1:], *pure])

    # Only the terms linear in ln J or in I4 have a stress at rest. With slack fibres, any term
    # linear in I4 would jump where they tighten.
    stressed = (powers.sum(axis=1) == 1) & powers[:, LN_J : I4 + 1].any(axis=1)
    jumps = powers[:, I4] == 1 if inputs.tension_only else False
    powers = powers[(prestress | ~stressed) & ~np.asarray(jumps)]

    exponents, outputs, offset = powers, None, np.zeros(len(powers))
    if not energy:  # each term of the energy's gradient gets a weight of its own
        term, outputs = np.nonzero(powers)
        powers = powers[term]
        exponents = powers - np.eye(d, dtype=np.int64)[outputs]
        offset = np.log(powers[np.arange(len(term)), outputs])
        if d > 3:
            twin = outputs == SHEAR
            powers, exponents, offset = (
                np.concatenate([a, a[twin]]) for a in (powers, exponents, offset)
            )
            outputs = np.r_[outputs, np.full(twin.sum(), SIXTH)]

    # Each input's amplitude starts at what would explain all the stress that it can act on.
    directions = seen.gauge @ PolynomialBasis(inputs, exponents).directions(seen.state)[1]
    reach = np.array([rms(directions[..., k]) or 1.0 for k in range(directions.shape[2])])
    shape_stress = rms(seen.y * (np.abs(directions[..., 0]) > 1e-9 * reach[0]))
    shape, swelling, fibre = powers[:, :2].sum(axis=1), powers[:, LN_J], powers[:, I4:].sum(axis=1)
    kind = (shape > 0) + 2 * (swelling > 0) + 4 * (fibre > 0)
    offset += np.log(np.where(kind == 2, rms(seen.y) / reach[LN_J], shape_stress / reach[0]))
    if outputs is not None and d > 3:
        offset += (outputs == SIXTH) * np.log(reach[0] * inputs.matrix[SHEAR, SHEAR])

    mixed = ~np.isin(kind, (1, 2, 4))
    factorials = gammaln(powers + 1)
    hyperparameters: list[Hyperparameter] = [
        *((kind == k, 0.0 if k == 1 else 1.5, 2.0) for k in (1, 2, 4)),
        *((kind == k, 0.0, 4.0) for k in (3, 5, 6, 7)),
        *((powers[:, k], (-1.0, -2.0, -0.5, 0.0, -2.0)[k], 1.0) for k in range(d)),
        (shape > 1, 0.0, 3.0),
        (mixed * swelling, -0.5, 0.5),
        (mixed * fibre, -1.0, 0.5),
        (factorials[:, :2].sum(axis=1), -0.2, 0.3),
        (factorials[:, LN_J], -0.3, 0.3),
        (factorials[:, I4:].sum(axis=1), -0.2, 0.3),
        (powers[:, SHEAR:].any(axis=1), 0.0, 3.0),
        (outputs == SIXTH, 0.0, 3.0),
    ]
    # The shear modulus keeps a wide prior. Tuned, it would shrink to nothing when shear stress is
    # as small as the noise, and take its band with it.
    tuned = (powers[:, 0] != 1) | (powers.sum(axis=1) != 1)
    hyperparameters = [(tuned * np.asarray(h[0]), h[1], h[2]) for h in hyperparameters]
    offset += ~tuned
    basis = PolynomialBasis(inputs, exponents)
    size = (160 if d == 3 else 240) * (1 if energy else 1.5)
    return Family(
        lambda kept: replace(
            basis, exponents=exponents[kept], outputs=None if outputs is None else outputs[kept]
        ),
        prior_from([h for h in hyperparameters if np.any(h[0])], offset),
        size=int(size),
    )
