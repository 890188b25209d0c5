"""What is drawn with a map besides the fit: lines and points, or an image. Projects keep it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbfgui.core.arrays import Floats

COLOURS = {
    "#1667d9": "Blue",
    "#d1342a": "Red",
    "#1d2129": "Black",
    "#e8790c": "Orange",
    "#b13fc4": "Violet",
    "#0c8a4d": "Green",
}
"""Overlays get these in turn."""


@dataclass(frozen=True, eq=False)
class Overlay:
    """Its positions are in the data's coordinates, so that it no longer needs its file."""

    name: str
    colour: str = ""
    """As "#rrggbb". `checked_overlays` gives one to an overlay that has none."""
    lines: Floats | None = None
    """The vertices (N, 2), with a row of NaN after each line."""
    points: Floats | None = None
    pixels: NDArray[np.uint8] | None = None
    """An image (rows, columns, 4), along the data's axes. Both run upwards."""
    bounds: Floats | None = None
    """The outer corners (2, 2) of the image."""

    @property
    def is_image(self) -> bool:
        return self.pixels is not None


def checked_overlays(given: Any) -> tuple[Overlay, ...]:
    """Overlays, or the tables that a project holds of them. Anything else is a `ValueError`."""
    found: list[Overlay] = []
    for each in given:
        overlay = _restored(each) if isinstance(each, Mapping) else each
        if not isinstance(overlay, Overlay):
            raise ValueError
        if not (overlay.colour or overlay.is_image):
            used = [other.colour for other in found]
            overlay = replace(overlay, colour=min(COLOURS, key=used.count))
        found.append(overlay)
    return tuple(found)


def _restored(state: Mapping[str, Any]) -> Overlay:
    given = Overlay(**state)
    lines, points, bounds = (
        None if each is None else np.array(each, dtype=float).reshape(-1, 2)
        for each in (given.lines, given.points, given.bounds)
    )
    pixels = None if given.pixels is None else np.asarray(given.pixels, dtype=np.uint8)
    if pixels is not None:
        is_placed = bounds is not None and len(bounds) == 2 and (bounds[0] < bounds[1]).all()
        if pixels.shape[2:] != (4,) or not pixels.size or not is_placed:
            raise ValueError
    if not re.fullmatch("(#[0-9a-fA-F]{6})?", given.colour):
        raise ValueError
    return Overlay(str(given.name), given.colour, lines, points, pixels, bounds)


def joined(lines: Any) -> Floats:
    """Lines (K, 2) as one array, with a row of NaN after each."""
    gap = np.full((1, 2), np.nan)
    return np.concatenate([np.empty((0, 2)), *(part for line in lines for part in (line, gap))])


def separated(vertices: Floats) -> list[Floats]:
    """The inverse of `joined`. A line of one vertex is dropped."""
    known = np.isfinite(vertices).all(axis=1)
    runs = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2)
    return [vertices[start:stop] for start, stop in runs if stop - start > 1]
