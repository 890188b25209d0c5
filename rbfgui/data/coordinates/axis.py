"""One coordinate of a file: what it is called, what it measures, and how it is written."""

from __future__ import annotations

import calendar
import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

import numpy as np

from rbfgui.core.arrays import Floats

_DAYS_A_YEAR = 365.25
_WIDE_GAP = 30.0
"""Longitudes are taken across the file's seam only to close a gap of this many degrees."""


@dataclass(frozen=True)
class Axis:
    name: str
    kind: Literal["plain", "longitude", "latitude", "date"] = "plain"
    factor: float = 1.0
    """What `scale_longitude` multiplies it by."""
    middle: float = 0.0
    """A longitude is taken within half a `turn` of this, so that the data are in one piece."""
    turn: float = 360.0
    west: float = -180.0
    """The least longitude in the file's convention: −180, or 0."""
    unit: str = ""
    """Of a date: "" for decimal years, or the NumPy unit, such as "D", that counts from 1970."""
    length_unit: str = ""
    """Such as "km", if the file states it elsewhere than in the name."""

    @classmethod
    def of_longitudes(cls, name: str, longitudes: Floats, factor: float = 1.0) -> Axis:
        """The axis on which these longitudes are not cut in two."""
        known = longitudes[np.isfinite(longitudes)]
        if not len(known):
            return cls(name, "longitude", factor)
        low, high = float(known.min()), float(known.max())
        middle = (low + high) / 2
        if high - low > 180:
            degrees = np.flatnonzero(np.bincount((known % 360).astype(np.int64) % 360))
            gaps = np.diff(degrees, append=degrees[0] + 360)
            if gaps.max() > max(_WIDE_GAP, 2 * (360 - (high - low))):
                opposite = degrees[gaps.argmax()] + 0.5 + gaps.max() / 2
                middle = float(opposite + 180 + 90) % 360 - 90  # from −90 up to 270
        return cls(name, "longitude", factor, middle, west=0.0 if high > 180 else -180.0)

    def unwrapped(self, x: Floats) -> Floats:
        """Longitudes moved by whole turns to where the data are."""
        with np.errstate(invalid="ignore"):
            return x - self.turn * np.round((x - self.middle) / self.turn)

    def as_in_file(self, x: float) -> float:
        """A longitude in the file's convention; any other coordinate as it is."""
        if self.kind != "longitude" or self.turn != 360 or 0 <= x - self.west <= 360:
            return x
        return (x - self.west) % 360 + self.west

    def label(self, x: float, resolution: float = 0.0) -> str:
        """`x` as the file would have it, to about `resolution`; with 0, in full."""
        if self.kind == "date" and not self.unit and 1 <= x < 9999:
            return _date_label(x, resolution)
        x = self.as_in_file(x)
        if resolution > 0:
            x = round(x, -math.floor(math.log10(resolution) + 1e-6))
        return f"{x + 0.0:.12g}"


def _date_label(year: float, resolution: float) -> str:
    if resolution >= 1 and year == round(year):
        return f"{year:.0f}"
    whole = math.floor(year)
    seconds = (year - whole) * (365 + calendar.isleap(whole)) * 86_400
    moment = datetime(whole, 1, 1) + timedelta(seconds=round(seconds))
    if resolution * _DAYS_A_YEAR >= 0.5 or round(seconds) % 86_400 == 0:
        return moment.date().isoformat()
    return moment.isoformat(" ", "minutes" if resolution * _DAYS_A_YEAR > 1e-3 else "seconds")
