"""VTK does not raise when reading or writing fails. It prints, and this listens."""

import re
import threading
from typing import Any

from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

from rbfgui.core.progress import Progress

_listening = threading.Lock()


def complaints_of(step: Any, progress: Progress) -> list[str]:
    """Run a VTK reader or writer, which lets other threads run; return its errors and warnings."""
    step.AddObserver("ProgressEvent", lambda own, _: own.SetAbortExecute(progress.stop.is_set()))
    with _listening:
        usual, verbosity = vtkOutputWindow.GetInstance(), vtkLogger.GetCurrentVerbosityCutoff()
        vtkOutputWindow.SetInstance(window := vtkStringOutputWindow())
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
        try:
            step.Update()
        finally:
            vtkOutputWindow.SetInstance(usual)
            vtkLogger.SetStderrVerbosity(verbosity)
    progress.update(1)
    output = window.GetOutput()
    text = output.decode(errors="replace") if isinstance(output, bytes) else output
    found = re.findall(r"In (.*), line \d+\n(?:vtk\w+ \(\w+\): )?(.*)", text)
    return [message for origin, message in found if "OpenGL" not in origin]  # the window's own
