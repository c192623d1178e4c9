"""Short vectors of doubles for Numba kernels.

Numba vectorises a loop only if it is simple, and passes every intermediate through memory. These
let a kernel hold several points in registers, and write scalar-looking formulas for them. LLVM
maps the vectors onto whatever the processor has.

``load(a, (i, p))`` reads ``a[i, p : p + LANES]`` and ``store(a, (i, p), x)`` writes it. Both stop
at the end of the row, and what lies past it reads as zero. Vectors add, subtract and multiply,
with each other and with numbers.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_jitable, register_model

LANES, WIDE = 8, 32
_INT = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, size: int) -> None:
        self.size, self.machine = size, ir.VectorType(ir.DoubleType(), size)
        super().__init__(f"Vector({size})")


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.machine)


def _shuffle(builder: Any, x: Any, y: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(x, y, ir.Constant(ir.VectorType(_INT, len(order)), order))


def _repeat(builder: Any, value: Any, size: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, size)(None), value, _INT(0))
    return _shuffle(builder, first, first, [0] * size)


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


def _masked(builder: Any, name: str, result: Any, size: int, left: Any, args: Any) -> Any:
    lanes = ir.Constant(ir.VectorType(left.type, size), list(range(size)))
    args = args(builder.icmp_signed("<", lanes, _repeat(builder, left, size)))
    kind = ir.FunctionType(result, [arg.type for arg in args])
    function = cgutils.get_or_insert_function(
        builder.module, kind, f"llvm.masked.{name}.v{size}f64.p0"
    )
    return builder.call(function, args)


def _loader(size: int) -> Any:
    vector = Vector(size)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, left = _locate(context, builder, signature, args)
        pointer, zero = builder.bitcast(pointer, vector.machine.as_pointer()), vector.machine(None)
        return _masked(
            builder, "load", vector.machine, size, left, lambda mask: [pointer, _INT(8), mask, zero]
        )

    return intrinsic(lambda _, array, index: (vector(array, index), generate))


load, load_wide = _loader(LANES), _loader(WIDE)


@intrinsic
def _store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer, left = _locate(context, builder, signature, args)
        pointer, value = builder.bitcast(pointer, vector.machine.as_pointer()), args[2]
        with builder.if_else(builder.icmp_signed(">=", left, left.type(vector.size)), True) as (
            whole,
            part,
        ):
            with whole:  # a masked store is slow on some processors
                builder.store(value, pointer, align=8)
            with part:
                _masked(
                    builder,
                    "store",
                    ir.VoidType(),
                    vector.size,
                    left,
                    lambda mask: [value, pointer, _INT(8), mask],
                )

    return types.void(array, index, vector), generate


@intrinsic
def _positive_part(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zero = vector.machine(None)
        return builder.select(builder.fcmp_ordered(">", args[0], zero), args[0], zero)

    return vector(vector), generate


@register_jitable
def aligned(size: int) -> Any:
    """An empty array that starts on a cache line, so that no vector of it straddles two."""
    room = np.empty(size + LANES)
    skip = (64 - np.int64(room.ctypes.data) % 64) // 8 % LANES
    return room[skip : skip + size]


@register_jitable(forceinline=True)
def load3(array: Any, i: int, j: int, k: int, p: int) -> Any:
    """Three rows of an array."""
    return load(array, (i, p)), load(array, (j, p)), load(array, (k, p))


positive_part: Any = _positive_part
store: Any = _store


def _define(symbol: Callable[..., Any], in_place: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, x: Any, y: Any) -> Any:
        vector = x if isinstance(x, Vector) else y

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            operands = [
                value
                if kind == vector
                else _repeat(
                    builder, context.cast(builder, value, kind, types.float64), vector.size
                )
                for value, kind in zip(args, signature.args, strict=True)
            ]
            return getattr(builder, instruction)(*operands, flags=["contract"])

        return vector(x, y), generate

    def choose(x: Any, y: Any) -> Any:
        if isinstance(x, Vector) or isinstance(y, Vector):
            return lambda x, y: apply(x, y)  # type: ignore[call-arg]
        return None

    for each in (symbol, in_place):
        overload(each, strict=False)(choose)


_define(operator.add, operator.iadd, "fadd")
_define(operator.sub, operator.isub, "fsub")
_define(operator.mul, operator.imul, "fmul")
