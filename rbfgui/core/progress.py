"""The one object through which long work reports, hands over results and is cancelled."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from rbfgui.core.errors import Cancelled

Maker = Callable[[], Any]


@dataclass(frozen=True)
class Progress:
    """A handle on running work. Both callbacks run on the working thread.

    `on_update(fraction, text)` learns how far the whole work is. `on_partial(make)` is offered
    each partial result, and calls `make()` before it returns if it wants this one.
    """

    on_update: Callable[[float, str], None] | None = None
    on_partial: Callable[[Maker], None] | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    span: tuple[float, float] = (0.0, 1.0)
    text: str = ""

    def cancel(self) -> None:
        self.stop.set()

    def check(self) -> None:
        """Raise `Cancelled` if the work is no longer wanted. Call it at least every 0.1 s."""
        if self.stop.is_set():
            raise Cancelled

    def update(self, fraction: float, text: str = "") -> None:
        """Say that `fraction` of this part is done, and `check`."""
        self.check()
        if self.on_update is not None:
            self.on_update(self._overall(fraction), text or self.text)

    def offer(self, make: Maker) -> None:
        """Offer a partial result, which is only built if someone is watching."""
        self.check()
        if self.on_partial is not None:
            self.on_partial(make)

    def part(self, start: float, stop: float, text: str = "") -> Progress:
        """The handle for a step that takes this part from fraction `start` to `stop`."""
        span = (self._overall(start), self._overall(stop))
        return replace(self, span=span, text=text or self.text)

    def converting(self, convert: Callable[[Any], Any]) -> Progress:
        """A handle whose partial results pass through `convert`."""
        return replace(self, on_partial=lambda make: self.offer(lambda: convert(make())))

    def without_partials(self) -> Progress:
        """A handle for inner work whose partial results mean nothing to the watcher."""
        return replace(self, on_partial=None)

    def quiet(self) -> Progress:
        """A handle that can only be cancelled."""
        return Progress(stop=self.stop)

    def _overall(self, fraction: float) -> float:
        low, high = self.span
        return low + (high - low) * min(max(fraction, 0.0), 1.0)


SILENT = Progress()
"""The default for work that nobody watches. Never cancel it."""
