"""The part of a data set that lies in a few windows, for trials that need not see all of it."""

from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Floats, Ints, bounds_of
from rbfgui.data.dataset import Dataset
from rbfgui.numerics.barriers.lines import MAX_SEGMENTS

_MARGIN = 0.1
"""The ring round a window lies this share of its width from its sites."""
_RING = ([0, 1, 1, 0, 0], [0, 0, 1, 1, 0])


def excerpt_of(data: Dataset, windows: list[Ints]) -> Dataset:
    """The sites of these windows. Of any barriers it keeps the stretches that come near them.

    A fit among barriers is slowest where there are lines and no sites, as between the windows. So
    a further barrier goes round each window, which leaves the rest blank.
    """
    excerpt = data.subset(np.sort(np.concatenate(windows)))
    if not data.barriers:
        return excerpt
    boxes = np.array([bounds_of(data.positions[sites]) for sites in windows])
    boxes += _MARGIN * np.ptp(boxes, axis=1).max(axis=1)[:, None, None] * [[-1], [1]]
    lines = [stretch for line in data.barriers for stretch in _stretches_in(boxes, line)]
    if lines and sum(len(line) - 1 for line in lines) + 4 * len(boxes) <= MAX_SEGMENTS:
        lines += [box[np.transpose(_RING), [0, 1]] for box in boxes if np.ptp(box, axis=0).all()]
    return replace(excerpt, barriers=tuple(lines))


def _stretches_in(boxes: Floats, line: Floats) -> list[Floats]:
    """The runs of segments whose own boxes meet any of these (B, 2, 2)."""
    low, high = np.minimum(line[:-1], line[1:])[:, None], np.maximum(line[:-1], line[1:])[:, None]
    is_near = np.any(np.all((low <= boxes[:, 1]) & (high >= boxes[:, 0]), axis=2), axis=1)
    ends = np.flatnonzero(np.diff(is_near, prepend=False, append=False)).reshape(-1, 2)
    return [line[start : stop + 1] for start, stop in ends]
