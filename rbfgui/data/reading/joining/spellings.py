"""Which names in two tables are the same, though they are not spelt alike."""

import re
from collections import Counter

import numpy as np

from rbfgui.core.arrays import Ints
from rbfgui.data.reading.labels import folded, labels_of
from rbfgui.data.table import Table

_PARTS = re.compile(r"0*([0-9]+(?:\.[0-9]+)*)|([^\W\d_]+|[^\s_./#-])")


def _in_one_case(name: str) -> str:
    return folded(name).casefold()


def _bare(name: str) -> str:
    """A name without its punctuation and leading zeros: MW-01 is MW1, but 1-12 is not 11-2."""
    return " ".join(number or word for number, word in _PARTS.findall(_in_one_case(name))) or name


def _unique(names: list[str]) -> dict[str, int]:
    """The index of each name that occurs only once."""
    counts = Counter(names)
    return {name: k for k, name in enumerate(names) if counts[name] == 1}


class Spellings:
    """The labels of a column, in ever looser spellings. None of those makes two labels one."""

    def __init__(self, table: Table, index: int) -> None:
        self.labels = labels_of(table, index)
        self._indices = [
            _unique([spelling(name) for name in self.labels.names])
            for spelling in (str, _in_one_case, _bare)
        ]

    def matched(self, other: "Spellings") -> Ints:
        """For each row of the other column, an index into `labels.names`, or -1."""
        found = np.full(len(other.labels.names) + 1, -1)
        for own, their in zip(self._indices[::-1], other._indices[::-1], strict=True):
            for name in own.keys() & their.keys():  # a stricter spelling overrules a looser one
                found[their[name]] = own[name]
        return found[other.labels.of_row]
