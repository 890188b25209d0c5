"""The units of a map and of its values, and measured amounts in words."""

from dataclasses import replace

from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.ground import Ground
from rbfgui.data.reading.names import words_of
from rbfgui.data.units import unit_in_name
from rbfgui.fitting import Fit


def length_unit(coordinates: Coordinates) -> str:
    """The unit of distances: the coordinate system's, or one that all axes name; else ""."""
    return Ground.of(coordinates).unit


def named_in(fit: Fit, unit: str) -> Fit:
    """The same fit, with its values said to be in this unit. Nothing is converted."""
    if unit == fit.kind.unit:
        return fit
    data = cached(fit.data, "unit", lambda: replace(fit.data, unit=unit), unit, progress=SILENT)
    return cached(fit, "unit", lambda: replace(fit, data=data), unit, progress=SILENT)


def with_unit(name: str, unit: str) -> str:
    """A name with its unit, unless it gives that already, as "depth_m" does."""
    words = words_of(unit)
    ends_with_it = words_of(name)[-len(words) :] == words if words else name.endswith(unit)
    return name if ends_with_it or unit_in_name(name) else f"{name} ({unit})"


def amount_text(amount: float, unit: str = "") -> str:
    """An amount to five figures, with no exponent where it can be read without."""
    rounded = float(f"{amount:.5g}") + 0.0
    text = f"{rounded:,.0f}" if 1e4 <= abs(rounded) < 1e15 else f"{rounded:,.5g}"
    return f"{text} {unit}".strip()
