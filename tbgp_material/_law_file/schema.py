"""Describe what a file may hold, and hold it to that while reading.

A file is a tree of JSON nodes whose leaves can name arrays. Each field below reads one node. A
length that is given as a name must be the same wherever that name occurs in the file.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray


class SchemaError(ValueError):
    """The message names the place in the tree, and what is wrong there."""


@dataclass
class Contents:
    """A file's arrays by name, and the named lengths met so far."""

    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    sizes: dict[str, int] = field(default_factory=dict)

    def agree(self, name: str, size: int, place: str) -> None:
        known = self.sizes.setdefault(name, size)
        _require(size == known, place, f"has {size} {name}, where the rest has {known}")


class Field(Protocol):
    def read(self, node: Any, place: str, contents: Contents) -> Any: ...

    def write(self, value: Any, place: str, contents: Contents) -> Any: ...


def _require(good: object, place: str, complaint: str) -> None:
    if not good:
        raise SchemaError(f"{place} {complaint}")


def _check_range(values: Any, least: float, most: float, place: str) -> None:
    _require(np.isfinite(values).all(), place, "holds NaN or infinity")
    inside = np.all((least <= values) & (values <= most))
    _require(inside, place, f"does not lie between {least:g} and {most:g}")


class Value:
    """A JSON value of one of some Python types. A number is finite."""

    def __init__(self, *types: type, least: float = -np.inf) -> None:
        self.types, self.least = types, least

    def read(self, node: Any, place: str, contents: Contents) -> Any:
        _require(type(node) in self.types, place, f"is not of type {self.types[0].__name__}")
        if float in self.types:
            _check_range(float(node), self.least, np.inf, place)
        return node

    def write(self, value: Any, place: str, contents: Contents) -> Any:
        return value


TEXT, FLAG, WHOLE = Value(str), Value(bool), Value(int)
NUMBER, NOT_NEGATIVE = Value(float, int), Value(float, int, least=0)


class Plain:
    """Any JSON object."""

    def read(self, node: Any, place: str, contents: Contents) -> Any:
        plain = node.get("plain") if isinstance(node, dict) else None
        _require(isinstance(plain, dict), place, "is not a plain object")
        return plain

    def write(self, value: Any, place: str, contents: Contents) -> Any:
        return {"plain": dict(value)}


class Table:
    """A finite array that is not empty. A length of None is free, and so is a missing shape."""

    def __init__(
        self,
        *shape: int | str | None,
        least: float = -np.inf,
        most: float = np.inf,
        dtype: type = np.float64,
    ) -> None:
        self.shape, self.least, self.most, self.dtype = shape, least, most, np.dtype(dtype)

    def read(self, node: Any, place: str, contents: Contents) -> Any:
        _require(node == {"array": place} and place in contents.arrays, place, "is missing")
        array = contents.arrays[place]
        _require(np.can_cast(array.dtype, self.dtype, "equiv"), place, f"is not of {self.dtype}")
        misshapen = f"cannot have the shape {array.shape}"
        _require(array.size and len(self.shape) in (0, array.ndim), place, misshapen)
        for wanted, size in zip(self.shape, array.shape, strict=False):
            if isinstance(wanted, str):
                contents.agree(wanted, size, place)
            else:
                _require(wanted in (None, size), place, misshapen)
        _check_range(array, self.least, self.most, place)
        return array.astype(self.dtype, copy=False)

    def write(self, value: Any, place: str, contents: Contents) -> Any:
        contents.arrays[place] = value
        return {"array": place}


@dataclass(frozen=True)
class Maybe:
    item: Field

    def read(self, node: Any, place: str, contents: Contents) -> Any:
        return None if node is None else self.item.read(node, place, contents)

    def write(self, value: Any, place: str, contents: Contents) -> Any:
        return None if value is None else self.item.write(value, place, contents)


@dataclass(frozen=True)
class Many:
    item: Field

    def read(self, node: Any, place: str, contents: Contents) -> Any:
        _require(isinstance(node, list), place, "is not a list")
        return tuple(self.item.read(each, f"{place}.{k}", contents) for k, each in enumerate(node))

    def write(self, value: Any, place: str, contents: Contents) -> Any:
        return [self.item.write(each, f"{place}.{k}", contents) for k, each in enumerate(value)]


@dataclass(frozen=True)
class Kind:
    """An object of class `cls`, made from exactly these fields, by `build` if that is given.

    Each of the `rules` must hold of it, and `sizes` gives the named lengths that it implies.
    """

    name: str
    cls: type
    fields: Mapping[str, Field]
    rules: Mapping[str, Callable[[Any], object]] = field(default_factory=dict)
    sizes: Callable[[Any], Mapping[str, int]] = lambda part: {}
    build: Callable[..., Any] | None = None
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """The nodes of fields that older formats lack."""

    def read(self, node: Any, place: str, contents: Contents) -> Any:
        named = isinstance(node, dict) and node.get("kind") == self.name
        node = {**self.defaults, **node} if named else {}
        complete = node.keys() == {"kind", *self.fields}
        _require(complete, place, f"is not a {self.name} with {', '.join(self.fields)}")
        values = {
            key: each.read(node[key], f"{place}.{key}", contents)
            for key, each in self.fields.items()
        }
        try:
            part = (self.build or self.cls)(**values)
        except ValueError as error:
            raise SchemaError(f"{place}: {error}") from None
        for rule, holds in self.rules.items():
            _require(holds(part), place, f"breaks the rule that {rule}")
        for name, size in self.sizes(part).items():
            contents.agree(name, size, place)
        return part

    def write(self, value: Any, place: str, contents: Contents) -> Any:
        return {"kind": self.name} | {
            key: each.write(getattr(value, key), f"{place}.{key}", contents)
            for key, each in self.fields.items()
        }


class OneOf:
    def __init__(self, *kinds: Kind) -> None:
        self.kinds = {kind.name: kind for kind in kinds}

    def read(self, node: Any, place: str, contents: Contents) -> Any:
        name = str(node.get("kind")) if isinstance(node, dict) else ""
        _require(name in self.kinds, place, f"is none of {', '.join(self.kinds)}")
        return self.kinds[name].read(node, place, contents)

    def write(self, value: Any, place: str, contents: Contents) -> Any:
        kind = next(kind for kind in self.kinds.values() if isinstance(value, kind.cls))
        return kind.write(value, place, contents)
