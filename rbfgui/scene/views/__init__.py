"""The views: from a data set, its fits and a `Display` to pictures. All of it runs off-screen."""

from dataclasses import replace

from rbfgui.charts import Chart
from rbfgui.core.errors import InputError
from rbfgui.sampling.grid import Grid
from rbfgui.scene.map import Map
from rbfgui.scene.picture import Picture
from rbfgui.scene.subject import Subject
from rbfgui.scene.views.compare import difference_map, difference_view
from rbfgui.scene.views.curves import curve_view
from rbfgui.scene.views.errors import error_map, error_view
from rbfgui.scene.views.maps import styled_map
from rbfgui.scene.views.sections import section_map
from rbfgui.scene.views.structure import structure_view
from rbfgui.scene.views.surface import surface_view

NO_SECTION = (
    "A volume is printed as a section of its values. Go to the Surface view, and choose a section "
    "view under Solids and slices."
)

Drawing = list[Picture] | Chart
"""One picture, two to set side by side, or for 1-D data a chart."""


def draw(subject: Subject, rival: Subject | None = None) -> Drawing:
    """The chosen view of `subject`; `rival` is the fit that it is compared with."""
    view = subject.display.view
    if subject.data.dim == 1:
        return curve_view(subject, rival if view == "compare" else None)
    if subject.fit is None or view == "surface":
        return [surface_view(subject)]
    if view == "error":
        return [error_view(subject)]
    if view == "structure":
        return [structure_view(subject)]
    if rival is None:
        return [surface_view(subject, "There is only one fit. Add another to compare it with.")]
    if subject.display.difference:
        return [difference_view(subject, rival)]
    return _side_by_side(subject, rival)


def _side_by_side(subject: Subject, rival: Subject) -> list[Picture]:
    """The two share one colour bar, so the second is drawn on the scale of the first."""
    first = surface_view(subject, subject.title)
    if first.scale is not None and first.scale.kind == "value":
        shared = {
            "colour_low": first.scale.low,
            "colour_high": first.scale.high,
            "colour_scale": "log" if first.scale.geometric else "linear",
        }
        rival = replace(rival, display=rival.display.changed(shared))
    second = surface_view(rival, rival.title)
    if first.scale is None or second.scale is None:
        return [first, second]
    below, above = first.scale.below or second.scale.below, first.scale.above or second.scale.above
    return [
        replace(picture, scale=replace(scale, below=below, above=above))
        for picture, scale in ((first, first.scale), (second, second.scale))
    ]


def map_for(subject: Subject, rival: Subject | None = None, grid: Grid | None = None) -> Map:
    """The map that the chosen view of a 2-D fit is drawn from, or a section, on any grid."""
    if subject.plane is not None:
        return section_map(subject, grid)
    if subject.data.dim > 2:
        raise InputError(NO_SECTION)
    data, fit, display, grid = subject.data, subject.fit, subject.display, grid or subject.grid
    assert fit is not None
    if display.view == "error" and (kind := display.error_map_for(data, fit)):
        return error_map(subject, kind, grid)
    if display.view == "compare" and display.difference and rival is not None:
        return difference_map(subject, rival, grid)
    return styled_map(subject, grid)
