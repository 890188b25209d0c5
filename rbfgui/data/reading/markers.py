"""Numbers such as -9999 and 1E31, which stand for "no data"."""

import numpy as np

from rbfgui.core.arrays import Flags, Floats

_HUGE = 1e20
_NINES = [10**count - 1 for count in range(3, 10)]
_COMMON = [-(nines + tail) for nines in _NINES for tail in (0, 0.25, 0.9, 0.99)]
_COMMON += [-32767, -32768, -2147483647, -2147483648]
_RARE = [nines + tail for nines in _NINES for tail in (0, 0.9, 0.99)]
_RARE += [-99, -99.9, -99.99, -9.99, -0.99, -8888, 32767, 65535]
_KNOWN = {float(kind(x)): float(x) for kind in (np.float32, float) for x in _COMMON + _RARE}


def equal_to(numbers: Floats, marker: float) -> Flags:
    """Where `numbers` are the marker, even if one of the two was once rounded to 32 bits."""
    with np.errstate(over="ignore"):
        if abs(marker) >= _HUGE:
            return np.abs(numbers - marker) <= 1e-5 * abs(marker)
        return (numbers == marker) | (numbers == float(np.float32(marker)))


def markers_in(column: Floats) -> list[float]:
    """The well-known markers in a column that stand apart from its other numbers."""
    numbers = np.ascontiguousarray(column)
    found: list[float] = []
    if not np.isfinite(numbers).all():
        numbers = numbers[np.isfinite(numbers)]
    while len(numbers) and len(found) < 6 and (marker := _outermost_marker(numbers)) is not None:
        found.append(marker)
        numbers = numbers[~equal_to(numbers, marker)]
    return found + _spikes(numbers[:: len(numbers) // 100_000 + 1])


def _outermost_marker(numbers: Floats) -> float | None:
    for extreme in (float(numbers.min()), float(numbers.max())):
        if extreme not in _KNOWN and abs(extreme) < _HUGE:
            continue
        marker = _KNOWN.get(extreme, extreme)
        others = numbers[~equal_to(numbers, marker)]
        if len(others) and _stands_apart(marker, others, len(numbers) - len(others)):
            return marker
        if not len(others) and len(numbers) > 1 and (marker in _COMMON or abs(marker) >= 1e30):
            return marker
    return None


def _stands_apart(marker: float, others: Floats, count: int) -> bool:
    if abs(marker) >= _HUGE:
        smaller = np.abs(others[np.abs(others) < _HUGE])
        return bool(len(smaller) and abs(marker) > 1e10 * smaller.max())
    others = others[:: len(others) // 1_000_000 + 1]
    others = others[(np.abs(others) < _HUGE) & ~np.isin(others, _COMMON)]
    if not len(others):
        return marker in _COMMON
    low, high = float(others.min()), float(others.max())
    gap = max(low - marker, marker - high)
    if marker in _COMMON:
        return low >= 0 or gap > 0.1 * (high - low)
    if abs(marker) < 10:  # these are everyday numbers, unless they recur where nothing else is
        return count > 2 and low >= 0
    return (marker < 0 <= low) or (gap > high - low and len(others) > 2)


def _spikes(numbers: Floats) -> list[float]:
    """Common markers within a column's range, which recur far more often than their neighbours."""
    if not len(numbers):
        return []
    low, high = numbers.min(), numbers.max()
    found = []
    for marker in (x for x in _COMMON if low <= x <= high):
        count = np.count_nonzero(numbers == marker)
        around = np.count_nonzero(np.abs(numbers - marker) <= 0.02 * abs(marker)) - count
        if count > 3 * around + 2 and len(np.unique(numbers)) > len(numbers) / 4:
            found.append(float(marker))
    return found
