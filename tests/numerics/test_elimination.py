import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rbfgui.compiling.jit import quickest
from rbfgui.numerics.elimination import (
    Anchors,
    add_anchor,
    balance,
    best_site,
    eliminate,
    reduce_rhs,
)
from rbfgui.numerics.lanes import padded_rows


@given(st.integers(0, 99), st.integers(4, 40), st.integers(0, 3))
def test_the_reduced_system_solves_the_saddle_point_one(seed, n, rank):
    rng = np.random.default_rng(seed)
    root, polynomials, values = rng.normal(size=(n, n)), rng.normal(size=(rank, n)), rng.random(n)
    kernels = root @ root.T + np.eye(n)
    matrix, (rhs, weights), anchors = padded_rows(n, n), padded_rows(2, n), Anchors.sized(rank, n)
    matrix[:, :n], rhs[:n], anchors.lagrange[:, :n] = kernels, values, polynomials
    for a in range(rank):
        site = quickest(best_site, n)(anchors.lagrange[a], np.ones(n), n)
        quickest(add_anchor, n)(anchors, a, site, n)
    quickest(eliminate, n)(matrix, n, anchors, rank, False)
    quickest(reduce_rhs, n)(rhs, n, anchors, rank)
    free = np.delete(np.arange(n), anchors.sites)
    weights[free] = np.linalg.solve(matrix[np.ix_(free, free)], rhs[free])
    quickest(balance, n)(weights, n, anchors, rank)
    whole = np.block([[kernels, polynomials.T], [polynomials, np.zeros((rank, rank))]])
    expected = np.linalg.solve(whole, np.r_[values, np.zeros(rank)])[:n]
    np.testing.assert_allclose(weights[:n], expected, atol=1e-9)
