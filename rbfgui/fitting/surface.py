"""A fitted function of the file's coordinates: a method's fit, with the steps' layers over it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.values import ValueKind
from rbfgui.fitting.distributions import Distribution, Normal
from rbfgui.methods.base.fit import MethodFit
from rbfgui.numerics.pool import serial_blas


@dataclass(frozen=True)
class Targets:
    """Where a surface is evaluated: finite positions (M, d), M ≥ 1, and what is known there."""

    positions: Floats
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)
    """As `Dataset.extras`, with an entry for each position."""

    @classmethod
    def at_sites(cls, data: Dataset) -> Targets:
        return cls(data.positions, data.extras)

    def subset(self, which: Flags | Ints) -> Targets:
        return Targets(self.positions[which], {k: array[which] for k, array in self.extras.items()})


class Surface(ABC):
    """It never changes, so threads may share it."""

    @property
    @abstractmethod
    def core(self) -> MethodFit:
        """The method's fit under all the layers. Where a step has several, it is the first."""

    @property
    @abstractmethod
    def kind(self) -> ValueKind:
        """What its values are."""

    @abstractmethod
    def evaluate(self, at: Targets, progress: Progress) -> Floats:
        """The values (M,)."""

    @abstractmethod
    def gradient(self, at: Targets, progress: Progress) -> Floats:
        """The slopes (M, d) along the file's axes."""

    @abstractmethod
    def std(self, at: Targets, progress: Progress) -> Floats:
        """The standard error (M,) of a new measurement, if the core has one."""

    def distribution(self, at: Targets, progress: Progress) -> Distribution:
        """That of a new measurement, which gives its quantiles and probabilities."""
        mean = self.evaluate(at, progress.part(0, 0.3))
        return Normal(mean, self.std(at, progress.part(0.3, 1)))

    @abstractmethod
    def left_out(self, data: Dataset, progress: Progress) -> Floats:
        """Each site's prediction (N,) from the others; NaN where no formula gives it.

        `data` are those that this surface was fitted to.
        """

    @property
    def layers(self) -> list[Layer]:
        """The innermost first."""
        return []

    @property
    def needed_columns(self) -> list[str]:
        """The names of the `extras` that targets must have."""
        return []

    @property
    def opened(self) -> dict[str, Any]:
        """By parameter, what was read from its files. A refit takes this, and reads nothing."""
        return {}

    def state(self) -> State:
        layers = [{"layer": layer.name, **layer.own_state()} for layer in self.layers]
        return self.core.state() | {"layers": layers}


@dataclass(frozen=True, eq=False)
class MethodSurface(Surface):
    fit: MethodFit
    values: ValueKind

    @property
    def core(self) -> MethodFit:
        return self.fit

    @property
    def kind(self) -> ValueKind:
        return self.values

    def evaluate(self, at: Targets, progress: Progress) -> Floats:
        return self.fit.evaluate(at.positions, progress)

    def gradient(self, at: Targets, progress: Progress) -> Floats:
        return self.fit.gradient(at.positions, progress)

    def std(self, at: Targets, progress: Progress) -> Floats:
        return self.fit.std(at.positions, progress)

    def left_out(self, data: Dataset, progress: Progress) -> Floats:
        if self.fit.method.leave_one_out is None:
            return np.full(len(data.values), np.nan)
        problem = self.fit.problem(data.positions, data.values, data.errors)
        with serial_blas():
            return data.values - self.fit.method.leave_one_out(problem, progress).residuals


RestoreSurface = Callable[[State], Surface]
"""The inverse of `Surface.state`, for the child fits of a layer."""


@dataclass(frozen=True, eq=False)
class Layer(Surface):
    """What a step lays over the `inner` surface. Whatever it does not override passes through.

    The exception is `distribution`, which is normal about the layer's own values unless the layer
    overrides it. A layer that may lie over a transform must do so.
    """

    name: ClassVar[str]
    """Its name in saved files."""
    inner: Surface

    @property
    def core(self) -> MethodFit:
        return self.inner.core

    @property
    def kind(self) -> ValueKind:
        return self.inner.kind

    @property
    def layers(self) -> list[Layer]:
        return [*self.inner.layers, self]

    @property
    def needed_columns(self) -> list[str]:
        return self.inner.needed_columns

    @property
    def opened(self) -> dict[str, Any]:
        return self.inner.opened

    def evaluate(self, at: Targets, progress: Progress) -> Floats:
        return self.inner.evaluate(at, progress)

    def gradient(self, at: Targets, progress: Progress) -> Floats:
        return self.inner.gradient(at, progress)

    def std(self, at: Targets, progress: Progress) -> Floats:
        return self.inner.std(at, progress)

    def left_out(self, data: Dataset, progress: Progress) -> Floats:
        return self.inner.left_out(data, progress)

    def inner_data(self, data: Dataset) -> Dataset:
        """What `inner` was fitted to, if this layer was fitted to `data`."""
        return data

    @abstractmethod
    def own_state(self) -> State:
        """All that `restore` needs beside `inner`. Its keys are part of the file format."""

    @classmethod
    @abstractmethod
    def restore(cls, inner: Surface, state: State, restore_child: RestoreSurface) -> Layer:
        """It raises ValueError if the arrays do not fit together."""
