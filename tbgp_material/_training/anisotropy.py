"""Notice that data is not isotropic, and name the symmetry that would fit it.

What a free isotropic fit leaves is a contradiction, such as unequal stresses at equal stretches.
"""

import numpy as np

from .._algebra.symmetry import AXES
from .._algebra.tensors import rms
from .._bases import symmetry_error
from .._data.conversion import suited
from .._data.dataset import Dataset, has_tensors, states_of, with_states
from .._data.observations import observe
from .._evaluator.state import State
from .._evaluator.surrogate import Surrogate
from .preparation.description import Description

NOTICED, NOTICED_IN_CURVES = 0.005, 0.05
"""Smaller fractions of the stress are not looked into."""
CLEARLY, NEARLY = 0.75, 1.5
"""A symmetry must leave this fraction of the isotropic error. Of those that do nearly as well as
the best, the highest is named."""
FEWEST_POINTS, POINTS = 10, 500


def warnings(description: Description, law: Surrogate) -> list[str]:
    data = description.data
    tables = tuple(test for test in description.thinned.tests if test.mode == "biaxial")
    some = (s if s.are_curves else s[:: len(s) // POINTS + 1] for s in states_of(data))
    oriented = with_states(Dataset(tables), some)
    if len(oriented) < FEWEST_POINTS:
        return []
    oriented = suited(oriented, "none", 3, description.volume.learned)
    points = observe(oriented, description.volume.learned, symmetry="none")
    points = points[:: len(points) // POINTS + 1]
    computed = has_tensors(data)
    least = NOTICED if computed else NOTICED_IN_CURVES
    fitted = np.einsum("nrv,vn->nr", points.operator, law.cauchy(State.of(points.F)))
    if not rms(((fitted - points.y) / points.level)[points.used]) > least:
        return []
    # Curves seldom show a whole plane, so they cannot vouch for its isotropy.
    errors = {
        name: symmetry_error(points, name) for name in AXES if computed or name != "transverse"
    }
    isotropic = errors.pop("isotropic")
    best = min(errors.values())
    if isotropic < least or best > CLEARLY * isotropic:
        return []
    enough = min(NEARLY * best + isotropic / 50, CLEARLY * isotropic)
    name = next(name for name, error in errors.items() if error <= enough)
    advice = f"Train with symmetry={name!r} (--symmetry {name})"
    advice += "" if computed else ", unless its specimens merely differ that much"
    if not all(states.in_own_axes for states in states_of(data)):
        advice += ", and give F in the material's own axes in place of B"
    return [
        f"the data is not isotropic: no isotropic law comes within about {isotropic:.1%} of its "
        f"stress. {advice}"
    ]
