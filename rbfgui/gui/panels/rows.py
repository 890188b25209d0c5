"""Which rows are fitted, and what non-detects count as: for the panel and the import dialog."""

from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from rbfgui.core.parameters import Settings
from rbfgui.data.reading.labels import Where, folded, labels_of
from rbfgui.data.reading.non_detects import RULES, censored_of
from rbfgui.data.table import Table
from rbfgui.gui.form import form_layout, form_title, title_width
from rbfgui.gui.widgets import DropDown

_MOST_LABELS = 5000
_NON_DETECTS_HINT = "What a result such as <1 or ND counts as."


class RowChoices(QWidget):
    """A list of labels for each column that the rows are kept by, and one for non-detects."""

    changed = Signal(object)
    """With the options of reading that the user has changed."""

    def __init__(self) -> None:
        super().__init__()
        self.filters: dict[str, DropDown] = {}
        self.non_detects = DropDown(hint=_NON_DETECTS_HINT, width=0)
        self.non_detects.chosen.connect(lambda rule: self.changed.emit({"non_detects": rule}))
        self._rows = form_layout()
        self._rows.addRow(form_title("Non-detects", _NON_DETECTS_HINT), self.non_detects)
        self.setLayout(self._rows)
        self._table: Table | None = None
        self._where: Where = {}
        self._labels: dict[str, list[str]] = {}
        self.hide()

    def show_choices(
        self, table: Table | None, columns: list[int], options: Settings, may_clear: bool
    ) -> bool:
        """Says whether there is anything to choose. `may_clear` offers all rows once more."""
        self._where = dict(options.get("where") or {})
        names = [table.names[k] for k in columns] if table else []
        if table is not self._table or names != list(self.filters):
            self._build(table, names)
        for name, choice in self.filters.items():
            self._show_labels(name, choice, may_clear)
        value, rule = options.get("value"), options.get("non_detects")
        has_any = bool(table and isinstance(value, int) and censored_of(table, value))
        rules: dict[object, str] = {None: "half the limit (assumed)"} if rule is None else {}
        self.non_detects.offer(
            rules | RULES | ({rule: f"{rule:g}"} if isinstance(rule, float) else {})
        )
        self.non_detects.show_value(rule)
        self._rows.setRowVisible(self.non_detects, has_any)
        self.setVisible(has_any or bool(names))
        return has_any or bool(names)

    def _build(self, table: Table | None, names: list[str]) -> None:
        for choice in self.filters.values():
            taken = self._rows.takeRow(choice)
            for item in (taken.labelItem, taken.fieldItem):
                if widget := item.widget():
                    widget.hide()
                    widget.deleteLater()
        self._table, self.filters, self._labels = table, {}, {}
        for place, name in enumerate(names):
            assert table is not None
            hint = f"Which rows to fit, by their {name}."
            self._labels[name] = labels_of(table, table.names.index(name)).names[:_MOST_LABELS]
            self.filters[name] = choice = DropDown(hint=hint, width=0)
            choice.chosen.connect(partial(self._keep, name))
            title = self.fontMetrics().elidedText(
                name, Qt.TextElideMode.ElideRight, title_width(self)
            )
            self._rows.insertRow(place, form_title(title, hint), choice)

    def _show_labels(self, name: str, choice: DropDown, may_clear: bool) -> None:
        labels, wanted = self._labels[name], self._where.get(name)
        options: dict[Any, str] = {None: "all"} if may_clear or wanted is None else {}
        shown: object = tuple(wanted) if isinstance(wanted, list) else wanted
        if isinstance(wanted, str):
            shown = next((label for label in labels if folded(label) == folded(wanted)), wanted)
        if wanted is not None and shown not in labels:  # several labels, or a whole month
            options[shown] = wanted if isinstance(wanted, str) else ", ".join(wanted)
        choice.offer(options | {label: label for label in labels})
        choice.show_value(shown)

    def _keep(self, name: str, label: str | tuple[str, ...] | None) -> None:
        where = {column: x for column, x in self._where.items() if column != name}
        if label is not None:
            where[name] = label if isinstance(label, str) else list(label)
        if where != self._where:
            self.changed.emit({"where": where or None})
