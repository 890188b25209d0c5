"""Grids as text: ESRI's, GRASS's, Surfer's and ZMAP.

GDAL is not used for these. It reads stray text, a short last row and GRASS's "*" as zeros.
"""

import re
from collections.abc import Callable

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.reading.markers import equal_to
from rbfgui.data.reading.matrices import table_of_heights
from rbfgui.data.reading.text.lines import Lines
from rbfgui.data.table import Table, require_size

_SURFER_BLANK = 1.70141e38
_GAP = re.compile(rb"\s")
_ESRI_KEY = r"(ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|d[xy]|nodata_value)\s+(\S+)"
_GRASS_KEY = r"(north|south|east|west|rows|cols|null|type|multiplier|proj|zone) *: *(\S+)"

_Grid = tuple[Floats, Floats, Floats]
"""x, y, and heights with a row for each y."""


def may_be_text_grid(head: bytes) -> bool:
    """Whether a line of the file's beginning is like one in a grid's header, in any encoding."""
    line = rb"(?im)(^|\r)\W{0,40}(n(cols|rows)\s|north *:|DSAA)|@[^,\n]{0,200},\s*GRID\b"
    return bool(re.search(line, head[: 2**16].replace(b"\0", b"")))


def read_text_grid(lines: Lines, progress: Progress) -> Table | None:
    """The table of a grid, or None if the text is not one."""
    readers: dict[str, Callable[[Lines, Progress], _Grid | None]]
    readers = {"an ESRI": _esri, "a GRASS": _grass, "a Surfer": _surfer, "a ZMAP": _zmap}
    for kind, read in readers.items():
        try:
            grid = read(lines, progress)
        except InputError:
            raise
        except (ValueError, LookupError, ArithmeticError) as error:
            cause = f"its header lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(
                f"It is {kind} grid that is damaged or cut short ({cause}). Export it again."
            ) from None
        if grid is not None:
            note = f"It is {kind} grid of {len(grid[0]):,} by {len(grid[1]):,} nodes."
            return table_of_heights(*grid, notes=[note])
    return None


def _header(lines: Lines, pattern: str) -> tuple[dict[str, str], int]:
    """The keys and values on the first lines, in any order; and the line after them."""
    header: dict[str, str] = {}
    for index in range(min(len(lines), 30)):
        if entry := re.fullmatch(pattern, text := lines[index].strip().lower()):
            if entry[1] in header:
                raise ValueError(f"{entry[1]} is given twice")
            header[entry[1]] = entry[2].replace(",", ".")
        elif text:
            return header, index
    return header, min(len(lines), 30)


def _esri(lines: Lines, progress: Progress) -> _Grid | None:
    header, first = _header(lines, _ESRI_KEY)
    if not any(header.get(key, "").isdecimal() for key in ("ncols", "nrows")):
        return None
    columns, rows = int(header["ncols"]), int(header["nrows"])
    text, start, blank = lines.data, lines.starts[first], header.get("nodata_value", "-9999")
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", blank):  # null, NA, * or 1.#QNAN
        text, start, blank = _with_nan_for(blank, text[start:]), 0, "nan"
    heights = _heights(text, start, rows, columns, progress)[::-1]
    heights[equal_to(heights, float(blank))] = np.nan
    axes = []
    for name, count in (("x", columns), ("y", rows)):
        step = float(header.get(f"d{name}") or header["cellsize"])
        centre = header.get(f"{name}llcenter")
        start = float(centre) if centre else float(header[f"{name}llcorner"]) + step / 2
        axes.append(start + step * np.arange(count))
    return axes[0], axes[1], heights


def _grass(lines: Lines, progress: Progress) -> _Grid | None:
    header, first = _header(lines, _GRASS_KEY)
    if not {"north", "south"} <= header.keys() or not header.keys() & {"rows", "cols"}:
        return None
    columns, rows = int(header["cols"]), int(header["rows"])
    text = _with_nan_for(header.get("null", "*"), lines.data[lines.starts[first] :])
    heights = _heights(text, 0, rows, columns, progress)[::-1] * float(header.get("multiplier", 1))
    west, east, south, north = (_edge(header[key]) for key in ("west", "east", "south", "north"))
    x, y = (np.arange(0.5, count) / count for count in (columns, rows))
    return west + x * (east - west), south + y * (north - south), heights


def _with_nan_for(word: str, text: bytes | bytearray) -> bytearray:
    return bytearray(re.sub(rb"(?i)(?<!\S)%b(?!\S)" % re.escape(word).encode(), b"nan", text))


def _edge(text: str) -> float:
    """A number, or degrees as GRASS writes them: 45:30:15n."""
    if not (angle := re.fullmatch(r"([0-9.:]+)([nsew])", text)):
        return float(text)
    size = sum(float(part) / 60**place for place, part in enumerate(angle[1].split(":")))
    return -size if angle[2] in "sw" else size


def _surfer(lines: Lines, progress: Progress) -> _Grid | None:
    if lines[0].strip() != "DSAA":
        return None
    columns, rows = map(int, lines[1].split())
    heights = _heights(lines.data, lines.starts[5], rows, columns, progress)
    (west, east), (south, north) = (map(float, lines[index].split()) for index in (2, 3))
    heights[heights >= 0.9999 * _SURFER_BLANK] = np.nan
    return np.linspace(west, east, columns), np.linspace(south, north, rows), heights


def _zmap(lines: Lines, progress: Progress) -> _Grid | None:
    """Its limits are those of the nodes, which come a column at a time, from the north."""
    found = re.match(
        rb"(?i)(?:\s*!.*\n)*+\s*@[^,\n]*,\s*GRID\b.*\n([^@]*)(@.*\n(?:\+.*\n)*)?", lines.data
    )
    if not found:
        return None
    form, size = (line.split(b",") for line in found[1].strip().splitlines()[:2])
    width, rows, columns = int(form[0]), int(size[0]), int(size[1])
    west, east, south, north = map(float, size[2:6])
    text = bytes(lines.data[found.end() :])
    if re.search(rb"[0-9]-[0-9]*\.|\.[0-9]+\.", text):  # numbers that fill their fields touch
        text = re.sub(rb".{%d}" % width, rb"\g<0> ", text)
    heights = _heights(text, 0, columns, rows, progress).T[::-1]
    if null := form[1].strip() or form[2].strip():
        heights[equal_to(heights, float(null))] = np.nan
    return np.linspace(west, east, columns), np.linspace(south, north, rows), heights


def _heights(
    text: bytes | bytearray, start: int, rows: int, columns: int, progress: Progress
) -> Floats:
    """The numbers from a position on, however they are wrapped."""
    require_size(abs(rows * columns), 3)
    heights = numbers_in(text, int(start), progress)
    if min(rows, columns) < 1 or heights.size != rows * columns:
        raise ValueError(f"it has {heights.size:,} numbers for {rows * columns:,} nodes")
    return heights.reshape(rows, columns)


def numbers_in(text: bytes | bytearray, start: int, progress: Progress) -> Floats:
    """All the words from a position on, as numbers. A ValueError names one that is not."""
    parts = [np.empty(0)]
    while start < len(text):
        progress.update(start / len(text))
        gap = _GAP.search(text, start + 2**16)
        stop = gap.end() if gap else len(text)
        words = text[start:stop].rstrip(b"\x1a\0\n").decode("latin-1").replace(",", ".").split()
        parts.append(np.array(words, dtype=np.float64))
        start = stop
    return np.concatenate(parts)
