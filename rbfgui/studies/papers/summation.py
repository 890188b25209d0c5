"""Table 2 of the multilevel-summation paper, and the same check for the kernels of its Table 1."""

from collections.abc import Iterator

import numpy as np

from rbfgui.core.progress import Progress
from rbfgui.numerics.kernels import KERNELS, Kernel
from rbfgui.numerics.summation.direct import direct_sum
from rbfgui.numerics.summation.families import kernel_of_order
from rbfgui.numerics.summation.softening import softened_sum
from rbfgui.studies.papers.comparison import Comparison

CITATION = (
    "Livne and Wright, "
    "Fast multilevel evaluation of 1-D piecewise smooth radial basis function expansions"
)
FIGURES = ()

_TRIALS = 10
_DELTAS = (1e-2, 1e-4, 1e-6, 1e-7, 1e-8)
_PRINTED = {
    64: (2.83e-3, 9.03e-5, 2.68e-8, 8.93e-10, 2.87e-11),
    256: (9.83e-4, 3.25e-5, 2.07e-7, 7.18e-9, 6.61e-11),
    1024: (3.25e-4, 1.15e-5, 3.10e-7, 1.12e-8, 5.16e-10),
    4096: (7.65e-5, 6.40e-6, 2.22e-7, 1.63e-8, 7.93e-10),
}
_ORDERS = {"duchon": (0.5, 2.6, 4, 6), "matern": (0.3, 1, 2.2)}


def _errors(kernel: Kernel, count: int, seed: int, progress: Progress) -> list[float]:
    """For each δ, the largest error over the largest sum, for uniform points, normal weights."""
    random = np.random.default_rng(seed)
    centers, targets = random.random((2, count, 1))
    terms = (centers, random.standard_normal(count), targets, kernel, 1.0)
    exact = direct_sum(*terms, progress=progress)
    sums = (softened_sum(*terms, delta, progress) for delta in _DELTAS)
    return [np.abs(fast - exact).max() / np.abs(exact).max() for fast in sums]


def comparisons(full: bool, progress: Progress) -> Iterator[Comparison]:
    """The whole table is small, so `full` adds nothing. Each of its cells is a mean of ten trials.

    The printed rule for the orders cannot be followed, so the claim is checked, not the digits.
    """
    thin_plate, quiet = KERNELS["thin_plate_spline"], progress.quiet()
    for row, (count, printed) in enumerate(_PRINTED.items()):
        progress.update(0.8 * row / len(_PRINTED))
        means = np.mean(
            [_errors(thin_plate, count, seed, quiet) for seed in range(_TRIALS)], axis=0
        )
        for delta, theirs, ours in zip(_DELTAS, printed, means.tolist(), strict=True):
            case = f"n = {count:,}, δ = {delta:g}"
            yield Comparison.of_property("Table 2", case, theirs, ours, ours < delta, "below δ")
    for family, orders in _ORDERS.items():
        for order in orders:
            errors = _errors(kernel_of_order(family, order), 512, 0, quiet)
            ours = float(np.max(np.divide(errors, _DELTAS)))
            case = f"{family} of order {order:g}, n = 512, worst error / δ"
            yield Comparison.of_property("Table 1's kernels", case, None, ours, ours < 1, "below 1")
