"""krylov beside ferreus-rbf: a fit and 100,000 evaluations, each in a process of its own.

Both are judged by the same direct sums. ferreus-rbf stops on its own estimate of the residual, so
it climbs a ladder of settings, from its defaults up, and is timed on the first that gets there.
"""

import importlib.util
import time

import numpy as np
from harness import Row, isolated

TOL = 1e-6
EVALUATIONS = 100_000
FERREUS_KERNELS = {"linear": ("Linear", 7), "thin_plate_spline": ("ThinPlateSpline", 9)}
LADDER = ((0, 1e-6), (0, 1e-7), (1, 1e-7), (2, 1e-7), (3, 1e-7), (4, 1e-8), (6, 1e-8))
"""ferreus-rbf's interpolation order above its default, and its tolerance."""


def ours(kernel, points, values, targets):
    import rbfgui

    rbfgui.fit(points[:8000], values[:8000], "krylov", kernel=kernel, tol=0.01)  # loads the code
    began = time.perf_counter()
    model = rbfgui.fit(points, values, "krylov", kernel=kernel, tol=TOL)
    model(targets)
    return (
        time.perf_counter() - began,
        model._fits[0].solution.expansion.weights,
        dict(model.report),
    )


def ferreus(kernel, points, values, targets, extra_order, tolerance):
    from ferreus_rbf import RBFInterpolator, config
    from ferreus_rbf import interpolant_config as options

    name, order = FERREUS_KERNELS[kernel]
    kind, order = getattr(options.RBFKernelType, name), order + extra_order
    accuracy = options.FittingAccuracy(tolerance, options.FittingAccuracyType.Relative)
    settings = options.InterpolantSettings(kind, fitting_accuracy=accuracy)
    compression = config.FmmCompressionType.ACA
    fmm = config.FmmParams(order, config.SizePolicy.Auto, compression, 10.0**-order, 1024)
    began = time.perf_counter()
    model = RBFInterpolator(points, values, settings, params=config.Params(kind, fmm_params=fmm))
    model.evaluate(targets)
    return time.perf_counter() - began, np.ravel(model.coefficients.point_coefficients)


def true_residual(kernel, points, values, weights):
    """The largest misfit at 5,000 sites, after the best polynomial, over the largest value."""
    from rbfgui.numerics.kernels import KERNELS
    from rbfgui.numerics.polynomials import Basis
    from rbfgui.numerics.summation.direct import direct_sum

    x = points[:5000]
    left = values[:5000] - direct_sum(points, weights, x, KERNELS[kernel], 1.0)
    q, _ = Basis.around(x, KERNELS[kernel].min_degree).orthonormal(x)
    return np.abs(left - q @ (left @ q)).max() / np.abs(values).max()


def problem(count, dim, rough=False):
    from rbfgui.data.functions import franke2d, franke3d

    random = np.random.default_rng(0)
    points = random.random((count, dim))
    values = random.random(count) if rough else (franke2d if dim == 2 else franke3d)(points)
    return points, values, random.random((EVALUATIONS, dim))


def compare(kernel, count, dim, rough=False):
    title = f"{kernel}, {dim}-D, {count:,} {'random values' if rough else 'of Franke'}"
    points, values, targets = problem(count, dim, rough)
    (seconds, weights, report), memory = isolated(ours, kernel, points, values, targets)
    yield Row(f"{title}: time", seconds, "s")
    yield Row(f"{title}: iterations", report["iterations"], at_most=15)
    yield Row(
        f"{title}: true residual", true_residual(kernel, points, values, weights), at_most=TOL
    )
    if importlib.util.find_spec("ferreus_rbf") is None:
        yield Row(f"{title}: peak memory (install the bench extra for the peer)", memory, "MB")
        return
    for extra_order, tolerance in LADDER:
        (peer_seconds, weights), peer_memory = isolated(
            ferreus, kernel, points, values, targets, extra_order, tolerance
        )
        residual = true_residual(kernel, points, values, weights)
        rung = f"  ferreus-rbf, order +{extra_order}, tolerance {tolerance:g}"
        yield Row(f"{rung}: time", peer_seconds, "s")
        yield Row(f"{rung}: true residual", residual)
        if residual <= TOL:
            break
    yield Row(f"{title}: speed-up (aim: 2)", peer_seconds / seconds, "×", at_least=1)
    yield Row(f"{title}: peak memory, against the peer's", memory, "MB", at_most=round(peer_memory))


def bench_cube():
    yield from compare("linear", 64_000, 3)


def bench_square():
    yield from compare("thin_plate_spline", 66_049, 2)


def bench_rough():
    yield from compare("linear", 64_000, 3, rough=True)


def bench_large():
    yield from compare("linear", 256_000, 3)


def bench_half_a_million():
    points, values, targets = problem(512_000, 3)
    (seconds, weights, _), memory = isolated(ours, "linear", points, values, targets)
    yield Row("linear, 3-D, 512,000: time", seconds, "s")
    residual = true_residual("linear", points, values, weights)
    yield Row("linear, 3-D, 512,000: true residual", residual, at_most=TOL)
    yield Row("linear, 3-D, 512,000: peak memory", memory, "MB", at_most=3072)
