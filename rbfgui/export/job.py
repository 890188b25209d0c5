"""One export of one fit: its grid, its blanking, its arrays and its file."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.files import PathLike, atomic_path
from rbfgui.core.memo import cached
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import NOTE, WROTE, Rows
from rbfgui.core.tables import write_csv
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.export import placing
from rbfgui.export.formats import Format, format_of
from rbfgui.export.meshes import write_mesh
from rbfgui.export.region import Region
from rbfgui.export.request import Request, holds_arrays, suffix_of
from rbfgui.export.shapes import Arrays, Mesh
from rbfgui.fitting import Fit
from rbfgui.fitting.fit import Extras
from rbfgui.measuring import slope_and_aspect
from rbfgui.measuring.bases import comparison_notes
from rbfgui.measuring.differences import base_values, is_cut_and_fill
from rbfgui.measuring.meanings import Meaning, Meanings, meanings_of, write_table_metadata
from rbfgui.measuring.slopes import aspect_caution
from rbfgui.sampling.blanking import Blanking, Rules
from rbfgui.sampling.cut_grid import cut_along
from rbfgui.sampling.grid import Field, Grid, section
from rbfgui.sampling.lines import barrier_lines, crease_lines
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
    shared_region: Region | None = None
    """For one of several fits, that of them all."""
    own_meanings: Meanings | None = None
    """Those of the arrays that are written, where these are not just the fit's."""
    colour_span: tuple[float, float] | None = None
    """For one of several maps of errors or slopes, the range of their colours."""

    @classmethod
    def of(
        cls, fit: Fit, data: Dataset, path: PathLike, request: Request, region: Region | None = None
    ) -> "ExportJob":
        """With the unit that the request's display gives to values that have none."""
        if display := request.display:
            fit = display.with_unit(fit)
            request = replace(request, minus=request.minus and display.with_unit(request.minus))
        return cls(fit, data, path, request, region)

    @property
    def suffix(self) -> str:
        return suffix_of(self.path)

    @property
    def format(self) -> Format:
        return format_of(self.suffix)

    @cached_property
    def region(self) -> Region:
        return self.shared_region or Region.of(self.fit, self.data, self.request.blanking)

    @cached_property
    def grid(self) -> Grid:
        return self.region.grid(self.request, self.suffix)

    def cut_grid(self, progress: Progress) -> Grid:
        """`grid` for meshes and contours, which follow the fit's barriers and breaklines."""
        return cached(self, "cut grid", lambda: self._cut(progress), progress=progress)

    def _cut(self, progress: Progress) -> Grid:
        barriers, creases = barrier_lines(self.fit, self.request.minus), crease_lines(self.fit)
        if template := self.request.template:
            own, extent = self.data.coordinates, np.ptp(self.region.bounds, axis=0).max()
            barriers = template.lines_from_data(barriers, own, extent)
            creases = template.lines_from_data(creases, own, extent)
        return cut_along(self.grid, barriers, creases, progress)

    @cached_property
    def coordinates(self) -> Coordinates:
        """Those of the file, and of `grid`: the data's, or a template's."""
        own, template = self.data.coordinates, self.request.template
        return template.coordinates_for(own) if template else own

    @cached_property
    def meanings(self) -> Meanings:
        own = meanings_of(self.fit, self._extras, self.request.above, self.request.quantile)
        if base := self.request.minus:
            words = "fill (+) and cut (-)" if is_cut_and_fill(self.fit, base) else "difference"
            name = f"{words}: {own['value'].name} minus that of the base"
            own["value"] = Meaning(name, own["value"].unit, True)
        return self.own_meanings or own

    @property
    def notes(self) -> Rows:
        """What a reader of the arrays must know."""
        notes = comparison_notes(self.fit, self.request.minus) if self.request.minus else []
        notes += [aspect_caution(self.fit)] if "aspect" in self._extras else []
        return [(NOTE, note) for note in notes if note]

    @property
    def _extras(self) -> Sequence[str]:
        return self.request.arrays if holds_arrays(self.request.what, self.suffix) else ()

    @property
    def display(self) -> Display:
        return self.request.display or Display.suited_to(self.data)

    @cached_property
    def blanking(self) -> Blanking:
        rules = self.request.blanking
        if rules == Rules() and (self.data.dim == 2 or self.request.what == "section"):
            is_blank_map = self.request.what in ("map", "section") and self.display.blank
            rules = Rules(hull=is_blank_map or self.format.is_gis)
        return Blanking(self.data, self.fit, rules)

    def shown(self, field: Field) -> Field:
        """`field` as a function of the first three axes."""
        return section(field, self.fit.dim, self.region.fixed(self.request))

    def whole(self, x: Floats) -> Floats:
        """Points of `grid` as positions of the data, with the fixed coordinates after them."""
        if template := self.request.template:
            return template.to_data(x[:, :2], self.data.coordinates)
        fixed = list(self.region.fixed(self.request).values())
        return np.column_stack([x[:, : self.fit.dim], np.tile(fixed, (len(x), 1))])

    def arrays_at(self, x: Floats, progress: Progress, known: Extras = None) -> Arrays:
        """The value and all else that is asked for at positions (M, d), NaN where blanked.

        `known` holds the columns of covariates there.
        """
        if self.blanking:
            x = np.where(self.blanking.excess(x, progress.part(0, 0.1))[:, None] > 0, np.nan, x)
        middle = 0.4 if self.request.arrays else 1.0
        values = self.fit.evaluate(x, progress.part(0.1, middle), known)
        if base := self.request.minus:
            theirs = base_values(self.fit, base, x, self.blanking.rules, progress.quiet())
            values = self.fit.kind.difference(values, theirs)
        return {"value": values} | self.extras_at(x, progress.part(middle, 1), known)

    def extras_at(self, x: Floats, progress: Progress, known: Extras = None) -> Arrays:
        wanted, fit, request, found = self._extras, self.fit, self.request, {}
        if "std" in wanted:
            found["std"] = fit.std(x, progress, known)
        if "slope" in wanted or "aspect" in wanted:
            found["slope"], found["aspect"] = slope_and_aspect(fit, x, progress.part(1, 1), known)
        if "probability" in wanted or "quantile" in wanted:
            distribution = fit.distribution(x, progress.part(1, 1) if found else progress, known)
            if request.above is not None:
                found["probability"] = distribution.probability_above(request.above)
            if request.quantile is not None:
                found["quantile"] = distribution.quantile(request.quantile)
        return {name: found[name] for name in wanted}

    @contextlib.contextmanager
    def file(self, rows: Rows, path: PathLike | None = None) -> Iterator[tuple[Path, str | None]]:
        """A scratch file that becomes the output, and its crs. `rows` learns what was written."""
        path = path or self.path
        crs, notes = placing.crs_for(self.coordinates, self.suffix)
        with atomic_path(path) as scratch:
            yield scratch, crs
            beside = placing.write_prj(path, crs)
        rows += [*notes, (WROTE, str(path)), *beside]

    def write_table(
        self,
        results: Sequence[str],
        blocks: Iterable[tuple[Floats, Progress]],
        texts: Sequence[tuple[str, Sequence[str]]] = (),
    ) -> Rows:
        """A CSV file of the coordinates and then these columns; see `write_csv`."""
        rows: Rows = []
        with self.file(rows) as (scratch, _):
            names = write_csv(scratch, self.coordinates.names, results, blocks, texts)
        return rows + write_table_metadata(self.path, names, self.meanings)

    def write_mesh(self, mesh: Mesh, progress: Progress) -> Rows:
        rows: Rows = []
        with self.file(rows) as (scratch, crs):
            write_mesh(mesh, scratch, crs, self.meanings, progress)
        return rows
