"""A sill for each target, from the errors that a piece made at the sites near it.

A site's innovation is its error when predicted from the sites before it, across a gap as wide as
its separation from them. So it says most about a target that is close to it, in a like gap.
"""

import numpy as np

from rbfgui.compiling.jit import jit_bare, plain_version, quickest
from rbfgui.core.arrays import Floats, Ints
from rbfgui.methods.kriging.systems import PieceBatch
from rbfgui.methods.kriging.variograms import lags_between
from rbfgui.numerics.lanes import LANES, load, maximum, repeat, store

_BEFORE = np.repeat([-np.inf, 0.0], LANES)
"""The lanes from LANES − k on mask the first k."""


def separations(sites: Floats, size: int, count: int) -> Floats:
    """(P, size − 1) from each site of patches (P, 3, W) to the nearest before it, or the anchor.

    `count` is the number of sites in the whole survey.
    """
    closeness = np.empty((len(sites), sites.shape[2]))
    quickest(_fill_closeness, count)(sites, size, closeness)
    return np.sqrt(-closeness[:, : size - 1])


@jit_bare
def _fill_closeness(sites: Floats, size: int, out: Floats) -> None:
    """It is −separation², since lanes have no minimum."""
    for p in range(len(sites)):
        xs, ys, zs, row = sites[p, 0], sites[p, 1], sites[p, 2], out[p]
        for start in range(0, size - 1, LANES):
            x, y, z, best = load(xs, start), load(ys, start), load(zs, start), repeat(-1e300)
            for next_site in range(min(start + LANES, size - 1)):
                j = next_site - 1 if next_site else size - 1
                dx, dy, dz = x - repeat(xs[j]), y - repeat(ys[j]), z - repeat(zs[j])
                own = load(_BEFORE, min(LANES - (next_site - start), LANES)) - dx * dx
                best = maximum(best, own - dy * dy - dz * dz)
            store(row, start, best)


@plain_version(_fill_closeness)
def _fill_closeness_in_numpy(sites: Floats, size: int, out: Floats) -> None:
    for patch, row in zip(np.roll(sites[:, :, :size], 1, axis=2), out, strict=True):
        squares = lags_between(np.eye(3), patch, patch)
        row[: size - 1] = -np.minimum.accumulate(squares, axis=0).diagonal(1)


@jit_bare
def rescale(
    pieces: PieceBatch,
    innovations: Floats,
    sill: Floats,
    edges: Ints,
    separations: Floats,
    gap: Floats,
    reach: Floats,
    own: Ints,
    weights: Floats,
    out: Floats,
) -> None:
    """Fill `out` (V,) with weighted means of the squared `innovations`, and of the piece's `sill`.

    A site's weight is 4 ρ / ((1 + ρ) (1 + r²))², where ρ is its separation over the target's `gap`,
    and r their distance over the target's `reach`. The sill has the weight 1, and any `own` site of
    the target has none. Patch p has the entries edges[p]:edges[p + 1] of these three arrays.
    """
    m, stop = pieces.size - 1, 0
    while stop < len(pieces.patch):
        first, patch = stop, pieces.patch[stop]
        while stop < len(pieces.patch) and pieces.patch[stop] == patch:
            stop += 1
        sites, count = pieces.sites[patch], pieces.edges[first + 1] - pieces.edges[first]
        for done in range(0, count, LANES):  # a patch's pieces share their targets and weights
            at, total = pieces.edges[first] + done, repeat(1.0)
            x, y = load(pieces.targets[0], at), load(pieces.targets[1], at)
            z, target = load(pieces.targets[2], at), edges[patch] + done
            wide, far = load(gap, target), load(reach, target)
            far = repeat(1.0) / (far * far)
            for i in range(m):
                dx, dy = x - repeat(sites[0, i]), y - repeat(sites[1, i])
                dz, apart = z - repeat(sites[2, i]), repeat(separations[patch, i])
                below = (wide + apart) * (repeat(1.0) + (dx * dx + dy * dy + dz * dz) * far)
                store(weights, i * LANES, repeat(4.0) * apart * wide / (below * below))
            for lane in range(min(LANES, count - done) if len(own) else 0):
                weights[own[target + lane] * LANES + lane] = 0.0
            for i in range(m):
                total = total + load(weights, i * LANES)
            for k in range(first, stop):
                sums = repeat(sill[k])
                for i in range(m):
                    sums = sums + repeat(innovations[k, i] ** 2) * load(weights, i * LANES)
                store(weights, m * LANES, sums / total)
                for lane in range(min(LANES, count - done)):
                    out[pieces.edges[k] + done + lane] = weights[m * LANES + lane]


@plain_version(rescale)
def _rescale_in_numpy(
    pieces: PieceBatch,
    innovations: Floats,
    sill: Floats,
    edges: Ints,
    separations: Floats,
    gap: Floats,
    reach: Floats,
    own: Ints,
    weights: Floats,
    out: Floats,
) -> None:
    m = pieces.size - 1
    for k, patch in enumerate(pieces.patch):
        run, targets = slice(*pieces.edges[k : k + 2]), slice(*edges[patch : patch + 2])
        if k == 0 or patch != pieces.patch[k - 1]:
            squares = lags_between(np.eye(3), pieces.targets[:, run], pieces.sites[patch, :, :m])
            ratio = separations[patch] / gap[targets, None]
            weights = 4 * ratio / np.square((1 + ratio) * (1 + squares / reach[targets, None] ** 2))
            if len(own):
                weights[np.arange(m) == own[targets, None]] = 0
        out[run] = (weights @ innovations[k] ** 2 + sill[k]) / (weights.sum(axis=1) + 1)
