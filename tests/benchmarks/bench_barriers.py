"""Barriers: what they gain at faults and shores, and what they cost.

The tasks are defined by `tasks.py` in the folder RBFGUI_DATA, and the lake is in `cases` beside it.
"""

import os
import runpy
import time
from pathlib import Path

import numpy as np
from harness import Row, best_time, isolated

from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.methods.base.fit import fit_sites

FOLDER = Path(os.environ.get("RBFGUI_DATA", "."))
TARGETS = {"fault_with_a_tip": 0.25, "horseshoe": 0.55, "reek": 0.90}
LAYOUTS = {"20 faults": (20, 50, 0.5), "1,000 short faults": (1000, 1, 0.03)}
"""The number of lines, the segments of each, and its length in the unit square."""


def bench_accuracy():
    if not (FOLDER / "tasks.py").exists():
        return
    tasks = runpy.run_path(str(FOLDER / "tasks.py"))
    for name, target in TARGETS.items():
        lines, points, values, x, truth = tasks[name]()
        errors = fit_sites("kriging", points, values, {}, barriers=lines).evaluate(x) - truth
        ratio = np.sqrt(np.mean(errors**2)) / tasks["released"]()[name]["rmse"]
        yield Row(f"{name}: RMSE over that of release b4c4ec2", ratio, "x", at_most=target)


def bench_beside_a_spit():
    paths = [FOLDER.parent / "cases" / f"barrier{end}.csv" for end in ("", "-lake", "-at")]
    if not all(path.exists() for path in paths):
        return
    sites, shore, at = (np.loadtxt(path, delimiter=",", skiprows=1) for path in paths)
    for method in ("kriging", "partition"):
        fit = fit_sites(method, sites[:, :2], sites[:, 2], {}, barriers=[[*shore, shore[0]]])
        worst = np.abs(fit.evaluate(at[:, :2]) - at[:, 2]).max()
        yield Row(f"{method}: largest error beside the spit", worst, at_most=20)


def _faults(count, segments, length):
    rng = np.random.default_rng(1)
    bends = np.cumsum(rng.normal(0, 0.2, (count, segments + 1)), axis=1)
    angles = rng.uniform(0, 2 * np.pi, (count, 1)) + bends
    steps = length / segments * np.dstack([np.cos(angles), np.sin(angles)])
    return rng.random((count, 1, 2)) + np.cumsum(steps, axis=1)


def _costs(method, layout):
    """The seconds without and with the lines, and the longest wait between reports of progress."""
    rng, lines = np.random.default_rng(0), _faults(*layout)
    points, grid = rng.random((100_000, 2)), np.indices((500, 500)).reshape(2, -1).T / 499
    values = np.sin(9 * points[:, 0]) * np.cos(7 * points[:, 1]) + rng.normal(0, 0.01, 100_000)
    fit_sites(method, points[:1000], values[:1000], {}, barriers=lines[:2]).evaluate(grid[:9])
    without, _ = best_time(lambda: fit_sites(method, points, values, {}).evaluate(grid), 2)
    looks = [time.perf_counter()]
    progress = Progress(on_update=lambda fraction, text: looks.append(time.perf_counter()))
    fit_sites(method, points, values, {}, progress, barriers=lines).evaluate(grid, progress)
    looks.append(time.perf_counter())
    return without, looks[-1] - looks[0], np.diff(looks).max()


def bench_100_000_sites_and_1000_segments():
    for method in ("kriging", "partition"):
        for name, layout in LAYOUTS.items():
            (without, seconds, wait), peak = isolated(_costs, method, layout)
            yield Row(f"{method}, {name}: fit and 500 x 500 grid", seconds, "s")
            yield Row("  over the time without", seconds / without, "x", at_most=5)
            yield Row("  peak memory", peak, "MB", at_most=2000)
            yield Row("  longest wait for progress and Cancel", wait, "s", at_most=1)


def bench_refusal():
    rng = np.random.default_rng(0)
    points, line = rng.random((100_000, 2)), rng.random((1_000_000, 2))
    began = time.perf_counter()
    try:
        fit_sites("kriging", points, points[:, 0], {}, barriers=[line])
    except InputError:
        yield Row("refusing a million segments", time.perf_counter() - began, "s", at_most=0.5)
    else:
        raise AssertionError("a million segments were not refused")
