"""The steps for skewed values: one chooses a scale for them, and one fits them on it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.container import State
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.cleaning import counted
from rbfgui.data.dataset import Dataset
from rbfgui.data.values import Logarithms, ValueKind
from rbfgui.fitting.breaklines import count_of
from rbfgui.fitting.censoring import Censored, censored
from rbfgui.fitting.distributions import Distribution
from rbfgui.fitting.powers import BackTransformed, Power
from rbfgui.fitting.step import Outcome, Proceed, Step, Task
from rbfgui.fitting.surface import Layer, RestoreSurface, Surface, Targets

TRANSFORM = Parameter(
    "transform",
    "choice",
    None,
    "For skewed values, such as concentrations. log and sqrt fit on that scale, and give the "
    "median in the values' own unit. skewed fits the values as they are, but keeps the surface "
    "from going negative and skews the intervals too. "
    "auto and kriging take skewed where it suits.",
    choices=("none", "log", "sqrt", "skewed"),
    choice_labels=("none", "logarithm", "square root", "skewed"),
)

_WORDS = {"log": "logarithm", "sqrt": "square root", "skewed": "fourth root"}
_RBF_PARAMETERS = ("kernel", "epsilon", "degree", "smoothing")
_LONG_TAIL = 3.0
"""Values are skewed if the highest twentieth begins this many times further from the median than
the lowest. Rain and terrain stay below it, and most concentrations, grades and counts do not."""
_FEWEST_SITES, _FEWEST_LEVELS = 10, 5
"""Fewer sites show no tail, and fewer different values are classes, or yes and no."""
_SAMPLE = 20_000
"""The quantiles of more values are taken from a sample of this size."""
_ROOT = 0.25
"""The power for the intervals of skewed values: between a logarithm and a square root."""
_NORMAL_95 = 1.959964


@dataclass(frozen=True, eq=False)
class Transformed(Layer):
    """The median of values whose logarithm or root is `inner`."""

    name: ClassVar[str] = "transform"
    power: Power
    log_floor: float

    @property
    def kind(self) -> ValueKind:
        return replace(self.inner.kind, low=0.0, log_floor=self.log_floor)

    def inner_data(self, data: Dataset) -> Dataset:
        return self.power.applied_to(data)

    def evaluate(self, at: Targets, progress: Progress) -> Floats:
        return self.power.back(self.inner.evaluate(at, progress))

    def gradient(self, at: Targets, progress: Progress) -> Floats:
        values = self.evaluate(at, progress.part(0, 0.4))
        factor = np.where(values > 0, self.power.back_slope(values), 0.0)
        return factor[:, None] * self.inner.gradient(at, progress.part(0.4, 1))

    def std(self, at: Targets, progress: Progress) -> Floats:
        """That of a normal variable with as wide a 95 % interval. A log-normal variable's own
        standard deviation is ruled by its far tail, of which the data say nothing."""
        low, high = self.distribution(at, progress).interval()
        return (high - low) / (2 * _NORMAL_95)

    def distribution(self, at: Targets, progress: Progress) -> Distribution:
        return BackTransformed(self.inner.distribution(at, progress), self.power)

    def left_out(self, data: Dataset, progress: Progress) -> Floats:
        return self.power.back(self.inner.left_out(self.inner_data(data), progress))

    def own_state(self) -> State:
        return {"power": vars(self.power), "log_floor": self.log_floor}

    @classmethod
    def restore(cls, inner: Surface, state: State, restore_child: RestoreSurface) -> Transformed:
        return cls(inner, _saved_power(state), float(state["log_floor"]))


@dataclass(frozen=True, eq=False)
class Skewed(Layer):
    """A fit of the plain values, whose totals are right, with the intervals of a fit of a root."""

    name: ClassVar[str] = "skewed"
    floor: float
    power: Power
    root: Surface | None
    """None if no interval will be asked for."""

    @property
    def kind(self) -> ValueKind:
        return replace(self.inner.kind, low=0.0)

    def evaluate(self, at: Targets, progress: Progress) -> Floats:
        return np.maximum(self.inner.evaluate(at, progress), self.floor)

    def gradient(self, at: Targets, progress: Progress) -> Floats:
        is_held = self.inner.evaluate(at, progress.part(0, 0.4)) < self.floor
        return np.where(is_held[:, None], 0.0, self.inner.gradient(at, progress.part(0.4, 1)))

    def std(self, at: Targets, progress: Progress) -> Floats:
        """How far from the surface the quantiles put a new measurement. So it grows with the value,
        as the errors of skewed values do."""
        values = self.evaluate(at, progress.part(0, 0.2))
        return self.distribution(at, progress.part(0.2, 1)).rms_from(values)

    def distribution(self, at: Targets, progress: Progress) -> Distribution:
        assert self.root is not None
        return BackTransformed(self.root.distribution(at, progress), self.power)

    def left_out(self, data: Dataset, progress: Progress) -> Floats:
        return np.maximum(self.inner.left_out(data, progress), self.floor)

    def own_state(self) -> State:
        root = self.root and self.root.state()
        return {"floor": self.floor, "power": vars(self.power), "root": root}

    @classmethod
    def restore(cls, inner: Surface, state: State, restore_child: RestoreSurface) -> Skewed:
        root = restore_child(state["root"]) if inner.core.has_std else None
        return cls(inner, float(state["floor"]), _saved_power(state), root)


def _saved_power(state: State) -> Power:
    return Power(**{name: float(number) for name, number in state["power"].items()})


def is_skewed(values: Floats) -> bool:
    """Whether the values are never negative, and have a long upper tail that a root shortens.

    It looks at quantiles, so a few typing errors do not make a tail.
    """
    if len(values) < _FEWEST_SITES or values.min() < 0:
        return False
    if len(values) > _SAMPLE:
        values = values[np.random.default_rng(0).integers(len(values), size=_SAMPLE)]
    ordered, skipped = np.sort(values), max(len(values) // 20, 1)
    if np.count_nonzero(np.diff(ordered)) + 1 < _FEWEST_LEVELS:
        return False
    low, middle, high = ordered[[skipped, len(values) // 2, -1 - skipped]]
    is_mostly_zero = high == 0
    return bool(is_mostly_zero or (high - middle > _LONG_TAIL * (middle - low) and high > 2 * low))


def power_for(name: str, values: Floats) -> Power:
    """Zeros are moved off the point where a logarithm or a high root is infinitely steep."""
    if name == "sqrt":
        return Power(0.5)
    positive = values[values > 0]
    has_zeros = len(positive) < len(values)
    positive = positive if len(positive) else np.ones(1)
    if name == "log":
        return Power(0.0, float(f"{np.quantile(positive, 0.05) / 2:.2g}") if has_zeros else 0.0)
    typical = float(np.median(positive))
    # The gain leaves a typical stated error as it is, so that one smoothing suits both fits.
    return Power(_ROOT, typical / 10 if has_zeros else 0.0, typical ** (1 - _ROOT) / _ROOT)


def _choose(task: Task, proceed: Proceed, progress: Progress) -> Outcome:
    name = task.options["transform"]
    if name is None and _is_left_to_us(task):
        name = "skewed" if is_skewed(task.data.values) else "none"
    if name is None:
        return proceed(task, progress)
    if name == "none":
        outcome = proceed(task, progress)
        would_choose_again = outcome.surface.core.method.states_std
        return outcome.having_chosen(transform=name) if would_choose_again else outcome
    _require_suitable(task, name)
    task = replace(
        task,
        options={**task.options, "transform": name},
        normal_scale=power_for(name, task.data.values),
    )
    return proceed(task, progress).having_chosen(transform=name)


def _is_left_to_us(task: Task) -> bool:
    """Whoever names an RBF method or a kernel gets just that, and so does a test function."""
    data = task.data
    if task.is_component or data.function or data.on_surface or isinstance(task.kind, Logarithms):
        return False
    if (limits := task.options["limits"]) and limits[0] is not None and limits[0] < 0:
        return False
    names_rbf = any(task.given.get(name) is not None for name in _RBF_PARAMETERS)
    return task.method in ("auto", "kriging") and not names_rbf


def _require_suitable(task: Task, name: str) -> None:
    if task.is_component:
        raise InputError(
            f"Directions have no {_WORDS[name]}, since they come round. "
            "Give a transform or a period, not both."
        )
    if isinstance(task.kind, Logarithms):
        raise InputError(
            "The values were read as logarithms already. Leave out log, and keep the transform, "
            "which gives results in the values' own unit."
        )
    if not len(task.data.values):
        raise InputError("A function cannot be fitted with a transform. Fit its values at sites.")


def _apply(task: Task, proceed: Proceed, progress: Progress) -> Outcome:
    if (name := task.options["transform"]) in (None, "none"):
        return proceed(task, progress)
    values = task.data.values
    if negative := count_of(task.data, values < 0):
        raise InputError(
            f"The transform “{name}” takes a {_WORDS[name]}, which negative values do not have. "
            f"The data hold {counted(negative, 'negative value')}, down to {values.min():.7g}. "
            "Exclude them, set the lower of the limits to 0 to take them as zeros, "
            "or set the transform to none."
        )
    fit = _with_skewed_intervals if name == "skewed" else _transformed
    return fit(task, power_for(name, values), proceed, progress)


def _transformed(task: Task, power: Power, proceed: Proceed, progress: Progress) -> Outcome:
    values, word = task.data.values, _WORDS[task.options["transform"]]
    log_floor = 0.0 if power.exponent else power.shift or float(values.min())

    def laid(outcome: Outcome) -> Outcome:
        surface = _with_zeros(outcome.surface, values, power)
        return outcome.with_surface(Transformed(surface, power, log_floor))

    inner = replace(task, data=power.applied_to(task.data), current_scale=power)
    notes: list[str] = [
        Remark(
            "median",
            f"The {word} of the values was fitted, so the surface is their median: a new "
            "measurement is as likely to lie above it as below. The mean of skewed values is "
            "higher, so totals, means and volumes from this surface are too low.",
        )
    ]
    if power.shift:
        zeros = counted(count_of(task.data, values == 0), "zero")
        notes.append(
            f"The data hold {zeros}, and 0 has no logarithm. So {power.shift:g} was added to every "
            "value first, and is taken off the results again."
        )
    return laid(proceed(inner, progress.converting(laid))).annotated(notes)


def _with_zeros(surface: Surface, values: Floats, power: Power) -> Surface:
    """`surface` is on the scale of `power`, and the `values` are not."""
    return censored(surface, power.forward(values), float(power.forward(np.zeros(1))[0]))


def _with_skewed_intervals(
    task: Task, power: Power, proceed: Proceed, progress: Progress
) -> Outcome:
    """The root is fitted with the method and the parameters that were chosen for the values."""
    data = replace(task.data, function=None)
    floor = float(data.values.min()) / 2
    plain = replace(task, data=data, kind=replace(task.kind, low=max(task.kind.low, floor)))
    outcome = proceed(plain, progress.part(0, 0.55))
    core, root = outcome.surface.core, None
    if core.has_std and not task.is_component:
        alike = replace(
            task,
            data=power.applied_to(data),
            method=core.method.name,
            given=core.settings,
            current_scale=power,
            is_component=True,
        )
        root = proceed(alike, progress.part(0.55, 1).without_partials()).surface
        root = _with_zeros(root, data.values, power)
    # Smooth values may truly fall to 0 between the sites, and an exact spline follows them there.
    if core.settings.get("smoothing") == 0:
        floor = 0.0
    note = Remark(
        "skewed",
        f"The values are skewed and never negative, so the surface is held at {floor:.3g} or above"
        + (", and intervals reach further up than down." if root else "."),
        Remedy({"transform": "log"}, "fits their logarithm instead", for_fit=True),
    )
    return outcome.with_surface(Skewed(outcome.surface, floor, power, root)).annotated([note])


CHOOSING = Step(_choose, (TRANSFORM,))
APPLYING = Step(_apply, layers=(Transformed, Skewed, Censored))
