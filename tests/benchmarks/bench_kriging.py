"""A million rough sites, kriged by the default call, beside SciPy and GMT (if it is installed)."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from bench_auto import _grid, _scipy, _terrain
from harness import Row, best_time, isolated

import rbfgui
from rbfgui.data.functions import halton

COUNT, SIDE = 10**6, 501


def _survey():
    points = halton(COUNT, 2)
    return points, _terrain(points) + 0.01 * np.random.default_rng(0).normal(size=COUNT)


def _rmse(x, predicted):
    return np.sqrt(np.mean((predicted - _terrain(x)) ** 2))


def _default():
    """The seconds for the fit, the grid and its standard errors, and the RMSE."""
    (points, values), x = _survey(), _grid(SIDE)
    rbfgui.fit(points[:3000], values[:3000], "kriging").std(x[:3000])
    fitting, model = best_time(lambda: rbfgui.fit(points, values), 2)
    assert model.report["method"] == "kriging"
    filling, predicted = best_time(lambda: model(x), 5)
    return fitting, filling, best_time(lambda: model.std(x), 5)[0], _rmse(x, predicted)


def _scipy_seconds():
    (points, values), x = _survey(), _grid(SIDE)
    return best_time(lambda: _scipy(points, values)(x), 1)[0]


def _gmt():
    """The seconds and RMSE of blockmean and surface. They read binary files, which is quickest."""
    region = f"-R0/1/0/1 -I{1 / (SIDE - 1)}"
    with tempfile.TemporaryDirectory() as folder:

        def gmt(words):
            command = ["gmt", *words.split()]
            return subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout

        def grid():
            Path(folder, "means.bin").write_bytes(gmt(f"blockmean sites.bin -bi3d -bo3d {region}"))
            gmt(f"surface means.bin -bi3d {region} -T0.25 -Gsurface.nc")

        np.column_stack(_survey()).tofile(Path(folder, "sites.bin"))
        seconds, _ = best_time(grid, 2)
        nodes = np.frombuffer(gmt("grd2xyz surface.nc -bo3d")).reshape(-1, 3)
    return seconds, _rmse(nodes[:, :2], nodes[:, 2])


def bench_a_million_rough_sites():
    (fitting, filling, std, error), memory = isolated(_default)
    ours = fitting + filling
    yield Row(f"rbfgui.fit(x, f) and a {SIDE} x {SIDE} grid", ours, "s")
    yield Row("  RMSE", error)
    yield Row("  peak memory", memory, "MB", at_most=2048)
    yield Row("  std on the grid", std, "s")
    yield Row("  that over the values' time (the aim is 2)", std / filling, "x", at_most=3)
    peer = isolated(_scipy_seconds)[0]
    yield Row("  times faster than SciPy, 30 neighbours (the aim is 8)", peer / ours, at_least=4)
    if not shutil.which("gmt"):
        print("  install GMT to compare with its blockmean and surface")
        return
    seconds, its_error = _gmt()
    yield Row("  time over GMT's (the aim is 0.5)", ours / seconds, "x", at_most=1)
    yield Row("  RMSE over GMT's", error / its_error, "x", at_most=0.8)
