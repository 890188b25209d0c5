"""The fast path through a large text table. What it is not sure of, it leaves to `rows`.

It parses numbers itself because that takes a quarter of the time of `numpy.loadtxt`, on one thread.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbfgui.compiling.jit import jit_bare
from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.data.reading.text.cells import MISSING_WORDS, NON_DETECT_WORDS
from rbfgui.data.reading.text.columns import Cells, TextColumn
from rbfgui.data.reading.text.lines import Lines
from rbfgui.numerics.pool import run_chunks

Bytes = NDArray[np.uint8]

_TAB, _LINE_FEED, _SPACE, _QUOTE, _PLUS, _MINUS, _ZERO, _D, _E = b'\t\n "+-0de'
_HASH, _PERCENT, _BANG, _GREATER, _SLASH = b"#%!>/"
_POINT, _FIRST_CAPITAL, _LAST_CAPITAL = b".AZ"
_LOWER = 32
"""The bit that makes a capital letter a small one."""
_SKIP = 0
_POWER = 200
"""Decimal exponents beyond this are left to Python."""


class _Tables(NamedTuple):
    exact: Floats
    """10⁰ to 10²², which are floats exactly."""
    leading: NDArray[np.uint64]
    """10^(k − _POWER) = leading[k] × scale[k], cut to 64 bits."""
    scale: Floats
    missing: Ints
    """The short words for a missing number, each packed into an integer."""


@cache
def _tables() -> _Tables:
    leading, scale = [], []
    for power in range(-_POWER, _POWER + 1):
        wide = (10 ** max(power, 0) << 1024) // 10 ** max(-power, 0)
        shift = wide.bit_length() - 64
        leading.append(wide >> shift)
        scale.append(2.0 ** (shift - 1024))
    missing = MISSING_WORDS - NON_DETECT_WORDS
    words = [int.from_bytes(word.encode()) for word in missing if len(word) < 8]
    exact = np.array([float(10**power) for power in range(23)])
    return _Tables(exact, np.array(leading, dtype=np.uint64), np.array(scale), np.array(words))


def read_plain_rows(
    lines: Lines, delimiter: str, columns: list[TextColumn], cells: Cells, progress: Progress
) -> Flags:
    """Fill row i of `cells` from line i wherever that is plain, and say which lines were."""
    text, plain = np.frombuffer(lines.data, np.uint8), np.zeros(len(lines), dtype=bool)
    marks = np.array([_SKIP if x.kind == "text" else ord(x.mark) for x in columns])

    def read(start: int, stop: int) -> None:
        part = slice(start, stop)
        own = Cells(cells.numbers[part], cells.letters[part], cells.edges)
        _read_lines(text, lines.starts[part], ord(delimiter), marks, _tables(), own, plain[part])

    run_chunks(read, len(lines), 2**21 * len(lines) // len(text), progress)
    return plain


@jit_bare
def _read_lines(
    text: Bytes,
    starts: Ints,
    delimiter: int,
    marks: Ints,
    tables: _Tables,
    cells: Cells,
    plain: Flags,
) -> None:
    exact, leading, scale, missing = tables
    numbers, letters, edges = cells
    tab = _TAB if delimiter == _SPACE else delimiter
    for row in range(len(starts)):
        at, good, filled = starts[row], True, False
        for column in range(len(marks)):
            while text[at] == _SPACE or (text[at] == _TAB and delimiter == _SPACE):
                at += 1
            quoted = text[at] == _QUOTE
            start = at = at + quoted
            if quoted:
                while text[at] != _QUOTE and text[at] != _LINE_FEED:
                    at += 1
                good, stop = text[at] == _QUOTE, at
                at += good
            else:
                while text[at] != delimiter and text[at] != tab and text[at] != _LINE_FEED:
                    at += 1
                stop = at
                good = stop > start or delimiter != _SPACE
            if column == 0 and text[start] in (_HASH, _PERCENT, _BANG, _GREATER, _SLASH):
                good = False
            if column < len(marks) - 1:
                good &= text[at] == delimiter or text[at] == tab
                at += good
            while stop > start and text[stop - 1] == _SPACE:
                stop -= 1
            number = np.nan
            if good and marks[column] != _SKIP:
                number = _number(text, start, stop, marks[column], exact, leading, scale)
                good = number == number or _is_missing(text, start, stop, missing)
                filled |= number == number
            numbers[row, column] = number
            for k in range(min(stop - start, edges[column + 1] - edges[column])):
                letters[row, edges[column] + k] = text[start + k]
            if not good:
                break
        while text[at] == _SPACE or text[at] == delimiter or text[at] == tab:
            at += 1
        plain[row] = good and filled and text[at] == _LINE_FEED


@jit_bare
def _is_missing(text: Bytes, start: int, stop: int, missing: Ints) -> bool:
    if stop - start > 7:
        return False
    word = 0
    for at in range(start, stop):
        letter = int(np.int64(text[at]))
        word = word << 8 | letter | _LOWER * (_FIRST_CAPITAL <= letter <= _LAST_CAPITAL)
    for known in missing:  # noqa: SIM110 (numba has no generator expressions)
        if word == known:
            return True
    return False


@jit_bare
def _number(
    text: Bytes,
    at: int,
    stop: int,
    mark: int,
    exact: Floats,
    leading: NDArray[np.uint64],
    scale: Floats,
) -> float:
    """The correctly rounded number in text[at:stop], or NaN if there is any doubt."""
    sign = -1.0 if text[at] == _MINUS else 1.0
    at += text[at] == _MINUS or text[at] == _PLUS
    digits, count, power, point, dropped = np.uint64(0), 0, 0, 0, False
    while at < stop:
        digit = np.int64(text[at]) - _ZERO
        if 0 <= digit <= 9:
            count += 1
            if digits < np.uint64(10**18):
                digits = digits * np.uint64(10) + np.uint64(digit)
                power -= point
            else:
                power += 1 - point
                dropped = True
        elif text[at] == mark and not point:
            point = 1
        else:
            break
        at += 1
    if not count or (mark != _POINT and text[at - 1] == mark):
        return np.nan
    if at < stop:
        if text[at] | _LOWER != _E and text[at] | _LOWER != _D:
            return np.nan
        step = -1 if text[at + 1] == _MINUS else 1
        at += 1 + (text[at + 1] == _MINUS or text[at + 1] == _PLUS)
        if not 0 < stop - at < 5:
            return np.nan
        exponent = np.int64(0)
        for k in range(at, stop):
            if not _ZERO <= text[k] <= _ZERO + 9:
                return np.nan
            exponent = 10 * exponent + np.int64(text[k]) - _ZERO
        power += step * int(exponent)
    if digits < np.uint64(2**53) and abs(power) <= 22:  # one operation on exact floats
        return sign * (digits * exact[power] if power >= 0 else digits / exact[-power])
    if abs(power) > _POWER or not digits:
        return np.nan
    return sign * _product(digits, leading[power + _POWER], dropped) * scale[power + _POWER]


@jit_bare
def _product(digits: np.uint64, factor: np.uint64, dropped: bool) -> float:
    """digits × factor as a float, where both were cut short; NaN if that could change its rounding.

    This is the first stage of Lemire, "Number parsing at a gigabyte per second" (2021).
    """
    weight, half, low = 2.0**64, np.uint64(32), np.uint64(2**32 - 1)
    while digits < np.uint64(2**63):
        digits <<= np.uint64(1)
        weight /= 2
    a, b, c, d = digits >> half, digits & low, factor >> half, factor & low
    top = a * c + (a * d >> half) + (b * c >> half)  # short of the truth by under 4, or 24
    rounded = np.float64(top)
    return (
        rounded * weight if rounded == np.float64(top + np.uint64(24 if dropped else 4)) else np.nan
    )
