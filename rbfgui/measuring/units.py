"""The unit of lengths on a map, and measured amounts in words."""

import re

from rbfgui.data.coordinates import Coordinates
from rbfgui.data.ground import Ground


def length_unit(coordinates: Coordinates) -> str:
    """The unit of distances: the coordinate system's, or one that all axes name; else ""."""
    return Ground.of(coordinates).unit


def unit_in(label: str) -> str:
    """The "m" of "east (m)"."""
    found = re.search(r"[(\[](\w+)[)\]]\s*$", label)
    return found[1] if found else ""


def amount_text(amount: float, unit: str = "") -> str:
    """An amount to five figures, with no exponent where it can be read without."""
    rounded = float(f"{amount:.5g}") + 0.0
    text = f"{rounded:,.0f}" if 1e4 <= abs(rounded) < 1e15 else f"{rounded:,.5g}"
    return f"{text} {unit}".strip()
