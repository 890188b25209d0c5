"""Where a fit is not shown. The screen, the exports and the volumes all ask this."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.data.ground import Ground
from rbfgui.data.polygons import Outline, Rings
from rbfgui.fitting import Fit
from rbfgui.numerics.hull import Hull
from rbfgui.sampling.grid import Field

_BATCH = 20_000
_ALL_AROUND = 270.0
"""Sites whose longitudes span more degrees than this go round a pole or the globe."""
_NEAR_EDGE, _ON_EDGE = 1e-3, 1e-8
"""Shares of a polygon's extent: how far `Outline.excess` may be off, and what is round-off."""
_BEYOND_REACH = 3.0
"""Distances are measured up to this multiple of `within`."""


@dataclass(frozen=True)
class Rules:
    """What to keep of a fit. A point is kept if it passes every rule."""

    hull: bool | None = None
    """Keep what is inside the convex hull of the sites. None leaves that to the kind of export."""
    within: float | None = None
    """Keep what is this near to a site on the ground; in metres if the coordinates are degrees."""
    inside: Rings = ()
    """Keep what is inside these polygons, along the first two axes."""
    max_std: float | None = None
    """Keep what has at most this standard error."""


@dataclass(frozen=True, eq=False)
class Blanking:
    """The rules, applied to some data and their fit. Those about sites need some sites."""

    data: Dataset
    fit: Fit | None = None
    rules: Rules = Rules()

    @classmethod
    def of(cls, data: Dataset, fit: Fit | None, rules: Rules) -> Blanking:
        """With only those of the rules that apply to these data and this fit."""
        has_sites = len(data.values) > 0
        applying = Rules(
            bool(rules.hull) and has_sites and data.dim <= 3,
            rules.within if has_sites else None,
            rules.inside if data.dim > 1 else (),
            rules.max_std if fit is not None and fit.has_std else None,
        )
        return cls(data, fit, applying)

    def __bool__(self) -> bool:
        return any(self._tests())

    @property
    def description(self) -> str:
        """What is kept, such as "inside the polygon and within 50 m of a site"."""
        return " and ".join(words for words, _ in self._tests())

    @property
    def without_polygon(self) -> Blanking:
        """The other rules, for those who cut by the polygon's exact edge themselves."""
        return replace(self, rules=replace(self.rules, inside=()))

    def excess(self, x: Floats, progress: Progress = SILENT) -> Floats:
        """At most 0 at those of the positions (M, d) that are kept, and smooth across the edge."""
        out = np.full(len(x), -1.0)
        rules = [rule for _, rule in self._tests()]
        for start in range(0, len(x) if rules else 0, _BATCH):
            progress.update(start / len(x))
            part = self._coordinates.unwrapped(x[start : start + _BATCH])
            known = np.isfinite(part).all(axis=1)
            worst = np.ones(len(part))
            if known.any():
                worst[known] = np.max([rule(part[known], progress.quiet()) for rule in rules], 0)
            out[start : start + _BATCH] = worst
        return out

    def applied(self, field: Field) -> Field:
        """`field`, with NaN wherever it is blanked."""

        def blanked(x: Floats, progress: Progress) -> Floats:
            kept = self.excess(x, progress.part(0, 0.2)) <= 0
            values = np.full(len(x), np.nan)
            values[kept] = field(x[kept], progress.part(0.2, 1))
            return values

        return blanked if self else field

    def narrowed(self, bounds: Floats) -> Floats:
        """A box (2, d) within `bounds` that still holds all that is kept of it."""
        lower, upper = bounds.copy()
        boxes = [Outline.of(self.rules.inside).bounds] if self.rules.inside else []
        if self.rules.hull and len(self.data.values) and not self._goes_around:
            boxes.append(self.data.bounds)
        for low, high in boxes:
            lower[: len(low)] = np.maximum(lower[: len(low)], low)
            upper[: len(low)] = np.minimum(upper[: len(low)], high)
        return np.array([lower, upper])

    @property
    def _coordinates(self) -> Coordinates:
        return self.fit.coordinates if self.fit else self.data.coordinates

    @cached_property
    def _ground(self) -> Ground:
        return Ground.of(self.data.coordinates, self.data.bounds)

    @property
    def _goes_around(self) -> bool:
        degrees = self._coordinates.degrees
        return bool(degrees and np.ptp(self.data.bounds[:, degrees[0]]) > _ALL_AROUND)

    def _tests(self) -> Iterator[tuple[str, Field]]:
        if self.rules.hull and len(self.data.values):
            yield "inside the sites' hull", self._beyond_hull
        if self.rules.inside:
            yield "inside the polygon", self._outside_polygon
        if self.rules.within is not None and len(self.data.values):
            reach = f"{self.rules.within:g} {self._ground.unit}".strip()
            yield f"within {reach} of a site", self._beyond_reach
        if self.rules.max_std is not None:
            yield f"where the standard error is at most {self.rules.max_std:g}", self._too_unsure

    def _beyond_hull(self, x: Floats, progress: Progress) -> Floats:
        data, placed = self.data, self._hull_space()
        hull = cached(
            data,
            "blanking hull",
            lambda: Hull.of(placed(data.positions)),
            self._coordinates.projection,
            progress=progress,
        )
        return hull.excess(placed(x))

    def _hull_space(self) -> Callable[[Floats], Floats]:
        """Round a pole the hull is taken on the ground, and round the globe in latitude only."""
        own = self._coordinates
        if not (own.projection and self._goes_around):
            return lambda x: x
        if own.projection.solid:
            return lambda x: np.delete(x, own.degrees[0], axis=1)
        return own.on_ground

    def _outside_polygon(self, x: Floats, progress: Progress) -> Floats:
        """A node on the edge is kept in spite of round-off, as those of a shore must be."""
        import shapely

        outline = Outline.of(self.rules.inside)
        excess = outline.excess(x[:, :2])
        if len(near := np.flatnonzero(np.abs(excess) < _NEAR_EDGE)):
            edge, extent = outline.area.boundary, np.ptp(outline.bounds, axis=0).max()
            shapely.prepare(edge)
            is_on_edge = shapely.dwithin(edge, shapely.points(x[near, :2]), _ON_EDGE * extent)
            excess[near[is_on_edge]] = -_ON_EDGE
        return excess

    def _beyond_reach(self, x: Floats, progress: Progress) -> Floats:
        from scipy.spatial import KDTree

        assert self.rules.within is not None
        data, ground = self.data, self._ground

        def tree() -> KDTree:
            sites = ground.points(data.positions[: data.on_surface or None])
            sites = sites[np.isfinite(sites).all(axis=1)]
            return KDTree(sites, balanced_tree=False, compact_nodes=False)

        reach, points = _BEYOND_REACH * self.rules.within, ground.points(x)
        gaps, on_earth = np.full(len(x), reach), np.isfinite(points).all(axis=1)
        gaps[on_earth] = cached(data, "site tree", tree, progress=progress).query(
            points[on_earth], distance_upper_bound=reach
        )[0]
        return np.minimum(gaps, reach) / self.rules.within - (1 + 1e-12)

    def _too_unsure(self, x: Floats, progress: Progress) -> Floats:
        assert self.fit is not None and self.rules.max_std is not None
        ratios = self.fit.std(x, progress) / self.rules.max_std
        return np.nan_to_num(ratios - 1, nan=1.0)  # NaN where the fit has no value
