"""The grid that a request asks for."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rbfgui.core import limits
from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.data.dataset import Dataset
from rbfgui.export.formats import BYTES_PER_VALUE, format_of
from rbfgui.export.request import Request
from rbfgui.fitting import Fit
from rbfgui.sampling.blanking import Rules
from rbfgui.sampling.extent import covered_bounds
from rbfgui.sampling.fields import THINNEST, round_steps, view_bounds
from rbfgui.sampling.grid import Grid

USUAL_NODES = {1: 1000, 2: 400, 3: 100}
_NODES_FOR = {"isosurface": 161, "map": 600}
_BYTES_PER_NODE = {"isosurface": 16, "contours": 48, "map": 120}
"""About how much memory these take while they are made. For a grid, its format says."""
_SLACK = 1e-6
"""The share of a step that is taken for round-off."""


@dataclass(frozen=True)
class Region:
    """Everything here is in the file's coordinates."""

    bounds: Floats
    """The box around the data."""
    covered: Floats
    """The same, grown to hold a polygon that reaches beyond it."""

    @classmethod
    def of(cls, fit: Fit | None, data: Dataset | None, rules: Rules | None = None) -> Region:
        return cls(view_bounds(fit, data), covered_bounds(fit, data, rules or Rules()))

    def grid(self, request: Request, suffix: str) -> Grid:
        """The grid over the first three axes; with a template, in that raster's coordinates."""
        grid = self._nodes(request, suffix)
        if not (request.filled and request.what == "contours"):
            return grid
        # Polygons end at the outermost nodes, so these must be on the very edge of the extent.
        if request.template or request.is_snapped:
            corners = grid.bounds + np.outer([-0.5, 0.5], grid.spacing)
            return Grid(corners, tuple(count + 1 for count in grid.shape))
        bounds = self.extent(request)
        cells = np.ceil(np.ptp(bounds, axis=0) / grid.spacing - _SLACK)
        return Grid(bounds, tuple(max(int(count), 1) + 1 for count in cells))

    def _nodes(self, request: Request, suffix: str) -> Grid:
        square = format_of(suffix).square_cells
        if template := request.template:
            if square and np.ptp(template.grid.spacing) > _SLACK * template.grid.spacing.max():
                raise InputError(
                    f"An ESRI grid has square cells, and {template.name} has not. Use .tif or .grd."
                )
            _require_room(template.grid.size, request, suffix)
            return template.grid
        bounds = self.extent(request)
        steps = self._steps(request, bounds[1] - bounds[0], square)
        with np.errstate(over="ignore", invalid="ignore"):
            first, counts = self._first_node_and_counts(request, bounds, steps)
            _require_room(np.nan_to_num(counts.prod(), nan=np.inf, posinf=np.inf), request, suffix)
        return Grid(np.array([first, first + (counts - 1) * steps]), tuple(map(int, counts)))

    def extent(self, request: Request) -> Floats:
        """The box (2, ≤ 3) that is asked for."""
        dim = min(self.bounds.shape[1], 3)
        if request.bounds is None:
            return self.covered[:, :dim]
        bounds = np.array(request.bounds, dtype=float)[:, :dim]
        if bounds.shape != (2, dim) or not (bounds[0] < bounds[1]).all():
            raise InputError(f"Give a lower and then a higher bound for each of {dim} axes.")
        if not np.abs(bounds).max() < limits.MAX_MAGNITUDE:
            raise InputError(f"Give bounds below {limits.MAX_MAGNITUDE:g}.")
        return bounds

    def _first_node_and_counts(
        self, request: Request, bounds: Floats, steps: Floats
    ) -> tuple[Floats, Floats]:
        if request.is_snapped:  # nodes are the centres of cells
            low, high = np.floor(bounds[0] / steps + _SLACK), np.ceil(bounds[1] / steps - _SLACK)
            return (low + 0.5) * steps, np.maximum(high - low, 2)
        first, reach = bounds[0], np.full(len(steps), _SLACK)
        if request.bounds is None and request.spacing is not None and request.what != "map":
            # A polygon adds whole steps, so that the nodes over the data stay where they were.
            # Contours need a node beyond its edge to reach that edge; in a grid it would be blank.
            origin, end = self.bounds[:, : len(steps)]
            beyond = _SLACK if request.what == "grid" else 1 - _SLACK
            first = origin - steps * np.floor((origin - first) / steps + beyond)
            reach[bounds[1] > end] = beyond
        return first, np.maximum(np.floor((bounds[1] - first) / steps + reach), 1) + 1

    def _steps(self, request: Request, sides: Floats, square: bool) -> Floats:
        if request.what == "map":  # a page is as smooth as the screen, however coarse the grid
            request = replace(request, spacing=None, nodes=None)
        if request.spacing is None:
            usual = _NODES_FOR.get(request.what, USUAL_NODES[len(sides)])
            cells = (usual if request.nodes is None else request.nodes) - 1
            if cells < 1:
                raise InputError("A grid needs at least 2 nodes a side. Ask for more.")
            if request.is_snapped:
                return round_spacing(np.full(len(sides), sides.max()) if square else sides, cells)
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


def round_spacing(sides: Floats, cells: int) -> Floats:
    """Round steps that cut the longest side into about this many cells."""
    lengths = np.where(sides > THINNEST * sides.max(), sides.max(), sides)
    return np.array([np.diff(round_steps(0, length, max(cells, 2)))[0] for length in lengths])


def _require_room(nodes: float, request: Request, suffix: str) -> None:
    limits.require_at_most(nodes, limits.MAX_GRID_NODES, "grid nodes", "Use a coarser grid.")
    weight = format_of(suffix).bytes_per_node + BYTES_PER_VALUE * len(request.arrays)
    weight = _BYTES_PER_NODE.get(request.what, weight)
    limits.require_memory(weight * nodes, f"A grid of {nodes:,.0f} nodes", "Use a coarser one.")
