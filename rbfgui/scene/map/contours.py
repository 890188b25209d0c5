"""Contour lines of values on a grid, and the places for their labels."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.values import PLAIN, ValueKind
from rbfgui.sampling.grid import Grid
from rbfgui.sampling.tracing import line_tracer

# Lengths on the map, as shares of its longer side.
_LABEL_STEP = 0.004
_LETTER = 0.011
_LABELS_APART = 0.075
_REPEATS_APART = 0.33

_MOST_LABELS = 80
_STRAIGHT_ENOUGH = 0.93
"""The least ratio of chord to arc under a label."""


@dataclass(frozen=True, eq=False)
class Contour:
    level: float
    points: Floats
    """(K, 2) positions; a closed line ends where it began."""
    major: bool = False
    """Whether it is drawn bolder, and may be labelled."""


@dataclass(frozen=True, eq=False)
class Label:
    text: str
    level: float
    position: Floats
    direction: Floats
    """A step (2,) along the contour, in the map's coordinates."""


def level_text(level: float) -> str:
    return f"{level + 0.0:.10g}".replace("-", "−")


def contours_of(
    grid: Grid,
    values: Floats,
    levels: Floats,
    excess: Floats | None = None,
    kind: ValueKind = PLAIN,
    progress: Progress = SILENT,
) -> list[Contour]:
    """The lines at each level, cut off where `excess` is above 0.

    For cyclic values, nothing is drawn along their jump from 360 to 0.
    """
    major, found = _major(levels), []
    shared = None if kind.is_cyclic else line_tracer(grid, values)
    for done, level in enumerate(levels.tolist()):
        progress.update(done / len(levels))
        lines = shared(level) if shared else line_tracer(grid, kind.past_level(values, level))(0.0)
        lines = [grid.bounds[0] + line * grid.spacing for line in lines]
        if excess is not None and lines:
            ends = np.cumsum([len(line) for line in lines])[:-1]
            pairs = zip(lines, np.split(grid.at(excess, np.concatenate(lines)), ends), strict=True)
            lines = [piece for line, along in pairs for piece in _kept(line, along)]
        found += [Contour(level, line, level in major) for line in lines]
    return found


def _major(levels: Floats) -> set[float]:
    """Every fifth level where there are many, as on a topographic map; else every second."""
    steps = np.diff(levels)
    if len(levels) < 8 or np.ptp(steps) > 1e-3 * steps.max():  # uneven ones cannot be counted off
        return set(levels.tolist())
    interval = np.ptp(levels) / (len(levels) - 1) or 1.0
    every = 2 if len(levels) < 22 else 4 if f"{interval:e}".startswith("2.5") else 5
    return set(levels[np.floor(levels / interval + 1e-3) % every == 0].tolist())


def _kept(line: Floats, along: Floats) -> Iterator[Floats]:
    """The pieces of a line (K, 2) on which the excess `along` it is at most 0."""
    kept = along <= 0

    def crossing(k: int) -> Floats:
        share = along[k - 1] / (along[k - 1] - along[k])
        return line[k - 1 : k] + share * (line[k] - line[k - 1])

    for start, stop in np.flatnonzero(np.diff(kept, prepend=False, append=False)).reshape(-1, 2):
        head = [crossing(start)] if start else []
        tail = [crossing(stop)] if stop < len(line) else []
        yield np.concatenate([*head, line[start:stop], *tail])


def place_labels(contours: Sequence[Contour], bounds: Floats, aspect: float) -> list[Label]:
    """Labels on straight stretches of the major contours, clear of each other and of the frame."""
    sides = (bounds[1] - bounds[0]) * [1, aspect]
    scale = np.array([1, aspect]) / sides.max()
    stretches = [
        _stretches((line.points - bounds[0]) * scale, line.level) for line in contours if line.major
    ]
    table = np.concatenate([np.empty((0, 6)), *stretches])
    places, chords, straightness, levels = table[:, :2], table[:, 2:4], table[:, 4], table[:, 5]
    room = np.minimum(places, sides / sides.max() - places) - np.abs(chords) / 2
    free = (straightness > _STRAIGHT_ENOUGH) & (room.min(axis=1, initial=1) > _LETTER)
    labels: list[Label] = []
    while free.any() and len(labels) < _MOST_LABELS:
        best = int(np.argmax(np.where(free, straightness, 0)))
        level = float(levels[best])
        position = bounds[0] + places[best] / scale
        labels.append(Label(level_text(level), level, position, chords[best] / scale))
        apart = np.where(levels == level, _REPEATS_APART, _LABELS_APART)
        free &= np.hypot(*(places - places[best]).T) > apart
    return labels


def _stretches(line: Floats, level: float) -> Floats:
    """For each label-long stretch of a line: its middle, chord, straightness and level (S, 6)."""
    arc = np.r_[0, np.cumsum(np.hypot(*np.diff(line, axis=0).T))]
    half = math.ceil((len(level_text(level)) + 1) * _LETTER / 2 / _LABEL_STEP)
    marks = np.arange(0, arc[-1], _LABEL_STEP)
    if len(marks) <= 5 * half:  # a label would hide most of it
        return np.empty((0, 6))
    points = np.column_stack([np.interp(marks, arc, column) for column in line.T])
    chords = points[2 * half :] - points[: -2 * half]
    straightness = np.hypot(*chords.T) / (2 * half * _LABEL_STEP)
    return np.column_stack([points[half:-half], chords, straightness, np.full(len(chords), level)])
