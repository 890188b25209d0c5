"""Writing a fit for other programs: in float64 and the data's own coordinates, and atomically."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyvista as pv

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike, atomic_path
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import read_points
from rbfgui.methods.base.fit import Fit
from rbfgui.scene.export import shapes, tables
from rbfgui.scene.export.meshes import write_mesh
from rbfgui.scene.export.picture import write_picture
from rbfgui.scene.export.region import Region
from rbfgui.scene.export.request import (
    FORMATS,
    GIS_GRIDS,
    WHATS,
    Request,
    checked_suffix,
    suffixes_for,
)
from rbfgui.scene.fields import contour_levels, iso_seeds, natural_level, span_of
from rbfgui.scene.grid import Field, Grid
from rbfgui.scene.isosurface import isosurfaces
from rbfgui.scene.outlines import structure_mesh, structure_of

__all__ = ["FORMATS", "WHATS", "Request", "check_request", "export", "formats_for"]


def formats_for(fit: Fit, what: str) -> list[str]:
    """The suffixes that can hold `what` of this fit, the usual one first; none if it has none."""
    if what == "structure" and structure_of(fit) is None:
        return []
    return list(suffixes_for(what, fit.dim))


def check_request(data: Dataset, path: PathLike, request: Request) -> None:
    """Refuse, before any fitting, what `export` would refuse whatever the fit."""
    suffix = checked_suffix(path, request.what, data.dim)
    if request.what not in ("points", "structure"):
        region = Region.of(None, data)
        region.fixed(request)
        region.grid(request, suffix)


def export(
    fit: Fit, data: Dataset | None, path: PathLike, request: Request, progress: Progress = SILENT
) -> None:
    """Write what `request` asks for, in the suffix's format. Without `data` there is no hull."""
    suffix = checked_suffix(path, request.what, fit.dim)
    region = Region.of(fit, data)
    hull_of = data if request.blank or suffix in GIS_GRIDS else None
    making, writing = progress.part(0, 0.7, "Evaluating"), progress.part(0.7, 1, "Writing")
    with atomic_path(path) as scratch:
        if request.what == "structure":
            return write_mesh(_structure(fit), scratch, writing)
        if request.what == "points":
            like = data or Dataset(fit.bounds, np.empty(0))
            return _write_points(region.whole_field(fit, hull_of), like, request, scratch, progress)
        grid, field = region.grid(request, suffix), region.field(fit, hull_of, request)
        if request.what == "isosurface":
            return write_mesh(_shells(field, grid, data, request, making), scratch, writing)
        values = _sampled(field, grid, making)
        if request.what == "contours":
            return write_mesh(_contours(grid, values, request, writing), scratch, writing.quiet())
        if suffix == ".png":
            return write_picture(grid, values, data, region.names, scratch)
        if suffix == ".csv":
            blocks = _grid_rows(grid, values, list(region.fixed(request).values()), writing)
            return tables.write_csv(scratch, _headings(region.names[:-1]), blocks)
        return _write_grid(grid, values, scratch, writing)


def _sampled(field: Field, grid: Grid, progress: Progress) -> Floats:
    values = grid.sample(field, progress)
    if np.isnan(values).all():
        raise InputError("No node lies within the sites' hull. Change the extent or the spacing.")
    return values


def _headings(axes: list[str]) -> list[str]:
    return [*axes, "value" if "value" not in axes else "fitted value"]


def _grid_rows(
    grid: Grid, values: Floats, fixed: list[float], progress: Progress
) -> Iterator[tuple[Floats, Progress]]:
    for start in range(0, grid.size, 100_000):
        stop = min(start + 100_000, grid.size)
        columns = [grid.nodes(start, stop), np.tile(fixed, (stop - start, 1)), values[start:stop]]
        yield np.column_stack(columns), progress.part(start / grid.size, stop / grid.size)


def _write_grid(grid: Grid, values: Floats, path: Path, progress: Progress) -> None:
    match path.suffix.lower():
        case ".asc":
            tables.write_esri(grid, values, path, progress)
        case ".grd":
            tables.write_surfer(grid, values, path, progress)
        case ".vti":
            write_mesh(shapes.image(grid, values), path, progress)
        case ".vts" | ".vtk":
            write_mesh(shapes.structured(grid, values, progress), path, progress)
        case _:
            write_mesh(shapes.surface(grid, values, progress), path, progress)


def _write_points(
    field: Field, like: Dataset, request: Request, path: Path, progress: Progress
) -> None:
    if request.at is None:
        raise InputError("Name the file that holds the points.")
    points = read_points(request.at, like, progress.part(0, 0.3))
    values, writing = (
        field(points, progress.part(0.3, 0.7, "Evaluating")),
        progress.part(0.7, 1, "Writing"),
    )
    if path.suffix.lower() == ".csv":
        rows = np.column_stack([points, values])
        tables.write_csv(path, _headings(list(like.axis_names)), [(rows, writing)])
    else:
        write_mesh(shapes.cloud(points, values), path, writing)


def _structure(fit: Fit) -> pv.UnstructuredGrid:
    if (mesh := structure_mesh(fit)) is None:
        raise InputError(
            f"A {fit.method.name} fit has no patches, boxes or nodes to write. "
            "Use another method, or export its values."
        )
    return mesh


def _shells(
    field: Field,
    grid: Grid,
    data: Dataset | None,
    request: Request,
    progress: Progress,
) -> pv.PolyData:
    coarse = Grid.with_nodes(grid.bounds, 4000).sample(field, progress.quiet())
    known = data or Dataset(grid.bounds, coarse)
    levels = list(request.levels) or [natural_level(known, span_of(known.values))]
    seeds = iso_seeds(data, levels)
    meshes = isosurfaces(field, grid.bounds, levels, max(grid.shape) - 1, progress, seeds)
    if not (meshes := [mesh for mesh in meshes if mesh.n_cells]):
        raise _not_reached(coarse)
    return meshes[0].append_polydata(*meshes[1:]) if len(meshes) > 1 else meshes[0]


def _contours(grid: Grid, values: Floats, request: Request, progress: Progress) -> pv.PolyData:
    levels = list(request.levels) or contour_levels(span_of(values)).tolist()
    if not (mesh := shapes.contours(grid, values, levels, progress)).n_cells:
        raise _not_reached(values)
    return mesh


def _not_reached(values: Floats) -> InputError:
    low, high = span_of(values)
    return InputError(
        f"The fit does not cross that level here. Choose one from about {low:.4g} to {high:.4g}."
    )
