"""Workbooks (.xlsx). A sheet is written out as text, and read as text is."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

from rbfgui.core.errors import Cancelled, InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.reading.text import read_text
from rbfgui.data.reading.text.lines import split_lines
from rbfgui.data.table import Table, printable


def read_workbook(stream: IO[bytes], settings: Settings, progress: Progress) -> Table:
    """The sheet that `settings` name, or else the first visible one with a table of numbers."""
    import openpyxl  # slow to load

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # on styles that it cannot keep
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            return _read_sheets(book.worksheets, settings, progress)
    except (InputError, Cancelled):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"The workbook is damaged ({error}). Save it again, or as CSV.") from None


def _read_sheets(sheets: list[Any], settings: Settings, progress: Progress) -> Table:
    listed = ", ".join(f"{k + 1} “{printable(sheet.title)}”" for k, sheet in enumerate(sheets))
    if settings["sheet"] > len(sheets):
        raise InputError(f"There is no sheet {settings['sheet']}. Choose from {listed}.")
    visible = sorted(sheets, key=lambda sheet: sheet.sheet_state != "visible")
    results: list[tuple[Any, Table]] = []
    failures = []
    for sheet in [sheets[settings["sheet"] - 1]] if settings["sheet"] else visible:
        try:
            table = _read_sheet(sheet, settings, progress)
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
    if len(sheets) == 1:
        return replace(table, options=("decimal", "layout"))
    note = f"Sheet {sheets.index(sheet) + 1} is read, of {listed}."
    return replace(table, notes=[note, *table.notes], options=("decimal", "layout", "sheet"))


def _read_sheet(sheet: Any, settings: Settings, progress: Progress) -> Table:
    lines = split_lines(_as_text(sheet, progress.part(0, 0.9)), "utf-8")
    delimiter = "tab" if b"\t" in lines.data else settings["delimiter"]  # pasted into one column
    return read_text(lines, {**settings, "delimiter": delimiter}, progress.part(0.9, 1))


def _as_text(sheet: Any, progress: Progress) -> Iterator[bytes]:
    expected = sheet.max_row or 2**20
    sheet.reset_dimensions()  # some programs state them wrongly
    block = []
    for index, row in enumerate(sheet.iter_rows(values_only=True)):
        progress.check()
        block.append("\t".join(map(_cell_text, row)) + "\n")
        if len(block) == 1000:
            progress.update(index / expected)
            yield "".join(block).encode(errors="replace")
            block.clear()
    yield "".join(block).encode(errors="replace")


def _cell_text(value: object) -> str:
    if isinstance(value, float):  # a fourth decimal shows that 1.234 is not 1234
        return repr(value) + "0" * bool(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", repr(value)))
    return "" if value is None else re.sub(r'[\x00-\x1f"]', " ", str(value))
