"""A listing on the screen. Nothing here visits every row in Python, so a million are quick."""

from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence, QMouseEvent
from PySide6.QtWidgets import QHeaderView, QTableView

from rbfgui.core.arrays import Flags, Ints
from rbfgui.gui.theme import current_theme
from rbfgui.gui.widgets import configured, tip
from rbfgui.studies.rows import EXCLUDED, FILTERED, INCOMPLETE, SUSPECT, Column, Listing

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_Role = Qt.ItemDataRole
_WIDEST = 240
_UNUSABLE = (INCOMPLETE, FILTERED)
"""Rows that cannot be ticked, since they would give no site anyway."""


class RowModel(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.listing: Listing | None = None
        self.order: Ints = np.empty(0, dtype=np.int64)
        """The rows of the data's table that are listed, from the top."""
        self.selected: Flags = np.empty(0, dtype=bool)
        """By row of the data's table."""

    @property
    def columns(self) -> list[Column]:
        return self.listing.columns if self.listing else []

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        column = self.columns[section]
        if role == _Role.ToolTipRole:
            return tip(column.hint)
        return (column.heading or column.name) if role == _Role.DisplayRole else None

    def data(self, index: Index, role: int = 0) -> Any:
        if self.listing is None:
            return None
        row, column = self.order[index.row()], self.columns[index.column()]
        state = self.listing.states[row]
        if role == _Role.DisplayRole:
            return column.cell(row)
        if role == _Role.TextAlignmentRole and column.holds in ("numbers", "dates"):
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == _Role.CheckStateRole and index.column() == 0 and state not in _UNUSABLE:
            return Qt.CheckState.Unchecked if state == EXCLUDED else Qt.CheckState.Checked
        if role == _Role.BackgroundRole and self.selected[row]:
            return QColor(current_theme().selected)
        if role == _Role.ForegroundRole and state in (SUSPECT, EXCLUDED, *_UNUSABLE):
            return QColor(current_theme().error if state == SUSPECT else current_theme().muted)
        return None


class RowTable(QTableView):
    """It paints the selection itself: Qt's own takes minutes over many scattered rows."""

    chosen = Signal(object)
    """The rows that the user has selected."""
    ticked = Signal(int, bool)
    """A row, and whether it is to be in use."""

    def __init__(self) -> None:
        super().__init__()
        configured(self, wordWrap=False, tabKeyNavigation=False, accessibleName="Data")
        self.rows = RowModel()
        self._anchor, self._kept = 0, self.rows.order
        self._sweeping = False
        self.setModel(self.rows)
        self.setSelectionMode(QTableView.SelectionMode.NoSelection)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setMinimumHeight(60)
        self.setStyleSheet("QTableView { outline: none; }")  # the focus would pass for a selection
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setMinimumSectionSize(0)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        configured(self.horizontalHeader(), sectionsClickable=True, showSortIndicator=True)
        self.horizontalHeader().setSortIndicator(0, Qt.SortOrder.AscendingOrder)

    def show_listing(self, listing: Listing | None, order: Ints) -> None:
        rows, old = self.rows, self.rows.listing
        names = [column.name for column in rows.columns]
        same_table = old and listing and old.data.table is listing.data.table
        same_columns = same_table and listing and names == [each.name for each in listing.columns]
        reshaped = not same_columns or len(order) != len(rows.order)
        if reshaped:
            rows.beginResetModel()
        rows.listing, rows.order = listing, order
        if not same_table:
            rows.selected = np.zeros(len(listing.states) if listing else 0, dtype=bool)
        if reshaped:
            self._anchor = 0
            rows.endResetModel()
        self._widen_columns(afresh=not same_columns)
        self.viewport().update()

    def _widen_columns(self, afresh: bool) -> None:
        metrics, order = self.fontMetrics(), self.rows.order
        some = np.r_[order[:10], order[:: len(order) // 20 + 1], order[-1:]]
        for index, column in enumerate(self.rows.columns):
            widest = max((metrics.horizontalAdvance(column.cell(row)) for row in some), default=0)
            width = max(
                widest + (40 if index == 0 else 20),
                metrics.horizontalAdvance(column.heading or column.name) + 36,
                78,
            )
            self.setColumnWidth(
                index, max(min(width, _WIDEST), 0 if afresh else self.columnWidth(index))
            )

    def show_selection(self, rows: Ints) -> None:
        self.rows.selected[:] = False
        self.rows.selected[rows] = True
        self.viewport().update()

    def reveal_selection(self) -> None:
        """Scroll to the first selected row, unless one is in sight."""
        places = np.flatnonzero(self.rows.selected[self.rows.order])
        top = self.rowAt(0)
        bottom = top + self.viewport().height() // self.verticalHeader().defaultSectionSize()
        if len(places) and not ((top <= places) & (places < bottom)).any():
            self.verticalScrollBar().setValue(int(places[0]) - 1)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        place, listing = event.position().toPoint(), self.rows.listing
        index, self._sweeping = self.indexAt(place), False
        if not (listing and index.isValid() and event.button() == Qt.MouseButton.LeftButton):
            return
        if index.column() == 0 and place.x() - self.visualRect(index).left() < self.rowHeight(0):
            row = int(self.rows.order[index.row()])
            if listing.states[row] not in _UNUSABLE:
                self.ticked.emit(row, bool(listing.states[row] == EXCLUDED))
        else:
            self._sweeping = True
            self._choose(index.row(), event.modifiers())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        before = self.currentIndex().row()
        super().mouseMoveEvent(event)
        place = self.currentIndex().row()
        if self._sweeping and event.buttons() & Qt.MouseButton.LeftButton and place != before:
            self._choose(place, Qt.KeyboardModifier.ShiftModifier)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        before = self.currentIndex().row()
        if event.matches(QKeySequence.StandardKey.SelectAll):
            self.chosen.emit(self.rows.order)
        elif not event.text():  # Qt would search every row for what is typed
            super().keyPressEvent(event)
        if (place := self.currentIndex().row()) != before:
            self._choose(place, event.modifiers() & Qt.KeyboardModifier.ShiftModifier)

    def _choose(self, place: int, modifiers: Qt.KeyboardModifier) -> None:
        """Shift extends from the last row chosen, and Ctrl adds or removes one."""
        order, selected = self.rows.order, np.flatnonzero(self.rows.selected)
        if modifiers & Qt.KeyboardModifier.ShiftModifier:
            first, last = sorted((self._anchor, place))
            self.chosen.emit(np.r_[self._kept, order[first : last + 1]])
            return
        self._anchor = place
        self._kept = selected if modifiers & Qt.KeyboardModifier.ControlModifier else selected[:0]
        self.chosen.emit(np.setxor1d(self._kept, order[place]))
