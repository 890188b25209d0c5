"""A data set's table, with what a fit says of each row: to list, sort, search and write."""

import csv
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike, atomic_path
from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.spreadsheets import spreadsheet_text
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import chosen_rows, values_of_rows
from rbfgui.data.table import Texts
from rbfgui.fitting import Fit
from rbfgui.fitting.covariate_sources import column_of_rows
from rbfgui.fitting.validation import Residuals

STATES = ("suspect", "excluded", "incomplete", "filtered out", "merged", "")
"""What can be said of a row. A merged one shares its site with another."""
SUSPECT, EXCLUDED, INCOMPLETE, FILTERED, MERGED, ORDINARY = range(len(STATES))
_BATCH = 2000


class ExcludedSites(NamedTuple):
    rows: Ints
    """Indices into the table."""
    positions: Floats
    values: Floats


def excluded_sites(data: Dataset) -> ExcludedSites:
    """The sites that the excluded rows would give, as far as they are complete."""

    def make() -> ExcludedSites:
        if not data.excluded:
            return ExcludedSites(np.empty(0, dtype=np.int64), np.empty((0, data.dim)), np.empty(0))
        rows = np.searchsorted(data.table.rows, data.excluded)
        positions = data.coordinates.unwrapped(data.table.numbers[rows][:, data.columns.coords])
        values = _values_of(data)[rows]
        whole = np.isfinite(positions).all(axis=1) & np.isfinite(values)
        return ExcludedSites(rows[whole], positions[whole], values[whole])

    return cached(data, "excluded sites", make, progress=SILENT)


def _values_of(data: Dataset) -> Floats:
    """Each row's value as it would be fitted."""
    table, index = data.table, data.columns.value
    if index is None:  # a scan's points lie on its surface
        return np.zeros(len(table.rows))
    if not data.origin.is_file:
        return table.numbers[:, index]
    return values_of_rows(data)


def suspects_in(fit: Fit | None) -> Ints:
    return fit.suspects if fit else np.empty(0, dtype=np.int64)


def rows_of(data: Dataset, sites: Ints) -> Ints:
    """The indices of the table's rows that gave these sites."""
    wanted = np.zeros(len(data.values) + 1, dtype=bool)  # the last stands for no site
    wanted[sites] = True
    return np.flatnonzero(wanted[data.site_of_row])


def states_of(data: Dataset, fit: Fit | None) -> Ints:
    """For each row, an index into `STATES`."""
    sites = data.site_of_row
    states = np.where(np.bincount(sites + 1)[sites + 1] > 1, MERGED, ORDINARY)
    states[sites < 0] = INCOMPLETE
    states[~chosen_rows(data)] = FILTERED
    states[rows_of(data, suspects_in(fit))] = SUSPECT
    states[np.searchsorted(data.table.rows, data.excluded)] = EXCLUDED
    return states


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    keys: Floats | Ints | Texts
    """What it is sorted and searched by."""
    cell: Callable[[int], str]
    holds: str = "numbers"
    """Or "text", "dates" or "states"."""
    hint: str = ""
    heading: str = ""
    """What stands over it on the screen, if that says more than its name."""

    @property
    def is_empty(self) -> bool:
        return self.keys.dtype.kind == "f" and bool(np.isnan(self.keys).all())

    def order(self, descending: bool) -> Ints:
        """The rows, sorted. Missing numbers come last either way."""
        if self.keys.dtype.kind == "S":
            return np.argsort(self.keys, kind="stable")[:: -1 if descending else 1]
        return np.argsort(np.negative(self.keys) if descending else self.keys, kind="stable")

    def between(self, low: float, high: float) -> Flags:
        """With `low` above `high`, it is what lies outside the two."""
        above, below = np.greater_equal(self.keys, low), np.less_equal(self.keys, high)
        return above & below if low <= high else above | below

    def matching(self, text: str) -> Flags:
        """The cells that are `text`, or if there are none those that contain it."""
        wanted, keys = text.encode(errors="replace"), np.asarray(self.keys, dtype=np.bytes_)
        exact: Flags = keys == wanted
        return exact if exact.any() else np.strings.find(keys, wanted) >= 0


@dataclass(frozen=True, eq=False)
class Listing:
    """The columns that are in use come first, then what the fit says, and then the rest."""

    data: Dataset
    states: Ints
    columns: list[Column]
    complete: bool
    """Whether its fitted values and residuals are there."""

    def column(self, name: str) -> Column | None:
        return next((column for column in self.columns if column.name == name), None)


