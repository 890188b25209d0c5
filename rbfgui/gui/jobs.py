"""Background work. Each job has a key, and for each key the newest request wins."""

import contextlib
import gc
import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from rbfgui.core.errors import Cancelled, InputError
from rbfgui.core.progress import Maker, Progress
from rbfgui.core.remarks import Remark
from rbfgui.gui.log import refusal_in, unexpected

_TICK_MS = 80
_NICENESS = 5
"""Lets the window's thread go first when the solvers fill every core."""
_EAGER_PARTIALS = 12
_PARTIAL_SHARE = 0.2
"""After the first few, partial results may take this share of a job's time."""

_threads: set[threading.Thread] = set()
"""The job threads of every window, since the garbage collector belongs to the whole process."""


def _collect_garbage() -> None:
    """Call this on the window's thread, which alone collects for as long as a job thread lives.

    Python collects on whichever thread fills its quota, and a Qt or VTK object that is freed on
    the wrong thread crashes the process.
    """
    _threads.difference_update([thread for thread in _threads if not thread.is_alive()])
    if not _threads:
        gc.enable()
    elif gc.get_count()[0] > gc.get_threshold()[0]:
        gc.collect(1 if gc.get_count()[1] > gc.get_threshold()[1] else 0)


def _collect_until_threads_end() -> None:
    _collect_garbage()
    if _threads:
        QTimer.singleShot(_TICK_MS, _collect_until_threads_end)


@dataclass(eq=False)
class Job:
    """`work` runs on a thread of its own; the other callbacks run on the window's."""

    work: Callable[[Progress], Any]
    done: Callable[[Any], object]
    label: str = ""
    """Its name in the status bar. A job without one runs unseen."""
    partial: Callable[[Any], object] | None = None
    failed: Callable[[str], object] | None = None
    patience: float = 0.0
    """A newer request stops it only once it has run this many seconds, so drags get results."""
    cancelled: Callable[[], object] | None = None
    """For a job that only keeps the display current. Cancel spares it while other work runs."""
    refused: Callable[[Remark], object] | None = None
    """Takes the place of `failed` for bad input, where the remedies are wanted as buttons."""
    fraction: float = 0.0
    text: str = ""
    asked: float = field(default_factory=time.monotonic)
    began: float = 0.0
    stop: threading.Event = field(default_factory=threading.Event)


class Jobs(QObject):
    changed = Signal()
    """A job has begun, advanced or ended."""
    finished = Signal()
    """A job has ended, in whatever way."""
    failed = Signal(str)
    """The message of a failed job that has no `failed` callback of its own."""
    _posted = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._running: dict[Hashable, tuple[Job, threading.Thread]] = {}
        self._waiting: dict[Hashable, Job] = {}
        self._closed = False
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self._tick)

    def start(self, key: Hashable, job: Job) -> None:
        if not self._closed:
            self._waiting[key] = job
            self._tick()

    def cancel(self, key: Hashable) -> None:
        """Nothing more is heard of the job, even if its thread takes a while to stop."""
        self._waiting.pop(key, None)
        if key in self._running:
            self._running[key][0].stop.set()
        self.changed.emit()

    def active(self) -> dict[Hashable, Job]:
        """The jobs whose results are still wanted."""
        running = {key: job for key, (job, _) in self._running.items() if not job.stop.is_set()}
        return self._waiting | running

    def describe(self) -> list[str]:
        """A line for each job, even a cancelled one whose thread has not ended yet."""
        now = time.monotonic()
        running = [
            f"{key!r:.60}: {job.label!r}, {'cancelled' if job.stop.is_set() else 'running'}, "
            f"{now - job.began:.1f} s, {job.fraction:.0%} {job.text}"
            for key, (job, _) in self._running.items()
        ]
        return running + [f"{key!r:.60}: {j.label!r}, waiting" for key, j in self._waiting.items()]

    def close(self, timeout: float = 2.0) -> None:
        """Cancel everything, and wait for the threads. Only a compilation outlasts `timeout`."""
        self._closed = True
        self._waiting.clear()
        self._timer.stop()
        deadline = time.monotonic() + timeout
        for job, _ in self._running.values():
            job.stop.set()
        for _, thread in self._running.values():
            thread.join(max(deadline - time.monotonic(), 0))
        _collect_until_threads_end()

    def _tick(self) -> None:
        for key in list(self._waiting):
            if key not in self._running:
                self._launch(key, self._waiting.pop(key))
            elif time.monotonic() - (job := self._running[key][0]).began >= job.patience:
                job.stop.set()
        _collect_garbage()
        if not self._running:
            self._timer.stop()
        elif not self._timer.isActive():
            self._timer.start()
        self.changed.emit()

    def _launch(self, key: Hashable, job: Job) -> None:
        job.began = time.monotonic()
        thread = threading.Thread(target=self._run, args=(key, job), name="rbfgui-job", daemon=True)
        self._running[key] = (job, thread)
        gc.disable()  # first, or the new thread may collect before this one gets to it
        thread.start()
        _threads.add(thread)

    def _run(self, key: Hashable, job: Job) -> None:
        if sys.platform == "linux":  # only there is it per thread; the pool's threads inherit it
            os.nice(_NICENESS)
        offers, spent = 0, 0.0

        def on_update(fraction: float, text: str) -> None:
            job.fraction, job.text = fraction, text

        def on_partial(make: Maker) -> None:
            nonlocal offers, spent
            offers, now = offers + 1, time.monotonic()
            if offers <= _EAGER_PARTIALS or spent <= _PARTIAL_SHARE * (now - job.began):
                self._post(key, job, job.partial, make(), False)
                spent += max(time.monotonic() - now, 0.01)

        report = job.failed or self.failed.emit
        outcome: tuple[Any, Any]
        try:
            outcome = job.done, job.work(Progress(on_update, job.partial and on_partial, job.stop))
        except Cancelled:
            outcome = None, None
        except InputError as error:
            refusal = refusal_in(error)
            outcome = (job.refused, refusal) if job.refused else (report, refusal.text)
        except MemoryError:
            outcome = report, "There is not enough memory. Use fewer sites or a coarser grid."
        except Exception as error:
            logging.getLogger("rbfgui").exception("A job failed")
            outcome = report, unexpected(error)
        self._post(key, job, *outcome, True)

    def _post(self, *message: Any) -> None:
        with contextlib.suppress(RuntimeError):  # the window has gone
            self._posted.emit(message)

    def _deliver(self, message: tuple[Any, ...]) -> None:
        key, job, callback, result, last = message
        if self._closed:
            return
        if last:
            self._running.pop(key)[1].join()
        try:
            if callback is not None and not job.stop.is_set():
                callback(result)
        finally:
            if last and not self._closed:
                self._tick()
                self.finished.emit()
