"""Starting the window."""

import contextlib
import gc
import logging
import os
import signal
import sys
import threading
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QDialog

from rbfgui.compiling import precompiling
from rbfgui.compiling.clock import compiling
from rbfgui.core.errors import InputError
from rbfgui.gui.log import start_log, unexpected

if TYPE_CHECKING:
    from rbfgui.gui.window import Window

_SWITCH_SECONDS = 0.0005
"""The window needs the GIL many times for each event; by default each could wait 5 ms for it."""


def open_window(application: QApplication) -> "Window":
    """Show an empty window, in a process that is set up to serve it."""
    os.environ["QT_API"] = "pyside6"
    gc.disable()  # importing makes many objects and no garbage; collecting would add 0.3 s
    from rbfgui.gui.window import Window  # after QT_API is set

    application.setDesktopFileName("rbfgui")
    start_log()
    compiling.announces = False  # the status bar does
    sys.setswitchinterval(_SWITCH_SECONDS)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # unsaved work is offered at the next start
    window = Window()
    gc.freeze()  # the libraries' objects would make each full collection a visible pause
    gc.enable()

    def show_error(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        logging.getLogger("rbfgui").error("The window met an error", exc_info=(kind, error, trace))
        window.workspace.notice.say(unexpected(error))

    sys.excepthook = show_error
    window.show()
    return window


def run(source: str | None, screenshot: str | None) -> int:
    """Open the window on a file or a sample. With `screenshot`, save the first fit and exit."""
    application = QApplication(["rbfgui"])
    window = open_window(application)
    if source:
        window.opener.open_source(source)
    else:
        window.opener.open_first_sample()
    problems: list[str] = []
    if screenshot is None:
        window.documents.offer_recovery(window.workspace.notice)
    else:
        watch = QTimer(window, interval=100)
        watch.timeout.connect(lambda: _shoot_when_ready(window, Path(screenshot), problems))
        watch.start()
    with precompiling.in_background() if screenshot is None else contextlib.nullcontext():
        application.exec()
    for problem in problems:
        print(f"rbfgui: {problem}", file=sys.stderr, flush=True)
    status = 2 if problems else 0
    if any(thread.name == "rbfgui-job" for thread in threading.enumerate()):
        os._exit(status)  # a compilation cannot be cancelled, and would crash a normal shutdown
    return status


def _shoot_when_ready(window: "Window", path: Path, problems: list[str]) -> None:
    from rbfgui.gui.outputs import save_picture

    if not (window.isVisible() and window.workspace.stage.settled):
        return
    try:
        for notice in (window.workspace.notice, window.workspace.stage_notice):
            if notice.text() and notice.property("tone") == "error":
                raise InputError(notice.text())
            if notice.text():
                print(f"rbfgui: {notice.text()}", file=sys.stderr, flush=True)
        if message := next(iter(window.bench.errors.values()), ""):
            raise InputError(message)
        if window.findChildren(QDialog):
            raise InputError("The window has a question first. Start it once without --screenshot.")
        save_picture(window, path)
    except InputError as error:
        problems.append(str(error))
    window.leave()
    QApplication.exit()
