"""What is painted over a picture: the selection, suspects, handles, and non-detects."""

from dataclasses import dataclass, field

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from rbfgui.core.arrays import Floats
from rbfgui.data.cleaning import counted
from rbfgui.gui.theme import MAP_INK, current_theme
from rbfgui.gui.views.projection import ScreenProjection
from rbfgui.scene.picture import OUT_OF_SIGHT
from rbfgui.scene.section import Section

NORMAL_LENGTH = 0.25
"""Of the arrow by which a section is turned, in places."""

_MOST_RINGS, _MOST_MARKS = 60, 20_000
_SELECTED = "#ff2fb3"
"""No palette has this pink."""
_CROSS = np.array([[[-1, -1], [1, 1]], [[-1, 1], [1, -1]]])
_TRIANGLE = np.array([[-1, -0.7], [1, -0.7], [0, 1.1]])
_DIAMOND = np.array([[[-1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1], [-1, 0]]])


def _nowhere() -> Floats:
    return np.empty((0, 3))


@dataclass(frozen=True, eq=False)
class Marks:
    """Each array holds places (N, 3)."""

    selected: Floats = field(default_factory=_nowhere)
    excluded: Floats = field(default_factory=_nowhere)
    suspects: Floats = field(default_factory=_nowhere)
    non_detects: Floats = field(default_factory=_nowhere)
    profile: Floats = field(default_factory=_nowhere)
    section: Section | None = None
    barriers: list[Floats] = field(default_factory=list)
    """The vertices of each line, while the lines are being edited."""

    @property
    def legend(self) -> str:
        kinds = (
            ("◇", self.suspects, "suspect"),
            ("×", self.excluded, "excluded row"),
            ("▽", self.non_detects, "non-detect"),
        )
        counts = [(sign, int((x[:, 0] < OUT_OF_SIGHT).sum()), noun) for sign, x, noun in kinds]
        return "    ".join(
            f"{sign} {counted(count, noun)}" for sign, count, noun in counts if count
        )

    @property
    def handles(self) -> Floats:
        """The two ends of the profile; or the middle of the section, and the tip of its arrow."""
        if self.section is not None:
            return self.section.centre + np.outer([0, NORMAL_LENGTH], self.section.normal)
        return self.profile[[0, -1]] if len(self.profile) else self.profile


def polygon(pixels: Floats) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in pixels.tolist()])


def _pens(colour: str, width: float) -> list[QPen]:
    """A wider stroke in the colour of the canvas goes first, so that a mark shows on anything."""
    strokes = ((current_theme().canvas, width + 2), (colour, width))
    return [QPen(QColor(ink), size, c=Qt.PenCapStyle.RoundCap) for ink, size in strokes]


def _distinct(pixels: Floats, window: Floats) -> Floats:
    """Those in sight; of very many, one to every few pixels."""
    pixels = pixels[((pixels > -10) & (pixels < window + 10)).all(axis=1)]
    if len(pixels) > _MOST_MARKS // 10:
        cells = (pixels // 3).astype(np.int64) @ [1, 1 << 16]
        pixels = pixels[np.unique(cells, return_index=True)[1]]
    return pixels[:: len(pixels) // _MOST_MARKS + 1]


def paint_marks(painter: QPainter, marks: Marks, project: ScreenProjection, size: float) -> None:
    theme = current_theme()
    painter.setPen(QPen(QColor(MAP_INK), size))
    painter.setBrush(QColor("#ffffff"))
    pixels = _distinct(project(marks.non_detects), project.window)
    half = float(np.clip(50 / max(len(pixels), 1) ** 0.5, 2.2, 5.5))  # many must not hide the map
    for pixel in pixels:
        painter.drawPolygon(polygon(pixel + half * size * _TRIANGLE))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for places, shape, colour in (
        (marks.excluded, 3 * _CROSS, theme.muted),
        (marks.suspects, 7.5 * _DIAMOND, theme.error),
    ):
        strokes = _distinct(project(places), project.window)[:, None, None] + size * shape
        lines = [QLineF(*ends) for ends in strokes.reshape(-1, 4).tolist()]
        for pen in _pens(colour, 1.5 * size) if lines else ():
            painter.setPen(pen)
            painter.drawLines(lines)
    _paint_selection(painter, _distinct(project(marks.selected), project.window), size)
    _paint_handles(painter, marks, project, size)
    _paint_barriers(painter, [project(line) for line in marks.barriers], project.window, size)


def _paint_barriers(painter: QPainter, lines: list[Floats], window: Floats, size: float) -> None:
    if not lines:
        return
    theme = current_theme()
    for pen in _pens(theme.accent, 2 * size):
        painter.setPen(pen)
        for line in lines:
            painter.drawPolyline(polygon(line))
    pixels = _distinct(np.concatenate(lines), window)
    half = size * (4 if len(pixels) <= _MOST_RINGS else 2)
    painter.setPen(QPen(QColor(theme.accent), 1.5 * size))
    painter.setBrush(QColor("#ffffff"))
    for x, y in pixels.tolist():
        painter.drawRect(QRectF(x - half, y - half, 2 * half, 2 * half))
    painter.setBrush(Qt.BrushStyle.NoBrush)


def _paint_handles(painter: QPainter, marks: Marks, project: ScreenProjection, size: float) -> None:
    theme, handles, section = current_theme(), project(marks.handles), marks.section
    lines = [project(marks.profile)]
    if section is not None:
        lines = [project(np.r_[section.outline, section.outline[:1]]), handles]
    for pen in _pens(theme.ink, 1.5 * size):
        painter.setPen(pen)
        for line in lines:
            painter.drawPolyline(polygon(line))
    for (x, y), name in zip(handles.tolist(), "↕↻" if section else "AB", strict=False):
        box = QRectF(x - 8 * size, y - 8 * size, 16 * size, 16 * size)
        painter.setPen(QPen(QColor(theme.canvas), 1.5))
        painter.setBrush(QColor(theme.accent))
        painter.drawEllipse(box)
        painter.setPen(QColor("#ffffff"))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, name)
    painter.setBrush(Qt.BrushStyle.NoBrush)


def _paint_selection(painter: QPainter, pixels: Floats, size: float) -> None:
    """A few sites get wide rings, which hide nothing; many get dots."""
    colour = _SELECTED
    few = len(pixels) <= _MOST_RINGS
    for pen in _pens(colour, size * (2.2 if few else 4 if len(pixels) < 2000 else 2.5)):
        painter.setPen(pen)
        if few:
            radius = size * (10 if len(pixels) < 10 else 6)
            for x, y in pixels.tolist():
                painter.drawEllipse(QPointF(x, y), radius, radius)
        else:
            painter.drawPoints(polygon(pixels))


def paint_lasso(painter: QPainter, pixels: Floats) -> None:
    outline, (halo, pen) = polygon(pixels), _pens(current_theme().ink, 1.0)
    pen.setStyle(Qt.PenStyle.DashLine)
    for each in (halo, pen):
        painter.setPen(each)
        painter.drawPolygon(outline)
