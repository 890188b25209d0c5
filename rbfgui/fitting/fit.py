"""A finished or partial fit, and `fit_dataset`, which is the one way to make one."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rbfgui.compiling.clock import working_clock
from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter, Settings, resolve
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import Remark, Remedy, remarks_state, restore_remarks
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.data.values import ValueKind, kind_state, restore_kind
from rbfgui.fitting.catalogue import OPTIONS, parameters_of
from rbfgui.fitting.covariate_sources import with_columns
from rbfgui.fitting.covariates import require_columns
from rbfgui.fitting.distances import solver_coordinates
from rbfgui.fitting.distributions import Distribution, Partly, unknown_at
from rbfgui.fitting.solving import solve
from rbfgui.fitting.step import Others, Outcome, Step, Task
from rbfgui.fitting.steps import STEPS
from rbfgui.fitting.steps.barriers import barriers_of
from rbfgui.fitting.steps.breaklines import breaklines_of
from rbfgui.fitting.surface import MethodSurface, Surface, Targets
from rbfgui.methods.base.fit import MethodFit
from rbfgui.methods.base.interface import History, Method, Solution
from rbfgui.numerics.pool import serial_blas

Extras = Mapping[str, np.ndarray] | None
"""What else is known at each point of an evaluation; see `Targets`."""

_SHARE = Parameter("The share", "float", None, "")
_LEVEL = Parameter("The level", "float", None, "")
_IN_DEGREES = Remark(
    "distances in degrees",
    "Distances are in degrees, because that is the unit of the ε, smoothing or scale that you "
    "fixed. To measure them in metres, change the distances, or choose the data's coordinate "
    "system.",
    Remedy({"distances": "true"}, "measures them in metres", for_fit=True),
)


@dataclass(frozen=True, eq=False)
class Fit:
    """It takes the file's coordinates, and gives values in the data's own unit."""

    surface: Surface
    solution: Solution
    """The method's, with the steps' notes and facts added."""
    bounds: Floats
    """The corners (2, d) of the box around the data."""
    seconds: float
    options: dict[str, Any]
    """Those of `OPTIONS` that were set or chosen."""
    data: Dataset
    """What it was fitted to. A model that was saved alone has a data set without sites."""
    suspects: Ints
    """The gross outliers, as ascending indices into `data`."""

    @property
    def core(self) -> MethodFit:
        return self.surface.core

    @property
    def method(self) -> Method:
        return self.core.method

    @property
    def settings(self) -> dict[str, Any]:
        """Every parameter of the method, as it was used."""
        return self.core.settings

    @property
    def parameters(self) -> dict[str, Any]:
        """Fitting `data` again with these gives the same."""
        return self.settings | self.options

    @property
    def coordinates(self) -> Coordinates:
        return self.core.coordinates

    @property
    def dim(self) -> int:
        return self.coordinates.dim

    @property
    def kind(self) -> ValueKind:
        """What its values are. The unit is that of `data`, where a user may name it later."""
        return replace(self.surface.kind, unit=self.data.unit)

    @property
    def barriers(self) -> tuple[Floats, ...]:
        """The lines (n, 2) at which the surface steps, in the file's coordinates."""
        return barriers_of(self.surface)

    @property
    def breaklines(self) -> Floats:
        """The segments (S, 2, 3) that the surface meets, each end as its position and its value."""
        return breaklines_of(self.surface)

    @property
    def isolated(self) -> Ints:
        """The suspects that shape the surface only up to their neighbours."""
        return self.suspects if self.options.get("isolate_suspects") else self.suspects[:0]

    def evaluate(self, x: Floats, progress: Progress = SILENT, extras: Extras = None) -> Floats:
        """The values (M,) at points (M, d); NaN where a point is not finite."""
        return _where_finite(self.surface.evaluate, x, extras, (), progress)

    def gradient(self, x: Floats, progress: Progress = SILENT, extras: Extras = None) -> Floats:
        return _where_finite(self.surface.gradient, x, extras, (self.dim,), progress)

    @property
    def has_std(self) -> bool:
        return self.core.has_std

    def std(self, x: Floats, progress: Progress = SILENT, extras: Extras = None) -> Floats:
        """The standard error (M,) of a new measurement at points (M, d)."""
        self._require_std()
        return _where_finite(self.surface.std, x, extras, (), progress)

    @property
    def has_quantiles(self) -> bool:
        """Whether `quantile` and `probability_above` apply."""
        return self.has_std and not self.kind.is_cyclic

    def distribution(
        self, x: Floats, progress: Progress = SILENT, extras: Extras = None
    ) -> Distribution:
        """That of a new measurement at points (M, d). It answers many questions for one cost.

        For directions only its intervals mean anything, and their ends are not wrapped.
        """
        self._require_std()
        finite = np.asarray(np.isfinite(x).all(axis=1))
        if not finite.any():
            return unknown_at(len(x))
        at = Targets(x, extras or {})
        if finite.all():
            return self.surface.distribution(at, progress)
        return Partly(self.surface.distribution(at.subset(finite), progress), finite)

    def interval(
        self, x: Floats, progress: Progress = SILENT, extras: Extras = None
    ) -> tuple[Floats, Floats]:
        """The ends (M,) of the band that holds 95 % of new measurements. It may be skewed."""
        return self.distribution(x, progress, extras).interval()

    def quantile(
        self, x: Floats, share: float, progress: Progress = SILENT, extras: Extras = None
    ) -> Floats:
        """The values (M,) that this share of new measurements does not exceed."""
        self._require_order()
        if share is None or not 0 < _SHARE.check(share) < 1:
            raise InputError(
                f"A quantile's share must lie between 0 and 1, such as 0.95 for 95 %, not {share}."
            )
        return self.distribution(x, progress, extras).quantile(float(share))

    def probability_above(
        self, x: Floats, level: float, progress: Progress = SILENT, extras: Extras = None
    ) -> Floats:
        """The probability (M,) that a new measurement exceeds `level`."""
        self._require_order()
        if _LEVEL.check(level) is None:
            raise InputError("Give the level whose probability of being exceeded is wanted.")
        return self.distribution(x, progress, extras).probability_above(float(level))

    def _require_order(self) -> None:
        if self.kind.is_cyclic:
            raise InputError(
                "Directions come round, so none lies above another, and they have no quantiles. "
                "Use the standard error."
            )

    def _require_std(self) -> None:
        if not self.has_std:
            raise InputError(
                "This model was saved without the values that a standard error needs. "
                "Fit the data again."
                if self.method.power_function
                else f"The {self.method.name} method gives no standard error. "
                "Fit with auto, kriging, dense or partition."
            )

    def predict(self, sites: Dataset, progress: Progress = SILENT) -> Floats:
        """The values at the sites of a data set, using all that it knows of them."""
        extras = with_columns(sites, self.needed_columns).extras
        return self.evaluate(sites.positions, progress, extras)

    @property
    def needed_columns(self) -> list[str]:
        """The covariates that it has only at its sites. Any other point needs them as `extras`."""
        return self.surface.needed_columns

    def require_columns(self, available: Collection[str] = ()) -> None:
        """Refuse targets that lack one of the `needed_columns`."""
        require_columns(self.needed_columns, available)

    @property
    def sites(self) -> Dataset:
        """`data` with the `needed_columns` in its extras, so that its subsets have them too."""
        return with_columns(self.data, self.needed_columns)

    @property
    def method_data(self) -> Dataset:
        """What `core` was fitted to: `data` transformed, less any drift and isolated sites."""
        data = self.sites
        for layer in reversed(self.surface.layers):
            data = layer.inner_data(data)
        return data

    def refit(self, rows: Flags | Ints, progress: Progress = SILENT) -> Fit:
        """The same method, parameters and steps, fitted to only these sites of `data`."""
        return self.repeated_on(self.sites.subset(rows), {}, progress)

    def repeated_on(self, data: Dataset, changes: Settings, progress: Progress = SILENT) -> Fit:
        """The same fit of `data`, with some parameters changed. No file is read again."""
        opened = {name: x for name, x in self.surface.opened.items() if name not in changes}
        given = {**self.parameters, **opened, **changes}
        refit = fit_dataset(data, self.method.name, given, progress)
        named = {name: self.options[name] for name in opened if name in self.options}
        return replace(refit, options=refit.options | named)

    def annotated(self, notes: list[str], **facts: Any) -> Fit:
        return replace(self, solution=self.solution.annotated(notes, **facts))

    @property
    def report(self) -> dict[str, Any]:
        """A fact may stand in for an entry, as the suspects' places among a caller's rows do."""
        facts = self.solution.report
        return {
            "method": self.method.name,
            "parameters": self.parameters | facts.pop("parameters", {}),
            "suspects": self.suspects.tolist(),
            "seconds": self.seconds,
            **facts,
        }

    def model_state(self) -> State:
        """`state` for the window and the command line, whose models take scaled longitudes."""
        scaled = replace(self.coordinates.taking_scaled(), frame=None)
        bounds = self.bounds * self.coordinates.factors
        return self.state() | {"coordinates": scaled.state(), "bounds": bounds}

    def state(self) -> State:
        history = self.solution.history
        return {
            "surface": self.surface.state(),
            "coordinates": replace(self.coordinates, frame=None).state(),
            "values": kind_state(self.data.kind),
            "bounds": self.bounds,
            "options": self.options,
            "facts": {"suspects": self.suspects.tolist()} | self.solution.facts,
            "notes": remarks_state(self.solution.notes),
            "warnings": self.solution.warnings,
            "history": history and asdict(history),
            "seconds": self.seconds,
        }

    @classmethod
    def restore(cls, state: State, data: Dataset | None = None) -> Fit:
        """`data` are those that it was fitted to, if they were saved with it."""
        if "columns" in state:
            raise InputError(
                "This model holds several columns of values. Open it with rbfgui.load or in the "
                "window, or save a model of one column."
            )
        coordinates, bounds = Coordinates.restore(state["coordinates"]), state["bounds"]
        kind, facts = restore_kind(state["values"]), dict(state["facts"])
        surface = _restore_surface(coordinates, bounds, kind, state["surface"])
        suspects = np.empty(0, dtype=np.int64)
        if data is None or not len(data.values):
            data = Dataset.without_sites(replace(coordinates, projected=False), kind)
        else:
            suspects = np.arange(len(data.values))[facts.pop("suspects", [])]
        solution = Solution(
            surface.core.solution.expansion,
            facts=facts,
            notes=restore_remarks(state["notes"]),
            warnings=list(state["warnings"]),
            history=state["history"] and History(**state["history"]),
        )
        seconds, options = float(state["seconds"]), dict(state["options"])
        return cls(surface, solution, bounds, seconds, options, data, suspects)

    def __reduce__(self) -> tuple[Callable[[State], Fit], tuple[State]]:
        """A method is made of functions, so a pickle holds what a saved file does."""
        return Fit.restore, (self.state(),)


