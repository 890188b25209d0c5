"""One method's fit of clean sites, and how a method is run to make one.

Users get a `fitting.fit.Fit`, which is this with the steps around it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbfgui.compiling.clock import working_clock
from rbfgui.core.arrays import Floats, bounds_of
from rbfgui.core.container import State
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings, resolve
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.coordinates import Coordinates, Frame
from rbfgui.methods.base.calibration import StandardError
from rbfgui.methods.base.interface import Method, Problem, Solution
from rbfgui.methods.base.registry import method_named
from rbfgui.numerics.barriers.lines import Lines, checked_lines, lines_state, restore_lines
from rbfgui.numerics.pool import serial_blas


@dataclass(frozen=True, eq=False)
class MethodFit:
    """It takes finite points (M, d) in its `coordinates`, which hold its own frame."""

    method: Method
    settings: dict[str, Any]
    """Every parameter of the method, as it was used."""
    coordinates: Coordinates
    bounds: Floats
    """The corners (2, d) of the box around the data."""
    solution: Solution
    seconds: float
    standard_error: StandardError | None = None
    """For a method that states none itself, but has a power function."""
    barriers: Lines = ()
    """In flat coordinates, as `fit_sites` was given them."""

    def evaluate(self, x: Floats, progress: Progress = SILENT) -> Floats:
        with serial_blas():
            return self.solution.expansion.evaluate(self.coordinates.inward(x), progress)

    def gradient(self, x: Floats, progress: Progress = SILENT) -> Floats:
        with serial_blas():
            slopes = self.solution.expansion.gradient(self.coordinates.inward(x), progress)
        return self.coordinates.outward_gradient(x, slopes)

    @property
    def has_std(self) -> bool:
        return self.method.states_std or self.standard_error is not None

    def std(self, x: Floats, progress: Progress = SILENT) -> Floats:
        source = self.standard_error or self.solution.expansion
        with serial_blas():
            return source.std(self.coordinates.inward(x), progress)

    def problem(self, positions: Floats, values: Floats, errors: Floats | None = None) -> Problem:
        """These data as this fit's method saw them."""
        frame = self.coordinates.frame
        lines = tuple(map(frame.inward, self.barriers)) if frame else self.barriers
        return Problem(self.coordinates.inward(positions), values, self.settings, errors, lines)

    def annotated(self, notes: list[str], **facts: Any) -> MethodFit:
        return replace(self, solution=self.solution.annotated(notes, **facts))

    @property
    def report(self) -> dict[str, Any]:
        return self.solution.report

    def state(self) -> State:
        """All but its report and the coordinate system, which the whole fit saves once."""
        frame = self.coordinates.frame
        return {
            "method": self.method.name,
            "parameters": self.settings,
            "frame": frame and {"origin": frame.origin, "matrix": frame.matrix},
            "expansion": self.solution.expansion.state(),
            "calibration": self.standard_error and self.standard_error.state(),
            "barriers": lines_state(self.barriers),
        }

    @classmethod
    def restore(cls, state: State, coordinates: Coordinates, bounds: Floats) -> MethodFit:
        method = method_named(state["method"])
        settings = resolve(method.parameters, state["parameters"], method.name)
        coordinates = Coordinates.restore(coordinates.state() | {"frame": state["frame"]})
        expansion = method.restore(state["expansion"])
        if coordinates.flat_dim != expansion.dim or bounds.shape != (2, coordinates.dim):
            raise ValueError("its parts differ in dimension")  # compiled code trusts the dimension
        error = None
        if state["calibration"]:
            error = StandardError.restore(state["calibration"], method, settings, expansion.dim)
        lines = restore_lines(state.get("barriers"))
        if lines and method.barrier_refusal(expansion.dim):
            raise ValueError("its method cannot have barriers")
        return cls(method, settings, coordinates, bounds, Solution(expansion), 0.0, error, lines)


def fit_sites(
    name: str,
    points: Floats,
    values: Floats,
    given: Settings,
    progress: Progress = SILENT,
    errors: Floats | None = None,
    barriers: Iterable[Floats] = (),
) -> MethodFit:
    """Run one method on clean, flat sites, and do nothing else: users go through `fit_dataset`.

    `barriers` are lines (n, 2) in the coordinates of the sites. Partial results are `MethodFit`s.
    """
    method = method_named(name)
    settings = resolve(method.parameters, given, name)
    if reason := method.refusal(*points.shape):
        raise InputError(reason)
    if (given_lines := tuple(barriers)) and (reason := method.barrier_refusal(points.shape[1])):
        raise InputError(reason)
    lines, bounds = checked_lines(given_lines), bounds_of(points)
    progress.check()
    frame = Frame.about(bounds.mean(axis=0), settings)
    working = np.ascontiguousarray(frame.inward(points))
    problem = Problem(working, np.array(values), settings, errors, tuple(map(frame.inward, lines)))
    finish = _finisher(method, settings, frame, bounds, {"sites": len(points)}, lines)
    with serial_blas():
        return finish(method.solve(problem, progress.converting(finish)))


def fit_callable(
    name: str,
    function: Callable[[Floats], Floats],
    dim: int,
    given: Settings,
    progress: Progress = SILENT,
) -> MethodFit:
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
    method: Method,
    settings: dict[str, Any],
    frame: Frame,
    bounds: Floats,
    facts: dict[str, Any],
    barriers: Lines = (),
) -> Callable[[Solution], MethodFit]:
    began = working_clock()

    def finish(solution: Solution) -> MethodFit:
        solution = replace(solution, facts=facts | solution.facts)
        seconds = working_clock() - began
        used = settings | solution.chosen
        own = Frame.about(frame.origin, used) if "scale" in solution.chosen else frame
        coordinates = replace(Coordinates.plain(bounds.shape[1]), frame=own)
        return MethodFit(method, used, coordinates, bounds, solution, seconds, barriers=barriers)

    return finish
