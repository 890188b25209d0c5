"""Progress and tables on a terminal."""

import contextlib
import shutil
import sys
import threading
from collections.abc import Iterator, Sequence

from rbfgui.compiling.clock import compiling, is_compiling
from rbfgui.core.progress import Progress

_INTERVAL = 0.2


class Meter:
    """One line on standard error that shows how far the work is."""

    def __init__(self) -> None:
        self.progress = Progress(self._note)
        self._state = (0.0, "Working")
        self._width = 0
        self._lock = threading.Lock()

    def _note(self, fraction: float, text: str) -> None:
        self._state = (fraction, text or self._state[1])

    def draw(self) -> None:
        fraction, text = self._state
        text += " (compiling, the first time only)" * is_compiling()
        line = f"[{'#' * round(20 * fraction):<20}] {fraction:4.0%} {text}"
        with self._lock:
            self._show(line[: shutil.get_terminal_size().columns - 1])

    def say(self, text: str | None = None) -> None:
        """Take the line away, and print `text` on standard output in its place."""
        with self._lock:
            self._show("")
            if text is not None:
                print(text, flush=True)

    def _show(self, line: str) -> None:
        if line or self._width:
            print(f"\r{line:<{self._width}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self._width = len(line)


@contextlib.contextmanager
def metered() -> Iterator[Meter]:
    """A meter that is drawn while the block runs, if standard error is a terminal."""
    meter, ended = Meter(), threading.Event()

    def keep_drawing() -> None:
        while sys.stderr.isatty() and not ended.wait(_INTERVAL):
            meter.draw()

    if sys.stderr.isatty():
        compiling.announces = False  # the meter does
    painter = threading.Thread(target=keep_drawing, daemon=True)
    painter.start()
    try:
        yield meter
    finally:
        ended.set()
        meter.progress.cancel()  # after Ctrl-C, this stops what other threads are doing
        painter.join()
        meter.say()


def aligned(rows: Sequence[Sequence[str]], indent: str = "") -> str:
    """`rows` as lines, with their cells in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join((indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows)
