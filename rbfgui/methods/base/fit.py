"""A finished (or partial) fit in the file's coordinates, and how a method is run to make one."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats, bounds_of
from rbfgui.core.container import State
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings, resolve
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.coordinates import Coordinates, Frame
from rbfgui.methods.base.interface import History, Method, Problem, Solution
from rbfgui.methods.base.registry import method_named
from rbfgui.numerics.pool import serial_blas


@dataclass(frozen=True, eq=False)
class Fit:
    method: Method
    settings: dict[str, Any]
    """Every parameter as it was used, so that fitting again with these gives the same."""
    coordinates: Coordinates
    bounds: Floats
    """The corners (2, d) of the box around the data."""
    solution: Solution
    seconds: float

    @property
    def dim(self) -> int:
        return self.coordinates.dim

    def evaluate(self, x: Floats, progress: Progress = SILENT) -> Floats:
        """The values (M,) at points (M, d); NaN where a point is not finite."""
        return self._at(self.solution.expansion.evaluate, x, (), progress)

    def gradient(self, x: Floats, progress: Progress = SILENT) -> Floats:
        slopes = self._at(
            self.solution.expansion.gradient, x, (self.coordinates.flat_dim,), progress
        )
        return self.coordinates.outward_gradient(x, slopes)

    @property
    def has_std(self) -> bool:
        return self.method.states_std

    def std(self, x: Floats, progress: Progress = SILENT) -> Floats:
        """The standard error (M,) of a new measurement at points (M, d)."""
        if not self.has_std:
            raise InputError(f"A {self.method.name} fit has no standard error. Use kriging.")
        return self._at(self.solution.expansion.std, x, (), progress)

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

    def annotated(self, notes: list[str], **facts: Any) -> Fit:
        old = self.solution
        return replace(
            self, solution=replace(old, notes=notes + old.notes, facts=old.facts | facts)
        )

    @property
    def report(self) -> dict[str, Any]:
        return {
            "method": self.method.name,
            "parameters": dict(self.settings),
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
            "facts": self.solution.facts,
            "notes": self.solution.notes,
            "warnings": self.solution.warnings,
            "history": history and asdict(history),
            "seconds": self.seconds,
        }

    @classmethod
    def restore(cls, state: State) -> Fit:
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
        return cls(method, settings, coordinates, bounds, solution, float(state["seconds"]))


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
    began = time.perf_counter()
    coordinates = replace(Coordinates.plain(bounds.shape[1]), frame=frame)

    def finish(solution: Solution) -> Fit:
        solution = replace(solution, facts=facts | solution.facts)
        seconds = time.perf_counter() - began
        return Fit(method, settings | solution.chosen, coordinates, bounds, solution, seconds)

    return finish
