"""A finished (or partial) fit in the data's own coordinates, and the one way to make it."""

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
from rbfgui.methods.base.frame import Frame
from rbfgui.methods.base.interface import History, Method, Problem, Solution
from rbfgui.methods.base.registry import method_named
from rbfgui.numerics.pool import serial_blas


@dataclass(frozen=True, eq=False)
class Fit:
    method: Method
    settings: dict[str, Any]
    """Every parameter as it was used, so that fitting again with these gives the same."""
    frame: Frame
    bounds: Floats
    """The corners (2, d) of the box around the data."""
    solution: Solution
    seconds: float

    @property
    def dim(self) -> int:
        return len(self.frame.origin)

    def evaluate(self, x: Floats, progress: Progress = SILENT) -> Floats:
        """The values (M,) at points (M, d); NaN where a point is not finite."""
        return self._at(self.solution.expansion.evaluate, x, (), progress)

    def gradient(self, x: Floats, progress: Progress = SILENT) -> Floats:
        slopes = self._at(self.solution.expansion.gradient, x, (self.dim,), progress)
        return slopes @ self.frame.matrix.T

    def _at(
        self,
        function: Callable[[Floats, Progress], Floats],
        x: Floats,
        shape: tuple[int, ...],
        progress: Progress,
    ) -> Floats:
        with serial_blas():
            if len(x) and np.isfinite(x).all():
                return function(np.ascontiguousarray(self.frame.inward(x)), progress)
            out = np.full((len(x), *shape), np.nan)
            finite = np.isfinite(x).all(axis=1)
            if finite.any():
                out[finite] = function(self.frame.inward(x[finite]), progress)
            return out

    def problem(self, points: Floats, values: Floats) -> Problem:
        """These data as this fit's method saw them."""
        return Problem(self.frame.inward(points), values, self.settings)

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

    def state(self) -> State:
        history = self.solution.history
        return {
            "method": self.method.name,
            "parameters": self.settings,
            "origin": self.frame.origin,
            "matrix": self.frame.matrix,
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
        frame, bounds = Frame(state["origin"], state["matrix"]), state["bounds"]
        dim = solution.expansion.dim  # compiled code trusts it
        if (frame.origin.shape, frame.matrix.shape, bounds.shape) != ((dim,), (dim, dim), (2, dim)):
            raise ValueError("its parts differ in dimension")
        return cls(method, settings, frame, bounds, solution, float(state["seconds"]))


def fit_sites(
    name: str, points: Floats, values: Floats, given: Settings, progress: Progress = SILENT
) -> Fit:
    """Fit clean data (see `data.cleaning`) with a named method. Partial results are `Fit`s."""
    method = method_named(name)
    settings = resolve(method.parameters, given, name)
    if reason := method.refusal(*points.shape):
        raise InputError(reason)
    bounds = bounds_of(points)
    frame = Frame.about(bounds.mean(axis=0), settings)
    problem = Problem(np.ascontiguousarray(frame.inward(points)), np.array(values), settings)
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

    def finish(solution: Solution) -> Fit:
        solution = replace(solution, facts=facts | solution.facts)
        seconds = time.perf_counter() - began
        return Fit(method, settings | solution.chosen, frame, bounds, solution, seconds)

    return finish
