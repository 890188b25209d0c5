"""How long an export can go without heeding Cancel."""

import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from harness import Row

import rbfgui
from rbfgui.core.progress import Progress
from rbfgui.export.flags import write_outputs
from rbfgui.fitting import fit_dataset

_CASES = [
    *((2, suffix, {"grid": 1500}) for suffix in (".vts", ".vtp", ".vtk", ".tif", ".nc", ".ply")),
    *((2, suffix, {"grid": 500}) for suffix in (".csv", ".asc", ".stl")),
    *((2, suffix, {"grid": 1500, "contour_interval": 0.02}) for suffix in (".gpkg", ".dxf")),
    (2, ".png", {"size": 500, "dpi": 300, "hillshade": True}),
    (2, ".pdf", {"size": 500, "hillshade": True}),
    (3, ".vti", {"grid": 130}),
    (3, ".ply", {"grid": 250, "closed": True}),
]


class _Watched(threading.Event):
    """Notes the longest time between two looks at whether it is set."""

    def __init__(self, clock):
        super().__init__()
        self.clock, self.last, self.longest = clock, clock(), 0.0

    def is_set(self):
        now = self.clock()
        self.longest, self.last = max(self.longest, now - self.last), now
        return False


def longest_gap(fit, data, suffix, flags, clock=time.perf_counter):
    with tempfile.TemporaryDirectory() as folder:
        path, small = Path(folder) / f"a{suffix}", {"grid": 8, "size": 60, "dpi": 30}
        write_outputs(fit, [path], flags | small)  # loads the libraries
        watched = _Watched(clock)
        write_outputs(fit, [path], flags, Progress(stop=watched))
    return watched.longest


def bench_cancel():
    samples = {2: rbfgui.sample("franke2d", n=100), 3: rbfgui.sample("franke3d", n=100)}
    fits = {dim: fit_dataset(data, "dense", {}) for dim, data in samples.items()}
    for dim, fit in fits.items():
        fit.evaluate(np.zeros((10**5, dim)))  # compiles
    for dim, suffix, flags in _CASES:
        name = ", ".join(f"{flag} {value}" for flag, value in flags.items())
        gap = longest_gap(fits[dim], samples[dim], suffix, flags)
        yield Row(f"longest wait for Cancel: {dim}-D {suffix}, {name}", gap, "s", at_most=0.3)
