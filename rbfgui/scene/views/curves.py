"""Every view of 1-D data, as a chart."""

from dataclasses import replace

import numpy as np

from rbfgui.charts import COLOURS, GREY, Chart, Series
from rbfgui.core.errors import InputError
from rbfgui.core.memo import cached
from rbfgui.fitting import Fit
from rbfgui.measuring.units import with_unit
from rbfgui.methods.base.subdivision import Boxes, Patches
from rbfgui.scene.map import drawn_sites, non_detects_among
from rbfgui.scene.map.colouring import value_title
from rbfgui.scene.outlines import structure_of
from rbfgui.scene.subject import Subject
from rbfgui.scene.views.errors import NO_ERROR_MAP, RESIDUAL_TITLE, error_field, error_title
from rbfgui.scene.views.structure import basis_vector, no_structure
from rbfgui.studies.rows import excluded_sites

_MOST_SEGMENTS = 5000
_SUSPECT = COLOURS[-1]


def curve_view(subject: Subject, rival: Subject | None) -> Chart:
    chart, axis = _chart(subject, rival), subject.data.coordinates.axes[0]
    return chart if axis.kind == "plain" else replace(chart, x_text=axis.label)


def _chart(subject: Subject, rival: Subject | None) -> Chart:
    data, fit, display = subject.data, subject.fit, subject.display
    x, name = subject.grid.nodes(), data.axis_names[0]
    if fit and display.view == "error" and (kind := display.error_map_for(data, fit)):
        return _error_chart(subject, kind)
    if fit and display.view == "structure" and structure_of(fit) is not None:
        return _structure_chart(subject, fit)
    if rival and fit and display.difference:
        gap = fit.kind.as_curve(fit.kind.difference(subject.values(), rival.values()))
        title = f"{subject.title} minus {rival.title}"
        return Chart(
            name, with_unit("difference", subject.unit), [Series(title, x[:, 0], gap, "line")]
        )
    series = [Series("truth", x[:, 0], data.truth(x), "dashed", GREY)] if data.truth else []
    series += _sites(subject)
    for each, colour in ((subject, COLOURS[0]), (rival, COLOURS[2])):
        if each is not None and each.fit is not None:
            y = each.kind.as_curve(each.values())
            series.append(Series(each.title, x[:, 0], y, "line", colour))
            if display.band and (band := _band(each, colour)):
                series.append(replace(band, in_legend=each is subject))
    remarks = {"error": NO_ERROR_MAP, "structure": no_structure(fit)} if fit else {}
    return Chart(name, value_title(data, display), series, title=remarks.get(display.view, ""))


def _band(subject: Subject, colour: str) -> Series | None:
    """Where a new measurement should fall 19 times in 20. For skewed values it is lopsided."""
    fit, x, progress = subject.fit, subject.grid.nodes(), subject.progress
    assert fit is not None
    try:
        low, high = cached(
            fit,
            f"band {subject.fine}",
            lambda: fit.interval(x, progress),
            subject.grid.bounds.tobytes(),
            progress=progress,
        )
    except InputError:  # the method has none, or the sites are too few; the Error view says which
        return None
    return Series("95 % of new values", x[:, 0], low, "band", colour, y_high=high)


def _sites(subject: Subject) -> list[Series]:
    data, series = subject.data, []
    x, y = data.positions[:, 0], data.values
    if subject.display.points or subject.fit is None:
        sites = drawn_sites(subject.data)
        below = non_detects_among(data, sites)
        sites, unsure = sites[~below], sites[below]
        series.append(Series("sites", x[sites], y[sites], "dots", COLOURS[1], sites=sites))
        if len(unsure):
            series.append(
                Series("non-detects", x[unsure], y[unsure], "dots", COLOURS[3], sites=unsure)
            )
        _, positions, values = excluded_sites(data)
        if len(values):  # a wild one would flatten the curve again
            low, high = subject.span
            near = np.clip(values, low - 0.1 * (high - low), high + 0.1 * (high - low))
            name = "excluded" if (near == values).all() else "excluded (far ones at the edge)"
            series.append(Series(name, positions[:, 0], near, "dots", GREY))
    if subject.display.suspects and len(sites := subject.suspects):
        series.append(Series("suspects", x[sites], y[sites], "star", _SUSPECT, sites=sites))
    return series


def _error_chart(subject: Subject, kind: str) -> Chart:
    data, grid, name = subject.data, subject.grid, subject.data.axis_names[0]
    if kind == "residuals":
        found = subject.residuals()
        x = data.positions[found.sites, 0]
        dots = Series(found.how, x, found.residuals, "dots", sites=found.sites)
        return Chart(name, with_unit(RESIDUAL_TITLE, subject.unit), [dots])
    y = subject.sampled(kind, error_field(subject, kind), grid)
    curve = Series("", grid.nodes()[:, 0], 10**y if kind == "true" else y, "line")
    return Chart(name, error_title(subject, kind), [curve], log_y=kind == "true")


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
            x = fit.method_data.positions[vector != 0, 0]
            dots = Series(f"box {box}", x, vector[vector != 0], "dots")
            return Chart(name, "basis vector", [dots])
    ends = [
        fit.coordinates.outward(structure.center + side * half)[:, 0] for side in (-1, 1, np.nan)
    ]
    x = np.column_stack(ends)[:_MOST_SEGMENTS].ravel()
    return Chart(name, label, [Series("", x, np.repeat(height[:_MOST_SEGMENTS], 3), "line")])
