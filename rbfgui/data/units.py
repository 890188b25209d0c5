"""The one table of units, and how files, column names and coordinate systems spell them."""

import re
from functools import lru_cache
from typing import NamedTuple

from rbfgui.data.table import printable

_LENGTH, _IN_SOLIDS, _IN_WATER, _PRESSURE = "length", "in solids", "in water", "pressure"


class Unit(NamedTuple):
    name: str
    """Its usual spelling."""
    quantity: str = ""
    """Units of one quantity can be converted into one another. Empty if it stands alone."""
    size: float = 1.0
    """For a length, in metres."""

    @property
    def symbol(self) -> str:
        """What to write after a number. The two feet differ by only 2 parts in a million."""
        return "ft" if self.name == "US survey foot" else self.name


METRE = Unit("m", _LENGTH)
_SPELLINGS = {
    METRE: r"m|met(re|er)s?",
    Unit("km", _LENGTH, 1000.0): r"km|kilomet(re|er)s?",
    Unit("dm", _LENGTH, 0.1): r"dm|decimet(re|er)s?",
    Unit("cm", _LENGTH, 0.01): r"cm|centimet(re|er)s?",
    Unit("mm", _LENGTH, 0.001): r"mm|millimet(re|er)s?",
    Unit("ft", _LENGTH, 0.3048): r"(international )?(ft|foot|feet)",
    Unit("US survey foot", _LENGTH, 1200 / 3937): r"us ?(survey )?(ft|foot|feet)|(ft|foot) ?us",
    Unit("in", _LENGTH, 0.0254): r"in|inch(es)?",
    Unit("yd", _LENGTH, 0.9144): r"yd|yards?",
    Unit("fathom", _LENGTH, 1.8288): r"fathoms?",
    Unit("mi", _LENGTH, 1609.344): r"mi|miles?",
    Unit("%", _IN_SOLIDS, 1e4): r"%|pct|percent",
    Unit("ppm", _IN_SOLIDS): r"ppm",
    Unit("ppb", _IN_SOLIDS, 1e-3): r"ppb",
    Unit("g/t", _IN_SOLIDS): r"gpt|g[/ ]t",
    Unit("mg/kg", _IN_SOLIDS): r"mg[/ ]?kg( ?1)?",
    Unit("µg/g", _IN_SOLIDS): r"[uµμ]g[/ ]g( ?1)?",
    Unit("ng/g", _IN_SOLIDS, 1e-3): r"ng[/ ]g( ?1)?",
    Unit("µg/kg", _IN_SOLIDS, 1e-3): r"[uµμ]g[/ ]?kg( ?1)?",
    Unit("mg/L", _IN_WATER): r"mg[/ ]?l( ?1)?",
    Unit("µg/L", _IN_WATER, 1e-3): r"[uµμ]g[/ ]?l( ?1)?",
    Unit("ng/L", _IN_WATER, 1e-6): r"ng[/ ]?l( ?1)?",
    Unit("Pa", _PRESSURE): r"(?-i:Pa)|pascals?",
    Unit("hPa", _PRESSURE, 1e2): r"hpa|mbar|millibars?",
    Unit("kPa", _PRESSURE, 1e3): r"kpa",
    Unit("dbar", _PRESSURE, 1e4): r"dbar|decibars?",
    Unit("bar", _PRESSURE, 1e5): r"(?-i:bars?)",
    Unit("MPa", _PRESSURE, 1e6): r"(?-i:MPa)",
    Unit("µg/m³"): r"[uµμ]g[/ ]?m[3³]",
    Unit("µS/cm"): r"[uµμ]s[/ ]cm",
    Unit("m/s"): r"m[/ ]s|mps",
    Unit("m/d"): r"m[/ ]d(ay)?",
    Unit("°C"): r"° ?c|deg ?c|celsius",
    Unit("°F"): r"° ?f|deg ?f",
    Unit("mGal"): r"mgal",
    Unit("nT"): r"nt",
}
"""Capitals are ignored, and underscores and hyphens count as spaces, also in "mg L-1"."""
_DATUM = (
    r"\.?(,? ?(a\.?m?\.?s\.?l|[ab]\.?g\.?[ls]|bs[lf]|bls|btoc|msl|a?od|ahd|nap|ngf|r?kb|m[lh]+w"
    r"|(navd|ngvd|cgvd|dhhn) ?\d*|(ü\.? ?)?nh?n|ü\.? ?m|s\.?n\.?m|s\.?l\.?m)\.?"
    r"|,? (cd|lat|toc|tvd\w*|md|(above|below|über|unter) [a-z0-9. ]+))?"
)
"""What may follow the unit of a height or a depth, as in "m a.s.l." and "ft below ground"."""
_BASIS = re.compile(r"(?i),? (dry|wet|fresh)( (weight|wt\.?|matter|soil))?$")
"""What may follow a concentration in brackets. It stays part of the unit."""
_NOT_MILLIMETRES = ("mM", "Mm")
"""A concentration, and a megametre."""
_ONLY_IN_BRACKETS = re.compile(r"(?i:in( .*)?|dm|mi|pa|bars?)|[Mm]od|MOD")
"""At the end of a name these are more often words: inflow, dry matter, per annum, modelled."""
_WITHOUT_SPACES = re.compile(
    r"(\w*?[a-z]{3}|[A-Z][a-z]?(?=\.))"
    r"(?:(Ft|Feet|Met[er]+s)|\.+([a-zA-Z.]+?)\.?|(?<=depth|Depth|ation|eight) ?/ ?(m|ft))"
)
"""As in DepthFt, in Depth/m, and in Depth..m. or Pb.mg.kg, which R makes of brackets."""
_OTHER_UNITS = re.compile(
    r"[\w°%. ]{1,8}(/[\w. ]{1,8}){1,2}|°.?|‰|wt\.? ?%|[ckm]?m[23²³]|deg(rees?)?|K|[mµu]M"
    r"|[mµuk]?[gsV]|psu|ppt|NTU|dB|mD|Ma|ka|ha|t|[Oo]hm[ .-]?m|Ω.?m"
)
"""What else counts as a unit in brackets. A remark such as (total) or (2019) does not."""
_NO_UNIT = ("1", "-", "none", "unknown", "unitless", "dimensionless", "n/a")


