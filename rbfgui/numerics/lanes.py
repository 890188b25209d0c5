"""Arithmetic on 16 numbers at once, for matrices too small for BLAS or the loop vectoriser.

On rows of 50 numbers, a vectorised loop spends most of its time on overlap checks and remainders.
Here every row is padded to a multiple of `LANES`, and LLVM maps the operations to whatever vector
registers the machine has. Nothing is bounds-checked.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from rbfgui.core.arrays import Floats
from rbfgui.numerics.jit import jit_inner

LANES = 16
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INT = ir.IntType(32)


def padded_rows(rows: int, columns: int) -> Floats:
    """Zeros with room for whole lanes in each row, and every row at the start of a cache line."""
    width = -(-columns // LANES) * LANES + 8  # an odd number of lines spreads rows over the cache
    memory = np.zeros(rows * width + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + rows * width].reshape(rows, width)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_lanes = _Lanes()
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _define(operation: Callable[..., Any], instruction: str) -> None:
    type_callable(operation)(lambda context: lambda a, b: _lanes if a == b == _lanes else None)
    lower_builtin(operation, _Lanes, _Lanes)(
        lambda context, builder, signature, pair: getattr(builder, instruction)(
            *pair, flags=("contract",)
        )
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(row.data, [arguments[1]]), _VECTOR.as_pointer())


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT, LANES)(order))


def _fold(builder: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    for step in (8, 4, 2, 1):
        vector = combine(vector, _shuffle(builder, vector, [i ^ step for i in range(LANES)]))
    return builder.extract_element(vector, _INT(0))


def _larger(builder: Any) -> Callable[[Any, Any], Any]:
    return lambda a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a)


@intrinsic
def load(typing: Any, row: Any, start: Any) -> Any:
    """row[start : start + LANES] of a contiguous row."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _lanes(row, types.int64), emit


@intrinsic
def store(typing: Any, row: Any, start: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(row, types.int64, _lanes), emit


@intrinsic
def repeat(typing: Any, number: Any) -> Any:
    """`number` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], _INT(0))
        return _shuffle(builder, first, [0] * LANES)

    return _lanes(types.float64), emit


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda context, builder, _, pair: _larger(builder)(*pair)


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    return types.float64(_lanes), lambda context, builder, _, one: _fold(
        builder, one[0], builder.fadd
    )


@intrinsic
def greatest(typing: Any, lanes: Any) -> Any:
    return types.float64(_lanes), lambda context, builder, _, one: _fold(
        builder, one[0], _larger(builder)
    )


@intrinsic
def first_equal(typing: Any, a: Any, b: Any) -> Any:
    """The first lane in which a and b are equal, or LANES."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        equal = builder.bitcast(builder.fcmp_ordered("==", *arguments), ir.IntType(LANES))
        return builder.zext(builder.cttz(equal, cgutils.false_bit), ir.IntType(64))

    return types.int64(_lanes, _lanes), emit


@jit_inner
def dot(a: Floats, b: Floats, n: int) -> float:
    """The product of two padded rows. One of them must be zero from n on."""
    sums = repeat(0.0)
    for i in range(0, n, LANES):
        sums = sums + load(a, i) * load(b, i)
    return total(sums)


@jit_inner
def set_scaled(out: Floats, factor: float, row: Floats, n: int) -> None:
    """out = factor × row."""
    for i in range(0, n, LANES):
        store(out, i, repeat(factor) * load(row, i))


@jit_inner
def subtract_scaled(out: Floats, factor: float, row: Floats, n: int) -> None:
    """out −= factor × row."""
    for i in range(0, n, LANES):
        store(out, i, load(out, i) - repeat(factor) * load(row, i))


@jit_inner
def combination(factors: Floats, rows: Floats, count: int, start: int) -> Any:
    """Σⱼ factors[j] rows[j, start : start + LANES] over j < count. Two sums hide the latency."""
    even = odd = repeat(0.0)
    for pair in range(count >> 1):
        j = 2 * pair
        even = even + repeat(factors[j]) * load(rows[j], start)
        odd = odd + repeat(factors[j + 1]) * load(rows[j + 1], start)
    if count & 1:
        even = even + repeat(factors[count - 1]) * load(rows[count - 1], start)
    return even + odd


@jit_inner
def subtract_rows(out: Floats, factors: Floats, rows: Floats, count: int, n: int) -> None:
    """out −= Σⱼ factors[j] rows[j] over j < count."""
    for i in range(0, n, LANES):
        store(out, i, load(out, i) - combination(factors, rows, count, i))


@jit_inner
def largest_at(row: Floats, n: int) -> int:
    """Where a row that is zero from n on is largest in size; the first such place."""
    best = zero = repeat(0.0)
    for i in range(0, n, LANES):
        best = maximum(best, maximum(load(row, i), zero - load(row, i)))
    best = repeat(greatest(best))
    for i in range(0, n, LANES):
        lane = first_equal(best, maximum(load(row, i), zero - load(row, i)))
        if lane < LANES:
            return i + lane
    return 0
