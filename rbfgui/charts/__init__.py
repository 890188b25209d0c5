"""Plots as plain data, which the window draws and `saving` writes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

COLOURS = ("#2f81d6", "#e8790c", "#12a173", "#cc5f9e", "#8a6fdb", "#c9a400", "#3fb4d4", "#d1493f")
"""Legible on light and on dark, in the order that series take them."""
GREY = "#8a8f98"


@dataclass(frozen=True)
class Series:
    """For "bars", x holds the edges, one more than y. An empty name stays out of the legend."""

    name: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "marked", "dashed", "dots", "bars", "star"] = "marked"
    colour: str = COLOURS[0]


@dataclass(frozen=True)
class Chart:
    x_label: str
    y_label: str
    series: Sequence[Series] = ()
    log_x: bool = False
    log_y: bool = False
    band: tuple[float, float, str] | None = None
    """A shaded range of x, and what it means."""
    title: str = ""


def colour_of(index: int) -> str:
    return COLOURS[index % len(COLOURS)]
