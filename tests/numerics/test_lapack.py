import numpy as np
import pytest

from rbfgui.numerics.lapack import eigenvalues


@pytest.mark.parametrize("size", [0, 1, 90])
def test_eigenvalues_agree_with_numpy(size):
    half = np.random.default_rng(0).normal(size=(size, size))
    np.testing.assert_allclose(eigenvalues(half + half.T), np.linalg.eigvalsh(half + half.T))
