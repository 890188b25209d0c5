"""Taking points farthest first, so that those taken are spread out at every stage."""

import numpy as np

from rbfgui.compiling.jit import jit_bare, plain_version, quickest
from rbfgui.core.arrays import Floats, Ints
from rbfgui.numerics.lanes import LANES, first_equal, greatest, load, maximum, repeat, store


def in_lanes(points: Floats) -> Floats:
    """Points (K, n, d) as compiled code takes them: (K, 3, W), with zeros to fill up."""
    patches, count, dim = points.shape
    padded = np.zeros((patches, 3, count + -count % LANES))
    padded[:, :dim, :count] = points.swapaxes(1, 2)
    return padded


def farthest_first(points: Floats, pull: Floats, forced: int, count: int, sites: int) -> Ints:
    """Take the first `forced` of each row of points, then whichever has most pull × separation².

    `forced` is at least 1. Returns (K, count) their places in the row.
    """
    pulls = np.zeros((len(points), points.shape[2]))
    pulls[:, : pull.shape[1]] = pull
    taken = np.empty((len(points), count), dtype=np.int64)
    quickest(_take, sites)(points, pulls, forced, np.empty((2, points.shape[2])), taken)
    return taken


@jit_bare
def _take(points: Floats, pull: Floats, forced: int, work: Floats, taken: Ints) -> None:
    closeness, score = work[0], work[1]  # closeness is −separation², since lanes have no minimum
    for p in range(len(points)):
        xs, ys, zs, pulls = points[p, 0], points[p, 1], points[p, 2], pull[p]
        for i in range(len(closeness)):
            closeness[i] = -1e300
        new = 0
        for step in range(taken.shape[1]):
            taken[p, step] = new
            x, y, z = xs[new], ys[new], zs[new]
            best = repeat(0.0)
            is_forced = step + 1 < forced  # then the points before the next no longer matter
            for start in range(step & -LANES if is_forced else 0, len(score), LANES):
                offset = load(xs, start) - repeat(x)
                own = repeat(0.0) - offset * offset
                offset = load(ys, start) - repeat(y)
                own = own - offset * offset
                offset = load(zs, start) - repeat(z)
                own = maximum(own - offset * offset, load(closeness, start))
                store(closeness, start, own)
                if not is_forced:
                    own = repeat(0.0) - own * load(pulls, start)
                    store(score, start, own)
                    best = maximum(best, own)
            if is_forced:
                new = step + 1
                continue
            best = repeat(greatest(best))
            new = 0
            for start in range(0, len(score), LANES):
                lane = first_equal(best, load(score, start))
                if lane < LANES:
                    new = start + lane
                    break


@plain_version(_take)
def _take_in_numpy(points: Floats, pull: Floats, forced: int, work: Floats, taken: Ints) -> None:
    rows, apart = np.arange(len(points)), np.full(pull.shape, 1e300)
    for step in range(taken.shape[1]):
        new = step if step < forced else (apart * pull).argmax(axis=1)
        taken[:, step] = new
        apart = np.minimum(apart, np.square(points - points[rows, :, new, None]).sum(axis=1))
