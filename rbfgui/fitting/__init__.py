"""`fit_dataset`, the one way to a fit: for the window, the command line, Python and studies."""

from dataclasses import replace
from typing import Any

import numpy as np

from rbfgui.core.arrays import bounds_of
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter, Settings, ends_of, resolve
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import auto, knowledge
from rbfgui.fitting.checks import checked
from rbfgui.fitting.options import DISTANCES, OPTIONS, solver_coordinates
from rbfgui.fitting.outliers import suspects_note, suspects_of
from rbfgui.methods.base.adjustments import Clipped
from rbfgui.methods.base.fit import Fit, fit_callable
from rbfgui.methods.base.registry import method_named, method_names
from rbfgui.numerics.compilation import working_clock
from rbfgui.numerics.pool import serial_blas

_IN_DEGREES = (
    "Distances are in degrees, the unit of the ε, smoothing or scale that is fixed. "
    "For metres, name the crs or set distances to true."
)


def method_choices() -> tuple[str, ...]:
    return ("auto", *method_names())


def parameters_of(method: str, data: Dataset | None = None) -> tuple[Parameter, ...]:
    """The method's own parameters, and those of every method that mean something for `data`."""
    own = auto.PARAMETERS if method == "auto" else method_named(method).parameters
    geographic = data is None or data.coordinates.degrees
    return (*own, *(option for option in OPTIONS if geographic or option is not DISTANCES))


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


def solver_extent(data: Dataset, given: Settings) -> float:
    """The longest side of the data, in the unit that ε and smoothing refer to."""
    some = data.positions[:: len(data.positions) // 2000 + 1]
    return float(np.ptp(bounds_of(solver_coordinates(data, given).flat(some)), axis=0).max())


def fit_dataset(data: Dataset, method: str, given: Settings, progress: Progress = SILENT) -> Fit:
    """Fit `data`. The fit takes the file's coordinates, and partial results are `Fit`s too."""
    began = working_clock()
    settings = resolve(parameters_of(method), given, method)
    options = {option.name: settings[option.name] for option in OPTIONS}
    own = {name: value for name, value in given.items() if name not in options}
    if options["limits"] and options["period"]:
        raise InputError("Values that come round have no limits. Give limits or a period.")
    if data.function is not None and samples_function(method, data) and not options["period"]:
        fit = fit_callable(method, data.function, data.dim, own, progress)
        if options["limits"]:
            fit = fit.adjusted(Clipped(fit.surface, *ends_of(options["limits"])))
            return replace(fit, options={"limits": options["limits"]})
        return fit
    coordinates = solver_coordinates(data, given)
    options["distances"] = "true" if coordinates.projected else options["distances"]

    def in_file_coordinates(fit: Fit) -> Fit:
        whole = replace(coordinates, frame=fit.coordinates.frame)
        used = {name: value for name, value in options.items() if value is not None}
        return replace(fit, coordinates=whole, bounds=data.bounds, options=used)

    flat = data
    if any(axis.kind == "longitude" for axis in coordinates.axes):
        points = coordinates.flat(data.positions)
        flat = replace(data, points=points, file_coordinates=None, coord_names=())
    with serial_blas():
        fit = _fit_flat(data, flat, method, own, options, progress.converting(in_file_coordinates))
    if coordinates.degrees and not (coordinates.is_scaled or options["distances"]):
        fit = fit.annotated([_IN_DEGREES])
    return replace(in_file_coordinates(fit), seconds=working_clock() - began)


def _fit_flat(
    data: Dataset,
    flat: Dataset,
    method: str,
    given: Settings,
    options: dict[str, Any],
    progress: Progress,
) -> Fit:
    """The fit of `flat`, which is `data` as the solver measures it. Settles `options`."""
    if options["period"]:
        fit = knowledge.fit_direction(flat, method, given, options["period"], progress)
        return fit.annotated([], suspects=[])
    notes: list[str] = []
    limits, suspects = ends_of(options["limits"]), suspects_of(data, progress)
    if options["limits"]:
        values, notes = knowledge.within_limits(flat.values, *limits)
        flat = replace(flat, values=values)
    ordinary = flat
    if len(suspects):
        if options["isolate_suspects"] is None:
            options["isolate_suspects"] = method == "auto" or method_named(method).states_std
        if options["isolate_suspects"]:
            ordinary = flat.subset(np.delete(np.arange(len(flat.values)), suspects))
        notes.append(suspects_note(data, suspects, options["isolate_suspects"]))
    fit = knowledge.fit_measured(ordinary, method, given, progress.part(0, 0.97))
    is_fixed = any(value is not None for value in given.values())
    fit = checked(fit, ordinary, limits, is_fixed, progress.quiet())
    if ordinary is not flat:
        fit = knowledge.through_suspects(fit, flat, suspects, progress.quiet())
    if options["limits"]:
        fit = knowledge.limited(fit, flat, *limits, progress.quiet())
    return fit.annotated(notes, suspects=suspects.tolist())
