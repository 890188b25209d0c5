"""The hierarchical basis on random values in a cube, with the settings of the paper's Table 2b."""

import math

import numpy as np
from harness import Row, best_time, isolated
from scipy.spatial.distance import cdist

import rbfgui
from rbfgui.core.parameters import resolve
from rbfgui.core.progress import SILENT
from rbfgui.methods.base.fit import fit_sites
from rbfgui.methods.base.interface import Problem
from rbfgui.methods.hierarchical import PARAMETERS
from rbfgui.methods.hierarchical.system import System
from rbfgui.numerics.pool import serial_blas
from rbfgui.studies.papers.hierarchical import SETTINGS

PRINTED_SECONDS, PRINTED_ITERATIONS = 3569, 281


def _set_up(count):
    data = rbfgui.sample("cube", n=count)
    problem = Problem(data.points, data.values, resolve(PARAMETERS, SETTINGS, ""))
    with serial_blas():
        return best_time(lambda: System(problem, SILENT), 2)[0]


def bench_set_up(small=16_000, large=128_000):
    seconds = {count: _set_up(count) for count in (small, large)}
    for count, taken in seconds.items():
        yield Row(f"N = {count:,}: tree, basis and preconditioner", taken, "s")
    growth = math.log(seconds[large] / seconds[small], large / small)
    yield Row("the set-up grows as N to the power", growth, at_most=1.3)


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


def bench_cube(count=64_000):
    (seconds, iterations, residual), memory = isolated(_solve, count)
    name = f"N = {count:,}, r, diagonal preconditioner"
    yield Row(f"{name}: fit", seconds, "s")
    yield Row(f"{name}: printed time over ours", PRINTED_SECONDS / seconds, "x")
    yield Row(f"{name}: iterations", iterations, at_most=1.3 * PRINTED_ITERATIONS)
    yield Row(f"{name}: residual, summed at 1,000 sites", residual, at_most=1.1e-3)
    yield Row(f"{name}: peak memory", memory, "MB")
