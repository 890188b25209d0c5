"""The column that two tables share, and the rows that it pairs."""

import re
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Ints
from rbfgui.data.reading.labels import Labels, labels_of
from rbfgui.data.reading.names import Role, role_of, words_of
from rbfgui.data.table import Table

_MOST_COLUMNS = 60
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

    @property
    def partners(self) -> Ints:
        """For each row of the first table, the first row of the other with its label, or -1."""
        first = np.full(len(self.labels.names) + 1, -1)
        labels, rows = np.unique(self.label_of_other, return_index=True)
        first[labels[labels >= 0]] = rows[labels >= 0]
        return first[self.labels.of_row]

    @property
    def share(self) -> float:
        """The share of the first table's rows that have a partner."""
        return float(np.mean(self.partners >= 0))


def links(table: Table, other: Table, is_unique: bool, column: int | None = None) -> list[Link]:
    """The ways to pair the rows of two tables, the likeliest first.

    `is_unique` says that `other` should have one row for each label. `column` is the one of
    `table` to use, if that is known.
    """
    theirs = {k: labels_of(other, k) for k in _could_be_keys(other, table)}
    ranked = []
    for own in _could_be_keys(table, other) if column is None else [column]:
        labels = labels_of(table, own)
        for index, their in theirs.items():
            is_text = not (table.numeric[own] or other.numeric[index])
            words = words_of(table.names[own])
            is_same_name = table.named and words == words_of(other.names[index])
            matched = _matched(labels, their, is_text)
            link = Link(own, index, labels, matched, is_text or is_same_name)
            share = link.share
            distinct = len(their.names) / max(int(np.sum(their.of_row >= 0)), 1)
            if share == 0 or (share < 0.5 and not link.is_sure) or (is_unique and distinct < 0.5):
                continue
            is_weak = bool(_ROW_COUNTERS.fullmatch(" ".join(words)))
            merit = (not is_weak, is_text and share > 0.5, link.is_sure, share * len(labels.names))
            ranked.append(((is_unique and distinct > 0.9, *merit), link))
    return [link for _, link in sorted(ranked, key=lambda each: each[0], reverse=True)]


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


def _matched(labels: Labels, their: Labels, is_text: bool) -> Ints:
    """Capitals do not count. Nor do leading zeros, where one table has lost them."""

    def key(name: str) -> str:
        name = " ".join(name.casefold().split())
        return name if is_text else re.sub(r"^0+(?=\d+$)", "", name)

    exact = {name: k for k, name in enumerate(labels.names)}
    loose = {key(name): k for k, name in enumerate(labels.names)}
    found = [exact.get(name, loose.get(key(name), -1)) for name in their.names]
    return np.array([*found, -1])[their.of_row]
