import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from rbfgui.numerics.hull import Hull


@given(st.integers(0, 10**6), st.sampled_from([8, 40, 3000]), st.sampled_from([1, 2, 15]))
def test_a_plane_hull_is_that_of_qhull(seed, count, digits):
    """Rounding makes repeats, and sites in a row along an edge."""
    random = np.random.default_rng(seed)
    points, x = random.normal(size=(count, 2)).round(digits), 2 * random.normal(size=(500, 2))
    faces = ConvexHull(points).equations
    hull = Hull.of(points + 5e6)
    inside = (x @ faces[:, :2].T + faces[:, 2]).max(axis=1) <= 0
    np.testing.assert_array_equal(hull.excess(x + 5e6) <= 0, inside)
    assert hull.excess(points + 5e6).max() <= 0


@pytest.mark.parametrize("count", [1, 2, 30])
def test_sites_in_a_row_get_their_box(count):
    points = np.linspace([0.1, 0.3], [7.7, 2.9], count)
    assert Hull.of(points).excess(np.array([[0.1, 2.9], [7.7, 0.3]])).max() <= 0
