"""The grid that a request asks for, and the fit as a function on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rbfgui.core import limits
from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.methods.base.fit import Fit
from rbfgui.numerics.hull import Hull
from rbfgui.scene.export.request import Request
from rbfgui.scene.fields import THINNEST, view_bounds
from rbfgui.scene.grid import Field, Grid, section

USUAL_NODES = {1: 1000, 2: 400, 3: 100}
_ISO_NODES = 161
_BYTES_PER_NODE = {".vti": 24, ".csv": 16, ".asc": 16, ".grd": 16, ".vts": 80, ".vtk": 80}


@dataclass(frozen=True)
class Region:
    """Everything here is in the file's coordinates."""

    bounds: Floats
    names: list[str]

    @classmethod
    def of(cls, fit: Fit | None, data: Dataset | None) -> Region:
        bounds = view_bounds(fit, data)
        named = data or Dataset(bounds, np.empty(0))
        return cls(bounds, [*named.axis_names, named.value_name])

    def grid(self, request: Request, suffix: str) -> Grid:
        """The grid over the first three axes."""
        dim = min(self.bounds.shape[1], 3)
        bounds = self.bounds[:, :dim]
        if request.bounds is not None:
            bounds = np.array(request.bounds, dtype=float)[:, :dim]
            if bounds.shape != (2, dim) or not (bounds[0] < bounds[1]).all():
                raise InputError(f"Give a lower and then a higher bound for each of {dim} axes.")
            if not np.abs(bounds).max() < limits.MAX_MAGNITUDE:
                raise InputError(f"Give bounds below {limits.MAX_MAGNITUDE:g}.")
        sides = bounds[1] - bounds[0]
        steps = self._steps(request, sides, square=suffix == ".asc")
        with np.errstate(over="ignore"):
            counts = np.maximum(np.floor(sides / steps + 1e-6), 1) + 1
            size = counts.prod()
        limits.require_at_most(size, limits.MAX_GRID_NODES, "grid nodes", "Use a coarser grid.")
        weight = 16 if request.what != "grid" else _BYTES_PER_NODE.get(suffix, 200)
        limits.require_memory(weight * size, f"A grid of {size:,.0f} nodes", "Use a coarser one.")
        corner = bounds[0] + (counts - 1) * steps
        return Grid(np.array([bounds[0], corner]), tuple(map(int, counts)))

    def _steps(self, request: Request, sides: Floats, square: bool) -> Floats:
        if request.spacing is None:
            usual = _ISO_NODES if request.what == "isosurface" else USUAL_NODES[len(sides)]
            cells = (usual if request.nodes is None else request.nodes) - 1
            if cells < 1:
                raise InputError("A grid needs at least 2 nodes a side. Ask for more.")
            if square:
                return np.full(len(sides), sides.max() / cells)
            share = np.where(sides < THINNEST * sides.max(), 1.0, sides / sides.max())
            return sides / np.maximum(np.round(share * cells), 1)
        steps = np.array(request.spacing, dtype=float)
        if steps.shape not in ((1,), sides.shape) or not (steps > 0).all():
            raise InputError(f"Give one spacing above 0, or one for each of {len(sides)} axes.")
        if square and np.ptp(steps) > 1e-9 * steps.max():
            raise InputError("An ESRI grid has square cells. Give one spacing, or use .grd.")
        return np.resize(steps, len(sides))

    def whole_field(self, fit: Fit, hull_of: Dataset | None) -> Field:
        """The fit, or NaN outside the hull of a data set's sites."""
        hull = Hull.of(hull_of.positions) if hull_of else None

        def field(x: Floats, progress: Progress) -> Floats:
            x = x.copy()
            if hull is not None:
                for part in np.array_split(x, len(x) // 50_000 + 1):
                    progress.check()
                    part[hull.excess(fit.coordinates.unwrapped(part)) > 0] = np.nan
            return fit.evaluate(x, progress)

        return field

    def fixed(self, request: Request) -> dict[int, float]:
        middles = {axis: float(x) for axis, x in enumerate(self.bounds.mean(axis=0)) if axis >= 3}
        if not request.fixed.keys() <= middles.keys():
            raise InputError(
                f"Only the axes beyond the third can be fixed, and there are {len(middles)}."
            )
        return middles | dict(request.fixed)

    def field(self, fit: Fit, hull_of: Dataset | None, request: Request) -> Field:
        """`whole_field` as a function of the first three axes."""
        return section(self.whole_field(fit, hull_of), fit.dim, self.fixed(request))
