"""Reading people's files: `read_table`, then `guess_columns`, then `to_dataset`."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError, unknown
from rbfgui.core.files import PathLike
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.choosing import (
    COLUMN_KEYS,
    COLUMN_OPTIONS,
    column_of,
    rechosen,
    require_numbers,
    to_dataset,
)
from rbfgui.data.reading.formats import FILE_PATTERNS, FORMAT_OPTIONS, naming, read_table
from rbfgui.data.reading.guessing import Guesser, guess_columns
from rbfgui.data.table import Table

__all__ = [
    "COLUMN_OPTIONS",
    "FILE_PATTERNS",
    "FORMAT_OPTIONS",
    "Table",
    "guess_columns",
    "read_dataset",
    "read_points",
    "read_table",
    "rechosen",
    "split_options",
    "to_dataset",
]


def split_options(options: Settings) -> tuple[Settings, Settings]:
    """Those of `options` that are for `read_table`, and those for `to_dataset`."""
    formats = [parameter.name for parameter in FORMAT_OPTIONS]
    for key in options.keys() - {*formats, *COLUMN_KEYS}:
        raise unknown("option of reading", key, (*COLUMN_KEYS, *formats))
    return (
        {key: value for key, value in options.items() if key in formats},
        {key: value for key, value in options.items() if key not in formats},
    )


def read_dataset(path: PathLike, options: Settings, progress: Progress = SILENT) -> Dataset:
    """Read a file, with the options of `read_table` and `to_dataset`. None means guess."""
    format_options, column_options = split_options(options)
    table = read_table(path, format_options, progress.part(0, 0.8))
    with naming(path):
        return to_dataset(table, column_options, progress.part(0.8, 1, "Checking the sites"))


def read_points(path: PathLike, like: Dataset, progress: Progress = SILENT) -> Floats:
    """The points (M, d) of another file, from the columns that match those of `like`.

    There is one for each row, in order and with repeats; a missing coordinate is NaN.
    """
    formats = like.source.get("options", {})
    table = read_table(path, {"layout": "table", "decimal": formats.get("decimal")}, progress)
    with naming(path):
        coords = Guesser(table).matching(like)
        if len(coords) != like.dim:
            raise InputError(
                f"The fit has {like.dim} coordinates, and it is not clear which of these columns "
                f"they are. Call them {', '.join(like.axis_names)}, or leave out the others."
            )
        require_numbers(table, coords)
    return np.column_stack([column_of(table, k, None, [], is_value=False) for k in coords])
