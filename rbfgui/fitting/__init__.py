"""Fitting a data set by any method, `auto` included: the way in for the window, API and CLI."""

from rbfgui.core.parameters import Parameter, Settings
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import auto
from rbfgui.methods.base.fit import Fit, fit_callable, fit_sites
from rbfgui.methods.base.registry import method_named, method_names


def method_choices() -> tuple[str, ...]:
    return ("auto", *method_names())


def parameters_of(method: str) -> tuple[Parameter, ...]:
    return auto.PARAMETERS if method == "auto" else method_named(method).parameters


def summary_of(method: str) -> str:
    return auto.SUMMARY if method == "auto" else method_named(method).summary


def refusal_of(method: str, data: Dataset) -> str | None:
    """Why `method` does not apply to `data`, or None if it does."""
    return None if method == "auto" else method_named(method).refusal(*data.points.shape)


def samples_function(method: str, data: Dataset) -> bool:
    """Whether `method` will take its own samples of the function behind `data`."""
    return (
        data.function is not None and method != "auto" and bool(method_named(method).solve_function)
    )


def fit_dataset(data: Dataset, method: str, given: Settings, progress: Progress = SILENT) -> Fit:
    """Fit `data`. Partial results are `Fit`s."""
    if method == "auto":
        return auto.fit_auto(data, given, progress)
    if data.function is not None and samples_function(method, data):
        return fit_callable(method, data.function, data.dim, given, progress)
    return fit_sites(method, data.points, data.values, given, progress)
