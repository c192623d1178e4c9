"""From fitted weights to a whole law: its region, bulk term, stability and continuation."""

from dataclasses import replace

import numpy as np

from .._dataset import Dataset
from .._laws import modes
from .._laws.analytic import Bulk
from .._laws.learned import LearnedLaw
from .._laws.region import Region, coordinates
from .._laws.state import State
from .continuation import continued
from .fitting import Fitted
from .stabilising import stabilised


def assemble(
    name: str, data: Dataset, fitted: Fitted, volume: bool, bulk_modulus: float | None, seed: int
) -> LearnedLaw:
    seen, posterior = fitted.seen, fitted.fit.marginal()
    points = [coordinates(seen.state)]
    for test in () if fitted.selected else data.tests:  # the very ends of an averaged curve count
        if not volume or test.lateral_stretch is not None or test.mode not in modes.FREE_AXES:
            F = modes.deformation(test.mode, test.stretch, test.lateral_stretch)
            a0 = None if test.fibre_angle is None else modes.fibre_direction(test.fibre_angle)
            points.append(coordinates(State.of(F, a0)))
    law = LearnedLaw(
        basis=fitted.fit.basis,
        weights=posterior.mean,
        posterior=posterior,
        wall=None,
        bulk=None if volume else Bulk(0.0),
        region=Region.around(np.concatenate(points), volume),
        data=data,
        seed=seed,
        noise=fitted.noise,
        model=name,
    )

    def with_bulk(law: LearnedLaw) -> LearnedLaw:
        if volume:
            return law
        mean_stress = float(np.ptp(law._cauchy(seen.state)[:3], axis=0).max() / 3)
        default = max(1000 * law.initial_shear_modulus, 100 * mean_stress)
        return replace(law, bulk=Bulk(bulk_modulus or default))

    return continued(with_bulk(stabilised(with_bulk(law), fitted.fit.system)), seen)
