"""The list of data sets and their fits."""

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from rbfgui.core.remarks import as_remarks
from rbfgui.gui.widgets import configured, tip
from rbfgui.gui.workbench import Workbench
from rbfgui.project import Survey, Trial

Entry = tuple[Survey, Trial | None]


class FitList(QTreeWidget):
    rows_changed = Signal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        configured(self, columnCount=2, headerHidden=True, indentation=14)
        self._bench = bench
        self._items: dict[Entry, QTreeWidgetItem] = {}
        self.setMinimumHeight(64)
        self.setAccessibleName("Data and fits")
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.header().setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        self.currentItemChanged.connect(self._chosen)
        self.itemChanged.connect(self._renamed)
        bench.changed.connect(self._follow)
        bench.jobs.changed.connect(self._show_states)

    def entry(self, item: QTreeWidgetItem | None = None) -> Entry | None:
        """What an item stands for, by default the highlighted one."""
        item = item or self.currentItem()
        return next((entry for entry, known in self._items.items() if known is item), None)

    def remove_current(self) -> None:
        if entry := self.entry():
            self._bench.remove(*entry)

    def rename_current(self) -> None:
        if item := self._items.get((self._bench.survey, self._bench.trial)):  # type: ignore[arg-type]
            self.editItem(item)

    def _chosen(self, item: QTreeWidgetItem | None) -> None:
        if item and (entry := self.entry(item)):
            survey, trial = entry
            self._bench.select(
                survey, trial or (self._bench.trial if survey is self._bench.survey else None)
            )

    def _renamed(self, item: QTreeWidgetItem, column: int) -> None:
        if column == 0 and (entry := self.entry(item)) and entry[1]:
            self._bench.rename(entry[1], item.text(0).strip())

    def _follow(self) -> None:
        bench = self._bench
        entries: list[Entry] = [(s, t) for s in bench.surveys for t in (None, *s.trials)]
        is_other = entries != list(self._items)
        with QSignalBlocker(self):
            if is_other:
                self._rebuild(entries)
            for (survey, trial), item in self._items.items():
                text = survey.titles(asked=True)[trial] if trial else survey.data.name
                item.setText(0, text)
                item.setToolTip(0, tip(survey.data.source.get("path", text) if not trial else text))
            if bench.survey and self.entry() != (bench.survey, None):
                self.setCurrentItem(self._items[bench.survey, bench.trial])
        self._show_states()
        if is_other:
            self.rows_changed.emit()

    def _rebuild(self, entries: list[Entry]) -> None:
        self.clear()
        self._items = {}
        for survey, trial in entries:
            item = QTreeWidgetItem(self._items[survey, None]) if trial else QTreeWidgetItem(self)
            item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            if trial:
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            self._items[survey, trial] = item
        self.expandAll()

    def height_for_all_rows(self) -> int:
        return len(self._items) * self.sizeHintForRow(0) + 2 * self.frameWidth() + 4

    def _show_states(self) -> None:
        with QSignalBlocker(self):
            for (survey, trial), item in self._items.items():
                sites = f"{len(survey.data.values):,}"
                text, hint = self._state(trial) if trial else (sites, f"{sites} sites")
                item.setText(1, text)
                item.setToolTip(1, tip(hint))

    def _state(self, trial: Trial) -> tuple[str, str]:
        if job := self._bench.jobs.active().get(trial):
            return f"{100 * job.fraction:.0f} %", job.text
        if trial in self._bench.errors:
            return "failed", self._bench.errors[trial]
        if trial.stale or trial.fit is None:
            return "not fitted", "Press Fit to apply these settings."
        warnings = [each.text for each in as_remarks(trial.fit.solution.warnings)]
        return ("⚠", " ".join(warnings)) if warnings else ("✓", "Fitted.")
