"""The fitted function: linear in each simplex, and outside the hull as at its nearest point."""

from __future__ import annotations

import threading
from concurrent.futures import Future, wait
from typing import TYPE_CHECKING

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.progress import SILENT, Progress
from rbfgui.methods.base.interface import Expansion
from rbfgui.methods.triangles.rim import Rim
from rbfgui.numerics.pool import run_chunks

if TYPE_CHECKING:
    from scipy.spatial import Delaunay

_FLAT = 1e-9
"""Sites that are thinner than this share of their length lie on a line or a plane."""
_FARTHEST = 1e6
"""In lengths of the survey. Beyond it, round-off hides which point of the hull is nearest."""
_CHUNK = 5000


class LinearSurface(Expansion):
    """Sites on a line or a plane are triangulated within it, in `rank` dimensions."""

    def __init__(self, points: Floats, values: Floats, progress: Progress = SILENT) -> None:
        progress.update(0, "Triangulating")
        order = np.lexsort(points.T)  # so that ties, as on a grid, do not depend on the rows' order
        self._points, self._values = points[order], values[order]
        self._origin = self._points.mean(axis=0)
        centred = self._points - self._origin
        size = float(np.abs(centred).max()) or 1.0
        _, lengths, axes = np.linalg.svd(centred / size, full_matrices=False)
        self._mesh: Delaunay | None = None
        self.rank = int((lengths > _FLAT * lengths[0]).sum())
        while True:
            self._axes = (np.eye(self.dim) if self.rank == self.dim else axes[: self.rank].T) / size
            local = centred @ self._axes
            if self.rank < 2:
                break
            if (mesh := _triangulated(local, progress)) is not None:
                self._mesh, self._rim = mesh, Rim(local, self._values, mesh.convex_hull)
                break
            self.rank -= 1
        if self.rank == 1:
            self._knots, first = np.unique(local[:, 0], return_index=True)
            self._heights = self._values[first]

    @property
    def dim(self) -> int:
        return int(self._points.shape[1])

    @property
    def skipped(self) -> int:
        """The number of sites that are no corner of any simplex."""
        if self._mesh is not None:
            return len(self._mesh.coplanar)
        return len(self._values) - (len(self._knots) if self.rank else 1)

    def evaluate(self, x: Floats, progress: Progress) -> Floats:
        values = self._run(x, progress)[0]
        return np.clip(values, self._values.min(), self._values.max())  # against round-off

    def gradient(self, x: Floats, progress: Progress) -> Floats:
        return self._run(x, progress)[1] @ self._axes.T

    def _run(self, x: Floats, progress: Progress) -> tuple[Floats, Floats]:
        local = (x - self._origin) @ self._axes
        if self.rank == 0:
            return np.full(len(x), self._values[0]), local
        if self.rank == 1:
            return self._along_line(local[:, 0])
        local /= np.maximum(np.abs(local).max(axis=1, keepdims=True) / _FARTHEST, 1)
        values, slopes = np.empty(len(x)), np.empty(local.shape)
        order, outside = _in_strips(local), np.zeros(len(x), dtype=bool)

        def fill_inside(start: int, stop: int) -> None:
            rows = order[start:stop]
            values[rows], slopes[rows] = self._in_simplices(local[rows])
            outside[rows] = np.isnan(values[rows])

        def fill_outside(start: int, stop: int) -> None:
            rows = beyond[start:stop]
            values[rows], slopes[rows] = self._rim.at(local[rows])

        run_chunks(fill_inside, len(x), _CHUNK, progress.part(0, 0.6))
        beyond = np.flatnonzero(outside)
        run_chunks(fill_outside, len(beyond), min(self._rim.batch, _CHUNK), progress.part(0.6, 1))
        return values, slopes

    def _along_line(self, place: Floats) -> tuple[Floats, Floats]:
        knots, heights = self._knots, self._heights
        interval = np.clip(np.searchsorted(knots, place) - 1, 0, len(knots) - 2)
        slopes = (np.diff(heights) / np.diff(knots))[interval]
        slopes[(place < knots[0]) | (place > knots[-1])] = 0
        return np.interp(place, knots, heights), slopes[:, None]

    def _in_simplices(self, local: Floats) -> tuple[Floats, Floats]:
        """Values and gradients from barycentric coordinates. The values are NaN outside."""
        assert self._mesh is not None
        simplex = self._mesh.find_simplex(local)
        transform = self._mesh.transform[simplex]
        corners = self._values[self._mesh.simplices[simplex]]
        slopes = np.einsum("kc,kcd->kd", corners[:, :-1] - corners[:, -1:], transform[:, :-1])
        values = corners[:, -1] + (slopes * (local - transform[:, -1])).sum(axis=1)
        return np.where(simplex < 0, np.nan, values), slopes

    def state(self) -> State:
        return {"points": self._points, "values": self._values}

    @classmethod
    def restore(cls, state: State) -> LinearSurface:
        points, values = state["points"], state["values"]
        count, dim = points.shape
        is_numeric = all(a.dtype == np.float64 and np.isfinite(a).all() for a in (points, values))
        if not (is_numeric and count and 1 <= dim <= 3 and values.shape == (count,)):
            raise ValueError("the triangles' sites and values do not fit together")
        return cls(points, values)


def _in_strips(x: Floats) -> Ints:
    """An order that keeps neighbours together, since SciPy walks from each point to the next."""
    strips = np.floor(x[:, 1:] * len(x) ** (1 / x.shape[1]) / 4)
    return np.lexsort((x[:, 0], *strips.T))


def _triangulated(points: Floats, progress: Progress) -> Delaunay | None:
    """None if Qhull finds the points flat.

    Qhull cannot be interrupted, so it runs on a thread of its own, which Cancel leaves to finish.
    """
    from scipy.spatial import Delaunay, QhullError

    result: Future[Delaunay | None] = Future()

    def work() -> None:
        try:
            mesh = Delaunay(points)
            mesh.find_simplex(points[:1])  # SciPy fills its tables now, before threads share them
            result.set_result(mesh if mesh.simplices.max() < len(points) else None)
        except QhullError:
            result.set_result(None)
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=work, name="rbfgui-qhull", daemon=True).start()
    while not wait([result], timeout=0.05).done:
        progress.update(0.5, "Triangulating")
    return result.result()
