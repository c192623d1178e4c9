"""From a fit to the calibrated law: judge it, draw its posterior, and say what was learned."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtri

from ..._algebra.tensors import Array, diagonal, rms
from ..._analysis.curves import simulate
from ..._analysis.extent import Extent
from ..._errors import DataError
from ..._evaluator import modes
from ..._evaluator.calibration import Part
from ..._evaluator.region import Region, coordinates
from ..._evaluator.state import I1, State
from ..._evaluator.surrogate import Surrogate
from ..._gp.linear import System
from ..._laws.learned import LearnedLaw
from ..error_model.noise import SMOOTH
from .fitting import CHECKS, Fit, Runner, fit, regression
from .measurement import Measurement, Run
from .start import with_evidence

UNEXPLAINED, NOISIEST = 0.08, 0.4
"""No law explains a measurement that it misses by the first fraction, beyond any deviation that was
given. If the misfit is as ragged as noise, that takes the second."""
RARE, UNLIKELY = 1e-5, 0.01
"""The chances at which a conflict with what was known is refused, and is pointed out."""
CARRYING = 0.9
"""The states that hold this fraction of the part's energy have carried its load."""
USELESS = 0.5
"""A band that is wider than this fraction of the stress."""
NARROWER, WIDE = 1.5, 0.1
"""A curve was learned if its band shrank by this factor. It is open if still this fraction wide."""


def calibrated(
    law: LearnedLaw, measurement: Measurement, runner: Runner
) -> tuple[LearnedLaw, dict[str, Any]]:
    """The new law, and the findings that go in its summary."""
    start = with_evidence(law)
    known = start.calibration
    assert known is not None
    found = fit(start, measurement, runner, law.summary.get("bulk_modulus_source") == "default")
    line = found.linearisation
    std, misfit, warnings = _judge(found, measurement)
    system = System.join([known.system, line.system(measurement.values, std)])
    rng = np.random.default_rng([law.seed, len(known.parts)])
    posterior = regression(known, system, line.run.law.weights[:, 0]).ensemble(system, 1.0, rng)
    new = replace(line.run.law, weights=posterior.mean, posterior=posterior)

    # The mean of a skewed posterior can be far stiffer than the fit where few states are.
    def miss(run: Run) -> float:
        return line.unexplained(measurement.values - run.values, std)[1]

    last = runner.record(new)
    if last is None or miss(last) > miss(line.run) + chdtri(max(found.learned, 1), UNLIKELY):
        last, new = line.run, replace(new, weights=line.run.law.weights)
    F = _carrying(last)
    part = Part(measurement.values, found.first.values, last.values, F)
    new = replace(
        new, calibration=replace(known, triangle=system.triangle, parts=(*known.parts, part))
    )
    states = State.of(Extent.of(new, law.data).F)
    new = replace(new, region=Region.around(coordinates(states), not new.incompressible))
    bands = _bands(start, new, F)
    if not any(min(before / NARROWER, USELESS) > after for _, before, after in bands.values()):
        warnings.append(
            "the measurement narrows no curve to a useful band. Displacements alone cannot tell "
            "the stiffness of a part that its grips move, and a part may only repeat the tests"
        )
    findings = {
        "values": len(std),
        "misfit": misfit,
        "noise": rms(found.noise * measurement.level / _sizes(measurement)),
        "bands": {
            name: dict(zip(("stretch", "before", "after"), row, strict=True))
            for name, row in bands.items()
        },
        "found": _in_words(bands),
        "warnings": warnings,
    }
    shear, bulk = new.initial_moduli()
    summary = {**law.summary, "shear_modulus": shear, "bulk_modulus": bulk}
    if not len(law.data):
        summary["method"] = "the prior, calibrated on a part"
    return replace(law, _evaluator=new, summary=summary), findings


def _sizes(measurement: Measurement) -> Array:
    """What a fraction of each value is taken of."""
    return Measurement.of(measurement.values.reshape(measurement.shape), None).level


