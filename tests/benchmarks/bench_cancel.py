"""How long Cancel can go unheard in the largest fits: the longest time between two looks at it."""

import sys
import threading
import time

import numpy as np
from harness import Row, isolated

import rbfgui
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import fit_dataset

SCATTERED = (("partition", 2), ("octree", 3))
SITES = 10_000_000
GRIDS = (
    ("franke2d", {"level": 16}),
    ("franke2d", {"level": 19, "multilevel": False}),
    ("franke2d", {"level": 12, "multilevel": False, "full_grid": True}),
    ("franke3d", {"level": 14, "multilevel": False}),
    ("franke2d", {"level": 10, "kernel": "wendland_c4"}),
)


class _Watched(threading.Event):
    """A fit ends once its own thread has looked, or the pool while that thread waits for it."""

    def __init__(self):
        super().__init__()
        self.looks, self._owner = [time.perf_counter()], threading.get_ident()

    def is_set(self):
        waits_for_pool = sys._current_frames()[self._owner].f_code.co_name == "wait"
        if threading.get_ident() == self._owner or waits_for_pool:
            self.looks.append(time.perf_counter())
        return False


def _longest_wait(data, method, settings):
    stop = _Watched()
    fit_dataset(data, method, settings, Progress(stop=stop))
    return np.diff([*stop.looks, time.perf_counter()]).max()


def _scattered(method, dim):
    for count in (SITES // 50, SITES):  # the first loads the compiled code
        points = np.random.default_rng(0).random((count, dim))
        wait = _longest_wait(Dataset(points, np.sin(4 * points.sum(axis=1))), method, {})
    return wait


def _sparse_grid(sample, settings):
    data = rbfgui.sample(sample)
    _longest_wait(data, "sparse-grid", settings | {"level": 7})
    return _longest_wait(data, "sparse-grid", settings)


def bench_ten_million_sites():
    for method, dim in SCATTERED:
        wait, _ = isolated(_scattered, method, dim)
        yield Row(f"{method}, {SITES:,} sites in {dim}-D", wait, "s", at_most=0.3)


def bench_sparse_grids():
    for sample, settings in GRIDS:
        wait, _ = isolated(_sparse_grid, sample, settings)
        words = ", ".join(f"{name} {value}" for name, value in settings.items())
        yield Row(f"{sample}, {words}", wait, "s", at_most=0.3)
