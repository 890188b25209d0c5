"""What the text of one cell means: a number, a missing one (NaN), or neither (None)."""

import math
import re

from rbfgui.data.table import ABOVE, BELOW

MISSING_WORDS = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "null", "none", "nil", "nd", "n.d.", "nodata"}
    | {"no data", "missing", "-", "--", "---", ".", "?", "*", "\\n", "inf", "-inf", "+inf"}
    | {"infinity", "-infinity", "#n/a", "#nv", "#value!", "#div/0!", "#num!", "#ref!", "#name?"}
    | {"#null!", "1.#qnan", "-1.#ind", "1.#inf", "-1.#inf", "-nan(ind)"}
)
NON_DETECT_WORDS = frozenset(
    {"nd", "n.d.", "n.d", "n/d", "n.n.", "bd", "b.d.", "bdl", "b.d.l.", "b.d.l", "bld", "blod"}
    | {"bloq", "bmdl", "bql", "brl", "lod", "loq", "udl", "not detected", "undetected"}
    | {"non-detect", "non detect", "nondetect", "below detection", "below detection limit"}
)
OTHER_MARK = {".": ",", ",": "."}

_EXPONENT = r"(?:[eEdD][+-]?[0-9]+)?"
_PLAIN = {
    ".": re.compile(rf"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}"),
    ",": re.compile(rf"[+-]?(?:[0-9]+(?:,[0-9]+)?|,[0-9]+){_EXPONENT}"),
}
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}([{other} '])(?:[0-9]{{2,3}}\1)*[0-9]{{3}}(?:[{mark}][0-9]+)?"
    )
    for mark, other in OTHER_MARK.items()
}
_FOR_PYTHON = str.maketrans(",dD", ".ee")
_TYPOGRAPHY = str.maketrans(
    {chr(0xFF00 + k): chr(0x20 + k) for k in range(1, 0x5F)}
    | dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | dict.fromkeys("’‘′", "'")
    | dict.fromkeys("“”″", '"')
    | dict.fromkeys("\u200b\u200e\u200f\u202a\u202c\u2060\ufeff\x00\x1a", "")
)
_NEGATIVE = re.compile(r"\(([0-9.,' ]+)\)|([0-9.,' ]+)-|- ([0-9.,' ]+)")
_PART = r"([0-9]+(?:[.,][0-9]+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?) ?{_PART} ?[°º](?: ?{_PART} ?')?(?: ?{_PART} ?(?:\"|'')?)? ?([NSEW]?)"
)
_PLACE = re.compile(rf"([NSEW+-]?) ?{_PART}(?:[ :]{_PART})?(?:[ :]{_PART})? ?([NSEW]?)")
_NAMED_LIMIT = re.compile(r"< ?(?:[a-z]\.?){2,4}|<|below (?:lo[dqr]|[mr]?[dr]l)", re.I)
"""Such as <LOD or <d.l."""
_LESS_THAN = re.compile(
    r"(?i)^(?:less than|below|lt|(?:nd|not detected) ?(?:@|at)|< ?[a-z]{2,4}(?= ?\())"
    r" ?\(?(?=[0-9.])"
)
"""Other ways to write "<" before a limit."""
_BOUND = re.compile(
    r"(?:(?P<word>[a-z.]{2,6}) ?)?[(\[]? ?(?P<sign>[<>]=?|[≤≥])? ?(?P<limit>[0-9.,][-+0-9.,e]*)"
    r" ?[)\]]? ?(?P<after>\S*)",
    re.I,
)
_CODES = re.compile(r"(?:[BDEHJLMNPQ*+-],? ?){1,4}")
"""A laboratory's letters after a result, such as J for an estimate or D for a dilution."""
_CODED = re.compile(rf"([0-9.,]*[0-9]) ?\(?({_CODES.pattern})\)?")
_ESTIMATE = re.compile(
    r"(?:[E~≈]|ca?\.|approx\.?) ?(?P<rough>[-+]?[0-9.,]+)"
    r"|(?P<starred>[-+]?[0-9.,]+) ?(?:[*†‡]+|\(?est\.?\)?)"
)
"""An estimate, or a result with the mark of a footnote, which is often that it exceeds a limit."""
_WITH_ERROR = re.compile(r"([-+]?[0-9.,]+) ?(?:±|\+/-) ?[0-9.,]+")
_UNDETECTED = re.compile(r"[BJ]?[Uu][BDHJLMNQ*+-]{0,2}|ND")
_UNIT = re.compile(r"([$€£] ?)?([-+]?[0-9.][0-9.,' ]*?)( ?(?:[^\W\d_]|[%‰°$€£])[^\s\d]{0,7})?")


def plain_number(text: str, mark: str) -> float | None:
    """A number as a program writes it, with `mark` for the decimal point."""
    if not _PLAIN[mark].fullmatch(text):
        return None
    try:
        return float(text)
    except ValueError:
        return float(text.translate(_FOR_PYTHON))


