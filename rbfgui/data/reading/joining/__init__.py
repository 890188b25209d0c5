"""From a table of results, and others of locations and deviations, to one with coordinates."""

import contextlib
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from rbfgui.core.errors import InputError
from rbfgui.core.files import user_path
from rbfgui.core.parameters import Parameter, Settings
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.reading.formats import naming, read_table
from rbfgui.data.reading.guessing import guess_columns
from rbfgui.data.reading.joining.deviations import DIPS, survey_columns
from rbfgui.data.reading.joining.drillholes import has_intervals, with_holes_placed
from rbfgui.data.reading.joining.keys import MOST_ROWS_PER_PLACE, NAME_LOCATIONS, links, unambiguous
from rbfgui.data.reading.joining.locations import joined, place_columns, with_block_joined
from rbfgui.data.table import Table, listed, printable

__all__ = ["DIPS", "JOIN", "JOIN_KEYS", "assembled", "has_intervals", "place_columns"]

JOIN = Parameter(
    "join",
    "text",
    None,
    "The column on which the locations are joined. If it has two names, give both: Well=Site.",
)
JOIN_KEYS = ("locations", "deviations", DIPS.name, JOIN.name)

_MOST_SHEETS = 12
"""No more of a workbook's sheets are searched unasked."""
_MOST_LOCATIONS = 20_000
"""A longer sheet with coordinates is taken for a survey, and not for a list of wells."""


class _Other(NamedTuple):
    table: Table
    title: str
    """What messages call it."""
    option: str | None = None
    """The path or the sheet's name that finds it again, if the user named it."""


def assembled(table: Table, options: Settings, progress: Progress) -> Table:
    """`table` joined to its locations, with drillholes placed.

    `options` are among `JOIN_KEYS`, and "crs", which gives the unit of the collars. Locations and
    deviations that are not named are looked for in the same workbook.
    """
    dips, path = DIPS.check(options.get("dips")), table.source["path"]
    join = None if options.get("join") is None else JOIN.check(options["join"])
    locations = _named(table, options, "locations", place_columns, progress)
    survey = _named(table, options, "deviations", survey_columns, progress)
    if not (locations or survey or join) and (table.axes or table.is_mesh or not table.named):
        return table
    with naming(path):
        key = None
        if locations is not None and _is_same(table, locations.table):
            is_open = "sheet" not in table.source["options"]
            if not is_open or (results := _results_for(table, progress)) is None:
                raise InputError("The locations are the table itself. Name another, or none.")
            table = results
        if locations is None:
            table, key = with_block_joined(table, join)
        if locations is None and key is None:
            table, locations = _sheets_to_join(table, progress)
        if locations is not None:
            table, key = joined(table, locations.table, locations.title, join)
        if join and key is None:
            raise InputError(Remark("locations", "A join needs a second table.", NAME_LOCATIONS))
        if survey is None and (survey := _sheet_of_deviations(table, progress)):
            table = replace(table, notes=[*table.notes, f"The deviations are in {survey.title}."])
        progress.check()
        crs = options.get("crs") or table.crs
        table = with_holes_placed(table, key, survey.table if survey else None, dips, crs)
    given = {
        "locations": locations and locations.option,
        "deviations": survey and survey.option,
        "dips": dips != "auto" and dips,
        "join": join,
    }
    own = table.source["options"] | {name: value for name, value in given.items() if value}
    return replace(table, source=table.source | {"options": own})


def _is_same(table: Table, other: Table) -> bool:
    return (table.source["path"], table.sheet) == (other.source["path"], other.sheet)


def _shared_options(table: Table) -> dict[str, Any]:
    """Tables that belong together are written alike."""
    own = table.source["options"]
    return {"layout": "table"} | {name: own.get(name) for name in ("decimal", "encoding")}


def _other_sheets(table: Table, progress: Progress) -> Iterator[_Other]:
    for number, name in enumerate(table.sheets[:_MOST_SHEETS], 1):
        if number != table.sheet:
            with contextlib.suppress(InputError):  # such as a sheet of remarks
                options = _shared_options(table) | {"sheet": number}
                other = read_table(table.source["path"], options, progress.quiet())
                yield _Other(other, _title(name))


def _named(
    table: Table, options: Settings, name: str, suits: Callable[[Table], object], progress: Progress
) -> _Other | None:
    """The table that an option names: a sheet of the same workbook, or a file."""
    if (given := options.get(name)) is None:
        return None
    if isinstance(given, bool) or not isinstance(given, str | int | os.PathLike):
        raise InputError(f"{name} takes the path of a file, or the name of a sheet.")
    for number, sheet in enumerate(table.sheets, 1):
        if str(given).casefold() in (sheet.casefold(), str(number)):
            own = _shared_options(table) | {"sheet": number}
            other = read_table(table.source["path"], own, progress.quiet())
            return _Other(other, _title(sheet), sheet)
    file = user_path(str(given) if isinstance(given, int) else given)
    if table.sheets and not file.exists():
        raise InputError(
            f"There is no file or sheet “{given}” for the {name}. The sheets are "
            f"{listed(table.sheets, 12)}."
        )
    other = read_table(file, _shared_options(table), progress.quiet())
    found = _Other(other, file.name)
    if not suits(other):
        found = next((x for x in _other_sheets(other, progress) if suits(x.table)), found)
    return found._replace(option=other.source["path"])


def _belong_together(table: Table, other: Table, is_unique: bool) -> bool:
    found = links(table, other, is_unique)
    if not (found and found[0].is_sure and found[0].share >= 0.5):
        return False
    return not is_unique or unambiguous(found)[0].rows_per_label <= MOST_ROWS_PER_PLACE


def _results_for(table: Table, progress: Progress) -> Table | None:
    """Another sheet whose rows are at the places that this one lists."""
    for results, *_ in _other_sheets(table, progress):
        is_results = not (place_columns(results) or survey_columns(results))
        if is_results and _belong_together(results, table, True):
            return replace(results, source=table.source)
    return None


def _sheets_to_join(table: Table, progress: Progress) -> tuple[Table, _Other | None]:
    """The results and their locations, if this sheet has only one of the two.

    A sheet of locations that has values of its own is kept, with a doubt, unless it comes later.
    """
    if len(table.sheets) < 2:
        return table, None
    if not (pair := place_columns(table)):
        for other in _other_sheets(table, progress):
            if place_columns(other.table) and _belong_together(table, other.table, True):
                return table, other
        return table, None
    is_open = "sheet" not in table.source["options"] and len(table.rows) <= _MOST_LOCATIONS
    if not is_open or (results := _results_for(table, progress)) is None:
        return table, None
    if results.sheet < table.sheet or guess_columns(table)["value"] in (None, *pair):
        return results, _Other(table, _title(table.sheets[table.sheet - 1]))
    name = printable(table.sheets[results.sheet - 1])
    doubt = Remark(
        "sheet",
        f"The sheet “{name}” is not read, though it has results for these places.",
        Remedy({"sheet": results.sheet}, "joins them", f"Read {name}"),
    )
    return replace(table, doubts=[*table.doubts, doubt]), None


def _title(sheet: str) -> str:
    return f"the sheet “{printable(sheet)}”"


def _sheet_of_deviations(table: Table, progress: Progress) -> _Other | None:
    if len(table.sheets) < 2 or not (table.borrowed and has_intervals(table)):
        return None
    for other in _other_sheets(table, progress):
        is_survey = survey_columns(other.table) and not place_columns(other.table)
        if is_survey and _belong_together(table, other.table, False):
            return other
    return None
