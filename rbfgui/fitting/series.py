"""Several fits that belong together: one for each date, analyte or column."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from rbfgui.core.container import State
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import WARNING, Rows
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.series import Series
from rbfgui.fitting.fit import Fit


@dataclass(frozen=True, eq=False)
class FitSeries:
    fits: dict[str, Fit]
    """By label."""
    column: str | None = None
    """The column that holds the labels, or None if each label is the name of a column."""

    @classmethod
    def of(cls, fits: Sequence[Fit]) -> FitSeries:
        """From the fits of a model. Those that were given no label are numbered from 0."""
        facts = [fit.solution.facts for fit in fits]
        labels = [str(each.get("label", "")) for each in facts]
        if not all(labels) or len(set(labels)) < len(fits):
            labels = [f"value_{k}" for k in range(len(fits))]
        column = facts[0].get("each")
        return cls(dict(zip(labels, fits, strict=True)), str(column) if column else None)

    def state(self) -> State:
        """That of a saved model. Each fit has its label among its facts."""
        each = {"each": self.column} if self.column else {}
        fits = (fit.annotated([], label=label, **each) for label, fit in self.fits.items())
        return {"columns": [fit.state() for fit in fits]}


def fit_series(
    series: Series, fit: Callable[[Dataset, Progress], Fit], progress: Progress
) -> tuple[FitSeries, Rows]:
    """The fits that can be made, and a warning that names each member that has none."""
    fits, failures, count = {}, {}, len(series.members)
    for done, (label, data) in enumerate(series.members.items()):
        part = progress.part(done / count, (done + 1) / count, f"Fitting {label}")
        try:
            fits[label] = fit(data, part)
        except InputError as error:
            failures[label] = str(error)
    if not fits:
        raise _none_fitted(failures, series.notes)
    texts = [f"{label} cannot be fitted, and is left out. {x}" for label, x in failures.items()]
    return FitSeries(fits, series.column), [(WARNING, text) for text in series.notes + texts]


def require_members(series: Series) -> None:
    if not series.members:
        raise _none_fitted({}, series.notes)


def _none_fitted(failures: Mapping[str, str], notes: Sequence[str]) -> InputError:
    reasons = [*(f"{label}: {why}" for label, why in failures.items()), *notes]
    return InputError(f"None can be fitted. {reasons[0]}")
