"""Plots as plain data, which the window draws and `saving` writes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

COLOURS = ("#2f81d6", "#e8790c", "#12a173", "#cc5f9e", "#8a6fdb", "#c9a400", "#3fb4d4", "#d1493f")
"""Legible on light and on dark, in the order that series take them."""
GREY = "#8a8f98"

TickText = Callable[[float, float], str]
"""Writes a tick that is no plain number, such as a date, given its value and the ticks' spacing."""


@dataclass(frozen=True)
class Series:
    """For "bars", x holds the edges, one more than y. An empty name stays out of the legend."""

    name: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "marked", "dashed", "dots", "bars", "star", "band"] = "marked"
    colour: str = COLOURS[0]
    y_high: ArrayLike | None = None
    """A "band" is shaded from `y` up to this."""
    sites: ArrayLike | None = None
    """The site that each of the "dots" stands for, if they can be selected."""
    in_legend: bool = True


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
    x_text: TickText | None = None
    y_text: TickText | None = None
    y_range: tuple[float, float] | None = None
    """What to show at first, if not everything."""


def colour_of(index: int) -> str:
    return COLOURS[index % len(COLOURS)]
