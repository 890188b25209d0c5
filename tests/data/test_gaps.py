import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import cKDTree

from rbfgui.data.gaps import gaps_of


def tracks(lines, each, jitter=0.0):
    along, across = np.meshgrid(np.linspace(0, 1, each), np.linspace(0, 1, lines))
    points = np.column_stack([along.ravel(), across.ravel()])
    return points + jitter * np.random.default_rng(0).normal(size=points.shape)


def reach(points, held):
    return np.median(cKDTree(points[~held]).query(points[held])[0])


@settings(max_examples=10)
@given(st.integers(0, 1000), st.integers(200, 2000), st.integers(1, 3))
def test_random_sites_have_no_gaps(seed, count, dim):
    assert gaps_of(np.random.default_rng(seed).random((count, dim))) is None


def test_a_grid_and_one_straight_line_have_none():
    assert gaps_of(tracks(30, 30)) is None
    assert gaps_of(np.linspace(0, 1, 500)[:, None] * [1.0, 2.0]) is None


@pytest.mark.parametrize("jitter", [0, 0.002])
def test_on_tracks_every_fold_is_about_a_line_away_from_the_rest(jitter):
    points = tracks(16, 800, jitter) * 1000 + [3.3e5, 7.7e6]
    gaps = gaps_of(points)
    assert gaps.kind == "lines"
    assert gaps.width == pytest.approx(1000 / 15, rel=0.25)
    assert (np.sum(list(gaps.folds), axis=0) == 1).all()
    for held in gaps.folds:
        assert 0.05 < held.mean() < 0.2
        assert 0.5 < reach(points, held) / gaps.width < 1.5


def test_drillholes_are_lines():
    collars = np.random.default_rng(0).random((25, 1, 3)) * [400, 400, 0]
    points = (collars + np.arange(150.0)[:, None] * [0.3, 0.1, -1]).reshape(-1, 3)
    gaps = gaps_of(points)
    assert gaps.kind == "lines"
    assert reach(points, next(iter(gaps.folds))) > 15


def test_a_large_hole_gives_blocks():
    points = np.random.default_rng(0).random((4000, 2))
    points = points[np.linalg.norm(points - 0.5, axis=1) > 0.25]
    gaps = gaps_of(points)
    assert gaps.kind == "blocks"
    assert reach(points, next(iter(gaps.folds))) > 0.03


def test_a_few_clouds_over_a_grid_give_blocks():
    points = tracks(80, 80)
    clouds = np.random.default_rng(0).uniform(0.15, 0.85, (7, 2))
    clear = cKDTree(clouds).query(points)[0] > 0.09
    assert clear.mean() > 0.8
    assert gaps_of(points[clear]).kind == "blocks"
