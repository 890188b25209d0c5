"""What a step of a fit is given, and what it gives back. The steps themselves are in `steps`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.parameters import Parameter, Settings
from rbfgui.core.progress import Progress
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.data.values import ValueKind
from rbfgui.fitting.powers import Power
from rbfgui.fitting.surface import Layer, Surface
from rbfgui.methods.base.interface import Solution
from rbfgui.methods.base.registry import method_named


class OtherFit(Protocol):
    """What a step needs of a whole `Fit` of other data."""

    @property
    def surface(self) -> Surface: ...

    @property
    def bounds(self) -> Floats: ...


class Others(NamedTuple):
    """How a step gets a fit of other data. It cannot import these, since they run the steps."""

    fit: Callable[[Dataset, str, Settings, Progress], OtherFit]
    restore: Callable[[State], OtherFit]


@dataclass(frozen=True)
class Task:
    """What is to be fitted, as the steps before have prepared it."""

    data: Dataset
    method: str
    given: Settings
    """The method's own parameters, as far as the user has set them."""
    options: Settings
    """Every parameter of every step, with None for those that are left open."""
    coordinates: Coordinates
    """The data's, projected if the solver is to measure true distances."""
    kind: ValueKind
    others: Others
    is_component: bool = False
    """Whether the values are only a part of what was measured, such as a direction's sine. Steps
    that judge the values leave such a task alone."""
    normal_scale: Power | None = None
    """For skewed values, the scale on which they are nearly normal, and so are best judged."""
    current_scale: Power | None = None
    """The transform that the values of `data` have been through, if any."""
    covariates_at: Callable[[Floats], Floats] | None = None
    """The covariates (M, k) at any positions (M, d), for steps that probe the surface."""

    @property
    def samples_function(self) -> bool:
        return samples_function(self.method, self.data)

    @property
    def normalised(self) -> Dataset:
        """The data on their `normal_scale`."""
        return self.normal_scale.applied_to(self.data) if self.normal_scale else self.data

    def with_data(self, data: Dataset) -> Task:
        return replace(self, data=data)


def samples_function(method: str, data: Dataset) -> bool:
    """Whether `method` will take its own samples of the function behind `data`."""
    return (
        data.function is not None and method != "auto" and bool(method_named(method).solve_function)
    )


def _no_sites() -> Ints:
    return np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class Outcome:
    """A surface and its report so far. Partial results within the chain are these too."""

    surface: Surface
    solution: Solution
    """The core's, with the steps' notes and facts added."""
    chosen: dict[str, Any] = field(default_factory=dict)
    """The values that steps took for their open parameters. A refit is given them."""
    suspects: Ints = field(default_factory=_no_sites)
    """The sites that are gross outliers, as indices into the task's data."""

    def with_surface(self, surface: Surface) -> Outcome:
        return replace(self, surface=surface)

    def annotated(self, notes: list[str], **facts: Any) -> Outcome:
        return replace(self, solution=self.solution.annotated(notes, **facts))

    def warning_of(self, text: str) -> Outcome:
        warnings = [*self.solution.warnings, text]
        return replace(self, solution=replace(self.solution, warnings=warnings))

    def having_chosen(self, **options: Any) -> Outcome:
        return replace(self, chosen=self.chosen | options)


Proceed = Callable[[Task, Progress], Outcome]
"""Runs the rest of the chain: the later steps, and then the method."""


@dataclass(frozen=True)
class Step:
    run: Callable[[Task, Proceed, Progress], Outcome]
    """It prepares the task, calls `proceed` once for each child fit, and lays its layer over the
    result. Where it does not apply, it only calls `proceed`."""
    parameters: tuple[Parameter, ...] = ()
    """They become flags, arguments of `rbfgui.fit` and rows of the panel, for every method."""
    layers: tuple[type[Layer], ...] = ()
    """Those that it may lay, so that saved files can be opened."""
