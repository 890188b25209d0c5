"""What Qt paints over a map: labels on its contours and at its sites, a scale bar, a north arrow.

Painting returns the boxes (K, 4) that it took, as middles and sizes, for site labels to avoid.
"""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPen

from rbfgui.core.arrays import Floats
from rbfgui.gui.theme import MAP_INK, current_theme
from rbfgui.gui.views.lettering import veil
from rbfgui.gui.views.marks import polygon
from rbfgui.gui.views.projection import ScreenProjection
from rbfgui.scene.map.north import ARROW_REACH, north_arrow
from rbfgui.scene.map.site_labels import label_middles, worth_trying
from rbfgui.scene.picture import Picture

_UPWARDS = np.array([1.0, -1.0])
"""Turns pixels, which count downwards, into lengths that count upwards, and back."""


def _small_font(painter: QPainter) -> QFont:
    font = painter.font()
    font.setPixelSize(round(0.68 * QFontMetricsF(font).height()))
    return font


def _write(painter: QPainter, font: QFont, text: str, middle: Floats, angle: float = 0) -> None:
    """Dark on a pale edge in either theme, to be read on any colour."""
    metrics, path = QFontMetricsF(font), QPainterPath()
    path.addText(-metrics.horizontalAdvance(text) / 2, metrics.capHeight() / 2, font, text)
    painter.save()
    painter.translate(*middle)
    painter.rotate(angle)
    painter.strokePath(path, QPen(QColor(255, 255, 255, 215), 3, j=Qt.PenJoinStyle.RoundJoin))
    painter.fillPath(path, QColor(MAP_INK))
    painter.restore()


def paint_contour_labels(painter: QPainter, picture: Picture, project: ScreenProjection) -> Floats:
    """None that a hill hides."""
    assert picture.map is not None
    font, taken = _small_font(painter), np.empty((0, 4))
    metrics = QFontMetricsF(font)
    for label in picture.map.labels:
        ends = label.position + np.outer([0, 0.01], label.direction)
        places = picture.axes.place(np.c_[ends, [label.level] * 2])
        here, ahead = project(places)
        width = metrics.horizontalAdvance(label.text)
        crowded = (np.hypot(*(taken[:, :2] - here).T) < width + 4).any()
        if crowded or _is_hidden(picture, places[0], project.ray(here)[1]):
            continue
        angle = math.atan2(*(ahead - here)[::-1])
        size = width * np.abs([math.cos(angle), math.sin(angle)]) + metrics.capHeight()
        taken = np.r_[taken, [[*here, *size]]]
        _write(painter, font, label.text, here, (math.degrees(angle) + 90) % 180 - 90)
    return taken


def _is_hidden(picture: Picture, place: Floats, away: Floats) -> bool:
    if away[2] < -0.999:
        return False
    sight = place - np.outer(np.linspace(0.02, 1.4, 70), away)
    sight = sight[((sight >= 0) & (sight <= picture.axes.size))[:, :2].all(axis=1)]
    ground = picture.draped(picture.axes.locate(sight)[:, :2])
    return bool((ground[:, 2] > sight[:, 2] + 1e-3).any())


def paint_site_labels(
    painter: QPainter, picture: Picture, project: ScreenProjection, room: QRectF, taken: Floats
) -> None:
    """More of them find room as the user zooms in."""
    assert picture.map is not None
    if not (labels := picture.map.site_labels).texts:
        return
    font = _small_font(painter)
    metrics = QFontMetricsF(font)
    box = np.array([[room.left(), room.bottom()], [room.right(), room.top()]]) * _UPWARDS
    anchors = project(picture.draped(labels.positions)) * _UPWARDS
    dots = project(picture.draped(picture.map.dot_positions)) * _UPWARDS
    tried = worth_trying(anchors, box)
    texts = [labels.texts[index] for index in tried]
    sizes = np.array([[metrics.horizontalAdvance(x) + 3, font.pixelSize()] for x in texts])
    radius = max((each.width for each in picture.layers if each.sites is not None), default=0) / 2
    middles = label_middles(anchors[tried], sizes, box, dots, radius + 1, taken * [1, -1, 1, 1])
    for text, middle in zip(texts, middles * _UPWARDS, strict=True):
        if np.isfinite(middle[0]):
            _write(painter, font, text, middle)


def map_in_sight(picture: Picture, project: ScreenProjection, room: QRectF) -> QRectF:
    """As much of a map that is seen from the top as is in `room`."""
    (left, bottom), (right, top) = project(np.array([[0, 0, 0], picture.axes.size]))
    return QRectF(QPointF(left, top), QPointF(right, bottom)).adjusted(-1, -1, 1, 1) & room


def paint_north_arrow(
    painter: QPainter, picture: Picture, project: ScreenProjection, room: QRectF
) -> Floats:
    """For a map seen from the top, in a corner of as much of it as is in `room`."""
    assert picture.map is not None
    seen = map_in_sight(picture, project, room)
    if picture.map.north is None or seen.isEmpty():
        return np.empty((0, 4))
    length = 1.9 * QFontMetricsF(painter.font()).height()
    reach, (east, north) = ARROW_REACH * length, picture.map.emptiest_corner
    x = seen.right() - reach if east else seen.left() + reach
    middle = np.array([x, seen.top() + reach if north else seen.bottom() - reach])
    dark, pale, letter = (middle + length * _UPWARDS * x for x in north_arrow(picture.map.north))
    painter.save()
    painter.setPen(QPen(QColor("#ffffff"), 3, j=Qt.PenJoinStyle.RoundJoin))
    painter.drawPolygon(polygon(np.r_[dark, pale]))
    painter.setPen(QPen(QColor(MAP_INK), 1, j=Qt.PenJoinStyle.RoundJoin))
    for half, colour in ((dark, MAP_INK), (pale, "#ffffff")):
        painter.setBrush(QColor(colour))
        painter.drawPolygon(polygon(half))
    painter.restore()
    _write(painter, painter.font(), "N", letter)
    return np.array([[*middle, 2 * reach, 2 * reach]])


def paint_scale_bar(
    painter: QPainter, picture: Picture, project: ScreenProjection, room: QRectF
) -> Floats:
    """For a map seen from the top, beside its lower right corner, or in it if `room` is short."""
    assert picture.map is not None
    axes, metrics = picture.axes, QFontMetricsF(painter.font())
    (left, bottom), (right, _) = project(np.array([[0, 0, 0], axes.size]))
    per_unit = (right - left) / np.ptp(axes.ends[:, 0])
    seen = min(right, room.right()) - max(left, room.left())
    if seen < 20 or (bar := picture.map.scale_bar(0.3 * seen / per_unit)) is None:
        return np.empty((0, 4))
    line, length = metrics.height(), bar.length * per_unit
    width = max(length, metrics.horizontalAdvance(bar.text)) + line
    beside = right + width + line <= room.right()
    edge = right + width + line if beside else min(right, room.right()) - 6
    corner = QPointF(edge, min(bottom, room.bottom()) - 6)
    box = QRectF(corner - QPointF(width, 1.7 * line), corner)
    painter.fillRect(box, veil())
    painter.setPen(QColor(current_theme().ink))
    painter.drawText(box, Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop, bar.text)
    rule = QRectF(box.center().x() - length / 2, box.bottom() - 0.55 * line, length, 0.25 * line)
    painter.drawRect(rule)
    painter.fillRect(rule.adjusted(0, 0, -length / 2, 0), QColor(current_theme().ink))
    return np.array([[box.center().x(), box.center().y(), box.width(), box.height()]])
