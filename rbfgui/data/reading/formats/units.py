"""The units that files state for their columns."""

import re

from rbfgui.data.crs import parsed_crs
from rbfgui.data.table import printable

_SYMBOLS = {
    **dict.fromkeys(("metre", "metres", "meter", "meters"), "m"),
    **dict.fromkeys(("kilometre", "kilometres", "kilometer", "kilometers"), "km"),
    **dict.fromkeys(("foot", "feet", "international foot"), "ft"),
    **dict.fromkeys(("1", "-", "none", "unknown", "unitless", "dimensionless", "n/a"), ""),
}
_METRES = {"m": 1.0, "km": 1e3, "cm": 0.01, "ft": 0.3048}
_METRES |= dict.fromkeys(("us survey foot", "us survey feet"), 1200 / 3937)


def unit_named(stated: object) -> str:
    """A unit as the file spells it, but with symbols for the usual lengths; "" if there is none."""
    text = printable(str(stated or ""))
    return _SYMBOLS.get(text.lower(), text)


def metres_in(unit: str) -> float | None:
    """The length of a unit such as "km" or "0.3048 metre", or None if it is no length."""
    found = re.fullmatch(r"(\d+\.?\d*(?:e[-+]?\d+)?)? *(.*)", unit.strip().replace("_", " "), re.S)
    if found is None or (length := _METRES.get(unit_named(found[2]).lower())) is None:
        return None
    return float(found[1] or 1) * length


def vertical_unit(crs: str | None) -> str:
    """The unit of heights in a compound or 3-D system, or else ""."""
    axes = parsed_crs(crs).axis_info if crs else []
    return next((unit_named(x.unit_name) for x in axes if x.direction in ("up", "down")), "")
