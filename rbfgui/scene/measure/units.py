"""The unit of lengths on a map, and measured amounts in words."""

from rbfgui.data.coordinates import Coordinates
from rbfgui.data.crs import parsed_crs

_SYMBOLS = {"metre": "m", "kilometre": "km", "foot": "ft", "US survey foot": "ft"}


def length_unit(coordinates: Coordinates) -> str:
    """The unit of distances on the ground, or "" if nothing says what it is."""
    if coordinates.degrees:
        return "m"
    axes = parsed_crs(coordinates.crs).axis_info if coordinates.crs else []
    return _SYMBOLS.get(axes[0].unit_name, "") if axes else ""


def amount_text(amount: float, unit: str = "") -> str:
    """An amount to five figures, with no exponent where it can be read without."""
    rounded = float(f"{amount:.5g}") + 0.0
    text = f"{rounded:,.0f}" if 1e4 <= abs(rounded) < 1e15 else f"{rounded:,.5g}"
    return f"{text} {unit}".strip()
