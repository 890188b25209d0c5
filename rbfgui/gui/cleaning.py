"""Excluding and restoring rows, and choosing other columns. The file is never touched."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from rbfgui.core.arrays import Ints
from rbfgui.core.remarks import Remark
from rbfgui.data.cleaning import counted
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import rechosen, split_options
from rbfgui.gui.stepping import start_stepping
from rbfgui.gui.viewing import is_choice
from rbfgui.gui.workbench import Workbench
from rbfgui.project import Survey
from rbfgui.studies.rows import rows_of, suspects_in


def offers_for(
    doubts: Iterable[Remark], apply: Callable[[dict[str, Any]], object], may_read: bool = True
) -> dict[str, Callable[[], object]]:
    """What each remedy's button does, by its label. The fit panel offers the remedies of the fit.

    Remedies that read the file again are included only if `may_read`.
    """
    offers: dict[str, Callable[[], object]] = {}
    for remedy in (remedy for doubt in doubts for remedy in doubt.remedies):
        if is_choice(remedy.options):
            offers.setdefault("Step through each", partial(apply, remedy.options))
        elif (
            remedy.button
            and not remedy.for_fit
            and (may_read or not split_options(remedy.options)[0])
        ):
            offers.setdefault(remedy.button, partial(apply, remedy.options))
    return offers


def with_remedy(options: dict[str, Any], remedy: dict[str, Any]) -> dict[str, Any]:
    """The changes that apply a remedy to these options. Its filter is added to the others."""
    if "where" in remedy:
        return remedy | {"where": (options.get("where") or {}) | remedy["where"]}
    if remedy.get("scan") is not None:  # the columns then have other roles
        return {"coords": None, "value": None, "errors": None} | remedy
    return remedy


def value_columns(data: Dataset) -> dict[int, str]:
    """The columns of its table that could be fitted, with their names. A sample has none."""
    if not data.origin.is_file or data.columns.value is None:
        return {}
    table = data.table
    others = {*data.columns.coords, *table.dates, *table.located} - {data.columns.value}
    return {k: x for k, x in enumerate(table.names) if table.numeric[k] and k not in others}


class Cleaning:
    """Edits of the current data. Rows are indices into its table."""

    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self._asked: WeakKeyDictionary[Survey, dict[str, Any]] = WeakKeyDictionary()

    def excludable(self) -> Ints:
        """The selected rows that are in use."""
        data, rows = self._bench.data, self._bench.selected_rows
        return rows[data.site_of_row[rows] >= 0] if data and len(rows) else rows

    def restorable(self) -> Ints:
        """The selected rows that are excluded."""
        data, rows = self._bench.data, self._bench.selected_excluded
        return rows[np.isin(data.table.rows[rows], data.excluded)] if data and len(rows) else rows

    def suspects(self) -> Ints:
        data, sites = self._bench.data, suspects_in(self._bench.fit)
        return rows_of(data, sites) if data and len(sites) else sites

    def exclude_selected(self) -> None:
        self.exclude(self.excludable())

    def restore_selected(self) -> None:
        self.restore(self.restorable())

    def select_suspects(self) -> None:
        self._bench.select_rows(self.suspects())

    def exclude_suspects(self) -> None:
        self.exclude(self.suspects())

    def restore_all(self) -> None:
        if data := self._bench.data:
            self.restore(np.searchsorted(data.table.rows, data.excluded))

    def invert_selection(self) -> None:
        if data := self._bench.data:
            self._bench.select_sites(np.delete(np.arange(len(data.values)), self._bench.selection))

    def exclude(self, rows: Ints) -> None:
        if (data := self._bench.data) and len(rows):
            excluded = np.union1d(self._excluded(), data.table.rows[rows])
            self._change({"exclude": excluded}, f"exclusion of {counted(len(rows), 'row')}")

    def restore(self, rows: Ints) -> None:
        if (data := self._bench.data) and len(rows):
            excluded = np.setdiff1d(self._excluded(), data.table.rows[rows])
            self._change({"exclude": excluded}, f"restoring of {counted(len(rows), 'row')}")

    def choose_value(self, column: int) -> None:
        """The errors belonged to the old value, and go with it. The logarithm stays."""
        if self._bench.data and column != self._bench.data.columns.value:
            changes = {"value": column, "errors": None} | self._without_substitute("values")
            self._change(changes, "change of value")

    def choose_log(self, log: bool) -> None:
        self._change({"log": log}, "change of logarithm")

    def choose_rows(self, changes: dict[str, Any]) -> None:
        """Change the options `where` or `non_detects`."""
        if "where" in changes:
            self._change(self._without_substitute("each") | changes, "change of rows")
        else:
            self._change(changes, "change of non-detects")

    def settle_doubt(self, remedy: dict[str, Any]) -> None:
        if is_choice(remedy):
            start_stepping(self._bench, remedy, show_first=True)
        elif data := self._bench.data:
            options = data.origin.options | self._pending()
            self._change(with_remedy(options, remedy), "change of reading")

    def _without_substitute(self, stepped: str) -> dict[str, Any]:
        """A number that stood for the non-detects of one analyte does not suit another.

        It stays within a series of the kind `stepped`, whose members are all read alike.
        """
        data = self._bench.data
        is_number = data and isinstance(data.origin.options.get("non_detects"), float)
        return (
            {"non_detects": None} if is_number and stepped not in self._bench.viewing.series else {}
        )

    def choose_errors(self, column: int | None) -> None:
        if self._bench.data and column != self._bench.data.columns.errors:
            self._change({"errors": column}, "change of errors")

    def _pending(self) -> dict[str, Any]:
        """What has been asked for and is not there yet, for a quick second edit to build on."""
        survey = self._bench.survey
        return self._asked.get(survey, {}) if survey and self._bench.is_remaking(survey) else {}

    def _excluded(self) -> Ints:
        data = self._bench.data
        return np.array(self._pending().get("exclude", data.excluded if data else []), np.int64)

    def _change(self, changes: dict[str, Any], title: str) -> None:
        if survey := self._bench.survey:
            data, changes = survey.data, self._pending() | changes
            self._asked[survey] = changes
            self._bench.remake_data(
                survey, lambda progress: rechosen(data, changes, progress), title
            )
