"""Show how a file is read: its first rows, the role of each column, every note and any doubt."""

import argparse
import json
from typing import Any

from rbfgui.cli.arguments import Parser
from rbfgui.cli.sources import declare_source, file_options, is_sample, load_source
from rbfgui.cli.terminal import aligned, metered
from rbfgui.core.errors import InputError
from rbfgui.data.coordinates import Axis
from rbfgui.data.crs import crs_title
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import Table, split_options, table_for, to_dataset
from rbfgui.data.reading.guessing.profile import TableProfile

_ROWS, _COLUMNS = 5, 12


def declare(parser: Parser) -> None:
    parser.usage = "rbfgui info FILE|SAMPLE [--json] [options]"
    parser.add_argument("--json", action="store_true", help="print the same for a program")
    declare_source(parser)


def run(arguments: argparse.Namespace) -> None:
    table = None
    with metered() as meter:
        if is_sample(arguments):
            data = load_source(arguments, meter.progress)
        else:
            options = file_options(arguments)
            table = table_for(arguments.source, options, meter.progress.part(0, 0.8))
            try:
                data = to_dataset(table, split_options(options)[1], meter.progress.part(0.8, 1))
            except InputError as error:
                raise InputError(f"{error}\n\n{_preview(table, {})}") from None
            table = data.table if data.table.added else table
    facts = _facts(data, table)
    print(json.dumps(facts, indent=1) if arguments.json else _in_words(facts, data, table))


def _facts(data: Dataset, table: Table | None) -> dict[str, Any]:
    looks_geographic = table is not None and TableProfile(table).is_geographic(data.columns.coords)
    return {
        "name": data.name,
        "rows": len(table.rows if table else data.values),
        "columns": table.names if table else [*data.axis_names, data.value_name],
        "sites": len(data.values),
        "dim": data.dim,
        "coords": [x.name + f" × {x.factor:.4g}" * (x.factor != 1) for x in data.coordinates.axes],
        "value": data.value_name,
        "unit": data.unit,
        "bounds": (data.bounds * data.coordinates.factors).T.tolist(),
        "range": [float(data.values.min()), float(data.values.max())],
        "scan": bool(data.on_surface),
        "missing": table.all_markers if table else [],
        "geographic": bool(data.coordinates.degrees) or looks_geographic,
        "crs": data.crs,
        "notes": data.notes,
        "doubts": data.doubts,
    }


def _in_words(facts: dict[str, Any], data: Dataset, table: Table | None) -> str:
    axes = [*data.coordinates.axes, Axis(data.value_name)]
    spans = zip(axes, [*data.bounds.T, facts["range"]], strict=True)
    parts = [
        f"{data.name}: {facts['sites']:,} sites in {data.dim}-D, from {facts['rows']:,} rows",
        aligned([[x.name, x.label(low), "to", x.label(high)] for x, (low, high) in spans], "  "),
        *([f"  in {crs_title(data.crs)}"] if data.crs else []),
    ]
    if data.unit:
        parts.append(f"  with values in {data.unit}")
    notes = [f"Note: {note}" for note in data.notes]
    if table is not None:
        coords, value, errors = data.columns
        roles = {index: f"axis {axis + 1}" for axis, index in enumerate(coords)}
        roles |= {k: role for k, role in ((value, "value"), (errors, "errors")) if k is not None}
        parts.append(f"\n{_preview(table, roles)}\n")
        if facts["geographic"] and not data.coordinates.degrees and table.named:
            notes.append("Note: If these are degrees, --crs EPSG:4326 makes their distances true.")
    return "\n".join([*parts, *notes, *(f"Doubt: {doubt}" for doubt in data.doubts)]).rstrip()


def _preview(table: Table, roles: dict[int, str]) -> str:
    """The first rows, under each column's index, role and name."""
    shown = sorted({*range(min(len(table.names), _COLUMNS)), *roles})
    heads = [f"{k}: {roles.get(k, 'unused' if table.numeric[k] else 'text')}" for k in shown]
    rows = [table.names] * table.named + list(table.preview[:_ROWS])
    return aligned([heads, *([row[k][:24] for k in shown] for row in rows)], "  ")
