import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree

from rbfgui.core.progress import SILENT
from rbfgui.numerics.neighbours import hold_more, nearest, typical_spacing
from rbfgui.numerics.tree import build_tree, cube_around, leaves_of

clouds = st.builds(
    lambda seed, count, dim: np.random.default_rng(seed).random((count, dim)) ** 3,
    st.integers(0, 99),
    st.integers(1, 800),
    st.integers(1, 6),
)


@given(clouds, st.integers(1, 40), st.integers(1, 3))
def test_boxes_hold_their_points_and_leaves_hold_all(points, leaf_size, split_axes):
    tree = build_tree(points, leaf_size, split_axes=split_axes)
    np.testing.assert_array_equal(tree.points, points[tree.order])
    for box, (start, stop) in enumerate(zip(tree.start, tree.stop, strict=True)):
        assert (np.abs(tree.points[start:stop] - tree.center[box]) <= tree.half[box] + 1e-15).all()
        assert (tree.parent[tree.children[box] : tree.children[box + 1]] == box).all()
    sizes = (tree.stop - tree.start)[leaves_of(tree)]
    assert sizes.sum() == len(points)
    assert sizes.max() <= leaf_size


def test_a_cubic_root_gives_an_octree():
    points = np.random.default_rng(0).random((4000, 3))
    assert np.diff(build_tree(points, 100, cube_around(points)).levels).tolist() == [1, 8, 64]


def test_identical_points_end_in_one_leaf():
    assert len(leaves_of(build_tree(np.ones((50, 2)), 4))) == 1


@given(clouds, st.integers(1, 30))
def test_nearest_agrees_with_scipy(points, k):
    x = np.random.default_rng(1).normal(size=(20, points.shape[1]))
    distances, found = nearest(build_tree(points, 8), x, k)
    expected = cKDTree(points).query(x, list(range(1, min(k, len(points)) + 1)))
    np.testing.assert_allclose(distances, expected[0])
    np.testing.assert_array_equal(found, expected[1])


def test_spacing_of_a_grid_is_its_step():
    points = 0.3 * np.indices((40, 40)).reshape(2, -1).T
    assert 0.27 < typical_spacing(points) < 0.33


def test_a_box_that_is_split_in_steps_gives_the_same_tree(monkeypatch):
    points = np.random.default_rng(0).random((3000, 3))
    at_once = build_tree(points, 16)
    monkeypatch.setattr("rbfgui.numerics.tree._AT_ONCE", 130)
    for part, expected in zip(build_tree(points, 16), at_once, strict=True):
        np.testing.assert_array_equal(part, expected)


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("is_gridded", [False, True])
def test_the_nearest_do_not_depend_on_the_query_before(dim, is_gridded):
    rng = np.random.default_rng(dim)
    points = rng.random((3000, dim)) ** 3
    points = np.round(points * 40) if is_gridded else points
    tree = build_tree(points, 32)
    x = np.vstack([tree.points[::25], rng.normal(size=(20, dim))])
    distances, found = nearest(tree, x, 40)
    every = np.linalg.norm(points - x[:, None], axis=2)
    np.testing.assert_allclose(distances, np.sort(every, axis=1)[:, :40], rtol=1e-12)
    np.testing.assert_array_equal(found, [nearest(tree, one[None], 40)[1][0] for one in x])


@pytest.mark.parametrize(("count", "dim"), [(60, 2), (2000, 1), (2000, 3)])
def test_balls_hold_more_where_scipy_counts_more(count, dim):
    points, x = np.split(np.random.default_rng(0).random((count + 200, dim)) ** 2, [count])
    counts = cKDTree(points).query_ball_point(x, 0.2, return_length=True)
    most = int(np.median(counts))
    assert np.array_equal(hold_more(build_tree(points, 32), x, 0.2, most, SILENT), counts > most)
