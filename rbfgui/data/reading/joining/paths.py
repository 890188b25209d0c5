"""The paths of drillholes by minimum curvature: a circular arc from each station to the next."""

import numpy as np

from rbfgui.core.arrays import Floats, Ints


def directions(azimuths: Floats, dips: Floats) -> Floats:
    """Unit vectors (N, 3) east, north and up, for degrees from north and below the horizontal."""
    azimuths, dips = np.radians(azimuths), np.radians(dips)
    level = np.cos(dips)
    return np.column_stack([level * np.sin(azimuths), level * np.cos(azimuths), -np.sin(dips)])


def _along_arcs(start: Floats, end: Floats, lengths: Floats, shares: Floats) -> Floats:
    """The steps (N, 3) over a share of each arc that turns from one direction to another.

    With a dogleg β and θ = share × β, the direction is start cos θ + normal sin θ. Its integral is
    share × length × (start sin θ + normal (1 − cos θ)) / θ.
    """
    cosines = np.einsum("ij,ij->i", start, end)
    across = end - cosines[:, None] * start
    sines = np.linalg.norm(across, axis=1)
    is_bent = sines > 1e-12
    normal = across / np.where(is_bent, sines, np.inf)[:, None]
    angles = shares * np.where(is_bent, np.arctan2(sines, cosines), 0.0)
    ahead = np.sinc(angles / np.pi)
    aside = np.sin(angles / 2) * np.sinc(angles / (2 * np.pi))
    steps: Floats = (shares * lengths)[:, None] * (ahead[:, None] * start + aside[:, None] * normal)
    return steps


class HolePaths:
    """Above its first station and below its last, a hole is straight."""

    def __init__(self, holes: Ints, depths: Floats, vectors: Floats) -> None:
        """The stations, in any order: each one's hole, length along it, and direction (N, 3)."""
        order = np.lexsort((depths, holes))
        tops = order[np.diff(holes[order], prepend=-1) != 0]
        rows = np.concatenate([tops, order])  # with one more station at each collar
        depths = np.concatenate([np.zeros(len(tops)), depths[order]])
        keys = holes[rows] + 1j * depths  # complex numbers sort by one part and then the other
        self._keys, first = np.unique(keys, return_index=True)
        holes, self._vectors = holes[rows][first], vectors[rows][first]
        stations = np.arange(len(holes))
        is_last = np.diff(holes, append=-1) != 0
        self._next = np.where(is_last, stations, stations + 1)
        self._lengths = self._keys.imag[self._next] - self._keys.imag
        ends = self._vectors[self._next]
        steps = _along_arcs(self._vectors, ends, self._lengths, np.ones(len(holes)))
        reached = np.cumsum(steps, axis=0) - steps
        self._offsets = reached - reached[np.searchsorted(holes, holes)]

    def offsets(self, holes: Ints, depths: Floats) -> Floats:
        """The way (N, 3) from the collar to each length of 0 or more along a surveyed hole."""
        stations = np.searchsorted(self._keys, holes + 1j * depths, side="right") - 1
        beyond = depths - self._keys.imag[stations]
        lengths = np.where(self._lengths[stations] > 0, self._lengths[stations], 1.0)
        start, end = self._vectors[stations], self._vectors[self._next[stations]]
        found: Floats = self._offsets[stations] + _along_arcs(start, end, lengths, beyond / lengths)
        return found
