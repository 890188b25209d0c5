"""Show how a file is read: its first rows, the role of each column, and every note."""

import argparse
import json
from typing import Any

from rbfgui.cli.arguments import Parser
from rbfgui.cli.sources import declare_source, file_options, is_sample, load_source
from rbfgui.cli.terminal import aligned, metered
from rbfgui.core.errors import InputError
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import Table, guess_columns, read_table, split_options, to_dataset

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
            formats, columns = split_options(file_options(arguments))
            table = read_table(arguments.source, formats, meter.progress.part(0, 0.8))
            try:
                data = to_dataset(table, columns, meter.progress.part(0.8, 1))
            except InputError as error:
                raise InputError(f"{error}\n\n{_preview(table, {})}") from None
    facts = _facts(data, table)
    print(json.dumps(facts, indent=1) if arguments.json else _in_words(facts, data, table))


def _facts(data: Dataset, table: Table | None) -> dict[str, Any]:
    guess = guess_columns(table) if table else {"missing": [], "geographic": False}
    return {
        "name": data.name,
        "rows": len(table.rows if table else data.values),
        "columns": table.names if table else [*data.axis_names, data.value_name],
        "sites": len(data.values),
        "dim": data.dim,
        "coords": list(data.axis_names),
        "value": data.value_name,
        "bounds": data.bounds.T.tolist(),
        "range": [float(data.values.min()), float(data.values.max())],
        "scan": bool(data.on_surface),
        "missing": guess["missing"],
        "geographic": guess["geographic"],
        "notes": data.notes,
    }


def _in_words(facts: dict[str, Any], data: Dataset, table: Table | None) -> str:
    spans = zip([*facts["coords"], facts["value"]], [*facts["bounds"], facts["range"]], strict=True)
    parts = [
        f"{data.name}: {facts['sites']:,} sites in {data.dim}-D, from {facts['rows']:,} rows",
        aligned([[name, f"{low:.10g}", "to", f"{high:.10g}"] for name, (low, high) in spans], "  "),
    ]
    notes = [f"Note: {note}" for note in data.notes]
    if table is not None:
        options = data.source["options"]
        roles = {index: f"axis {axis + 1}" for axis, index in enumerate(options["coords"])}
        parts.append(f"\n{_preview(table, roles | {options['value']: 'value'})}\n")
        if facts["geographic"] and not options["scale_longitude"]:
            notes.append("These look like degrees: --scale-longitude makes their distances true.")
    return "\n".join(parts + notes).rstrip()


def _preview(table: Table, roles: dict[int, str]) -> str:
    """The first rows, under each column's index, role and name."""
    shown = sorted({*range(min(len(table.names), _COLUMNS)), *roles.keys() - {None}})
    heads = [f"{k}: {roles.get(k, 'unused' if table.numeric[k] else 'text')}" for k in shown]
    rows = [table.names] * table.named + table.preview[:_ROWS]
    return aligned([heads, *([row[k][:24] for k in shown] for row in rows)], "  ")
