"""Grids, contours, isosurfaces and cells: how each is made from a fit, and which writer gets it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from rbfgui.core.arrays import Flags, Floats
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import NOTE, Rows
from rbfgui.data.dataset import Dataset
from rbfgui.data.polygons import Outline
from rbfgui.export import placing, rasters, shapes
from rbfgui.export.bands import bands_of
from rbfgui.export.features import write_bands, write_contours
from rbfgui.export.job import ExportJob
from rbfgui.export.shapes import Arrays, Mesh
from rbfgui.export.vtk_files import fields_of, write_vtk_grid
from rbfgui.measuring.cells import extrapolation_notes, is_beyond_sites
from rbfgui.measuring.outliers import isolation_remark
from rbfgui.sampling.blanking import Blanking
from rbfgui.sampling.fields import iso_seeds, natural_level, span_of
from rbfgui.sampling.grid import Field, Grid
from rbfgui.scene.map import contours_of, levels_of

_NODES_AT_ONCE = 200_000


class NothingToWriteError(InputError):
    """All is blanked, or the fit does not reach the level. Another fit may have something."""


def stages(progress: Progress) -> tuple[Progress, Progress]:
    """The parts of an export's progress for evaluating and for writing."""
    return progress.part(0, 0.7, "Evaluating"), progress.part(0.7, 1, "Writing")


def _runs(grid: Grid, progress: Progress) -> Iterator[tuple[slice, Floats, Progress]]:
    """The grid's nodes, some at a time."""
    for start in range(0, grid.size, _NODES_AT_ONCE):
        progress.check()
        stop = min(start + _NODES_AT_ONCE, grid.size)
        part = progress.part(start / grid.size, stop / grid.size)
        yield slice(start, stop), grid.nodes(start, stop), part


def all_blank(blanking: Blanking) -> InputError:
    return NothingToWriteError(
        f"No node lies {blanking.description}. Change the blanking, the extent or the spacing."
    )


def _not_reached(values: Floats, blanking: Blanking) -> InputError:
    low, high = np.nanmin(values), np.nanmax(values)
    return NothingToWriteError(
        f"The fit does not cross that level {blanking.description or 'here'}. "
        f"It runs from about {low:.6g} to {high:.6g}; choose a level between."
    )


def is_mesh(job: ExportJob) -> bool:
    """A legacy VTK file holds a grid, unless the surface must be cut at barriers."""
    return not job.format.is_structured or (job.suffix == ".vtk" and bool(job.fit.barriers))


def write_grid(job: ExportJob, progress: Progress) -> Rows:
    (making, writing), base = stages(progress), job.request.minus
    arrays = grid_arrays(job, making)
    if not (kept := ~np.isnan(arrays["value"])).any():
        if base:
            raise NothingToWriteError("The two fits have no node in common. Check their extents.")
        raise all_blank(job.blanking)
    return write_nodes(job, arrays, writing) + extrapolation(job, kept) + job.notes


def grid_arrays(job: ExportJob, progress: Progress) -> Arrays:
    grid, arrays = job.cut_grid(progress) if is_mesh(job) else job.grid, {}
    for run, nodes, part in _runs(grid, progress):
        for name, array in job.arrays_at(job.whole(nodes), part).items():
            if name not in arrays:
                arrays[name] = np.empty(grid.size)
            arrays[name][run] = array
    return arrays


def extrapolation(job: ExportJob, kept: Flags) -> Rows:
    """A note on how many of the `kept` nodes lie beyond the sites, if a polygon keeps them."""
    if not job.blanking.rules.inside or job.fit.dim != 2:
        return []
    nodes = np.flatnonzero(kept[: job.grid.size])
    if len(nodes) > _NODES_AT_ONCE:
        nodes = np.random.default_rng(0).choice(nodes, _NODES_AT_ONCE)
    x = job.whole(job.grid.bounds[0] + job.grid.steps_to(nodes) * job.grid.spacing)
    share = float(is_beyond_sites(job.fit, job.blanking, x, SILENT).mean())
    return [(NOTE, note) for note in extrapolation_notes(share)]


