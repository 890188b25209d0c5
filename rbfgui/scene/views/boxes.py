"""The boxes of a tree: on a plane that cuts them, on the isosurface, or all of them."""

from dataclasses import replace

import numpy as np
import pyvista as pv

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.data.cleaning import counted
from rbfgui.fitting import Fit
from rbfgui.methods.base.subdivision import Boxes
from rbfgui.sampling.fields import span_of
from rbfgui.scene.cuts import Cut
from rbfgui.scene.outlines import box_mesh, solid_cells
from rbfgui.scene.palettes import ColourScale
from rbfgui.scene.picture import Layer, Picture, polylines
from rbfgui.scene.subject import Subject
from rbfgui.scene.views.sites import floor_places
from rbfgui.scene.views.volume import shell_points

MOST_BOXES = 12_000
"""More boxes could not be told apart, so the deepest levels are left out."""
_FEWEST_COLOURS = 4
_ROUND_A_RECTANGLE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])


def box_view(subject: Subject, fit: Fit, boxes: Boxes) -> Picture:
    display, deepest = subject.display, int(boxes.depth.max())
    mode = display.boxes_in_effect if fit.dim > 2 else "all"
    cut = Cut.chosen(fit, subject.bounds, boxes, display) if mode == "plane" else None
    tree = cut.rectangles(boxes) if cut else boxes
    depth = deepest if display.depth < 0 else min(display.depth, deepest)
    while np.count_nonzero(tree.depth <= depth) > MOST_BOXES:
        depth -= 1
    words = [f"{counted(len(boxes.depth), 'box')} on {counted(deepest + 1, 'level')}."]
    if depth < deepest:
        words.append(f"Drawn to depth {depth}.")
    scale = _scale(boxes, depth, mode, display.by_residual)
    if cut:
        layers = _on_plane(subject, fit, cut, tree, depth, scale)
        words.append(f"The plane cuts {len(tree.depth):,} of them.")
    else:
        layers = _in_space(subject, fit, tree, depth, scale, mode)
    if not layers:
        return Picture(subject.axes, [], None, f"{words[0]} These settings leave none to draw.")
    return Picture(subject.axes, layers, scale, " ".join(words))


def box_surface(subject: Subject, fit: Fit, boxes: Boxes, which: Ints) -> pv.PolyData:
    cells = box_mesh(fit, boxes, which)
    cells.points = floor_places(subject, np.asarray(cells.points))
    return cells.extract_surface(algorithm="dataset_surface")


def _scale(boxes: Boxes, depth: int, mode: str, by_residual: bool) -> ColourScale:
    """It covers the whole tree, so that a box keeps its colour while the plane moves.

    Depths start at 0, so that it also keeps its colour while the first levels grow.
    """
    leaves = solid_cells(boxes, depth)
    if by_residual and leaves.residual is not None:
        left = (boxes if mode == "all" else leaves).residual
        assert left is not None
        logs = np.log10(np.maximum(left, 1e-16 * left.max() or 1e-300))
        return ColourScale("RMS residual", *span_of(logs), "error", log=True)
    levels = max(int(boxes.depth.max()) + 1, _FEWEST_COLOURS)
    return ColourScale("depth", -0.5, levels - 0.5, "count", steps=levels)


def _shades(cells: Boxes, scale: ColourScale) -> Floats:
    if scale.log and cells.residual is not None:
        return np.maximum(np.log10(np.maximum(cells.residual, 1e-300)), scale.low)
    return cells.depth.astype(float)


def _on_plane(
    subject: Subject, fit: Fit, cut: Cut, tree: Boxes, depth: int, scale: ColourScale
) -> list[Layer]:
    """Each point has the colour of the smallest box that holds it, and every box its outline."""
    least = subject.display.least_depth
    outlined = (tree.depth >= least) & (tree.depth <= depth)
    if not outlined.any():
        return []

    def corners(cells: Boxes, kept: Flags) -> Floats:
        flat = cells.center[kept, None] + _ROUND_A_RECTANGLE * cells.half[kept, None]
        positions = fit.coordinates.outward(cut.lifted(flat).reshape(-1, fit.dim))
        return subject.axes.place(positions).reshape(-1, len(_ROUND_A_RECTANGLE), 3)

    cells = solid_cells(tree, min(depth, int(tree.depth.max())))
    filled = cells.depth >= least
    places = corners(cells, filled)[:, :4].reshape(-1, 3)
    faces = pv.PolyData.from_regular_faces(places, np.arange(len(places)).reshape(-1, 4))
    faces.cell_data["shade"] = _shades(cells, scale)[filled]
    edges = polylines(corners(tree, outlined), tree.depth[outlined].astype(float))
    return [Layer(faces, "flat"), Layer(edges, "lines", "dark", 0.75)]


def _in_space(
    subject: Subject, fit: Fit, boxes: Boxes, depth: int, scale: ColourScale, mode: str
) -> list[Layer]:
    display = subject.display
    is_solid = fit.dim == 2 or mode == "isosurface" or display.clip < 1 or display.least_depth > 0
    cells = solid_cells(boxes, depth) if is_solid else boxes
    kept = (cells.depth >= display.least_depth) & (cells.depth <= depth)
    if display.clip < 1:
        lower, upper = subject.bounds[:, 1]
        front = upper - display.clip * (upper - lower)
        kept &= fit.coordinates.outward(cells.center)[:, 1] >= front
    if mode == "isosurface":
        kept &= _holding(cells, fit.coordinates.inward(shell_points(subject)))
    if not kept.any():
        return []
    mesh = box_surface(subject, fit, cells, np.flatnonzero(kept))
    mesh.cell_data["shade"] = _shades(cells, scale)[mesh["box"]]
    if not is_solid:
        return [Layer(mesh, "lines", opacity=0.8)]
    faces = Layer(mesh, "flat" if fit.dim == 2 else "surface")
    return [faces, replace(faces, style="lines", colour="dark", opacity=0.6)]


def _holding(cells: Boxes, points: Floats) -> Flags:
    """Which of the cells hold at least one of the points."""
    from scipy.spatial import KDTree

    found = np.zeros(len(cells.depth), dtype=bool)
    for half in np.unique(cells.half, axis=0) if len(points) else ():
        alike, unit = (cells.half == half).all(axis=1), np.where(half > 0, half, np.inf)
        gaps, _ = KDTree(points / unit).query(
            cells.center[alike] / unit, p=np.inf, distance_upper_bound=1
        )
        found[alike] = np.isfinite(gaps)
    return found
