"""From raw rows to finite values at distinct sites.

Two rows are at one site if, along every axis, they are within a millionth of the typical spacing
on that axis. Closer sites tell a kernel nothing new, and make its matrix singular. A crowd of rows
that is wider than this, with no such gap in it, is cut into cells of that size.
"""

from typing import NamedTuple

import numpy as np

from rbfgui.core import limits
from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT, Progress

_NEAR = 1e-6
_CHUNK = 2**15
"""Rows whose scratch arrays stay in the processor's cache."""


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
    rows, starts = _repeats(cleaned.points, progress)
    return _merged(cleaned, rows, starts, progress) if len(rows) else cleaned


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


def _repeats(points: Floats, progress: Progress) -> tuple[Ints, Flags]:
    """The rows that share a site, in a run for each site, and which of them start a run."""
    middle, tolerances = _tolerances(points)
    rows, starts = _runs_along_a_line(points, middle, tolerances, progress)
    for by_gaps in (True, True, False):
        for axis, tolerance in enumerate(tolerances):
            progress.check()
            shared = ~(starts & np.append(starts[1:], True))
            rows, starts = rows[shared], starts[shared]
            if len(rows):
                _split_runs(rows, starts, points[rows, axis], tolerance, by_gaps)
    shared = ~(starts & np.append(starts[1:], True))
    return rows[shared], starts[shared]


def _runs_along_a_line(
    points: Floats, middle: Floats, tolerances: Floats, progress: Progress
) -> tuple[Ints, Flags]:
    """Runs of rows that are near along one oblique line, as repeats are and few others."""
    shares = np.exp(np.arange(len(middle)) / np.pi)  # no grid has two nodes abreast of this line
    factors = shares / shares.sum() / tolerances
    along = np.zeros(len(points))
    for start in range(0, len(points), _CHUNK):
        progress.update(0.5 * start / len(points))
        part = slice(start, start + _CHUNK)
        for axis, factor in enumerate(factors):
            along[part] += (points[part, axis] - middle[axis]) * factor
    ordered = np.sort(along)
    progress.update(0.8)
    close = np.flatnonzero(np.diff(ordered) <= 1)
    # Sorting numbers is several times faster than sorting rows by them, so the rows are looked up.
    rows = _perhaps_among(along, np.concatenate([ordered[close], ordered[close + 1]]))
    progress.update(0.9)
    rows = rows[np.argsort(along[rows])]
    return rows, np.diff(along[rows], prepend=-np.inf) > 1


def _perhaps_among(numbers: Floats, wanted: Floats) -> Ints:
    """The indices of all `numbers` that are among `wanted`, and of a few more: a Bloom filter."""
    mask = (1 << min(len(wanted).bit_length() + 6, 26)) - 1
    marked = np.zeros(mask + 1, dtype=bool)
    marked[wanted.view(np.int64) & mask] = True
    return np.flatnonzero(marked[numbers.view(np.int64) & mask])


def _split_runs(rows: Ints, starts: Flags, x: Floats, tolerance: float, by_gaps: bool) -> None:
    """Split each run that is too wide along `x`: at its gaps, or else into cells. In place."""
    heads, run = np.flatnonzero(starts), starts.cumsum() - 1
    low = np.minimum.reduceat(x, heads)
    wide = np.flatnonzero((np.maximum.reduceat(x, heads) - low > tolerance)[run])
    order = wide[np.lexsort((x[wide], run[wide]))]
    rows[wide] = rows[order]
    steps = (x[order] - low[run[wide]]) / tolerance
    starts[wide[1:]] |= np.diff(steps) > 1 if by_gaps else np.diff(np.floor(steps)) > 0


def _merged(cleaned: Cleaned, rows: Ints, starts: Flags, progress: Progress) -> Cleaned:
    heads, run = np.flatnonzero(starts), starts.cumsum() - 1
    firsts = np.minimum.reduceat(rows, heads)
    is_site = np.ones(len(cleaned.values), dtype=bool)
    is_site[rows] = rows == firsts[run]
    sites, site = np.flatnonzero(is_site), is_site.cumsum() - 1
    site[rows] = site[firsts[run]]
    progress.check()
    values, errors, weights = cleaned.values[sites], None, np.ones(len(rows))
    if cleaned.errors is not None:  # weighed against the least, so that an error of 0 decides
        errors, stated = cleaned.errors[sites], cleaned.errors[rows]
        least = np.minimum.reduceat(stated, heads)
        np.divide(least[run], stated, out=weights, where=stated > 0)
        weights **= 2
        errors[site[firsts]] = least / np.sqrt(np.add.reduceat(weights, heads))
    differences = cleaned.values[rows] - cleaned.values[firsts[run]]
    shifts = np.add.reduceat(weights * differences, heads) / np.add.reduceat(weights, heads)
    values[site[firsts]] += shifts
    progress.check()
    note = f"{counted(len(rows) - len(heads), 'repeat')} merged"
    differ = np.maximum.reduceat(np.abs(differences), heads) > _NEAR * np.ptp(cleaned.values)
    if differ.any():
        note += f"; at {counted(int(differ.sum()), 'site')} the values differed and were averaged"
        note += "" if errors is None else " by their weights"
    return Cleaned(
        cleaned.points.take(sites, axis=0),
        values,
        cleaned.kept[sites],
        [*cleaned.notes, note + "."],
        errors,
        np.append(site, -1)[cleaned.site_of_row],
    )
