"""From raw rows to finite values at distinct sites.

Two rows are at one site if, along every axis, they are within a millionth of the typical spacing
on that axis. Closer sites tell a kernel nothing new, and make its matrix singular.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbfgui.core import limits
from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.jit import jit

_NEAR = 1e-6
_CELL = 256.0
"""The side of a hash cell, in tolerances. Few sites are so near a face as to look past it."""
_BLOCK = 256

Hashes = NDArray[np.uint64]


class Cleaned(NamedTuple):
    points: Floats
    values: Floats
    kept: Ints
    """The given index of each site that is left, in the given order."""
    notes: list[str]


class _Sites(NamedTuple):
    """The distinct sites found so far, in a hash table of the cells that hold them."""

    origin: Floats
    tolerance: Floats
    slots: NDArray[np.uint32]
    """0, or a row number plus 1 in the low bits and part of its cell's hash in the rest."""
    row_mask: int


def counted(count: int, noun: str) -> str:
    """For notes: "1 row", "1,200 rows"."""
    ending = "" if count == 1 else "es" if noun.endswith(("x", "ch")) else "s"
    return f"{count:,} {noun}{ending}"


def clean(points: Floats, values: Floats, progress: Progress = SILENT) -> Cleaned:
    """Leave out rows with missing numbers, and merge repeated sites, averaging their values.

    Clean arrays, (N, d) and (N,), are returned as they are, not copied.
    """
    if not len(values):
        raise InputError("There are no points. Give at least one point and its value.")
    limits.require_at_most(len(values), limits.MAX_ROWS, "rows", "Thin the data.")
    remedy = "Give one row for each point, and one column for each coordinate."
    limits.require_at_most(points.shape[1], limits.MAX_DIMENSIONS, "dimensions", remedy)
    cleaned = _complete_rows(points, values, progress)
    first = _first_at_site(cleaned.points, progress)
    return cleaned if first is None else _merged(cleaned, first, progress)


def _largest(array: Floats) -> float:
    return float(np.maximum(array.max(), -array.min()))


def _complete_rows(points: Floats, values: Floats, progress: Progress) -> Cleaned:
    notes, kept = [], np.arange(len(values))
    sizes = _largest(points), _largest(values)
    if not np.isfinite(sizes).all():
        complete = np.isfinite(values)
        for column in points.T:
            progress.check()
            complete &= np.isfinite(column)
        kept = np.flatnonzero(complete)
        if not len(kept):
            raise InputError("No row has both its coordinates and a value. Choose other columns.")
        notes.append(f"{counted(len(values) - len(kept), 'row')} with missing values left out.")
        points, values = points.take(kept, axis=0), values[kept]
        sizes = _largest(points), _largest(values)
    for name, size in zip(("coordinate", "value"), sizes, strict=True):
        if size > limits.MAX_MAGNITUDE:
            raise InputError(
                f"A {name} is as large as {size:.6g}, and the limit is {limits.MAX_MAGNITUDE:g}. "
                "If it marks missing data, say so or make it NaN; otherwise change the units."
            )
    return Cleaned(np.ascontiguousarray(points), np.ascontiguousarray(values), kept, notes)


