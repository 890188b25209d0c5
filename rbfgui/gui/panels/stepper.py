"""The buttons that go to the previous and the next date, analyte or column."""

from PySide6.QtWidgets import QCheckBox, QWidget

from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.labels import moment_labels
from rbfgui.gui.stepping import start_stepping, stop_sharing
from rbfgui.gui.viewing import Choice, is_member
from rbfgui.gui.widgets import DropDown, configured, icon_button, row, tip
from rbfgui.gui.workbench import Workbench

_SHARED_HINT = "A colour then means the same value in all of them. File > Export writes them all."


class Stepper(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._choice: Choice = {}
        self._list: DropDown | None = None
        self._places: list[int] = []
        self.previous = icon_button("chevron-left", lambda: self._step(-1), "Previous")
        self.next = icon_button("chevron-right", lambda: self._step(1), "Next")
        self.shared = configured(QCheckBox("One colour scale"), toolTip=tip(_SHARED_HINT))
        self.shared.clicked.connect(self._share)
        self.setLayout(row(self.shared, None, self.previous, self.next))

    def show_for(
        self, data: Dataset | None, values: DropDown, filters: dict[str, DropDown]
    ) -> bool:
        """Step through one of these lists. Says whether there is anything to step through."""
        series, self._list = self._bench.viewing.series, None
        where = (data and data.origin.options.get("where")) or {}
        single = [name for name in filters if isinstance(where.get(name), str)]
        if data and "values" in series and is_member(data, series):
            self._choice, self._list = {"values": series["values"]}, values
        elif single:
            name = series["each"] if series.get("each") in single else single[-1]
            self._choice, self._list = {"each": name}, filters[name]
        elif data and moment_labels(values.currentText()):  # a column for each date
            dates = [*filter(moment_labels, map(values.itemText, range(values.count())))]
            self._choice, self._list = {"values": dates}, values
        if self._list is None:
            return False
        wanted = set(self._choice.get("values", ()))
        texts = map(self._list.itemText, range(self._list.count()))
        self._places = [k for k, text in enumerate(texts) if text in wanted or not wanted]
        self.shared.setChecked("shared" in series and self._is_started())
        self._enable()
        return len(self._places) > 1

    def _is_started(self) -> bool:
        """Not if the colours were shared for another column of values than the present one."""
        series, data = self._bench.viewing.series, self._bench.data
        is_left_out = data and "shared" in series and data.value_name not in series["shared"]
        return self._choice.items() <= series.items() and not is_left_out

    def _neighbour(self, way: int) -> int | None:
        now = self._list.currentIndex() if self._list else 0
        return next((k for k in self._places[::way] if (k - now) * way > 0), None)

    def _enable(self) -> None:
        self.previous.setEnabled(self._neighbour(-1) is not None)
        self.next.setEnabled(self._neighbour(1) is not None)

    def _step(self, way: int) -> None:
        if self._list is None or (place := self._neighbour(way)) is None:
            return
        if not self._is_started():
            start_stepping(self._bench, self._choice, then=lambda: self._go_to(place))
        else:
            self._go_to(place)

    def _go_to(self, place: int) -> None:
        if self._list is not None:
            self._list.setCurrentIndex(place)
            self._list.activated.emit(place)
            self._enable()

    def _share(self, shared: bool) -> None:
        if shared:
            start_stepping(self._bench, self._choice)
        else:
            stop_sharing(self._bench)
