"""Charts on the screen."""

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QLabel, QSizePolicy, QWidget

from rbfgui.charts import GREY, Chart, Series
from rbfgui.gui.theme import current_theme
from rbfgui.gui.views.ticks import power_of_ten, tick_texts
from rbfgui.gui.widgets import column, label, row
from rbfgui.scene.fields import round_steps

_GLYPHS = {"dots": "●", "dashed": "╌", "bars": "■"}


class _Axis(pg.AxisItem):
    """Round ticks with room between them. With `log`, coordinates are base-10 logarithms."""

    log = False

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        low, high = sorted((low, high))
        if not (math.isfinite(high - low) and high > low):
            return []
        about = min(max(size / (26 if self.orientation == "left" else 70), 2), 9)
        if not self.log or high - low < 0.5:
            return [(1.0, round_steps(low, high, int(about)).tolist())]
        stride = math.ceil((high - low) / about)
        decades = range(math.floor(low / stride) * stride, math.ceil(high) + 1, stride)
        factors = (1, 2, 5) if high - low < 1.8 else (1,)
        return [
            (1.0, [x for k in decades for f in factors if low <= (x := k + math.log10(f)) <= high])
        ]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return list(map(power_of_ten, values)) if self.log else tick_texts(values)


class Plot(QWidget):
    """One chart under its legend. Its curves are updated in place."""

    picked = Signal(int)
    """The index of a dot that was clicked."""

    def __init__(self) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self._axes = {side: _Axis(side) for side in ("left", "bottom")}
        self.canvas = pg.PlotWidget(axisItems=self._axes, enableMenu=False)
        self.canvas.setMinimumSize(120, 70)
        self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.canvas.showGrid(True, True, 0.15)
        self.canvas.getPlotItem().layout.setContentsMargins(2, 4, 10, 2)
        self._band = pg.LinearRegionItem(movable=False, brush=_faint(GREY, 45), pen=pg.mkPen(None))
        self.canvas.addItem(self._band, ignoreBounds=True)
        self._curves: list[pg.PlotDataItem] = []
        self.legend = _legend_label()
        layout = column(self.legend, self.canvas)
        layout.setSpacing(0)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        for axis in self._axes.values():
            axis.enableAutoSIPrefix(False)

    def show_chart(self, chart: Chart) -> None:
        old, self.chart, theme = self.chart, chart, current_theme()
        self.canvas.setBackground(theme.canvas)
        sides = (("bottom", chart.x_label, chart.log_x), ("left", chart.y_label, chart.log_y))
        for side, text, log in sides:
            axis = self._axes[side]
            axis.log = log
            axis.setPen(theme.muted)
            axis.setTextPen(theme.muted)
            axis.setLabel(html.escape("ε" if text == "epsilon" else text), color=theme.ink)
        while len(self._curves) > len(chart.series):
            self.canvas.removeItem(self._curves.pop())
        while len(self._curves) < len(chart.series):
            self._curves.append(self.canvas.plot())
            self._curves[-1].sigPointsClicked.connect(self._clicked)
        for curve, series in zip(self._curves, chart.series, strict=True):
            x, y = _scaled(series.x, chart.log_x), _scaled(series.y, chart.log_y)
            curve.setData(
                x,
                y,
                connect="finite",
                antialias=len(x) < 3000,
                **_look(series, self.devicePixelRatioF()),
            )
        self._band.setVisible(chart.band is not None)
        if chart.band is not None:
            self._band.setRegion(_scaled(chart.band[:2], chart.log_x))
        self.legend.setText(_legend(chart))
        if old is None or (old.x_label, old.y_label) != (chart.x_label, chart.y_label):
            self.canvas.enableAutoRange()

    def _clicked(self, curve: Any, points: Any, event: Any) -> None:
        self.picked.emit(int(points[0].index()))


def _scaled(numbers: Any, log: bool) -> np.ndarray:
    numbers = np.asarray(numbers, dtype=float)
    return np.log10(np.where(numbers > 0, numbers, np.nan)) if log else numbers


def _faint(colour: str, alpha: int) -> QColor:
    faint = QColor(colour)
    faint.setAlpha(alpha)
    return faint


def _look(series: Series, pixel_ratio: float) -> dict[str, Any]:
    style, colour, count = series.style, series.colour, np.size(series.y)
    dashes = Qt.PenStyle.DashLine if style == "dashed" else Qt.PenStyle.SolidLine
    width = pixel_ratio * (1 if style in ("dashed", "bars") else 2)
    pen = pg.mkPen(colour, width=width, style=dashes)
    marked = style == "dots" or (style == "marked" and count <= 80)
    return {
        "pen": None if style in ("dots", "star") else pen,
        "symbol": "star" if style == "star" else "o" if marked else None,
        "symbolSize": 17 if style == "star" else 7 if style == "dots" and count < 200 else 4.5,
        "symbolBrush": _faint(colour, 255 if count < 500 else 150),
        "symbolPen": pg.mkPen(current_theme().canvas) if style == "star" else None,
        "stepMode": "center" if style == "bars" else None,
        "fillLevel": 0 if style == "bars" else None,
        "fillBrush": _faint(colour, 170) if style == "bars" else None,
    }


def _legend_label() -> QLabel:
    return QLabel(textFormat=Qt.TextFormat.RichText, wordWrap=True, indent=10)


def _legend(chart: Chart) -> str:
    entries = [(s.colour, _GLYPHS.get(s.style, "━"), s.name) for s in chart.series if s.name]
    if chart.band is not None:
        entries.append((GREY, "▒", chart.band[2]))
    parts = [
        f'<span style="color:{colour}">{glyph}</span>'
        + html.escape(f" {name}").replace(" ", "&nbsp;")
        for colour, glyph, name in entries
    ]
    return " &nbsp; ".join(filter(None, [html.escape(chart.title), *parts])) or "&nbsp;"


class ChartRow(QWidget):
    """One chart or two side by side, or a hint while there are none."""

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "canvas")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.charts: list[Chart] = []
        self.plots = [Plot(), Plot()]
        self._hint = label(role="muted", wrap=True)
        self._hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._legend = _legend_label()
        plots = row(self._hint, *self.plots)
        for index in range(plots.count()):
            plots.setStretch(index, 1)
        layout = column(self._legend, plots, margin=3)
        layout.setSpacing(0)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self.show_charts([])

    def show_charts(self, charts: Sequence[Chart], hint: str = "") -> None:
        self.charts = list(charts)
        self._hint.setText(hint)
        self._hint.setVisible(not charts)
        legends = set(map(_legend, charts))
        self._legend.setText(min(legends, default=""))
        self._legend.setVisible(len(legends) == 1)
        for index, plot in enumerate(self.plots):
            plot.legend.setVisible(len(legends) > 1)
            plot.setVisible(index < len(charts))
            if index < len(charts):
                plot.show_chart(charts[index])
            else:
                plot.chart = None

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange and getattr(self, "charts", None):
            self.show_charts(self.charts)
