"""Layers of points, lines and polygons as tables, with a row for each vertex."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.cleaning import counted
from rbfgui.data.crs import vertical_unit
from rbfgui.data.gdal import VectorLayer, layers_in
from rbfgui.data.reading.formats.layers import chosen_layer
from rbfgui.data.reading.formats.linework import LINE_TYPES, paths_of
from rbfgui.data.reading.formats.results import results_in
from rbfgui.data.reading.formats.unpacking import Content
from rbfgui.data.reading.names import Role, role_of
from rbfgui.data.table import Stray, Table, listed, numeric_columns, printable, require_size

WHOLE_FILE = "all"
"""The name of the layer that joins the layers of a drawing, or the folders of a KML file."""


def gdal_layers(content: Content, progress: Progress) -> list[VectorLayer]:
    """The layer of a shapefile or a GeoJSON file."""
    is_shapefile = content.head.startswith(b"\0")
    driver, suffix = ("ESRI Shapefile", ".shp") if is_shapefile else ("GeoJSON", ".geojson")
    with content.copied(suffix, progress.part(0, 0.3)) as path:
        return layers_in(path, driver)


def read_features(content: Content, settings: Settings, progress: Progress) -> Table:
    return table_of_layers(gdal_layers(content, progress.part(0, 0.7)), settings["layer"], progress)


def table_of_layers(
    layers: Sequence[VectorLayer],
    wanted: str | None,
    progress: Progress,
    rasters: Mapping[str, list[str]] | None = None,
) -> Table:
    """The `wanted` layer, or else the largest that has numbers. `rasters` are further layers."""
    found = {layer.name: layer for layer in layers if len(layer.geometries)}
    if not found:
        raise InputError("It has no points or lines. Export it again with its geometry.")
    progress.update(0.7)
    columns = {name: list(layer.fields) for name, layer in found.items()} | dict(rasters or {})
    usual = max(found.values(), key=lambda layer: (_has_numbers(layer), len(layer.geometries)))
    name, others = chosen_layer(columns, wanted, usual.name)
    table = table_of_layer(found[name], progress)
    doubts = table.doubts + ([] if wanted else doubts_of_layer(name, list(columns)))
    return replace(table, notes=table.notes + others, doubts=doubts, layers=columns)


def doubts_of_layer(name: str, names: list[str]) -> list[str]:
    """The doubt about a layer that was chosen for the user, if there are others."""
    text = f"The layer “{printable(name)}” is read, of {listed(names)}."
    return [Remark("layer", text, Remedy({"layer": None}, "chooses another"))] * (len(names) > 1)


def chosen_part(
    whole: VectorLayer, field: str, wanted: str | None
) -> tuple[VectorLayer, dict[str, list[str]]]:
    """The features whose `field` is `wanted`, or else all; and the layers to choose from."""
    names = np.unique(whole.fields[field]).tolist()
    layers = {name: list(whole.fields) for name in [WHOLE_FILE] * (len(names) > 1) + names if name}
    if not wanted or (wanted == WHOLE_FILE and wanted not in names):
        return whole, layers
    chosen_layer(layers, wanted, wanted)
    return part_of(whole, whole.fields[field] == wanted), layers


def part_of(layer: VectorLayer, which: Flags) -> VectorLayer:
    return layer._replace(
        geometries=layer.geometries[which],
        fields={name: column[which] for name, column in layer.fields.items()},
        are_faces=None if layer.are_faces is None else layer.are_faces[which],
    )


def fields_of(records: Sequence[Mapping[str, str]]) -> dict[str, np.ndarray]:
    """Columns of text from a record for each feature. Those that are all numbers become so."""
    names = dict.fromkeys(name for record in records for name in record)
    require_size(len(records), len(names))
    return {
        name: _as_numbers(np.array([record.get(name) for record in records], dtype=object))
        for name in names
    }


def _has_numbers(layer: VectorLayer) -> bool:
    import shapely

    fields = layer.fields.values()
    return any(x.dtype.kind in "fiu" for x in fields) or shapely.has_z(layer.geometries).any()


def table_of_layer(layer: VectorLayer, progress: Progress) -> Table:
    """A row for each vertex, with the fields of its feature."""
    points, features, lines, doubts = _vertices(layer.geometries)
    progress.check()
    if not all(numeric_columns(points[:, :2])):
        raise InputError("Its features have no geometry. Export it again with their positions.")
    if layer.are_faces is not None:
        lines[layer.are_faces[features]] = -1
    flat = not np.nan_to_num(points[:, 2]).any()
    coordinates = list(zip("xy" if flat else "xyz", points.T, strict=False))
    fields = [(name, _as_numbers(column)) for name, column in layer.fields.items()]
    notes = []
    if len(points) != len(layer.geometries):
        count = counted(len(layer.geometries), "feature")
        notes.append(f"Its rows are the {len(points):,} vertices of {count}.")
    censored, strays = {}, {}
    for index, (name, column) in enumerate(fields):
        if results := results_in(name, column):
            fields[index] = name, results.numbers
            place = len(coordinates) + index
            if results.censored.side.any():
                censored[place] = results.censored.take(features)
            if len(rows := np.flatnonzero(results.is_stray[features])):
                text = printable(str(column[features[rows[0]]]))
                strays[place] = Stray(int(rows[0]) + 1, text, len(rows))
    unit = "" if flat else vertical_unit(layer.crs)
    return Table.of_columns(
        [(f"{name} (geometry)" if name in layer.fields else name, x) for name, x in coordinates]
        + [(name, column[features]) for name, column in fields],
        notes=notes,
        doubts=doubts,
        censored=censored,
        strays=strays,
        axes=2,
        value=_contour_field(layer) if flat else None,
        crs=layer.crs,
        units=["", "", unit, *[""] * len(fields)] if unit else (),
        line_of_row=lines if (lines >= 0).any() else None,
    )


def _contour_field(layer: VectorLayer) -> int | None:
    """If flat lines have one field of heights, they are contours; this is its column."""
    import shapely

    heights = [
        index
        for index, (name, column) in enumerate(layer.fields.items(), 2)
        if role_of(name) in (Role.HEIGHT, Role.Z) and column.dtype.kind in "fiu"
    ]
    are_lines = (shapely.get_dimensions(layer.geometries) == 1).any()
    return heights[0] if are_lines and len(heights) == 1 else None


def _vertices(geometries: np.ndarray) -> tuple[Floats, Ints, Ints, list[str]]:
    """The points (N, 3), each one's feature, each one's line or -1, and doubts.

    A feature with no points gets a row of NaN.
    """
    import shapely

    require_size(int(shapely.get_num_coordinates(geometries).sum()), 4)
    areas = (shapely.get_dimensions(geometries) == 2) & ~shapely.has_z(geometries)
    doubts = []
    if areas.any():
        geometries = np.where(areas, shapely.centroid(geometries), geometries)
        doubts.append(
            f"It has {counted(int(areas.sum()), 'polygon')}, and each is taken at its centroid. "
            "If they are contours, export them as lines."
        )
    paths, feature_of_path = paths_of(geometries)
    points, path_of_row = shapely.get_coordinates(paths, include_z=True, return_index=True)
    is_line = np.isin(shapely.get_type_id(paths), LINE_TYPES)
    lines = np.where(is_line, np.cumsum(is_line) - 1, -1)[path_of_row]
    features = feature_of_path[path_of_row]
    empty = np.setdiff1d(np.arange(len(geometries)), features)
    places = np.searchsorted(features, empty)
    return (
        np.insert(points, places, np.nan, axis=0),
        np.insert(features, places, empty),
        np.insert(lines, places, -1),
        doubts,
    )


def _as_numbers(column: np.ndarray) -> np.ndarray:
    """A field of text as numbers, if that is all it holds."""
    if column.dtype.kind != "O":
        return column
    try:
        return np.array([np.nan if cell in (None, "") else float(cell) for cell in column])
    except (TypeError, ValueError):
        return column
