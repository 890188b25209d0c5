"""Measurements at scattered sites, with where they came from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints, bounds_of
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.table import Table
from rbfgui.data.values import Logarithms, ValueKind

_NAMED_ARRAYS = ("points", "values", "rows", "errors")
"""The arrays for each site that are public, and so are fields of their own."""


class Columns(NamedTuple):
    """The indices of the columns that are in use. A scan has no value."""

    coords: list[int]
    value: int | None
    errors: int | None = None


@dataclass(frozen=True, eq=False)
class Origin:
    """The table that a data set was made from, and how."""

    table: Table
    site_of_row: Ints
    options: dict[str, Any]
    """The options of reading that chose from the table, with nothing left to guess."""
    is_file: bool = True
    """If not, the table was made of the sites themselves, as a sample's is."""


@dataclass(frozen=True, eq=False)
class Dataset:
    """Measurements at distinct sites, as `rbfgui.read` and `rbfgui.sample` return them.

    Give it whole to `rbfgui.fit`, so that its errors and coordinate system come along.

    Attributes:
        points: The sites, shape (N, d). Dates are decimal years.
        values: The finite value at each site, shape (N,).
        errors: Their standard errors, shape (N,), if a column was named for them; else None.
        crs: The coordinate system, as a code such as "EPSG:32633" or as WKT; or None.
        unit: The unit of the values, such as "mg/kg", or "" if the file does not tell.
        notes: Sentences on what was merged, left out or assumed.
        doubts: Sentences on guesses that you should check; empty when there are none.

    >>> import rbfgui
    >>> data = rbfgui.sample("franke2d", n=100)
    >>> data.points.shape, data.values.shape, data.doubts
    ((100, 2), (100,), [])
    """

    points: Floats
    """What the public interface shows: longitude is scaled if that was asked for. Inside rbfgui,
    use `positions`."""
    values: Floats
    notes: list[str] = field(default_factory=list)
    name: str = "data"
    coord_names: tuple[str, ...] = ()
    value_name: str = "value"
    rows: Ints | None = None
    """Each site's line or row in its file, counted from 1."""
    truth: Callable[[Floats], Floats] | None = None
    """The function that was sampled, where it is known."""
    function: Callable[[Floats], Floats] | None = None
    """`truth` again, if the values are free of noise and its domain is the unit cube."""
    source: dict[str, Any] = field(default_factory=dict)
    """How to get it again, as JSON: "options", and either "sample" (its name) or "path"."""
    on_surface: int = 0
    """For a scan, how many leading sites are scanned points; the rest are offset along normals."""
    errors: Floats | None = None
    """Each value's stated standard error (N,), finite and not negative."""
    doubts: list[str] = field(default_factory=list)
    """Sentences on guesses that the user should check."""
    file_coordinates: Coordinates | None = None
    """What the axes measure, where they are more than plain lengths. Ask `coordinates`."""
    kept_origin: Origin | None = None
    """Where there is none, the sites are their own table. Ask `origin`."""
    unit: str = ""
    """The unit of the values, if it is known."""
    logarithms: bool = False
    """Whether the values are base-10 logarithms of what was measured."""
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)
    """What else is known of each site, by name: arrays of numbers or flags, (N,) or (N, k)."""
    barriers: tuple[Floats, ...] = ()
    """Within a fit, the lines (n, 2), like `positions`, across which sites are not neighbours."""
    kept_segments: Ints | None = None
    """Where there are none, the lines are those of the table. Ask `segments`."""

    @classmethod
    def without_sites(cls, coordinates: Coordinates, kind: ValueKind) -> Dataset:
        """What a model that was saved alone still knows of its data."""
        return cls(
            np.empty((0, coordinates.dim)),
            np.empty(0),
            value_name=kind.name,
            file_coordinates=coordinates,
            unit=kind.unit,
            logarithms=isinstance(kind, Logarithms),
        )

    @property
    def dim(self) -> int:
        return int(self.points.shape[1])

    @property
    def per_site(self) -> dict[str, np.ndarray]:
        """Every array with an entry for each site. Subsets, cleaning and saving carry them all."""
        named = {name: getattr(self, name) for name in _NAMED_ARRAYS}
        return {name: array for name, array in named.items() if array is not None} | {**self.extras}

    def with_arrays(self, arrays: Mapping[str, np.ndarray]) -> Dataset:
        """The data set with some of the arrays in `per_site` replaced, or with more of them."""
        named: dict[str, Any] = {name: arrays[name] for name in arrays.keys() & _NAMED_ARRAYS}
        extras = {name: array for name, array in arrays.items() if name not in named}
        return replace(self, **named, extras={**self.extras, **extras})

    def copy(self) -> Dataset:
        """A data set that later edits of this one's arrays do not reach."""
        return self.with_arrays({name: array.copy() for name, array in self.per_site.items()})

    @property
    def kind(self) -> ValueKind:
        return (Logarithms if self.logarithms else ValueKind)(self.value_name, self.unit)

    @cached_property
    def coordinates(self) -> Coordinates:
        return self.file_coordinates or Coordinates.plain(self.dim, self.coord_names)

    @property
    def crs(self) -> str | None:
        return self.coordinates.crs

    @cached_property
    def positions(self) -> Floats:
        """The sites (N, d) in the file's coordinates, in one piece across 180°."""
        own = self.coordinates
        return own.unwrapped(self.points / own.factors if own.is_scaled else self.points)

    @cached_property
    def bounds(self) -> Floats:
        """The corners (2, d) of the box around `positions`."""
        return bounds_of(self.positions)

    @property
    def axis_names(self) -> tuple[str, ...]:
        return self.coordinates.names

    @cached_property
    def origin(self) -> Origin:
        if self.kept_origin is not None:
            return self.kept_origin
        names, columns = [*self.axis_names, self.value_name], [self.positions, self.values]
        options: dict[str, Any] = {"coords": list(range(self.dim)), "value": self.dim}
        if self.errors is not None:
            names, columns = [*names, "error"], [*columns, self.errors]
            options["errors"] = self.dim + 1
        sites = np.arange(len(self.values))
        rows = sites + 1 if self.rows is None or (np.diff(self.rows) <= 0).any() else self.rows
        table = Table(names, np.column_stack(columns), [True] * len(names), rows, self.notes)
        return Origin(table, sites, options, is_file=False)

    @property
    def table(self) -> Table:
        """Every row and column, whether it is in use or not."""
        return self.origin.table

    @property
    def site_of_row(self) -> Ints:
        """For each row of `table` its site, or -1 if it is excluded or incomplete."""
        return self.origin.site_of_row

    @property
    def columns(self) -> Columns:
        options = self.origin.options
        return Columns(options["coords"], options["value"], options.get("errors"))

    @property
    def traces(self) -> Floats | None:
        """The paths (M, 3) of the drillholes, like `positions`, with a row of NaN after each."""
        origin = self.kept_origin
        if origin is None or list(origin.table.located) != origin.options["coords"]:
            return None
        return origin.table.traces

    @cached_property
    def segments(self) -> Ints:
        """On a map, the pairs of sites (S, 2) that follow each other on a line with values.

        A line is broken on both sides of a vertex that is excluded or has no value.
        """
        origin = self.kept_origin
        if self.kept_segments is not None:
            return self.kept_segments
        if origin is None or origin.table.line_of_row is None or self.dim != 2:
            return np.empty((0, 2), dtype=np.int64)
        line, site = origin.table.line_of_row, origin.site_of_row
        rows = np.flatnonzero((line[:-1] == line[1:]) & (line[1:] >= 0))
        pairs = np.column_stack([site[rows], site[rows + 1]]).astype(np.int64)
        pairs = pairs[(pairs >= 0).all(axis=1) & (pairs[:, 0] != pairs[:, 1])]
        keys = pairs.min(axis=1) * len(self.values) + pairs.max(axis=1)
        distinct: Ints = pairs[np.sort(np.unique(keys, return_index=True)[1])]
        return distinct

    @property
    def is_vertex(self) -> Flags:
        """For each site, whether it is an end of one of the `segments`."""
        return np.bincount(self.segments.ravel(), minlength=len(self.values)) > 0

    @property
    def breaklines(self) -> Floats:
        """The `segments` (S, 2, 3), each end as its position and its value."""
        if not len(self.segments):
            return np.empty((0, 2, 3))
        return np.column_stack([self.positions, self.values])[self.segments]

    def _segments_among(self, which: Flags | Ints) -> Ints | None:
        if not len(self.segments):
            return None
        kept, place = np.arange(len(self.values))[which], np.full(len(self.values), -1)
        place[kept] = np.arange(len(kept))
        pairs = place[self.segments]
        among: Ints = pairs[(pairs >= 0).all(axis=1)]
        return among

    @property
    def excluded(self) -> list[int]:
        """The rows that the user has left out, numbered as in `table.rows`."""
        return (self.kept_origin and self.kept_origin.options.get("exclude")) or []

    def subset(self, which: Flags | Ints) -> Dataset:
        """Some of the sites, with all that a fit needs of them."""
        arrays = {name: array[which] for name, array in self.per_site.items()}
        bare = Dataset(
            arrays["points"],
            arrays["values"],
            value_name=self.value_name,
            file_coordinates=self.coordinates,
            unit=self.unit,
            logarithms=self.logarithms,
            barriers=self.barriers,
            kept_segments=self._segments_among(which),
        )
        return bare.with_arrays(arrays)

    def __repr__(self) -> str:
        return f"<Dataset {self.name!r}: {len(self.values):,} sites in {self.dim}-D>"
