"""Tables 1 to 4 and Figures 5 to 11 of the sparse-grid paper: errors, level by level."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from rbfgui.charts import Chart, Series, colour_of
from rbfgui.core.arrays import Floats
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.functions import (
    franke2d_squared,
    franke3d_skew,
    franke4d,
    halton,
    quadratic4d,
    radial,
)
from rbfgui.methods.base.fit import MethodFit, fit_callable
from rbfgui.studies.papers.comparison import NEEDS_FULL, Comparison, Skipped
from rbfgui.studies.papers.figure import Figure

CITATION = "Georgoulis, Levesley and Subhan, Multilevel sparse kernel-based interpolation"


@dataclass(frozen=True)
class PrintedTable:
    name: str
    function: Callable[[Floats], Floats]
    dim: int
    settings: Settings
    test_points: int
    small_rows: int
    rows: tuple[tuple[int, float, float, float], ...]
    """Nodes, largest error, RMS error and condition number, from level 1."""


_FRANKE_2D = (
    (9, 6.2215e-1, 1.8363e-1, 2.6912e3),
    (21, 3.3237e-1, 7.6547e-2, 2.5325e4),
    (49, 1.1130e-1, 3.8660e-2, 2.8184e5),
    (113, 4.0379e-2, 1.0835e-2, 2.6522e6),
    (257, 1.2649e-2, 2.5117e-3, 2.9516e7),
    (577, 2.4678e-3, 4.0273e-4, 1.7591e8),
    (1281, 2.2043e-4, 2.1030e-5, 1.0484e9),
    (2817, 3.5287e-5, 2.5391e-6, 2.3229e9),
    (6145, 6.2139e-6, 3.2696e-7, 5.1468e9),
    (13313, 1.1784e-6, 4.2920e-8, 6.5016e9),
    (28673, 2.1204e-7, 5.6557e-9, 8.2129e9),
    (61441, 4.1321e-8, 7.6854e-10, 8.7056e9),
)
_FRANKE_3D = (
    (27, 6.8808e-1, 1.0179e-1, 1.4863e4),
    (81, 5.5853e-1, 7.7339e-2, 2.5376e5),
    (225, 2.4324e-1, 3.8389e-2, 6.2956e4),
    (593, 1.5884e-1, 2.1676e-2, 1.0617e7),
    (1505, 6.2918e-2, 6.7591e-3, 6.9125e5),
    (3713, 1.3403e-2, 1.7755e-3, 4.2986e8),
    (8961, 2.2041e-3, 2.2448e-4, 6.2618e6),
    (21249, 3.3081e-4, 2.9755e-5, 9.2544e9),
    (49665, 8.9456e-5, 4.5151e-6, 2.1038e7),
    (114689, 1.5829e-5, 5.7471e-7, 1.0594e11),
)
_QUADRATIC_4D = (
    (81, 7.9105e-2, 4.4589e-2, 3.6544e5),
    (297, 2.4067e-2, 1.0677e-2, 8.6224e6),
    (945, 1.9844e-2, 6.3598e-3, 1.0568e6),
    (2769, 5.6653e-3, 1.2672e-3, 3.6076e8),
    (7681, 4.7096e-3, 8.2613e-4, 1.4065e7),
    (20481, 1.3155e-3, 1.5425e-4, 1.4848e10),
    (52993, 1.1548e-3, 1.0690e-4, 1.2741e8),
    (133889, 3.2099e-4, 1.9243e-5, 6.0115e11),
    (331777, 2.8385e-4, 1.3934e-5, 1.1542e9),
)
_FRANKE_3D_PEAKED = (
    (27, 7.0968e-1, 1.0531e-1, 1.8),
    (81, 5.5864e-1, 7.6444e-2, 2.6),
    (225, 3.2513e-1, 4.8817e-2, 1.5),
    (593, 1.3272e-1, 1.5118e-2, 3.0),
    (1505, 7.8689e-2, 7.9827e-3, 1.5),
    (3713, 2.1970e-2, 2.1392e-3, 3.2),
    (8961, 1.0543e-2, 9.9965e-4, 1.6),
    (21249, 1.7569e-3, 1.7839e-4, 3.4),
)

TABLES = (
    PrintedTable("Table 1", franke2d_squared, 2, {"epsilon": 0.45}, 25_600, 9, _FRANKE_2D),
    PrintedTable("Table 2", franke3d_skew, 3, {"flatness": 3}, 125_000, 5, _FRANKE_3D),
    PrintedTable(
        "Table 3", quadratic4d, 4, {"flatness": 3, "multilevel": False}, 194_481, 4, _QUADRATIC_4D
    ),
    PrintedTable("Table 4", franke3d_skew, 3, {"flatness": 1}, 125_000, 5, _FRANKE_3D_PEAKED),
)


def _fits(
    function: Callable[[Floats], Floats], dim: int, settings: Settings, progress: Progress
) -> list[MethodFit]:
    """The fit at each level up to the one in `settings`, which one solve passes through."""
    fits: list[MethodFit] = []
    watching = replace(progress, on_partial=lambda make: fits.append(make()))
    fit_callable("sparse-grid", function, dim, settings, watching)
    return fits


def _levels(
    function: Callable[[Floats], Floats], x: Floats, settings: Settings, progress: Progress
) -> Iterator[tuple[MethodFit, Floats]]:
    """Each level's fit, and its errors at x."""
    truth, top = function(x), settings["level"]
    for level, fit in enumerate(_fits(function, x.shape[1], settings, progress.part(0, 0.2)), 1):
        part = progress.part(0.2, 1).part(2.0 ** (level - top - 1), 2.0 ** (level - top))
        yield fit, fit.evaluate(x, part) - truth


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _compare(table: str, case: str, printed: float, ours: float) -> Comparison:
    met = abs(ours / printed - 1) <= 1e-3
    return Comparison.of_value(table, case, printed, ours, met, "within 0.1 %")


