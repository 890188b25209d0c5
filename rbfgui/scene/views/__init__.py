"""The views: from a data set, its fits and a `Display` to pictures. All of it runs off-screen."""

from rbfgui.charts import Chart
from rbfgui.scene.picture import Picture
from rbfgui.scene.views.compare import difference_view
from rbfgui.scene.views.curves import curve_view
from rbfgui.scene.views.errors import error_view
from rbfgui.scene.views.structure import structure_view
from rbfgui.scene.views.subject import Subject
from rbfgui.scene.views.surface import surface_view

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
    return [surface_view(each, each.title) for each in (subject, rival)]
