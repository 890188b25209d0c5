"""What a fit did, in words, for the window and the command line."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import NOTE, WARNING, Remark, as_remarks
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import OPTIONS, Fit
from rbfgui.fitting.validation import gap_residuals_of, residuals_of
from rbfgui.studies.accuracy import Accuracy
from rbfgui.studies.barriers import barrier_errors

_TITLES = {"condition": "Condition number", "covariate_comparison": "Use of covariates"}
_NOT_ROWS = ("suspects", "parameters", "slopes", "covariate_columns", "covariate_errors")
"""The facts that are only for `Fit.report`."""
_BESIDE_SCORES = ("covariates", "covariate_comparison")
_PATCH_SIZES = ("patch_min", "patch_median", "patch_max")
_SCORED_SITES, _SCORED_SECONDS = 50_000, 5.0


class Score(NamedTuple):
    """A held-out error: its row of the report, and a few words for the status bar."""

    title: str
    text: str
    brief: str


def is_quick_to_score(fit: Fit) -> bool:
    """Whether `held_out_scores` are worth their time unasked."""
    small = 1 < len(fit.data.values) <= _SCORED_SITES and fit.seconds < _SCORED_SECONDS
    return small and fit.method.leave_one_out is not None and not fit.data.on_surface


def held_out_scores(fit: Fit, progress: Progress = SILENT) -> list[Score]:
    """The one source of these figures: the error at the sites, and that across any wide gaps."""
    if not fit.barriers:
        return _own_scores(fit, progress)
    scores = _own_scores(fit, progress.part(0, 0.5))
    if errors := barrier_errors(fit, progress.part(0.5, 1)):
        text = (
            f"held-out RMSE {in_words(errors.using)} with, and {in_words(errors.without)} without"
        )
        if errors.sites < len(fit.data.values):
            text += f", at {errors.sites:,} sites near them"
        if errors.using > errors.without:
            text += ". They do not help, so check where they lie"
        scores.append(
            Score("Use of barriers", text, f"without barriers {in_words(errors.without)}")
        )
    return scores


def _own_scores(fit: Fit, progress: Progress) -> list[Score]:
    single = residuals_of(fit, progress.part(0, 0.4))
    rmse = f"RMSE {in_words(single.rmse)}"
    aside = ", suspects aside" if len(single.isolated) else ""
    gaps = gap_residuals_of(fit, progress.part(0.4, 1))
    if gaps is None:
        return [Score("Held-out error", f"{rmse} by {single.how}{aside}", f"{single.how} {rmse}")]
    wide = f"RMSE {in_words(gaps.rmse)}"
    return [
        Score(
            "Held-out error",
            f"{rmse} by {single.how}{aside}, beside other sites",
            f"{single.how} {rmse}",
        ),
        Score(
            "Error in gaps",
            f"{wide} with whole {gaps.how} left out: expect up to about that between them",
            f"between {gaps.how} {wide}",
        ),
    ]


def open_doubts(data: Dataset, fit: Fit | None) -> list[Remark]:
    """The doubts about the data, but for those that the fit's parameters have settled."""
    parameters = fit.parameters if fit else {}
    return [doubt for doubt in as_remarks(data.doubts) if not doubt.is_settled_by(parameters)]


def in_words(value: Any) -> str:
    if value is None:
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        if 99.95 <= abs(value) < 1e9:
            return f"{value:,.0f}"
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.3g}")
    if isinstance(value, list | tuple):
        words = list(map(in_words, value))
        return ("; " if any("," in each for each in words) else ", ").join(words)
    return str(value)


def _title(fact: str) -> str:
    return _TITLES.get(fact, fact.replace("_", " ").capitalize())


def report_rows(
    data: Dataset | None, fit: Fit, accuracy: Accuracy | None, scores: Sequence[Score] = ()
) -> list[tuple[str, str]]:
    """(title, text) pairs, the most telling first."""
    facts = {name: fact for name, fact in fit.solution.facts.items() if name not in _NOT_ROWS}
    used = [
        f"{parameter.name} {in_words(fit.settings[parameter.name])}"
        for parameter in fit.method.parameters
        if fit.settings[parameter.name] is not None and parameter.applies(fit.settings, fit.dim)
    ]
    used += [
        f"{option.name} {in_words(fit.options[option.name])}"
        for option in OPTIONS
        if option.kind != "sources" and fit.options.get(option.name, "none") != "none"
    ]
    rows = [(WARNING, text) for text in fit.solution.warnings]
    rows.append(("Method", " · ".join([fit.method.name, *used])))
    if "choice" in facts:
        rows.append(("Automatic choice", facts.pop("choice")))
    if accuracy is not None:
        where = f"against the truth at {accuracy.probes:,} test points"
        rows += [
            ("RMSE", f"{in_words(accuracy.rmse)} {where}"),
            ("Maximum error", in_words(accuracy.largest)),
        ]
    rows += [score[:2] for score in scores]
    rows += [(_title(name), facts.pop(name)) for name in _BESIDE_SCORES if name in facts]
    rows.append(("Time", f"{in_words(fit.seconds)} s"))
    if facts.keys() >= set(_PATCH_SIZES):
        least, median, most = (in_words(facts.pop(name)) for name in _PATCH_SIZES)
        facts["patches"] = f"{facts['patches']:,}, of {least} to {most} sites (median {median})"
    for name, value in facts.items():
        rows.append((_title(name), in_words(value)))
    return rows + [(NOTE, text) for text in [*(data.notes if data else []), *fit.solution.notes]]
