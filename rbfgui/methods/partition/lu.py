"""A patch's system A w = g (see `system`) by Gaussian elimination, whatever its condition."""

from typing import NamedTuple

import numpy as np

from rbfgui.compiling.jit import jit_bare
from rbfgui.core.arrays import Floats, Ints
from rbfgui.methods.partition.system import System
from rbfgui.numerics.lanes import clear, copy, dot, largest_at, padded_rows, subtract_scaled


class Echelon(NamedTuple):
    """The system after elimination: row k is zero at the pivots of the rows before it."""

    rows: Floats
    rhs: Floats
    pivots: Ints

    @classmethod
    def sized(cls, sites: int) -> "Echelon":
        return cls(padded_rows(sites, sites), padded_rows(1, sites)[0], np.empty(sites, np.int64))


@jit_bare
def solve_lu(system: System, n: int, room: Echelon) -> None:
    """With partial pivoting. Rows of zeros are skipped."""
    rows, rhs, pivots = room
    copy(rhs, system.rhs, n)
    for i in range(n):
        copy(rows[i], system.matrix[i], n)
    for k in range(n):
        pivots[k] = pivot = largest_at(rows[k], n)
        if rows[k, pivot]:
            for i in range(k + 1, n):
                share = rows[i, pivot] / rows[k, pivot]
                subtract_scaled(rows[i], share, rows[k], n)
                rows[i, pivot] = 0.0
                rhs[i] -= share * rhs[k]
    weights = system.weights
    clear(weights, n)
    for k in range(n - 1, -1, -1):
        if rows[k, pivots[k]]:
            weights[pivots[k]] = (rhs[k] - dot(rows[k], weights, n)) / rows[k, pivots[k]]
