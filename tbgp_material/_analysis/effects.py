"""What a law with a history does, in numbers and in plain words."""

from typing import Any

import numpy as np

from .._algebra.tensors import Array
from .._data.dataset import Curve, Dataset, first_loading
from .._evaluator.evaluator import Evaluator
from .curves import follow

STEPS = 100
UNTIMED = "nothing of rates, which takes time and a hold, an unloading or a second rate"
UNSOFTENED = "no softening (Mullins effect) shows in these tests"


def describe(law: Evaluator, data: Dataset, shows_time: bool) -> dict[str, Any]:
    """Both fractions are for a loading as far as the test that goes furthest."""
    found: dict[str, Any] = {"relaxing_fraction": 0.0, "times": None, "softening": 0.0}
    steady = "no relaxation" if shows_time else UNTIMED
    if law.internal is None:
        return found | {"found": f"{steady}; {UNSOFTENED}; so the law is elastic"}
    test, words = max(map(first_loading, data.tests), key=_reach), []
    rest = float(test.mode != "simple_shear")
    path = np.linspace(np.full_like(test.stretch[-1], rest), test.stretch[-1], STEPS + 1)

    def work(stress: Array) -> float:
        return float(((stress[1:] + stress[:-1]) * np.diff(path, axis=0)).sum() / 2)

    first, again = np.split(follow(law, test.mode, np.r_[path, path], None).stress(), 2)
    if times := law.internal.times:
        duration = _reach(test) / law.internal.fastest_rate
        fast = follow(law, test.mode, path, np.linspace(0, duration, STEPS + 1)).stress()
        fraction = 1 - float(np.linalg.norm(first[-1]) / np.linalg.norm(fast[-1]))
        found |= {"relaxing_fraction": fraction, "times": [times[0], times[-1]]}
        words += [
            f"{fraction:.0%} of the stress after the fastest loading relaxes in the end",
            f"the data supports {law.internal.supported}",
        ]
    else:
        words.append(steady)
    if (softening := 1 - work(again) / work(first)) > 1e-9:
        found["softening"] = softening
        words.append(f"a second loading takes {softening:.0%} less work (the Mullins effect)")
    else:
        words.append(UNSOFTENED)
    return found | {"found": "; ".join(words)}


def _reach(test: Curve) -> float:
    last = test.stretch[-1]
    return float(np.abs(last / np.sqrt(3) if test.mode == "simple_shear" else np.log(last)).max())
