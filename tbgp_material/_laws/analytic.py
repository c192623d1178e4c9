"""Classical laws, to sample from and to compare with. The defaults are rubbers, in MPa."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from .._algebra import tensors
from .._errors import DataError
from .._evaluator.evaluator import Formula
from .._evaluator.state import I1, I2, Response
from .law import Law


@dataclass(frozen=True)
class _Energy:
    add_isochoric: Callable[[Response], None]
    bulk: float

    def add_to(self, response: Response) -> None:
        self.add_isochoric(response)
        change = response.state.J - 1
        response.add_volumetric(self.bulk / 2 * change**2, self.bulk * change, self.bulk)


@dataclass(frozen=True)
class Analytic(Law):
    """An isochoric energy plus K (J - 1)² / 2."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = tensors.numbers(getattr(self, field.name), field.name)
            many = isinstance(field.default, tuple)
            if not np.isfinite(value).all() or value.ndim > (1 if many else 0):
                kind = "a list of finite numbers" if many else "one finite number"
                raise DataError(f"{field.name} must be {kind}, not {getattr(self, field.name)!r}")
            plain = tuple(np.atleast_1d(value).tolist()) if many else float(value)
            object.__setattr__(self, field.name, plain)
        object.__setattr__(self, "_evaluator", Formula((_Energy(self._add_isochoric, self._bulk),)))

    @property
    def _bulk(self) -> float:
        return float(vars(self)["bulk_modulus"])

    def _add_isochoric(self, response: Response) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class MooneyRivlin(Analytic):
    """W = c1 (Ī1 - 3) + c2 (Ī2 - 3) + c3 (J - 1)², by default with the paper's constants.

    Ī1 = I3^(-1/3) I1. The paper prints the exponent as -1/2, which leaves a stress at rest.

    Examples
    --------
    >>> round(MooneyRivlin().initial_shear_modulus, 4)
    0.3358
    """

    c1: float = 0.162
    c2: float = 0.0059
    c3: float = 10.0
    model = "mooney-rivlin"

    @property
    def _bulk(self) -> float:
        return 2 * self.c3

    def _add_isochoric(self, response: Response) -> None:
        for k, c in ((I1, self.c1), (I2, self.c2)):
            response.add_invariant(k, c * (response.state.v[k] - 3), c, 0.0)


@dataclass(frozen=True)
class NeoHooke(Analytic):
    """W = mu (Ī1 - 3) / 2 + bulk_modulus (J - 1)² / 2."""

    mu: float = 0.336
    bulk_modulus: float = 20.0
    model = "neo-hooke"

    def _add_isochoric(self, response: Response) -> None:
        response.add_invariant(I1, self.mu / 2 * (response.state.v[I1] - 3), self.mu / 2, 0.0)


@dataclass(frozen=True)
class Gent(Analytic):
    """W = -mu jm ln(1 - (Ī1 - 3) / jm) / 2 + bulk_modulus (J - 1)² / 2. Past its limit, NaN."""

    mu: float = 0.3
    jm: float = 30.0
    bulk_modulus: float = 20.0
    model = "gent"

    def _add_isochoric(self, response: Response) -> None:
        slack = 1 - (response.state.v[I1] - 3) / self.jm
        slack[slack <= 0] = np.nan
        half = self.mu / 2
        energy = -half * self.jm * np.log(slack)
        response.add_invariant(I1, energy, half / slack, half / (self.jm * slack**2))


@dataclass(frozen=True)
class Ogden(Analytic):
    """W = Σ mu (λ̄1^alpha + λ̄2^alpha + λ̄3^alpha - 3) / alpha + bulk_modulus (J - 1)² / 2."""

    mu: tuple[float, ...] = (0.63, 0.0012, -0.01)
    alpha: tuple[float, ...] = (1.3, 5.0, -2.0)
    bulk_modulus: float = 20.0
    model = "ogden"

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.mu) != len(self.alpha) or 0 in self.alpha:
            raise DataError("Ogden needs one non-zero alpha for each mu")

    def _add_isochoric(self, response: Response) -> None:
        stretches = response.state.stretches(isochoric=True)
        for mu, alpha in zip(self.mu, self.alpha, strict=True):
            derivative = mu * stretches ** (alpha - 1)
            energy = (derivative * stretches - mu) / alpha
            curvature = (alpha - 1) * derivative / stretches
            response.add_principal(True, 1, stretches, energy, derivative, curvature)


MATERIALS = {material.model: material for material in (MooneyRivlin, NeoHooke, Gent, Ogden)}
