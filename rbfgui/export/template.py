"""Another raster, on whose cells and in whose coordinate system a grid is written."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats, bounds_of
from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.crs import USUAL_DEGREES, is_in_degrees, same_on_map, transformed
from rbfgui.data.ground import horizontal_axes
from rbfgui.data.lines import subdivided
from rbfgui.data.reading.formats import read_grid
from rbfgui.sampling.grid import Grid

_PIECES = 500
"""A straight line bends in another system, so it is cut into steps of the map's side over this."""


@dataclass(frozen=True, eq=False)
class Template:
    path: Path
    grid: Grid
    """The centres of its cells, with the east axis first."""
    crs: str | None
    transform: tuple[float, ...] | None = None
    """Its own six numbers from cells to the map, so that a copy differs by no round-off."""

    @classmethod
    def read(cls, path: PathLike, progress: Progress = SILENT) -> Template:
        raster = read_grid(path, {}, progress, values=False)
        shape = len(raster.x), len(raster.y)
        if not raster.is_even or min(shape) < 2:
            raise InputError(
                f"{path} does not have at least 2 by 2 cells of one size. Choose another raster."
            )
        corners = np.column_stack([raster.x[[0, -1]], raster.y[[0, -1]]]).astype(float)
        crs = raster.crs or (USUAL_DEGREES if raster.in_degrees else None)
        return cls(Path(path), Grid(corners, shape), crs, raster.transform)

    @property
    def name(self) -> str:
        return self.path.name

    def coordinates_for(self, own: Coordinates) -> Coordinates:
        """Those of the file that is written of data in `own`. What one lacks, the other gives."""
        if not self._is_foreign(own):
            axes = tuple(own.axes[k] for k in horizontal_axes(own))
            return replace(own, axes=axes, crs=self.crs or own.crs, frame=None)
        if self.crs and is_in_degrees(self.crs):
            names = ("longitude", "latitude")
            return Coordinates.of_file(names, self.grid.bounds, (0, 1), crs=self.crs)
        return replace(Coordinates.plain(2), crs=self.crs)

    def to_data(self, x: Floats, own: Coordinates) -> Floats:
        """Points (M, 2) of the raster as positions in `own`; NaN where there are none."""
        if self.crs and self._is_foreign(own):
            x = transformed(x, self.crs, own.crs or USUAL_DEGREES)
        return own.unwrapped(np.ascontiguousarray(x[:, horizontal_axes(own)]))

    def from_data(self, positions: Floats, own: Coordinates) -> Floats:
        x = positions[:, horizontal_axes(own)]
        if self.crs and self._is_foreign(own):
            x = transformed(x, own.crs or USUAL_DEGREES, self.crs)
        if self.coordinates_for(own).degrees:
            x[:, 0] -= 360 * np.round((x[:, 0] - self.grid.bounds[:, 0].mean()) / 360)
        return x

    def lines_from_data(self, lines: list[Floats], own: Coordinates, extent: float) -> list[Floats]:
        """Lines (n, 2) in `own`, on a map of this `extent`, bent as they must be on the raster."""
        moved = (self.from_data(subdivided(line, extent / _PIECES), own) for line in lines)
        known = (line[np.isfinite(line).all(axis=1)] for line in moved)
        return [line for line in known if len(line) > 1]

    def area_from_data(self, area: Any, own: Coordinates) -> Any:
        """A shapely area in `own`, moved onto the raster with its edges bent as they must be."""
        import shapely

        box = self.to_data(Grid(self.grid.bounds, (33, 33)).nodes(), own)
        if self._is_foreign(own) and np.isfinite(box).all():
            box = bounds_of(box) + np.outer([-0.05, 0.05], np.ptp(box, axis=0))
            area = shapely.intersection(area, shapely.box(*box.ravel()))
            area = shapely.segmentize(area, np.ptp(box, axis=0).max() / _PIECES)
        return shapely.make_valid(shapely.transform(area, lambda x: self.from_data(x, own)))

    def require_overlap(self, own: Coordinates, bounds: Floats) -> None:
        """Refuse data, within `bounds`, that do not lie on the raster."""
        if own.dim != 2:
            raise InputError(f"A raster's cells are for 2-D fits, and this is {own.dim}-D.")
        x = self.from_data(Grid(bounds, (9, 9)).nodes(), own)
        x, (low, high) = x[np.isfinite(x).all(axis=1)], self.grid.bounds
        if len(x):
            ours = bounds_of(x) + np.outer([-0.5, 0.5], self.grid.spacing)
            if (ours[0] <= high).all() and (ours[1] >= low).all():
                return
        advice = "Check both coordinate systems"
        if not (own.crs or own.degrees):
            advice = "If they are in another coordinate system, name it when you read them"
        raise InputError(f"The data do not lie on the cells of {self.name}. {advice}.")

    def _is_foreign(self, own: Coordinates) -> bool:
        if own.crs:
            return bool(self.crs and not same_on_map(self.crs, own.crs))
        return bool(self.crs and own.degrees and not is_in_degrees(self.crs))
