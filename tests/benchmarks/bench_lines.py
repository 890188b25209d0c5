"""What barriers cost the default fit with all its steps; `bench_barriers` has the methods."""

from functools import partial

import numpy as np
from bench_barriers import LAYOUTS, _faults
from harness import Row, best_time

import rbfgui


def _fit_and_grid(points, values, lines):
    return rbfgui.fit(points, values, barriers=lines)(np.indices((500, 500)).T / 499)


def bench_default_with_100_000_sites_and_1000_segments():
    random = np.random.default_rng(0)
    points = random.random((100_000, 2))
    values = np.sin(9 * points[:, 0]) * np.cos(7 * points[:, 1]) + random.normal(0, 0.01, 100_000)
    without, _ = best_time(partial(_fit_and_grid, points, values, None), 2)
    for name, layout in LAYOUTS.items():
        lines = list(_faults(*layout))
        _fit_and_grid(points[:1000], values[:1000], lines[:2])
        seconds, _ = best_time(partial(_fit_and_grid, points, values, lines), 1)
        yield Row(f"{name}: over the time without", seconds / without, "x", at_most=5)
