"""Wide gaps between sites, and how to hold out others like them.

On flight lines, contours and drillholes a site's neighbours are far nearer than the places that a
map must fill, so leaving out single sites says little about the map.
"""

from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats, Ints, bounds_of
from rbfgui.data.cells import cube_keys
from rbfgui.data.folds import Folds
from rbfgui.numerics.neighbours import nearest
from rbfgui.numerics.tree import build_tree

_FEWEST_SITES = 40
_PROBES = 1000
_FOLDS = 10
_WIDE, _WIDEST = 1.8, 2.2
"""In spacings, how far from any site a fifth, or a twentieth, of the ground must lie. Among sites
at random it is about 1, and 1.3."""
_STRAIGHT = 0.9
"""On a line, this share of the scatter of a site's neighbours is in one direction."""
_ALIGNED = 0.85
"""The least cosine between a line's direction and the step to its next site."""


@dataclass(frozen=True)
class Gaps:
    kind: str
    """What the folds hold out: "lines" (stretches of them) or "blocks"."""
    width: float
    """About how wide the gaps are."""
    folds: Folds
    """Each holds out about a tenth of the sites, from all over the data."""


def gaps_of(points: Floats) -> Gaps | None:
    """None where the (N, d) sites are evenly scattered, few, or in more than three dimensions."""
    count, dim = points.shape
    if count < _FEWEST_SITES or dim > 3:
        return None
    points, rng = points - bounds_of(points)[0], np.random.default_rng(0)
    tree, some = build_tree(points, 32), points[shuffled(points, 2 * _PROBES)]
    first, second = rng.choice(some, (2, _PROBES))
    between = first + rng.uniform(0.2, 0.8, (_PROBES, 1)) * (second - first)
    spacing = float(np.median(nearest(tree, some[:_PROBES], 3)[0][:, 2]))
    usual, wide, widest = np.quantile(nearest(tree, between, 1)[0], [0.5, 0.8, 0.95]).tolist()
    if dim > 1 and usual > 0.7 * spacing and (stretch := _stretches(points, usual)) is not None:
        return _gaps("lines", 4 * usual, stretch)
    if wide <= _WIDE * spacing and dim > 1:  # a few holes, as under clouds, in even sites
        wide = widest if widest > _WIDEST * spacing else 0.0
    if wide > _WIDE * spacing:
        side = min(3 * wide, points.max() / (5 if dim > 1 else 10))
        return _gaps("blocks", 2 * wide, _cells(points, side))
    return None


def whole_lines(segments: Ints, count: int) -> Folds:
    """Folds that hold out whole lines, given their segments (S, 2) between `count` sites.

    If one line has most of the sites, they hold out stretches of the lines.
    """
    line = _components(segments[:, 0], segments[:, 1], count)
    if gaps := _gaps("lines", 0.0, line):
        return gaps.folds
    folds = min(_FOLDS, count)
    return Folds.of(
        "stretches of line", np.argsort(np.argsort(line, kind="stable")) * folds // count
    )


def shuffled(points: Floats, most: int | None = None) -> Ints:
    """Indices in a random order that depends on where the points lie, not on their order."""
    order = np.argsort(points @ np.sqrt([2.0, 3.0, 5.0])[: points.shape[1]])
    count = len(points)
    return order[np.random.default_rng(0).choice(count, min(most or count, count), replace=False)]


def _stretches(points: Floats, usual: float) -> Ints | None:
    """Each site's stretch of line, some four gaps long; None unless most sites lie on lines.

    Sites are first merged into beads, so that jitter along a dense track does not hide its course.
    """
    bead = _cells(points, usual / 2)
    beads = np.column_stack([np.bincount(bead, x) for x in points.T]) / np.bincount(bead)[:, None]
    if len(beads) < _FOLDS:
        return None
    lengths, near = nearest(build_tree(beads, 32), beads, 5)
    steps = beads[near] - beads[:, None]
    centred = steps - steps.mean(axis=1, keepdims=True)
    scatter, axes = np.linalg.eigh(centred.swapaxes(1, 2) @ centred)
    if np.mean(scatter[:, -1] > _STRAIGHT * scatter.sum(axis=1)) < 0.4:
        return None
    course, cell = axes[:, :, -1], _cells(beads, min(16 * usual, points.max() / 3))
    along = np.minimum(
        *(np.abs((steps * end).sum(axis=2)) for end in (course[:, None], course[near]))
    )
    linked = (along >= _ALIGNED * lengths) & (cell[near] == cell[:, None])
    return _components(np.nonzero(linked)[0], near[linked], len(beads))[bead]


def _components(first: Ints, second: Ints, count: int) -> Ints:
    """Numbers the connected parts of a graph with these edges. SciPy's takes longer to import."""
    label = np.arange(count)
    while (label[first] != label[second]).any():
        ends = label[first], label[second]
        np.minimum.at(label, np.maximum(*ends), np.minimum(*ends))
        while (label[label] != label).any():
            label = label[label]
    return np.unique(label, return_inverse=True)[1]


def _cells(points: Floats, side: float) -> Ints:
    """Numbers the cubes of this side that hold points, which have no negative coordinate."""
    return np.unique(cube_keys(points, max(side, 1e-6 * points.max())), return_inverse=True)[1]


def _gaps(kind: str, width: float, group: Ints) -> Gaps | None:
    """Deal the groups out to folds at random, so that each fold gets large and small ones."""
    sizes = np.bincount(group)
    if 2 * sizes.max() > len(group):
        return None
    order = np.argsort(-sizes * np.random.default_rng(0).uniform(0.5, 1, len(sizes)))
    return Gaps(kind, width, Folds.of(kind, (np.argsort(order) % _FOLDS)[group]))
