"""`rbfgui fit` with --each or --values: a fit for each date, analyte or column."""

import argparse
from collections.abc import Callable, Sequence

from rbfgui.cli.sources import file_options, is_sample
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import NOTE, WARNING, Rows
from rbfgui.data.cleaning import counted
from rbfgui.data.reading import split_options, table_for
from rbfgui.data.reading.formats import naming
from rbfgui.data.reading.series import Series, series_by_column, series_by_label
from rbfgui.export.series import merged
from rbfgui.fitting import Fit
from rbfgui.fitting.series import FitSeries, require_members
from rbfgui.studies.report import Score, open_doubts, report_rows

_MOST_NOTES = 20
"""A year of days would otherwise bury the warnings."""


def load_series(arguments: argparse.Namespace, progress: Progress) -> Series:
    if arguments.each is not None and arguments.values is not None:
        raise InputError("Give --each or --values, not both. --where keeps one date or analyte.")
    if arguments.values is not None and arguments.value is not None:
        raise InputError("Give --value or --values, not both.")
    if is_sample(arguments):
        raise InputError(f"--each and --values are for files, and {arguments.source} is a sample.")
    options = file_options(arguments)
    table = table_for(arguments.source, options, progress.part(0, 0.5))
    columns, rest = split_options(options)[1], progress.part(0.5, 1, "Checking the sites")
    with naming(arguments.source):
        if arguments.each is not None:
            series = series_by_label(table, columns, arguments.each, rest)
        else:
            names = [name.strip() for name in arguments.values.split(",") if name.strip()]
            series = series_by_column(table, columns, names, rest)
        require_members(series)
    return series


def series_report(series: FitSeries, scores: Callable[[Fit], Sequence[Score]]) -> Rows:
    """A line for each fit, and then their doubts, warnings and notes."""
    lines = Rows()
    remarks: dict[str, Rows] = {}
    for label, fit in series.fits.items():
        data = fit.data if len(fit.data.values) else None
        own = report_rows(data, fit, None)
        sites = [counted(len(data.values), "site")] if data else []
        errors = [score.brief for score in scores(fit) if score.brief]
        lines.append((label, "; ".join([*sites, *errors, dict(own)["Method"]])))
        remarks[label] = [("Doubt", text) for text in open_doubts(fit.data, fit)]
        remarks[label] += [row for row in own if row[0] in (WARNING, NOTE)]
    rows = merged(remarks)
    notes = [row for row in rows if row[0] == NOTE]
    if len(notes) > _MOST_NOTES:
        more = f"There are {len(notes) - _MOST_NOTES:,} more notes. Fit one alone to see its own."
        notes = [*notes[:_MOST_NOTES], (NOTE, more)]
    return lines + [row for row in rows if row[0] != NOTE] + notes
