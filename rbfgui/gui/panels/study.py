"""What the tabs under the view have in common: a row of controls over charts that export."""

from pathlib import Path

from PySide6.QtWidgets import QLayout, QWidget

from rbfgui.charts import Chart
from rbfgui.charts.saving import CHART_FORMATS, save_charts
from rbfgui.gui.dialogs.files import ask_save_path
from rbfgui.gui.views.chart import ChartRow
from rbfgui.gui.widgets import Notice, column, icon_button, row
from rbfgui.gui.workbench import Workbench


class ChartPanel(QWidget):
    def __init__(self, bench: Workbench, most_charts: int = 2) -> None:
        super().__init__()
        self._bench = bench
        self.charts = ChartRow(most_charts)
        self.charts.picked.connect(bench.select_sites)
        bench.selection_changed.connect(lambda: self.charts.show_selection(bench.selection))
        self.notice = Notice(closable=True)

    def lay_out(self, *controls: QWidget | QLayout | None) -> None:
        export = icon_button("export-variant", self.export, "Export the plot as PNG, SVG or CSV")
        bar = row(*controls, export)
        bar.setContentsMargins(8, 3, 4, 3)
        layout = column(bar, self.notice, self.charts)
        layout.setSpacing(0)
        self.setLayout(layout)

    def export(self) -> None:
        if self.charts.charts:
            export_charts(self, self._bench, self.charts.charts)
        else:
            self._bench.announced.emit("There is no plot to export yet.")


def export_charts(parent: QWidget, bench: Workbench, charts: list[Chart]) -> None:
    def write(path: Path) -> None:
        bench.write(path, lambda progress: save_charts(charts, path))

    ask_save_path(parent, "Export plot", "plot", CHART_FORMATS, write)
