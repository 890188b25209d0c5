"""Charts on the screen."""

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QFont, QFontInfo, QFontMetricsF, QPainterPath, QPolygonF
from PySide6.QtWidgets import QGraphicsPathItem, QGraphicsPolygonItem, QLabel, QSizePolicy, QWidget

from rbfgui.charts import GREY, Chart, Series, TickText
from rbfgui.core.arrays import Floats, Ints
from rbfgui.gui.theme import current_theme
from rbfgui.gui.views.lettering import widest
from rbfgui.gui.widgets import column, label, row
from rbfgui.sampling.fields import round_steps
from rbfgui.scene.ticks import power_of_ten, tick_texts

_GLYPHS = {"dots": "●", "dashed": "╌", "bars": "■", "band": "▒", "star": "★"}
_USUAL_TEXT_PIXELS = 13
_CONTROL = Qt.KeyboardModifier.ControlModifier
_UNSEEN = QColor(0, 0, 0, 0)
_NO_SITES: Ints = np.empty(0, dtype=np.int64)


class _Axis(pg.AxisItem):
    """Round ticks with room between them. With `log`, coordinates are base-10 logarithms."""

    log = False
    text: TickText | None = None

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        low, high = sorted((low, high))
        if not (math.isfinite(high - low) and high > low):
            return []
        room = 26.0 if self.orientation == "left" else 110 if self.text else 56
        room *= _magnification(self.font())
        about = min(max(size / room, 2), 9)
        if not self.log:
            return [(1.0, self._round_ticks(low, high, int(about), size))]
        if high - low < 0.5 and abs(high) < 300:  # too short for powers of ten
            return [(1.0, np.log10(round_steps(10**low, 10**high, int(about))).tolist())]
        stride = math.ceil((high - low) / about)
        decades = range(math.floor(low / stride) * stride, math.ceil(high) + 1, stride)
        factors = (1, 2, 5) if high - low < 1.8 else (1,)
        return [
            (1.0, [x for k in decades for f in factors if low <= (x := k + math.log10(f)) <= high])
        ]

    def _round_ticks(self, low: float, high: float, most: int, size: float) -> list[float]:
        """Fewer than `most` if their labels would touch. One alone would not give the scale."""
        metrics = QFontMetricsF(self.font())
        for about in range(most, 0, -1):
            values = round_steps(low, high, about).tolist()
            if len(values) < 2 or self.orientation == "left":
                break
            step = values[1] - values[0]
            label = widest(metrics, self.tickStrings(values, 1.0, step))
            if label + metrics.height() <= size * step / (high - low):
                break
        if len(values) < 2:
            values = round_steps(low, high, 4)[[0, -1]].tolist()
        return values

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.text:
            step = float(np.diff(values).min()) if len(values) > 1 else 0.0
            return [self.text(value, step) for value in values]
        return list(map(power_of_ten, values)) if self.log else tick_texts(values)


class _LassoBox(pg.ViewBox):
    """Dragging with Ctrl draws a lasso."""

    lassoed = Signal(object)
    """Its outline, a `QPolygonF` in the plot's coordinates."""

    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        self.selectable = False
        self._outline = QGraphicsPolygonItem()
        self.addItem(self._outline, ignoreBounds=True)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        outline = self._outline.polygon()
        if event.isStart() and self.selectable and event.modifiers() & _CONTROL:
            outline.append(self.mapToView(event.buttonDownPos()))
            self._outline.setPen(pg.mkPen(current_theme().ink, style=Qt.PenStyle.DashLine))
        if outline.isEmpty():
            super().mouseDragEvent(event, axis)
            return
        event.accept()
        outline.append(self.mapToView(event.pos()))
        self._outline.setPolygon(QPolygonF() if event.isFinish() else outline)
        if event.isFinish():
            self.lassoed.emit(outline)


