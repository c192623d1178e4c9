"""From a fit to the calibrated law: draw its posterior, and say what was learned."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtri

from ..._algebra.tensors import Array, diagonal, rms
from ..._analysis.curves import simulate
from ..._analysis.extent import Extent
from ..._evaluator import modes
from ..._evaluator.calibration import Part
from ..._evaluator.region import Region, coordinates
from ..._evaluator.state import I1, State
from ..._evaluator.surrogate import Surrogate
from ..._gp.linear import System
from ..._laws.learned import LearnedLaw
from .fitting import Runner, fit, regression
from .judging import UNLIKELY, judge
from .measurement import Measurement, Run
from .start import with_evidence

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
    std, looser, warnings = judge(found, measurement, start, law.data)
    own = line.system(measurement.values, std)
    system = System.join([known.system, replace(own, triangle=own.triangle / looser)])
    rng = np.random.default_rng([law.seed, len(known.parts)])
    posterior = regression(known, system, line.run.law.weights[:, 0]).ensemble(system, 1.0, rng)
    new = replace(line.run.law, weights=posterior.mean, posterior=posterior)

    # The mean of a skewed posterior can be far stiffer than the fit where few states are.
    def miss(run: Run) -> float:
        return line.unexplained(measurement.values - run.values, std)[1] / looser**2

    last = runner.record(new)
    allowed = (
        miss(line.run) + (looser > 1) * found.conflict + chdtri(max(found.learned, 1), UNLIKELY)
    )
    if last is None or miss(last) > allowed:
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
        "misfit": measurement.misfit(last.values),
        "noise": rms(found.noise * measurement.level / measurement.sizes),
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
    groups: dict[str, list[str]] = {}
    for name, (end, before, after) in bands.items():
        group = "It taught" if before > NARROWER * after else "It added little to"
        groups.setdefault("It could not settle" if after > WIDE else group, []).append(
            f"{name.replace('_', ' ')} to {end:.2f} (±{after:.1%}, from ±{before:.0%})"
        )
    words = [f"{label}: {', '.join(curves)}" for label, curves in groups.items()]
    return ". ".join(
        [*sorted(words, reverse=True), "It says nothing of larger strains, or of the bulk modulus."]
    )
