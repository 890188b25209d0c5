"""A correction that takes a surface to given lines, and falls to 0 in a strip to each side."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.fitting.breaklines import lengths_of

_NEIGHBOURS = 8
_CHUNK = 20_000
_ON_THE_LINE = 2e-6
"""Within this share of the lines' extent, round-off decides on which side a point is."""


@dataclass(frozen=True, eq=False)
class Strips:
    """Shepard's mean of the misfits at the nearest point of each piece nearby, times
    (1 − distance / width)₊². It steps only at a line, and by as much as the surface did.
    """

    ends: Floats
    """(P, 2, 2) short pieces of the lines."""
    levels: Floats
    """(P, 2) the lines' values at both ends."""
    misfits: Floats
    """(P, 2, 2) at both ends, those values minus the surface on the left and on the right."""
    widths: Floats

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree(self.ends.mean(axis=1), balanced_tree=False)

    def at(self, x: Floats, progress: Progress) -> tuple[Floats, Floats]:
        """The correction (M,); and a line's own value for the points on one, or else NaN."""
        lifts, levels = np.zeros(len(x)), np.full(len(x), np.nan)
        reach = float((self.widths + lengths_of(self.ends)).max())
        for start in range(0, len(x), _CHUNK):
            progress.check()
            gaps = self._tree.query(x[start : start + _CHUNK], distance_upper_bound=reach)[0]
            if len(near := start + np.flatnonzero(np.isfinite(gaps))):
                lifts[near], levels[near] = self._near_lines(x[near])
        return lifts, levels

    def _near_lines(self, x: Floats) -> tuple[Floats, Floats]:
        gaps, near = self._tree.query(x, np.arange(1, min(_NEIGHBOURS, len(self.ends)) + 1))
        first = self.ends[near, 0]
        steps, offsets = self.ends[near, 1] - first, x[:, None] - first
        squares = _dot(steps, steps)
        shares = (_dot(offsets, steps) / squares).clip(0, 1)
        offsets -= shares[..., None] * steps
        widths, along = self.widths[near], np.stack([1 - shares, shares], axis=-1)
        distances = np.sqrt(_dot(offsets, offsets)) + 1e-12 * widths
        least = distances.min(axis=1)
        # The weight of a piece is 0 by the time that another takes its place among the nearest.
        weights = ((1 + 1e-6 - gaps / gaps[:, -1:]) * least[:, None] / distances) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        # It is 1 on the left and 0 on the right, and passes between them round a piece's ends.
        cross = steps[..., 0] * offsets[..., 1] - steps[..., 1] * offsets[..., 0]
        leftward = (1 + cross / (distances * np.sqrt(squares))) / 2
        left, right = (_dot(along, self.misfits[near, :, side]) for side in (0, 1))
        fading = np.maximum(1 - least / _dot(weights, widths), 0) ** 2
        lifts = fading * _dot(weights, right + leftward * (left - right))
        is_on_line = least < _ON_THE_LINE * (self._tree.maxes - self._tree.mins).max()
        return lifts, np.where(is_on_line, _dot(weights, _dot(along, self.levels[near])), np.nan)


def _dot(first: Floats, second: Floats) -> Floats:
    products: Floats = np.einsum("...k,...k->...", first, second)
    return products