def write_nodes(job: ExportJob, arrays: Arrays, writing: Progress) -> Rows:
    grid = job.grid
    if job.format.family == "raster":
        return _write_raster(job, arrays, writing)
    if is_mesh(job):
        return job.write_mesh(shapes.surface(job.cut_grid(writing), arrays, writing), writing)
    if job.suffix == ".csv":
        placed = np.asarray if job.request.template else job.whole
        blocks = (
            (np.column_stack([placed(nodes), *(x[run] for x in arrays.values())]), part)
            for run, nodes, part in _runs(grid, writing)
        )
        return job.write_table(list(arrays), blocks)
    rows: Rows = []
    if job.fit.barriers:
        rows.append(
            (NOTE, "This format joins the nodes across barriers. A .vtp file breaks there.")
        )
    with job.file(rows) as (scratch, crs):
        write_vtk_grid(grid, arrays, scratch, fields_of(crs, job.meanings), writing)
    return rows


def _write_raster(job: ExportJob, arrays: Arrays, progress: Progress) -> Rows:
    grid, axes, rows = job.grid, list(job.coordinates.axes[:3]), Rows()
    if placing.is_north_first(job.coordinates):
        (grid, arrays), axes = placing.transposed(grid, arrays), axes[::-1]
    if job.suffix in (".tif", ".nc"):
        with job.file(rows) as (scratch, crs):
            if job.suffix == ".tif":
                transform = job.request.template.transform if job.request.template else None
                rasters.write_geotiff(grid, arrays, scratch, crs, job.meanings, progress, transform)
            else:
                rasters.write_netcdf(grid, arrays, scratch, axes, crs, job.meanings, progress)
        return rows
    write = rasters.write_esri if job.suffix == ".asc" else rasters.write_surfer
    first = Path(job.path)
    for done, (name, array) in enumerate(arrays.items()):  # these formats hold one array
        path = first.with_stem(f"{first.stem}-{name}") if done else job.path
        with job.file(rows, path) as (scratch, crs):
            write(grid, array, scratch, progress.part(done / len(arrays), (done + 1) / len(arrays)))
        rows += placing.write_gdal_metadata(path, crs, job.meanings[name])
    return rows


def write_contour_lines(job: ExportJob, progress: Progress) -> Rows:
    (making, writing), grid, fit = stages(progress), job.cut_grid(progress), job.fit
    heights = _sampled(job, fit.evaluate, making.part(0, 0.6))
    excess = _sampled(job, job.blanking.excess, making.part(0.6, 0.8)) if job.blanking else None
    kept = heights if excess is None else heights[excess <= 0]
    if not len(kept := kept[np.isfinite(kept)]):
        raise all_blank(job.blanking)
    levels = np.array(job.request.levels or levels_of(job.data, fit, job.display, kept), float)
    rows = [] if excess is None else extrapolation(job, excess <= 0)
    if job.request.filled:
        return rows + _write_bands(job, heights, levels, making.part(0.8, 1), writing)
    if not (lines := contours_of(grid, heights, levels, excess, fit.kind, making.part(0.8, 1))):
        raise _not_reached(kept, job.blanking)
    if job.format.family != "features":
        return rows + job.write_mesh(_with_extras(job, shapes.polylines(lines), writing), writing)
    with job.file(rows) as (scratch, crs):
        lines = placing.mirrored(lines) if placing.is_north_first(job.coordinates) else lines
        write_contours(lines, scratch, crs, job.meanings["value"], writing)
    return rows


def _sampled(job: ExportJob, field: Field, progress: Progress) -> Floats:
    grid = job.cut_grid(progress)
    return grid.sample(lambda nodes, part: field(job.whole(nodes), part), progress)


