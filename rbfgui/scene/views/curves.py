"""Every view of 1-D data, as a chart."""

import numpy as np

from rbfgui.charts import COLOURS, GREY, Chart, Series
from rbfgui.methods.base.fit import Fit
from rbfgui.methods.base.subdivision import Boxes, Patches
from rbfgui.scene.display import error_maps_of
from rbfgui.scene.outlines import structure_of
from rbfgui.scene.views.errors import NO_ERROR_MAP, log_error, power_function
from rbfgui.scene.views.structure import basis_vector, no_structure
from rbfgui.scene.views.subject import Subject

_MOST_SEGMENTS = 5000


def curve_view(subject: Subject, rival: Subject | None) -> Chart:
    data, fit, view = subject.data, subject.fit, subject.display.view
    x, name = subject.grid.nodes(), data.axis_names[0]
    if fit is not None and view == "error" and error_maps_of(data, fit):
        return _error_chart(subject, fit)
    if fit is not None and view == "structure" and structure_of(fit) is not None:
        return _structure_chart(subject, fit)
    if rival is not None and fit is not None and subject.display.difference:
        gap = Series(
            f"{subject.title} minus {rival.title}",
            x[:, 0],
            subject.values() - rival.values(),
            "line",
        )
        return Chart(name, "difference", [gap])
    series = [Series("truth", x[:, 0], data.truth(x), "dashed", GREY)] if data.truth else []
    if subject.display.points or fit is None:
        sites = subject.drawn_sites()
        series.append(
            Series("sites", data.positions[sites, 0], data.values[sites], "dots", COLOURS[1])
        )
    for each, colour in ((subject, COLOURS[0]), (rival, COLOURS[2])):
        if each is not None and each.fit is not None:
            series.append(Series(each.title, x[:, 0], each.values(), "line", colour))
    remarks = {"error": NO_ERROR_MAP, "structure": no_structure(fit)} if fit else {}
    return Chart(name, data.value_name, series, title=remarks.get(view, ""))


def _error_chart(subject: Subject, fit: Fit) -> Chart:
    data, grid = subject.data, subject.grid
    kind, name = subject.display.error_map_for(data, fit), data.axis_names[0]
    if kind == "residuals":
        found = subject.residuals()
        dots = Series(found.how, data.positions[found.sites, 0], found.residuals, "dots")
        return Chart(name, "observed − predicted", [dots])
    if kind == "true":
        y, label = 10 ** subject.sampled(kind, log_error(data, fit), grid), "|fit − truth|"
    else:
        y, label = subject.sampled(kind, power_function(data, fit), grid), "power function"
    return Chart(name, label, [Series("", grid.nodes()[:, 0], y, "line")], log_y=kind == "true")


def _structure_chart(subject: Subject, fit: Fit) -> Chart:
    structure, data, box = structure_of(fit), subject.data, subject.display.box
    name = data.axis_names[0]
    if isinstance(structure, Patches):
        half, label = structure.radius[:, None], "sites in the patch"
        height = structure.count + np.argsort(np.argsort(structure.center[:, 0])) % 4 * 0.15
    else:
        assert isinstance(structure, Boxes)
        half, height, label = 0.96 * structure.half, structure.depth, "depth"
        if 0 <= box < len(height) and fit.method.basis_vector and len(data.values):
            vector = basis_vector(subject)
            dots = Series(f"box {box}", data.positions[vector != 0, 0], vector[vector != 0], "dots")
            return Chart(name, "basis vector", [dots])
    ends = [
        fit.coordinates.outward(structure.center + side * half)[:, 0] for side in (-1, 1, np.nan)
    ]
    x = np.column_stack(ends)[:_MOST_SEGMENTS].ravel()
    return Chart(name, label, [Series("", x, np.repeat(height[:_MOST_SEGMENTS], 3), "line")])
