"""Results beyond what a laboratory could measure: non-detects such as <1, and over-range ones."""

import math
import re
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from rbfgui.core.arrays import Flags, Floats
from rbfgui.core.errors import InputError
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.cleaning import counted
from rbfgui.data.reading.qualifiers import limit_columns, may_be_undetected, qualified_sides
from rbfgui.data.reading.units import column_in_unit
from rbfgui.data.table import ABOVE, BELOW, Censored, Table, listed, printable
from rbfgui.data.units import is_concentration

NON_DETECT = "non_detect"
"""The entry of `Dataset.extras` with the share of each site's rows that are non-detects."""
RULES = {
    "half": "half the limit",
    "limit": "the limit",
    "zero": "zero",
    "skip": "left out",
}
"""What a non-detect may count as, besides a number."""

Rule = str | float | None

_SHARES = {"half": 0.5, "limit": 1.0, "zero": 0.0, "skip": math.nan}
_MOST_LIMITS = 5
"""More different negative results than this are noise about zero, and not detection limits."""
_LARGEST_LIMIT = 10
"""In medians of the detected values. An older method's limit may be some times that median."""
_ASSAYED = re.compile(
    r"(?i)(au|ag|cu|pb|zn|ni|co|mo|as|sb|sn|fe|pt|pd|u3o8)([\W_]+(pct|%|opt)\W*)?"
)
"""The names of grades that are in percent, or have no unit."""


class Counted(NamedTuple):
    values: Floats
    is_non_detect: Flags | None
    """None if there are none."""
    notes: list[str]
    doubts: list[str]


def checked_rule(given: Any) -> Rule:
    """The option `non_detects`: one of `RULES`, a number, or None if the user has not chosen."""
    if given is None or (isinstance(given, str) and given in RULES):
        return given
    try:
        number = float(given) if isinstance(given, str | Real) and given is not True else math.nan
    except ValueError:
        number = math.nan
    if given is False or not math.isfinite(number):
        raise InputError(
            "non_detects must be half, limit, zero, skip or a number, not "
            f"“{printable(str(given))}”."
        )
    return number


def censored_of(table: Table, index: int, unit: str = "") -> Censored | None:
    """The cells of a column that are beyond a limit, by their own text or by a qualifier.

    Limits from another column are converted to `unit`, which is that of the results.
    """
    found, numbers = table.censored.get(index), table.numbers[:, index]
    if (qualified := qualified_sides(table, index)) is not None:
        numbers = np.where(numbers > 0, numbers, np.nan)  # 0 or -999 beside U is no limit
        own = found or Censored.none(len(numbers))
        found = Censored(
            np.where(own.side != 0, own.side, qualified),
            np.where((own.side == 0) & (qualified != 0), numbers, own.limit),
        )
    if found is None:
        return None
    for column in limit_columns(table, index):
        is_unstated = (found.side == BELOW) & np.isnan(found.limit)
        limits = column_in_unit(table, column, unit)
        found = found._replace(limit=np.where(is_unstated & (limits > 0), limits, found.limit))
    return found


def count_non_detects(
    values: Floats, censored: Censored | None, rule: Rule, name: str, unit: str
) -> Counted:
    """`values` with a number for each result that is beyond a limit.

    Geochemists write <0.5 as -0.5. Such numbers may also be codes, so they count only by a rule.
    """
    if censored is not None:  # a number beside a qualifier is in the limits, or else is a code
        values = np.where(censored.side == 0, values, np.nan)
    is_assayed = is_concentration(unit) or _ASSAYED.fullmatch(name)
    limits = np.unique(values[values < 0]) if is_assayed else np.empty(0)
    if not (0 < len(limits) <= _MOST_LIMITS and 2 * len(limits) <= np.count_nonzero(values < 0)):
        return _counted(values, censored, rule, name, unit)
    if rule is not None:
        codes = [x for x in limits if _is_code(-x, values)]
        values = np.where(np.isin(values, codes), np.nan, values)
        side, limit = censored or Censored.none(len(values))
        side, limit = np.where(values < 0, BELOW, side), np.where(values < 0, -values, limit)
        found = _counted(values, Censored(side, limit), rule, name, unit)
        notes = [f"{name}: {x:g} is no likely limit, and is read as no data." for x in codes]
        return found._replace(notes=[*notes, *found.notes])
    doubt = Remark(
        "non-detects",
        f"{name} cannot be negative, so {listed([f'{x:g}' for x in limits])} may stand for "
        "results below a detection limit.",
        Remedy({"non_detects": "half"}, "counts them as half of it", "Count as non-detects"),
    )
    found = _counted(values, censored, rule, name, unit)
    return found._replace(doubts=[*found.doubts, doubt])


