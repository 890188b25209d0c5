"""What the tabs under the view have in common: a row of controls over charts that export."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLayout, QWidget

from rbfgui.charts import Chart
from rbfgui.charts.saving import CHART_FORMATS, save_charts
from rbfgui.core.progress import Progress
from rbfgui.gui.asking import ask_save_path
from rbfgui.gui.jobs import Job
from rbfgui.gui.views.chart import ChartRow
from rbfgui.gui.widgets import Elided, Notice, column, icon_button, row
from rbfgui.gui.workbench import Workbench


def tab_layout(controls: Sequence[QWidget | QLayout | None], *below: QWidget) -> QLayout:
    bar = row(*controls)
    bar.setContentsMargins(8, 3, 4, 3)
    for control in controls:
        if isinstance(control, Elided):
            bar.setStretchFactor(control, 1)
    layout = column(bar, *below)
    layout.setSpacing(0)
    return layout


class ChartPanel(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self.charts = ChartRow()
        self.charts.picked.connect(bench.select_sites)
        bench.selection_changed.connect(lambda: self.charts.show_selection(bench.selection))
        self.notice = Notice(closable=True)

    def lay_out(self, *controls: QWidget | QLayout | None) -> None:
        export = icon_button(
            "export-variant", self.export, "Export the plot as PNG, SVG, PDF or CSV"
        )
        self.setLayout(tab_layout([*controls, export], self.notice, self.charts))

    def export(self) -> None:
        if self.charts.charts:
            export_charts(self, self._bench, self.charts.charts)
        else:
            self._bench.announced.emit("There is no plot to export yet.")


class FollowingPanel(ChartPanel):
    """A tab that works something out in the background, whenever it is in sight and out of date."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._shown: tuple[object, ...] | None = None
        bench.changed.connect(self.follow)

    def inputs(self) -> tuple[object, ...]:
        """All that the result depends on."""
        return self._bench.data, self._bench.fit

    def work_out(self) -> None:
        """Call `start`, or show why there is nothing to do."""
        raise NotImplementedError

    def showEvent(self, event: QShowEvent) -> None:
        self.follow()

    def follow(self) -> None:
        if (inputs := self.inputs()) == self._shown:
            return
        if self.isVisible():
            self._shown = inputs
            self.again()
        elif self._shown is not None:
            self._shown = None
            self.show_nothing("")

    def again(self) -> None:
        self.notice.clear()
        if self._bench.fit is None:
            self.show_nothing("There is no fit yet.")
        else:
            self.work_out()

    def show_nothing(self, why: str) -> None:
        self._bench.jobs.cancel(self)
        self.charts.show_charts([], why)

    def start(
        self, label: str, work: Callable[[Progress], Any], show: Callable[[Any], object]
    ) -> None:
        """`show` gets the partial results too."""

        def cancelled() -> None:
            self.show_nothing("")
            self.notice.say("Cancelled.", "info", {"Start again": self.again})

        job = Job(work, show, label, show, self.show_nothing, patience=0.3, cancelled=cancelled)
        self._bench.jobs.start(self, job)


def export_charts(parent: QWidget, bench: Workbench, charts: list[Chart]) -> None:
    def write(path: Path) -> None:
        bench.write(path, lambda progress: save_charts(charts, path))

    ask_save_path(parent, "Export plot", "plot", CHART_FORMATS, write)
