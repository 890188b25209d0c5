"""The figures of the lesson on kernel softening (Livne and Wright), computed afresh."""

import numpy as np

from rbfgui.charts import GREY, Chart, Series, colour_of
from rbfgui.core.progress import Progress
from rbfgui.numerics.kernels import KERNELS
from rbfgui.numerics.summation.direct import direct_sum
from rbfgui.numerics.summation.softening import count_terms, softened, softened_sum

_KERNEL = KERNELS["thin_plate_spline"]
_REACHES = (0.25, 0.5, 1.0)
_ORDER = 4
_CHECKED = 200
"""At this many targets the error is measured against the direct sum."""
_TOL = 1e-6


def kernel_figure(progress: Progress) -> list[Chart]:
    return [Chart("distance", "kernel", levels_figure(progress)[0].series[:1])]


def levels_figure(progress: Progress) -> list[Chart]:
    x = np.linspace(-1.2, 1.2, 601)
    kernels = [
        _KERNEL(np.abs(x)),
        *(softened(_KERNEL, np.abs(x), reach, _ORDER) for reach in _REACHES),
    ]
    whole, parts = [Series("r² log r", x, kernels[0], "line", GREY)], []
    for level, reach in enumerate(_REACHES):
        colour = colour_of(level)
        whole.append(Series(f"softened within {reach:g}", x, kernels[level + 1], "line", colour))
        parts.append(
            Series(f"level {level}", x, kernels[level] - kernels[level + 1], "line", colour)
        )
    return [Chart("distance", "kernel", whole), Chart("distance", "local correction", parts)]


def cost_figure(progress: Progress) -> list[Chart]:
    """The work is counted, not timed, so that a busy machine shows the same curves."""
    rng, sizes, quiet = np.random.default_rng(0), 1000 * 2 ** np.arange(8), progress.quiet()
    terms, errors = [], []
    for index, size in enumerate(sizes):
        progress.update(index / len(sizes), "Summing")
        (centers, targets), weights = rng.random((2, size, 1)), rng.normal(size=size)
        summed = softened_sum(centers, weights, targets, _KERNEL, 1.0, _TOL, quiet)
        truth = direct_sum(centers, weights, targets[:_CHECKED], _KERNEL, 1.0, progress=quiet)
        errors.append(np.abs(summed[:_CHECKED] - truth).max() / np.abs(truth).max())
        terms.append(count_terms(centers, targets, _TOL))
    work = [
        Series("multilevel", sizes, terms),
        Series("direct", sizes, np.square(sizes, dtype=float), colour=colour_of(1)),
    ]
    accuracy = [
        Series("multilevel", sizes, errors),
        Series("asked for", sizes[[0, -1]], [_TOL] * 2, "dashed", GREY),
    ]
    label = "centres and targets"
    return [
        Chart(label, "terms added up", work, True, True),
        Chart(label, "relative error", accuracy, True, True),
    ]