def _is_code(size: float, values: Floats) -> bool:
    """Whether a negative number of this size, such as -9, rather says "not analysed"."""
    detected = values[values > 0]
    is_large = len(detected) > 0 and size > _LARGEST_LIMIT * np.median(detected)
    return bool(is_large or re.fullmatch("9+", f"{size:g}"))


def _counted(
    values: Floats, censored: Censored | None, rule: Rule, name: str, unit: str
) -> Counted:
    """The least detected value stands in for an unstated limit. Over-range counts as its limit."""
    if censored is None or not censored.side.any():
        return Counted(values, None, [], [])
    below, above = censored.side == BELOW, censored.side == ABOVE
    unstated = below & np.isnan(censored.limit)
    detected = values[(censored.side == 0) & np.isfinite(values)]
    notes: list[str] = []
    has_no_limit = not may_be_undetected(name, unit)
    if rule is None and unstated.any() and (has_no_limit or (detected < 0).any()):
        notes.append(
            f"{name}: {counted(int(unstated.sum()), 'cell')} such as “ND” read as missing, since "
            f"{'it has no detection limit' if has_no_limit else 'some values are negative'}."
        )
        below, unstated = below & ~unstated, np.zeros_like(unstated)
    known = detected[detected > 0]
    known = known if len(known) else censored.limit[below & ~unstated]
    least = float(known.min()) if len(known) else math.nan
    if math.isnan(least) and unstated.any() and rule in (None, "half", "limit"):
        text = (
            f"{name} has non-detects, but no limit and no detected value to count them by. Count "
            "them as zero, or as a number."
        )
        remedy = Remedy({"non_detects": "zero"}, "counts them as zero", "Count them as zero")
        raise InputError(Remark("non-detects", text, remedy))
    if isinstance(rule, float) or rule == "zero":
        substitutes: Floats | float = rule if isinstance(rule, float) else 0.0
    else:
        substitutes = _SHARES[rule or "half"] * np.where(unstated, least, censored.limit)
    values = np.where(below, substitutes, values)
    values[above] = np.nan if rule == "skip" else censored.limit[above]
    parts = _sentences(int(below.sum()), int(unstated.sum()), int(above.sum()), least, rule)
    flags = below if below.any() and rule != "skip" else None
    if not parts:
        return Counted(values, flags, notes, [])
    text = f"{name}: {' '.join(parts)}"
    if rule is not None:
        return Counted(values, flags, [*notes, text], [])
    effect = "confirms this; it also takes limit, zero, skip or a number"
    remedies = (
        Remedy({"non_detects": "half"}, effect, "Count them so"),
        Remedy({"non_detects": "skip"}, "", "Leave them out"),
    )
    return Counted(values, flags, notes, [Remark("non-detects", text, *remedies)])


def _sentences(below: int, unstated: int, above: int, least: float, rule: Rule) -> list[str]:
    def subject(count: int, noun: str) -> str:
        return f"{counted(count, noun)} {'is' if count == 1 else 'are'}"

    parts = []
    worth = f"{rule:.10g}" if isinstance(rule, float) else RULES[rule or "half"]
    if below:
        parts.append(f"{subject(below, 'non-detect')} {'counted as ' * (rule != 'skip')}{worth}.")
    if unstated and rule in (None, "half", "limit"):
        parts.append(f"Where no limit is stated, the least detected value, {least:.6g}, is used.")
    if above:
        fate = "left out" if rule == "skip" else "counted as the upper limit"
        parts.append(f"{subject(above, 'over-range result')} {fate}.")
    return parts
