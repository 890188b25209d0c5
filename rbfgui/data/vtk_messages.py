"""VTK does not raise when reading or writing fails. It prints, and this listens."""

import contextlib
import re
import threading
from collections.abc import Iterator

from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

_listening = threading.Lock()


@contextlib.contextmanager
def complaints() -> Iterator[list[str]]:
    """Yield a list that holds VTK's errors and warnings once the block has ended."""
    messages: list[str] = []
    with _listening:
        usual, verbosity = vtkOutputWindow.GetInstance(), vtkLogger.GetCurrentVerbosityCutoff()
        vtkOutputWindow.SetInstance(window := vtkStringOutputWindow())
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
        try:
            yield messages
        finally:
            vtkOutputWindow.SetInstance(usual)
            vtkLogger.SetStderrVerbosity(verbosity)
    output = window.GetOutput()
    text = output.decode(errors="replace") if isinstance(output, bytes) else output
    for origin, message in re.findall(r"In (.*), line \d+\n(?:vtk\w+ \(\w+\): )?(.*)", text):
        if "OpenGL" not in origin:  # the window may be drawing meanwhile
            messages.append(message)
