"""Short vectors of doubles for Numba kernels.

Numba vectorises a loop only if it is simple, and passes every intermediate through memory. These
let a kernel hold several points in registers, and write scalar-looking formulas for them. LLVM
maps the vectors onto whatever the processor has.

``load(a, (i, p))`` reads ``a[i, p : p + LANES]`` and ``store(a, (i, p), x)`` writes it. Both stop
at the end of the row, and what lies past it reads as zero. Vectors add, subtract and multiply,
with each other and with numbers.

This leans on Numba's internals, so a kernel uses it only if it gains 1.5 times over plain loops.
``benchmarks/kernels.py`` measures that.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

from .jit import inlined

LANES, WIDE = 8, 32
_INT = ir.IntType(32)
_ALIGNMENT = 8  # bytes: a vector may start at any double


class Vector(types.Type):
    def __init__(self, size: int) -> None:
        self.size, self.machine = size, ir.VectorType(ir.DoubleType(), size)
        self.zero = self.machine(None)
        super().__init__(f"Vector({size})")


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.machine)


def _repeat(builder: Any, value: Any, size: int) -> Any:
    """A vector that holds `value` in every lane."""
    first = builder.insert_element(ir.VectorType(value.type, size)(None), value, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, size)([0] * size))


def _locate(context: Any, builder: Any, signature: Any, args: Any) -> tuple[Any, Any]:
    """The address of an element, and how many elements its row has from there on."""
    kind, index_kind = signature.args[:2]
    array = context.make_array(kind)(context, builder, args[0])
    index = [
        context.cast(builder, value, each, types.intp)
        for value, each in zip(cgutils.unpack_tuple(builder, args[1]), index_kind, strict=True)
    ]
    left = builder.sub(cgutils.unpack_tuple(builder, array.shape)[-1], index[-1])
    return cgutils.get_item_pointer(context, builder, kind, array, index), left


def _mask(builder: Any, size: int, left: Any) -> Any:
    """True in the first `left` lanes."""
    lanes = ir.VectorType(left.type, size)(list(range(size)))
    return builder.icmp_signed("<", lanes, _repeat(builder, left, size))


def _call(builder: Any, name: str, result: Any, args: list[Any]) -> Any:
    """Call one of LLVM's own functions."""
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def _loader(size: int) -> Any:
    vector = Vector(size)

    @intrinsic
    def load(_: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            pointer, left = _locate(context, builder, signature, args)
            pointer = builder.bitcast(pointer, vector.machine.as_pointer())
            operands = [pointer, _INT(_ALIGNMENT), _mask(builder, size, left), vector.zero]
            return _call(builder, f"llvm.masked.load.v{size}f64.p0", vector.machine, operands)

        return vector(array, index), generate

    return load


load, load_wide = _loader(LANES), _loader(WIDE)


@intrinsic
def _store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer, left = _locate(context, builder, signature, args)
        pointer, value = builder.bitcast(pointer, vector.machine.as_pointer()), args[2]
        fits = builder.icmp_signed(">=", left, left.type(vector.size))
        with builder.if_else(fits, likely=True) as (whole, part):
            with whole:  # a masked store is slow on some processors
                builder.store(value, pointer, align=_ALIGNMENT)
            with part:
                operands = [value, pointer, _INT(_ALIGNMENT), _mask(builder, vector.size, left)]
                _call(builder, f"llvm.masked.store.v{vector.size}f64.p0", ir.VoidType(), operands)

    return types.void(array, index, vector), generate


@intrinsic
def _positive_part(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", args[0], vector.zero), args[0], vector.zero)

    return vector(vector), generate


@inlined
def aligned(size: int) -> Any:
    """An empty array that starts on a cache line, so that no vector of it straddles two."""
    room = np.empty(size + LANES)
    skip = (64 - np.int64(room.ctypes.data) % 64) // 8 % LANES
    return room[skip : skip + size]


@inlined
def load3(array: Any, k: int, rest: tuple[int, ...]) -> Any:
    """The vectors at ``array[k, *rest]``, ``array[k + 1, *rest]`` and ``array[k + 2, *rest]``."""
    return load(array, (k, *rest)), load(array, (k + 1, *rest)), load(array, (k + 2, *rest))


positive_part: Any = _positive_part
store: Any = _store


def _define(symbol: Callable[..., Any], in_place: Callable[..., Any], instruction: str) -> None:
    """Give vectors an arithmetic operator. A number stands for itself in every lane."""

    @intrinsic
    def apply(_: Any, x: Any, y: Any) -> Any:
        vector = x if isinstance(x, Vector) else y

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            operands = list(args)
            for k, kind in enumerate(signature.args):
                if kind != vector:
                    number = context.cast(builder, args[k], kind, types.float64)
                    operands[k] = _repeat(builder, number, vector.size)
            return getattr(builder, instruction)(*operands, flags=["contract"])

        return vector(x, y), generate

    def on_vectors(x: Any, y: Any) -> Any:
        return apply(x, y)  # type: ignore[call-arg]

    def choose(x: Any, y: Any) -> Any:
        return on_vectors if isinstance(x, Vector) or isinstance(y, Vector) else None

    for each in (symbol, in_place):
        overload(each, strict=False)(choose)


_define(operator.add, operator.iadd, "fadd")
_define(operator.sub, operator.isub, "fsub")
_define(operator.mul, operator.imul, "fmul")
