"""Palettes, and the colour scales that turn numbers into their colours."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from rbfgui.core.arrays import Flags, Floats
from rbfgui.sampling.fields import round_steps

Pixels = NDArray[np.uint8]
"""Colours as red, green, blue and opacity along the last axis."""

PALETTES = {
    "viridis": "Viridis",
    "cividis": "Cividis",
    "magma": "Magma",
    "plasma": "Plasma",
    "batlow": "Batlow",
    "terrain": "Terrain",
    "relief": "Sea and land",
    "grey": "Grey",
    "diverging": "Diverging",
    "spectral": "Spectral",
    "cyclic": "Cyclic",
}
CENTRED = ("relief", "diverging")
"""Their middle stands for zero."""

_SMOOTH = 256
_CRAMERI = {
    "batlow": "batlow",
    "relief": "oleron",
    "diverging": "vik",
    "spectral": "roma",
    "cyclic": "romaO",
}
_STOPS = {
    "terrain": "3f7f5c 6ba36a a9c27f e2dc9c dcb97a b98d62 9c7561 c4b3aa ebe7e3",
    "grey": "262626 f2f2f2",
}
# Pure black would hide the shading, and thin lines must show on light and on dark.
_OF_KIND = {
    "error": ("inferno", 0.08, 1.0),
    "signed": ("coolwarm", 0.0, 1.0),
    "count": ("plasma", 0.15, 0.95),
    "size": ("plasma", 0.15, 0.95),
    "cyclic": ("cyclic", 0.0, 1.0),
}
_DECADES = ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7), (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8))
"""Ways to divide a factor of ten."""
_UNSEEN = 0.002
"""Going beyond a scale by this share of it changes no colour."""


@cache
def _ramp(name: str) -> Floats:
    """A palette's colours (K, 3) at even steps, from 0 to 1."""
    if name in _STOPS:
        return np.array([list(bytes.fromhex(stop)) for stop in _STOPS[name].split()]) / 255
    if name in _CRAMERI:  # from the package's files: importing it would load all of pyplot
        spec = find_spec("cmcrameri")
        assert spec is not None and spec.origin is not None
        ramp = np.loadtxt(Path(spec.origin).parent / "cmaps" / f"{_CRAMERI[name]}.txt")
        return ramp[::-1] if name == "spectral" else ramp
    from matplotlib import colormaps

    return colormaps[name](np.arange(_SMOOTH))[:, :3]


def is_dark(colours: Pixels) -> Flags:
    """Which colours (..., 4) are too dark for dark ink to show on them."""
    return (colours[..., :3] @ [0.3, 0.59, 0.11] < 95) & (colours[..., 3] > 0)


def round_factors(low: float, high: float, about: int) -> Floats:
    """Roughly `about` round numbers from `low` to `high`, both above 0, that rise by factors."""
    if high < 4 * low:
        return round_steps(low, high, about)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    series = [np.array([float(f"{x}e{k}") for k in powers for x in each]) for each in _DECADES]
    series = [each[(each >= low) & (each <= high)] for each in series]
    best = min(series, key=lambda each: abs(math.log(max(len(each), 0.1) / about)))
    return best[:: max(round(len(best) / about), 1)]


@dataclass(frozen=True)
class ColourScale:
    title: str
    low: float
    high: float
    kind: Literal["value", "error", "signed", "count", "size", "cyclic"] = "value"
    """Every kind but "value" has a palette of its own. A "cyclic" one starts again at `high`."""
    log: bool = False
    """Whether the shades, `low` and `high` are base-10 logarithms."""
    palette: str = "viridis"
    reverse: bool = False
    steps: int = 0
    """How many bands of one colour each; 0 for a smooth scale."""
    below: bool = False
    """Whether something that is drawn lies below `low`, and so has the colour of `low`."""
    above: bool = False
    geometric: bool = False
    """Whether equal parts of the scale are equal factors. Unlike with `log`, the shades, `low` and
    `high` are the values themselves."""

    def shares(self, shades: Floats) -> Floats:
        """How far along the scale these shades are, with 0 at `low` and 1 at `high`."""
        if self.geometric:
            logs = np.log(np.maximum(shades, 1e-300)) - math.log(self.low)
            return logs / math.log(self.high / self.low)
        return (shades - self.low) / (self.high - self.low)

    @property
    def band_edges(self) -> Floats:
        if self.geometric:
            edges = np.geomspace(self.low, self.high, self.steps + 1)
            digits = 2 + max(math.ceil(-math.log10(edges[1] / edges[0] - 1)), 1)
            return np.array([float(f"{edge:.{digits}g}") for edge in edges])
        return np.linspace(self.low, self.high, self.steps + 1)

    def table(self) -> Pixels:
        """The colours (N, 4) of equal parts of the scale, from `low` to `high`."""
        name, start, stop = _OF_KIND.get(self.kind, (self.palette, 0.0, 1.0))
        ramp, count = _ramp(name), self.steps or _SMOOTH
        shares = start + (stop - start) * (np.arange(count) + 0.5) / count
        knots = np.linspace(0, 1, len(ramp))
        rgb = [np.interp(shares, knots, channel) for channel in ramp.T]
        table = np.round(255 * np.column_stack([*rgb, np.ones(count)])).astype(np.uint8)
        return table[::-1].copy() if self.reverse else table

    def colours(self, shades: Floats) -> Pixels:
        """The colour of each shade; clear where it is NaN."""
        table = self.table()
        share = np.nan_to_num(self.shares(shades))
        share = share % 1 if self.kind == "cyclic" else np.clip(share, 0, 1)
        colours = table[np.minimum((share * len(table)).astype(np.intp), len(table) - 1)]
        colours[np.isnan(shades)] = 0
        return colours

    def covering(self, shades: Floats) -> ColourScale:
        """This scale, knowing at which ends `shades` go beyond it."""
        if self.kind == "cyclic":
            return self
        shares = self.shares(np.asarray(shades))
        below, above = (shares < -_UNSEEN).any(), (shares > 1 + _UNSEEN).any()
        return replace(self, below=bool(below), above=bool(above))

    def ticks(self, about: int = 6) -> Floats:
        """Where to write numbers along it: at the edges of its bands, or else at round ones."""
        if self.steps and self.kind == "count":  # each band is one whole number
            return np.arange(self.low + 0.5, self.high, dtype=np.float64)[
                :: -(-self.steps // about)
            ]
        if self.steps:
            return self.band_edges[:: -(-self.steps // about)]
        if self.geometric:
            return round_factors(self.low, self.high, about)
        if self.kind == "cyclic":
            return np.linspace(self.low, self.high, 5)
        first, last = math.ceil(self.low), math.floor(self.high)
        if self.log and last > first:
            return np.arange(first, last + 1.0, -(-(last - first) // about))
        return round_steps(self.low, self.high, about)
