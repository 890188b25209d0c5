"""The tree of the sites, the same whatever their order and origin."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import Tree, build_tree, leaves_of

_PADDING = np.array([[-0.618e-6], [0.382e-6]])
"""Uneven, so that no face passes through the nodes of a regular grid."""


def site_tree(points: Floats, bounds: Floats, leaf_size: int, progress: Progress) -> Tree:
    """The tree over `bounds` (2, d), with each leaf's sites in an order set by their positions."""
    root = bounds + _PADDING * ((bounds[1] - bounds[0]).max() or 1.0)
    tree = build_tree(points, leaf_size, root, progress=progress)
    leaves = leaves_of(tree)
    direction = np.pi ** -np.arange(points.shape[1])

    def sort(first: int, last: int) -> None:
        start, stop = tree.start[leaves[first:last]], tree.stop[leaves[first:last]]
        span = slice(start[0], stop[-1])
        leaf = np.repeat(leaves[first:last], stop - start)
        along = (tree.points[span] - tree.center[leaf]) / tree.half[leaf] @ direction
        order = np.argsort(along + 4.0 * np.repeat(np.arange(last - first), stop - start))
        tree.points[span], tree.order[span] = tree.points[span][order], tree.order[span][order]

    run_chunks(sort, len(leaves), 30_000 * len(leaves) // len(points), progress.quiet())
    return tree
