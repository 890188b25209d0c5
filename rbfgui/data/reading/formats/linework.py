"""The lines and polygons of a vector file in plan, for outlines, barriers and overlays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.data.crs import BEYOND_DEGREES, crs_title, is_in_degrees, transformed
from rbfgui.data.gdal import VectorLayer

LINE_TYPES = (1, 2)
"""shapely's codes for a line and a ring."""
_POINT, _POLYGON = 0, 3
"""Higher codes are collections."""


@dataclass(frozen=True, eq=False)
class Linework:
    """Arrays (n, 2), east first. A ring or a closed line repeats its first vertex at its end."""

    crs: str | None
    polygons: list[list[Floats]]
    """Each one's outer ring, and then its holes."""
    lines: list[Floats]
    points: Floats

    @property
    def paths(self) -> list[Floats]:
        """The lines and all the rings."""
        return [*self.lines, *(ring for polygon in self.polygons for ring in polygon)]


def linework_of(layers: Sequence[VectorLayer]) -> Linework:
    """All layers, in the first system that is stated. What is drawn twice counts once."""
    import shapely

    crs = next((layer.crs for layer in layers if layer.crs), None)
    shapes = [np.empty(0, dtype=object)]
    for layer in layers:
        parts = shapely.force_2d(_simple_parts(layer.geometries)[0])
        parts = parts[~shapely.is_empty(parts)]
        if crs and layer.crs and layer.crs != crs:
            if not np.isfinite(transformed(shapely.get_coordinates(parts), layer.crs, crs)).all():
                raise InputError(
                    f"Its layers do not all have a place in {crs_title(crs)}. Save the one that "
                    "you need on its own."
                )
            parts = shapely.transform(parts, partial(transformed, source=layer.crs, target=crs))
        shapes.append(parts)
    parts = np.concatenate(shapes)
    first = np.unique(shapely.to_wkb(shapely.normalize(parts)), return_index=True)[1]
    parts = parts[np.sort(first)]
    kinds = shapely.get_type_id(parts)
    return Linework(
        crs,
        [
            [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon)]
            for polygon in parts[kinds == _POLYGON]
        ],
        [shapely.get_coordinates(line) for line in parts[np.isin(kinds, LINE_TYPES)]],
        shapely.get_coordinates(parts[kinds == _POINT]),
    )


def with_credible_crs(layer: VectorLayer) -> VectorLayer:
    """GeoJSON that names no system is in degrees by its standard, but often is not in fact."""
    import shapely

    if layer.crs and is_in_degrees(layer.crs):
        corners = shapely.get_coordinates(layer.geometries)
        if (np.abs(corners) > [BEYOND_DEGREES, 90 + 1e-6]).any():
            return layer._replace(crs=None)
    return layer


def paths_of(geometries: np.ndarray) -> tuple[np.ndarray, Ints]:
    """The points, lines and rings of the geometries in order, and the geometry of each."""
    import shapely

    parts, owners = _simple_parts(geometries)
    others = np.flatnonzero(shapely.get_type_id(parts) != _POLYGON)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    part_of_path = np.concatenate([others, part_of_ring])
    order = np.argsort(part_of_path, kind="stable")
    return np.concatenate([parts[others], rings])[order], owners[part_of_path[order]]


def _simple_parts(geometries: np.ndarray) -> tuple[np.ndarray, Ints]:
    """The points, lines and polygons in collections of any depth, and the geometry of each."""
    import shapely

    owners = np.flatnonzero(~shapely.is_missing(geometries))
    parts = geometries[owners]
    while (shapely.get_type_id(parts) > _POLYGON).any():
        parts, index = shapely.get_parts(parts, return_index=True)
        owners = owners[index]
    return parts, owners
