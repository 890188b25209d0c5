"""Regular grids on which fits are drawn and exported."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.limits import MAX_GRID_NODES, require_at_most
from rbfgui.core.progress import SILENT, Progress

Field = Callable[[Floats, Progress], Floats]
"""Values (M,) at points (M, d), such as `Fit.evaluate`."""

_BATCH = 500_000


def solid(bounds: Floats) -> Floats:
    """`bounds` (2, d), with any axis of no extent widened so that there is something to draw."""
    sides = bounds[1] - bounds[0]
    pad = np.where(sides > 1e-9 * sides.max(), 0.0, 0.1 * sides.max() or 0.5)
    return bounds + np.array([-pad, pad])


def in_space(points: Floats) -> Floats:
    """(N, d) points as (N, 3): padded with zeros, or cut to their first three coordinates."""
    return np.pad(points[:, :3], ((0, 0), (0, max(3 - points.shape[1], 0))))


def section(field: Field, dim: int, fixed: Mapping[int, float]) -> Field:
    """`field` as a function of the axes that `fixed` (axis: coordinate) leaves free."""
    free = [axis for axis in range(dim) if axis not in fixed]

    def restricted(x: Floats, progress: Progress) -> Floats:
        full = np.empty((len(x), dim))
        full[:, free], full[:, list(fixed)] = x, list(fixed.values())
        return field(full, progress)

    return restricted if fixed else field


@dataclass(frozen=True, eq=False)
class Grid:
    """shape[k] nodes along axis k, from bounds[0] to bounds[1]. The first axis varies fastest."""

    bounds: Floats
    shape: tuple[int, ...]

    def __post_init__(self) -> None:
        require_at_most(self.regular_size, MAX_GRID_NODES, "grid nodes", "Use a coarser grid.")

    @classmethod
    def with_nodes(cls, bounds: Floats, nodes: int) -> Grid:
        """About `nodes` nodes in all, in cells that are near square unless the box is very thin."""
        bounds = solid(bounds)
        sides = bounds[1] - bounds[0]
        sides = np.maximum(sides / sides.max(), 0.25)
        counts = sides * (nodes / sides.prod()) ** (1 / len(sides))
        return cls(bounds, tuple(max(round(count), 2) for count in counts))

    @property
    def regular_size(self) -> int:
        return math.prod(self.shape)

    @property
    def size(self) -> int:
        """The number of nodes. A `CutGrid` has more than the regular ones."""
        return self.regular_size

    @property
    def key(self) -> Hashable:
        """It is equal for grids that have the same nodes."""
        return self.shape, self.bounds.tobytes()

    @property
    def spacing(self) -> Floats:
        return (self.bounds[1] - self.bounds[0]) / np.maximum(np.array(self.shape) - 1, 1)

    @property
    def axes(self) -> list[Floats]:
        """The nodes' coordinates along each axis."""
        starts = zip(self.bounds[0], self.spacing, self.shape, strict=True)
        return [low + step * np.arange(count) for low, step, count in starts]

    def steps_to(self, nodes: Ints) -> Ints:
        """How many steps (M, d) along each axis lead to the nodes with these indices."""
        return np.column_stack(np.unravel_index(nodes, self.shape, order="F"))

    def nodes(self, start: int = 0, stop: int | None = None) -> Floats:
        """The coordinates (M, d) of a run of nodes, by default all."""
        flat = np.arange(start, self.size if stop is None else stop)
        return self.bounds[0] + self.steps_to(flat) * self.spacing

    def sample(self, field: Field, progress: Progress = SILENT) -> Floats:
        """`field` at every node, shape (size,)."""
        values = np.empty(self.size)
        for start in range(0, self.size, _BATCH):
            stop = min(start + _BATCH, self.size)
            part = progress.part(start / self.size, stop / self.size)
            values[start:stop] = field(self.nodes(start, stop), part)
        return values

    def table(self, values: np.ndarray) -> np.ndarray:
        """The values at the regular nodes, with the last axis first: in 2-D (rows, columns)."""
        return values[: self.regular_size].reshape(self.shape[::-1])

    def at(self, values: Floats, positions: Floats) -> Floats:
        """The values at a 2-D grid's nodes, interpolated to positions (M, 2)."""
        (i, s), (j, t) = (self._cells_along(axis, positions[:, axis]) for axis in (0, 1))
        table = self.table(values)
        lower, upper = ((1 - s) * table[row, i] + s * table[row, i + 1] for row in (j, j + 1))
        return (1 - t) * lower + t * upper

    def gradient(self, values: Floats) -> Floats:
        """That (size, 2) of the values at a 2-D grid's nodes, by differences."""
        second, first = np.gradient(self.table(values), *self.spacing[::-1])
        return np.c_[first.ravel(), second.ravel()]

    def _cells_along(self, axis: int, places: Floats) -> tuple[Ints, Floats]:
        """The cell at each place along an axis, and the share of the way through it."""
        last = self.shape[axis] - 1
        steps = np.clip((places - self.bounds[0, axis]) / self.spacing[axis], 0, last)
        index = np.minimum(np.nan_to_num(steps).astype(np.int64), last - 1)
        return index, steps - index

    def resampled(
        self, values: Floats, x: Floats, y: Floats, convert: Callable[[Floats], Floats] = np.asarray
    ) -> Floats:
        """A 2-D grid's `convert(values)`, interpolated to (len(y), len(x)) columns and rows."""
        (i, s), (j, t) = self._cells_along(0, x), self._cells_along(1, y)
        table = self.table(values)
        rows = (1 - t[:, None]) * convert(table[j]) + t[:, None] * convert(table[j + 1])
        return (1 - s) * rows.take(i, axis=1) + s * rows.take(i + 1, axis=1)
