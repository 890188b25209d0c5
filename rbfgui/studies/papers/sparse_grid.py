"""Tables 1 to 4 of the sparse-grid paper: errors and condition numbers, level by level."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.functions import franke2d_squared, franke3d_skew, halton, quadratic4d
from rbfgui.methods.base.fit import Fit, fit_callable
from rbfgui.studies.papers.comparison import Comparison

CITATION = "Georgoulis, Levesley and Subhan, Multilevel sparse kernel-based interpolation"


@dataclass(frozen=True)
class Table:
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
    Table("Table 1", franke2d_squared, 2, {"epsilon": 0.45}, 25_600, 9, _FRANKE_2D),
    Table("Table 2", franke3d_skew, 3, {"flatness": 3}, 125_000, 5, _FRANKE_3D),
    Table(
        "Table 3", quadratic4d, 4, {"flatness": 3, "multilevel": False}, 194_481, 4, _QUADRATIC_4D
    ),
    Table("Table 4", franke3d_skew, 3, {"flatness": 1}, 125_000, 5, _FRANKE_3D_PEAKED),
)


def _compare(table: str, case: str, printed: float, ours: float) -> Comparison:
    return Comparison(table, case, printed, ours, "within 0.1 %", abs(ours / printed - 1) <= 1e-3)


def _fits(table: Table, top: int, progress: Progress) -> list[Fit]:
    """The fit at each level up to `top`, which one solve passes through."""
    fits: list[Fit] = []
    watching = replace(progress, on_partial=lambda make: fits.append(make()))
    fit_callable(
        "sparse-grid", table.function, table.dim, {**table.settings, "level": top}, watching
    )
    return fits


def _table(table: Table, top: int, progress: Progress) -> Iterator[Comparison]:
    x = halton(table.test_points, table.dim)
    truth = table.function(x)
    fits = _fits(table, top, progress.part(0, 0.1))
    for level, (fit, row) in enumerate(zip(fits, table.rows, strict=False), 1):
        part = progress.part(0.1, 1).part(2.0 ** (level - top - 1), 2.0 ** (level - top))
        errors = fit.evaluate(x, part) - truth
        (nodes, largest, rms, condition), facts = row, fit.solution.facts
        name, case = table.name, f"level {level}"
        yield Comparison(
            name, f"{case}, nodes", nodes, facts["nodes"], "equal", facts["nodes"] == nodes
        )
        yield _compare(name, f"{case}, largest error", largest, float(np.abs(errors).max()))
        yield _compare(name, f"{case}, RMS error", rms, float(np.sqrt(np.mean(errors**2))))
        figure = _compare(name, f"{case}, condition", condition, facts["condition"])
        if condition < 10:  # printed with two digits
            figure = replace(figure, rule="same two digits", met=round(figure.ours, 1) == condition)
        yield figure


def comparisons(full: bool, progress: Progress) -> Iterator[Comparison]:
    for index, table in enumerate(TABLES):
        part = progress.part(index / len(TABLES), (index + 1) / len(TABLES), table.name)
        yield from _table(table, len(table.rows) if full else table.small_rows, part)
