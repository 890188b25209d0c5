"""From raw rows to finite values at distinct sites.

Two rows are at one site if, along every axis, they are within a millionth of the typical spacing
on that axis. Closer sites tell a kernel nothing new, and make its matrix singular. A crowd of rows
that is wider than this, with no such gap in it, is cut into cells of that size.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbfgui.compiling.jit import jit
from rbfgui.core import limits
from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import Remark
from rbfgui.data.dataset import Dataset

HASHED_FROM = 150_000
"""Fewer rows are all sorted, which takes less time than loading the compiler."""
AVERAGED = "averaged"
"""The kind of the note that says that rows with different values were merged."""
_NEAR = 1e-6
_CELL = 1024.0
"""The side of a hash cell, in tolerances. Few rows share one, and few are at a face."""
_BLOCK = 256

Rows = NDArray[np.int32]


class Cleaned(NamedTuple):
    points: Floats
    values: Floats
    kept: Ints
    """For each site, the first given row that is at it. They are in the given order."""
    notes: list[str]
    errors: Floats | None
    site_of_row: Ints
    """For each given row its site, or -1 if it was left out."""


def counted(count: int, noun: str) -> str:
    """For notes: "1 row", "1,200 rows"."""
    ending = "" if count == 1 else "es" if noun.endswith(("x", "ch", "ss")) else "s"
    return f"{count:,} {noun}{ending}"


def clean(
    points: Floats, values: Floats, progress: Progress = SILENT, errors: Floats | None = None
) -> Cleaned:
    """Leave out rows with missing numbers, and merge repeated sites, averaging their values.

    With standard `errors` (N,), the average is weighted by 1 / error², and its own error is
    1 / √Σ weights. Clean arrays, (N, d) and (N,), are returned as they are, not copied.
    """
    if not len(values):
        raise InputError("There are no points. Give at least one point and its value.")
    limits.require_at_most(len(values), limits.MAX_ROWS, "rows", "Thin the data.")
    remedy = "Give one row for each point, and one column for each coordinate."
    limits.require_at_most(points.shape[1], limits.MAX_DIMENSIONS, "dimensions", remedy)
    cleaned = _complete_rows(points, values, errors, progress)
    first = _first_at_site(cleaned.points, progress)
    is_first = first == np.arange(len(first), dtype=np.int32)
    return cleaned if is_first.all() else _merged(cleaned, first, is_first, progress)


def cleaned_dataset(raw: Dataset, progress: Progress = SILENT) -> tuple[Dataset, Ints]:
    """`clean` for a data set whose arrays have an entry for each row. Also returns each row's site.

    Where rows are merged, further arrays of floats are averaged. Of whole numbers and flags the
    first row's are kept. Longitudes are still unscaled, and stay so.
    """
    found = clean(raw.coordinates.places(raw.points), raw.values, progress, raw.errors)
    arrays: dict[str, np.ndarray] = {"values": found.values}
    if not raw.coordinates.degrees:
        arrays["points"] = found.points
    if found.errors is not None:
        arrays["errors"] = found.errors
    for name in raw.per_site.keys() - arrays.keys():
        array = raw.per_site[name]
        is_averaged = name != "points" and array.dtype.kind == "f"
        arrays[name] = _site_means(array, found) if is_averaged else array[found.kept]
    return replace(raw.with_arrays(arrays), notes=raw.notes + found.notes), found.site_of_row


def _site_means(array: Floats, found: Cleaned) -> Floats:
    """The mean of each site's finite entries, or NaN if it has none."""
    used = found.site_of_row >= 0
    if np.count_nonzero(used) == len(found.kept):
        return array[found.kept]
    rows, sites = array[used], found.site_of_row[used]
    sums, counts = np.zeros((2, len(found.kept), *array.shape[1:]))
    np.add.at(sums, sites, np.where(np.isfinite(rows), rows, 0.0))
    np.add.at(counts, sites, np.isfinite(rows))
    return np.divide(sums, counts, out=np.full_like(sums, np.nan), where=counts > 0)


def _largest(array: Floats) -> float:
    return float(np.maximum(array.max(), -array.min()))