def _condition(table: PrintedTable, case: str, printed: float, ours: float) -> Comparison:
    """Where the paper gives only K, its shape parameters were recovered from these numbers."""
    if "epsilon" in table.settings:
        return _compare(table.name, case, printed, ours)
    met = round(ours, 1) == printed if printed < 10 else abs(ours / printed - 1) <= 1e-3
    rule = "agrees, but the shape parameter was fitted to it"
    return Comparison.of_property(table.name, case, printed, ours, met, rule)


def _table(table: PrintedTable, top: int, progress: Progress) -> Iterator[Comparison]:
    x, settings = halton(table.test_points, table.dim), {**table.settings, "level": top}
    for level, (fit, errors) in enumerate(_levels(table.function, x, settings, progress), 1):
        (nodes, largest, rms, condition), facts = table.rows[level - 1], fit.solution.facts
        name, case, ours = table.name, f"level {level}", facts["nodes"]
        yield Comparison.of_value(name, f"{case}, nodes", nodes, ours, ours == nodes, "equal")
        yield _compare(name, f"{case}, largest error", largest, float(np.abs(errors).max()))
        yield _compare(name, f"{case}, RMS error", rms, _rms(errors))
        yield _condition(table, f"{case}, condition", condition, facts["condition"])


def comparisons(full: bool, progress: Progress) -> Iterator[Comparison | Skipped]:
    for index, table in enumerate(TABLES):
        part = progress.part(index / len(TABLES), (index + 1) / len(TABLES), table.name)
        yield from _table(table, len(table.rows) if full else table.small_rows, part)
    if not full:
        rows = sum(len(table.rows) - table.small_rows for table in TABLES)
        yield Skipped(f"the {rows} finest rows of Tables 1 to 4", NEEDS_FULL)


_METHODS = (  # the paper's name, full grid, multilevel
    ("RBF", True, False),
    ("MLRBF", True, True),
    ("SKI", False, False),
    ("MLSKI", False, True),
)
_TEST_POINTS, _FEW_TEST_POINTS = {3: 125_000, 4: 194_481}, 5000
_FINEST_FULL_GRID = {3: 4, 4: 3}
"""By dimension, the last level with under 15,000 nodes, which is where the paper stops."""


@dataclass(frozen=True)
class _Race:
    """The four methods on one function, all with K = 3."""

    function: Callable[[Floats], Floats]
    dim: int
    kernel: str
    small_level: int
    full_level: int

    def __call__(self, full: bool, progress: Progress) -> list[Chart]:
        x = halton(_TEST_POINTS[self.dim] if full else _FEW_TEST_POINTS, self.dim)
        by_nodes, by_time = [], []
        for index, (name, full_grid, multilevel) in enumerate(_METHODS):
            given = {"kernel": self.kernel, "flatness": 3, "level": self._level(full, full_grid)}
            given |= {"full_grid": full_grid, "multilevel": multilevel}
            part = progress.part(index / len(_METHODS), (index + 1) / len(_METHODS), name)
            _fits(self.function, self.dim, given | {"level": 1}, part.quiet())  # loads libraries
            nodes, seconds, errors = np.transpose(
                [
                    (fit.solution.facts["nodes"], fit.seconds, _rms(errors))
                    for fit, errors in _levels(self.function, x, given, part)
                ]
            )
            seconds = seconds if multilevel else np.diff(seconds, prepend=0)
            by_nodes.append(Series(name, nodes, errors, "marked", colour_of(index)))
            by_time.append(Series(name, seconds, errors, "marked", colour_of(index)))
        return [
            Chart("nodes", "RMS error", by_nodes, log_x=True, log_y=True),
            Chart("seconds to fit", "RMS error", by_time, log_x=True, log_y=True),
        ]

    def _level(self, full: bool, full_grid: bool) -> int:
        if not full_grid:
            return self.full_level if full else self.small_level
        is_quick = full or self.kernel == "gaussian"
        return _FINEST_FULL_GRID[self.dim] - (0 if is_quick else 1)


def _figure(number: int, subject: str, race: _Race) -> Figure:
    caption = (
        f"{subject} with the {race.kernel} kernel and K = 3, on full grids (RBF) and on sparse "
        "ones (SKI), each at a single level and multilevel (ML)."
    )
    return Figure(f"Figure {number}", caption, race)


FIGURES = (
    _figure(5, "Franke's function in 3-D", _Race(franke3d_skew, 3, "gaussian", 9, 10)),
    _figure(6, "(r² + r⁴) log r in 3-D", _Race(radial, 3, "gaussian", 9, 10)),
    _figure(7, "Franke's function in 4-D", _Race(franke4d, 4, "gaussian", 7, 9)),
    _figure(8, "(r² + r⁴) log r in 4-D", _Race(radial, 4, "gaussian", 7, 9)),
    _figure(9, "Franke's function in 3-D", _Race(franke3d_skew, 3, "wendland_c4", 7, 8)),
    _figure(10, "Franke's function in 4-D", _Race(franke4d, 4, "inverse_multiquadric", 5, 6)),
    _figure(11, "256 Π x(1 − x) in 4-D", _Race(quadratic4d, 4, "inverse_multiquadric", 5, 6)),
)
