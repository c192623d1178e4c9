"""A seeded family of synthetic rubbers and tissues, each tested in tension to several strains.

A material is a function from `formulas.Rows` to their stresses. The families are wider than the
corpus: they have filled rubbers, seal rubbers that turn up early, and silicones with no area term.
"""

import numpy as np
from corpus import Fold, curve
from formulas import Rows, arruda_boyce, extended_tube, gent_gent

NOISE, ROWS = 0.01, 20
STIFFEST = 5.0
"""Other modes are scored until their secant modulus is this many times the tensile test's most."""


def _between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _excess(stretch):
    """I1 - 3 in tension."""
    return stretch**2 + 2 / stretch - 3


# Each gives a material, and the stretch to which it could be tested.
def tube(rng):
    end, share, beta = _between(rng, 2.5, 7), _between(rng, 0.1, 1.5), rng.uniform(0.1, 1)
    return lambda r: np.dot([1, share], extended_tube(r, 0.4 / _excess(end), beta)), end


def gent(rng):
    end, share = _between(rng, 2.5, 7), _between(rng, 0.05, 1.5)
    return lambda r: np.dot([1, share], gent_gent(r, 0.6 / _excess(end))), end


def eight_chains(rng):
    end = _between(rng, 2.5, 7)
    return lambda r: arruda_boyce(r, 2 / (_excess(end) + 3))[0], end


def three_powers(rng):
    end, low, high = _between(rng, 2.5, 7), rng.uniform(1, 2), rng.uniform(4, 9)
    area, upturn = _between(rng, 0.003, 0.05), high / low * end ** (low - high)
    return lambda r: r.ogden(low) + upturn * r.ogden(high) + area * r.ogden(-2), end


def filled(rng):
    end, payne, decay = _between(rng, 1.8, 3.5), _between(rng, 0.3, 3), _between(rng, 2, 30)

    def stress(r):
        softening = payne / (1 + decay * np.sqrt(r.I1 - 3))
        return r.ogden(2) * (1 + softening + 0.6 * ((r.I1 - 3) / _excess(end)) ** 1.5)

    return stress, end


def seal(rng):
    end, payne = _between(rng, 1.2, 1.8), _between(rng, 0.2, 2)
    power, decay = rng.uniform(3, 6) / np.log(end), rng.uniform(3, 10) / np.log(end)

    def stress(r):
        softening = payne * np.exp(-decay * np.sqrt((r.I1 - 3) / 3))
        return r.ogden(2) * (1 + softening) + 1.5 * end**-power * r.ogden(power)

    return stress, end


def silicone(rng):
    power = rng.uniform(2.1, 3.5)
    return lambda r: r.ogden(power), _between(rng, 3, 8)


def stiffer_in_compression(rng):
    end = _between(rng, 1.1, 1.4)
    power = rng.uniform(1.2, 2.5) / np.log(end)
    return lambda r: r.ogden(-power), end


def stiffer_in_tension(rng):
    end = _between(rng, 1.1, 1.8)
    power = rng.uniform(2.5, 5) / np.log(end)
    return lambda r: r.ogden(power), end


def exponential(rng):
    end, growth = _between(rng, 1.1, 1.8), rng.uniform(1, 3)
    return lambda r: r.ogden(2) * np.exp(growth * (r.I1 - 3) / _excess(end)), end


FAMILIES = {
    "rubber": (tube, gent, eight_chains, three_powers, filled, seal, silicone),
    "tissue": (stiffer_in_compression, stiffer_in_tension, exponential),
}


def _test(material, mode, end, stiffest=np.inf):
    """Its rows up to that stretch, or that secant modulus; and the largest one that it has."""
    test = curve(mode, x := np.linspace(1, end, ROWS + 1)[1:], x)
    rows = Rows([test])
    secant = material(rows) / rows.ogden(2)
    kept = np.logical_and.accumulate(secant <= stiffest)
    return curve(mode, x, material(rows)).only(kept), secant.max()


def folds(seed, each=2):
    """For `each` material of every family, tension to some strains, and the other modes as far."""
    rng, found = np.random.default_rng(seed), []
    for kind, families in FAMILIES.items():
        for family in families * each:
            material, end = family(rng)
            cuts = [cut for cut in (1.2, 1.6) if cut < end / 1.1] if kind == "rubber" else []
            for cut in (*(cuts or [1 + 0.7 * (end - 1)]), end):
                tension, most = _test(material, "uniaxial", cut)
                ends = {"equibiaxial": cut, "pure_shear": cut, "uniaxial": max(1 / cut, 0.5)}
                hidden = [_test(material, *each, STIFFEST * most)[0] for each in ends.items()]
                noisy = tension.stress * rng.normal(1, NOISE, ROWS)
                shown, name = [curve("uniaxial", tension.stretch, noisy)], f"{len(found)}"
                found.append(Fold(f"synthetic {kind}", family.__name__, name, shown, hidden, kind))
    return found
