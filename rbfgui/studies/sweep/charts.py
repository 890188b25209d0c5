"""The plots of a sweep."""

from collections.abc import Sequence

import numpy as np

from rbfgui.charts import GREY, Chart, Series, colour_of
from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.methods.base.rbf import ROUND_OFF_CONDITION
from rbfgui.studies.sweep.curve import Curve

_SECTION_POINTS = 400


def sweep_charts(data: Dataset, curves: Sequence[Curve]) -> list[Chart]:
    """Error and condition number against ε, with each minimum and the ill-conditioned ε marked."""
    errors, conditions, flat = [], [], []
    for index, curve in enumerate(curves):
        x = np.array(sorted(curve.points))
        error, condition = np.array([curve.points[epsilon] for epsilon in x]).T
        colour, least = colour_of(index), curve.points[curve.best][0]
        errors += [Series(curve.name, x, error, "marked", colour)]
        errors += [Series("", [curve.best], [least], "star", colour)]
        conditions.append(Series(curve.name, x, condition, "marked", colour))
        flat.append(x[condition >= ROUND_OFF_CONDITION].max(initial=0.0))
    low = min(curves[0].points)
    band = (low, max(flat), "condition above 10¹⁶") if max(flat) > low else None
    measure = "RMSE" if data.truth else "held-out RMSE"
    return [
        Chart("epsilon", measure, errors, True, True, band),
        Chart("epsilon", "condition number", conditions, True, True, band),
    ]


def section_chart(
    data: Dataset, curve: Curve, epsilon: float, colour: str, progress: Progress
) -> Chart:
    """The curve's fit along the first axis, beside the truth.

    The other coordinates are at their greatest, since interpolants ring most at an edge.
    """
    lower, upper = data.bounds
    x = np.tile(upper, (_SECTION_POINTS, 1))
    x[:, 0] = np.linspace(lower[0], upper[0], _SECTION_POINTS)
    values = curve.values_at(data, epsilon, x, progress)
    series = [Series(f"{curve.solver}, ε = {epsilon:.3g}", x[:, 0], values, "line", colour)]
    if data.truth:
        series.append(Series("truth", x[:, 0], data.truth(x), "dashed", GREY))
    if data.dim == 1:
        series.append(Series("sites", data.positions[:, 0], data.values, "dots", GREY))
    return Chart(_along(data, upper), data.value_name, series)


def _along(data: Dataset, point: Floats) -> str:
    first, *others = data.axis_names
    held = ", ".join(f"{name} = {x:.3g}" for name, x in zip(others, point[1:], strict=True))
    return f"{first}, at {held}" if held else first
