"""Drawing and editing the barriers of the current fit with the mouse."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QMouseEvent

from rbfgui.core.arrays import Floats
from rbfgui.gui.views.viewport import REACH, Gesture, Viewport
from rbfgui.gui.workbench import Workbench

HINT = (
    "Drag to draw a barrier, and click to lengthen it. Drag a vertex or a line to bend it, and "
    "right-click to remove one. The step closes at each end, so run a long fault well off the map."
)

_LEFT, _RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton


class _Hit(NamedTuple):
    line: int
    place: int
    """The vertex under the mouse, or the one at which the segment under it ends."""
    is_vertex: bool


class BarrierTool(QObject):
    edited = Signal()

    def __init__(self, bench: Workbench, position_at: Callable[[Viewport, Floats], Floats]) -> None:
        super().__init__()
        self._bench, self._position_at = bench, position_at
        self._first_click = np.empty((0, 2))
        """A vertex that is no line yet."""
        self._growing: tuple[int, bool] | None = None
        """The line that a click lengthens, and whether it does so at the line's start."""
        self._held: list[Floats] | None = None
        """The lines during a drag, when the fit may lag behind them."""

    def begin(self) -> None:
        self._first_click, self._growing = np.empty((0, 2)), None

    @property
    def shown(self) -> list[Floats]:
        """The lines (n, 2) that get handles."""
        lines = self._sources()[1] if self._held is None else self._held
        return [line for line in (*lines, self._first_click) if len(line)]

    def _sources(self) -> tuple[list[Any], list[Floats]]:
        """The files, and the lines. Once the fit has read the files, their lines can be edited."""
        trial = self._bench.trial
        sources = (trial.given.get("barriers") if trial else None) or []
        files = [each for each in sources if isinstance(each, str)]
        if files and trial and trial.fit and trial.fit.barriers and not trial.stale:
            return [], list(trial.fit.barriers)
        return files, [np.array(each, dtype=float) for each in sources if not isinstance(each, str)]

    def _request(self, files: list[Any], lines: list[Floats]) -> None:
        if trial := self._bench.trial:
            sources = files + [line.tolist() for line in lines if np.ptp(line, axis=0).any()]
            given = {name: value for name, value in trial.given.items() if name != "barriers"}
            self._bench.request(trial.method, given | ({"barriers": sources} if sources else {}))
        self._fit_if_waiting()
        self.edited.emit()

    def _fit_if_waiting(self) -> None:
        """A fit that is too slow to follow a drag is made when the mouse lets go."""
        bench, trial = self._bench, self._bench.trial
        is_idle = not bench.dragging and trial not in bench.jobs.active()
        if bench.live and trial and trial.stale and is_idle and trial not in bench.errors:
            bench.fit_current()

    def gesture(self, viewport: Viewport, start: Floats, event: QMouseEvent) -> Gesture | None:
        """With Shift, or another button, a drag still moves the view."""
        files, lines = self._sources()
        hit = _hit(viewport, lines, start)
        if event.button() == _RIGHT and hit:
            self.begin()
            self._request(files, _without(lines, hit))
            return Gesture(lambda pixel: None, lambda pixel, dragged: None)
        if event.button() != _LEFT or event.modifiers():
            return None
        first = self._position_at(viewport, start)

        def moved(pixel: Floats) -> None:
            self._bench.set_dragging(True)
            self._first_click = np.empty((0, 2))
            position = self._position_at(viewport, pixel)
            self._held = (
                _moved(lines, hit, position) if hit else [*lines, np.array([first, position])]
            )
            self._request(files, self._held)

        def ended(pixel: Floats, dragged: bool) -> None:
            self._held = None
            self._bench.set_dragging(False)
            if dragged:
                self._fit_if_waiting()
            if hit and not dragged and self._closes(lines, hit):
                self._lengthen(files, lines, lines[hit.line][hit.place])
                self.begin()
            elif hit:
                self._growing = hit.line, hit.place == 0
            elif dragged:
                self._growing = len(lines), False
            else:
                self._lengthen(files, lines, first)

        return Gesture(moved, ended)

    def _closes(self, lines: list[Floats], hit: _Hit) -> bool:
        """Whether a click is on the other end of the growing line, which makes that a ring."""
        line = lines[hit.line]
        if not (self._growing and hit.is_vertex and len(line) > 2) or _is_ring(line):
            return False
        number, at_start = self._growing
        return number == hit.line and hit.place == (len(line) - 1 if at_start else 0)

    def _lengthen(self, files: list[Any], lines: list[Floats], position: Floats) -> None:
        number, at_start = self._growing or (len(lines), False)
        if number < len(lines) and not _is_ring(lines[number]):
            longer = np.insert(lines[number], 0 if at_start else len(lines[number]), position, 0)
            self._request(files, [*lines[:number], longer, *lines[number + 1 :]])
        elif len(self._first_click) and (self._first_click != position).any():
            line = np.vstack([self._first_click, position])
            self._first_click, self._growing = np.empty((0, 2)), (len(lines), False)
            self._request(files, [*lines, line])
        else:
            self._first_click = position[None]
            self.edited.emit()


def _is_ring(line: Floats) -> bool:
    return len(line) > 3 and bool((line[0] == line[-1]).all())


def _hit(viewport: Viewport, lines: list[Floats], pixel: Floats) -> _Hit | None:
    """The nearest vertex within reach, or else the nearest segment."""
    picture, project = viewport.picture, viewport.overlay.projection
    if not (lines and picture and project):
        return None
    owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    place = np.concatenate([np.arange(len(line)) for line in lines])
    arms = project(picture.draped(np.concatenate(lines))) - pixel
    steps = arms - np.roll(arms, 1, axis=0)
    back = (arms * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-9)
    to_segments = np.where(
        place > 0, np.hypot(*(arms - back.clip(0, 1)[:, None] * steps).T), np.inf
    )
    for gaps, is_vertex in ((np.hypot(*arms.T), True), (2 * to_segments, False)):
        if gaps[nearest := gaps.argmin()] <= REACH:
            return _Hit(int(owner[nearest]), int(place[nearest]), is_vertex)
    return None


def _moved(lines: list[Floats], hit: _Hit, position: Floats) -> list[Floats]:
    """With the vertex moved, or with a new one in the segment. A ring stays closed."""
    line = lines[hit.line].copy()
    if not hit.is_vertex:
        line = np.insert(line, hit.place, position, axis=0)
    elif _is_ring(line) and hit.place in (0, len(line) - 1):
        line[[0, -1]] = position
    else:
        line[hit.place] = position
    return [*lines[: hit.line], line, *lines[hit.line + 1 :]]


def _without(lines: list[Floats], hit: _Hit) -> list[Floats]:
    """Without the vertex, or without the whole line if a segment was hit or too little is left."""
    line, is_ring = lines[hit.line], _is_ring(lines[hit.line])
    rest = np.delete(line[: len(line) - is_ring], hit.place % (len(line) - is_ring), axis=0)
    if is_ring and len(rest) > 2:
        rest = np.r_[rest, rest[:1]]
    kept = [rest] if hit.is_vertex and len(rest) > 1 else []
    return [*lines[: hit.line], *kept, *lines[hit.line + 1 :]]
