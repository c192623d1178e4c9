"""Measured states that are no standard test, whichever tensors they were given as."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from .._algebra.tensors import Array

Rows = NDArray[np.intp] | slice
Operators = Callable[[Any], Array]
"""Gives the observation operator for some whole stress tensors: which parts of them count."""


class States(ABC):
    """`Pairs` and `Gradients` are the forms in which users give these. Only `_data`, and the
    code that reads and writes files, tells the two apart.

    `axes` is the number of axes that orient a law. With `own_axes`, the law was trained with a
    symmetry, so that F is in the material's own axes.
    """

    source: str
    name: ClassVar[str]
    """Stands for them in a summary, as a mode does for a test."""
    title: ClassVar[str]
    strain_name: ClassVar[str]
    stress_name: ClassVar[str]
    whole: ClassVar[bool] = False
    """Whether they are whole stress tensors, fitted without regard to the material's axes."""

    @property
    def in_own_axes(self) -> bool:
        """Whether they tell how each of the material's axes moved."""
        return True

    @property
    def are_curves(self) -> bool:
        """Whether they are lab tests: some components, along paths. Computed states are not."""
        return False

    @property
    def sheared(self) -> bool:
        return bool((self.deformations(0, False)[0] * (1 - np.eye(3))).any())

    def split(self) -> list[Self]:
        """Each lab curve by itself."""
        return [self]

    def averaged(self, most: int) -> Self:
        """With runs of rows replaced by their means, where a lab curve has more than `most`."""
        return self

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, rows: Rows) -> Self: ...

    @abstractmethod
    def scaled(self, factor: float) -> Self:
        """With each stress multiplied by `factor`."""

    @abstractmethod
    def stress_values(self) -> Array:
        """Every component that was measured, as it was given."""

    @abstractmethod
    def stress_against_strain(self) -> tuple[Array, Array]:
        """Values of `strain_name` and of `stress_name`, to plot."""

    @abstractmethod
    def volume_change(self) -> tuple[float, float]:
        """The largest |ln J| that counts as measured, and the largest strain beside it."""

    @abstractmethod
    def deformations(self, axes: int, own_axes: bool) -> tuple[Array, Array | None]:
        """F, and the orientation of each state or of all."""

    @abstractmethod
    def observed(
        self, incompressible: bool, operators: Operators | None = None
    ) -> tuple[Array, Array]:
        """The operator on Voigt Cauchy stress, as ``[state, value, voigt]``, and the values.

        Rows that are not used are zero. With `incompressible`, none of them feels a pressure.
        """

    @abstractmethod
    def arguments(self, axes: int, own_axes: bool) -> dict[str, Array]:
        """B and any fibre or frame, as the methods of a `Law` take them."""
