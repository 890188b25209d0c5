"""The Data tab: the table with fitted values and residuals, to sort, search and clean."""

import math
from pathlib import Path

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from rbfgui.core.arrays import Flags, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.memo import cached_if_ready
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.data.cleaning import counted
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import decimal_year
from rbfgui.fitting import Fit
from rbfgui.fitting.validation import residuals_of
from rbfgui.gui.asking import ask_save_path
from rbfgui.gui.cleaning import Cleaning
from rbfgui.gui.jobs import Job
from rbfgui.gui.panels.study import tab_layout
from rbfgui.gui.panels.table import RowTable
from rbfgui.gui.widgets import DropDown, Notice, button, icon_button, label, text_field
from rbfgui.gui.workbench import Workbench
from rbfgui.studies.rows import (
    EXCLUDED,
    SUSPECT,
    Column,
    Listing,
    fitted_values,
    listing_of,
    write_listing,
)

_SHOWN = {"all": "All rows", "selected": "Selected", SUSPECT: "Suspects", EXCLUDED: "Excluded"}
_END = Parameter("Each end", "float", None, "")
_RANGE_HINT = (
    "Leave an end empty to leave it open. Give the higher end first to select what lies outside: "
    "from 50 to −50 is at least 50 or at most −50."
)


class DataPanel(QWidget):
    def __init__(self, bench: Workbench, cleaning: Cleaning) -> None:
        super().__init__()
        self._bench, self._cleaning = bench, cleaning
        self._subject: tuple[Dataset | None, Fit | None] = (None, None)
        self._sorting: tuple[str, bool] = ("", False)
        """The name of a column, and whether it descends."""
        self._choosing = False
        self.table, self.notice = RowTable(), Notice(closable=True)
        self.table.chosen.connect(self._choose)
        self.table.ticked.connect(self._tick)
        self.table.horizontalHeader().sortIndicatorChanged.connect(self._sort)
        self.shown = DropDown(dict(_SHOWN.items()), "Which rows to list.")
        self.shown.chosen.connect(lambda: self._arrange(self.listing))
        self.searched = DropDown(hint="The column to select by.", width=130)
        self.searched.chosen.connect(self._ask_for_range)
        self._from, self._to = label("from"), label("to")
        self.low, self.high = (text_field(_RANGE_HINT, 84) for _ in range(2))
        for field in (self.low, self.high):
            field.returnPressed.connect(self.select_range)
        self._validate = button(
            "Find residuals",
            lambda: self._list(validate=True),
            "Predict each site from the others. This takes about ten more fits.",
        )
        controls = (
            *(self.shown, None, self._validate, label("Where"), self.searched),
            *(self._from, self.low, self._to, self.high),
            button("Select", self.select_range, "Select the rows in this range."),
            icon_button("export-variant", self.export, "Export the listed rows as CSV"),
        )
        self.setLayout(tab_layout(controls, self.notice, self.table))
        bench.changed.connect(self._follow)
        bench.selection_changed.connect(self._follow_selection)

    @property
    def listing(self) -> Listing | None:
        return self.table.rows.listing

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()

    def _follow(self) -> None:
        bench = self._bench
        data = bench.data if bench.has_sites else None
        if self.listing and (data is None or data.table is not self.listing.data.table):
            bench.jobs.cancel("order")
            self.table.show_listing(None, np.empty(0, dtype=np.int64))
        if (data, bench.fit) != self._subject:
            self._subject = (None, None)
            if "listing" in bench.jobs.active():
                bench.jobs.cancel("listing")
            if self.isVisible() and data:
                self._subject = (data, bench.fit)
                self._list(validate=self._is_quick_to_validate())
        unfinished = self.listing and not self.listing.complete and bench.fit
        self._validate.setVisible(bool(unfinished) and "listing" not in bench.jobs.active())

    def _is_quick_to_validate(self) -> bool:
        fit, trial = self._bench.fit, self._bench.trial
        if fit is None or trial is None:
            return False
        known = fit.method.leave_one_out or cached_if_ready(fit, "residuals")
        return bool(known or self._bench.is_cheap(trial.method))

    def _list(self, validate: bool) -> None:
        """The table comes at once, then the fitted values, and then the residuals."""
        data, fit = self._subject
        if data is None:
            return

        def work(progress: Progress) -> Listing:
            if fit is None:
                return listing_of(data, None)
            progress.offer(lambda: listing_of(data, fit))
            fitted = fitted_values(data, fit, progress.part(0, 0.3, "Fitted values"))
            if not validate or len(data.values) < 2:
                return listing_of(data, fit, fitted)
            progress.offer(lambda: listing_of(data, fit, fitted))
            found = residuals_of(fit, progress.part(0.3, 1, "Residuals"))
            return listing_of(data, fit, fitted, found)

        def done(listing: Listing) -> None:
            self._receive(listing)
            self._validate.setVisible(fit is not None and not validate)

        self._validate.hide()
        job = Job(work, done, "Filling the table", self._receive, self.notice.say)
        job.cancelled = self._validate.show
        self._bench.jobs.start("listing", job)

    def _receive(self, listing: Listing) -> None:
        """While a refit's residuals are on their way, the rows stay in their places."""
        first = self.listing is None
        self.table.show_listing(listing, self.table.rows.order)
        self.table.show_selection(self._bench.selected_rows)
        self.searched.offer(
            {each.name: each.name for each in listing.columns if each.holds != "states"}
        )
        if first:
            self.searched.show_value("residual")
        self._ask_for_range()
        sorted_by = listing.column(self._sorting[0])
        self._sorting = self._sorting if sorted_by else (listing.columns[0].name, False)
        with QSignalBlocker(header := self.table.horizontalHeader()):
            place = listing.columns.index(sorted_by) if sorted_by else 0
            header.setSortIndicator(place, Qt.SortOrder(self._sorting[1]))
        if first or not (sorted_by and sorted_by.is_empty):
            self._arrange(listing)

    def _sort(self, place: int, order: Qt.SortOrder) -> None:
        if self.listing and place < len(self.listing.columns):
            self._sorting = (
                self.listing.columns[place].name,
                order == Qt.SortOrder.DescendingOrder,
            )
            self.table.scrollToTop()
            self._arrange(self.listing)

    def _arrange(self, listing: Listing | None) -> None:
        if listing is None:
            return
        column, descending = listing.column(self._sorting[0]), self._sorting[1]
        shown, selected = self.shown.value(), self.table.rows.selected.copy()

        def work(progress: Progress) -> Ints:
            order = (column or listing.columns[0]).order(descending)
            if shown == "all":
                return order
            return order[(selected if shown == "selected" else listing.states == shown)[order]]

        def done(order: Ints) -> None:
            was_empty = not len(self.table.rows.order)
            self.table.show_listing(self.listing, order)
            if was_empty:
                self.table.reveal_selection()

        self._bench.jobs.start("order", Job(work, done, "Sorting the table"))

    def _choose(self, rows: Ints) -> None:
        self._choosing = True
        self._bench.select_rows(rows)
        self._choosing = False

    def _tick(self, row: int, in_use: bool) -> None:
        (self._cleaning.restore if in_use else self._cleaning.exclude)(np.array([row]))

    def _follow_selection(self) -> None:
        data, listing = self._bench.data, self.listing
        if listing and data and data.table is listing.data.table:
            self.table.show_selection(self._bench.selected_rows)
            if not self._choosing:
                self.table.reveal_selection()
                if self.shown.value() == "selected":
                    self._arrange(listing)

    def _searched_column(self) -> Column | None:
        return self.listing.column(str(self.searched.value())) if self.listing else None

    def _ask_for_range(self) -> None:
        column = self._searched_column()
        is_text = bool(column and column.holds == "text")
        self._from.setText("is" if is_text else "from")
        for widget in (self._to, self.high):
            widget.setVisible(not is_text)

    def select_range(self) -> None:
        if (column := self._searched_column()) is None:
            return
        try:
            rows = np.flatnonzero(self._in_range(column))
        except InputError as error:
            self.notice.say(str(error))
            return
        self.notice.clear()
        self._bench.select_rows(rows)
        self.table.setFocus()  # so that Del excludes them
        self._bench.announced.emit(f"{counted(len(rows), 'row')} selected by {column.name}.")

    def _in_range(self, column: Column) -> Flags:
        low, high = (field.text().strip().replace("−", "-") for field in (self.low, self.high))
        if column.holds == "text":
            return column.matching(low)
        if column.is_empty:
            raise InputError(f"The column {column.name} is not filled in yet.")
        number = _date if column.holds == "dates" else _END.parse
        return column.between(number(low) if low else -math.inf, number(high) if high else math.inf)

    def export(self) -> None:
        listing, order = self.listing, self.table.rows.order
        if listing is None:
            return

        def write(path: Path) -> None:
            self._bench.write(path, lambda progress: write_listing(listing, order, path, progress))

        stem = f"{listing.data.name}-fitted"
        ask_save_path(self, "Export table", stem, {".csv": "CSV table"}, write)


def _date(text: str) -> float:
    if (year := decimal_year(text)) is None:
        raise InputError(f"Give a date such as 2024-07-02, not {text!r}.")
    return year