@lru_cache(maxsize=1024)
def known_unit(text: str) -> Unit | None:
    """The unit of the table that `text` spells, such as "feet" or "UG/L"."""
    words = re.sub(r"[\s_-]+(per[\s_-]+)?", " ", text.strip().replace("⁻¹", " 1"))
    if words in _NOT_MILLIMETRES:
        return None
    for unit, spelling in _SPELLINGS.items():
        pattern = f"({spelling}){_DATUM}" if unit.quantity == _LENGTH else spelling
        if re.fullmatch(pattern, words, re.IGNORECASE):
            return unit
    return None


def unit_named(stated: object) -> str:
    """What a file states to be a unit, in its usual spelling if it has one; "" for none."""
    text = printable(str(stated or ""))
    if unit := known_unit(text):
        return unit.name
    return "" if text.lower() in _NO_UNIT else text


def as_unit(text: str) -> str:
    """The unit that a cell or the inside of brackets holds, or "" if it holds none."""
    text = re.sub(r"(?i)^(units? ?[=:]|in) ?(?=\S\S|m$)(?!ch)", "", text.strip("()[] "))
    if unit := known_unit(text):
        return unit.name
    if is_concentration(text):
        return text
    return text if _OTHER_UNITS.fullmatch(text) and not re.fullmatch(r"[\d/. ]+", text) else ""


def unit_in_name(name: str) -> str:
    """The unit in a name such as "Zn (mg/kg)", "depth_m" or "Cu %"; or else ""."""
    if brackets := re.findall(r"[(\[（]([^()\[\]（）]+)[)\]）]", name):
        return next(filter(None, map(as_unit, reversed(brackets))), "")
    if found := _WITHOUT_SPACES.fullmatch(name):
        name = f"{found[1]} {found[found.lastindex or 0].replace('.', ' ')}"
    name = re.sub(r"(?i)(?<=\w)[ _]in[ _](?=(feet|met[er]+s|[ckm]?m|ft)$)", " ", name.strip())
    words = re.split(r"[\s_,]+", re.sub(r"(?<=\w)%$", " %", name))
    for count in (3, 2, 1):
        start, ending = words[:-count], " ".join(words[-count:])
        if start and (unit := known_unit(ending)) and not _ONLY_IN_BRACKETS.fullmatch(ending):
            return "" if _is_part_of_phrase(start, count) else unit.name
    return ""


def _is_part_of_phrase(start: list[str], count: int) -> bool:
    """Whether a unit of `count` words after these is not the column's: "sq m", "at 10 m"."""
    last = start[-1]
    is_divisor = count == 1 and (last.lower() == "per" or bool(as_unit(last.lower())))
    is_level = last.isdecimal() and [word.lower() for word in start[-2:-1]] == ["at"]
    is_product = re.search(r"(?i:^(sq|us|ms|ohm)|square|cubic|acre)$|[a-z](Sq|Per)$", last)
    return is_divisor or is_level or bool(is_product)


def length_named(text: str) -> Unit | None:
    """The unit that `text` spells, if that is a length."""
    unit = known_unit(text)
    return unit if unit and unit.quantity == _LENGTH else None


def length_in_name(name: str) -> Unit | None:
    """The unit at the end of a name, if that is a length: "east (m)" or "east_ft"."""
    return length_named(unit_in_name(name))


def length_of_axis(axis_unit: str, metres: float) -> Unit:
    """The unit of a coordinate system's axis, which may be one that is not in the table."""
    known = length_named(axis_unit)
    return Unit(known.name if known else axis_unit, _LENGTH, metres)


def metres_in(text: str) -> float | None:
    """The size of a length that may have a factor, as "100 km" has; None for any other unit."""
    found = re.fullmatch(r"(\d+\.?\d*(?:e[-+]?\d+)?)? *(.*)", text.strip(), re.DOTALL)
    unit = found and length_named(found[2])
    return float(found[1] or 1) * unit.size if found and unit else None


def is_concentration(text: str) -> bool:
    """Percent does not count, since a change or a slope may be in percent too."""
    unit = known_unit(_BASIS.sub("", text))
    return bool(unit and unit.quantity in (_IN_SOLIDS, _IN_WATER) and unit.name != "%")


def is_pressure(text: str) -> bool:
    unit = known_unit(text)
    return bool(unit and unit.quantity == _PRESSURE)


def ratio(own: Unit | None, wanted: Unit | None) -> float | None:
    """What turns amounts in one unit into another, or None unless both are of one quantity.

    The two feet count as one, since "ft" beside a state plane means that system's own foot.
    """
    if not (own and wanted and own.quantity and own.quantity == wanted.quantity):
        return None
    return 1.0 if own.symbol == wanted.symbol else own.size / wanted.size
