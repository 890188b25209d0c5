"""The papers' tables and figures, each computed when it is first looked at."""

import html
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QEvent, QRect, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QGridLayout,
    QProgressBar,
    QStackedWidget,
    QTextBrowser,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from rbfgui.charts import COLOURS, GREY, Chart
from rbfgui.core.progress import Progress
from rbfgui.gui.asking import ask_save_path
from rbfgui.gui.jobs import Job, Jobs
from rbfgui.gui.views.chart import Plot
from rbfgui.gui.widgets import Notice, button, column, configured, container, label, row, tip
from rbfgui.studies.papers import PAPERS, citation, figures_of, reproduce
from rbfgui.studies.papers.comparison import Comparison, Skipped, tally
from rbfgui.studies.papers.figure import FORMATS, Figure, Image, Panel

_RED = COLOURS[7]
_HEADS = "".join(
    f'<td align="right" style="color:{GREY}"><br>{name}</td>' for name in ("printed", "ours")
)


class _Page(NamedTuple):
    paper: str
    figure: Figure | None
    """None for the paper's tables."""
    full: bool = False

    @property
    def name(self) -> str:
        return self.figure.name if self.figure else "Tables"

    def compute(self, progress: Progress) -> Sequence[object]:
        if self.figure:
            return self.figure.panels(self.full, progress)
        return list(reproduce(self.paper, self.full, progress))


class _ImagePanel(QWidget):
    """As large as there is room for, under its title."""

    def __init__(self, image: Image) -> None:
        super().__init__()
        height, width, _ = image.pixels.shape
        self._title = image.title
        self._image = QImage(image.pixels.data, width, height, QImage.Format.Format_RGBA8888).copy()

    def paintEvent(self, event: QPaintEvent) -> None:
        room = self.rect().adjusted(0, self.fontMetrics().height() + 4, 0, 0)
        place = QRect()
        place.setSize(self._image.size().scaled(room.size(), Qt.AspectRatioMode.KeepAspectRatio))
        place.moveCenter(room.center())
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignHCenter, self._title)
            painter.drawImage(place, self._image)


class _Panels(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "canvas")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.shown: list[QWidget] = []
        self._grid = QGridLayout(self)

    def show_panels(self, panels: Sequence[Panel], columns: int) -> None:
        while self.shown:
            self._grid.removeWidget(old := self.shown.pop())
            old.hide()
            old.deleteLater()
        for index, panel in enumerate(panels):
            widget = Plot() if isinstance(panel, Chart) else _ImagePanel(panel)
            self._grid.addWidget(widget, *divmod(index, columns))
            self.shown.append(widget)
            if isinstance(widget, Plot) and isinstance(panel, Chart):
                widget.show_chart(panel)
        for place in range(self._grid.columnCount()):
            self._grid.setColumnStretch(place, int(place < columns))
        for place in range(self._grid.rowCount()):
            self._grid.setRowStretch(place, int(place * columns < len(panels)))

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange:
            for plot in getattr(self, "shown", ()):
                if isinstance(plot, Plot) and plot.chart:
                    plot.show_chart(plot.chart)


def _tables_markup(rows: Sequence[object]) -> str:
    compared = [each for each in rows if isinstance(each, Comparison)]
    skipped = [f"Skipped: {each}" for each in rows if isinstance(each, Skipped)]
    lines, table = [], None
    for each in compared:
        if each.table != table:
            table = each.table
            lines.append(f"<tr><td><br><b>{html.escape(table)}</b></td>{_HEADS}</tr>")
        case, printed, ours, verdict, rule = map(html.escape, each.cells)
        style = f"color:{_RED}; font-weight:600" if each.verdict == "MISSED" else ""
        lines.append(
            f'<tr><td>{case}</td><td align="right">{printed}</td>'
            f'<td align="right">&nbsp;{ours}</td>'
            f'<td style="{style}">&nbsp;{verdict}</td><td style="color:{GREY}">{rule}</td></tr>'
        )
    summary = "<br>".join(map(html.escape, [*tally(compared), *skipped]))
    return f'<p>{summary}</p><table cellpadding="2">{"".join(lines)}</table>'


