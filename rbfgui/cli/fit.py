"""Fit a file or a sample, print the report, and write the result.

The suffix of OUT chooses the format; .rbf saves the model. FILE may be such a saved model, which is
then written out without fitting again.
"""

import argparse
from pathlib import Path

import numpy as np

from rbfgui.cli.arguments import Parser, given_for
from rbfgui.cli.sources import check_output, declare_source, load_source
from rbfgui.cli.terminal import aligned, metered
from rbfgui.core.container import SUFFIX, read_container, write_container
from rbfgui.core.errors import InputError, unknown
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import read_points
from rbfgui.fitting import fit_dataset, method_choices, parameters_of
from rbfgui.methods.base.fit import Fit
from rbfgui.scene.export import FORMATS, Request, check_request, export
from rbfgui.scene.export.request import suffixes_for
from rbfgui.studies.accuracy import true_error
from rbfgui.studies.report import report_rows

_OUTPUT = (
    Parameter("grid", "int", None, "The nodes along the grid's longest side.", low=2, high=1e9),
    Parameter("spacing", "floats", None, "The grid's step, or one for each axis.", low=1e-100),
    Parameter("bounds", "floats", None, "The grid's extent: XMIN,XMAX,YMIN,YMAX,…"),
    Parameter("iso", "floats", None, "Write isosurfaces, or in 2-D contours, at these levels."),
    Parameter("blank", "bool", False, "Write no data outside the hull of the sites."),
    Parameter("fixed", "floats", None, "The coordinates along the axes beyond the third."),
)


def _method_parameters() -> list[Parameter]:
    return [parameter for method in method_choices() for parameter in parameters_of(method)]


def declare(parser: Parser) -> None:
    parser.usage = "rbfgui fit FILE|SAMPLE -o OUT [options]"
    group = parser.add_parameters("output", any=_OUTPUT)
    group.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        action="append",
        required=True,
        help=f"A file to write; may be repeated. Ends in one of: {' '.join([*FORMATS, SUFFIX])}.",
    )
    group.add_argument("--at", metavar="FILE", help="Write the values at this file's points.")
    group = parser.add_parameters("method", **{x: parameters_of(x) for x in method_choices()})
    group.add_argument("--method", metavar="NAME", help=f"One of: {', '.join(method_choices())}.")
    declare_source(parser)


def run(arguments: argparse.Namespace) -> None:
    for path in arguments.output:
        check_output(path, arguments.source, arguments.at)
        if Path(path).suffix.lower() not in (*FORMATS, SUFFIX):
            raise unknown(f"suffix of {path}", Path(path).suffix, (*FORMATS, SUFFIX))
    with metered() as meter:
        progress = meter.progress
        data, fit = (
            _saved(arguments) if _is_model(arguments.source) else _fitted(arguments, progress)
        )
        accuracy = true_error(data, fit, progress.quiet()) if data else None
        for done, path in enumerate(arguments.output):
            part = progress.part(0.7, 1).part(
                done / len(arguments.output), (done + 1) / len(arguments.output)
            )
            if _is_model(path):
                write_container(path, "model", fit.model_state(), part)
            else:
                export(fit, data, path, _request(arguments, path, fit.dim), part)
    rows = [("Data", _described(data))] if data else []
    rows += report_rows(data, fit, accuracy)
    print(aligned([*rows, *(("Wrote", path) for path in arguments.output)]))


def _is_model(path: str) -> bool:
    return Path(path).suffix.lower() == SUFFIX


def _described(data: Dataset) -> str:
    return f"{data.name}: {data.value_name} over {', '.join(data.axis_names)}"


def _saved(arguments: argparse.Namespace) -> tuple[None, Fit]:
    given_for(arguments, (), _method_parameters(), "a saved model")
    if arguments.method or arguments.blank:
        raise InputError("A saved model holds no data, which --method and --blank need.")
    return None, read_container(arguments.source, {"model": Fit.restore})


def _fitted(arguments: argparse.Namespace, progress: Progress) -> tuple[Dataset, Fit]:
    method = arguments.method or "auto"
    given = given_for(arguments, parameters_of(method), _method_parameters(), f"--method {method}")
    data = load_source(arguments, progress.part(0, 0.1))
    for path in arguments.output:
        if not _is_model(path):
            check_request(data, path, _request(arguments, path, data.dim))
    if arguments.at:
        read_points(arguments.at, data, progress.quiet())  # a mistake in it should not cost a fit
    return data, fit_dataset(data, method, given, progress.part(0.1, 0.7, "Fitting"))


def _request(arguments: argparse.Namespace, path: str, dim: int) -> Request:
    given = given_for(arguments, _OUTPUT)
    if "grid" in given and "spacing" in given:
        raise InputError("Give --grid or --spacing, not both.")
    if arguments.at and given.keys() - {"blank"} and len(arguments.output) == 1:
        raise InputError("With --at there is no grid. Leave out the flags that describe one.")
    bounds = given.get("bounds")
    if bounds is not None and len(bounds) != 2 * min(dim, 3):
        raise InputError(
            f"--bounds takes {2 * min(dim, 3)} numbers: each axis's least and greatest."
        )
    return Request(
        _what(arguments, Path(path).suffix.lower(), dim),
        bounds=None if bounds is None else np.reshape(bounds, (-1, 2)).T,
        spacing=given.get("spacing"),
        nodes=given.get("grid"),
        levels=given.get("iso", ()),
        at=arguments.at and Path(arguments.at),
        blank=given.get("blank", False),
        fixed=dict(enumerate(given.get("fixed", ()), 3)),
    )


def _what(arguments: argparse.Namespace, suffix: str, dim: int) -> str:
    """What a flag asks for. Of several outputs, one that cannot hold that gets what it can."""
    shells = "isosurface" if dim > 2 else "contours"
    asked = ["points"] * bool(arguments.at) + [shells] * bool(arguments.iso)
    possible = (
        asked if asked and len(arguments.output) == 1 else [*asked, "grid", shells, "structure"]
    )
    return next((what for what in possible if suffix in suffixes_for(what, dim)), possible[0])
