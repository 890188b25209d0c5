"""The dense solve beside SciPy's."""

import numpy as np
from harness import Row, best_time
from scipy.interpolate import RBFInterpolator

import rbfgui


def bench_beside_scipy():
    data, x = rbfgui.sample("franke2d", n=5000), np.random.default_rng(0).random((40_000, 2))
    ours, values = best_time(lambda: rbfgui.fit(data.points, data.values, "dense")(x))
    theirs, expected = best_time(lambda: RBFInterpolator(data.points, data.values)(x), 2)
    yield Row("thin plate, 5,000 sites and 40,000 evaluations", ours, "s")
    yield Row("  SciPy", theirs, "s")
    yield Row("  times faster", theirs / ours, "x", at_least=1)
    yield Row("  largest difference", np.abs(values - expected).max(), at_most=1e-8)
