"""The column that two tables share, and the rows that it pairs."""

import re
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Ints
from rbfgui.core.errors import InputError
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.reading.joining.spellings import Spellings
from rbfgui.data.reading.labels import Labels
from rbfgui.data.reading.names import Role, index_of, role_of, words_of
from rbfgui.data.table import Table, listed

NAME_LOCATIONS = Remedy({"locations": None}, "names it")
_MOST_COLUMNS = 60
MOST_ROWS_PER_PLACE = 2
"""A list of locations may name a well twice, as for two screens. Results name it more often."""
_FEW_REPEATS = 1.1
"""Rows for each label, up to which repeats are slips and the label still names one row."""
_NEARLY_ALL = 0.9
"""The share of the rows that a key must tell apart, or still pair when a second key is added."""
_ROW_COUNTERS = re.compile(r"[fgo]id|objectid|idx|index|row|record|unnamed.*")
"""Two tables may both have one of these, but it only numbers the rows of each."""


class Link(NamedTuple):
    """A column of one table, and a column of another that names the same things."""

    column: int
    other_column: int
    labels: Labels
    """Those of the first table."""
    label_of_other: Ints
    """For each row of the other table an index into `labels.names`, or -1."""
    is_sure: bool
    """Whether the two have one name, or hold the same text. Numbers may agree by chance."""
    within: tuple[tuple[int, int], ...] = ()
    """Further pairs of columns that must agree, as the site must if each has a well MW-1."""

    @property
    def partners(self) -> Ints:
        """For each row of the first table, the first row of the other with its label, or -1."""
        first = np.full(len(self.labels.names) + 1, -1)
        labels, rows = np.unique(self.label_of_other, return_index=True)
        first[labels[labels >= 0]] = rows[labels >= 0]
        return first[self.labels.of_row]

    @property
    def rows_per_label(self) -> float:
        """How many rows the other table has for a label, on average."""
        matched = self.label_of_other[self.label_of_other >= 0]
        return len(matched) / max(len(np.unique(matched)), 1)

    @property
    def is_ambiguous(self) -> bool:
        return self.rows_per_label > _FEW_REPEATS

    def narrowed(self, outer: "Link") -> "Link":
        """The link that pairs rows only if `outer` pairs them too."""

        def pairs(own: Ints, outers: Ints) -> Ints:
            return np.where((own >= 0) & (outers >= 0), outers * len(self.labels.names) + own, -1)

        codes = pairs(self.labels.of_row, outer.labels.of_row)
        their = pairs(self.label_of_other, outer.label_of_other)
        known = np.unique(codes[codes >= 0])
        parts = (divmod(code, len(self.labels.names)) for code in known.tolist())
        names = [f"{outer.labels.names[k]} {self.labels.names[own]}" for k, own in parts]
        own, other = (
            np.where(np.isin(x, known), np.searchsorted(known, x), -1) for x in (codes, their)
        )
        within = (*self.within, (outer.column, outer.other_column))
        return self._replace(labels=Labels(names, own), label_of_other=other, within=within)

    @property
    def share(self) -> float:
        """The share of the first table's rows that have a partner."""
        return float(np.mean(self.partners >= 0))


def links(table: Table, other: Table, is_unique: bool, column: int | None = None) -> list[Link]:
    """The ways to pair the rows of two tables, the likeliest first.

    `is_unique` says that `other` should have one row for each label. `column` is the one of
    `table` to use, if that is known.
    """
    theirs = {k: Spellings(other, k) for k in _could_be_keys(other, table)}
    ranked = []
    for own in _could_be_keys(table, other) if column is None else [column]:
        spellings = Spellings(table, own)
        labels = spellings.labels
        for index, other_spellings in theirs.items():
            their = other_spellings.labels
            is_text = not (table.numeric[own] or other.numeric[index])
            words = words_of(table.names[own])
            is_same_name = table.named and words == words_of(other.names[index])
            matched = spellings.matched(other_spellings)
            link = Link(own, index, labels, matched, is_text or is_same_name)
            share = link.share
            distinct = len(their.names) / max(int(np.sum(their.of_row >= 0)), 1)
            if (
                share == 0
                or (share < 0.5 and not link.is_sure)
                or (is_unique and distinct < 0.5 and not is_same_name)
            ):
                continue
            is_weak = _counts_rows(table, own) and _counts_rows(other, index)
            is_weak |= bool(_ROW_COUNTERS.fullmatch(" ".join(words)))
            merit = (not is_weak, is_text and share > 0.5, link.is_sure, share * len(labels.names))
            ranked.append(((is_unique and distinct > _NEARLY_ALL, *merit), link))
    return [link for _, link in sorted(ranked, key=lambda each: each[0], reverse=True)]


def _counts_rows(table: Table, index: int) -> bool:
    """Whether a column that is called just ID goes up by one from each row to the next."""
    is_id = words_of(table.names[index]) in (["id"], ["no"], ["nr"])
    return is_id and bool((np.diff(table.numbers[:, index]) == 1).all())


def _could_be_keys(table: Table, other: Table) -> list[int]:
    """Columns of text, and those of numbers that come first, are called IDs or are in both."""
    shared = [words_of(name) for name in other.names[:_MOST_COLUMNS]]
    found = []
    for index, name in enumerate(table.names[:_MOST_COLUMNS]):
        role = role_of(name)
        if index in table.dates or role is Role.TIME:
            continue
        is_whole = not (table.numbers[:1000, index] % 1 > 0).any()
        is_other = role is Role.OTHER and is_whole and (index == 0 or words_of(name) in shared)
        if (role is Role.LABEL or is_other) if table.numeric[index] else index in table.texts:
            found.append(index)
    return found


def unambiguous(found: list[Link]) -> list[Link]:
    """`found`, led by its best two together if only both tell the other table's rows apart."""
    if found and (best := found[0]).is_ambiguous and best.is_sure:
        for outer in (link for link in found[1:4] if link.is_sure):
            both = best.narrowed(outer)
            is_apart = best.column != outer.column and best.other_column != outer.other_column
            if is_apart and both.share >= _NEARLY_ALL * best.share and not both.is_ambiguous:
                return [both]
    return found


def named_link(table: Table, other: Table, join: str, title: str) -> Link:
    """The link that the option `join` names. `title` is what messages call `other`."""
    if "," in join and not {x.strip() for x in join.split("=")} <= {*table.names, *other.names}:
        outer, inner = (named_link(table, other, part, title) for part in join.split(",", 1))
        return inner.narrowed(outer)
    name, equals, other_name = (part.strip() for part in join.partition("="))
    if join in table.names:
        name, equals = join, ""
    own = index_of(table, name)
    spellings = Spellings(table, own)
    labels = spellings.labels
    alike = [k for k, x in enumerate(other.names) if words_of(x) == words_of(table.names[own])]
    if equals:
        alike = [index_of(other, other_name)]
    found = [
        Link(own, index, labels, spellings.matched(Spellings(other, index)), True)
        for index in alike or _could_be_keys(other, table)
    ]
    if (best := max(found, key=lambda link: link.share, default=None)) is None or not best.share:
        text = (
            f"Nothing in {table.names[own]} ({listed(labels.names, 3)}) is found in {title}. Make "
            "the labels of the two tables agree."
        )
        remedy = Remedy({"join": "Well=Site"}, "is the way to join columns with different names")
        raise InputError(Remark("join", text, remedy))
    return best