def _where_finite(
    function: Callable[[Targets, Progress], Floats],
    x: Floats,
    extras: Extras,
    shape: tuple[int, ...],
    progress: Progress,
) -> Floats:
    """`function` at the finite points, with results of this shape; NaN at the others."""
    at = Targets(x, extras or {})
    if len(x) and np.isfinite(x).all():
        return function(at, progress)
    out = np.full((len(x), *shape), np.nan)
    if len(finite := np.flatnonzero(np.isfinite(x).all(axis=1))):
        out[finite] = function(at.subset(finite), progress)
    return out


def restore_columns(state: State) -> list[Fit]:
    """The fits in a saved model: one for each column of values."""
    fits = [Fit.restore(each) for each in state.get("columns", [state])]
    if len({fit.dim for fit in fits}) != 1:
        raise ValueError("its columns differ in dimension")
    return fits


def _restore_surface(
    coordinates: Coordinates, bounds: Floats, kind: ValueKind, state: State
) -> Surface:
    if "coordinates" in state:  # a fit of other data, which serves as a covariate
        coordinates, bounds = Coordinates.restore(state["coordinates"]), state["bounds"]
    layers = {layer.name: layer for step in STEPS for layer in step.layers}
    restore_child = partial(_restore_surface, coordinates, bounds, kind)
    surface: Surface = MethodSurface(MethodFit.restore(state, coordinates, bounds), kind)
    for saved in state["layers"]:
        surface = layers[saved["layer"]].restore(surface, saved, restore_child)
    return surface


