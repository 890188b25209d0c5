"""One export of one fit: its grid, its blanking, its arrays and its file."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.files import PathLike, atomic_path
from rbfgui.core.progress import Progress
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.methods.base.fit import Fit
from rbfgui.scene.blanking import Blanking
from rbfgui.scene.display import Display
from rbfgui.scene.export import placing
from rbfgui.scene.export.meshes import write_mesh
from rbfgui.scene.export.placing import Rows
from rbfgui.scene.export.region import Region
from rbfgui.scene.export.request import GIS_GRIDS, GIS_LINES, Request, holds_arrays, suffix_of
from rbfgui.scene.export.shapes import Arrays, Mesh
from rbfgui.scene.grid import Field, Grid, section
from rbfgui.scene.measure import slope_and_aspect


def sites_of(fit: Fit, data: Dataset | None) -> Dataset:
    """`data`, or for a model alone a data set without sites."""
    if data is not None and len(data.values):
        return data
    own = fit.coordinates
    if any(axis.turn != 360 for axis in own.axes):  # it takes scaled longitudes, which are none
        own = Coordinates.plain(fit.dim)
    return Dataset(np.empty((0, fit.dim)), np.empty(0), coord_names=own.names, file_coordinates=own)


@dataclass(frozen=True, eq=False)
class ExportJob:
    fit: Fit
    data: Dataset
    path: PathLike
    request: Request

    @property
    def suffix(self) -> str:
        return suffix_of(self.path)

    @cached_property
    def region(self) -> Region:
        return Region.of(self.fit, self.data)

    @cached_property
    def grid(self) -> Grid:
        return self.region.grid(self.request, self.suffix)

    @property
    def display(self) -> Display:
        return self.request.display or Display.suited_to(self.data)

    @cached_property
    def blanking(self) -> Blanking:
        request, hull = self.request, self.request.blank
        if hull is None and not (request.within or request.inside or request.max_std):
            for_gis = self.data.dim == 2 and self.suffix in (*GIS_GRIDS, *GIS_LINES)
            hull = for_gis or (request.what == "map" and self.data.dim == 2 and self.display.blank)
        rules = request.within, request.inside, request.max_std
        return Blanking(self.data, self.fit, bool(hull), *rules)

    def shown(self, field: Field) -> Field:
        """`field` as a function of the first three axes."""
        return section(field, self.fit.dim, self.region.fixed(self.request))

    def whole(self, x: Floats) -> Floats:
        """Points along the first three axes, with the fixed coordinates after them."""
        fixed = list(self.region.fixed(self.request).values())
        return np.column_stack([x[:, : self.fit.dim], np.tile(fixed, (len(x), 1))])

    def arrays_at(self, x: Floats, progress: Progress) -> Arrays:
        """The value and all else that is asked for at positions (M, d), NaN where blanked."""
        if self.blanking:
            x = np.where(self.blanking.excess(x, progress.part(0, 0.1))[:, None] > 0, np.nan, x)
        middle = 0.4 if self.request.arrays else 1.0
        values = self.fit.evaluate(x, progress.part(0.1, middle))
        return {"value": values} | self.extras_at(x, progress.part(middle, 1))

    def extras_at(self, x: Floats, progress: Progress) -> Arrays:
        wanted = self.request.arrays if holds_arrays(self.request.what, self.suffix) else ()
        found = {"std": self.fit.std(x, progress)} if "std" in wanted else {}
        if "slope" in wanted or "aspect" in wanted:
            found["slope"], found["aspect"] = slope_and_aspect(self.fit, x, progress.part(1, 1))
        return {name: found[name] for name in wanted}

    @contextlib.contextmanager
    def file(self, rows: Rows, path: PathLike | None = None) -> Iterator[tuple[Path, str | None]]:
        """A scratch file that becomes the output, and its crs. `rows` learns what was written."""
        path = path or self.path
        crs, notes = placing.crs_for(self.data.coordinates, self.suffix)
        with atomic_path(path) as scratch:
            yield scratch, crs
            beside = placing.write_sidecars(path, crs)
        rows += [*notes, ("Wrote", str(path)), *beside]

    def write_mesh(self, mesh: Mesh, progress: Progress) -> Rows:
        rows: Rows = []
        with self.file(rows) as (scratch, crs):
            write_mesh(mesh, scratch, crs, progress)
        return rows