def _tolerances(points: Floats) -> tuple[Floats, Floats]:
    """A middle (d,) of the points, and how near (d,) they must be along each axis to be one."""
    count, dim = points.shape
    sample = points if count <= 4096 else points[np.random.default_rng(0).choice(count, 4096)]
    sample = np.sort(sample, axis=0)
    middle = sample[len(sample) // 2]
    extents = np.zeros(dim)
    for axis, gaps in enumerate(np.diff(sample, axis=0).T):
        if gaps.any():  # the length that is occupied, without outliers and voids between clusters
            gaps = gaps[gaps > 0]
            extents[axis] = np.minimum(gaps, 2 * np.quantile(gaps, 0.9, method="higher")).sum()
    round_off = 2 * np.spacing(np.abs(middle))
    return middle, np.maximum(_NEAR * extents / count ** (1 / dim), round_off + 1e-300)


def _first_at_site(points: Floats, progress: Progress) -> NDArray[np.int32] | None:
    """For each row the first row at its site, or None if no site is repeated."""
    count, dim = points.shape
    bits = count.bit_length()
    sites = _Sites(*_tolerances(points), np.zeros(2 << bits, dtype=np.uint32), 2**bits - 1)
    first, repeats, chunk = np.empty(count, dtype=np.int32), 0, 400_000 // dim
    for start in range(0, count, chunk):
        progress.update(start / count)
        repeats += _enter_rows(sites, points, start, min(start + chunk, count), first)
    return first if repeats else None


@jit
def _locate(
    sites: _Sites, points: Floats, crossings: int | np.int64, codes: Hashes, faces: Ints
) -> None:
    """Fill in the hash of each point's cell, and how many of its faces are near.

    Bit j of `crossings` steps over the jth near face into the next cell.
    """
    for i in range(len(points)):
        codes[i] = faces[i] = 0
    for axis in range(points.shape[1]):
        origin, scale = sites.origin[axis], 1 / (_CELL * sites.tolerance[axis])
        for i in range(len(points)):
            position = (points[i, axis] - origin) * scale
            cell = np.floor(position + 0.5)
            if abs(position - cell) > 0.5 - 1.01 / _CELL:
                if crossings >> faces[i] & 1:
                    cell += 1.0 if position > cell else -1.0
                faces[i] += 1
            code = codes[i] ^ np.float64(cell + 0.5).view(np.uint64)
            code = (code ^ code >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
            code = (code ^ code >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
            codes[i] = code ^ code >> np.uint64(32)


@jit
def _enter_rows(
    sites: _Sites, points: Floats, start: int, stop: int, first: NDArray[np.int32]
) -> int:
    """Look each row up, and enter it if its site is new. Returns the number of repeats."""
    slots, tolerance, row_mask = sites.slots, sites.tolerance, sites.row_mask
    codes, faces = np.empty(_BLOCK, dtype=np.uint64), np.empty(_BLOCK, dtype=np.int64)
    last, repeats = len(slots) - 1, 0
    for block in range(start, stop, _BLOCK):
        size = min(_BLOCK, stop - block)
        _locate(sites, points[block : block + size], np.int64(0), codes, faces)
        for i in range(size):  # fetches the block's slots together, not one cache miss at a time
            first[block + i] = slots[np.int64(codes[i]) & last]
        for i in range(size):
            row = found = block + i
            slot = tag = np.int64(0)
            own = codes[i]
            for crossings in range((1 << faces[i]) - 1, -1, -1):  # its own cell comes last
                if crossings:
                    _locate(sites, points[row : row + 1], crossings, codes[i:], faces[i:])
                code = codes[i] if crossings else own
                slot, tag = np.int64(code) & last, np.int64(code >> np.uint64(32)) & ~row_mask
                while slots[slot] and found == row:
                    if slots[slot] & ~row_mask == tag:
                        found = (slots[slot] & row_mask) - 1
                        for axis in range(len(tolerance)):
                            if abs(points[row, axis] - points[found, axis]) > tolerance[axis]:
                                found = row
                    slot = (slot + 1) & last
            first[row] = found
            if found == row:
                slots[slot] = tag | (row + 1)
            else:
                repeats += 1
    return repeats


@jit
def _gather(
    values: Floats, first: NDArray[np.int32], rows: Ints, noise: float, sums: Floats, clash: Flags
) -> None:
    """Add each of `rows` to its site's count and sum of differences, and mark conflicts."""
    for row in rows:
        difference = values[row] - values[first[row]]
        sums[first[row], 0] += 1
        sums[first[row], 1] += difference
        clash[first[row]] |= abs(difference) > noise


def _merged(cleaned: Cleaned, first: NDArray[np.int32], progress: Progress) -> Cleaned:
    points, values, kept, notes = cleaned
    is_first = first == np.arange(len(first), dtype=np.int32)
    sites, repeats = np.flatnonzero(is_first), np.flatnonzero(~is_first)
    sums, clash = np.zeros((len(first), 2)), np.zeros(len(first), dtype=bool)
    noise = _NEAR * float(np.ptp(values))
    for rows in np.array_split(repeats, len(repeats) // 500_000 + 1):
        progress.check()
        _gather(values, first, rows, noise, sums, clash)
    note = f"{counted(len(repeats), 'repeat')} merged"
    if conflicts := np.count_nonzero(clash):
        note += f"; at {counted(int(conflicts), 'site')} the values differed and were averaged"
    progress.check()
    means = values[sites] + sums[sites, 1] / (sums[sites, 0] + 1)
    progress.check()
    return Cleaned(points.take(sites, axis=0), means, kept[sites], [*notes, note + "."])
