"""A fit's patches, boxes and sub-grids as meshes in the data's coordinates."""

import numpy as np
import pyvista as pv

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT
from rbfgui.fitting import Fit
from rbfgui.methods.base.subdivision import Boxes, Grids, Patches, Structure
from rbfgui.sampling.grid import Grid, in_space
from rbfgui.scene.cuts import Cut

_BOX_CELLS = {1: pv.CellType.LINE, 2: pv.CellType.PIXEL, 3: pv.CellType.VOXEL}


def structure_of(fit: Fit) -> Structure | None:
    if fit.coordinates.flat_dim != fit.dim:  # cells through the globe have no place on a map
        return None
    return cached(fit, "structure", fit.solution.expansion.structure, progress=SILENT)


def structure_mesh(fit: Fit) -> pv.UnstructuredGrid | None:
    """Boxes as cells, patches as their centres, or a sparse grid as its nodes."""
    structure = structure_of(fit)
    if isinstance(structure, Boxes):
        return box_mesh(fit, structure, np.arange(len(structure.depth)))
    if isinstance(structure, Patches):
        mesh = pv.PolyData(in_space(fit.coordinates.outward(structure.center)))
        mesh["radius"], mesh["sites"] = structure.radius, structure.count
        return mesh.cast_to_unstructured_grid()
    if isinstance(structure, Grids):
        nodes = [sub_grid_nodes(fit, structure, index) for index in range(len(structure.weight))]
        mesh = pv.PolyData(in_space(np.concatenate(nodes)))
        index = np.repeat(np.arange(len(nodes)), [len(part) for part in nodes])
        mesh["sub_grid"], mesh["weight"] = index, structure.weight[index]
        return mesh.cast_to_unstructured_grid()
    return None


def box_mesh(fit: Fit, boxes: Boxes, which: Ints) -> pv.UnstructuredGrid:
    """The chosen boxes, with the cell arrays `box`, `depth` and, where known, `residual`."""
    dim = fit.dim
    signs = _corner_signs(dim)
    corners = (boxes.center[which, None] + signs * boxes.half[which, None]).reshape(-1, dim)
    cells = {_BOX_CELLS[dim]: np.arange(len(corners)).reshape(len(which), 2**dim)}
    mesh = pv.UnstructuredGrid(cells, in_space(fit.coordinates.outward(corners)))
    mesh.cell_data["box"], mesh.cell_data["depth"] = which, boxes.depth[which]
    if boxes.residual is not None:
        mesh.cell_data["residual"] = boxes.residual[which]
    return mesh


def sub_grid_nodes(fit: Fit, grids: Grids, index: int, axes: int | None = None) -> Floats:
    """One sub-grid's nodes, or only those that differ in their first `axes` coordinates."""
    shape = 2 ** grids.levels[index] + 1
    shape[fit.dim if axes is None else axes :] = 1
    return fit.coordinates.outward(Grid(grids.bounds, tuple(shape.tolist())).nodes())


def rings(fit: Fit, patches: Patches, cut: Cut | None, most: int) -> tuple[Floats, Ints]:
    """Outlines (R, 33, 3) of patches, and whose they are. Above 2-D they lie in the plane `cut`."""
    center, radius2 = patches.center.copy(), patches.radius**2
    across = cut.across if cut else [0, 1]
    if cut:
        radius2 = radius2 - (center[:, cut.axis] - cut.point[cut.axis]) ** 2
        center[:, cut.axis] = cut.point[cut.axis]
    which = np.flatnonzero(radius2 > 0)
    if len(which) > most:  # a whole neighbourhood says more than a thinned-out cover
        which = which[np.argsort(np.abs(center[which][:, across]).max(axis=1))[:most]]
    angle = np.linspace(0, 2 * np.pi, 33)
    circle = np.zeros((len(angle), fit.dim))
    circle[:, across] = np.c_[np.cos(angle), np.sin(angle)]
    outline = center[which, None] + np.sqrt(radius2[which])[:, None, None] * circle
    points = in_space(fit.coordinates.outward(outline.reshape(-1, fit.dim)))
    return points.reshape(len(which), len(angle), 3), which


def solid_cells(boxes: Boxes, depth: int) -> Boxes:
    """Cells that fill the tree, cut off below `depth`, without overlap.

    Where a box lacks some of its children, cells of their size stand in for it.
    """
    dim, lower = boxes.center.shape[1], boxes.center[0] - boxes.half[0]
    last = np.flatnonzero(boxes.depth == depth)
    parts = [(boxes.center[last], boxes.half[last], last)]
    for level in range(depth):
        here, below = (np.flatnonzero(boxes.depth == k) for k in (level, level + 1))
        half = boxes.half[below[0]]
        steps = np.unique(_corner_signs(dim) * (boxes.half[here[0]] - half), axis=0)
        centers = (boxes.center[here, None] + steps).reshape(-1, dim)
        index = np.floor(
            (np.r_[centers, boxes.center[below]] - lower) / np.where(half, 2 * half, 1)
        )
        _, cell = np.unique(index, axis=0, return_inverse=True)
        vacant = ~np.isin(cell[: len(centers)], cell[len(centers) :]).reshape(len(here), -1)
        whole = here[vacant.all(axis=1)]
        parts.append((boxes.center[whole], boxes.half[whole], whole))
        owner, corner = np.nonzero(vacant & ~vacant.all(axis=1, keepdims=True))
        parts.append(
            (centers[owner * len(steps) + corner], np.tile(half, (len(owner), 1)), here[owner])
        )
    center, half, owner = (np.concatenate(part) for part in zip(*parts, strict=True))
    residual = None if boxes.residual is None else boxes.residual[owner]
    return Boxes(center, half, boxes.depth[owner], residual)


def _corner_signs(dim: int) -> Ints:
    return 2 * (np.arange(2**dim)[:, None] >> np.arange(dim) & 1) - 1