def _complete_rows(
    points: Floats, values: Floats, errors: Floats | None, progress: Progress
) -> Cleaned:
    arrays = [points, values] if errors is None else [points, values, errors]
    notes, sizes = [], list(map(_largest, arrays))
    kept = site_of_row = np.arange(len(values))
    if not np.isfinite(sizes).all():
        complete = np.ones(len(values), dtype=bool)
        for column in (*points.T, *arrays[1:]):
            progress.check()
            complete &= np.isfinite(column)
        kept, site_of_row = np.flatnonzero(complete), np.where(complete, complete.cumsum() - 1, -1)
        if not len(kept):
            wanted = "a value" if errors is None else "a value with its error"
            raise InputError(f"No row has both its coordinates and {wanted}. Choose other columns.")
        notes.append(f"{counted(len(values) - len(kept), 'row')} with missing values left out.")
        arrays = [array.take(kept, axis=0) for array in arrays]
        sizes = list(map(_largest, arrays))
    for name, size in zip(("A coordinate", "A value", "An error"), sizes, strict=False):
        if size > limits.MAX_MAGNITUDE:
            raise InputError(
                f"{name} is as large as {size:.6g}, and the limit is {limits.MAX_MAGNITUDE:g}. "
                "If it marks missing data, say so or make it NaN; otherwise change the units."
            )
    points, values, *stated = map(np.ascontiguousarray, arrays)
    if stated and stated[0].min() < 0:
        raise InputError(
            f"An error is {stated[0].min():g}, but standard errors cannot be negative. "
            "If it marks missing data, say so or make it NaN."
        )
    return Cleaned(points, values, kept, notes, stated[0] if stated else None, site_of_row)