def tidied(text: str) -> str:
    """`text` without the ornaments that people and spreadsheets put on a number."""
    text = text.translate(_TYPOGRAPHY).partition(" #")[0].strip().removeprefix("=")
    if "°" not in text:
        text = text.strip("'\" ")
    if negative := _NEGATIVE.fullmatch(text):
        return "-" + "".join(negative.groups(""))
    return text


def marked_number(text: str, mark: str) -> float | None:
    """Tidied text as a number with this decimal mark, whose thousands may be set apart."""
    if grouped := _GROUPED[mark].fullmatch(text):
        text = text.replace(grouped[1], "")
    return plain_number(text, mark)


def number_in(text: str, mark: str = ".") -> float | None:
    """The number in a cell, by the decimal mark `mark` where the other would also do."""
    if (number := plain_number(text, mark)) is not None:
        return number
    text = tidied(text)
    if text.lower() in MISSING_WORDS or not text.strip("*#"):  # too wide for Fortran or a sheet
        return math.nan
    if with_error := _WITH_ERROR.fullmatch(text):
        text = with_error[1]
    for attempt in (mark, OTHER_MARK[mark]):
        if (number := marked_number(text, attempt)) is not None:
            return number
    return _degrees(_ANGLE.fullmatch(text))


def bound_in(text: str, mark: str = ".", unit: str = "") -> tuple[int, float] | None:
    """For a cell such as "<1", "ND<2", "0.5 U", "BDL" or ">10": its side, and its limit or NaN."""
    if not 0 < len(text) < 30:
        return None
    text = tidied(text)
    if {text.lower(), text.lower().rstrip(".*")} & NON_DETECT_WORDS or _NAMED_LIMIT.fullmatch(text):
        return BELOW, math.nan
    found = _BOUND.fullmatch(_LESS_THAN.sub("<", text))
    if not found or (limit := number_in(found["limit"], mark)) is None:
        return None
    word, sign, after = (found["word"] or "").lower(), found["sign"], found["after"]
    is_qualified = bool(_UNDETECTED.fullmatch(after)) and after != unit
    is_qualified |= bool(sign and _CODES.fullmatch(after))
    if (word and word not in NON_DETECT_WORDS) or not (is_qualified or after in ("", unit)):
        return None
    if not (word or sign or is_qualified) or math.isnan(limit):
        return None
    return (ABOVE if sign in (">", ">=", "≥") else BELOW), limit


def coded_number(text: str, mark: str = ".") -> tuple[float, str] | None:
    """For a result such as "5.2 J": its number, and the laboratory's letters after it."""
    found = _CODED.fullmatch(tidied(text)) if len(text) < 30 else None
    number = number_in(found[1], mark) if found else None
    return (number, found[2]) if found and number is not None else None


def estimate_in(text: str, mark: str = ".") -> float | None:
    """The number in "5.2 J", "E5.2", "~5.2" or "5.2*". Only among numbers is E5 not a name."""
    if (coded := coded_number(text, mark)) and "J" in coded[1]:
        return coded[0]
    found = _ESTIMATE.fullmatch(tidied(text)) if len(text) < 30 else None
    return number_in(found["rough"] or found["starred"], mark) if found else None


def is_number(text: str) -> bool:
    number = number_in(text)
    return number is not None and not math.isnan(number)


def looks_like_limit(text: str) -> bool:
    """Whether a cell that could not be read seems to mean a non-detect, or a trace."""
    return bool(re.search(r"(?i)[<≤]|detect|\btr(ace)?\b|^t$", text))


def looks_like_result(text: str) -> bool:
    """Whether a cell that could not be read says more than that there is no result."""
    return looks_like_limit(text) or bool(re.search("[0-9]", text))


def is_text(text: str) -> bool:
    return number_in(text) is None


def degrees_in(text: str) -> float | None:
    """A cell that is known to be a longitude or latitude: 34.2S, W 18 25 30 or -34:12:30."""
    return _degrees(_PLACE.fullmatch(tidied(text)))


def _degrees(angle: re.Match[str] | None) -> float | None:
    """An angle such as 34°12'30"S."""
    if not angle:
        return None
    before, *parts, after = angle.groups("0")
    size = sum(float(part.replace(",", ".")) / 60**place for place, part in enumerate(parts))
    return -size if (before.strip("+") or after) in ("-", "S", "W") else size


def without_unit(text: str) -> tuple[str, str]:
    """ "12.5 m" as ("12.5", "m"); the unit is empty for anything but a number and a unit."""
    found = _UNIT.fullmatch(tidied(text)) if len(text) < 40 else None
    if found and (found[1] or found[3]) and is_text(text) and is_number(found[2]):
        return found[2], (found[1] or found[3]).strip()
    return text, ""
