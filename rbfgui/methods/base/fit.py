"""A finished (or partial) fit in the file's coordinates, and how a method is run to make one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats, bounds_of
from rbfgui.core.container import State
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings, ends_of, resolve
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.coordinates import Coordinates, Frame
from rbfgui.methods.base.adjustments import (
    Bumped,
    Circle,
    Clipped,
    Direction,
    adjustment_states,
    adjustments_of,
)
from rbfgui.methods.base.calibration import Calibrated
from rbfgui.methods.base.interface import Expansion, History, Method, Problem, Solution
from rbfgui.methods.base.registry import method_named
from rbfgui.numerics.compilation import working_clock
from rbfgui.numerics.pool import serial_blas


@dataclass(frozen=True, eq=False)
class Fit:
    method: Method
    settings: dict[str, Any]
    """Every parameter of the method, as it was used."""
    coordinates: Coordinates
    bounds: Floats
    """The corners (2, d) of the box around the data."""
    solution: Solution
    seconds: float
    options: dict[str, Any] = field(default_factory=dict)
    """Those that were used of the parameters that every method takes (`fitting.options`)."""
    adjustment: Expansion | None = None
    """What those make of the solution's expansion."""

    @property
    def parameters(self) -> dict[str, Any]:
        """Fitting again with these gives the same."""
        return self.settings | self.options

    @property
    def surface(self) -> Expansion:
        return self.adjustment or self.solution.expansion

    @property
    def limits(self) -> tuple[float, float]:
        return ends_of(self.options.get("limits"))

    @property
    def period(self) -> float | None:
        """After which the values come round, if they are directions."""
        return self.options.get("period")

    def difference(self, first: Floats, second: Floats) -> Floats:
        """`first` − `second`; for directions, the short way round."""
        if not self.period:
            return first - second
        return (first - second + self.period / 2) % self.period - self.period / 2

    @property
    def dim(self) -> int:
        return self.coordinates.dim

    def evaluate(self, x: Floats, progress: Progress = SILENT) -> Floats:
        """The values (M,) at points (M, d); NaN where a point is not finite."""
        return self._at(self.surface.evaluate, x, (), progress)

    def gradient(self, x: Floats, progress: Progress = SILENT) -> Floats:
        slopes = self._at(self.surface.gradient, x, (self.coordinates.flat_dim,), progress)
        return self.coordinates.outward_gradient(x, slopes)

    @property
    def has_std(self) -> bool:
        calibrated = any(isinstance(each, Calibrated) for each in adjustments_of(self.surface))
        return self.method.states_std or calibrated

    def std(self, x: Floats, progress: Progress = SILENT) -> Floats:
        """The standard error (M,) of a new measurement at points (M, d)."""
        if not self.has_std:
            raise InputError(
                "This model was saved without the values that a standard error needs. "
                "Fit the data again."
                if self.method.power_function
                else f"The {self.method.name} method gives no standard error. "
                "Fit with auto, kriging, dense or partition."
            )
        return self._at(self.surface.std, x, (), progress)

    def _at(
        self,
        function: Callable[[Floats, Progress], Floats],
        x: Floats,
        shape: tuple[int, ...],
        progress: Progress,
    ) -> Floats:
        with serial_blas():
            if len(x) and np.isfinite(x).all():
                return function(self.coordinates.inward(x), progress)
            out = np.full((len(x), *shape), np.nan)
            finite = np.isfinite(x).all(axis=1)
            if finite.any():
                out[finite] = function(self.coordinates.inward(x[finite]), progress)
            return out

    def problem(self, positions: Floats, values: Floats, errors: Floats | None = None) -> Problem:
        """These data as this fit's method saw them."""
        return Problem(self.coordinates.inward(positions), values, self.settings, errors)

    def adjusted(self, adjustment: Expansion) -> Fit:
        return replace(self, adjustment=adjustment)

    def annotated(self, notes: list[str], **facts: Any) -> Fit:
        old = self.solution
        return replace(
            self, solution=replace(old, notes=notes + old.notes, facts=old.facts | facts)
        )

    @property
    def report(self) -> dict[str, Any]:
        return {
            "method": self.method.name,
            "parameters": self.parameters,
            "suspects": [],
            **self.solution.facts,
            "seconds": self.seconds,
            "notes": list(self.solution.notes),
            "warnings": list(self.solution.warnings),
        }

    def model_state(self) -> State:
        """`state` for the window and the command line, whose models take scaled longitudes."""
        scaled = self.coordinates.taking_scaled()
        return replace(
            self, coordinates=scaled, bounds=self.bounds * self.coordinates.factors
        ).state()

    def state(self) -> State:
        history = self.solution.history
        return {
            "method": self.method.name,
            "parameters": self.settings,
            "coordinates": self.coordinates.state(),
            "bounds": self.bounds,
            "expansion": self.solution.expansion.state(),
            "options": self.options,
            "adjustments": adjustment_states(self.surface),
            "facts": self.solution.facts,
            "notes": self.solution.notes,
            "warnings": self.solution.warnings,
            "history": history and asdict(history),
            "seconds": self.seconds,
        }

    @classmethod
    def restore(cls, state: State) -> Fit:
        if "columns" in state:
            raise InputError(
                "This model holds several columns of values. Open it with rbfgui.load or in the "
                "window, or save a model of one column."
            )
        method = method_named(state["method"])
        solution = Solution(
            method.restore(state["expansion"]),
            facts=dict(state["facts"]),
            notes=list(state["notes"]),
            warnings=list(state["warnings"]),
            history=state["history"] and History(**state["history"]),
        )
        settings = resolve(method.parameters, state["parameters"], method.name)
        coordinates, bounds = Coordinates.restore(state["coordinates"]), state["bounds"]
        dim = solution.expansion.dim  # compiled code trusts it
        if coordinates.flat_dim != dim or bounds.shape != (2, coordinates.dim):
            raise ValueError("its parts differ in dimension")
        surface = _readjusted(solution.expansion, state["adjustments"], method, settings)
        seconds, options = float(state["seconds"]), dict(state["options"])
        return cls(method, settings, coordinates, bounds, solution, seconds, options, surface)

    def __reduce__(self) -> tuple[Callable[[State], Fit], tuple[State]]:
        """A method is made of functions, so a pickle holds what a saved file does."""
        return Fit.restore, (self.state(),)


