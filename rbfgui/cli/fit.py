"""Fit a file or a sample, print the report, and write the result.

The suffix of OUT chooses the format; .rbf saves the model. FILE may be such a saved model, which is
then written out without fitting again. With --volume or --base, no OUT is needed.
"""

import argparse
from collections.abc import Callable

from rbfgui.cli.arguments import Parser, flag_of, given_for
from rbfgui.cli.series import load_series, series_report
from rbfgui.cli.sources import declare_source, load_source
from rbfgui.cli.terminal import aligned, metered
from rbfgui.cli.warm_up import compiling_on_two_cores
from rbfgui.core.container import SUFFIX, read_container
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter, Settings
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Rows
from rbfgui.data.crs import crs_title
from rbfgui.data.dataset import Dataset
from rbfgui.export.flags import (
    FILE_FLAGS,
    FLAGS,
    PARAMETERS,
    PlannedOutputs,
    check_names,
    write_outputs,
    write_series_outputs,
)
from rbfgui.export.formats import FORMATS
from rbfgui.export.request import suffix_of
from rbfgui.export.series import pooled
from rbfgui.fitting import Fit, fit_dataset, method_choices, parameters_of, restore_columns
from rbfgui.fitting.series import FitSeries, fit_series
from rbfgui.studies.accuracy import true_error
from rbfgui.studies.report import (
    Score,
    held_out_scores,
    is_quick_to_score,
    open_doubts,
    report_rows,
)

_OTHER_INPUTS = ("covariates", "barriers", "locations", "deviations")
_FOR_DATA = (
    *("method", "errors", "crs", "exclude", "held_out", "each", "values"),
    *("where", "add", "non_detects", "locations", "deviations"),
)
"""The flags that a saved model refuses."""


def _method_parameters() -> list[Parameter]:
    return [parameter for method in method_choices() for parameter in parameters_of(method)]


def declare(parser: Parser) -> None:
    parser.usage = "rbfgui fit FILE|SAMPLE [-o OUT] [options]"
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        action="append",
        default=[],
        help=f"A file to write; may be repeated. Ends in one of: {' '.join([*FORMATS, SUFFIX])}.",
    )
    groups = {title: parser.add_parameters(title, any=flags) for title, flags in FLAGS.items()}
    for name, (title, text) in FILE_FLAGS.items():
        action = "append" if name == "overlay" else "store"
        groups[title].add_argument(flag_of(name), metavar="FILE", action=action, help=text)
    group = parser.add_parameters("method", **{x: parameters_of(x) for x in method_choices()})
    group.add_argument("--method", metavar="NAME", help=f"One of: {', '.join(method_choices())}.")
    group.add_argument(
        "--held-out",
        action=argparse.BooleanOptionalAction,
        help="Report the error at held-out sites, even if that takes long.",
    )
    group = parser.add_argument_group("several fits")
    group.add_argument("--each", metavar="COLUMN", help="A fit for each date, analyte or horizon.")
    group.add_argument(
        "--values", metavar="A,B,C", help="A fit for each of these columns. A..C is a run of them."
    )
    declare_source(parser)


def run(arguments: argparse.Namespace) -> None:
    files = {name: getattr(arguments, name) for name in FILE_FLAGS}
    if not (arguments.output or arguments.volume or arguments.base or arguments.held_out):
        raise InputError(
            "Name a file to write with -o OUT, or ask for a figure with --volume, --base or "
            "--held-out."
        )
    others = [getattr(arguments, name, None) for name in _OTHER_INPUTS]
    others += [path for path, _ in arguments.add or []]
    check_names(arguments.output, [arguments.source, *files.values(), *others])
    flags = given_for(arguments, PARAMETERS.values()) | files
    with metered() as meter:
        is_series = arguments.each is not None or arguments.values is not None
        work = _from_series if is_series else _from_data
        work = _from_model if suffix_of(arguments.source) == SUFFIX else work
        rows = work(arguments, flags, meter.progress)
    print(aligned(rows))


