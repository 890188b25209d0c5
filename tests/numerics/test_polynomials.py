import numpy as np
import pytest
from numpy.polynomial import legendre

from rbfgui.numerics.polynomials import Basis, exponents


@pytest.mark.parametrize("along", [-1, 0, 1])
def test_terms_are_legendre_products(along):
    x = np.random.default_rng(0).uniform(-1, 1, (30, 2))
    matrix = Basis(5, np.zeros(2), np.ones(2)).matrix(x, along)
    for column, (i, j) in zip(matrix.T, exponents(2, 5), strict=True):
        coefficients = np.outer(np.eye(6)[i], np.eye(6)[j])
        if along >= 0:
            coefficients = legendre.legder(coefficients, axis=along)
        np.testing.assert_allclose(column, legendre.legval2d(*x.T, coefficients), atol=1e-13)


@pytest.mark.parametrize(
    ("flat", "count", "rank"), [(False, 99, 20), (True, 99, 10), (False, 3, 3)]
)
def test_orthonormal_basis_has_the_rank_of_the_sites(flat, count, rank):
    points = np.random.default_rng(0).random((count, 3))
    if flat:
        points[:, 2] = points[:, 0] - 2 * points[:, 1]
    basis = Basis.around(points, 3)
    q, mix = basis.orthonormal(points)
    np.testing.assert_allclose(q.T @ q, np.eye(rank), atol=1e-12)
    np.testing.assert_allclose(basis.matrix(points) @ mix, q, atol=1e-12)
