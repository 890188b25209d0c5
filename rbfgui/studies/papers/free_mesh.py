"""The free-mesh transform of the 3-D Franke function, from random sites to other random points.

The paper plots its results, and prints only the three bounds of its closing claim.
"""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from rbfgui.charts import Chart, Series, colour_of
from rbfgui.core.progress import Progress
from rbfgui.data.functions import franke3d
from rbfgui.methods.base.fit import fit_sites
from rbfgui.numerics.polynomials import term_count
from rbfgui.studies.papers.comparison import NEEDS_FULL, Comparison, Skipped
from rbfgui.studies.papers.figure import Figure, Image
from rbfgui.studies.papers.shells import draw_shells, shell_grid

CITATION = "Challacombe, A N-body solver for free mesh interpolation"

_MEASURES = ("boxes", "RMS error", "largest error")
_CLAIM = (1000, 1e-11, 1e-8)
_ORDERS = (4, 8, 12)
_THRESHOLDS = (1e-6, 1e-8, 1e-10, 1e-12)
_LEVELS = np.linspace(-0.10, 0.79, 8)


class _Result(NamedTuple):
    boxes: int
    rms: float
    largest: float


def _transform(order: int, power: int, tol: float, progress: Progress) -> _Result:
    """From 8^power random sites to as many other points."""
    sites, x = np.random.default_rng(0).random((2, 8**power, 3))
    settings = {"order": order, "tol": tol, "oversampling": 1, "blend": False}
    progress = progress.without_partials()
    fit = fit_sites("octree", sites, franke3d(sites), settings, progress.part(0, 0.8))
    errors = fit.evaluate(x, progress.part(0.8, 1)) - franke3d(x)
    rms, largest = np.sqrt(np.mean(errors**2)), np.abs(errors).max()
    return _Result(fit.solution.facts["boxes"], float(rms), float(largest))


def comparisons(full: bool, progress: Progress) -> Iterator[Comparison | Skipped]:
    table, before = "Section 4, a higher order is more compact and more accurate", None
    for done, order in enumerate(_ORDERS):
        progress.update(0.2 * done / len(_ORDERS))
        found = _transform(order, 6, 1e-12, progress.quiet())
        if before is not None:
            for measure, earlier, ours in zip(_MEASURES, before, found, strict=True):
                case = f"order {order}, N = {8**6:,}, {measure}"
                rule = f"at most the {earlier:.4g} of order {order - 4}"
                yield Comparison.of_property(table, case, None, ours, ours <= earlier, rule)
        before = found
    if not full:
        yield Skipped("the 3 bounds of the closing claim", NEEDS_FULL)
        return
    found = _transform(16, 7, 1e-11, progress.part(0.2, 1, "Closing claim"))
    for measure, bound, ours in zip(_MEASURES, _CLAIM, found, strict=True):
        case, rule = f"order 16, N = {8**7:,}, {measure}", "below the printed bound"
        yield Comparison.of_property("Closing claim", case, bound, ours, ours < bound, rule)


def _figure_2_1(full: bool, progress: Progress) -> list[Image]:
    sites, x = np.random.default_rng(0).random((8**6 if full else 8**5, 3)), shell_grid()
    panels, values = [], franke3d(sites)
    for done, order in enumerate((6, 10, 14)):
        part = progress.part(done / 4, (done + 1) / 4, f"Order {order}").without_partials()
        terms = term_count(3, order)
        one_box = {
            "order": order,
            "oversampling": len(sites) / (terms + 0.5),
            "tol": np.ptp(values),
        }
        fit = fit_sites("octree", sites, values, one_box, part)
        pixels = draw_shells(fit.evaluate(x, part.quiet()), _LEVELS)
        panels.append(Image(f"order {order}, {terms} terms", pixels))
    progress.update(0.75)
    return [*panels, Image("the function itself", draw_shells(franke3d(x), _LEVELS))]


def _convergence(order: int, full: bool, progress: Progress) -> list[Chart]:
    powers = range(4, 8 if full else 7)
    results = np.empty((len(_THRESHOLDS), len(powers), 3))
    for (row, tol), (column, power) in itertools.product(enumerate(_THRESHOLDS), enumerate(powers)):
        part = progress.part(row / len(_THRESHOLDS), (row + 1) / len(_THRESHOLDS), f"τ = {tol:g}")
        share = 8.0 ** (power - powers[-1])
        results[row, column] = _transform(order, power, tol, part.part(share / 8, share))

    def chart(measure: int) -> Chart:
        series = [
            Series(f"τ = {tol:g}", runs[:, 0], runs[:, measure], "marked", colour_of(index))
            for index, (tol, runs) in enumerate(zip(_THRESHOLDS, results, strict=True))
        ]
        title = f"N = {8 ** powers[0]:,} to {8 ** powers[-1]:,}"
        return Chart("boxes", _MEASURES[measure], series, log_x=True, log_y=True, title=title)

    return [chart(1), chart(2)]


FIGURES = (
    Figure(
        "Figure 2.1",
        "One polynomial, with no octree, for the 3-D Franke function: eight evenly spaced "
        "isosurfaces from −0.10 (blue) to 0.79 (red).",
        _figure_2_1,
    ),
    *(
        Figure(
            f"Figure 3.{number}",
            f"Order {order}: the error against the size of the octree. Each dot has eight times "
            "the sites of the one before; thresholds τ that are never reached share one curve.",
            partial(_convergence, order),
        )
        for number, order in enumerate(_ORDERS, 1)
    ),
)
