"""The columns in which a laboratory says more of a result: its qualifiers and detection limits."""

import itertools
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rbfgui.core.arrays import Flags
from rbfgui.data.reading.labels import Labels, labels_of
from rbfgui.data.reading.names import (
    Role,
    is_comment_name,
    is_qualifier_name,
    is_result_name,
    limits_among,
    role_of,
    words_of,
)
from rbfgui.data.reading.units import stated_unit
from rbfgui.data.table import ABOVE, BELOW, Table
from rbfgui.data.units import is_concentration, length_named

_MOST_COLUMNS = 1000
_FIRST_ROWS = 1000
"""So many show whether a column holds the signs of results."""
_LIMIT = r"(the )?(method )?(detection|quanti\w+|reporting|limit of|m?dl|lo[dqr]|rl|pql)\b"
_BELOW_PHRASE = re.compile(
    rf"\b(bdl|non[- ]?detect(ed)?|not detected|undetected)\b|(\b(below|less than) |< ?){_LIMIT}"
)
"""What says so plainly that it counts anywhere in a comment."""
_BELOW_WORDS = re.compile(r"<=?|≤|lt|n\.?d\.?|less than|left[- ]censored")
_ABOVE_WORDS = re.compile(
    r">=?|≥|gt|(present )?above quantification.*|greater than|right[- ]censored"
)
_UNDETECTED = re.compile(r"(.*[ ,;/])?[bj]?u[bdhjlmnq*+-]{0,2}([ ,;/].*)?")
"""The letter U, alone or with other codes, as in UJ, U* and "U, H"."""
_REJECTED = re.compile(r"u?r|rejected")
_SAMPLE_KIND = re.compile(r"(samp|sample|activity|(qa ?)?qc) ?(type|kind|class)( code)?|(qa ?)?qc")
_CONTROLS = re.compile(r"(.* )?(blank|spike|spiked|rinsate|crm|lcs)( .*)?|[eflmt]b|msd?|blk|std")
_WITHOUT_LIMIT = re.compile(
    r"(.* )?(head|stage|flow|discharge|temp|temperature|rain|rainfall|pressure|gravity|dtw|swl|gwl"
    r"|wl|(water|groundwater|gw|static) level)( .*)?|level|(field |lab |soil )?p ?h( .*)?"
)

_YES, _NO = {"y", "yes", "t", "true", "1"}, {"n", "no", "f", "false", "0"}
_ASKS_IF_DETECTED = re.compile(r"(is )?detect(ed|ion)?( flag)?")
_ASKS_IF_CENSORED = re.compile(
    r"(is )?(cens?|censor(ed|ing)|nd|non ?detect(ed)?|not detected|bdl|blo[dq]|less than)( flag)?"
    rf"|(.* )?(below|less than|lt|under) {_LIMIT}.*"
)
_REPORTING_LIMIT = re.compile(
    r"(.* )?(rl|reporting|quanti\w+|lo[qr]|[ep]ql|bestimmungsgrenze)( .*)?"
)


def may_be_undetected(name: str, unit: str) -> bool:
    """Whether a quantity can be too small to detect, as a height or a pH cannot.

    Beside those, ND means "not determined", and U "unchecked" or "unconfined".
    """
    if is_concentration(unit):
        return True
    is_height = role_of(name) in (Role.HEIGHT, Role.Z)
    is_length = length_named(unit) and "thickness" not in words_of(name)  # as of oil on groundwater
    words = " ".join(words_of(name))
    return not (is_height or is_length or unit in ("°C", "°F") or _WITHOUT_LIMIT.fullmatch(words))


def qualified_sides(table: Table, value: int) -> NDArray[np.int8] | None:
    """Each row's side of its limit, or 0, by the qualifiers of the column `value`."""
    is_analysed = may_be_undetected(table.names[value], stated_unit(table, value))
    sides = np.zeros(len(table.rows), dtype=np.int8)
    for labels in _qualifiers(table, value):
        own = [_side(label.lower(), is_analysed) for label in labels.names]
        sides = np.where(sides, sides, np.array([*own, 0], dtype=np.int8)[labels.of_row])
    for is_below in (*_answers(table, value), *_commented(table, value)):
        sides[is_below & (sides == 0)] = BELOW
    return sides if sides.any() else None


def rejected_rows(table: Table, value: int) -> Flags:
    """The rows that a validator has rejected, by the qualifier R or by their status."""
    found = np.zeros(len(table.rows), dtype=bool)
    for labels in _qualifiers(table, value):
        own = [bool(_REJECTED.fullmatch(label.lower())) for label in labels.names]
        found |= np.array([*own, False])[labels.of_row]
    for labels in _comments(table):
        found |= np.array([*(x.lower() == "rejected" for x in labels.names), False])[labels.of_row]
    return found


