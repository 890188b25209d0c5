"""Tables 3 and 5 and Figures 1 and 2 of the partition of unity paper."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from rbfgui.charts import GREY, Chart, Series, colour_of
from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.functions import franke2d, halton
from rbfgui.data.glacier import find_glacier
from rbfgui.data.reading import read_dataset
from rbfgui.methods.base.fit import MethodFit, fit_sites
from rbfgui.studies.papers.comparison import NEEDS_FULL, Comparison, Skipped
from rbfgui.studies.papers.figure import Figure

CITATION = (
    "R. Cavoretto, S. De Marchi, A. De Rossi, E. Perracchione and G. Santin, "
    "Partition of unity interpolation using stable kernel-based techniques"
)

_KERNELS = ("gaussian", "inverse_multiquadric", "matern_c6", "wendland_c6")
_TABLE_3 = {  # by solver and N, (ε, RMSE) for each kernel
    "wsvd": {
        4225: ((2.95, 6.20e-7), (1.84, 5.98e-7), (5.96, 9.34e-7), (0.72, 6.64e-7)),
        16641: ((2.95, 1.25e-7), (1.84, 6.78e-8), (4.71, 6.20e-8), (0.57, 6.49e-8)),
        66049: ((2.95, 2.09e-8), (2.33, 1.54e-8), (5.96, 5.10e-9), (0.72, 5.70e-9)),
    },
    "lu": {
        4225: ((2.95, 1.16e-5), (2.33, 8.20e-7), (5.96, 9.34e-7), (0.72, 6.64e-7)),
        16641: ((3.73, 9.70e-7), (2.33, 2.94e-7), (4.71, 6.18e-8), (0.57, 6.44e-8)),
        66049: ((4.71, 1.64e-7), (2.94, 1.78e-7), (7.54, 1.28e-8), (0.91, 2.03e-8)),
    },
}
_HALVES = {"wsvd": "Table 3, WSVD-PU", "lu": "Table 3, plain PU"}
_TABLE_5 = (
    ("gaussian", 20.9, 5.26e-4),
    ("wendland_c6", 0.76, 3.96e-4),
    ("matern_c4", 0.76, 4.02e-4),
)
_EPSILONS = np.logspace(-3, 2, 50)
"""The printed optimal values are among these."""
_DRAWS, _HELD_OUT = 5, 90
_NO_GLACIER = "the glacier data are not on this machine; opening that sample fetches them"


def comparisons(full: bool, progress: Progress) -> Iterator[Comparison | Skipped]:
    yield from _table_3("wsvd", progress.part(0, 0.35, "Table 3"))
    yield from _table_3("lu", progress.part(0.35, 0.6, "Table 3"))
    yield _best_epsilon(progress.part(0.6, 0.7, "Table 3"))
    if reason := _missing_glacier() or (None if full else NEEDS_FULL):
        yield Skipped("the 3 values of Table 5", reason)
    else:
        yield from _table_5(progress.part(0.7, 1, "Table 5"))


def _fit(
    points: Floats, values: Floats, kernel: str, solver: str, epsilon: float, progress: Progress
) -> MethodFit:
    given = {"cover": "grid", "degree": -1, "kernel": kernel, "epsilon": epsilon, "solver": solver}
    return fit_sites("partition", points, values, given, progress)


def _franke_rmse(count: int, kernel: str, solver: str, epsilon: float, progress: Progress) -> float:
    points, x = halton(count, 2), np.indices((40, 40)).reshape(2, -1).T / 39
    fit = _fit(points, franke2d(points), kernel, solver, epsilon, progress)
    return float(np.sqrt(np.mean((fit.evaluate(x) - franke2d(x)) ** 2)))


def _swept(
    error_at: Callable[[float, Progress], float], epsilons: Floats, progress: Progress
) -> Floats:
    errors = np.empty(len(epsilons))
    for step, epsilon in enumerate(epsilons.tolist()):
        progress.update(step / len(epsilons))
        errors[step] = error_at(epsilon, progress.quiet())
    return errors


def _table_3(solver: str, progress: Progress) -> Iterator[Comparison]:
    for row, (count, cells) in enumerate(_TABLE_3[solver].items()):
        for kernel, (epsilon, printed) in zip(_KERNELS, cells, strict=True):
            progress.update(row / len(_TABLE_3[solver]))
            ours = _franke_rmse(count, kernel, solver, epsilon, progress.quiet())
            case = f"RMSE, N = {count:,}, {kernel}, ε = {epsilon}"
            result = Comparison.of_cost(_HALVES[solver], case, printed, ours, 1.5)
            if result.verdict == "MISSED":  # shows whether round-off decides it
                nearby = epsilon * (1 + 1e-12 * np.arange(1, 6))
                errors = _swept(
                    partial(_franke_rmse, count, kernel, solver), nearby, progress.quiet()
                )
                spread = f"{errors.min():.1e} to {errors.max():.1e}"
                result = replace(result, rule=f"{result.rule}; ε's 12th digit gives {spread}")
            yield result


def _best_epsilon(progress: Progress) -> Comparison:
    errors = _swept(partial(_franke_rmse, 4225, "gaussian", "wsvd"), _EPSILONS, progress)
    printed, ours = _TABLE_3["wsvd"][4225][0][0], float(_EPSILONS[errors.argmin()])
    case, met = "WSVD-PU, N = 4,225, gaussian", 1 / 1.3 < ours / printed < 1.3
    return Comparison.of_value("Table 3, optimal ε", case, printed, ours, met, "within one step")


def _missing_glacier() -> str | None:
    return None if find_glacier() else _NO_GLACIER


class _Glacier:
    """The contours in the unit square. The paper does not say which sites it held out."""

    def __init__(self, progress: Progress) -> None:
        if not (path := find_glacier()):
            raise InputError(f"This cannot be computed: {_NO_GLACIER}.")
        data = read_dataset(path, {"coords": [0, 1], "value": 2}, progress.quiet())
        self.points = (data.points - data.points.min(axis=0)) / np.ptp(data.points, axis=0)
        self.values = data.values

    def split(self, seed: int) -> list[Ints]:
        """The sites that are held out, and the rest."""
        return np.split(np.random.default_rng(seed).permutation(len(self.values)), [_HELD_OUT])

    def relative_rmse(self, seed: int, kernel: str, epsilon: float, progress: Progress) -> float:
        held, rest = self.split(seed)
        fit = _fit(self.points[rest], self.values[rest], kernel, "wsvd", epsilon, progress)
        ratios = fit.evaluate(self.points[held]) / self.values[held]
        return float(np.sqrt(np.mean((ratios - 1) ** 2)))


def _table_5(progress: Progress) -> Iterator[Comparison]:
    glacier, quiet = _Glacier(progress), progress.quiet()
    for row, (kernel, epsilon, printed) in enumerate(_TABLE_5):
        progress.update(row / len(_TABLE_5))
        errors = [glacier.relative_rmse(seed, kernel, epsilon, quiet) for seed in range(_DRAWS)]
        case = f"relative RMSE, glacier, {kernel}, ε = {epsilon}"
        yield Comparison.of_cost("Table 5", case, printed, float(np.median(errors)), 3)


def _figure_1(full: bool, progress: Progress) -> list[Chart]:
    kernels, epsilons = (*_KERNELS, "matern_c4", "wendland_c4"), _EPSILONS[:: 1 if full else 2]
    charts = []
    for done, kernel in enumerate(kernels):
        part = progress.part(done / len(kernels), (done + 1) / len(kernels), kernel)
        plain = _swept(partial(_franke_rmse, 4225, kernel, "lu"), epsilons, part.part(0, 0.4))
        stable = _swept(partial(_franke_rmse, 4225, kernel, "wsvd"), epsilons, part.part(0.4, 1))
        series = [
            Series("plain PU", epsilons, plain, "dashed", colour_of(1)),
            Series("WSVD-PU", epsilons, stable, "line", colour_of(0)),
        ]
        charts.append(Chart("ε", "RMSE", series, log_x=True, log_y=True, title=kernel))
    return charts


def _figure_2(full: bool, progress: Progress) -> list[Chart]:
    glacier, epsilons = _Glacier(progress), _EPSILONS[:: 1 if full else 3]
    held, rest = (glacier.points[sites].T for sites in glacier.split(0))
    sites = [
        Series("fitted", rest[0], rest[1], "dots", GREY),
        Series("held out", held[0], held[1], "dots", colour_of(7)),
    ]
    curves = []
    for done, (kernel, _, _) in enumerate(_TABLE_5):
        part = progress.part(done / len(_TABLE_5), (done + 1) / len(_TABLE_5), kernel)
        errors = _swept(partial(glacier.relative_rmse, 0, kernel), epsilons, part)
        curves.append(Series(kernel, epsilons, errors, "marked", colour_of(done)))
    return [Chart("x", "y", sites), Chart("ε", "relative RMSE", curves, log_x=True, log_y=True)]


FIGURES = (
    Figure(
        "Figure 1",
        "The error against ε for Franke's function at 4,225 Halton sites, with each patch solved "
        "by LU (plain PU) and in the stable basis (WSVD-PU).",
        _figure_1,
        columns=3,
    ),
    Figure(
        "Figure 2",
        "The glacier's contours, and the error of WSVD-PU at 90 sites held out at random.",
        _figure_2,
        missing=_missing_glacier,
    ),
)
