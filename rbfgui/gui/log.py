"""Errors as the window words them, and the log of the unexpected ones."""

import contextlib
import logging
from logging.handlers import RotatingFileHandler
from pathlib import Path

from rbfgui.core.errors import InputError
from rbfgui.core.files import home_folder
from rbfgui.core.remarks import Remark, as_remarks


def log_path() -> Path:
    return home_folder() / "rbfgui.log"


def start_log() -> None:
    with contextlib.suppress(OSError):  # then errors go to the terminal
        home_folder().mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(log_path(), "a", 2**20, 1, "utf-8", delay=True)
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
        logger = logging.getLogger("rbfgui")
        for old in logger.handlers:
            old.close()
        logger.handlers = [handler]


def refusal_in(error: InputError) -> Remark:
    """Its `text` is the message without the flags of the command line."""
    return as_remarks(error.args[:1] or [""])[0]


def unexpected(error: BaseException) -> str:
    return (
        f"Something went wrong inside rbfgui ({type(error).__name__}: {error}). Your work is "
        f"unharmed. Try other settings; the details are in {log_path()}."
    )
