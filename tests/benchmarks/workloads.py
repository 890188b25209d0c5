"""Jobs that the last release can do too. `python workloads.py NAME` prints the seconds of one."""

import statistics
import sys
import time
from functools import partial

import numpy as np
from harness import best_time

import rbfgui

RANDOM = np.random.default_rng(0)
PAPERS_SETTINGS = {"kernel": "linear", "degree": 3, "moments": 3, "tol": 1e-3}


def _fit(sample, count, method, targets=100_000, repeats=2, **settings):
    data = rbfgui.sample(sample, n=count)
    x = RANDOM.random((targets, data.points.shape[1]))

    def work(some=None):
        return rbfgui.fit(data.points[:some], data.values[:some], method, **settings)(x)

    work(min(count, 9000))  # compiles
    return best_time(work, repeats)[0]


def _default(count, dim=2, is_skewed=False):
    """A noisy wave along two axes. Further ones have no effect, and ranges of their own."""
    points, x = RANDOM.random((count, dim)), RANDOM.random((10_000, dim))
    wave = np.sin(9 * points[:, 0]) * np.cos(7 * points[:, 1]) + RANDOM.normal(0, 0.3, count)
    values, ranges = np.exp(2 * wave) if is_skewed else wave, [1, 1, 30, 900, 0.1, 5][:dim]
    return best_time(lambda: rbfgui.fit(points * ranges, values)(x * ranges), 3)[0]


def _sparse_grid():
    x = RANDOM.random((20_000, 3))
    return best_time(lambda: rbfgui.fit_function(lambda p: np.sin(p.sum(axis=1)), 3, 9)(x), 7)[0]


def _sum(count, dim):
    (centers, targets), weights = RANDOM.random((2, count, dim)), RANDOM.normal(size=count)
    return best_time(lambda: rbfgui.kernel_sum(centers, weights, targets), 5)[0]


def _slider():
    """From a step of ε with the slider held, until its picture is handed to OpenGL."""
    from bench_window import open_window, run_until, settle, show

    window, times = open_window(), []
    bench, stage = window.bench, (getattr(window, "workspace", None) or window.desk).stage
    show(window, "franke2d", 4225, "partition", {"kernel": "gaussian"})
    if hasattr(bench, "set_dragging"):
        bench.set_dragging(True)
    for step in range(20):
        began = time.perf_counter()
        bench.request("partition", {"kernel": "gaussian", "epsilon": 3.0 + step})
        run_until(lambda: not bench.trial.stale and stage.subject.fit is bench.fit)
        times.append(time.perf_counter() - began)
        shown = time.perf_counter()
        run_until(lambda shown=shown: time.perf_counter() > shown + 0.2)  # lets it be painted
    settle(window)
    window.leave()
    return statistics.median(times)


WORKLOADS = {
    "dense": partial(_fit, "franke2d", 5000, "dense", 40_000),
    "partition": partial(_fit, "franke2d", 10**6, "partition", repeats=3, kernel="quintic"),
    "krylov": partial(_fit, "cube", 64_000, "krylov", kernel="linear"),
    "hierarchical": partial(_fit, "cube", 64_000, "hierarchical", 1, 1, **PAPERS_SETTINGS),
    "octree": partial(_fit, "franke3d", 8**6, "octree", repeats=3, order=8),
    "sparse-grid": _sparse_grid,
    "sum in 1-D": partial(_sum, 10**6, 1),
    "sum in 3-D": partial(_sum, 100_000, 3),
    "slider": _slider,
    "default, 500 sites": partial(_default, 500),
    "default, 20,000 sites": partial(_default, 20_000),
    "default, 500 skewed values": partial(_default, 500, is_skewed=True),
    "default, 20,000 skewed values": partial(_default, 20_000, is_skewed=True),
    "default, 1,000 sites on 6 unlike axes": partial(_default, 1000, 6),
}


def most_slower(name):
    """The default may take longer, since it now looks for a transform and the axes' lengths."""
    return 3 if "skewed" in name or "unlike" in name else 1.2 if "default" in name else 1.1


if __name__ == "__main__":
    print(WORKLOADS[sys.argv[1]]())
