"""The Structure view: a fit's patches, boxes or sub-grids. In 2-D they lie on the floor."""

from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.memo import cached
from rbfgui.data.cleaning import counted
from rbfgui.fitting import Fit
from rbfgui.methods.base.subdivision import Boxes, Grids, Patches
from rbfgui.scene.display import Display
from rbfgui.scene.map import MOST_DOTS, drawn_sites
from rbfgui.scene.outlines import structure_of, sub_grid_nodes
from rbfgui.scene.palettes import ColourScale
from rbfgui.scene.picture import Layer, Picture, cloud
from rbfgui.scene.subject import Subject
from rbfgui.scene.views.boxes import MOST_BOXES, box_surface, box_view
from rbfgui.scene.views.errors import signed_scale
from rbfgui.scene.views.maps import height_mesh, plain_map
from rbfgui.scene.views.patches import patch_view
from rbfgui.scene.views.sites import floor_places, point_size
from rbfgui.scene.views.surface import surface_view
from rbfgui.scene.views.volume import shell_layers

_SHELL_OPACITY = {"plane": 0.16, "isosurface": 0.0, "all": 0.7}
"""By the way that the cells are shown. The isosurface must not hide them."""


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
        picture = patch_view(subject, fit, structure)
    elif isinstance(structure, Grids):
        picture = _grid_view(subject, fit, structure)
    elif 0 <= subject.display.box < len(structure.depth) and fit.method.basis_vector:
        return replace(_basis_view(subject, fit, structure), on_floor=fit.dim == 2)
    else:
        picture = box_view(subject, fit, structure)
    mode = "all" if isinstance(structure, Grids) else subject.display.boxes_in_effect
    ghost = _ghost(subject, _SHELL_OPACITY[mode])
    return replace(picture, layers=picture.layers + ghost, on_floor=fit.dim == 2)


def _ghost(subject: Subject, opacity: float) -> list[Layer]:
    """The fit itself, faint, and the sites."""
    if subject.data.dim == 2:
        mesh = height_mesh(subject.axes, plain_map(subject, subject.grid))
        layers = [] if subject.kind.is_cyclic else [Layer(mesh, colour="neutral", opacity=0.3)]
    else:
        layers = shell_layers(subject, opacity, neutral=True) if opacity else []
    if subject.display.points:
        sites = drawn_sites(subject.data)
        dots = cloud(floor_places(subject, subject.data.positions[sites]))
        layers.append(Layer(dots, "points", "ink", width=point_size(len(sites)), sites=sites))
    return layers


def basis_vector(subject: Subject) -> Floats:
    """The basis vector of the chosen box, one entry for each site of `Fit.method_data`."""
    fit, box = subject.fit, subject.display.box
    assert fit is not None and fit.method.basis_vector is not None
    data = fit.method_data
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
    around = np.flatnonzero(boxes.depth == boxes.depth[box])[:MOST_BOXES]
    layers = [
        Layer(box_surface(subject, fit, boxes, around), "lines", "ink", 0.2),
        Layer(box_surface(subject, fit, boxes, np.array([box])), "lines", "accent", width=2.5),
    ]
    vector = basis_vector(subject) if len(subject.data.values) else np.zeros(0)
    sites = np.flatnonzero(vector)[:MOST_DOTS]
    if not len(sites):
        caption = f"Box {box} has too few sites for a basis vector of its own."
        return Picture(subject.axes, layers, None, caption)
    places = floor_places(subject, fit.method_data.positions[sites])
    clickable = sites if len(vector) == len(subject.data.values) else None
    dots, width = cloud(places, vector[sites]), point_size(len(sites)) + 3
    layers.append(Layer(dots, "points", width=width, sites=clickable))
    caption = (
        f"One basis vector of box {box}, at depth {boxes.depth[box]}, on {len(sites):,} sites."
    )
    scale = signed_scale("entry", vector[sites], Display()).covering(vector[sites])
    return Picture(subject.axes, layers, scale, caption)


def _grid_view(subject: Subject, fit: Fit, grids: Grids) -> Picture:
    chosen, count = subject.display.sub_grid, len(grids.weight)
    parts = [sub_grid_nodes(fit, grids, index, axes=3) for index in range(count)]
    nodes = np.concatenate(parts)
    nodes = floor_places(subject, np.unique(nodes[:: -(-len(nodes) // (4 * MOST_DOTS))], axis=0))
    size = 1.4 * point_size(len(nodes))
    if not 0 <= chosen < count:
        caption = f"{fit.solution.facts['nodes']:,} nodes in {counted(count, 'sub-grid')}."
        return Picture(
            subject.axes, [Layer(cloud(nodes), "points", "accent", width=size)], None, caption
        )
    weight, reach = int(grids.weight[chosen]), float(np.abs(grids.weight).max())
    own = floor_places(subject, parts[chosen][:MOST_DOTS])
    layers = [
        Layer(cloud(nodes), "points", "neutral", width=max(size - 2, 1.5)),
        Layer(cloud(own, np.full(len(own), float(weight))), "points", width=size + 4),
    ]
    shape = " × ".join(str(2**level + 1) for level in grids.levels[chosen])
    caption = f"Sub-grid {chosen}, one of {count}: {shape} nodes, weight {weight:+d}."
    return Picture(subject.axes, layers, ColourScale("weight", -reach, reach, "signed"), caption)
