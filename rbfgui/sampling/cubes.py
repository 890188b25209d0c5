"""Marching cubes (Lorensen and Cline 1987) over a list of cells rather than a whole grid.

VTK's filters need a value at every node of a grid, and the fast ones give float32 points.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.sampling.grid import Grid

CORNERS = np.array([[corner >> axis & 1 for axis in range(3)] for corner in range(8)])
"""Bit k of a corner's number is its offset along axis k."""

_CELLS_AT_ONCE = 100_000

_Edge = tuple[int, int]
"""The corners at its two ends, lower number first."""


def _faces() -> Iterator[list[int]]:
    """The corners of each face, anticlockwise as seen from outside."""
    for axis in range(3):
        u, v = 1 << (axis + 1) % 3, 1 << (axis + 2) % 3
        yield [0, v, u + v, u]
        yield [(1 << axis) + corner for corner in (0, u, u + v, v)]


def _loops(case: int) -> Iterator[list[_Edge]]:
    """The polygons around the corners whose bits are set in `case`.

    On a face, each run of such corners is cut off by itself. Both cubes that share the face then
    draw the same segments on it, so the surface has no holes.
    """
    following: dict[_Edge, _Edge] = {}
    for face in _faces():
        sides = zip(face, face[1:] + face[:1], strict=True)
        cuts = [(a, b) for a, b in sides if (case >> a ^ case >> b) & 1]
        for (a, b), after in zip(cuts, cuts[1:] + cuts[:1], strict=True):
            if case >> b & 1:
                following[min(a, b), max(a, b)] = (min(after), max(after))
    while following:
        loop = [min(following)]
        while (edge := following.pop(loop[-1])) != loop[0]:
            loop.append(edge)
        yield loop


def _fan(loop: list[_Edge]) -> list[list[_Edge]]:
    """Triangles with no diagonal along a face, where the next cube might draw it too."""
    turns = (loop[first:] + loop[:first] for first in range(len(loop)))
    apex, *rim = next(
        turn
        for turn in turns
        if not any({*turn[0], *edge} <= set(face) for edge in turn[2:-1] for face in _faces())
    )
    return [[apex, rim[i], rim[i + 1]] for i in range(len(rim) - 1)]


@cache
def _cases() -> tuple[Ints, Ints]:
    """For each of the 256 cases, the number of triangles and their edges, shape (256, 5, 3, 2)."""
    counts, edges = np.zeros(256, dtype=np.int64), np.zeros((256, 5, 3, 2), dtype=np.int64)
    for case in range(1, 255):
        triangles = [triangle for loop in _loops(case) for triangle in _fan(loop)]
        counts[case], edges[case, : len(triangles)] = len(triangles), triangles
    return counts, edges


def triangulate(
    cells: Ints, values: Floats, shape: tuple[int, ...], level: float, progress: Progress
) -> tuple[Ints, Ints]:
    """The grid's edges (V, 2) that hold a vertex, and triangles (T, 3) facing the higher values.

    `values` is a flat grid of this shape, first axis fastest. `cells` holds the index of each
    cell's lowest corner; only the corners of these cells are read.
    """
    counts, edges = _cases()
    strides = np.cumprod([1, *shape[:2]])
    offsets = CORNERS @ strides
    edge_keys = 3 * offsets[edges[..., 0]] + ((edges[..., 1] - edges[..., 0]) >> 1)
    blocks = []
    for some in np.array_split(cells, len(cells) // _CELLS_AT_ONCE + 1):
        progress.check()
        case = (values[some[:, None] + offsets] < level) @ (1 << np.arange(8))
        cell, slot = np.nonzero(np.arange(5) < counts[case][:, None])
        blocks.append(3 * some[cell, None] + edge_keys[case[cell], slot])
    keys = np.sort(np.concatenate(blocks), axis=None)
    distinct = keys[np.diff(keys, prepend=-1) > 0]
    for block in blocks:
        progress.check()
        block[:] = np.searchsorted(distinct, block)
    node, axis = np.divmod(distinct, 3)
    return np.column_stack([node, node + strides[axis]]), np.concatenate(blocks)


def crossings(ends: Floats, level: float) -> Floats:
    """The share of the way from the first to the second of `ends` (V, 2) at which `level` is met.

    It stays off the nodes, so that vertices are distinct when a reader merges them by position.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = (level - ends[:, 0]) / (ends[:, 1] - ends[:, 0])
    return np.clip(np.nan_to_num(shares), 1e-4, 1 - 1e-4)


def vertices_on(edges: Ints, shares: Floats, grid: Grid) -> Floats:
    """The points (V, 3), in steps of the grid, at these shares of the way along its edges."""
    first, second = grid.steps_to(edges[:, 0]), grid.steps_to(edges[:, 1])
    return shares[:, None] * (second - first).astype(np.float64) + first