class PapersDialog(QDialog):
    def __init__(self, parent: QWidget, jobs: Jobs) -> None:
        super().__init__(parent)
        self.setWindowTitle("The papers' tables and figures")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._jobs, self._key = jobs, object()
        self._results: dict[_Page, Sequence[object]] = {}
        self._pages: dict[QTreeWidgetItem, _Page] = {}
        self.contents = configured(QTreeWidget(), headerHidden=True, rootIsDecorated=False)
        self.contents.setFixedWidth(16 * self.fontMetrics().horizontalAdvance("M"))
        for paper in PAPERS:
            heading = QTreeWidgetItem(self.contents, [paper])
            for page in (_Page(paper, each) for each in (*figures_of(paper), None)):
                self._pages[QTreeWidgetItem(heading, [page.name])] = page
                self._pages.setdefault(heading, page)
        self.contents.expandAll()
        self.full = QCheckBox("Full sizes")
        self.full.setToolTip(tip("Also compute the papers' largest cases. That takes minutes."))
        self.panels, self.tables = _Panels(), QTextBrowser(openLinks=False)
        self.tables.setProperty("role", "canvas")
        self.notice = Notice()
        self._source, self._caption = label(role="muted", wrap=True), label(wrap=True)
        self._stack = QStackedWidget()
        self._stack.addWidget(self.panels)
        self._stack.addWidget(self.tables)
        self._bar = configured(QProgressBar(), maximum=1000, textVisible=False)
        self.cancel = button("Cancel", self._cancel)
        self._working = container(row(self._bar, self.cancel))
        self.save = button("Save figure…", self._ask_to_save)
        shown = column(self._source, self._caption, self.notice, self._stack)
        shown.setStretch(3, 1)
        buttons = row(self.full, self._working, None, self.save, button("Close", self.accept))
        self.setLayout(column(row(self.contents, shown), buttons, margin=12))
        self.resize(1100, 640)
        self.contents.setCurrentItem(next(iter(self._pages)))
        self.contents.currentItemChanged.connect(self._show)
        self.full.toggled.connect(self._show)
        self.finished.connect(self._cancel)
        jobs.changed.connect(self._follow)
        self._show()

    @property
    def _page(self) -> _Page:
        item = self.contents.currentItem() or next(iter(self._pages))
        return self._pages[item]._replace(full=self.full.isChecked())

    def _show(self) -> None:
        page, figure = self._page, self._page.figure
        results = self._results.get(page, ())
        self._source.setText(citation(page.paper))
        self._caption.setText(f"{figure.name}. {figure.caption}" if figure else "")
        self._caption.setVisible(figure is not None)
        self.save.setEnabled(bool(figure and results))
        self._stack.setCurrentWidget(self.panels if figure else self.tables)
        if figure:
            self.panels.show_panels(_panels_among(results), figure.columns)
        else:
            self.tables.setHtml(_tables_markup(results) if results else "")
        self._cancel()
        if not results:
            name = f"Computing {page.paper}, {page.name}"
            job = Job(page.compute, partial(self._arrived, page), name, failed=self.notice.say)
            self._jobs.start(self._key, job)
        self.notice.clear()

    def _arrived(self, page: _Page, results: Sequence[object]) -> None:
        self._results[page] = results
        self._show()

    def _cancel(self) -> None:
        self._jobs.cancel(self._key)

    def _follow(self) -> None:
        job = self._jobs.active().get(self._key)
        self._working.setVisible(job is not None)
        self._bar.setValue(round(1000 * job.fraction) if job else 0)
        if not (job or self._page in self._results or self.notice.text()):
            self.notice.say("The computation was cancelled.", "info", {"Resume": self._show})

    def _ask_to_save(self) -> None:
        page = self._page
        if figure := page.figure:
            panels = _panels_among(self._results[page])

            def write(path: Path) -> None:
                job = Job(
                    lambda _: figure.save(panels, path), lambda _: None, f"Writing {path.name}"
                )
                self._jobs.start(path, job)

            ask_save_path(self, "Save figure", figure.file_stem(page.paper), FORMATS, write)


def _panels_among(results: Sequence[object]) -> list[Panel]:
    return [each for each in results if isinstance(each, Chart | Image)]