def restore_columns(state: State) -> list[Fit]:
    """The fits in a saved model: one for each column of values."""
    fits = [Fit.restore(each) for each in state.get("columns", [state])]
    if len({fit.dim for fit in fits}) != 1:
        raise ValueError("its columns differ in dimension")
    return fits


def _readjusted(
    surface: Expansion, states: list[State], method: Method, settings: Settings
) -> Expansion:
    """The inverse of `adjustment_states`."""
    for state in states:
        match state["kind"]:
            case Calibrated.kind:
                surface = Calibrated.restore(surface, state, method, settings)
            case Bumped.kind:
                surface = Bumped.restore(surface, state)
            case Clipped.kind:
                surface = Clipped(surface, float(state["low"]), float(state["high"]))
            case Direction.kind:
                cosine = method.restore(state["expansion"])
                if cosine.dim != surface.dim:
                    raise ValueError("its sine and cosine differ in dimension")
                cosine = _readjusted(cosine, state["adjustments"], method, settings)
                surface = Direction(surface, cosine, Circle(**state["circle"]))
            case kind:
                raise ValueError(f"no adjustment is called {kind}")
    return surface


def fit_sites(
    name: str,
    points: Floats,
    values: Floats,
    given: Settings,
    progress: Progress = SILENT,
    errors: Floats | None = None,
) -> Fit:
    """Run one method on clean, flat sites, and do nothing else: users go through `fit_dataset`.

    Partial results are `Fit`s.
    """
    method = method_named(name)
    settings = resolve(method.parameters, given, name)
    if reason := method.refusal(*points.shape):
        raise InputError(reason)
    bounds = bounds_of(points)
    progress.check()
    frame = Frame.about(bounds.mean(axis=0), settings)
    problem = Problem(
        np.ascontiguousarray(frame.inward(points)), np.array(values), settings, errors
    )
    finish = _finisher(method, settings, frame, bounds, {"sites": len(points)})
    with serial_blas():
        return finish(method.solve(problem, progress.converting(finish)))


def fit_callable(
    name: str,
    function: Callable[[Floats], Floats],
    dim: int,
    given: Settings,
    progress: Progress = SILENT,
) -> Fit:
    """Fit a function on the unit cube, with a method that chooses its own sites."""
    method = method_named(name)
    settings = resolve(method.parameters, given, name)
    if method.solve_function is None:
        raise InputError(f"{name} fits scattered sites, not a function. Use sparse-grid.")
    if reason := method.refusal(1, dim):
        raise InputError(reason)
    bounds = np.array([np.zeros(dim), np.ones(dim)])
    finish = _finisher(method, settings, Frame.about(np.zeros(dim), {}), bounds, {})
    with serial_blas():
        return finish(method.solve_function(function, dim, settings, progress.converting(finish)))


def _finisher(
    method: Method, settings: dict[str, Any], frame: Frame, bounds: Floats, facts: dict[str, Any]
) -> Callable[[Solution], Fit]:
    began = working_clock()

    def finish(solution: Solution) -> Fit:
        solution = replace(solution, facts=facts | solution.facts)
        seconds = working_clock() - began
        used = settings | solution.chosen
        own = Frame.about(frame.origin, used) if "scale" in solution.chosen else frame
        coordinates = replace(Coordinates.plain(bounds.shape[1]), frame=own)
        return Fit(method, used, coordinates, bounds, solution, seconds)

    return finish
