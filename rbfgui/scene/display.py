"""What the user has chosen to see of a data set."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from rbfgui.core.errors import InputError, unknown
from rbfgui.data.dataset import Dataset
from rbfgui.methods.base.fit import Fit
from rbfgui.scene.fields import view_bounds
from rbfgui.scene.picture import SURFACE_HEIGHT

VIEWS = ("surface", "error", "structure", "compare")
ERROR_MAPS = {"true": "True error", "residuals": "Held-out residuals", "power": "Power function"}
SLICES = ("none", "x", "y", "z", "all")
PALETTES = ("viridis", "cividis", "magma", "plasma")

_CHOICES = {"view": VIEWS, "error_map": tuple(ERROR_MAPS), "slices": SLICES, "palette": PALETTES}
_RANGES = {"relief": (0.01, 10), "shells": (1, 9), "slice_at": (0, 1), "clip": (0, 1)}


@dataclass(frozen=True)
class Display:
    """Its fields are saved in projects and set by lessons. Positions are shares of an axis."""

    view: str = "surface"
    error_map: str = "true"
    palette: str = "viridis"
    points: bool = True
    contours: bool = True
    blank: bool = True
    """Whether to leave out what is beyond the hull of the sites."""
    relief: float = 1.0
    """The height of a surface, relative to the usual."""
    level: float | None = None
    """The isovalue, if not the natural one."""
    shells: int = 1
    """How many isosurfaces."""
    slices: str = "none"
    slice_at: float = 0.5
    hidden: tuple[float, ...] = (0.5,) * 29
    """The position along each axis after the third."""
    depth: int = -1
    """The deepest boxes to draw; -1 for all."""
    by_residual: bool = False
    clip: float = 1.0
    sub_grid: int = -1
    box: int = -1
    """The box whose basis vector to draw; -1 for none."""
    difference: bool = False

    @classmethod
    def suited_to(cls, data: Dataset) -> Display:
        measured = data.truth is None and not data.on_surface
        return cls(
            relief=_natural_relief(data),
            points=data.dim < 3 or measured,
            blank=data.function is None and not data.on_surface,
            shells=1 if data.truth is None else 3,
        )

    def changed(self, changes: Mapping[str, Any]) -> Display:
        """A copy with `changes`, which may come from a file and so are checked."""
        known = {field.name: getattr(Display, field.name) for field in fields(self)}
        checked = {}
        for name, value in changes.items():
            if name not in known:
                raise unknown("display setting", name, known)
            checked[name] = _checked(name, value, known[name])
        return replace(self, **checked)

    def error_map_for(self, data: Dataset, fit: Fit) -> str:
        """The chosen error map if there is such a one for this fit, or else the next best."""
        possible = error_maps_of(data, fit)
        return self.error_map if self.error_map in possible or not possible else possible[0]


def _natural_relief(data: Dataset) -> float:
    """Lower than usual where that would exaggerate more than fivefold, as it does for terrain."""
    if data.dim != 2 or not len(data.values):
        return 1.0
    extent = np.ptp(view_bounds(None, data), axis=0).max()
    return float(np.clip(5 * np.ptp(data.values) / (SURFACE_HEIGHT * extent), 0.4, 1))


def error_maps_of(data: Dataset, fit: Fit) -> list[str]:
    has_sites = len(data.values) > 1
    possible = (data.truth is not None, has_sites, has_sites and fit.method.power_function)
    return [name for name, exists in zip(ERROR_MAPS, possible, strict=True) if exists]


def _checked(name: str, value: Any, default: Any) -> Any:
    if name in _CHOICES and value not in _CHOICES[name]:
        raise unknown(name, value, _CHOICES[name])
    try:
        if isinstance(default, tuple):
            return (*map(float, value), *default)[: len(default)]
        if default is None:
            return None if value is None else float(value)
        low, high = _RANGES.get(name, (value, value))
        return type(default)(min(max(value, low), high))
    except (TypeError, ValueError):
        raise InputError(f"The display setting {name} cannot be {value!r}.") from None
