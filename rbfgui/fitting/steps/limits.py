"""The step that keeps a surface between the least and the greatest possible value."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.container import State
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter, ends_of
from rbfgui.core.progress import Progress
from rbfgui.data.cleaning import counted
from rbfgui.data.dataset import Dataset
from rbfgui.data.values import ValueKind
from rbfgui.fitting.bumps import Bumped, bumps_at, misfits_at
from rbfgui.fitting.censoring import censored
from rbfgui.fitting.distributions import Distribution, Limited, Shifted
from rbfgui.fitting.step import Outcome, Proceed, Step, Task
from rbfgui.fitting.surface import Layer, RestoreSurface, Surface, Targets

LIMITS = Parameter(
    "limits",
    "range",
    None,
    'The least and the greatest possible value, such as "0," for rain or "0, 100" for a '
    "percentage. The surface keeps within them, and a value at a limit stays there.",
    unset="none",
)


@dataclass(frozen=True, eq=False)
class Clipped(Layer):
    name: ClassVar[str] = "limits"
    low: float
    high: float

    @property
    def kind(self) -> ValueKind:
        own = self.inner.kind
        return replace(own, low=max(self.low, own.low), high=self.high)

    def inner_data(self, data: Dataset) -> Dataset:
        return _within(data, self.low, self.high)

    def evaluate(self, at: Targets, progress: Progress) -> Floats:
        return np.clip(self.inner.evaluate(at, progress), self.low, self.high)

    def gradient(self, at: Targets, progress: Progress) -> Floats:
        free = self.inner.evaluate(at, progress.part(0, 0.4))
        beyond = (free < self.low) | (free > self.high)
        return np.where(beyond[:, None], 0.0, self.inner.gradient(at, progress.part(0.4, 1)))

    def std(self, at: Targets, progress: Progress) -> Floats:
        """No spread between two limits exceeds half their distance."""
        return np.minimum(self.inner.std(at, progress), (self.high - self.low) / 2)

    def distribution(self, at: Targets, progress: Progress) -> Distribution:
        return Limited(self.inner.distribution(at, progress), self.low, self.high)

    def left_out(self, data: Dataset, progress: Progress) -> Floats:
        predicted = self.inner.left_out(self.inner_data(data), progress)
        return np.clip(predicted, self.low, self.high)

    def own_state(self) -> State:
        return {"low": self.low, "high": self.high}

    @classmethod
    def restore(cls, inner: Surface, state: State, restore_child: RestoreSurface) -> Clipped:
        return cls(inner, float(state["low"]), float(state["high"]))


class HeldAtLimits(Bumped):
    """Its bumps put the surface back on values that lie at a limit."""

    def distribution(self, at: Targets, progress: Progress) -> Distribution:
        """It is no wider under a bump, or each dry gauge would make rain beside it more likely."""
        return Shifted(self.inner.distribution(at, progress), self._heights(at))


def _run(task: Task, proceed: Proceed, progress: Progress) -> Outcome:
    if not task.options["limits"]:
        return proceed(task, progress)
    low, high = ends_of(task.options["limits"])
    notes = [] if task.samples_function else _notes_on_values(task, low, high)
    data = _within(task.data, low, high)
    outcome = proceed(
        replace(task, data=data, kind=replace(task.kind, low=low, high=high)), progress
    )
    surface = outcome.surface
    if not task.samples_function:
        is_censored = low <= 0 and task.normal_scale is not None  # a transform does that at 0
        surface = censored(surface, data.values, -np.inf if is_censored else low, high)
        surface = _held_at_limits(surface, data, low, high, progress)
    return outcome.with_surface(Clipped(surface, low, high)).annotated(notes)


def _within(data: Dataset, low: float, high: float) -> Dataset:
    return replace(data, values=np.clip(data.values, low, high))


def _notes_on_values(task: Task, low: float, high: float) -> list[str]:
    """A note if some values lie beyond the limits, and a refusal if most do."""
    values, remark = task.data.values, task.kind.limits_remark
    beyond = int(np.count_nonzero((values < low) | (values > high)))
    if 2 * beyond > len(values):
        raise InputError(
            f"Most values lie outside the limits: they run from {values.min():.7g} to "
            f"{values.max():.7g}. Widen the limits, or leave them out. {remark}".strip()
        )
    moved = f"{counted(beyond, 'value')} beyond the limits taken as at them." if beyond else ""
    return [f"{moved} {remark}".strip()] if moved or remark else []


def _held_at_limits(
    surface: Surface, data: Dataset, low: float, high: float, progress: Progress
) -> Surface:
    """With a bump wherever smoothing lifts the surface off a value that lies at a limit."""
    if len(sites := np.flatnonzero((data.values == low) | (data.values == high))):
        outward = np.where(data.values[sites] == high, 1.0, -1.0)
        height = misfits_at(surface, data, sites, progress)
        height += outward * 1e-7 * np.ptp(data.values)  # just past it, whatever the round-off
        if (short := height * outward > 0).any():
            return HeldAtLimits(surface, *bumps_at(surface, data, sites[short]), height[short])
    return surface


STEP = Step(_run, (LIMITS,), (HeldAtLimits, Clipped))
