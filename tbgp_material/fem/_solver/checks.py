"""What to warn of in a solution that has converged."""

from .._parallel import warn_once
from .._quadrature.coverage import outside
from .newton import Newton


class PostSolveChecks:
    """On one solve, or on the steps of one ramp."""

    def __init__(self, newton: Newton) -> None:
        self._newton, self._unstable = newton, False

    def on_stability(self, when: str = "", final: bool = True) -> None:
        if not self._unstable and self._newton.is_unstable(at_any_cost=final):
            self._unstable = True
            warn_once(
                self._newton.comm,
                f"the equilibrium{when} is unstable, so a real body would buckle away from it. "
                "Take smaller steps, with a small imperfection to start it on its way",
            )

    def on_coverage(self) -> None:
        materials = self._newton.equations.materials
        if count := sum(map(outside, materials)):
            total = sum(material.points.total for material in materials)
            warn_once(
                self._newton.comm,
                f"{100 * count / total:.3g}% of the quadrature points ({count} of {total}) are "
                "outside the training data. The `covers` field shows where, and Material.suggest "
                "what to add",
            )
