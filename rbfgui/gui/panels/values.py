"""What is fitted: the columns of values and of errors, the rows, and what is to be checked."""

from functools import partial
from weakref import WeakKeyDictionary

from PySide6.QtWidgets import QCheckBox, QWidget

from rbfgui.core.remarks import as_remarks
from rbfgui.data.cleaning import counted
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import filter_columns, suggested_period
from rbfgui.data.table import listed
from rbfgui.gui.cleaning import Cleaning, offers_for, value_columns
from rbfgui.gui.form import form_layout, form_title
from rbfgui.gui.panels.rows import RowChoices
from rbfgui.gui.panels.stepper import Stepper
from rbfgui.gui.widgets import DropDown, Notice, column
from rbfgui.gui.workbench import Workbench
from rbfgui.project import Survey
from rbfgui.studies.rows import suspects_in

_ERRORS_HINT = "A column with each value's standard error. The surer a value, the more it counts."


_MOST_OFFERS = 2
"""No more buttons fit in the left column. The lists above offer the same choices."""


class ValuesPanel(QWidget):
    """Each of its rows is shown only if the table leaves something to choose."""

    def __init__(self, bench: Workbench, cleaning: Cleaning) -> None:
        super().__init__()
        self._bench = bench
        self.value = DropDown(hint="The column to fit.", width=0)
        self.errors = DropDown(hint=_ERRORS_HINT, width=0)
        self.value.chosen.connect(cleaning.choose_value)
        self.errors.chosen.connect(cleaning.choose_errors)
        self.log = QCheckBox("Fit the logarithm")
        self.log.clicked.connect(cleaning.choose_log)
        self.rows = RowChoices()
        self.rows.changed.connect(cleaning.choose_rows)
        self.stepper = Stepper(bench)
        self._filters: tuple[Dataset | None, list[int]] = (None, [])
        self._form = rows = form_layout()
        rows.addRow(form_title("Value"), self.value)
        rows.addRow(form_title("Errors"), self.errors)
        rows.addRow(form_title(""), self.log)
        rows.addRow(self.rows)
        rows.addRow(self.stepper)
        self.setLayout(rows)
        bench.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        data = self._bench.data
        names = value_columns(data) if data else {}
        if data and names:
            _, value, errors = data.columns
            self.value.offer(names)
            self.value.show_value(value)
            self.errors.offer({None: "none"} | {k: name for k, name in names.items() if k != value})
            self.errors.show_value(errors)
        is_log = bool(names and data and data.logarithms)
        self.log.setChecked(is_log)
        self._form.setRowVisible(self.log, is_log)
        self._form.setRowVisible(self.value, len(names) > 1)
        self._form.setRowVisible(self.errors, len(names) > 1)
        has_rows = self._show_rows(data if names else None)
        self._form.setRowVisible(self.rows, has_rows)
        steps = self.stepper.show_for(data if names else None, self.value, self.rows.filters)
        self._form.setRowVisible(self.stepper, steps)
        self.setVisible(len(names) > 1 or is_log or has_rows)

    def _show_rows(self, data: Dataset | None) -> bool:
        if data is not self._filters[0]:
            self._filters = (data, sorted(filter_columns(data)) if data else [])
        options = data.origin.options if data else {}
        table = data.table if data else None
        return self.rows.show_choices(table, self._filters[1], options, may_clear=False)


class Advice(QWidget):
    """What looks wrong with the values, each with its remedy."""

    def __init__(self, bench: Workbench, cleaning: Cleaning) -> None:
        super().__init__()
        self._bench, self._cleaning = bench, cleaning
        self._shown: tuple[object, ...] = ()
        self.period_notice, self.suspect_notice = Notice(stacked=True), Notice(stacked=True)
        self.doubt_notice = Notice(closable=True, stacked=True)
        self._first_doubts: WeakKeyDictionary[Survey, set[str]] = WeakKeyDictionary()
        self._doubts: list[str] = []
        self.setLayout(column(self.doubt_notice, self.period_notice, self.suspect_notice))
        bench.changed.connect(self._follow)

    def _follow(self) -> None:
        bench = self._bench
        data = bench.data if bench.has_sites else None
        period = bench.trial and bench.trial.given.get("period")
        if (data, bench.fit, period) != self._shown:
            self._shown = (data, bench.fit, period)
            self._suggest_period(None if period else data)
            self._name_suspects(data)
            self._tell_new_doubts(data)

    def _tell_new_doubts(self, data: Dataset | None) -> None:
        """Those that another value or other rows have raised. The first were shown on opening."""
        doubts = []
        if data is not None and (survey := self._bench.survey):
            first = self._first_doubts.setdefault(survey, set(data.doubts))
            doubts = [x for x in as_remarks(data.doubts) if x not in first and x.kind != "period"]
        if doubts != self._doubts:
            self._doubts = list(doubts)
            offers = offers_for(doubts, self._cleaning.settle_doubt, may_read=False)
            text = "\n".join(doubt.text for doubt in doubts)
            self.doubt_notice.say(text, "warning", offers if len(offers) <= _MOST_OFFERS else {})

    def _suggest_period(self, data: Dataset | None) -> None:
        if data is None or (period := suggested_period(data)) is None:
            self.period_notice.clear()
            return

        use = partial(self._bench.refit_with, {"period": period, "limits": None})
        text = f"{data.value_name} looks like a direction, in which {period:g} is the same as 0."
        self.period_notice.say(text, "warning", {"Fit it as a direction": use})

    def _name_suspects(self, data: Dataset | None) -> None:
        cleaning = self._cleaning
        if data is None or not len(rows := cleaning.suspects()):
            self.suspect_notice.clear()
            return
        text = (
            f"{counted(len(suspects_in(self._bench.fit)), 'suspect')}, far from the values around: "
            f"row{'s' * (len(rows) > 1)} {listed(data.table.rows[rows].tolist(), 5)}."
        )
        offers = {"Select": cleaning.select_suspects, "Exclude": cleaning.exclude_suspects}
        if self._bench.fit and len(self._bench.fit.isolated):
            offers["Keep"] = partial(self._bench.refit_with, {"isolate_suspects": False})
        self.suspect_notice.say(text, "warning", offers, stays=True)
