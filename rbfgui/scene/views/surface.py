"""The Surface view: a height field in 2-D, isosurfaces and slices above."""

from dataclasses import replace

import numpy as np

from rbfgui.scene.axes import OVERSHOOT
from rbfgui.scene.map import MOST_DOTS, Map, drawn_sites, value_scale
from rbfgui.scene.picture import Picture
from rbfgui.scene.subject import Subject
from rbfgui.scene.views.anisotropy import anisotropy_layers
from rbfgui.scene.views.maps import kept_nodes, map_picture, styled_map
from rbfgui.scene.views.sections import section_view
from rbfgui.scene.views.sites import trace_layers, value_dots
from rbfgui.scene.views.volume import planes_of, shell_layers, shells_of
from rbfgui.studies.report import in_words


def surface_view(subject: Subject, caption: str = "") -> Picture:
    data = subject.data
    if subject.plane is not None:
        picture = section_view(subject)
        return replace(picture, caption=f"{caption}\n{picture.caption}".strip())
    if subject.fit is not None and data.dim == 2:
        found = styled_map(subject, subject.grid)
        picture = map_picture(subject, found, _overshoot(subject, found))
    else:
        picture = _volume(subject)
    outline, ratio = anisotropy_layers(subject)
    remarks = [caption, picture.caption, ratio]
    count = data.on_surface or len(data.values)
    if count > MOST_DOTS and (subject.display.points or subject.fit is None):
        remarks.append(f"{MOST_DOTS:,} of {count:,} sites are drawn.")
    return replace(
        picture, layers=picture.layers + outline, caption="\n".join(filter(None, remarks))
    )


def _overshoot(subject: Subject, found: Map) -> str:
    (low, high), heights = subject.span, found.heights[kept_nodes(found)]
    if subject.kind.is_cyclic or not len(heights):
        return ""
    least, most = float(heights.min()), float(heights.max())
    if max(low - least, most - high) <= OVERSHOOT * (high - low):
        return ""
    return f"Cut off: the surface runs from {in_words(least)} to {in_words(most)}."


def _volume(subject: Subject) -> Picture:
    """Isosurfaces, planes and sites; without a fit, the sites alone, in 2-D too."""
    data, fit, display = subject.data, subject.fit, subject.display
    layers, remarks, section = [], [], None
    if fit is not None:
        planes = planes_of(subject, "values", fit.evaluate)
        layers, section = shell_layers(subject), planes.section
        pairs = zip(subject.levels, layers, strict=True)
        missing = [f"{level:.10g}" for level, layer in pairs if not layer.mesh.n_points]
        if missing and (display.isovalues or not layers[0].mesh.n_points):
            where = f" {subject.blanking.description}" if subject.blanking else ""
            remarks.append(f"The fit is nowhere {' or '.join(missing)}{where}. Move the level.")
        remarks += [*shells_of(subject).summaries, planes.caption]
        layers += planes.layers
    layers += trace_layers(subject)
    if display.points or fit is None:
        layers.append(value_dots(subject, drawn_sites(subject.data)))
    shades = [
        each.mesh["shade"] for each in layers if each.colour == "scale" and each.mesh.n_points
    ]
    scale = value_scale(data, fit, display).covering(np.concatenate(shades)) if shades else None
    return Picture(subject.axes, layers, scale, "\n".join(filter(None, remarks)), section=section)