def _judge(found: Fit, measurement: Measurement) -> tuple[Array, float, list[str]]:
    """The deviations to use, the relative misfit, and warnings. It raises if no law will do."""
    line, std, warnings = found.linearisation, found.noise * measurement.level, []
    residual = measurement.values - line.run.values
    left, sizes = line.unexplained(residual, std)[0], _sizes(measurement)
    misfit, spare = rms(residual / sizes), max(len(left) - found.learned, 1)
    # Along its longest axis, which is most likely that of the load.
    rows = np.moveaxis(left.reshape(measurement.shape or 1), np.argmax(measurement.shape or 1), 0)
    correlation = float((rows[1:] * rows[:-1]).sum() / (left @ left or 1.0))
    excess = not measurement.given or found.noise**2 * spare > chdtri(spare, UNLIKELY / 10)
    ragged = abs(correlation) < SMOOTH and spare > 5 and not measurement.given
    if excess and misfit > (NOISIEST if ragged else UNEXPLAINED):
        raise DataError(
            f"no law explains the measurement: the best misses it by {misfit:.0%}, and the first "
            f"by {rms((measurement.values - found.first.values) / sizes):.0%}. {CHECKS}"
        )
    chance = "by the prior and what the law had learned before"
    directions = max(found.learned, 1)
    unlikely = found.conflict > chdtri(directions, UNLIKELY)
    if found.conflict > chdtri(directions, RARE) or (unlikely and excess and measurement.given):
        raise DataError(f"only a law that is absurd {chance} explains the measurement. {CHECKS}")
    if unlikely:
        std = std * np.sqrt(found.conflict / directions)
        warnings.append(
            f"the calibrated law is unlikely {chance}, so its bands are widened. {CHECKS}"
        )
    if excess and measurement.given:
        warnings.append(
            f"the best law misses the measurement by {found.noise:.2g} times its std, so the bands "
            "allow for that much. Try a finer mesh, and check the boundary conditions and the std"
        )
    if excess and correlation > SMOOTH:  # a smooth misfit does not average out
        std = std * np.sqrt(min((1 + correlation) / (1 - correlation), len(left)))
    if not found.converged:
        warnings.append(
            "the calibration stopped before it had settled; check the fit in law.plot()"
        )
    return std, misfit, warnings


def _carrying(run: Run) -> Array:
    """As diagonal F. Corners and edges are strained most, but hold little of the energy."""
    order = np.argsort(-run.shares, stable=True)
    kept = order[: np.searchsorted(np.cumsum(run.shares[order]), CARRYING) + 1]
    return diagonal(np.sort(run.state.stretches(run.law.incompressible).T[kept])[:, ::-1])


def _bands(old: Surrogate, new: Surrogate, F: Array) -> dict[str, tuple[float, float, float]]:
    """For each curve: the stretch of the part's distortion, and half-widths before and after."""
    norm, found = State.of(F).v[I1].max(), {}
    ends = {mode: float(modes.stretch_at(mode, norm)) for mode in modes.STANDARD}
    for name, end in (ends | {"compression": ends["equibiaxial"] ** -2}).items():
        widths = []
        for law in (old, new):
            test = simulate(law, name if name in ends else "uniaxial", np.linspace(1, end, 9)[1:])
            low, high = test.band()
            widths.append(float(np.mean((high - low) / np.abs(test.stress())) / 2))
        found[name] = (end, widths[0], widths[1])
    return found


def _in_words(bands: dict[str, tuple[float, float, float]]) -> str:
    groups: dict[str, list[str]] = {
        "It taught": [],
        "It left as they were": [],
        "It could not settle": [],
    }
    for name, (end, before, after) in bands.items():
        group = list(groups)[2 if after > WIDE else 0 if before > NARROWER * after else 1]
        groups[group].append(
            f"{name.replace('_', ' ')} to {end:.2f} (±{after:.1%}, from ±{before:.0%})"
        )
    words = [f"{label}: {', '.join(curves)}" for label, curves in groups.items() if curves]
    return ". ".join([*words, "It says nothing of larger strains, or of the bulk modulus."])
