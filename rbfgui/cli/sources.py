"""The FILE|SAMPLE argument, with the flags that say how to read or make it."""

import argparse
import os
from pathlib import Path
from typing import Any

from rbfgui.cli.arguments import Parser, flag_of, given_for
from rbfgui.core.errors import InputError, unknown
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import COLUMN_OPTIONS, DIPS, FORMAT_OPTIONS, JOIN, read_dataset
from rbfgui.data.samples import SAMPLES, make_sample

_FILE_OPTIONS = (*COLUMN_OPTIONS, *FORMAT_OPTIONS, DIPS, JOIN)
_TYPED = ("value", "errors", "crs", "non_detects", "locations", "deviations", "add")
"""The options for files that are passed on as they were typed."""
_SAMPLE_OPTIONS = [parameter for sample in SAMPLES.values() for parameter in sample.parameters]


def declare_source(parser: Parser) -> None:
    parser.add_argument(
        "source", metavar="FILE|SAMPLE", help=f"a file, or one of: {', '.join(SAMPLES)}"
    )
    group = parser.add_parameters("reading a file", any=_FILE_OPTIONS)
    group.add_argument(
        "--coords", metavar="A,B", help="The coordinates' columns, by name or index from 0."
    )
    group.add_argument("--value", metavar="C", help="The values' column.")
    group.add_argument("--errors", metavar="COLUMN", help="The values' standard errors.")
    group.add_argument(
        "--crs", metavar="CRS", help="The coordinate system that the file is in: EPSG:32633."
    )
    group.add_argument(
        "--exclude", metavar="ROWS", help="Rows to leave out, as the window numbers them: 7,20-25."
    )
    group.add_argument(
        "--where",
        metavar="COLUMN=VALUE",
        action="append",
        help="Keep the rows of one analyte, formation or date. It may be repeated.",
    )
    group.add_argument(
        "--non-detects",
        metavar="RULE",
        help="What <1 or ND counts as: half (of its limit), limit, zero, skip, or a number.",
    )
    group.add_argument(
        "--locations",
        metavar="FILE",
        help="A file or sheet with the coordinates of each well, site or drillhole's collar.",
    )
    group.add_argument(
        "--deviations",
        metavar="FILE",
        help="A file or sheet with the depths, azimuths and dips of drillholes.",
    )
    group.add_argument(
        "--add",
        metavar="FILE[=VALUE]",
        action="append",
        type=_addition,
        help="A further file to fit with the first. VALUE is its column, or a number for all its "
        "rows, such as 0 for a shore. It may be repeated.",
    )
    parser.add_parameters("making a sample", **{x: SAMPLES[x].parameters for x in SAMPLES})


def _addition(text: str) -> tuple[str, float | str | None]:
    """A file's name may hold an equals sign too."""
    path, equals, value = text.rpartition("=")
    if not equals or os.path.lexists(text):
        return text, None
    try:
        return path, float(value.replace("−", "-"))
    except ValueError:
        return path, value or None


def is_sample(arguments: argparse.Namespace) -> bool:
    source = arguments.source
    if source.isidentifier() and source not in SAMPLES and not os.path.lexists(source):
        raise unknown("file or sample", source, SAMPLES)
    return source in SAMPLES and not Path(source).is_file()


def file_options(arguments: argparse.Namespace) -> dict[str, Any]:
    coords = arguments.coords and [name.strip() for name in arguments.coords.split(",")]
    options = given_for(arguments, _FILE_OPTIONS, _SAMPLE_OPTIONS, "a file")
    typed = {name: getattr(arguments, name) for name in (*_TYPED, "exclude")}
    return {"coords": coords, "where": _where(arguments.where or []), **typed, **options}


def _where(conditions: list[str]) -> dict[str, list[str]] | None:
    """A column that is named twice may have either label."""
    where: dict[str, list[str]] = {}
    for condition in conditions:
        column, equals, label = condition.partition("=")
        if not (equals and column.strip()):
            raise InputError(
                f"--where takes a column and a label, such as parameter=zinc, not “{condition}”."
            )
        where.setdefault(column.strip(), []).append(label)
    return where or None


def load_source(arguments: argparse.Namespace, progress: Progress) -> Dataset:
    name = arguments.source
    if not is_sample(arguments):
        return read_dataset(name, file_options(arguments), progress)
    for option in ("coords", "where", *_TYPED):
        if getattr(arguments, option):
            raise InputError(
                f"{flag_of(option)} is for files, and {name} is a sample. Leave it out."
            )
    among = (*_SAMPLE_OPTIONS, *_FILE_OPTIONS)
    options = given_for(arguments, SAMPLES[name].parameters, among, f"the sample {name}")
    return make_sample(name, options | {"exclude": arguments.exclude}, progress)
