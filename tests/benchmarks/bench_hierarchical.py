"""The hierarchical basis on 64,000 random values in a cube, beside the paper's Table 2b."""

import numpy as np
from harness import Row, best_time, isolated
from scipy.spatial.distance import cdist

import rbfgui
from rbfgui.methods.base.fit import fit_sites
from rbfgui.studies.papers.hierarchical import SETTINGS

PRINTED_SECONDS, PRINTED_ITERATIONS = 3569, 281


def _solve(count):
    data = rbfgui.sample("cube", n=count)
    fit_sites("hierarchical", data.points[:9000], data.values[:9000], SETTINGS)  # compiles
    seconds, fit = best_time(
        lambda: fit_sites("hierarchical", data.points, data.values, SETTINGS), 1
    )
    spline, some = fit.solution.expansion, slice(0, count, count // 1000)
    sums = [-cdist(x[None], spline.centers)[0] @ spline.weights for x in spline.centers[some]]
    fitted = sums + spline.basis.evaluate(spline.coefficients, spline.centers[some])
    residual = np.sqrt(np.mean((fitted - data.values[some]) ** 2)) / data.values.std()
    return seconds, fit.report["iterations"], residual


def bench_cube():
    (seconds, iterations, residual), memory = isolated(_solve, 64_000)
    name = "N = 64,000, r, diagonal preconditioner"
    yield Row(f"{name}: fit", seconds, "s", at_most=180)
    yield Row(f"{name}: printed time over ours", PRINTED_SECONDS / seconds, "x")
    yield Row(f"{name}: iterations", iterations, at_most=1.3 * PRINTED_ITERATIONS)
    yield Row(f"{name}: residual, summed at 1,000 sites", residual)
    yield Row(f"{name}: peak memory", memory, "MB")
