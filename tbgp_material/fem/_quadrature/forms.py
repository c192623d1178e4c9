"""UFL stress and energy from stored values.

Each is the Taylor series about the last update, up to the stored stiffness. So it is exact after
an update, and so are the derivatives that a solver or an adjoint takes of it.
"""

from typing import Any

import ufl

from ..._algebra.tensors import COLUMN, ROW, TWICE, VOIGT
from ..._laws.law import evaluator_of
from .points import Stored
from .state import QuadratureState


class StoredCoefficient(ufl.Coefficient):
    """Stored values in a form. The law starts to store them when dolfinx compiles one."""

    def __init__(self, quadrature: QuadratureState, stored: Stored) -> None:
        super().__init__(ufl.FunctionSpace(quadrature.points.mesh.ufl_domain(), stored.element))
        self._quadrature, self._stored = quadrature, stored

    @property
    def _cpp_object(self) -> Any:
        """What dolfinx asks of a coefficient."""
        self._quadrature.start_storing()
        return self._stored.function._cpp_object  # noqa: SLF001


class Forms:
    """
    Attributes
    ----------
    piola, cauchy
        The 3 x 3 stresses.
    constraint
        In the mixed form, what the pressure's test function multiplies.
    change
        The strain since the last update.
    residuals
        The forms that `Material.residual` has given, by their test functions.
    """

    def __init__(self, quadrature: QuadratureState) -> None:
        self.quadrature, kinematics = quadrature, quadrature.kinematics
        F, used, measure = kinematics.F, kinematics.components, evaluator_of(quadrature.law).measure
        tensor = measure.strain_form(F)
        strain = ufl.as_vector([tensor[int(ROW[v]), int(COLUMN[v])] for v in used])
        change, self._valid = quadrature.guard.watch(
            strain, StoredCoefficient(quadrature, quadrature.strain)
        )

        self.change, self.residuals = change, dict[tuple[Any, Any], ufl.Form]()
        self._stress = S = StoredCoefficient(quadrature, quadrature.stress)
        D = StoredCoefficient(quadrature, quadrature.stiffness)
        self._steps = [float(TWICE[v]) * change[a] for a, v in enumerate(used)]
        self._rises = [
            sum(D[a * len(used) + b] * step for b, step in enumerate(self._steps))
            for a in range(len(used))
        ]
        line = {v: S[a] + self._rises[a] for a, v in enumerate(used)}
        stress = ufl.as_matrix([[line.get(v, 0) for v in row] for row in VOIGT])
        P, J = measure.piola_form(F, ufl.inv(F), stress), ufl.det(F)

        if quadrature.volume is not None:
            # The field p takes the place of the pressure that the law gives for this volume.
            self._volume = StoredCoefficient(quadrature, quadrature.volume)
            at_rest, derivative, unloaded, by_p, by_J = self._volume
            P += (at_rest + derivative * (J - 1) - kinematics.pressure) * ufl.cofac(F)
            self.constraint = unloaded + by_p * kinematics.pressure + by_J * (J - 1)
        elif quadrature.thickness is not None:
            thickening, *derivatives = StoredCoefficient(quadrature, quadrature.thickness)
            J *= 1 + thickening + ufl.dot(ufl.as_vector(derivatives), change)
        self.piola = self._valid * P
        self.cauchy = self.piola * F.T / J

    def energy(self) -> Any:
        """In the mixed form it is the potential whose derivative in p is the constraint."""
        quadrature = self.quadrature
        assert quadrature.energy is not None
        S, W = self._stress, StoredCoefficient(quadrature, quadrature.energy)[0]
        for a, step in enumerate(self._steps):  # S = 2 dW/dC
            W += (S[a] + self._rises[a] / 2) * step / 2
        if quadrature.volume is not None:
            at_rest, derivative, unloaded, by_p, _ = self._volume
            change, p = ufl.det(quadrature.kinematics.F) - 1, quadrature.kinematics.pressure
            W += (at_rest + derivative * change / 2) * change
            W += (unloaded + by_p * p / 2 - change) * p
        return self._valid * W