def fit_dataset(data: Dataset, method: str, given: Settings, progress: Progress = SILENT) -> Fit:
    """Fit `data`, whose arrays must not change afterwards. Partial results are `Fit`s too."""
    began = working_clock()
    settings = resolve(parameters_of(method), given, method)
    options = {option.name: settings[option.name] for option in OPTIONS}
    own = {name: value for name, value in given.items() if name not in options}
    coordinates = solver_coordinates(data, given)
    options["distances"] = "true" if coordinates.projected else options["distances"]
    task = Task(
        data, method, own, options, coordinates, data.kind, Others(fit_dataset, Fit.restore)
    )

    def fit_of(outcome: Outcome) -> Fit:
        surface, seconds = outcome.surface, working_clock() - began
        bounds = surface.core.bounds if task.samples_function else data.bounds
        used = {name: x for name, x in (options | outcome.chosen).items() if x is not None}
        return Fit(surface, outcome.solution, bounds, seconds, used, data, outcome.suspects)

    with serial_blas():
        outcome = _run_steps(STEPS, task, progress.converting(fit_of))
    if coordinates.degrees and not (coordinates.is_scaled or options["distances"]):
        outcome = outcome.annotated([_IN_DEGREES])
    return fit_of(outcome)


def _run_steps(steps: Sequence[Step], task: Task, progress: Progress) -> Outcome:
    if not steps:
        return solve(task, progress)
    return steps[0].run(task, partial(_run_steps, steps[1:]), progress)
