"""The units that files state for their columns."""

from rbfgui.data.crs import parsed_crs
from rbfgui.data.table import printable

_SYMBOLS = {
    **dict.fromkeys(("metre", "metres", "meter", "meters"), "m"),
    **dict.fromkeys(("kilometre", "kilometres", "kilometer", "kilometers"), "km"),
    **dict.fromkeys(("foot", "feet", "international foot"), "ft"),
    **dict.fromkeys(("1", "-", "none", "unknown", "unitless", "dimensionless", "n/a"), ""),
}


def unit_named(stated: object) -> str:
    """A unit as the file spells it, but with symbols for the usual lengths; "" if there is none."""
    text = printable(str(stated or ""))
    return _SYMBOLS.get(text.lower(), text)


def vertical_unit(crs: str | None) -> str:
    """The unit of heights in a compound or 3-D system, or else ""."""
    axes = parsed_crs(crs).axis_info if crs else []
    return next((unit_named(x.unit_name) for x in axes if x.direction in ("up", "down")), "")