class Plot(QWidget):
    """One chart under its legend. Its curves are updated in place."""

    picked = Signal(object, bool)
    """The sites whose dots were clicked or lassoed, and whether they add to the selection."""

    def __init__(self) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self._axes = {side: _Axis(side) for side in ("left", "bottom")}
        self._box = _LassoBox()
        self._box.lassoed.connect(self._lassoed)
        self.canvas = pg.PlotWidget(axisItems=self._axes, viewBox=self._box, enableMenu=False)
        self.canvas.setMinimumSize(120, 70)
        self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.canvas.showGrid(True, True, 0.15)
        self.canvas.getPlotItem().layout.setContentsMargins(2, 4, 10, 2)
        self._band = pg.LinearRegionItem(movable=False, brush=_faint(GREY, 45), pen=pg.mkPen(None))
        self.canvas.addItem(self._band, ignoreBounds=True)
        self._curves: list[pg.PlotDataItem] = []
        self._fills: list[QGraphicsPathItem] = []
        self._selection = _NO_SITES
        self._rings = pg.ScatterPlotItem(size=11, brush=None)
        self._rings.setZValue(5)
        self._rings.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        self.canvas.addItem(self._rings, ignoreBounds=True)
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
        for side, label_text, log, tick_text in (
            ("bottom", chart.x_label, chart.log_x, chart.x_text),
            ("left", chart.y_label, chart.log_y, chart.y_text),
        ):
            axis = self._axes[side]
            axis.log, axis.text = log, tick_text
            axis.setFont(self.font())
            axis.setTickFont(self.font())
            axis.label.setFont(self.font())
            axis.setPen(theme.muted)
            axis.setTextPen(theme.muted)
            name = "ε" if label_text == "epsilon" else label_text
            axis.setLabel(html.escape(name), color=theme.ink)
        self._show_curves(chart)
        self._show_fills(chart)
        self._band.setVisible(chart.band is not None)
        if chart.band is not None:
            self._band.setRegion(_scaled(chart.band[:2], chart.log_x))
        self._box.selectable = any(series.sites is not None for series in chart.series)
        self.show_selection(self._selection)
        self.legend.setText(_legend(chart))
        if old is None or _framing(old) != _framing(chart):
            self.canvas.enableAutoRange()
            if chart.y_range:
                self.canvas.setYRange(*_scaled(chart.y_range, chart.log_y))

    def _show_curves(self, chart: Chart) -> None:
        while len(self._curves) > len(chart.series):
            self.canvas.removeItem(self._curves.pop())
        while len(self._curves) < len(chart.series):
            self._curves.append(self.canvas.plot())
            self._curves[-1].sigPointsClicked.connect(self._clicked)
        for curve, series in zip(self._curves, chart.series, strict=True):
            x, y = _places(chart, series)
            if series.style == "band":  # its edges, unseen, make room for it
                x, y = np.r_[x, x], np.r_[y, _scaled(series.y_high, chart.log_y)]
            if not (np.isfinite(x).any() and np.isfinite(y).any()):  # as zeros on a log axis
                curve.clear()
                continue
            look = _look(series, self.devicePixelRatioF(), _magnification(self.font()))
            curve.setData(x, y, connect="finite", antialias=len(x) < 3000, **look)

    def _show_fills(self, chart: Chart) -> None:
        while self._fills:
            self.canvas.removeItem(self._fills.pop())
        for series in (each for each in chart.series if each.style == "band"):
            path = _band_path(*_places(chart, series), _scaled(series.y_high, chart.log_y))
            fill = QGraphicsPathItem(path)
            fill.setPen(pg.mkPen(None))
            fill.setBrush(_faint(series.colour, 60))
            fill.setZValue(-1)
            self.canvas.addItem(fill, ignoreBounds=True)
            self._fills.append(fill)

    def show_selection(self, sites: Ints) -> None:
        """Ring the dots of these sites."""
        self._selection = sites
        own, places = self._site_dots()
        ringed = places[np.isin(own, sites)]
        self._rings.setData(*ringed.T, pen=pg.mkPen(current_theme().ink, width=1.5))

    def _site_dots(self) -> tuple[Ints, Floats]:
        """The sites that have a dot, and where each is."""
        sites, places = [_NO_SITES], [np.empty((0, 2))]
        for series in self.chart.series if self.chart else ():
            if self.chart and series.sites is not None:
                sites.append(np.asarray(series.sites))
                places.append(np.column_stack(_places(self.chart, series)))
        return np.concatenate(sites), np.concatenate(places)

    def _clicked(self, curve: pg.PlotDataItem, points: Any, event: Any) -> None:
        sites = self.chart.series[self._curves.index(curve)].sites if self.chart else None
        if sites is not None:
            site = np.asarray(sites)[[points[0].index()]]
            self.picked.emit(site, bool(event.modifiers() & _CONTROL))

    def _lassoed(self, outline: QPolygonF) -> None:
        sites, places = self._site_dots()
        rule = Qt.FillRule.OddEvenFill
        inside = [outline.containsPoint(QPointF(x, y), rule) for x, y in places.tolist()]
        self.picked.emit(sites[np.array(inside, dtype=bool)], True)


def _framing(chart: Chart) -> tuple[object, ...]:
    """While this stays the same, so does the user's zoom."""
    return chart.x_label, chart.y_label, chart.y_range


def _places(chart: Chart, series: Series) -> tuple[Floats, Floats]:
    return _scaled(series.x, chart.log_x), _scaled(series.y, chart.log_y)


