"""The fields of a Function that may be mixed, and those that a UFL expression reads."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import ufl
from ufl.algorithms import expand_derivatives, expand_indices, extract_coefficients, extract_type
from ufl.classes import Indexed

from dolfinx import default_scalar_type, fem

from ..._errors import DataError


@dataclass(frozen=True)
class Field:
    """A part of a Function that is not itself mixed.

    Attributes
    ----------
    path
        The arguments of the calls to ``sub`` that lead to it.
    components
        Where it lies among the Function's UFL components.
    """

    function: fem.Function
    path: tuple[int, ...]
    components: range

    def of(self, whole: Any) -> Any:
        """This part of a space or Function that is laid out like `function`."""
        return reduce(lambda part, k: part.sub(k), self.path, whole)

    @property
    def space(self) -> fem.FunctionSpace:
        return self.of(self.function.function_space)


@dataclass(frozen=True)
class Component:
    """One scalar of a field."""

    field: Field
    index: int

    def of(self, whole: Any) -> Any:
        """This scalar of a UFL object that is laid out like the field's Function."""
        indices = np.unravel_index(self.field.components[self.index], whole.ufl_shape or (1,))
        return whole[tuple(map(int, indices))] if whole.ufl_shape else whole


def fields_of(function: fem.Function) -> list[Field]:
    def leaves(V: fem.FunctionSpace, path: tuple[int, ...]) -> Iterator[tuple[Any, int]]:
        if not V.ufl_element().is_mixed:
            yield path, V.value_size
            return
        for k in range(V.num_sub_spaces):
            yield from leaves(V.sub(k), (*path, k))

    fields, start = [], 0
    for path, size in leaves(function.function_space, ()):
        fields.append(Field(function, path, range(start, start + size)))
        start += size
    return fields


def components_in(scalar: Any) -> list[Component]:
    """The components of Functions whose values a scalar expression reads."""
    scalar = expand_indices(expand_derivatives(scalar))
    read = {(function, 0) for function in extract_coefficients(scalar) if not function.ufl_shape}
    for indexed in extract_type(scalar, Indexed):
        function, indices = indexed.ufl_operands
        if isinstance(function, fem.Function):
            flat = np.ravel_multi_index([int(i) for i in indices], function.ufl_shape)
            read.add((function, int(flat)))
    return [
        Component(field, field.components.index(flat))
        for function, flat in sorted(read, key=lambda each: (each[0].count(), each[1]))
        for field in fields_of(function)
        if flat in field.components
    ]


def plain_components(expression: Any) -> tuple[Any, range] | None:
    """The Function or test function of which it is a run of components, if it is no more."""
    found = []
    for scalar in list(expression) if expression.ufl_shape else [expression]:
        scalar = expand_indices(expand_derivatives(scalar))
        whole, indices = scalar.ufl_operands if isinstance(scalar, Indexed) else (scalar, ())
        if not isinstance(whole, fem.Function | ufl.Argument):
            return None
        found.append(
            (
                whole,
                int(
                    np.ravel_multi_index([int(i) for i in indices] or [0], whole.ufl_shape or (1,))
                ),
            )
        )
    whole, first = found[0]
    run = range(first, first + len(found))
    return (whole, run) if found == [(whole, k) for k in run] else None


def whole_field(expression: Any) -> Field | None:
    """The field that it is, if it is no more and no less."""
    function, run = plain_components(expression) or (None, None)
    fields = fields_of(function) if isinstance(function, fem.Function) else []
    return next((field for field in fields if field.components == run), None)


def check_function(function: fem.Function, name: str) -> None:
    """Refuse the Functions that dolfinx or the law's kernels would misread."""
    V = function.function_space
    if V.component():
        raise DataError(
            f"{name} holds a part from w.split() or w.sub(k), which is only a view for output; "
            "in forms use ufl.split(w), and give Problem the whole of w"
        )
    for dtype in (function.dtype, V.mesh.geometry.x.dtype, np.dtype(default_scalar_type)):
        if dtype != np.float64:
            raise DataError(
                f"{name}, its mesh or this build of dolfinx is in {dtype}, but laws need real "
                "numbers in double precision; use float64 throughout, with a real, double build"
            )
