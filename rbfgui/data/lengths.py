"""Units of length, as files and coordinate systems spell them."""

import re
from typing import NamedTuple


class Length(NamedTuple):
    symbol: str
    metres: float


METRE = Length("m", 1.0)
_SPELLINGS = {
    METRE: r"m|met(re|er)s?",
    Length("km", 1000.0): r"km|kilomet(re|er)s?",
    Length("dm", 0.1): r"dm|decimet(re|er)s?",
    Length("cm", 0.01): r"cm|centimet(re|er)s?",
    Length("mm", 0.001): r"mm|millimet(re|er)s?",
    Length("ft", 0.3048): r"(international )?(ft|foot|feet)",
    Length("ft", 1200 / 3937): r"us ?(survey )?(ft|foot|feet)|(ft|foot) ?us",
    Length("in", 0.0254): r"in|inch(es)?",
    Length("yd", 0.9144): r"yd|yards?",
    Length("fathom", 1.8288): r"fathoms?",
    Length("mi", 1609.344): r"mi|miles?",
}
_DATUM = r"( ?(a\.?m?\.?s\.?l|b\.?g\.?[ls]|msl|a?od|ahd|nap|nhn|navd ?\d*|ngvd ?\d*)\.?)?"
"""What may follow the unit of a height, as in "m a.s.l."."""


def length_named(unit: str) -> Length | None:
    """The length that a unit such as "feet" stands for; None for any other unit."""
    if unit in ("mM", "Mm"):  # a concentration, and a megametre
        return None
    words = re.sub(r"[\s_-]+", " ", unit.strip().lower())
    for length, spelling in _SPELLINGS.items():
        if re.fullmatch(f"({spelling}){_DATUM}", words):
            return length
    return None


def length_in_name(name: str) -> Length | None:
    """The unit at the end of an axis's name: "east (m)", "east [km]" or "east_ft"."""
    found = re.search(r"[(\[]([^()\[\]]+)[)\]]\s*$|[_ ]([A-Za-z]+)$", name)
    return length_named(found[1] or found[2]) if found else None
