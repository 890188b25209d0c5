"""What is fitted: the columns of values and of errors, and what is to be checked about them."""

from PySide6.QtWidgets import QWidget

from rbfgui.data.cleaning import counted
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import suggested_period
from rbfgui.data.table import listed
from rbfgui.gui.cleaning import Cleaning
from rbfgui.gui.form import form_layout, form_title
from rbfgui.gui.widgets import DropDown, Notice, column
from rbfgui.gui.workbench import Workbench

_ERRORS_HINT = "A column with each value's standard error. The surer a value, the more it counts."


class ValuesPanel(QWidget):
    """Shown only if the table has more than one column that could be the value."""

    def __init__(self, bench: Workbench, cleaning: Cleaning) -> None:
        super().__init__()
        self._bench = bench
        self.value = DropDown(hint="The column to fit.", width=0)
        self.errors = DropDown(hint=_ERRORS_HINT, width=0)
        self.value.chosen.connect(cleaning.choose_value)
        self.errors.chosen.connect(cleaning.choose_errors)
        rows = form_layout()
        rows.addRow(form_title("Value"), self.value)
        rows.addRow(form_title("Errors"), self.errors)
        self.setLayout(rows)
        bench.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        data, names = self._bench.data, {}
        if data and data.origin.is_file and data.columns.value is not None:
            table, (coords, value, errors) = data.table, data.columns
            others = {*coords, *table.dates} - {value}
            names = {
                k: x for k, x in enumerate(table.names) if table.numeric[k] and k not in others
            }
            self.value.offer(names)
            self.value.show_value(value)
            self.errors.offer({None: "none"} | {k: name for k, name in names.items() if k != value})
            self.errors.show_value(errors)
        self.setVisible(len(names) > 1)


class Advice(QWidget):
    """What looks wrong with the values, each with its remedy."""

    def __init__(self, bench: Workbench, cleaning: Cleaning) -> None:
        super().__init__()
        self._bench, self._cleaning = bench, cleaning
        self._shown: tuple[object, ...] = ()
        self.period_notice, self.suspect_notice = Notice(stacked=True), Notice(stacked=True)
        self.setLayout(column(self.period_notice, self.suspect_notice))
        bench.changed.connect(self._follow)

    def _follow(self) -> None:
        bench = self._bench
        data = bench.data if bench.has_sites else None
        period = bench.trial and bench.trial.given.get("period")
        if (data, bench.fit, period) != self._shown:
            self._shown = (data, bench.fit, period)
            self._suggest_period(None if period else data)
            self._name_suspects(data)

    def _suggest_period(self, data: Dataset | None) -> None:
        if data is None or (period := suggested_period(data)) is None:
            self.period_notice.clear()
            return

        def use() -> None:
            if trial := self._bench.trial:
                given = {name: value for name, value in trial.given.items() if name != "limits"}
                self._bench.request(trial.method, given | {"period": period}, now=True)

        text = f"{data.value_name} looks like a direction, in which {period:g} is the same as 0."
        self.period_notice.say(text, "warning", {"Fit it as a direction": use})

    def _name_suspects(self, data: Dataset | None) -> None:
        cleaning = self._cleaning
        if data is None or not len(rows := cleaning.suspects()):
            self.suspect_notice.clear()
            return
        text = (
            f"{counted(len(rows), 'suspect')}, far from the values around: "
            f"row{'s' * (len(rows) > 1)} {listed(data.table.rows[rows].tolist(), 5)}."
        )
        offers = {"Select": cleaning.select_suspects, "Exclude": cleaning.exclude_suspects}
        self.suspect_notice.say(text, "warning", offers, stays=True)
