"""From the description of a map to its picture: a height field with contours and sites."""

from dataclasses import replace

import numpy as np
import pyvista as pv

from rbfgui.core.arrays import Flags, Floats
from rbfgui.data.lines import subdivided
from rbfgui.numerics.barriers.lines import segments_of
from rbfgui.sampling.cut_grid import HAIR, CutGrid
from rbfgui.sampling.grid import Grid
from rbfgui.scene.axes import Axes
from rbfgui.scene.map import Dots, Map, Shading, map_of
from rbfgui.scene.map.overlaying import Strokes, images_at
from rbfgui.scene.palettes import Pixels
from rbfgui.scene.picture import (
    Layer,
    Picture,
    clipped,
    cloud,
    cut_sheet,
    polylines,
    sheet,
    strands,
)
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
    bare = replace(bare, overlays=(), boundary=False, labels="", north_arrow=False)
    return styled_map(replace(subject, display=bare), grid)


def kept_nodes(found: Map) -> Flags:
    return np.ones(found.grid.size, dtype=bool) if found.excess is None else found.excess <= 0


def map_picture(subject: Subject, found: Map, caption: str) -> Picture:
    """Directions have no height: they are drawn flat, with no cliff where they come round."""
    layers = map_layers(subject.axes, found)
    if found.dots.shades is None:
        colour = PALE if found.scale.kind == "error" else "site"
        layers.append(plain_dots(subject, found.dots.sites, colour))
    else:
        layers += residual_dots(subject, found.dots.sites, found.dots.shades)
    if not kept_nodes(found).any():
        caption += f" All is blanked: nothing is {subject.blanking.description or 'known'}."
    return Picture(subject.axes, layers, found.scale, f"{caption} {found.remark}".strip(), found)


def map_layers(axes: Axes, found: Map) -> list[Layer]:
    """All of a map but its sites and its words."""
    colour = "neutral" if found.shades is None else "scale"
    surface = Layer(height_mesh(axes, found), colour=colour, texture=_texture(found))
    layers, is_dark = [surface], found.scale.kind == "error"
    for major, opacity, width in ((False, 0.4, 1.0), (True, 0.6, 1.3)):
        lines = [line for line in found.contours if line.major == major]
        lengths = [len(line.points) for line in lines]
        points = np.concatenate([np.empty((0, 2)), *(line.points for line in lines)])
        heights = np.repeat([line.level for line in lines], lengths)
        mesh = strands(axes.place(np.c_[points, heights]), lengths)
        faint = 0.55 if found.shades is None or is_dark else 1.0
        layers.append(Layer(mesh, "lines", PALE if is_dark else "dark", faint * opacity, width))
    if found.images:
        layers.append(_image_layer(axes, found, surface.mesh))
    return layers + [layer for each in found.strokes for layer in _draped(axes, found, each)]


def _image_layer(axes: Axes, found: Map, surface: pv.PolyData) -> Layer:
    """The images lie under the lowest point of the surface, and show where that is blank."""
    corners = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])
    lowest = min(surface.bounds[4], 0) if surface.n_points else 0
    mesh = pv.PolyData.from_regular_faces(corners * axes.size + [0, 0, lowest - 0.005], [range(4)])
    mesh.active_texture_coordinates = corners[:, :2]
    return Layer(mesh, "flat", "neutral", texture=images_at(found.images, *_texels(found)))