def _tolerances(points: Floats) -> tuple[Floats, Floats]:
    """A middle (d,) of the points, and how near (d,) they must be along each axis to be one."""
    count, dim = points.shape
    sample = points if count <= 4096 else points[np.random.default_rng(0).choice(count, 4096)]
    sample = np.sort(sample, axis=0)
    middle = sample[len(sample) // 2]
    extents = np.zeros(dim)
    for axis, gaps in enumerate(np.diff(sample, axis=0).T):
        if gaps.any():  # the length that is occupied, without outliers and voids between clusters
            gaps = np.sort(gaps[gaps > 0])
            extents[axis] = np.minimum(gaps, 2 * gaps[int(np.ceil(0.9 * (len(gaps) - 1)))]).sum()
    round_off = 2 * np.spacing(np.abs(middle))
    return middle, np.maximum(_NEAR * extents / count ** (1 / dim), round_off + 1e-200)


def _first_at_site(points: Floats, progress: Progress) -> Rows:
    """For each row, the first row at its site."""
    count, (middle, tolerances) = len(points), _tolerances(points)
    first, unsure = np.arange(count, dtype=np.int32), np.full(count, count < HASHED_FROM)
    if count >= HASHED_FROM:
        slots, chunk = np.zeros(2 << count.bit_length(), dtype=np.uint32), 400_000 // len(middle)
        for start in range(0, count, chunk):
            progress.update(start / count)
            stop = min(start + chunk, count)
            _hash_rows(points, start, stop, middle, tolerances, slots, first, unsure)
    rows, starts = _runs_by_site(points, np.flatnonzero(unsure), tolerances, progress)
    if not len(rows):
        return first
    first[rows] = np.minimum.reduceat(rows, np.flatnonzero(starts))[starts.cumsum() - 1]
    return first[first]


@jit
def _hash_rows(
    points: Floats,
    start: int,
    stop: int,
    middle: Floats,
    tolerances: Floats,
    slots: NDArray[np.uint32],
    first: Rows,
    unsure: Flags,
) -> None:
    """Settle the rows that are alone in a cell, or repeat its first row. Mark the rest `unsure`.

    A slot is 0, or holds a row number plus 1 in its low bits and part of its cell's hash above.
    """
    last, row_mask = len(slots) - 1, len(slots) // 2 - 1
    codes = np.zeros(stop - start, dtype=np.uint64)
    for axis in range(len(middle)):
        scale = 1 / (_CELL * tolerances[axis])
        for row in range(start, stop):
            position = (points[row, axis] - middle[axis]) * scale
            cell = np.floor(position + 0.5)
            unsure[row] |= abs(position - cell) > 0.5 - 1.01 / _CELL  # its twin may be next door
            code = codes[row - start] ^ np.float64(cell + 0.5).view(np.uint64)
            code = (code ^ code >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
            code = (code ^ code >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
            codes[row - start] = code ^ code >> np.uint64(32)
    for row in range(start, stop):
        if (row - start) % _BLOCK == 0:  # fetches slots together, not one cache miss at a time
            for ahead in range(row, min(row + _BLOCK, stop)):
                first[ahead] = slots[np.int64(codes[ahead - start] >> np.uint64(32)) & last] >> 1
        slot = np.int64(codes[row - start] >> np.uint64(32)) & last
        tag, first[row] = np.int64(codes[row - start] & np.uint64(2**32 - 1)) & ~row_mask, row
        while slots[slot] and np.int64(slots[slot]) & ~row_mask != tag:
            slot = (slot + 1) & last
        if not slots[slot]:
            slots[slot] = tag | (row + 1)
            continue
        holder, is_near = (np.int64(slots[slot]) & row_mask) - 1, True
        for axis in range(len(middle)):
            is_near &= abs(points[row, axis] - points[holder, axis]) <= tolerances[axis]
        if is_near:
            first[row], unsure[row] = holder, False
        else:
            unsure[row] = unsure[holder] = True


def _runs_by_site(
    points: Floats, rows: Ints, tolerances: Floats, progress: Progress
) -> tuple[Ints, Flags]:
    """Those of `rows` that share a site, in a run for each site; and which of them start a run."""
    starts = np.arange(len(rows)) == 0
    for by_gaps in (True, True, False):
        was_wide = False
        for axis, tolerance in enumerate(tolerances):
            progress.check()
            was_wide |= _split_runs(rows, starts, points[rows, axis], tolerance, by_gaps)
            shared = ~(starts & np.roll(starts, -1))
            rows, starts = rows[shared], starts[shared]
        if not was_wide:
            break
    return rows, starts


def _split_runs(rows: Ints, starts: Flags, x: Floats, tolerance: float, by_gaps: bool) -> bool:
    """Split each run that is too wide along `x`, at its gaps or else into cells; was there any?"""
    heads, run = np.flatnonzero(starts), starts.cumsum() - 1
    low = np.minimum.reduceat(x, heads)
    wide = np.flatnonzero((np.maximum.reduceat(x, heads) - low > tolerance)[run])
    order = wide[np.lexsort((x[wide], run[wide]))]
    rows[wide], x = rows[order], x[order]
    if by_gaps:
        starts[wide[1:]] |= np.diff(x) > tolerance
    else:
        starts[wide[1:]] |= np.diff((x - low[run[wide]]) // tolerance) > 0
    return len(wide) > 0


def _merged(cleaned: Cleaned, first: Rows, is_first: Flags, progress: Progress) -> Cleaned:
    sites, repeats = np.flatnonzero(is_first), np.flatnonzero(~is_first)
    site_of_row = np.empty(len(first), dtype=np.int64)
    site_of_row[sites] = np.arange(len(sites), dtype=np.int32)
    site_of_row[repeats] = site = site_of_row[first[repeats]]
    progress.check()
    values, errors = cleaned.values[sites], None
    weights = own = np.ones(len(repeats))  # of each repeat, and of the first row at its site
    if cleaned.errors is not None:
        errors = cleaned.errors[sites]
        np.minimum.at(errors, site, cleaned.errors[repeats])
        weights, own = (_weights(cleaned.errors[x], errors[site]) for x in (repeats, sites[site]))
    totals = own + np.bincount(site, weights)[site]
    progress.check()
    differences = cleaned.values[repeats] - values[site]
    values[site] += np.bincount(site, weights * differences)[site] / totals
    if errors is not None:
        errors[site] /= np.sqrt(totals)
    if len(first) < len(cleaned.site_of_row):
        site_of_row = np.append(site_of_row, -1)[cleaned.site_of_row]
    progress.check()
    note = f"{counted(len(repeats), 'repeat')} merged"
    differing = site[np.abs(differences) > _NEAR * np.ptp(cleaned.values)]
    if conflicts := int(np.count_nonzero(np.bincount(differing))):
        note += f"; at {counted(conflicts, 'site')} the values differed and were averaged"
        note += "" if errors is None else " by their weights"
    return Cleaned(
        cleaned.points.take(sites, axis=0),
        values,
        cleaned.kept[sites] if len(first) < len(site_of_row) else sites,
        [*cleaned.notes, Remark(AVERAGED if conflicts else "merged", note + ".")],
        errors,
        site_of_row,
    )


def _weights(errors: Floats, least: Floats) -> Floats:
    """1 / error², in units of that of the `least` error at the site, so that a 0 decides."""
    return np.divide(least, errors, out=np.ones(len(errors)), where=errors > 0) ** 2
