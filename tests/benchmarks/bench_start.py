"""Whole commands, from an empty cache and later, beside a SciPy script that grids 52 sites."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import Row

SCIPY = """
import numpy as np
from scipy.interpolate import RBFInterpolator

table = np.loadtxt("sites.csv", delimiter=",", skiprows=1)
points, values = table[:, :2], table[:, 2]
axes = np.linspace(points.min(axis=0), points.max(axis=0), 400).T
nodes = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
np.savetxt("grid.csv", np.c_[nodes, RBFInterpolator(points, values)(nodes)], "%.17g", ",")
"""
"""The same job as the command's: its default grid, written without loss."""
TARGETS = {"sites.csv": ((3, 2), (1.6, 1)), "glacier": ((10, 4), (2, 1.5))}
"""In units of the script's time T: required and aimed at, from an empty cache and later."""


def _write_sites(folder):
    """Spot heights like those of a first exercise."""
    rng = np.random.default_rng(1)
    x, y = 6.3 * rng.random((2, 52))
    z = 830 + 60 * np.sin(x / 1.3) * np.cos(y / 1.7) - 15 * y + rng.normal(0, 12, 52)
    np.savetxt(folder / "sites.csv", np.c_[x, y, z], "%.2f", ",", header="x,y,z", comments="")


def _seconds(folder, *words):
    environment = os.environ | {"RBFGUI_CACHE": str(folder / "cache")}
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, *words], cwd=folder, env=environment, check=True, capture_output=True
    )
    return time.perf_counter() - began


def bench_whole_commands():
    import rbfgui

    package = Path(rbfgui.__file__).parent
    subprocess.run([sys.executable, "-m", "compileall", "-q", package], check=True)  # as pip does
    for source, targets in TARGETS.items():
        with tempfile.TemporaryDirectory() as scratch:
            folder, fit = Path(scratch), ("-m", "rbfgui", "fit", source, "-o", "grid.csv")
            _write_sites(folder)
            _seconds(folder, "-c", SCIPY)
            first = _seconds(folder, *fit)
            pairs = [(_seconds(folder, "-c", SCIPY), _seconds(folder, *fit)) for _ in range(5)]
        script, later = map(statistics.median, zip(*pairs, strict=True))
        yield Row("T, the SciPy script", script, "s")
        times = {"empty cache": first, "later": later}
        for (when, seconds), (required, aim) in zip(times.items(), targets, strict=True):
            name = f"rbfgui fit {source}, {when} (aim {aim:g})"
            yield Row(name, seconds / script, "T", at_most=required)
