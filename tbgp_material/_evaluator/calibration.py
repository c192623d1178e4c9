"""What a law keeps so that it can learn from a part, and from another one later."""

from dataclasses import dataclass, replace
from functools import cached_property

from .._algebra.tensors import Array
from .._gp.linear import System
from .._gp.lognormal import LogNormal


@dataclass(frozen=True, eq=False)
class Part:
    """The values that were measured on it, and those of the laws before and after, all flat.

    `F` holds the principal states that carried its load.
    """

    measured: Array
    before: Array
    after: Array
    F: Array


@dataclass(frozen=True, eq=False)
class Calibration:
    """A `LogNormal` prior, and the `triangle` of every observation so far, with errors of size 1.

    `stretch` is how far a law with no data at all is meant to go.
    """

    dictionary: Array
    mean: Array
    covariance: Array
    multimodal: bool
    triangle: Array
    parts: tuple[Part, ...] = ()
    stretch: float | None = None

    @cached_property
    def prior(self) -> LogNormal[None]:
        return LogNormal(None, self.dictionary, self.mean, self.covariance, 0.0, self.multimodal)

    @property
    def system(self) -> System:
        return System(self.triangle, len(self.dictionary), len(self.triangle))

    def scaled(self, factor: float) -> "Calibration":
        triangle = self.triangle.copy()
        triangle[:, :-1] /= factor
        return replace(self, dictionary=factor * self.dictionary, triangle=triangle)
