"""The Structure view: a fit's patches, boxes or sub-grids. In 2-D they lie on the floor."""

from dataclasses import replace

import numpy as np
import pyvista as pv

from rbfgui.core.arrays import Floats
from rbfgui.core.memo import cached
from rbfgui.data.cleaning import counted
from rbfgui.fitting import Fit
from rbfgui.methods.base.subdivision import Boxes, Grids, Patches
from rbfgui.sampling.fields import span_of
from rbfgui.scene.display import Display
from rbfgui.scene.map import MOST_DOTS, drawn_sites
from rbfgui.scene.outlines import box_mesh, rings, solid_cells, structure_of, sub_grid_nodes
from rbfgui.scene.palettes import ColourScale
from rbfgui.scene.picture import Layer, Picture, cloud, polylines
from rbfgui.scene.subject import Subject
from rbfgui.scene.views.errors import signed_scale
from rbfgui.scene.views.maps import height_mesh, plain_map
from rbfgui.scene.views.sites import point_size
from rbfgui.scene.views.surface import surface_view
from rbfgui.scene.views.volume import shell_layers

_MOST_RINGS = 3000
_MOST_BOXES = 12_000


def no_structure(fit: Fit) -> str:
    if fit.coordinates.flat_dim != fit.dim:
        return "These data are fitted on the globe, whose patches and boxes no map can show."
    return f"{fit.method.name} solves one system for all sites: there are no patches or boxes."


def structure_view(subject: Subject) -> Picture:
    fit = subject.fit
    assert fit is not None
    structure = structure_of(fit)
    if structure is None:
        return surface_view(subject, no_structure(fit))
    if isinstance(structure, Patches):
        picture = _patch_view(subject, fit, structure)
    elif isinstance(structure, Grids):
        picture = _grid_view(subject, fit, structure)
    elif 0 <= subject.display.box < len(structure.depth) and fit.method.basis_vector:
        return replace(_basis_view(subject, fit, structure), on_floor=fit.dim == 2)
    else:
        picture = _box_view(subject, fit, structure)
    return replace(picture, layers=picture.layers + _ghost(subject), on_floor=fit.dim == 2)


def _ghost(subject: Subject) -> list[Layer]:
    """The fit itself, faint, and the sites."""
    if subject.data.dim == 2:
        mesh = height_mesh(subject, plain_map(subject, subject.grid))
        layers = [] if subject.kind.is_cyclic else [Layer(mesh, colour="neutral", opacity=0.3)]
    else:
        layers = shell_layers(subject, 0.7, neutral=True)
    if subject.display.points:
        sites = drawn_sites(subject.data)
        dots = cloud(_placed(subject, subject.data.positions[sites]))
        layers.append(Layer(dots, "points", "ink", width=point_size(len(sites)), sites=sites))
    return layers


def _placed(subject: Subject, points: Floats) -> Floats:
    """Points (..., ≥ 2) of the data's space in the picture; 2-D ones on its floor."""
    if subject.data.dim > 2:
        return subject.axes.place(points[..., :3])
    floor = np.full((*points.shape[:-1], 1), subject.span[0])
    return subject.axes.place(np.concatenate([points[..., :2], floor], axis=-1))


def _patch_view(subject: Subject, fit: Fit, patches: Patches) -> Picture:
    low, high = int(patches.count.min()), int(patches.count.max())
    sizes = f"{low:,} to " * (low < high) + counted(high, "site")
    caption, cut = f"{counted(len(patches.count), 'patch')} of {sizes}.", 0.0
    if fit.dim > 2:
        lower, upper = subject.bounds
        on_plane = lower + subject.display.slice_at * (upper - lower)
        cut = fit.coordinates.inward(on_plane[None])[0, 2]
        caption += " Those that meet one plane are drawn, as cut by it."
    outlines, which = rings(fit, patches, cut, _MOST_RINGS)
    if len(which) == _MOST_RINGS:
        caption += f" The {_MOST_RINGS:,} nearest the middle are drawn."
    lines = polylines(_placed(subject, outlines), patches.count[which].astype(float))
    scale = ColourScale("sites in the patch", low, high, "count") if low < high else None
    layer = Layer(lines, "lines", "scale" if scale else "accent", width=1.2)
    return Picture(subject.axes, [layer], scale, caption)


def _box_surface(subject: Subject, fit: Fit, boxes: Boxes, which: np.ndarray) -> pv.PolyData:
    cells = box_mesh(fit, boxes, which)
    cells.points = _placed(subject, np.asarray(cells.points))
    return cells.extract_surface(algorithm="dataset_surface")


