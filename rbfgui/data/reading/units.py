"""The unit of a column: from the format, from its name, or from a column of units."""

import re

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.reading.labels import labels_of
from rbfgui.data.reading.names import Role, role_of, words_of
from rbfgui.data.table import Rows, Table, listed

METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
"""The length of each unit of length."""
CONCENTRATIONS = ("ppm", "ppb", "g/t", "mg/kg", "µg/kg", "mg/L", "µg/L", "ng/L")

_SPELLINGS = {
    "m": r"m|met(er|re)s?|m ?[ab]\.?[sg]\.?l\.?|m ?(ahd|aod|od|nap|nn|nhn|msl)",
    "ft": r"ft|feet|foot|ft ?(a?msl|asl|bg[sl])",
    "km": r"km|kilomet(er|re)s?",
    "cm": "cm",
    "mm": "mm",
    "%": "%|pct|percent",
    "ppm": "ppm",
    "ppb": "ppb",
    "g/t": "gpt|g[/ ]t",
    "mg/kg": "mg[/ ]?kg",
    "µg/kg": "[uµμ]g[/ ]?kg",
    "mg/L": "mg[/ ]?l",
    "µg/L": "[uµμ]g[/ ]?l",
    "ng/L": "ng[/ ]?l",
    "µg/m³": "[uµμ]g[/ ]?m[3³]",
    "m/s": "m[/ ]s|mps",
    "m/d": "m[/ ]d(ay)?",
    "°C": "° ?c|deg ?c|celsius",
    "°F": "° ?f|deg ?f",
    "mGal": "mgal",
    "nT": "nt",
    "hPa": "hpa",
    "kPa": "kpa",
    "MPa": "(?-i:MPa)",
}
"""Units that are known even without brackets, as in depth_m, with the ways to write them."""
_OTHER_UNITS = re.compile(
    r"[\w°%. ]{1,8}(/[\w. ]{1,8}){1,2}|°.?|‰|wt\.? ?%|[ckm]?m[23²³]|in|inch(es)?|deg(rees?)?|K"
    r"|[mµuk]?[gsV]|m?bar|Pa|psu|ppt|NTU|dB|mD|Ma|ka|ha|t|[Oo]hm[ .-]?m|Ω.?m"
)
"""What else counts as a unit in brackets. A remark such as (total) or (2019) does not."""
_UNIT_WORDS = {"unit", "units", "uom", "einheit", "unite", "unidad", "unidades"}
_ANY_SUBJECT = {"code", "cd", "of", "measure", "name", "label", "determinand", "parameter"}
"""Words in the name of a column of units that do not say whose units they are."""


def known_unit(text: str) -> str:
    """The usual spelling of a common unit, or "" for anything else."""
    return next((x for x, ways in _SPELLINGS.items() if re.fullmatch(ways, text, re.I)), "")


def as_unit(text: str) -> str:
    """The unit that a cell or the inside of brackets holds, or "" if it holds none."""
    text = re.sub(r"(?i)^(units? ?[=:]|in) ?(?=\S\S|m$)(?!ch)", "", text.strip("()[] "))
    is_unit = _OTHER_UNITS.fullmatch(text) and not re.fullmatch(r"[\d/. ]+", text)
    return known_unit(text) or (text if is_unit else "")


def unit_in_name(name: str) -> str:
    """The unit in a name such as "Zn (mg/kg)", "depth_m" or "Cu %"; or else ""."""
    if brackets := re.findall(r"[(\[]([^()\[\]]+)[)\]]", name):
        return as_unit(brackets[-1])
    words = re.split(r"[\s_,]+", re.sub(r"(?<=\w)%$", " %", name.strip()))
    for count in (2, 1):
        if len(words) > count and (unit := known_unit(" ".join(words[-count:]))):
            before = words[-count - 1].lower()
            is_divisor = count == 1 and (before == "per" or bool(as_unit(before)))
            return "" if is_divisor or before in ("sq", "us", "ms", "ohm") else unit
    return ""


def stated_unit(table: Table, index: int) -> str:
    """The unit that the format or the name gives to a whole column, or ""."""
    if index < len(table.units) and table.units[index]:
        return known_unit(table.units[index]) or table.units[index]
    return unit_in_name(table.names[index]) if table.named else ""


def unit_column(table: Table, value: int) -> int | None:
    """The column of text that gives each row's unit for the column `value`."""
    own = set(words_of(table.names[value]))
    for index in (k for k in table.texts if not table.numeric[k]):
        words = set(words_of(table.names[index]))
        if not words & _UNIT_WORDS:
            continue
        subject = words - _UNIT_WORDS - _ANY_SUBJECT
        if subject and subject <= own:
            return index
        is_beside = not any(table.numeric[value + 1 : index]) and index > value
        is_result = role_of(table.names[value]) is Role.VALUE or "result" in own
        if not subject and (is_beside or is_result):
            return index
    return None


def unit_of(table: Table, value: int, rows: Rows, values: Floats) -> tuple[str, list[str]]:
    """The unit of the `values` in these rows, and a doubt if they are in several."""
    if (index := unit_column(table, value)) is None:
        return stated_unit(table, value), []
    labels = labels_of(table, index, np.arange(len(table.rows))[rows][np.isfinite(values)]).names
    if not any(map(as_unit, labels)) and len(labels) > 1:  # units of rock, for example
        return stated_unit(table, value), []
    units = list(dict.fromkeys(known_unit(label) or label for label in labels))
    if len(units) < 2:
        return stated_unit(table, value) or next(iter(units), ""), []
    name = table.names[index]
    text = (
        f"The column {name} gives several units ({listed(units)}), and the values are not "
        "converted."
    )
    remedy = Remedy({"where": {name: labels[0]}}, "keeps the rows in one", f"Only {labels[0]}")
    return "", [Remark("units", text, remedy)]
