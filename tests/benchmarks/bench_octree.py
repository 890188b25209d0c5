"""The octree at order 8 on the 3-D Franke function, beside SciPy's local RBF fit."""

import numpy as np
from harness import Row, best_time, isolated
from scipy.interpolate import RBFInterpolator

import rbfgui
from rbfgui.data.functions import franke3d

PEER_POINTS = 20_000


def _sites(count):
    points, x = np.random.default_rng(0).random((2, count, 3))
    return points, franke3d(points), x


def _octree(count):
    points, values, x = _sites(count)
    fitting, model = best_time(lambda: rbfgui.fit(points, values, "octree", order=8))
    evaluating, found = best_time(lambda: model(x))
    return fitting, count / evaluating, np.sqrt(np.mean((found - franke3d(x)) ** 2))


def _scipy(count):
    points, values, x = _sites(count)
    model, x = RBFInterpolator(points, values, neighbors=50, kernel="quintic"), x[:PEER_POINTS]
    seconds, found = best_time(lambda: model(x), 1)
    return len(x) / seconds, np.sqrt(np.mean((found - franke3d(x)) ** 2))


def bench_order_8():
    for power, limit in ((6, 1), (7, 10)):
        name = f"N = {8**power:,}"
        (seconds, rate, error), memory = isolated(_octree, 8**power)
        peer_rate, peer_error = _scipy(8**power)
        yield Row(f"{name}: fit", seconds, "s", at_most=limit)
        yield Row(f"{name}: blended evaluation", rate / 1e6, "M/s", at_least=2)
        yield Row(f"{name}: RMS error", error)
        yield Row(f"{name}: peak memory", memory, "MB", at_most=2000)
        yield Row(f"{name}: SciPy (quintic, 50 neighbours), evaluation", peer_rate / 1e6, "M/s")
        yield Row(f"{name}: SciPy, RMS error", peer_error)
        yield Row(
            f"{name}: times faster, fit and N points",
            (1 / peer_rate) / (seconds / 8**power + 1 / rate),
            "x",
        )
