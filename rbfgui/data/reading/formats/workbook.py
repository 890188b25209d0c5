"""Workbooks (.xlsx, .xlsb, .xls and .ods). A sheet is written out as text, and read as text is."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

from rbfgui.core import limits
from rbfgui.core.errors import Cancelled, InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.reading.text import read_text
from rbfgui.data.reading.text.lines import split_lines
from rbfgui.data.table import Table, printable, require_size

_BYTES_IN_CELL = 32


def read_workbook(stream: IO[bytes], settings: Settings, progress: Progress) -> Table:
    """The sheet that `settings` name, or else the first visible one with a table of numbers."""
    import python_calamine

    try:
        _require_compact(stream)
        stream.seek(0)
        return _read_sheets(
            python_calamine.CalamineWorkbook.from_filelike(stream), settings, progress
        )
    except (InputError, Cancelled, MemoryError, KeyboardInterrupt):
        raise
    except python_calamine.PasswordError:
        raise InputError("The workbook has a password. Save it without one.") from None
    except BaseException as error:  # calamine's panics are not Exceptions
        raise InputError(
            f"It could not be read as a workbook ({printable(str(error), 80)}): it is cut short, "
            "has a password, or is another kind of document. Save it as .xlsx or CSV."
        ) from None


def _require_compact(stream: IO[bytes]) -> None:
    """calamine fills the rectangle around a sheet's cells, and ends the program if it cannot."""
    if not zipfile.is_zipfile(stream):
        return
    with zipfile.ZipFile(stream) as archive:
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            text, rows, columns = archive.read(name), 1, 26
            if far := set(re.findall(rb'c r="([A-Z]{2,3})\d+"[^>]*(?<!/)>', text)):
                letters = max(far, key=lambda x: (len(x), x))
                columns = sum((x - 64) * 26**k for k, x in enumerate(letters[::-1]))
                rows = max(map(int, re.findall(rb'c r="[A-Z]+(\d{1,9})"[^>]*(?<!/)>', text)))
            limits.require_memory(
                _BYTES_IN_CELL * rows * columns,
                f"A sheet whose cells reach row {rows:,} and column {columns:,}",
                "Delete any stray cells far from its table, or save the table as CSV.",
            )


def _read_sheets(book: Any, settings: Settings, progress: Progress) -> Table:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    listed = ", ".join(f"{k + 1} “{printable(name)}”" for k, name in enumerate(names))
    if not sheets:
        raise InputError("It has no sheet of cells. Save its table as CSV.")
    if settings["sheet"] > len(sheets):
        raise InputError(f"There is no sheet {settings['sheet']}. Choose from {listed}.")
    visible = [x.name for x in sorted(sheets, key=lambda x: x.visible != SheetVisibleEnum.Visible)]
    results: list[tuple[str, Table]] = []
    failures = []
    for sheet in [names[settings["sheet"] - 1]] if settings["sheet"] else visible:
        try:
            table = _read_sheet(book.get_sheet_by_name(sheet), settings, progress)
        except InputError as error:
            failures.append(error)
            continue
        results.append((sheet, table))
        if sum(table.numeric) > 1 and len(table.rows) > 2:
            break
    if not results:
        raise InputError(
            f"{failures[0]} If its cells hold formulas, save it from a spreadsheet program, "
            "which stores their results."
        )
    sheet, table = max(
        results, key=lambda result: (sum(result[1].numeric) > 1, len(result[1].rows))
    )
    table = replace(table, sheets=names, sheet=names.index(sheet) + 1)
    if len(sheets) == 1:
        return replace(table, options=("decimal", "layout"))
    note = f"Sheet {table.sheet} is read, of {listed}."
    return replace(table, notes=[note, *table.notes], options=("decimal", "layout", "sheet"))


def _read_sheet(sheet: Any, settings: Settings, progress: Progress) -> Table:
    lines = split_lines(_as_text(sheet, progress.part(0, 0.9)), "utf-8")
    delimiter = "tab" if b"\t" in lines.data else settings["delimiter"]  # pasted into one column
    return read_text(lines, {**settings, "delimiter": delimiter}, progress.part(0.9, 1))


def _as_text(sheet: Any, progress: Progress) -> Iterator[bytes]:
    """A line for each row from the sheet's first, so that lines have the rows' numbers."""
    if sheet.end is None:
        return
    require_size(sheet.end[0] + 1, sheet.end[1] + 1)
    block = []
    for index, row in enumerate(_rows_of(sheet)):
        progress.check()
        block.append("\t".join(map(_cell_text, row)) + "\n")
        if len(block) == 1000:
            progress.update(index / (sheet.end[0] + 1))
            yield "".join(block).encode(errors="replace")
            block.clear()
    yield "".join(block).encode(errors="replace")


def _rows_of(sheet: Any) -> Iterator[list[object]]:
    """The cells from A1. One that is merged downward, as a well's name often is, fills its rows."""
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top and left <= sheet.end[1]:
            merged.setdefault(top, []).append((left, bottom))
    carried: dict[int, tuple[object, int]] = {}  # by column, the content and its last row
    for index, used in enumerate(sheet.iter_rows()):  # from the first row and the first used column
        row = [""] * (sheet.end[1] + 1 - len(used)) + used
        if carried and any(cell != "" for cell in row):
            carried = {column: held for column, held in carried.items() if held[1] >= index}
            for column, (content, _) in carried.items():
                row[column] = content
        if index in merged and any(isinstance(cell, int | float) for cell in row):  # no heading
            carried |= {column: (row[column], bottom) for column, bottom in merged[index]}
        yield row


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        # A fourth decimal shows that 1.234 is not 1234.
        return repr(value) + "0" * bool(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", repr(value)))
    return re.sub(r'[\x00-\x1f"]', " ", str(value))
