"""Barriers as they are given and saved: a tuple of polylines."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.container import State
from rbfgui.core.errors import InputError
from rbfgui.core.limits import MAX_MAGNITUDE, require_at_most

Lines = tuple[Floats, ...]
"""Each is (n, 2) with n ≥ 2, and no vertex equals the one before. A ring ends at its first."""

MAX_SEGMENTS = 10_000


def checked_lines(given: Iterable[Any]) -> Lines:
    """Copies of the given lines without repeated vertices, or an InputError."""
    lines = []
    for number, line in enumerate(given, 1):
        try:
            vertices = np.array(line, dtype=np.float64)
        except (TypeError, ValueError):
            vertices = np.empty(0)
        if vertices.ndim != 2 or vertices.shape[1] != 2:
            raise InputError(
                f"Barrier {number} is not a line of (x, y) vertices. "
                "Give a list of lines, each an array of shape (n, 2)."
            )
        if not (np.abs(vertices) < MAX_MAGNITUDE).all():
            raise InputError(f"Barrier {number} has a missing or infinite coordinate. Correct it.")
        moves = np.diff(vertices, axis=0).any(axis=1)
        if not moves.any():
            raise InputError(f"Barrier {number} has no length. Give it two different vertices.")
        lines.append(vertices[np.append(True, moves)])
        if len(lines) > MAX_SEGMENTS:
            raise InputError(f"There are over {MAX_SEGMENTS:,} barriers. Leave out the minor ones.")
    remedy = "Simplify the lines, or leave out the minor ones."
    require_at_most(sum(len(line) - 1 for line in lines), MAX_SEGMENTS, "barrier segments", remedy)
    return tuple(lines)


def segments_of(lines: Iterable[Floats]) -> Floats:
    """The two ends of every segment, shape (S, 2, 2)."""
    return np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in lines])


def lines_state(lines: Lines) -> State | None:
    if not lines:
        return None
    return {"vertices": np.concatenate(lines), "counts": np.array([len(line) for line in lines])}


def restore_lines(state: State | None) -> Lines:
    if state is None:
        return ()
    try:
        return checked_lines(np.split(state["vertices"], np.cumsum(state["counts"])[:-1]))
    except InputError:
        raise ValueError("its barriers are not lines") from None