def _band_path(x: Floats, low: Floats, high: Floats) -> QPainterPath:
    """One polygon for each stretch without a gap."""
    path, known = QPainterPath(), np.flatnonzero(np.isfinite(x + low + high))
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        if len(run) > 1:
            back = run[::-1]
            path.addPath(pg.arrayToQPath(np.r_[x[run], x[back]], np.r_[low[run], high[back]]))
    return path


def _scaled(numbers: Any, log: bool) -> np.ndarray:
    numbers = np.asarray(numbers, dtype=float)
    return np.log10(np.where(numbers > 0, numbers, np.nan)) if log else numbers


def _magnification(font: QFont) -> float:
    """Lines and dots grow with the text, as they should on a projector."""
    return max(QFontInfo(font).pixelSize() / _USUAL_TEXT_PIXELS, 1.0)


def _faint(colour: str, alpha: int) -> QColor:
    faint = QColor(colour)
    faint.setAlpha(alpha)
    return faint


def _look(series: Series, pixel_ratio: float, size: float) -> dict[str, Any]:
    style, colour, count = series.style, series.colour, np.size(series.y)
    dashes = Qt.PenStyle.DashLine if style == "dashed" else Qt.PenStyle.SolidLine
    is_guide = style == "dashed" and (colour == GREY or not series.name)
    width = size * pixel_ratio * (1 if is_guide or style == "bars" else 2)
    pen = pg.mkPen(colour, width=width, style=dashes)
    if style == "dashed":
        pen.setDashPattern([4, 4])  # a curve that lies under it still shows
    marked = style == "dots" or (style == "marked" and count <= 80)
    return {
        "pen": None if style in ("dots", "star") else _UNSEEN if style == "band" else pen,
        "symbol": "star" if style == "star" else "o" if marked else None,
        "symbolSize": size
        * (17 if style == "star" else 7 if style == "dots" and count < 200 else 4.5),
        "symbolBrush": _faint(colour, 255 if count < 500 else 150),
        "symbolPen": pg.mkPen(current_theme().canvas) if style == "star" else None,
        "stepMode": "center" if style == "bars" else None,
        "fillLevel": 0 if style == "bars" else None,
        "fillBrush": _faint(colour, 170) if style == "bars" else None,
    }


def _legend_label() -> QLabel:
    return QLabel(textFormat=Qt.TextFormat.RichText, wordWrap=True, indent=10)


def _legend(chart: Chart) -> str:
    named = (series for series in chart.series if series.name and series.in_legend)
    entries = [(each.colour, _GLYPHS.get(each.style, "━"), each.name) for each in named]
    if chart.band is not None:
        entries.append((GREY, "▒", chart.band[2]))
    parts = [
        f'<span style="color:{colour}">{glyph}</span>'
        + html.escape(f" {name}").replace(" ", "&nbsp;")
        for colour, glyph, name in entries
    ]
    return " &nbsp; ".join(filter(None, [html.escape(chart.title), *parts])) or "&nbsp;"


class ChartRow(QWidget):
    """Charts side by side, or a hint while there are none."""

    picked = Signal(object, bool)
    """As `Plot.picked`."""
    plot_added = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "canvas")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.charts: list[Chart] = []
        self.plots: list[Plot] = []
        """Each is made when it is first needed, since making all would slow the start."""
        self._selection = _NO_SITES
        self._hint = label(role="muted", wrap=True)
        self._hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._legend = _legend_label()
        self._row = row()
        self._row.addWidget(self._hint, 1)
        layout = column(self._legend, self._row, margin=3)
        layout.setSpacing(0)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self.show_charts([])

    def show_charts(self, charts: Sequence[Chart], hint: str = "") -> None:
        self.charts = list(charts)
        while len(self.plots) < len(charts):
            self._add_plot()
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

    def _add_plot(self) -> None:
        self.plots.append(plot := Plot())
        self._row.addWidget(plot, 1)
        plot.ensurePolished()  # it takes its font from the style sheet
        plot.picked.connect(self.picked)
        plot.show_selection(self._selection)
        self.plot_added.emit(plot)

    def show_selection(self, sites: Ints) -> None:
        self._selection = sites
        for plot in self.plots:
            plot.show_selection(sites)

    def changeEvent(self, event: QEvent) -> None:
        restyled = event.type() in (QEvent.Type.StyleChange, QEvent.Type.FontChange)
        if restyled and getattr(self, "charts", None):  # the plots learn of it after this
            QTimer.singleShot(0, self, lambda: self.show_charts(self.charts, self._hint.text()))
