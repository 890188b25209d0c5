"""The anisotropy that is being typed, sketched over the view until a fit has it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from rbfgui.charts import colour_of
from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings
from rbfgui.data.coordinates.frame import ANISOTROPY, Frame
from rbfgui.fitting.distances import solver_coordinates
from rbfgui.gui.views.stage import Stage
from rbfgui.gui.workbench import Workbench
from rbfgui.scene.subject import Subject

_REACH = 0.3
"""Its extent from the middle as a share of the box, as for the ellipsoid of a finished fit."""


class EllipsoidSketch(QWidget):
    """It needs no fit, so it follows each key however slow the method is."""

    def __init__(self, bench: Workbench, stage: Stage) -> None:
        self._overlay = stage.viewports[0].overlay
        super().__init__(self._overlay)
        self._bench, self._stage = bench, stage
        self._typed: Settings | None = None
        self.rings: Floats = np.empty((0, 0, 3))
        """Its principal sections, in the data's coordinates."""
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._overlay.installEventFilter(self)
        bench.changed.connect(self._follow)
        stage.drawn.connect(self._follow)
        self.hide()

    def show_typed(self, given: Settings | None) -> None:
        """The parameters as they would be if the typing ended now; None once it has."""
        self._typed = given
        self._follow()

    def _follow(self) -> None:
        shown, trial = self._stage.subject, self._bench.trial
        self.rings = self.rings[:0]
        if shown and trial and shown.data is self._bench.data and shown.data.dim in (2, 3):
            given = trial.given if self._typed is None else self._typed
            fitted = shown.fit.settings if shown.fit else {}
            is_new = any(given.get(each.name) != fitted.get(each.name) for each in ANISOTROPY)
            is_pending = self._typed is not None or trial.stale or shown.fit is not trial.fit
            if is_new and is_pending and given.get("scale"):
                with suppress(InputError):  # as when only two of three lengths are typed yet
                    self.rings = _rings(shown, given)
        self.setGeometry(self._overlay.rect())
        self.setVisible(bool(len(self.rings)))
        self.update()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self.setGeometry(self._overlay.rect())
        return False

    def paintEvent(self, event: QPaintEvent) -> None:
        picture, project = self._overlay.picture, self._overlay.projection
        if picture is None or project is None:
            return
        rings = project(picture.axes.place(self.rings)).tolist()
        pens = QPen(QColor("white"), 4), QPen(QColor(colour_of(1)), 2, Qt.PenStyle.DashLine)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for pen in pens:
                painter.setPen(pen)
                for ring in rings:
                    painter.drawPolyline(QPolygonF([QPointF(x, y) for x, y in ring]))


def _rings(subject: Subject, given: Settings) -> Floats:
    """Points (rings, 73, 3) that `given` makes equally far from the middle of the box."""
    middle, dim = subject.bounds.mean(axis=0), subject.data.dim
    own = solver_coordinates(subject.data, given)
    own = replace(own, frame=Frame.about(own.flat(middle[None])[0], given))
    step = 1e-4 * np.abs(own.inward(subject.bounds)).max()
    semi_axes = own.outward(step * np.eye(dim)) - middle
    semi_axes *= _REACH / (np.linalg.norm(semi_axes, axis=0) / np.ptp(subject.bounds, axis=0)).max()
    angle = np.linspace(0, 2 * np.pi, 73)[:, None]
    pairs = [(0, 1)] if dim == 2 else [(0, 1), (1, 2), (2, 0)]
    rings = np.array(
        [np.cos(angle) * semi_axes[a] + np.sin(angle) * semi_axes[b] for a, b in pairs]
    )
    heights = np.full((*rings.shape[:2], 3 - dim), np.mean(subject.span))
    return np.concatenate([middle + rings, heights], axis=-1)
