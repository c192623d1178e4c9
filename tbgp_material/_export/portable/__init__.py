"""Routines that are written once, in a little of Python, and translated to C and Fortran.

A routine returns nothing, and writes its results into arrays. It may use:

- arguments that are an `int`, a `float`, or a flat array: `Reals`, or `Given` if it is only read;
- local numbers, whose first value sets their type, and local arrays from `zeros`;
- ``for`` over a ``range``, ``while``, ``if``, ``return`` and ``a if c else b``;
- arithmetic and comparisons;
- ``sqrt``, ``exp``, ``log``, ``cos``, ``acos``, ``abs``, ``min``, ``max`` and ``int``;
- its module's numbers;
- other routines, to which ``x[k:]`` passes the rest of an array. An array that it writes
  may not be passed again.

Its names are in lower case, since Fortran ignores case, and its docstring becomes a comment.
"""

from collections.abc import Callable
from dataclasses import dataclass
from inspect import signature

import numpy as np
from numpy import zeros
from numpy.typing import ArrayLike

from ..._algebra.tensors import Array

__all__ = ["Call", "Given", "Reals", "call", "zeros"]

Reals = Array
Given = Array


@dataclass(frozen=True, eq=False)
class Call:
    """``routine(table, record, energy)`` adds a term to the jet of the energy; see `jets`.

    An isotropic term may be ``routine(table, state, principal)`` instead; see `principal`.
    """

    routine: Callable[[Given, Given, Reals], None]
    table: Array

    @property
    def needs_record(self) -> bool:
        return "record" in signature(self.routine).parameters


def call(routine: Callable[[Given, Given, Reals], None], *parts: ArrayLike) -> Call:
    """With the parts one after another in its table."""
    return Call(routine, np.concatenate([np.ravel(part) for part in parts]).astype(float))
