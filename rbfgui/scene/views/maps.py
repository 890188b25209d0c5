"""From the description of a map to its picture: a height field with contours and sites."""

from dataclasses import replace

import numpy as np
import pyvista as pv

from rbfgui.core.arrays import Flags
from rbfgui.sampling.grid import Grid
from rbfgui.scene.map import Dots, Map, Shading, map_of
from rbfgui.scene.palettes import Pixels
from rbfgui.scene.picture import Layer, Picture, clipped, sheet, strands
from rbfgui.scene.subject import Subject
from rbfgui.scene.views.sites import PALE, plain_dots, residual_dots

_TEXELS = 4
"""A texture has this many pixels to a cell, so that the edges of its bands are smooth."""


def styled_map(
    subject: Subject, grid: Grid, shading: Shading | None = None, dots: Dots | None = None
) -> Map:
    data, fit, display = subject.data, subject.fit, subject.display
    assert fit is not None
    found = map_of(data, fit, display, grid, subject.progress, shading, dots)
    if display.blank and not kept_nodes(found).any():  # a hull may be thinner than a cell
        return map_of(
            data, fit, replace(display, blank=False), grid, subject.progress, shading, dots
        )
    return found


def plain_map(subject: Subject, grid: Grid) -> Map:
    """The heights and the blanking alone."""
    bare = replace(subject.display, contours=False, hillshade=False, points=False, quantity="value")
    return styled_map(replace(subject, display=bare), grid)


def kept_nodes(found: Map) -> Flags:
    return np.ones(found.grid.size, dtype=bool) if found.excess is None else found.excess <= 0


def map_picture(subject: Subject, found: Map, caption: str) -> Picture:
    """Directions have no height: they are drawn flat, with no cliff where they come round."""
    colour = "neutral" if found.shades is None else "scale"
    layers = [Layer(height_mesh(subject, found), colour=colour, texture=_texture(found))]
    is_dark = found.scale.kind == "error"
    for major, opacity, width in ((False, 0.4, 1.0), (True, 0.6, 1.3)):
        lines = [line for line in found.contours if line.major == major]
        lengths = [len(line.points) for line in lines]
        points = np.concatenate([np.empty((0, 2)), *(line.points for line in lines)])
        heights = np.repeat([line.level for line in lines], lengths)
        mesh = strands(subject.axes.place(np.c_[points, heights]), lengths)
        faint = 0.55 if found.shades is None or is_dark else 1.0
        layers.append(Layer(mesh, "lines", PALE if is_dark else "dark", faint * opacity, width))
    if found.dots.shades is None:
        layers.append(plain_dots(subject, found.dots.sites, PALE if is_dark else "site"))
    else:
        layers += residual_dots(subject, found.dots.sites, found.dots.shades)
    if not kept_nodes(found).any():
        caption += f" All is blanked: nothing is {subject.blanking.description}."
    return Picture(subject.axes, layers, found.scale, f"{caption} {found.remark}".strip(), found)


def height_mesh(subject: Subject, found: Map) -> pv.PolyData:
    places = subject.axes.place(np.c_[found.grid.nodes(), found.heights])
    mesh = sheet(places, found.grid.shape, found.heights if found.shades is None else found.shades)
    if _needs_texture(found):
        mesh.active_texture_coordinates = places[:, :2] / subject.axes.size[:2]
    return mesh if found.excess is None else clipped(mesh, found.excess)


def _needs_texture(found: Map) -> bool:
    """Between nodes OpenGL can only blend one number, and would do so the long way round."""
    return found.light is not None or found.scale.kind == "cyclic"


def _texture(found: Map) -> Pixels | None:
    if not _needs_texture(found):
        return None
    sharp = found.scale.steps or found.scale.kind == "cyclic"
    counts = np.array(found.grid.shape) * (_TEXELS if sharp else 2)
    low, high = found.grid.bounds
    x, y = (
        a + (np.arange(n) + 0.5) * (b - a) / n for a, b, n in zip(low, high, counts, strict=True)
    )
    return np.ascontiguousarray(found.colours_at(x, y)[..., :3])
