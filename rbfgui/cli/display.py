"""Whether a window can open. Qt cannot be asked: where it cannot, it aborts the process."""

import ctypes
import os
import sys
from pathlib import Path


def obstacle() -> str | None:
    """What keeps the window from opening, with a remedy."""
    if sys.platform != "linux" or os.environ.get("QT_QPA_PLATFORM", "xcb") != "xcb":
        return None
    if not (display := os.environ.get("DISPLAY")):
        return (
            "There is no display to open the window on (DISPLAY is not set). "
            "Use a desktop session, ssh -X or xvfb-run."
        )
    try:
        from PySide6.QtCore import QLibraryInfo

        plugins = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath))
        ctypes.CDLL(str(plugins / "platforms" / "libqxcb.so"))
        answers = _display_answers()
    except (ImportError, OSError) as error:
        return (
            f"The window needs a system library that is missing ({error}). Install the package "
            "that provides it; packaging/system-libraries.txt in the source lists them all."
        )
    return None if answers else f"The display {display} does not answer. Check DISPLAY."


def _display_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    # It is left open: an X server may reset itself when its last client leaves.
    return not xcb.xcb_connection_has_error(connection)
