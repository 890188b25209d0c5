"""Values on a grid, contour lines and points as VTK data sets, with the point array `value`."""

from collections.abc import Sequence

import contourpy
import numpy as np
import pyvista as pv

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.scene.grid import Grid
from rbfgui.scene.outlines import in_space

_HIDDEN_POINT = 2


def axes_of(grid: Grid) -> list[Floats]:
    """The nodes' coordinates along each axis."""
    starts = zip(grid.bounds[0], grid.spacing, grid.shape, strict=True)
    return [low + step * np.arange(count) for low, step, count in starts]


def _with_values(mesh: pv.DataSet, values: Floats) -> pv.DataSet:
    mesh.point_data["value"] = values
    return mesh


def _dimensions(grid: Grid) -> tuple[int, ...]:
    return (*grid.shape, 1, 1)[:3]


def _graph(grid: Grid, values: Floats, progress: Progress) -> Floats:
    """The nodes (N, 3). Below three dimensions the value is the next coordinate."""
    dim = len(grid.shape)
    points = np.zeros((*_dimensions(grid)[::-1], 3))
    for axis, coordinates in enumerate(axes_of(grid)):
        progress.check()
        points[..., axis] = coordinates.reshape(-1, *[1] * axis)
    points = points.reshape(-1, 3)
    if dim < 3:
        points[:, dim] = np.nan_to_num(values, nan=np.nanmin(values))
    return points


def image(grid: Grid, values: Floats) -> pv.ImageData:
    origin, spacing = in_space(grid.bounds)[0], (*grid.spacing, 1.0, 1.0)[:3]
    return _with_values(
        pv.ImageData(dimensions=_dimensions(grid), spacing=spacing, origin=origin), values
    )


def structured(grid: Grid, values: Floats, progress: Progress) -> pv.StructuredGrid:
    mesh = pv.StructuredGrid()
    mesh.points, mesh.dimensions = _graph(grid, values, progress), _dimensions(grid)
    if (blank := np.isnan(values)).any():
        mesh.point_data["vtkGhostType"] = _HIDDEN_POINT * blank.astype(np.uint8)
    return _with_values(mesh, values)


def surface(grid: Grid, values: Floats, progress: Progress) -> pv.PolyData:
    """Upward triangles in 2-D, or segments in 1-D, without those at a blank node."""
    known = np.isfinite(values)
    index = np.where(known, np.cumsum(known) - 1, -1).reshape(grid.shape[::-1])
    points = _graph(grid, values, progress)[known]
    if index.ndim == 1:
        cells = np.column_stack([index[:-1], index[1:]])
    else:
        a, b, c, d = index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]
        cells = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    progress.check()
    kept = pv.CellArray.from_regular_cells(cells[(cells >= 0).all(axis=1)], deep=True)
    mesh = pv.PolyData(points, **{"lines" if index.ndim == 1 else "faces": kept})
    return _with_values(mesh, values[known])


def contours(
    grid: Grid, values: Floats, levels: Sequence[float], progress: Progress
) -> pv.PolyData:
    """Polylines, each at the height of its level."""
    x, y = axes_of(grid)
    heights = np.ma.masked_invalid(values.reshape(grid.shape[::-1]))
    tracer = contourpy.contour_generator(x, y, heights, line_type="Separate")
    points, cells, count = [np.empty((0, 3))], [np.empty(0, dtype=np.int64)], 0
    for done, level in enumerate(levels):
        progress.update(done / len(levels))
        for line in map(np.asarray, tracer.lines(level)):
            points.append(np.column_stack([line, np.full(len(line), level)]))
            cells.append(np.append(len(line), np.arange(count, count + len(line))))
            count += len(line)
    if not count:
        return pv.PolyData()
    vertices = np.concatenate(points)
    return _with_values(pv.PolyData(vertices, lines=np.concatenate(cells)), vertices[:, 2].copy())


def cloud(points: Floats, values: Floats) -> pv.PolyData:
    """The points whose coordinates are all known."""
    known = np.isfinite(points).all(axis=1)
    return _with_values(pv.PolyData(in_space(points[known])), values[known])
