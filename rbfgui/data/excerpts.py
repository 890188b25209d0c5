"""The part of a data set that lies in a few windows, for trials that need not see all of it."""

from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Floats, Ints, bounds_of
from rbfgui.data.dataset import Dataset

_MARGIN = 0.5
"""A way round a barrier that leaves a window by this share of its width is too long to be used."""


def excerpt_of(data: Dataset, windows: list[Ints]) -> Dataset:
    """The sites of these windows, with only the stretches of the barriers that come near them.

    A fit among barriers is slowest where there are many lines and no sites, as between the windows.
    """
    excerpt = data.subset(np.sort(np.concatenate(windows)))
    if not data.barriers:
        return excerpt
    boxes = np.array([bounds_of(data.positions[sites]) for sites in windows])
    boxes += _MARGIN * np.ptp(boxes, axis=1, keepdims=True) * [[-1], [1]]
    near = [stretch for line in data.barriers for stretch in _stretches_in(boxes, line)]
    return replace(excerpt, barriers=tuple(near))


def _stretches_in(boxes: Floats, line: Floats) -> list[Floats]:
    """The runs of segments whose own boxes meet any of these (B, 2, 2)."""
    low, high = np.minimum(line[:-1], line[1:])[:, None], np.maximum(line[:-1], line[1:])[:, None]
    is_near = ((low <= boxes[:, 1]) & (high >= boxes[:, 0])).all(axis=2).any(axis=1)
    ends = np.flatnonzero(np.diff(is_near, prepend=False, append=False)).reshape(-1, 2)
    return [line[start : stop + 1] for start, stop in ends]
