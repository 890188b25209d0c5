"""Logarithms and roots, on whose scale skewed values are nearly normal."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.data.dataset import Dataset
from rbfgui.fitting.distributions import Distribution

_LARGEST_LOGARITHM = 300.0
"""Far from the sites a surface may grow without bound. Squares of values up to e³⁰⁰ are finite."""


@dataclass(frozen=True)
class Power:
    """gain × (value + shift)^exponent, for values from 0 up. Exponent 0 is the logarithm."""

    exponent: float
    shift: float = 0.0
    gain: float = 1.0

    def forward(self, values: Floats) -> Floats:
        """Negative values count as 0."""
        shifted = np.maximum(np.maximum(values, 0.0) + self.shift, 0.0 if self.exponent else 1e-300)
        return self.gain * (shifted**self.exponent if self.exponent else np.log(shifted))

    def back(self, transformed: Floats) -> Floats:
        """The inverse of `forward`, and 0 below its range."""
        scaled = transformed / self.gain
        if self.exponent:
            shifted = np.maximum(scaled, 0.0) ** (1 / self.exponent)
        else:
            shifted = np.exp(np.minimum(scaled, _LARGEST_LOGARITHM))
        is_zero = transformed <= self.forward(np.zeros(1))[0]  # exactly, whatever the round-off
        return np.where(is_zero, 0.0, np.maximum(shifted - self.shift, 0.0))

    def back_slope(self, values: Floats) -> Floats:
        """The derivative of `back`, where it gives these values."""
        return (values + self.shift) ** (1 - self.exponent) / (self.gain * (self.exponent or 1))

    def applied_to(self, data: Dataset) -> Dataset:
        """Stated errors go along to first order. One above its value counts as equal to it."""
        errors = data.errors
        if errors is not None:
            slope = self.back_slope(np.maximum(data.values, errors))
            errors = np.divide(errors, slope, out=np.zeros(len(errors)), where=slope > 0)
        return replace(data, values=self.forward(data.values), errors=errors, function=None)


@dataclass(frozen=True)
class BackTransformed(Distribution):
    """A rising function keeps the order of values, so quantiles pass through it exactly."""

    transformed: Distribution
    power: Power

    def at_score(self, score: Floats | float) -> Floats:
        return self.power.back(self.transformed.at_score(score))

    def score_of(self, level: Floats | float) -> Floats:
        score = self.transformed.score_of(self.power.forward(np.asarray(level)))
        return np.where((level < 0) & ~np.isnan(score), -np.inf, score)
