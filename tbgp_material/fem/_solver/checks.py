"""What to warn of in a solution that has converged."""

from ..._laws.law import evaluator_of
from .._parallel import warn_once
from .._quadrature.coverage import outside
from .newton import Newton


class PostSolveChecks:
    """On one solve, or on the steps of one ramp."""

    def __init__(self, newton: Newton) -> None:
        self._newton, self._unstable, self._outside = newton, False, False

    def on_stability(self, when: str = "", final: bool = True) -> None:
        if (
            self._newton.checked
            and not self._unstable
            and self._newton.is_unstable(at_any_cost=final)
        ):
            self._unstable = True
            warn_once(
                self._newton.comm,
                f"the equilibrium{when} is unstable, so a real body would buckle away from it. "
                "Take smaller steps, with a small imperfection to start it on its way",
            )

    def on_coverage(self) -> None:
        materials = self._newton.equations.materials
        if self._newton.checked and not self._outside and (count := sum(map(outside, materials))):
            self._outside = True
            laws = [evaluator_of(material.law).internal for material in materials]
            times = "".join(f", which has {each.supported}" for each in laws if each and each.times)
            total = sum(material.points.total for material in materials)
            warn_once(
                self._newton.comm,
                f"{100 * count / total:.3g}% of the quadrature points ({count} of {total}) are "
                f"outside the training data{times}. The `covers` field shows where, and "
                "Material.suggest what to add",
            )
