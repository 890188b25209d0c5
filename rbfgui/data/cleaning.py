"""From raw rows to finite values at distinct sites."""

from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT, Progress


class Cleaned(NamedTuple):
    points: Floats
    values: Floats
    kept: Ints
    """The given index of each site that is left, in the given order."""
    notes: list[str]


def clean(points: Floats, values: Floats, progress: Progress = SILENT) -> Cleaned:
    """Leave out rows with missing numbers, and merge repeated sites."""
    notes = []
    kept = np.flatnonzero(np.isfinite(points).all(axis=1) & np.isfinite(values))
    if not len(kept):
        raise InputError("No row has a number in every column. Choose other columns.")
    if len(kept) < len(values):
        notes.append(f"{len(values) - len(kept):,} rows with missing values left out.")
    _, first, group = np.unique(points[kept], axis=0, return_index=True, return_inverse=True)
    means = np.bincount(group, values[kept]) / np.bincount(group)
    if len(first) < len(kept):
        notes.append(f"{len(kept) - len(first):,} repeats merged.")
    order = np.argsort(first)
    return Cleaned(points[kept[first[order]]], means[order], kept[first[order]], notes)
