"""The end of the chain of steps: one method, or the automatic choice, fits the prepared data."""

from dataclasses import replace

from rbfgui.core.parameters import Settings, resolve
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import auto
from rbfgui.fitting.step import Outcome, Task
from rbfgui.fitting.surface import MethodSurface
from rbfgui.methods.base.calibration import StandardError
from rbfgui.methods.base.fit import MethodFit, fit_callable, fit_sites
from rbfgui.methods.base.registry import method_named


def solve(task: Task, progress: Progress) -> Outcome:
    """The method sees flat points (`Coordinates.flat`); its fit takes the file's coordinates."""
    data, coordinates = task.data, task.coordinates

    def outcome_of(fit: MethodFit) -> Outcome:
        if not task.samples_function:
            whole = replace(coordinates, frame=fit.coordinates.frame)
            fit = replace(fit, coordinates=whole, bounds=data.bounds)
        return Outcome(MethodSurface(fit, task.kind), fit.solution)

    progress = progress.converting(outcome_of)
    if task.samples_function:
        assert data.function is not None
        return outcome_of(fit_callable(task.method, data.function, data.dim, task.given, progress))
    flat = data
    if any(axis.kind == "longitude" for axis in coordinates.axes):
        points = coordinates.flat(data.positions)
        names = data.coord_names if points.shape[1] == data.dim else ()
        lines = tuple(map(coordinates.flat, data.barriers))
        flat = replace(
            data, points=points, file_coordinates=None, coord_names=names, barriers=lines
        )
    return outcome_of(_fit_flat(flat, task.method, task.given, progress))


def _fit_flat(flat: Dataset, method: str, given: Settings, progress: Progress) -> MethodFit:
    """Fit with any stated errors. The result has a standard error if its method allows one."""
    if method == "auto":
        fit = auto.fit_auto(flat, given, progress)
    elif flat.errors is None or method_named(method).states_std:
        fit = auto.fit_with(method, flat, given, progress)
    else:
        fit = _fit_with_errors(flat, method, given, progress)
    if fit.method.power_function is None or fit.method.states_std:
        return fit
    problem = fit.problem(flat.points, flat.values, flat.errors)
    return replace(fit, standard_error=StandardError(fit.method, problem, flat.dim > 3))


def _fit_with_errors(flat: Dataset, method: str, given: Settings, progress: Progress) -> MethodFit:
    settings = resolve(method_named(method).parameters, given, method)
    choosing, fitting = progress.part(0, 0.4, "Weighing the errors"), progress.part(0.4, 1)
    if "smoothing" not in settings:
        weighed = auto.fit_auto(flat, {}, choosing.without_partials())
        values = weighed.evaluate(flat.points, choosing.quiet())
        note = f"{method} cannot weigh values, so it is given those of auto's fit to them."
        return fit_sites(method, flat.points, values, given, fitting).annotated([note])
    if given.get("smoothing") is None:
        given = {**given, **auto.smoothing_for(flat, settings, choosing.without_partials())}
    return auto.fit_with(method, flat, given, fitting)
