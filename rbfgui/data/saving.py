"""A data set, with its table, as the content of a saved file. See docs/format.md."""

from dataclasses import fields

from rbfgui.core.container import State
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset, Origin
from rbfgui.data.samples import make_sample
from rbfgui.data.table import Stray, Table, letters_of, texts_of


def dataset_state(data: Dataset) -> State:
    """A snapshot that shares the arrays, which never change."""
    return {
        "name": data.name,
        "points": data.points,
        "values": data.values,
        "errors": data.errors,
        "notes": data.notes,
        "doubts": data.doubts,
        "coord_names": data.coord_names,
        "coordinates": data.coordinates.state(),
        "value_name": data.value_name,
        "rows": data.rows,
        "source": data.source,
        "on_surface": data.on_surface,
        "has_truth": data.truth is not None,
        "origin": data.kept_origin and _origin_state(data.kept_origin),
    }


def restore_dataset(state: State) -> Dataset:
    """The inverse of `dataset_state`. Version 1 saved no errors, doubts or origin."""
    points, values, source = state["points"], state["values"], dict(state["source"])
    each = [array for array in (values, state["rows"], state.get("errors")) if array is not None]
    if points.ndim != 2 or any(array.shape != (len(points),) for array in each):
        raise ValueError("the sites and their values differ in number")
    sample = make_sample(source["sample"], source["options"]) if state["has_truth"] else None
    return Dataset(
        points,
        values,
        list(state["notes"]),
        name=str(state["name"]),
        coord_names=tuple(state["coord_names"]),
        value_name=str(state["value_name"]),
        rows=state["rows"],
        truth=sample.truth if sample else None,
        function=sample.function if sample else None,
        source=source,
        on_surface=int(state["on_surface"]),
        errors=state.get("errors"),
        doubts=list(state.get("doubts", [])),
        file_coordinates=Coordinates.restore(state["coordinates"]),
        kept_origin=_restore_origin(state["origin"], len(points)) if state.get("origin") else None,
    )


def _origin_state(origin: Origin) -> State:
    table = origin.table
    return {
        "table": {field.name: getattr(table, field.name) for field in fields(table)}
        | {
            "texts": [[index, letters_of(texts)] for index, texts in table.texts.items()],
            "strays": list(table.strays.items()),
        },
        "site_of_row": origin.site_of_row,
        "options": origin.options,
        "is_file": origin.is_file,
    }


def _restore_origin(state: State, sites: int) -> Origin:
    saved, site_of_row = state["table"], state["site_of_row"]
    texts = {index: texts_of(letters) for index, letters in saved["texts"]}
    strays = {index: Stray(*stray) for index, stray in saved["strays"]}
    table = Table(**saved | {"texts": texts, "strays": strays})
    count, width = table.numbers.shape
    if (
        any(column.shape != (count,) for column in (table.rows, site_of_row, *texts.values()))
        or not len(table.names) == len(table.numeric) == width
        or site_of_row.max() >= sites
    ):
        raise ValueError("a table does not match its sites")
    return Origin(table, site_of_row, dict(state["options"]), bool(state["is_file"]))
