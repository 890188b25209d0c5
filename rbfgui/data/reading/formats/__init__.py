"""From a path to a table, a grid or lines. `catalogue.py` lists the formats and their readers."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike, user_path
from rbfgui.core.parameters import Parameter, Settings, resolve
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import Remark, as_remarks
from rbfgui.data.crs import is_in_degrees
from rbfgui.data.gdal import VectorLayer
from rbfgui.data.reading.dates import DATE_ORDERS, YEAR_FIRST, with_dates
from rbfgui.data.reading.formats.catalogue import FORMATS, format_of, patterns_of
from rbfgui.data.reading.formats.grids import Raster
from rbfgui.data.reading.formats.linework import Linework, linework_of, with_credible_crs
from rbfgui.data.reading.formats.unpacking import Content, opened
from rbfgui.data.reading.markers import markers_in
from rbfgui.data.reading.matrices import as_laid_out
from rbfgui.data.reading.text.columns import DECIMAL_MARKS
from rbfgui.data.reading.text.dialect import DELIMITERS
from rbfgui.data.reading.text.lines import CODE_PAGES
from rbfgui.data.table import Table, distinct_names


def _choice(name: str, help: str, *choices: str, label: str = "") -> Parameter:
    return Parameter(name, "choice", "auto", help, ("auto", *choices), label=label)


FORMAT_OPTIONS = (
    _choice("delimiter", "What stands between the cells of a row.", *DELIMITERS),
    _choice(
        "decimal", "Whether one and a half is 1.5 or 1,5.", *DECIMAL_MARKS, label="Decimal mark"
    ),
    _choice(
        "encoding",
        "How text that does not say so is encoded.",
        "utf-8",
        "utf-16-le",
        "utf-16-be",
        *CODE_PAGES,
    ),
    _choice("layout", "A table has a row for each point; a matrix, a cell.", "table", "matrix"),
    Parameter(
        "sheet", "int", 0, "A workbook's sheet, from 1; 0 is the first with data.", low=0, high=1000
    ),
    _choice(
        "dates", "How a date such as 03/04/2024 or 20240403 is meant.", *DATE_ORDERS, YEAR_FIRST
    ),
    Parameter("layer", "text", None, "Which of a file's layers to read; in VTK, points or cells."),
    Parameter(
        "band", "int", None, "One band or step of a grid, from 1.", low=1, high=1e6, unset="all"
    ),
    Parameter(
        "classes",
        "floats",
        None,
        "The classes of a LAS file to read; 2 is ground.",
        low=0,
        high=255,
        unset="all",
    ),
)
FILE_PATTERNS = patterns_of(FORMATS)
VECTOR_PATTERNS = patterns_of([each for each in FORMATS if each.read_layers])
GRID_PATTERNS = patterns_of([each for each in FORMATS if each.read_grid])


@contextlib.contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name before the message of any `InputError`, and keep its remedies."""
    try:
        yield
    except InputError as error:
        [cause] = as_remarks(error.args)
        text = f"Cannot read {path}: {cause.text}"
        raise InputError(Remark(cause.kind, text, *cause.remedies)) from None


@contextlib.contextmanager
def _content_of(path: PathLike) -> Iterator[Content]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a file to read, not a {type(path).__name__}.")
    file = user_path(path)
    with naming(path), opened(file) as content:
        yield content


def read_table(path: PathLike, options: Settings, progress: Progress = SILENT) -> Table:
    """Every column of a file. `options` are among `FORMAT_OPTIONS`."""
    settings = resolve(FORMAT_OPTIONS, options, "reading")
    with _content_of(path) as content:
        file = user_path(path)
        progress = progress.part(0, 1, f"Reading {file.name}")
        table = format_of(content).read(content, settings, progress)
        table = as_laid_out(table, settings["layout"])
    table = with_dates(_with_degrees_named(table), settings["dates"], progress)
    markers = list(table.markers)
    for index in range(len(markers), len(table.names)):
        progress.check()
        markers.append(markers_in(table.numbers[:, index]) if index >= table.axes else [])
    given = {name: value for name, value in settings.items() if value and value != "auto"}
    return replace(table, markers=markers, source={"path": str(file.absolute()), "options": given})


def read_grid(
    path: PathLike,
    options: Settings | None = None,
    progress: Progress = SILENT,
    values: bool = True,
) -> Raster:
    """One band of a raster, by default the first. `options` may name its "band" and "layer".

    Without `values`, only the places of the cells are needed, and the values may all be NaN.
    """
    settings = resolve(FORMAT_OPTIONS, options or {}, "reading")
    with _content_of(path) as content:
        if (read := format_of(content).read_grid) is None:
            raise InputError(
                "It is not a raster that rbfgui reads. Give a GeoTIFF, a netCDF grid, or an ESRI "
                "or Surfer grid."
            )
        return read(content, settings | {"band": settings["band"] or 1}, progress, values)


def read_layers(path: PathLike, progress: Progress = SILENT) -> list[VectorLayer]:
    """The layers of a vector file, with shapely's geometries."""
    with _content_of(path) as content:
        if (read := format_of(content).read_layers) is None:
            names = ", ".join(each.name for each in FORMATS if each.read_layers)
            raise InputError(
                f"It is not a vector file that rbfgui reads. Save it as one of: {names}."
            )
        return [with_credible_crs(layer) for layer in read(content, progress)]


def read_linework(path: PathLike, progress: Progress = SILENT) -> Linework:
    """The polygons, lines and points of a vector file in plan, whether or not it has heights."""
    layers = read_layers(path, progress)
    with naming(path):
        return linework_of(layers)


def _with_degrees_named(table: Table) -> Table:
    """x and y are called longitude and latitude where the file's system makes them that."""
    if not (table.crs and table.names[:2] == ["x", "y"] and is_in_degrees(table.crs)):
        return table
    if np.fmax.reduce(np.abs(table.numbers[:, 1])) > 90:  # GeoJSON may be wrong about its system
        return table
    names = ["longitude", "latitude", *table.names[2:]]
    return replace(table, names=distinct_names(names, len(names)))
