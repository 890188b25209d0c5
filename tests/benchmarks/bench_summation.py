"""kernel_sum: a million points on a line, and the multipole method against direct sums."""

from functools import partial

import numpy as np
from harness import Row, best_time

import rbfgui
from rbfgui.numerics.kernels import KERNELS
from rbfgui.numerics.summation.direct import direct_sum

CHECKED = 1000


def measure(kernel, count, dim, tol, epsilon=1.0):
    """The seconds for `count` centres at as many points, the error, and a direct sum's seconds."""
    random = np.random.default_rng(0)
    (centers, targets), weights = random.random((2, count, dim)), random.standard_normal(count)
    seconds, sums = best_time(
        partial(rbfgui.kernel_sum, centers, weights, targets, kernel, epsilon, tol)
    )
    direct = partial(direct_sum, centers, weights, targets[:CHECKED], KERNELS[kernel], epsilon)
    direct_seconds, exact = best_time(direct, 1)
    error = np.abs(sums[:CHECKED] - exact).max() / np.abs(sums).max()
    return seconds, error, direct_seconds * count / CHECKED


def bench_line():
    seconds = {}
    for count in (250_000, 1_000_000, 4_000_000):
        seconds[count], error, _ = measure("thin_plate_spline", count, 1, 1e-6)
        title = f"thin_plate_spline, 1-D, {count:,}"
        yield Row(f"{title}: time", seconds[count], "s", at_most=2 if count == 1_000_000 else None)
        yield Row(f"{title}: error", error, at_most=1e-6)
    growth = np.log(seconds[4_000_000] / seconds[250_000]) / np.log(16)
    yield Row("time grows as N to the power", growth, at_most=1.2)


def bench_multipole():
    for kernel, dim, epsilon in (
        ("thin_plate_spline", 2, 1.0),
        ("wendland_c2", 2, 30.0),
        ("linear", 3, 1.0),
        ("multiquadric", 3, 20.0),
    ):
        for tol in (1e-3, 1e-6, 1e-9):
            seconds, error, direct_seconds = measure(kernel, 200_000, dim, tol, epsilon)
            title = f"{kernel}, {dim}-D, 200,000, tol {tol:g}"
            yield Row(f"{title}: time", seconds, "s")
            yield Row(f"{title}: speed-up over the direct sum", direct_seconds / seconds, "×")
            yield Row(f"{title}: error", error, at_most=tol)
