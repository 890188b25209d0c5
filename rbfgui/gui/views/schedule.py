"""Which picture to draw next, and whether one that arrives still goes up. It knows no Qt."""

from __future__ import annotations

import itertools
from collections import deque
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Protocol

ROUGH_AFTER = 0.12
"""If the fine picture takes more seconds than this, a rough one goes up meanwhile."""
STILL_AFTER = 0.4
"""A slider that is held still for this long gets the fine picture."""
LEVEL_STAYS, STEP_STAYS = 0.25, 0.03
"""How long a frame stays up, however fast the solver is."""


class State(Enum):
    EMPTY = auto()
    """There are no data."""
    DRAWING = auto()
    """The fine picture is being made."""
    SKETCHING = auto()
    """A slider is moving, and only rough pictures are made."""
    CURRENT = auto()
    """The fine picture is up."""
    OUTDATED = auto()
    """The fine picture failed or was cancelled, and is not tried again unasked."""
    DRAWING_FRAME = auto()
    """A partial fit is being drawn."""
    HOLDING_FRAME = auto()
    """A partial fit is up, and stays long enough to be seen."""
    WAITING = auto()
    """The solver runs, and the last picture stays up."""


class Grade(Enum):
    ROUGH = "rough picture"
    FINE = "picture"
    FRAME = "partial picture"


@dataclass(frozen=True)
class Request:
    """What the user has asked to see. The schedule only compares the first six."""

    survey: object
    trial: object
    data: object
    fit: Any
    rival: object
    look: object
    solving: bool = False
    dragging: bool = False
    has_rough: bool = True
    """Whether a rough picture would be any quicker."""

    @property
    def content(self) -> tuple[object, ...]:
        return self.data, self.fit, self.rival, self.look


@dataclass(frozen=True)
class Order:
    grade: Grade
    request: Request
    fit: Any
    serial: int
    """Later orders have higher ones. A rough and a fine picture of one request share theirs."""
    stays: float = 0.0

    @property
    def rank(self) -> tuple[int, bool]:
        return self.serial, self.grade is Grade.FINE


class Painter(Protocol):
    """It answers an order with `finished` or `failed`, unless it is cancelled or replaced."""

    def draw(self, order: Order) -> None: ...

    def cancel(self, grade: Grade) -> None: ...

    def set_alarm(self, seconds: float | None) -> None:
        """Call `wake` once after this time, or with None never. There is one alarm."""


class Schedule:
    def __init__(self, painter: Painter) -> None:
        self._painter = painter
        self.state = State.EMPTY
        self._request: Request | None = None
        self._asked: Order | None = None
        """The latest order that was no frame, while it still stands."""
        self._shown: Order | None = None
        self._frames: deque[tuple[Any, bool]] = deque()
        """Partial fits, and whether each is a whole level. A level is never skipped."""
        self._serials = itertools.count(1)

    @property
    def playing(self) -> bool:
        """Whether the picture is still catching up with the partial fits."""
        return self.state in (State.DRAWING_FRAME, State.HOLDING_FRAME)

    def want(self, request: Request | None) -> None:
        old, self._request = self._request, request
        if old and (request is None or (request.survey, request.trial) != (old.survey, old.trial)):
            self._stop()
        if request is None:
            self._shown = None
            return
        if not request.solving:
            self._drop_steps()
        if not self.playing:
            self._advance(request)

    def offer(self, partial_fit: object, is_level: bool) -> None:
        self._drop_steps()
        self._frames.append((partial_fit, is_level))
        self.want(self._request)

    def retry(self) -> None:
        self._asked = None
        self.want(self._request)

    def wake(self) -> None:
        request, asked = self._request, self._asked
        if self.state is State.HOLDING_FRAME:
            self.state = State.WAITING
            self.want(request)
        elif self.state is State.DRAWING and asked:
            self._painter.draw(Order(Grade.ROUGH, asked.request, asked.fit, asked.serial))
        elif self.state is State.SKETCHING and request:
            if request.solving:
                self._painter.set_alarm(STILL_AFTER)
            else:
                self._sharpen(request)

    def finished(self, order: Order) -> bool:
        """Whether its picture goes up: not if a newer or a finer one has."""
        if order.grade is Grade.FRAME:
            self.state = State.HOLDING_FRAME
            self._painter.set_alarm(order.stays)
        elif order is self._asked and order.grade is Grade.FINE:
            self._end(State.CURRENT)
        if self._shown and order.rank <= self._shown.rank:
            return False
        self._shown = order
        return True

    def failed(self, order: Order) -> bool:
        """Whether to say that the picture is out of date: not if another is on its way."""
        if order.grade is Grade.FRAME:
            self._frames.clear()
            self.state = State.HOLDING_FRAME
            self._painter.set_alarm(0)
            return True
        if order is self._asked and order.grade is Grade.FINE:
            self._end(State.OUTDATED)
            return True
        return False

    def cancelled(self) -> None:
        """The user has stopped the fine picture, and any other that was waiting for its turn."""
        if self.state is State.DRAWING:
            self._end(State.OUTDATED)

    def _advance(self, request: Request) -> None:
        shown, asked = self._shown, self._asked
        nothing_better = request.solving and (asked is None or request.fit is None)
        if self._frames:
            self._show_frame(request, *self._frames.popleft())
        elif not (nothing_better and shown and shown.request.survey is request.survey):
            self._follow(request)
        elif shown.request.look == request.look:
            self.state = self.state if asked else State.WAITING
        elif shown.grade is Grade.FRAME and shown.request.data is request.data:
            self._show_frame(request, shown.fit, False)
        else:
            self._follow(request)

    def _follow(self, request: Request) -> None:
        changed = self._asked is None or self._asked.request.content != request.content
        if changed and request.dragging and request.has_rough:
            self._painter.cancel(Grade.FINE)
            self._ask(
                State.SKETCHING, Order(Grade.ROUGH, request, request.fit, next(self._serials))
            )
            self._painter.set_alarm(STILL_AFTER)
        elif changed:
            hurried = self.state is State.DRAWING  # as when an arrow key is held down
            self._ask(State.DRAWING, Order(Grade.FINE, request, request.fit, next(self._serials)))
            self._painter.set_alarm((0 if hurried else ROUGH_AFTER) if request.has_rough else None)
        elif self.state is State.SKETCHING and not (request.dragging or request.solving):
            self._sharpen(request)

    def _sharpen(self, request: Request) -> None:
        assert self._asked is not None
        self._painter.set_alarm(None)
        self._ask(State.DRAWING, Order(Grade.FINE, request, request.fit, self._asked.serial))

    def _ask(self, state: State, order: Order) -> None:
        self.state, self._asked = state, order
        self._painter.draw(order)

    def _show_frame(self, request: Request, fit: object, is_level: bool) -> None:
        self._end(State.DRAWING_FRAME)
        self._asked, stays = None, LEVEL_STAYS if is_level else STEP_STAYS
        self._painter.draw(Order(Grade.FRAME, request, fit, next(self._serials), stays))

    def _drop_steps(self) -> None:
        self._frames = deque(frame for frame in self._frames if frame[1])

    def _end(self, state: State) -> None:
        self.state = state
        self._painter.set_alarm(None)
        self._painter.cancel(Grade.ROUGH)

    def _stop(self) -> None:
        self._end(State.EMPTY)
        self._asked = None
        self._frames.clear()
        self._painter.cancel(Grade.FINE)
        self._painter.cancel(Grade.FRAME)
