"""Table 2 of the multilevel-summation paper: the error of the thin plate sum against δ."""

from collections.abc import Iterator

import numpy as np

from rbfgui.core.progress import Progress
from rbfgui.numerics.kernels import KERNELS
from rbfgui.numerics.summation.direct import direct_sum
from rbfgui.numerics.summation.softening import softened_sum
from rbfgui.studies.papers.comparison import Comparison

CITATION = (
    "Livne and Wright, "
    "Fast multilevel evaluation of 1-D piecewise smooth radial basis function expansions"
)

_TRIALS = 10
_DELTAS = (1e-2, 1e-4, 1e-6, 1e-7, 1e-8)
_PRINTED = {
    64: (2.83e-3, 9.03e-5, 2.68e-8, 8.93e-10, 2.87e-11),
    256: (9.83e-4, 3.25e-5, 2.07e-7, 7.18e-9, 6.61e-11),
    1024: (3.25e-4, 1.15e-5, 3.10e-7, 1.12e-8, 5.16e-10),
    4096: (7.65e-5, 6.40e-6, 2.22e-7, 1.63e-8, 7.93e-10),
}


def _errors(count: int, seed: int, progress: Progress) -> list[float]:
    """For each δ, the largest error over the largest sum, for uniform points, normal weights."""
    random, kernel = np.random.default_rng(seed), KERNELS["thin_plate_spline"]
    centers, targets = random.random((2, count, 1))
    terms = (centers, random.standard_normal(count), targets, kernel, 1.0)
    exact = direct_sum(*terms, progress=progress)
    sums = (softened_sum(*terms, delta, progress) for delta in _DELTAS)
    return [np.abs(fast - exact).max() / np.abs(exact).max() for fast in sums]


def comparisons(full: bool, progress: Progress) -> Iterator[Comparison]:
    """The whole table is small, so `full` adds nothing. Each figure is a mean of ten trials."""
    for row, (count, printed) in enumerate(_PRINTED.items()):
        progress.update(row / len(_PRINTED))
        means = np.mean([_errors(count, seed, progress.quiet()) for seed in range(_TRIALS)], axis=0)
        for delta, theirs, ours in zip(_DELTAS, printed, means.tolist(), strict=True):
            yield Comparison(
                "Table 2", f"n = {count:,}, δ = {delta:g}", theirs, ours, "< δ", ours < delta
            )