def _box_view(subject: Subject, fit: Fit, boxes: Boxes) -> Picture:
    display, deepest = subject.display, int(boxes.depth.max())
    depth = deepest if display.depth < 0 else min(display.depth, deepest)
    while np.count_nonzero(boxes.depth <= depth) > _MOST_BOXES:
        depth -= 1
    caption = f"{counted(len(boxes.depth), 'box')} on {counted(deepest + 1, 'level')}."
    if depth < deepest:
        caption += f" Drawn to depth {depth}."
    solid = fit.dim == 2 or display.clip < 1
    cells = solid_cells(boxes, depth) if solid else boxes
    lower, upper = subject.bounds[:, 1]
    behind = fit.coordinates.outward(cells.center)[:, 1] >= upper - display.clip * (upper - lower)
    shown = np.flatnonzero((cells.depth <= depth) & (behind | (display.clip == 1)))
    if not len(shown):
        return Picture(subject.axes, [], None, "The clipping plane hides every box.")
    mesh = _box_surface(subject, fit, cells, shown)
    if display.by_residual and cells.residual is not None:
        logs = np.log10(np.maximum(cells.residual, 1e-16 * cells.residual.max() or 1e-300))
        mesh.cell_data["shade"] = logs[mesh["box"]]
        scale = ColourScale("RMS residual", *span_of(logs), "error", log=True)
    else:
        mesh.cell_data["shade"] = mesh["depth"].astype(float)
        scale = ColourScale("depth", 0, max(deepest, 1), "count")
    if not solid:
        return Picture(subject.axes, [Layer(mesh, "lines", opacity=0.8)], scale, caption)
    faces = Layer(mesh, "flat" if fit.dim == 2 else "surface")
    return Picture(subject.axes, [faces, Layer(mesh, "lines", "dark", 0.6)], scale, caption)


def basis_vector(subject: Subject) -> Floats:
    """The basis vector of the chosen box, one entry for each site."""
    data, fit, box = subject.data, subject.fit, subject.display.box
    assert fit is not None and fit.method.basis_vector is not None
    problem, vector_of = fit.core.problem(data.positions, data.values), fit.method.basis_vector
    return cached(
        fit,
        "basis vector",
        lambda: vector_of(problem, box, subject.progress),
        box,
        progress=subject.progress,
    )


def _basis_view(subject: Subject, fit: Fit, boxes: Boxes) -> Picture:
    box = subject.display.box
    around = np.flatnonzero(boxes.depth == boxes.depth[box])[:_MOST_BOXES]
    layers = [
        Layer(_box_surface(subject, fit, boxes, around), "lines", "ink", 0.2),
        Layer(_box_surface(subject, fit, boxes, np.array([box])), "lines", "accent", width=2.5),
    ]
    vector = basis_vector(subject) if len(subject.data.values) else np.zeros(0)
    sites = np.flatnonzero(vector)[:MOST_DOTS]
    if not len(sites):
        caption = f"Box {box} has too few sites for a basis vector of its own."
        return Picture(subject.axes, layers, None, caption)
    places = _placed(subject, subject.data.positions[sites])
    dots, width = cloud(places, vector[sites]), point_size(len(sites)) + 3
    layers.append(Layer(dots, "points", width=width, sites=sites))
    caption = (
        f"One basis vector of box {box}, at depth {boxes.depth[box]}, on {len(sites):,} sites."
    )
    scale = signed_scale("entry", vector[sites], Display()).covering(vector[sites])
    return Picture(subject.axes, layers, scale, caption)


def _grid_view(subject: Subject, fit: Fit, grids: Grids) -> Picture:
    chosen, count = subject.display.sub_grid, len(grids.weight)
    parts = [sub_grid_nodes(fit, grids, index, axes=3) for index in range(count)]
    nodes = np.concatenate(parts)
    nodes = _placed(subject, np.unique(nodes[:: -(-len(nodes) // (4 * MOST_DOTS))], axis=0))
    size = 1.4 * point_size(len(nodes))
    if not 0 <= chosen < count:
        caption = f"{fit.solution.facts['nodes']:,} nodes in {counted(count, 'sub-grid')}."
        return Picture(
            subject.axes, [Layer(cloud(nodes), "points", "accent", width=size)], None, caption
        )
    weight, reach = int(grids.weight[chosen]), float(np.abs(grids.weight).max())
    own = _placed(subject, parts[chosen][:MOST_DOTS])
    layers = [
        Layer(cloud(nodes), "points", "neutral", width=max(size - 2, 1.5)),
        Layer(cloud(own, np.full(len(own), float(weight))), "points", width=size + 4),
    ]
    shape = " × ".join(str(2**level + 1) for level in grids.levels[chosen])
    caption = f"Sub-grid {chosen}, one of {count}: {shape} nodes, weight {weight:+d}."
    return Picture(subject.axes, layers, ColourScale("weight", -reach, reach, "signed"), caption)
