"""A data set, with its table, as the content of a saved file. See docs/format.md."""

from dataclasses import fields

from rbfgui.core.container import State
from rbfgui.core.remarks import remarks_state, restore_remarks
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset, Origin
from rbfgui.data.samples import make_sample
from rbfgui.data.table import Censored, Stray, Table, letters_of, texts_of
from rbfgui.data.values import Logarithms, kind_state, restore_kind


def dataset_state(data: Dataset) -> State:
    """A snapshot that shares the arrays, which never change."""
    return {
        "name": data.name,
        "sites": data.per_site,
        "kind": kind_state(data.kind),
        "notes": remarks_state(data.notes),
        "doubts": remarks_state(data.doubts),
        "coord_names": data.coord_names,
        "coordinates": data.coordinates.state(),
        "source": data.source,
        "on_surface": data.on_surface,
        "has_truth": data.truth is not None,
        "origin": data.kept_origin and _origin_state(data.kept_origin),
    }


def restore_dataset(state: State) -> Dataset:
    """The inverse of `dataset_state`."""
    sites, source, kind = state["sites"], dict(state["source"]), restore_kind(state["kind"])
    points = sites["points"]
    flat = [sites[name] for name in ("values", "rows", "errors") if name in sites]
    if (
        points.ndim != 2
        or any(array.ndim != 1 for array in flat)
        or any(len(array) != len(points) for array in sites.values())
    ):
        raise ValueError("the sites and their values differ in number")
    sample = make_sample(source["sample"], source["options"]) if state["has_truth"] else None
    data = Dataset(
        points,
        sites["values"],
        restore_remarks(state["notes"]),
        name=str(state["name"]),
        coord_names=tuple(state["coord_names"]),
        value_name=kind.name,
        truth=sample.truth if sample else None,
        function=sample.function if sample else None,
        source=source,
        on_surface=int(state["on_surface"]),
        doubts=restore_remarks(state["doubts"]),
        file_coordinates=Coordinates.restore(state["coordinates"]),
        kept_origin=_restore_origin(state["origin"], len(points)) if state["origin"] else None,
        unit=kind.unit,
        logarithms=isinstance(kind, Logarithms),
    )
    return data.with_arrays(sites)


def _origin_state(origin: Origin) -> State:
    table = origin.table
    return {
        "table": {field.name: getattr(table, field.name) for field in fields(table)}
        | {
            "texts": [[index, letters_of(texts)] for index, texts in table.texts.items()],
            "censored": [[index, *cells] for index, cells in table.censored.items()],
            "strays": list(table.strays.items()),
            "notes": remarks_state(table.notes),
            "doubts": remarks_state(table.doubts),
        },
        "site_of_row": origin.site_of_row,
        "options": origin.options,
        "is_file": origin.is_file,
    }


def _restore_origin(state: State, sites: int) -> Origin:
    saved, site_of_row = state["table"], state["site_of_row"]
    texts = {index: texts_of(letters) for index, letters in saved["texts"]}
    strays = {index: Stray(*stray) for index, stray in saved["strays"]}
    remarks = {name: restore_remarks(saved[name]) for name in ("notes", "doubts")}
    censored = {index: Censored(*cells) for index, *cells in saved.get("censored", ())}
    table = Table(**saved | remarks | {"texts": texts, "strays": strays, "censored": censored})
    columns = [table.rows, site_of_row, *texts.values()]
    columns += [] if table.line_of_row is None else [table.line_of_row]
    columns += [array for cells in censored.values() for array in cells]
    count, width = table.numbers.shape
    if (
        any(column.shape != (count,) for column in columns)
        or not len(table.names) == len(table.numeric) == width
        or (table.traces is not None and table.traces.shape[1:] != (3,))
        or site_of_row.max() >= sites
    ):
        raise ValueError("a table does not match its sites")
    return Origin(table, site_of_row, dict(state["options"]), bool(state["is_file"]))
