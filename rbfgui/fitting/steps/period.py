"""The step for directions: it fits their sine and their cosine, and takes the angle of the two."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.container import State
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.values import Cyclic
from rbfgui.fitting.step import Outcome, Proceed, Step, Task
from rbfgui.fitting.surface import Layer, RestoreSurface, Surface, Targets

PERIOD = Parameter(
    "period",
    "float",
    None,
    "For directions: the value after which they come round, such as 360 for a wind or 180 for a "
    "strike.",
    low=1e-30,
    high=1e30,
    unset="none",
    advanced=True,
)


@dataclass(frozen=True)
class Circle:
    """Values that come round after `period`, as points of the unit circle."""

    period: float
    middle: float
    """The value at angle 0, which is the data's mean direction."""
    start: float
    """Values are given from this up to a period more, as the data's are."""

    @classmethod
    def through(cls, values: Floats, period: float) -> Circle:
        mean = np.exp(2j * math.pi * values / period).mean()
        middle = float(np.angle(mean)) * period / (2 * math.pi)
        return cls(period, middle, -period / 2 if values.min() < 0 else 0.0)

    @property
    def per_radian(self) -> float:
        return self.period / (2 * math.pi)

    def components(self, data: Dataset) -> tuple[Dataset, Dataset]:
        """The sines and the cosines, with any stated errors in radians."""
        angles = (data.values - self.middle) / self.per_radian
        errors = None if data.errors is None else data.errors / self.per_radian
        common = replace(data, errors=errors, function=None)
        return replace(common, values=np.sin(angles)), replace(common, values=np.cos(angles))

    def values(self, sine: Floats, cosine: Floats) -> Floats:
        angle = self.middle + self.per_radian * np.arctan2(sine, cosine)
        turned = (angle - self.start) % self.period
        return self.start + np.where(turned == self.period, 0.0, turned)


@dataclass(frozen=True, eq=False)
class Direction(Layer):
    """The angle of a fitted sine, which is `inner`, and a fitted cosine. Each has its own frame."""

    name: ClassVar[str] = "period"
    cosine: Surface
    circle: Circle

    @property
    def kind(self) -> Cyclic:
        own = self.inner.kind
        return Cyclic(own.name, own.unit, period=self.circle.period, start=self.circle.start)

    def inner_data(self, data: Dataset) -> Dataset:
        return self.circle.components(data)[0]

    def _parts(self, at: Targets, progress: Progress) -> tuple[Floats, Floats, Floats]:
        """The sine, the cosine and the square of their length."""
        sine = self.inner.evaluate(at, progress.part(0, 0.5))
        cosine = self.cosine.evaluate(at, progress.part(0.5, 1))
        return sine, cosine, np.maximum(sine**2 + cosine**2, 1e-100)

    def evaluate(self, at: Targets, progress: Progress) -> Floats:
        return self.circle.values(*self._parts(at, progress)[:2])

    def gradient(self, at: Targets, progress: Progress) -> Floats:
        sine, cosine, length2 = (part[:, None] for part in self._parts(at, progress.part(0, 0.4)))
        turning = cosine * self.inner.gradient(at, progress.part(0.4, 0.7))
        turning -= sine * self.cosine.gradient(at, progress.part(0.7, 1))
        return self.circle.per_radian * turning / length2

    def std(self, at: Targets, progress: Progress) -> Floats:
        """To first order, and at most that of a direction about which nothing is known."""
        sine, cosine, length2 = self._parts(at, progress.part(0, 0.2))
        spread = np.hypot(
            cosine * self.inner.std(at, progress.part(0.2, 0.6)),
            sine * self.cosine.std(at, progress.part(0.6, 1)),
        )
        return self.circle.per_radian * np.minimum(spread / length2, math.pi / math.sqrt(3))

    def left_out(self, data: Dataset, progress: Progress) -> Floats:
        sines, cosines = self.circle.components(data)
        return self.circle.values(
            self.inner.left_out(sines, progress.part(0, 0.5)),
            self.cosine.left_out(cosines, progress.part(0.5, 1)),
        )

    def own_state(self) -> State:
        return {"circle": vars(self.circle), "cosine": self.cosine.state()}

    @classmethod
    def restore(cls, inner: Surface, state: State, restore_child: RestoreSurface) -> Direction:
        return cls(inner, restore_child(state["cosine"]), Circle(**state["circle"]))


def _run(task: Task, proceed: Proceed, progress: Progress) -> Outcome:
    """The cosine is fitted with the method and the parameters that were chosen for the sine."""
    if not (period := task.options["period"]):
        return proceed(task, progress)
    if task.options["limits"]:
        raise InputError("Values that come round have no limits. Give limits or a period.")
    if not len(task.data.values):
        raise InputError("A function cannot be fitted with a period. Fit its values at sites.")
    circle, progress = Circle.through(task.data.values, period), progress.without_partials()
    sines, cosines = circle.components(task.data)
    task = replace(task, is_component=True)
    sine = proceed(task.with_data(sines), progress.part(0, 0.6))
    core = sine.surface.core
    alike = replace(task, data=cosines, method=core.method.name, given=core.settings)
    cosine = proceed(alike, progress.part(0.6, 1))
    notes = []
    if (span := float(np.ptp(task.data.values))) > 2.001 * period:
        notes.append(f"The values span {span:.4g}, far more than the period. Check its unit.")
    return sine.with_surface(Direction(sine.surface, cosine.surface, circle)).annotated(notes)


STEP = Step(_run, (PERIOD,), (Direction,))
