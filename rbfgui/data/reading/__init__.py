"""Reading people's files: `read_table`, then `guess_columns`, then `to_dataset`."""

from rbfgui.core.errors import unknown
from rbfgui.core.files import PathLike
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.adding import rechosen, to_dataset
from rbfgui.data.reading.choosing import (
    COLUMN_KEYS,
    COLUMN_OPTIONS,
    chosen_rows,
    values_of_rows,
)
from rbfgui.data.reading.dates import decimal_year
from rbfgui.data.reading.formats import FILE_PATTERNS, FORMAT_OPTIONS, naming, read_table
from rbfgui.data.reading.guessing import guess_columns
from rbfgui.data.reading.guessing.directions import suggested_period
from rbfgui.data.reading.joining import DIPS, JOIN, JOIN_KEYS, assembled
from rbfgui.data.reading.mixtures import filter_columns
from rbfgui.data.reading.points import read_points
from rbfgui.data.table import Table

__all__ = [
    "COLUMN_OPTIONS",
    "DIPS",
    "FILE_PATTERNS",
    "FORMAT_OPTIONS",
    "JOIN",
    "JOIN_KEYS",
    "Table",
    "chosen_rows",
    "decimal_year",
    "filter_columns",
    "guess_columns",
    "read_dataset",
    "read_points",
    "read_table",
    "rechosen",
    "split_options",
    "suggested_period",
    "table_for",
    "to_dataset",
    "values_of_rows",
]


def split_options(options: Settings) -> tuple[Settings, Settings]:
    """Those of `options` that are for `table_for`, and those for `to_dataset`."""
    formats = [*(parameter.name for parameter in FORMAT_OPTIONS), *JOIN_KEYS]
    for key in options.keys() - {*formats, *COLUMN_KEYS}:
        raise unknown("option of reading", key, (*COLUMN_KEYS, *formats))
    return (
        {key: value for key, value in options.items() if key in formats},
        {key: value for key, value in options.items() if key not in formats},
    )


def table_for(path: PathLike, options: Settings, progress: Progress = SILENT) -> Table:
    """The table for any options of reading, joined to its locations."""
    formats = split_options(options)[0]
    joins = {key: formats[key] for key in JOIN_KEYS if key in formats}
    formats = {key: value for key, value in formats.items() if key not in joins}
    joins["crs"] = options.get("crs")
    return assembled(_layer_for(path, formats, options, progress), joins, progress)


def _layer_for(path: PathLike, formats: Settings, options: Settings, progress: Progress) -> Table:
    """A value that is in another layer chooses that layer."""
    value = options.get("value")
    table = read_table(path, formats, progress)
    if formats.get("layer"):
        return table
    if options.get("scan") and table.is_mesh and table.triangles is None and table.layers:
        return read_table(path, {**formats, "layer": "points"}, progress.quiet())
    if isinstance(value, str) and value not in table.names:
        for layer in (name for name, columns in table.layers.items() if value in columns):
            return read_table(path, {**formats, "layer": layer}, progress.quiet())
    return table


def read_dataset(path: PathLike, options: Settings, progress: Progress = SILENT) -> Dataset:
    """Read a file, with the options of `table_for` and `to_dataset`. None means guess."""
    table = table_for(path, options, progress.part(0, 0.8))
    with naming(path):
        columns = split_options(options)[1]
        return to_dataset(table, columns, progress.part(0.8, 1, "Checking the sites"))
