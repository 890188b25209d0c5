"""The partition method beside SciPy's local interpolation."""

import numpy as np
from harness import Row, best_time, isolated
from scipy.interpolate import RBFInterpolator

import rbfgui
from rbfgui.data.functions import franke2d, halton
from rbfgui.methods.base.fit import fit_sites


def _grid(side):
    return np.indices((side, side)).reshape(2, -1).T / (side - 1)


def _ours(points, values):
    return rbfgui.fit(points, values, "partition", kernel="quintic")


def _scipy(points, values):
    return RBFInterpolator(points, values, kernel="quintic", neighbors=30)


def _franke(fit, count, repeats):
    """The time to fit and to fill a 500 x 500 grid, the time to fit alone, and the RMSE."""
    points, x = halton(count, 2), _grid(500)
    values = franke2d(points)
    fit(points[:1000], values[:1000])(x[:10])
    fitting, model = best_time(lambda: fit(points, values), repeats)
    filling, predicted = best_time(lambda: model(x), repeats)
    return fitting + filling, fitting, np.sqrt(np.mean((predicted - franke2d(x)) ** 2))


def bench_million():
    (peer, _, peer_error), peer_memory = isolated(_franke, _scipy, 10**6, 1)
    (ours, fitting, error), memory = isolated(_franke, _ours, 10**6, 3)
    yield Row("SciPy, 30 neighbours: 1,000,000 sites and a 500 x 500 grid", peer, "s")
    yield Row("  RMSE", peer_error)
    yield Row("  peak memory", peer_memory, "MB")
    yield Row("partition: the same", ours, "s")
    yield Row("  times faster than SciPy (the aim is 15)", peer / ours, at_least=5)
    yield Row("  RMSE", error, at_most=1e-9)
    yield Row("  peak memory", memory, "MB", at_most=1024)
    (_, fewer, _), _ = isolated(_franke, _ours, 10**5, 5)
    (_, more, _), memory = isolated(_franke, _ours, 10**7, 2)
    yield Row("time to fit 1,000,000 sites over 100,000", fitting / fewer, at_most=12)
    yield Row("time to fit 10,000,000 sites over 1,000,000", more / fitting, at_most=12)
    yield Row("  peak memory", memory, "MB")


def bench_refit():
    points, x = halton(4225, 2), _grid(40)
    values = franke2d(points)
    paper = {"cover": "grid", "kernel": "gaussian", "degree": -1}

    def refit(**settings):
        return fit_sites("partition", points, values, settings).evaluate(x)

    def sweep():
        for epsilon in np.logspace(-3, 2, 50):
            refit(solver="lu", epsilon=epsilon, **paper)
            refit(solver="wsvd", epsilon=epsilon, **paper)

    yield Row("4,225 sites, defaults", 1e3 * best_time(refit)[0], "ms", at_most=100)
    for solver in ("cholesky", "wsvd", "lu"):
        seconds, _ = best_time(lambda s=solver: refit(solver=s, epsilon=2.95, **paper))
        yield Row(f"4,225 sites, the paper's set-up, {solver}", 1e3 * seconds, "ms", at_most=100)
    yield Row("50 values of ε with LU and WSVD", best_time(sweep, 1)[0], "s", at_most=10)
