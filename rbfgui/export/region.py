"""The grid that a request asks for."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rbfgui.core import limits
from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.data.dataset import Dataset
from rbfgui.export.formats import format_of
from rbfgui.export.request import Request
from rbfgui.fitting import Fit
from rbfgui.sampling.fields import THINNEST, view_bounds
from rbfgui.sampling.grid import Grid

USUAL_NODES = {1: 1000, 2: 400, 3: 100}
_NODES_FOR = {"isosurface": 161, "map": 600}


@dataclass(frozen=True)
class Region:
    """Everything here is in the file's coordinates."""

    bounds: Floats

    @classmethod
    def of(cls, fit: Fit | None, data: Dataset | None) -> Region:
        return cls(view_bounds(fit, data))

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
        steps = self._steps(request, sides, format_of(suffix).square_cells)
        with np.errstate(over="ignore"):
            counts = np.maximum(np.floor(sides / steps + 1e-6), 1) + 1
            size = counts.prod()
        limits.require_at_most(size, limits.MAX_GRID_NODES, "grid nodes", "Use a coarser grid.")
        weight = format_of(suffix).bytes_per_node + 24 * len(request.arrays)
        weight = {"isosurface": 16, "contours": 48, "map": 120}.get(request.what, weight)
        limits.require_memory(weight * size, f"A grid of {size:,.0f} nodes", "Use a coarser one.")
        corner = bounds[0] + (counts - 1) * steps
        return Grid(np.array([bounds[0], corner]), tuple(map(int, counts)))

    def _steps(self, request: Request, sides: Floats, square: bool) -> Floats:
        if request.what == "map":  # a page is as smooth as the screen, however coarse the grid
            request = replace(request, spacing=None, nodes=None)
        if request.spacing is None:
            usual = _NODES_FOR.get(request.what, USUAL_NODES[len(sides)])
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

    def fixed(self, request: Request) -> dict[int, float]:
        middles = {axis: float(x) for axis, x in enumerate(self.bounds.mean(axis=0)) if axis >= 3}
        if not request.fixed.keys() <= middles.keys():
            raise InputError(
                f"Only the axes beyond the third can be fixed, and there are {len(middles)}."
            )
        return middles | dict(request.fixed)
