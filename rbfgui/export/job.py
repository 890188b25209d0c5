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
from rbfgui.core.remarks import WROTE, Rows
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.export import placing
from rbfgui.export.formats import Format, format_of
from rbfgui.export.meshes import write_mesh
from rbfgui.export.region import Region
from rbfgui.export.request import Request, holds_arrays, suffix_of
from rbfgui.export.shapes import Arrays, Mesh
from rbfgui.fitting import Fit
from rbfgui.measuring import slope_and_aspect
from rbfgui.sampling.blanking import Blanking, Rules
from rbfgui.sampling.grid import Field, Grid, section
from rbfgui.scene.display import Display


def sites_of(fit: Fit, data: Dataset | None) -> Dataset:
    """`data`, or for a model alone a data set without sites."""
    if data is not None and len(data.values):
        return data
    own = fit.data.coordinates
    if any(axis.turn != 360 for axis in own.axes):  # it takes scaled longitudes, which are none
        own = Coordinates.plain(fit.dim)
    return Dataset.without_sites(own, fit.data.kind)


@dataclass(frozen=True, eq=False)
class ExportJob:
    fit: Fit
    data: Dataset
    path: PathLike
    request: Request

    @property
    def suffix(self) -> str:
        return suffix_of(self.path)

    @property
    def format(self) -> Format:
        return format_of(self.suffix)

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
        rules = self.request.blanking
        if rules == Rules() and self.data.dim == 2:
            is_blank_map = self.request.what == "map" and self.display.blank
            rules = Rules(hull=is_blank_map or self.format.is_gis)
        return Blanking(self.data, self.fit, rules)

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
            beside = placing.write_prj(path, crs)
        beside += placing.write_gdal_metadata(path, crs)
        rows += [*notes, (WROTE, str(path)), *beside]

    def write_mesh(self, mesh: Mesh, progress: Progress) -> Rows:
        rows: Rows = []
        with self.file(rows) as (scratch, crs):
            write_mesh(mesh, scratch, crs, progress)
        return rows
