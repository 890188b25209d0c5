"""Isosurfaces that are closed at the bounds and at the blanking, with their volume and area."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyvista

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.ground import Ground
from rbfgui.measuring.units import amount_text
from rbfgui.sampling.cubes import crossings, triangulate, vertices_on
from rbfgui.sampling.grid import Field, Grid
from rbfgui.sampling.isosurface import box_grid, level_mesh, trace

_OUTSIDE = 1e150
"""The value that marks a node beyond the box, or one where the field has none."""


@dataclass(frozen=True, eq=False)
class Solid:
    mesh: pyvista.PolyData
    """Triangles that face outward, with no open edge; empty if nothing is on that side."""
    level: float
    side: str
    """Whether it holds the values "below" or "above" the level."""
    volume: float
    area: float
    """Of the whole surface, caps included."""
    unit: str

    @property
    def summary(self) -> str:
        cube, square = (self.unit and self.unit + power for power in "³²")
        return (
            f"Values {self.side} {self.level:.6g}: volume {amount_text(self.volume, cube)}, "
            f"area {amount_text(self.area, square)}"
        )


def solids(
    field: Field,
    bounds: Floats,
    levels: Sequence[float],
    resolution: int,
    progress: Progress = SILENT,
    seeds: Floats | None = None,
    side: str = "auto",
    excess: Field | None = None,
    coordinates: Coordinates | None = None,
    for_32_bits: bool = False,
) -> list[Solid]:
    """For each level, the part of `bounds` where `field` is on one side of it and `excess` ≤ 0.

    The side "auto" is the one that has less of the box's faces, as a body in its host rock does.
    `coordinates` give the true lengths. `for_32_bits` keeps vertices so far apart that a reader
    who rounds them, and joins equal ones, does not tear the solid. The other arguments are
    those of `isosurfaces`.
    """
    grid = box_grid(bounds, resolution)
    if side == "auto" and len(levels):
        side = _enclosed_side(field, grid.bounds, levels, progress.quiet())
    own = coordinates if coordinates and coordinates.dim >= 3 else Coordinates.plain(3)
    ground = Ground.of(replace(own, axes=own.axes[:3]), grid.bounds)
    unit = "" if any(axis.kind == "date" for axis in own.axes[:3]) else ground.unit
    found = []
    for done, level in enumerate(levels):
        part = progress.part(done / len(levels), (done + 1) / len(levels))

        def beyond(x: Floats, progress: Progress, level: float = level) -> Floats:
            return (field(x, progress) - level) * (1 if side == "below" else -1)

        points, triangles = _closed(
            [beyond, *filter(None, [excess])], grid, seeds, for_32_bits, part
        )
        volume, area = _measured(points, triangles, ground)
        found.append(Solid(level_mesh(points, triangles, level), level, side, volume, area, unit))
    return found


def _enclosed_side(
    field: Field, bounds: Floats, levels: Sequence[float], progress: Progress
) -> str:
    nodes = Grid(np.array([np.zeros(3), np.ones(3)]), (17, 17, 17)).nodes()
    faces = nodes[((nodes == 0) | (nodes == 1)).any(axis=1)]
    values = field(bounds[0] + faces * (bounds[1] - bounds[0]), progress)
    return "below" if np.mean(values[:, None] < levels) <= 0.5 else "above"


def _closed(
    limits: Sequence[Field], grid: Grid, seeds: Floats | None, for_32_bits: bool, progress: Progress
) -> tuple[Floats, Ints]:
    """The boundary of where all `limits` are below 0.

    The grid gets one more layer of nodes, all outside. The surface then closes in that layer, and
    is pressed back onto the faces of the box.
    """
    step, last = grid.spacing, np.array(grid.shape) - 1
    padded = Grid(grid.bounds + np.array([-step, step]), tuple((last + 3).tolist()))

    def worst(x: Floats, progress: Progress) -> Floats:
        inner = ((x > grid.bounds[0] - step / 2) & (x < grid.bounds[1] + step / 2)).all(axis=1)
        values = np.full(len(x), _OUTSIDE)
        values[inner] = np.max([limit(x[inner], progress) for limit in limits], axis=0)
        return np.nan_to_num(values, nan=_OUTSIDE)

    cells, values = trace(worst, padded, [0.0], seeds, progress.part(0, 0.85))
    edges, triangles = triangulate(cells, values, padded.shape, 0.0, progress)
    edges = np.where(values[edges[:, :1]] < 0, edges, edges[:, ::-1])  # from inside to outside
    on_cap = values[edges[:, 1]] == _OUTSIDE
    shares = np.where(on_cap, 0.0, crossings(values[edges], 0.0))
    if len(limits) > 1 and not on_cap.all():  # the first to be crossed; their maximum has a kink
        ends = padded.bounds[0] + padded.steps_to(edges[~on_cap].ravel()) * step
        pairs = [limit(ends, progress.part(0.85, 1)).reshape(-1, 2) for limit in limits]
        each = [np.where(pair[:, 1] >= 0, crossings(pair, 0.0), 1) for pair in pairs]
        shares[~on_cap] = np.min([*each, np.full(len(ends) // 2, 1 - 1e-4)], axis=0)
    if for_32_bits:
        grain = 1.01 * np.spacing(np.abs(grid.bounds).max(axis=0).astype(np.float32)) / step
        along = np.abs(padded.steps_to(edges[:, 1]) - padded.steps_to(edges[:, 0]))
        least = along @ np.minimum(grain, 0.25)
        shares = np.where(on_cap, 0.0, np.clip(shares, least, 1 - least))
    progress.check()
    # Along the edges of the box, several vertices of the caps fall on one node.
    names = np.where(on_cap, edges[:, 0], padded.size + np.arange(len(edges)))
    _, first, merged = np.unique(names, return_index=True, return_inverse=True)
    triangles = merged[triangles]
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    steps = vertices_on(edges[first], shares[first], padded) - 1
    return np.where(steps == last, grid.bounds[1], grid.bounds[0] + steps * step), triangles


def _measured(points: Floats, triangles: Ints, ground: Ground) -> tuple[float, float]:
    """The volume, by the divergence theorem, and the area."""
    if not len(triangles):
        return 0.0, 0.0
    centre = points.mean(axis=0)
    corners = (points - centre)[triangles]
    middles, sides = corners.mean(axis=1), corners[:, 1:] - corners[:, :1]
    # The map's scale does not change with height, so the volume is summed along the vertical.
    (up,) = {0, 1, 2} - {*ground.horizontal}
    shadows = np.cross(sides[:, 0], sides[:, 1])[:, up] / 2
    volume = (ground.cell_sizes(middles + centre) * middles[:, up] * shadows).sum()
    sides = sides @ ground.steps(middles + centre).transpose(0, 2, 1)
    area = np.nansum(np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)) / 2
    return float(volume), float(area)
