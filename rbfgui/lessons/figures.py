"""The figures that a step of a lesson can show in place of the scene. Each is computed afresh."""

from collections.abc import Callable

import numpy as np

from rbfgui.charts import GREY, Chart, Series, colour_of
from rbfgui.core.progress import Progress
from rbfgui.data.functions import runge
from rbfgui.lessons.softening import cost_figure, kernel_figure, levels_figure
from rbfgui.numerics.kernels import KERNELS


def _flat_limit(progress: Progress) -> list[Chart]:
    """Ever flatter Gaussians through Runge's function, beside the polynomial that they tend to."""
    from rbfgui.numerics.exact import ExactSystem, solve_exactly  # slow to load

    sites, x = np.linspace(-1, 1, 11), np.linspace(-1, 1, 401)
    values = runge(sites[:, None])
    series = []
    for index, epsilon in enumerate((3.0, 1.0, 0.01)):
        system = ExactSystem(sites[:, None], KERNELS["gaussian"], epsilon)
        fitted = solve_exactly(system, values, x[:, None], progress.quiet()).at_targets
        series.append(Series(f"ε = {epsilon:g}", x, fitted, "line", colour_of(index)))
    polynomial = np.polynomial.Legendre.fit(sites, values, len(sites) - 1)
    series += [
        Series("polynomial of degree 10", x, polynomial(x), "dashed", colour_of(7)),
        Series("truth", x, runge(x[:, None]), "line", GREY),
        Series("sites", sites, values, "dots", GREY),
    ]
    return [Chart("x", "value", series)]


FIGURES: dict[str, Callable[[Progress], list[Chart]]] = {
    "flat-limit": _flat_limit,
    "kernel": kernel_figure,
    "softened-levels": levels_figure,
    "summation-cost": cost_figure,
}
