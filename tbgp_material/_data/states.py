"""Measured states that are no standard test, whichever tensors they were given as."""

from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from .._algebra.tensors import Array

Rows = NDArray[np.intp] | slice


class States(ABC):
    """What training, the plots and the command ask of `Pairs` and of `Gradients`.

    `axes` is the number of axes that orient a law. With `own_axes`, the law was trained with a
    symmetry, so that F is in the material's own axes.
    """

    source: str
    name: ClassVar[str]
    """Stands for them in a summary, as a mode does for a test."""
    stress_name: ClassVar[str]

    @property
    def are_curves(self) -> bool:
        """Whether they are lab tests: some components, along paths. Computed states are not."""
        return False

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, rows: Rows) -> Self: ...

    @abstractmethod
    def stress_values(self) -> Array:
        """Every component that was measured, as it was given."""

    @abstractmethod
    def deformations(self, axes: int, own_axes: bool) -> tuple[Array, Array | None]:
        """F, and the orientation of each state or of all."""

    @abstractmethod
    def observed(self, incompressible: bool) -> tuple[Array, Array]:
        """The operator on Voigt Cauchy stress, as ``[state, value, voigt]``, and the values.

        Rows that are not used are zero. With `incompressible`, none of them feels a pressure.
        """

    @abstractmethod
    def arguments(self, axes: int, own_axes: bool) -> dict[str, Array]:
        """B and any fibre or frame, as the methods of a `Law` take them."""
