"""The views: from a data set, its fits and a `Display` to pictures. All of it runs off-screen."""

from dataclasses import replace

from rbfgui.charts import Chart
from rbfgui.core.errors import InputError
from rbfgui.data.table import listed
from rbfgui.sampling.grid import Grid
from rbfgui.sampling.lines import grid_for
from rbfgui.scene.map import Map
from rbfgui.scene.picture import Picture
from rbfgui.scene.subject import Subject
from rbfgui.scene.views.anisotropy import anisotropy_strokes
from rbfgui.scene.views.compare import difference_map, difference_view, side_by_side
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
    if subject.fit is not None and subject.fit.needed_columns:
        return _sites_alone(subject, subject.fit.needed_columns)
    if subject.data.dim == 1:
        return curve_view(subject, rival if view == "compare" else None)
    if subject.fit is None or view == "surface":
        return [surface_view(subject)]
    if view == "error":
        return [error_view(subject)]
    if view == "structure":
        return [structure_view(subject)]
    if rival is None:
        return [
            surface_view(subject, "There is only one fit. Add another, or open a second survey.")
        ]
    if subject.display.difference:
        return [difference_view(subject, rival)]
    return side_by_side(subject, rival)


def _sites_alone(subject: Subject, columns: list[str]) -> Drawing:
    """A fit that needs a column has values only at the sites."""
    caption = (
        f"There is no surface, since {listed(columns)} is known only at the sites. "
        "For one, take the covariate from a raster or from another data set."
    )
    bare = replace(subject, fit=None)
    if subject.data.dim == 1:
        return replace(curve_view(bare, None), title=caption)
    return [surface_view(bare, caption)]


def map_for(subject: Subject, rival: Subject | None = None, grid: Grid | None = None) -> Map:
    """The map that the chosen view of a 2-D fit is drawn from, or a section, on any grid."""
    if subject.plane is not None:
        return section_map(subject, grid)
    if subject.data.dim > 2:
        raise InputError(NO_SECTION)
    data, fit, display, grid = subject.data, subject.fit, subject.display, grid or subject.grid
    assert fit is not None
    grid = grid_for(fit, grid, subject.progress)
    if display.view == "error" and (kind := display.error_map_for(data, fit)):
        return error_map(subject, kind, grid)
    if display.view == "compare" and display.difference and rival is not None:
        found = difference_map(subject, rival, grid)
        return replace(found, remark=f"{subject.title} minus {rival.title}. {found.remark}".strip())
    found = styled_map(subject, grid)
    return replace(found, strokes=[*found.strokes, *anisotropy_strokes(subject, grid.bounds)])