def _from_model(arguments: argparse.Namespace, flags: Settings, progress: Progress) -> Rows:
    given_for(arguments, (), _method_parameters(), "a saved model")
    for name in (name for name in _FOR_DATA if getattr(arguments, name)):
        raise InputError(f"A saved model holds no data, which {flag_of(name)} needs. Leave it out.")
    fit, *others = read_container(arguments.source, {"model": restore_columns})
    if others or "label" in fit.solution.facts:
        series = FitSeries.of([fit, *others])
        written = write_series_outputs(series, arguments.output, flags, progress)
        return series_report(series, lambda _: []) + written
    scores = _not_scored("a saved model holds no sites to hold out")
    return report_rows(None, fit, None, scores) + write_outputs(
        fit, arguments.output, flags, progress
    )


def _fitter(arguments: argparse.Namespace) -> Callable[[Dataset, Progress], Fit]:
    """The method's flags are checked here, before anything is read."""
    method = arguments.method or "auto"
    given = given_for(arguments, parameters_of(method), _method_parameters(), f"--method {method}")

    def fit(data: Dataset, progress: Progress) -> Fit:
        may_krige = method in ("auto", "kriging") and not (data.on_surface or "kernel" in given)
        with compiling_on_two_cores(len(data.values) if may_krige else 0, progress.part(0, 0)):
            return fit_dataset(data, method, given, progress)

    return fit


def _from_series(arguments: argparse.Namespace, flags: Settings, progress: Progress) -> Rows:
    fitter, read = _fitter(arguments), load_series(arguments, progress.part(0, 0.1))
    whole = pooled(list(read.members.values()))
    outputs = PlannedOutputs.planned(whole, arguments.output, flags, progress.quiet())
    series, left_out = fit_series(read, fitter, progress.part(0.1, 0.65))
    written = outputs.write_series(series, progress.part(0.65, 0.95))
    scoring = progress.part(0.95, 1, "Cross-validating")
    report = series_report(series, lambda fit: _scores(fit, arguments.held_out, scoring.quiet()))
    what = f"a fit for each {read.column or 'column'}, {len(series.fits):,} in all"
    rows = [("Data", f"{whole.name}: {what}, over {', '.join(whole.axis_names)}")]
    rows += [("Coordinate system", crs_title(whole.crs))] if whole.crs else []
    return [*rows, *(("Doubt", text) for text in read.doubts), *left_out, *report, *written]


def _from_data(arguments: argparse.Namespace, flags: Settings, progress: Progress) -> Rows:
    fitter, data = _fitter(arguments), load_source(arguments, progress.part(0, 0.1))
    outputs = PlannedOutputs.planned(data, arguments.output, flags, progress.quiet())
    fit = fitter(data, progress.part(0.1, 0.65, "Fitting"))
    written = outputs.write(fit, progress.part(0.65, 0.95))
    scoring = progress.part(0.95, 1, "Cross-validating")
    scores = _scores(fit, arguments.held_out, scoring)
    report = report_rows(data, fit, true_error(data, fit, progress.quiet()), scores)
    return [*_about(data, fit), *report, *written]


def _scores(fit: Fit, asked: bool | None, progress: Progress) -> list[Score]:
    """The held-out errors, or a row that says why there are none."""
    if asked is False:
        return _not_scored("--no-held-out was given")
    if len(fit.data.values) < 2:
        return _not_scored("there are too few sites to hold any out")
    if not (asked or is_quick_to_score(fit)):
        return _not_scored("it may take several times as long as the fit. --held-out gives it")
    try:
        return held_out_scores(fit, progress)
    except InputError as error:  # the files are written by now, and the report must be printed
        return _not_scored(f"a fit without some sites failed. {error}".removesuffix("."))


def _not_scored(why: str) -> list[Score]:
    return [Score("Held-out error", f"not computed, since {why}.", "")]


def _about(data: Dataset, fit: Fit) -> Rows:
    rows = [("Data", f"{data.name}: {data.value_name} over {', '.join(data.axis_names)}")]
    if data.crs:
        rows.append(("Coordinate system", crs_title(data.crs)))
    return rows + [("Doubt", text) for text in open_doubts(data, fit)]
