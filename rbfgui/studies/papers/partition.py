"""Tables 3 and 5 of the partition of unity paper, and the dip of its Figure 1."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.data.functions import franke2d, halton
from rbfgui.data.glacier import find_glacier
from rbfgui.data.reading import read_dataset
from rbfgui.methods.base.fit import Fit, fit_sites
from rbfgui.studies.papers.comparison import Comparison

CITATION = (
    "R. Cavoretto, S. De Marchi, A. De Rossi, E. Perracchione and G. Santin, "
    "Partition of unity interpolation using stable kernel-based techniques"
)

_KERNELS = ("gaussian", "inverse_multiquadric", "matern_c6", "wendland_c6")
_TABLE_3 = {  # (ε, RMSE) for each kernel
    4225: ((2.95, 6.20e-7), (1.84, 5.98e-7), (5.96, 9.34e-7), (0.72, 6.64e-7)),
    16641: ((2.95, 1.25e-7), (1.84, 6.78e-8), (4.71, 6.20e-8), (0.57, 6.49e-8)),
    66049: ((2.95, 2.09e-8), (2.33, 1.54e-8), (5.96, 5.10e-9), (0.72, 5.70e-9)),
}
_BEST_EPSILON, _BEST_UNSTABLE = 2.95, 1.16e-5
_TABLE_5 = (
    ("gaussian", 20.9, 5.26e-4),
    ("wendland_c6", 0.76, 3.96e-4),
    ("matern_c4", 0.76, 4.02e-4),
)
_DRAWS = 5


def comparisons(full: bool, progress: Progress) -> Iterator[Comparison]:
    """Table 5 needs `full`, and the glacier file already on this machine."""
    yield from _table_3(progress.part(0, 0.4, "Table 3"))
    yield from _dip(progress.part(0.4, 0.7, "Figure 1"))
    if full and (path := find_glacier()):
        yield from _table_5(path, progress.part(0.7, 1, "Table 5"))


def _fit(
    points: Floats, values: Floats, kernel: str, epsilon: float, solver: str, progress: Progress
) -> Fit:
    given = {"cover": "grid", "degree": -1, "kernel": kernel, "epsilon": epsilon, "solver": solver}
    return fit_sites("partition", points, values, given, progress)


def _franke_rmse(count: int, kernel: str, epsilon: float, solver: str, progress: Progress) -> float:
    points, x = halton(count, 2), np.indices((40, 40)).reshape(2, -1).T / 39
    fit = _fit(points, franke2d(points), kernel, epsilon, solver, progress)
    return float(np.sqrt(np.mean((fit.evaluate(x) - franke2d(x)) ** 2)))


def _table_3(progress: Progress) -> Iterator[Comparison]:
    for row, (count, cells) in enumerate(_TABLE_3.items()):
        for kernel, (epsilon, printed) in zip(_KERNELS, cells, strict=True):
            progress.update(row / len(_TABLE_3))
            ours = _franke_rmse(count, kernel, epsilon, "wsvd", progress.quiet())
            case = f"RMSE, N = {count:,}, {kernel}, ε = {epsilon}"
            yield Comparison.at_most("Table 3", case, printed, ours, 1.5)


def _dip(progress: Progress) -> Iterator[Comparison]:
    """Both sides of the dip are round-off for LU, so only the size of its least error repeats."""
    epsilons, errors = np.logspace(-3, 2, 50), []
    for step, epsilon in enumerate(epsilons):
        progress.update(step / len(epsilons))
        errors.append(
            [_franke_rmse(4225, "gaussian", epsilon, s, progress.quiet()) for s in ("wsvd", "lu")]
        )
    stable, unstable = np.transpose(errors)
    for case, printed, ours, factor in (
        ("best ε with WSVD", _BEST_EPSILON, float(epsilons[stable.argmin()]), 2),
        ("least RMSE with LU", _BEST_UNSTABLE, float(unstable.min()), 10),
    ):
        met = printed / factor <= ours <= printed * factor
        rule = f"within a factor of {factor}"
        yield Comparison("Figure 1", f"{case}, N = 4,225, gaussian", printed, ours, rule, met)


def _table_5(path: Path, progress: Progress) -> Iterator[Comparison]:
    """The paper does not say which 90 sites it held out, so this is the median of several draws."""
    data = read_dataset(path, {"coords": [0, 1], "value": 2}, progress.quiet())
    points = (data.points - data.points.min(axis=0)) / np.ptp(data.points, axis=0)
    for row, (kernel, epsilon, printed) in enumerate(_TABLE_5):
        errors = []
        for seed in range(_DRAWS):
            progress.update((row + seed / _DRAWS) / len(_TABLE_5))
            held, rest = np.split(np.random.default_rng(seed).permutation(len(points)), [90])
            fit = _fit(points[rest], data.values[rest], kernel, epsilon, "wsvd", progress.quiet())
            errors.append(
                np.sqrt(np.mean((fit.evaluate(points[held]) / data.values[held] - 1) ** 2))
            )
        case = f"relative RMSE, glacier, {kernel}, ε = {epsilon}"
        yield Comparison.at_most("Table 5", case, printed, float(np.median(errors)), 3)
