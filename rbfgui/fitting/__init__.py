"""Fitting a data set by any method, `auto` included: the way in for the window, API and CLI."""

from dataclasses import replace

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
    """Fit `data`. The fit takes the file's coordinates, and partial results are `Fit`s too."""
    if data.function is not None and samples_function(method, data):
        return fit_callable(method, data.function, data.dim, given, progress)
    coordinates = data.coordinates

    def in_file_coordinates(fit: Fit) -> Fit:
        whole = replace(coordinates, frame=fit.coordinates.frame)
        return replace(fit, coordinates=whole, bounds=data.bounds)

    flat = replace(data, points=coordinates.flat(data.positions), file_coordinates=None)
    progress = progress.converting(in_file_coordinates)
    if method == "auto":
        return in_file_coordinates(auto.fit_auto(flat, given, progress))
    fit = fit_sites(method, flat.points, flat.values, given, progress, flat.errors)
    return in_file_coordinates(fit)
