"""Arithmetic on 16 numbers at once, for matrices too small for BLAS or the loop vectoriser.

On rows of 50 numbers, a vectorised loop spends most of its time on overlap checks and remainders.
Here every row is padded to a multiple of `LANES`, and LLVM maps the operations to whatever vector
registers the machine has. Nothing is bounds-checked.
"""

from typing import Any

import numpy as np

from rbfgui.compiling.jit import intrinsic, jit_bare, plain_version
from rbfgui.compiling.source import LANES
from rbfgui.core.arrays import Floats


def padded_rows(rows: int, columns: int, zeros: bool = True) -> Floats:
    """Room for whole lanes in each row, and every row at the start of a cache line."""
    width = -(-columns // LANES) * LANES + 8  # an odd number of lines spreads rows over the cache
    memory = (np.zeros if zeros else np.empty)(rows * width + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + rows * width].reshape(rows, width)


@jit_bare
def padded(n: int) -> int:
    """n, rounded up to whole lanes."""
    return (n + LANES - 1) & -LANES


@intrinsic
def load(row: Floats, start: int) -> Any:
    """row[start : start + LANES] of a contiguous row. Lanes take +, −, * and /."""
    return row[start + np.arange(LANES)]


@intrinsic
def store(row: Floats, start: int, lanes: Any) -> None:
    row[start : start + LANES] = lanes


@intrinsic
def repeat(number: float) -> Any:
    """`number` in every lane."""
    return np.full(LANES, number)


@intrinsic
def maximum(a: Any, b: Any) -> Any:
    return np.where(b > a, b, a)


@intrinsic
def total(lanes: Any) -> float:
    return np.float64(lanes.sum())


@intrinsic
def greatest(lanes: Any) -> float:
    return np.float64(lanes.max())


@intrinsic
def first_equal(a: Any, b: Any) -> int:
    """The first lane in which a and b are equal, or LANES."""
    return int(np.append(a == b, True).argmax())


@jit_bare
def dot(a: Floats, b: Floats, n: int) -> float:
    """The product of two padded rows. One of them must be zero from n on."""
    sums = repeat(0.0)
    for i in range(0, n, LANES):
        sums = sums + load(a, i) * load(b, i)
    return total(sums)


@jit_bare
def copy(out: Floats, row: Floats, n: int) -> None:
    for i in range(0, n, LANES):
        store(out, i, load(row, i))


@jit_bare
def clear(out: Floats, n: int) -> None:
    for i in range(0, n, LANES):
        store(out, i, repeat(0.0))


@jit_bare
def set_scaled(out: Floats, factor: float, row: Floats, n: int) -> None:
    """out = factor × row."""
    for i in range(0, n, LANES):
        store(out, i, repeat(factor) * load(row, i))


@jit_bare
def subtract_scaled(out: Floats, factor: float, row: Floats, n: int) -> None:
    """out −= factor × row."""
    for i in range(0, n, LANES):
        store(out, i, load(out, i) - repeat(factor) * load(row, i))


@jit_bare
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


@jit_bare
def subtract_rows(out: Floats, factors: Floats, rows: Floats, count: int, n: int) -> None:
    """out −= Σⱼ factors[j] rows[j] over j < count."""
    for i in range(0, n, LANES):
        store(out, i, load(out, i) - combination(factors, rows, count, i))


@jit_bare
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


# The same row operations for small data. They too reach into the padding.


@plain_version(dot)
def _dot_in_numpy(a: Floats, b: Floats, n: int) -> Any:
    return a[:n] @ b[:n]


@plain_version(copy)
def _copy_in_numpy(out: Floats, row: Floats, n: int) -> None:
    out[: padded(n)] = row[: padded(n)]


@plain_version(set_scaled)
def _set_scaled_in_numpy(out: Floats, factor: float, row: Floats, n: int) -> None:
    out[: padded(n)] = factor * row[: padded(n)]


@plain_version(subtract_scaled)
def _subtract_scaled_in_numpy(out: Floats, factor: float, row: Floats, n: int) -> None:
    out[: padded(n)] -= factor * row[: padded(n)]


@plain_version(combination)
def _combination_in_numpy(factors: Floats, rows: Floats, count: int, start: int) -> Any:
    return factors[:count] @ rows[:count, start : start + LANES]


@plain_version(subtract_rows)
def _subtract_rows_in_numpy(out: Floats, factors: Floats, rows: Floats, count: int, n: int) -> None:
    out[: padded(n)] -= factors[:count] @ rows[:count, : padded(n)]


@plain_version(largest_at)
def _largest_at_in_numpy(row: Floats, n: int) -> int:
    return int(np.abs(row[:n]).argmax())
