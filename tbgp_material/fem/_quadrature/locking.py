"""Whether an element is too stiff for a nearly incompressible law."""

from typing import Any

import numpy as np

from .._parallel import warn_once
from .components import components_in
from .state import QuadratureState

LIMITS = {1: 100.0, 2: 500.0}
"""For each degree, the ratio of bulk to shear modulus above which it is said to lock.

At 4,000, a cantilever three cells thick bends 7% as far as it should on linear tetrahedra, 18% on
linear hexahedra, and 95% on quadratic tetrahedra, whose pressure is then mostly noise.
"""


def warn_of_locking(quadrature: QuadratureState) -> None:
    kinematics, mesh = quadrature.kinematics, quadrature.points.mesh
    elements = _elements(kinematics.u[0])
    if kinematics.sheet or not elements:
        return
    degree = max(element.embedded_superdegree for element in elements)
    simplex = mesh.topology.cell_name() in ("triangle", "tetrahedron")
    ratio = np.inf if kinematics.incompressible else quadrature.bulk / max(quadrature.shear, 1e-300)
    reduced_rule = not simplex and quadrature.points.degree < 2 * degree
    if ratio <= LIMITS.get(degree, np.inf) or reduced_rule:
        return
    remedy = "Taylor-Hood elements (quadratic u, continuous linear p)"
    if not simplex:
        remedy += ", or linear u with a ('DG', 0) pressure"
    if kinematics.pressure is None:
        cause = (
            f"the bulk modulus is {ratio:,.0f} shear moduli, at which elements of degree {degree}"
        )
        remedy = f"Material(law, u, pressure=p) with {remedy}"
    else:
        enough = degree - 1 if simplex else degree  # to hold the volume at every point
        pressures = _elements(kinematics.pressure)
        if not any(p.discontinuous and p.embedded_superdegree >= enough for p in pressures):
            return
        cause = "this pressure holds the volume at every point, so the elements still"
    warn_once(mesh.comm, f"{cause} lock: the body may come out far too stiff. Use {remedy}")


def _elements(scalar: Any) -> list[Any]:
    return [component.field.space.ufl_element() for component in components_in(scalar)]