def control_rows(table: Table) -> tuple[Flags, list[str]]:
    """The rows of blanks, spikes and standards, which test the laboratory; and their labels."""
    found, names = np.zeros(len(table.rows), dtype=bool), list[str]()
    for index in table.texts:
        if _SAMPLE_KIND.fullmatch(" ".join(words_of(table.names[index]))):
            labels = labels_of(table, index)
            own = [bool(_CONTROLS.fullmatch(" ".join(words_of(x)))) for x in labels.names]
            found |= np.array([*own, False])[labels.of_row]
            names += itertools.compress(labels.names, own)
    return found, names


def limit_columns(table: Table, value: int) -> list[int]:
    """The columns with detection limits for `value`. A reporting limit comes before others."""
    names = {k: words_of(x) for k, x in enumerate(table.names[:_MOST_COLUMNS]) if table.numeric[k]}
    every = limits_among(table.names[:_MOST_COLUMNS])
    limits = [k for k in names if k != value and k in every and not _asks_if_below(table, k)]
    subjects = {words[0] for k, words in names.items() if words and k not in every}
    own = set(words_of(table.names[value])[:1])
    found = [k for k in limits if own <= set(names[k])]
    found = found or [k for k in limits if not subjects & set(names[k])]
    if len({tuple(x for x in names[k] if not x.isdecimal()) for k in found}) < len(found):
        return [k for k in found if k > value][:1]  # one of the same name after each analyte
    return sorted(found, key=lambda k: not _REPORTING_LIMIT.fullmatch(" ".join(names[k])))


def _side(qualifier: str, is_analysed: bool) -> int:
    is_said = _BELOW_WORDS.fullmatch(qualifier) or _BELOW_PHRASE.search(qualifier)
    if is_said or (is_analysed and _UNDETECTED.fullmatch(qualifier)):
        return BELOW
    return ABOVE if _ABOVE_WORDS.fullmatch(qualifier) else 0


def _qualifiers(table: Table, value: int) -> Iterator[Labels]:
    for index, cells in table.texts.items():
        words = words_of(table.names[index])
        is_own_code = words == [*words_of(table.names[value])[:1], "code"]
        is_qualifier = not table.numeric[index] and (
            is_own_code or b"<" in cells[:_FIRST_ROWS] or is_qualifier_name(table.names[index])
        )
        if is_qualifier and _qualified_column(table, index, value) == value:
            yield labels_of(table, index)


def _comments(table: Table) -> Iterator[Labels]:
    for index in table.texts:
        if is_comment_name(table.names[index]):
            yield labels_of(table, index)


def _commented(table: Table, value: int) -> Iterator[Flags]:
    """The non-detects by each column of comments.

    A comment may be about any analyte of its row, so it counts where the result is empty or 0. If
    the row has only one result, it counts beside a number too.
    """
    is_meant = is_result_name(table.names[value]) | ~(table.numbers[:, value] > 0)
    for labels in _comments(table):
        own = [_side(label.lower(), is_analysed=False) == BELOW for label in labels.names]
        yield np.array([*own, False])[labels.of_row] & is_meant


def _question(name: str) -> list[str]:
    """The words of a name, in which "<LOD" is "below LOD"."""
    return words_of(name.replace("<", " below "))


def _asks_if_below(table: Table, index: int) -> bool:
    return bool(_ASKS_IF_CENSORED.fullmatch(" ".join(_question(table.names[index]))))


def _answers(table: Table, value: int) -> Iterator[Flags]:
    """The non-detects by each column of yes and no, such as detect_flag, AsCen or D_Arsenic."""
    subject = words_of(re.sub(r"[(\[].*", "", table.names[value]))
    for index, name in enumerate(table.names[:_MOST_COLUMNS]):
        words = _question(name)
        question = " ".join(word for word in words if word not in subject)
        is_own = bool(subject) and subject[0] in words
        if _ASKS_IF_DETECTED.fullmatch(question) or (is_own and words[0] == question == "d"):
            below = _NO
        elif _ASKS_IF_CENSORED.fullmatch(question):
            below = _YES | {"left"}
        else:
            continue
        if is_own or _qualified_column(table, index, value) == value:
            labels = labels_of(table, index)
            answers = [label.lower() for label in labels.names]
            if index in table.texts or set(answers) <= {"0", "1"}:  # Nd may be neodymium
                yield np.array([*(answer in below for answer in answers), False])[labels.of_row]


def _qualified_column(table: Table, index: int, value: int) -> int:
    """The column that a qualifier is about: the one in its name, the result, or its neighbour."""
    words = set(words_of(table.names[index]))
    others = {index, *limits_among(table.names[:_MOST_COLUMNS])}
    numeric = [k for k, is_numeric in enumerate(table.numeric[:_MOST_COLUMNS]) if is_numeric]
    numeric = [k for k in numeric if k not in others]
    if named := [k for k in numeric if set(words_of(table.names[k])[:1]) <= words]:
        return value if value in named else named[0]
    if is_result_name(table.names[value]):
        return value
    before, after = [k for k in numeric if k < index], [k for k in numeric if k > index]
    is_sign = index in table.texts and b"<" in table.texts[index] and index + 1 in after
    return index + 1 if is_sign else (before or after[:1] or [value])[-1]