def _write_bands(
    job: ExportJob, heights: Floats, levels: Floats, making: Progress, writing: Progress
) -> Rows:
    """They are cut by the polygon's own edge, so that their areas are those that are measured."""
    import shapely

    grid, own, polygon, rows = job.cut_grid(making), job.data.coordinates, None, Rows()
    rest, template = job.blanking.without_polygon, job.request.template
    excess = _sampled(job, rest.excess, making.quiet()) if rest else None
    if rings := job.blanking.rules.inside:
        polygon = Outline.of(rings).area
        polygon = template.area_from_data(polygon, own) if template else polygon
    if not (bands := bands_of(grid, heights, levels, excess, polygon, making)):
        raise all_blank(job.blanking)
    if placing.is_north_first(job.coordinates):  # mirroring turns the rings the other way round
        mirrored = (shapely.transform(band.area, lambda x: x[:, ::-1]) for band in bands)
        bands = [x._replace(area=y.reverse()) for x, y in zip(bands, mirrored, strict=True)]
    with job.file(rows) as (scratch, crs):
        write_bands(bands, scratch, crs, job.meanings["value"], writing)
    return rows


def _with_extras(job: ExportJob, mesh: Mesh, progress: Progress) -> Mesh:
    extras = job.extras_at(job.whole(mesh.points), progress.quiet())
    return replace(mesh, arrays=mesh.arrays | extras)


def write_isosurfaces(job: ExportJob, progress: Progress) -> Rows:
    from rbfgui.measuring.solids import solids
    from rbfgui.sampling.isosurface import isosurfaces
    from rbfgui.scene.picture import clipped

    (making, writing), request, fit, rows = stages(progress), job.request, job.fit, Rows()
    field, bounds, cells = job.shown(fit.evaluate), job.grid.bounds, max(job.grid.shape) - 1
    excess = job.shown(job.blanking.excess) if job.blanking else None
    coarse = Grid.with_nodes(bounds, 4000).sample(field, progress.quiet())
    known = job.data if len(job.data.values) else Dataset(bounds, coarse)
    levels = list(request.levels) or [natural_level(known, span_of(known.values))]
    seeds = iso_seeds(job.data, levels)
    if request.closed:
        side = "below" if job.data.on_surface and request.side == "auto" else request.side
        own, is_stl = job.data.coordinates, job.suffix == ".stl"
        found = solids(field, bounds, levels, cells, making, seeds, side, excess, own, is_stl)
        meshes, rows = [each.mesh for each in found], [("Solid", each.summary) for each in found]
        rows += [(NOTE, isolation_remark(fit))] if len(fit.isolated) else []
    else:
        meshes = isosurfaces(field, bounds, levels, cells, making, seeds, fit.kind)
        if excess:
            met = (mesh for mesh in meshes if mesh.n_cells)
            cut = (clipped(x, excess(np.asarray(x.points), progress.quiet())) for x in met)
            meshes = [mesh.triangulate() for mesh in cut if mesh.n_cells]
    if not (meshes := [mesh for mesh in meshes if mesh.n_cells]):
        raise _not_reached(coarse, job.blanking)
    starts = np.cumsum([0, *(mesh.n_points for mesh in meshes[:-1])])
    joined = Mesh.of_cells(
        np.concatenate([np.asarray(mesh.points) for mesh in meshes]),
        np.concatenate([mesh.regular_faces + k for mesh, k in zip(meshes, starts, strict=True)]),
        {"value": np.concatenate([np.asarray(mesh["value"]) for mesh in meshes])},
    )
    return rows + job.write_mesh(_with_extras(job, joined, writing), writing)


def write_structure(job: ExportJob, progress: Progress) -> Rows:
    from rbfgui.scene.outlines import structure_mesh

    if (cells := structure_mesh(job.fit)) is None:
        raise InputError(
            f"A {job.fit.method.name} fit has no patches, boxes or nodes to write. "
            "Use another method, or export its values."
        )
    corners = np.asarray(cells.cell_connectivity)
    mesh = Mesh.of_cells(np.asarray(cells.points), corners.reshape(cells.n_cells, -1), {})
    arrays, cell_arrays = (
        {name: np.asarray(array) for name, array in each.items()}
        for each in (cells.point_data, cells.cell_data)
    )
    return job.write_mesh(replace(mesh, arrays=arrays, cell_arrays=cell_arrays), progress)