def listing_of(
    data: Dataset,
    fit: Fit | None,
    fitted: Floats | None = None,
    residuals: Residuals | None = None,
) -> Listing:
    """`fitted` comes from `fitted_values`. Without it or `residuals`, their columns are empty."""
    table, states, (coords, value, errors) = data.table, states_of(data, fit), data.columns
    misfits = np.full(len(data.values) + 1, np.nan)
    if residuals is not None:
        misfits[residuals.sites] = residuals.residuals
    misfits = misfits[data.site_of_row]
    if fit is not None and fitted is not None and residuals is not None:
        apart = excluded_sites(data)
        misfits[apart.rows] = fit.kind.difference(apart.values, fitted[apart.rows])

    def own(index: int) -> Column:
        holds = "dates" if index in table.dates else "numbers" if table.numeric[index] else "text"
        return Column(
            table.names[index], table.column(index), partial(table.cell, column=index), holds
        )

    def free(name: str) -> str:
        """A name that no column of the file has."""
        return free(f"{name}*") if name in table.names else name

    def computed(name: str, numbers: Floats, digits: int, hint: str, heading: str = "") -> Column:
        text = _aligned_text(numbers, digits)
        return Column(free(name), numbers, lambda row: text(numbers[row]), "numbers", hint, heading)

    used = list(dict.fromkeys(k for k in (*coords, value, errors) if k is not None))
    at_sites = np.full(len(states), np.nan) if fitted is None else fitted
    held_out = (
        f"{data.value_name} minus its prediction by a fit that leaves this site out. "
        "It is not the difference from the fitted value, which has seen the site."
    )
    columns = [
        Column(
            free("row"), table.rows, lambda row: str(table.rows[row]), hint="Untick to exclude."
        ),
        *map(own, used),
        computed("fitted", at_sites, 5, f"The fit's {data.value_name} at this place."),
        computed("residual", misfits, 3, held_out, "held-out residual"),
        Column(free("note"), states, lambda row: STATES[states[row]], "states"),
        *(own(index) for index in range(len(table.names)) if index not in used),
    ]
    return Listing(data, states, columns, residuals is not None)


def fitted_values(data: Dataset, fit: Fit, progress: Progress = SILENT) -> Floats:
    """The fit at each row that is in use or excluded, and NaN at the others."""

    def make() -> Floats:
        fitted = np.r_[fit.predict(data, progress), np.nan][data.site_of_row]
        apart = excluded_sites(data)
        columns = {name: column_of_rows(data, name)[apart.rows] for name in fit.needed_columns}
        fitted[apart.rows] = fit.evaluate(apart.positions, progress.quiet(), columns)
        return fitted

    return cached(fit, "fitted values", make, progress=progress)


def _aligned_text(numbers: Floats, digits: int) -> Callable[[float], str]:
    """Writes all with the same decimals: enough for `digits` of their usual spread."""
    some = numbers[:: len(numbers) // 1000 + 1]
    some = some[np.isfinite(some)]
    spread = float(np.ptp(np.quantile(some, [0.1, 0.9])) or np.ptp(some)) if len(some) else 0.0
    if not 1e-5 <= spread < 1e12:
        return lambda x: "" if np.isnan(x) else f"{x:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(spread)), 0)
    return lambda x: "" if np.isnan(x) else f"{round(float(x), decimals) + 0.0:.{decimals}f}"


def write_listing(
    listing: Listing, rows: Ints, path: PathLike, progress: Progress = SILENT
) -> None:
    """These rows as a CSV table, with numbers in full."""
    if not str(path).lower().endswith(".csv"):
        raise InputError(f"Cannot write a table to {path}. End the name in .csv.")

    def cells(column: Column, batch: Ints) -> list[object]:
        if column.holds != "numbers":
            return [spreadsheet_text(column.cell(row)) for row in batch]
        return ["" if np.isnan(number) else number for number in column.keys[batch].tolist()]

    with atomic_path(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(spreadsheet_text(column.name) for column in listing.columns)
        for start in range(0, len(rows), _BATCH):
            progress.update(start / len(rows))
            batch = rows[start : start + _BATCH]
            writer.writerows(
                zip(*(cells(column, batch) for column in listing.columns), strict=True)
            )
