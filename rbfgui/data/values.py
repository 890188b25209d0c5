"""What kind of quantity the values are. The kind owns their differences, intervals and range."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from rbfgui.core.arrays import Floats


@dataclass(frozen=True)
class ValueKind:
    """Ordinary numbers, which may have limits. Subclasses are the other kinds."""

    name: str = "value"
    unit: str = ""
    """Such as "m" or "mg/kg"; empty if it is not known."""
    low: float = -math.inf
    high: float = math.inf
    """The least and the greatest possible value."""
    log_floor: float = 0.0
    """If a logarithmic scale suits the values, the least that it needs to show; else 0. The values
    themselves may be lower, down to 0."""

    is_cyclic: ClassVar[bool] = False
    """Cyclic values have no height, slope or volume, and are coloured round a circle."""

    @property
    def suits_log_scale(self) -> bool:
        """Whether colours and contour levels should rise by equal factors, not by equal steps."""
        return self.log_floor > 0

    @property
    def limits_remark(self) -> str:
        """A sentence to add wherever limits are mentioned, if they could be misunderstood."""
        return ""

    def difference(self, first: Floats, second: Floats | float) -> Floats:
        return first - second

    def interval(self, values: Floats, std: Floats, width: float) -> tuple[Floats, Floats]:
        """The ends of an interval of `width` standard errors to each side of the values."""
        low, high = np.clip(values + width * np.outer([-1, 1], std), self.low, self.high)
        return low, high

    def colour_range(self, low: float, high: float) -> tuple[float, float]:
        """The ends of the colour scale for values from `low` to `high`."""
        return low, high

    def past_level(self, values: Floats, level: float) -> Floats:
        """A field that is 0 on the contour of this level, and NaN where none may be drawn."""
        return values - level

    def as_curve(self, values: Floats) -> Floats:
        """Consecutive values, with NaN wherever a line must not join two of them."""
        return values


@dataclass(frozen=True)
class Logarithms(ValueKind):
    """Base-10 logarithms of what was measured, as the option `log` of reading gives them."""

    @property
    def limits_remark(self) -> str:
        return (
            "The values are base-10 logarithms, and so are the limits: a limit of 0 stands for a "
            "measured value of 1."
        )


@dataclass(frozen=True)
class Cyclic(ValueKind):
    """Directions, and other values that come round after `period`."""

    period: float = 360.0
    start: float = 0.0
    """Values are given from this up to a period more, as the data's are."""

    is_cyclic: ClassVar[bool] = True

    def difference(self, first: Floats, second: Floats | float) -> Floats:
        """The short way round."""
        return (first - second + self.period / 2) % self.period - self.period / 2

    def colour_range(self, low: float, high: float) -> tuple[float, float]:
        return self.start, self.start + self.period

    def past_level(self, values: Floats, level: float) -> Floats:
        """The difference jumps on the far side of the circle, and that jump is no contour."""
        offset = self.difference(values, level)
        return np.where(np.abs(offset) < self.period / 3, offset, np.nan)

    def as_curve(self, values: Floats) -> Floats:
        jumps = np.abs(np.diff(values, prepend=values[0])) > self.period / 2
        return np.where(jumps, np.nan, values)


PLAIN = ValueKind()


def kind_state(kind: ValueKind) -> dict[str, Any]:
    """What a file says of a data set's values. A fit's steps add limits and periods again."""
    return {"name": kind.name, "unit": kind.unit, "logarithms": isinstance(kind, Logarithms)}


def restore_kind(state: dict[str, Any]) -> ValueKind:
    return (Logarithms if state["logarithms"] else ValueKind)(
        str(state["name"]), str(state["unit"])
    )
