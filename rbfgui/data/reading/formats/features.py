"""Points and contour lines from GeoJSON, shapefiles, GeoPackages and DXF, through GDAL."""

from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.cleaning import counted
from rbfgui.data.gdal import VectorLayer, layers_in
from rbfgui.data.reading.formats.layers import chosen_layer
from rbfgui.data.reading.formats.unpacking import Content
from rbfgui.data.reading.names import Role, role_of
from rbfgui.data.table import Table, listed, numeric_columns, printable, require_size

_WHOLE_DRAWING = "all"


def read_features(
    content: Content, driver: str, suffix: str, wanted: str | None, progress: Progress
) -> Table:
    """A row for each vertex, with the fields of its feature."""
    with content.copied(suffix, progress.part(0, 0.2)) as path:
        found = [layer for layer in layers_in(path, driver) if len(layer.geometries)]
    progress.update(0.7)
    notes: list[str] = []
    if not found:
        raise InputError("It has no points or lines. Export it again with its geometry.")
    if driver == "DXF":
        found = _of_drawing(found[0], notes)
    layers = {layer.name: list(layer.fields) for layer in found}
    usual = max(found, key=lambda layer: (_has_numbers(layer), len(layer.geometries))).name
    name, others = chosen_layer(layers, wanted, usual)
    table = _table(next(layer for layer in found if layer.name == name), notes, progress)
    doubts = list(table.doubts)
    if driver == "DXF":
        others = []
        doubts += _doubts_of_drawing(table, list(layers)[1:]) if name == _WHOLE_DRAWING else []
    elif len(layers) > 1 and not wanted:
        text = f"The layer “{printable(name)}” is read, of {listed(list(layers))}."
        doubts.append(Remark("layer", text, Remedy({"layer": None}, "chooses another")))
    return replace(table, notes=table.notes + others, doubts=doubts, layers=layers)


def _has_numbers(layer: VectorLayer) -> bool:
    import shapely

    fields = layer.fields.values()
    return any(x.dtype.kind in "fiu" for x in fields) or shapely.has_z(layer.geometries).any()


def _of_drawing(entities: VectorLayer, notes: list[str]) -> list[VectorLayer]:
    """A drawing without its lettering and hatching: first whole, and then by its own layers."""
    kinds, texts = (entities.fields[key].astype(str) for key in ("SubClasses", "Text"))
    drawn = np.isin(texts, ("None", "")) & (entities.fields["PaperSpace"] != 1)
    for kind in ("Text", "Hatch", "Dimension", "Leader"):
        drawn &= np.strings.find(kinds, kind) < 0
    if not drawn.any():
        raise InputError("It has only lettering or hatching. Export its points or contours.")
    if count := int(np.count_nonzero(~drawn)):
        notes.append(f"{counted(count, 'label')}, hatches or objects on paper left out.")
    names = entities.fields["Layer"].astype(str)

    def part(name: str, which: Flags) -> VectorLayer:
        return VectorLayer(name, None, entities.geometries[which], {"layer": names[which]})

    own = [part(str(name), drawn & (names == name)) for name in np.unique(names[drawn])]
    return [part(_WHOLE_DRAWING, drawn), *own] if len(own) > 1 else own


def _doubts_of_drawing(table: Table, layers: list[str]) -> list[str]:
    raised = table.column(len(table.names) - 1)[np.nan_to_num(table.numbers[:, 2]) != 0]
    flat = [name for name in layers if name.encode() not in raised] if len(raised) else []
    if not flat:
        return []
    text = (
        f"All of {listed(flat)} is at height 0, as frames and plans are, and is read with the rest."
    )
    return [Remark("layer", text, Remedy({"layer": None}, f"chooses one of {listed(layers)}"))]


def _table(layer: VectorLayer, notes: list[str], progress: Progress) -> Table:
    points, features, doubts = _vertices(layer.geometries)
    progress.check()
    flat = not np.nan_to_num(points[:, 2]).any()
    coordinates = list(zip("xy" if flat else "xyz", points.T, strict=False))
    fields = [(name, _as_numbers(column)) for name, column in layer.fields.items()]
    if len(points) != len(layer.geometries):
        count = counted(len(layer.geometries), "feature")
        notes.append(f"Its rows are the {len(points):,} vertices of {count}.")
    taken = {name for name, _ in fields}
    table = Table.of_columns(
        [(f"{name} (geometry)" if name in taken else name, x) for name, x in coordinates]
        + [(name, column[features]) for name, column in fields],
        notes=notes,
        doubts=doubts,
        axes=2,
        value=_contour_field(layer) if flat else None,
        crs=layer.crs,
    )
    if not any(numeric_columns(points[:, :2])):
        raise InputError("Its features have no geometry. Export it again with their positions.")
    return table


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


def _vertices(geometries: np.ndarray) -> tuple[Floats, Ints, list[str]]:
    """The points (N, 3), each one's feature, and doubts. A feature with none gets a row of NaN."""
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
    points, features = shapely.get_coordinates(geometries, include_z=True, return_index=True)
    empty = np.setdiff1d(np.arange(len(geometries)), features)
    places = np.searchsorted(features, empty)
    return np.insert(points, places, np.nan, axis=0), np.insert(features, places, empty), doubts


def _as_numbers(column: np.ndarray) -> np.ndarray:
    """A field of text as numbers, if that is all it holds."""
    if column.dtype.kind != "O":
        return column
    try:
        return np.array([np.nan if cell in (None, "") else float(cell) for cell in column])
    except (TypeError, ValueError):
        return column
