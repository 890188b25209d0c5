"""Measurements at scattered sites, with where they came from."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rbfgui.core.arrays import Floats, Ints, bounds_of


@dataclass(frozen=True, eq=False)
class Dataset:
    """Finite `values` (N,) at distinct `points` (N, d); `notes` tell what was done to get them."""

    points: Floats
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

    @property
    def dim(self) -> int:
        return int(self.points.shape[1])

    @cached_property
    def bounds(self) -> Floats:
        """The corners (2, d) of the box around the sites."""
        return bounds_of(self.points)

    @property
    def axis_names(self) -> tuple[str, ...]:
        if self.coord_names:
            return self.coord_names
        if self.dim <= 3:
            return ("x", "y", "z")[: self.dim]
        return tuple(f"x{axis + 1}" for axis in range(self.dim))

    @property
    def file_names(self) -> tuple[str, ...]:
        """`axis_names` as they were before longitude was scaled by the "factors" in `source`."""
        return tuple(name.partition(" × ")[0] for name in self.axis_names)

    def __repr__(self) -> str:
        return f"<Dataset {self.name!r}: {len(self.values):,} sites in {self.dim}-D>"