def _draped(axes: Axes, found: Map, strokes: Strokes) -> list[Layer]:
    """Lines follow the surface, but where that is blank they stay in the box."""

    def placed(positions: Floats) -> Floats:
        places = axes.place(np.c_[positions, found.grid.at(found.heights, positions)])
        if found.excess is not None:
            blank = found.grid.at(found.excess, positions) > 0
            places[blank, 2] = np.clip(places[blank, 2], 0, axes.size[2])
        return places

    cell, most = found.grid.spacing, sum(found.grid.shape)
    lines = [subdivided(line / cell, 1, most=most) * cell for line in strokes.lines]
    if strokes.is_step:
        banks = _banks(found.grid, lines)
        places = placed(banks.reshape(-1, 2))
        ends = np.c_[segments_of(lines)[:, [0, 1, 1, 0]].reshape(-1, 2), np.zeros(len(places))]
        places[:, :2] = axes.place(ends)[:, :2]  # the heights of the banks, on the line itself
        edges = polylines(places.reshape(-1, 2, 3))
        scarp = _scarp(found, banks, places.reshape(-1, 4, 3))
        return [scarp, Layer(edges, "lines", strokes.colour, width=2.6)]
    mesh = strands(placed(np.concatenate([np.empty((0, 2)), *lines])), [len(x) for x in lines])
    return [
        Layer(mesh, "lines", "#ffffff", 0.85, 3.6),
        Layer(mesh, "lines", strokes.colour, width=2.0),
        Layer(cloud(placed(strokes.points)), "points", strokes.colour, width=8),
    ]


def _banks(grid: Grid, lines: list[Floats]) -> Floats:
    """Positions (S, 4, 2) round each segment, just beside it: up one side, and down the other."""
    ends = segments_of(lines)
    steps = (ends[:, 1] - ends[:, 0]) / grid.spacing
    lengths = np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-300)
    along = 2 * HAIR * steps / lengths
    aside = (along[:, ::-1] * [-1, 1] * grid.spacing)[:, None]
    inset = np.stack([along, -along], axis=1) * np.minimum(lengths / HAIR / 4, 8)[..., None]
    ends = ends + inset * grid.spacing  # or a bank would cross the next segment at a bend
    return np.concatenate([ends + aside, (ends - aside)[:, ::-1]], axis=1)


def _scarp(found: Map, banks: Floats, places: Floats) -> Layer:
    """A plain upright wall that closes the step, wherever both its sides are shown."""
    if found.excess is not None:
        excess = found.grid.at(found.excess, banks.reshape(-1, 2)).reshape(-1, 4)
        places = places[excess.max(axis=1) <= 0]
    faces = np.arange(4 * len(places)).reshape(-1, 4)
    mesh = pv.PolyData.from_regular_faces(places.reshape(-1, 3), faces) if len(faces) else None
    return Layer(pv.PolyData() if mesh is None else mesh, "flat", "neutral")


def height_mesh(axes: Axes, found: Map) -> pv.PolyData:
    nodes, (lower, upper) = found.grid.nodes(), found.grid.bounds
    places = axes.place(np.c_[nodes, found.heights])
    shades = found.heights if found.shades is None else found.shades
    if isinstance(found.grid, CutGrid):
        mesh = cut_sheet(places, found.grid, shades)
    else:
        mesh = sheet(places, found.grid.shape, shades)
    if _needs_texture(found):
        mesh.active_texture_coordinates = (nodes - lower) / (upper - lower)
    return mesh if found.excess is None else clipped(mesh, found.excess)


def _needs_texture(found: Map) -> bool:
    """Between nodes OpenGL can only blend one number, and would do so the long way round."""
    return found.light is not None or found.scale.kind == "cyclic" or bool(found.images)


def _texels(found: Map) -> tuple[Floats, Floats]:
    """The middles of the columns and of the rows of a texture that covers the map."""
    sharp = found.scale.steps or found.scale.kind == "cyclic" or found.images
    sharp = sharp or isinstance(found.grid, CutGrid)
    counts, (low, high) = np.array(found.grid.shape) * (_TEXELS if sharp else 2), found.grid.bounds
    x, y = (
        a + (np.arange(n) + 0.5) * (b - a) / n for a, b, n in zip(low, high, counts, strict=True)
    )
    return x, y


def _texture(found: Map) -> Pixels | None:
    if not _needs_texture(found):
        return None
    return np.ascontiguousarray(replace(found, excess=None).colours_at(*_texels(found))[..., :3])
