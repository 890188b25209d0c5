"""Crossings, blocks and shortest ways, against shapely and SciPy."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

from rbfgui.numerics.barriers.blocks import ON_A_LINE, OUTSIDE, Blocks
from rbfgui.numerics.barriers.paths import shortest_ways
from rbfgui.numerics.barriers.walls import Walls

seeds = given(st.integers(0, 10_000))


@settings(max_examples=10)
@seeds
def test_the_first_crossing_is_shapelys(seed):
    rng = np.random.default_rng(seed)
    segments = rng.random((60, 1, 2)) + 0.05 * rng.normal(size=(60, 2, 2))
    ways = rng.random((50, 2, 2))
    met = shapely.intersection(shapely.linestrings(ways)[:, None], shapely.linestrings(segments))
    distance = np.nan_to_num(shapely.distance(shapely.points(ways[:, :1]), met), nan=9)
    segment, share = Walls.of(segments).crossings(ways[:, 0], ways[:, 1])
    np.testing.assert_array_equal(segment, np.where(distance.min(1) < 9, distance.argmin(1), -1))
    lengths = np.linalg.norm(ways[:, 1] - ways[:, 0], axis=1)
    np.testing.assert_allclose(share, np.minimum(distance.min(axis=1) / lengths, 1), atol=1e-12)


@settings(max_examples=10)
@seeds
def test_the_blocks_are_the_faces_of_the_lines(seed):
    rng = np.random.default_rng(seed)
    lines, x = rng.random((3, 5, 2)), rng.uniform(-0.1, 1.1, (300, 2))
    faces = shapely.polygonize([shapely.union_all(shapely.linestrings(lines))]).geoms
    face = sum(k * shapely.contains_xy(each, *x.T) for k, each in enumerate(faces, 1))
    blocks = Blocks(tuple(lines), 1e-7)
    block = blocks.of(x)
    np.testing.assert_array_equal(block[:, None] == block, face[:, None] == face)
    np.testing.assert_array_equal(block == OUTSIDE, face == 0)
    assert (blocks.of(blocks.segments.mean(axis=1)) == ON_A_LINE).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_ways_are_the_shortest_in_the_graph_of_all_that_see_each_other(seed):
    rng = np.random.default_rng(seed)
    blocks, x = Blocks(tuple(rng.random((3, 4, 2))), 1e-7), rng.random((40, 2))
    nodes = np.vstack([x, blocks.corners.points])
    pairs = np.stack(np.broadcast_arrays(nodes[:, None], nodes), axis=2).reshape(-1, 2, 2)
    hidden = shapely.intersects(shapely.linestrings(pairs), shapely.MultiLineString(blocks.lines))
    lengths = np.where(hidden, 0, np.linalg.norm(pairs[:, 0] - pairs[:, 1], axis=1))
    expected = shortest_path(lengths.reshape(len(nodes), -1))[:5, :40].ravel()
    origins = x[:5], np.full(5, np.inf), np.repeat(np.arange(5), 40)
    ways = shortest_ways(blocks.walls, blocks.corners, *origins, np.tile(x, (5, 1)))
    np.testing.assert_allclose(ways.length, expected, atol=1e-5)


@pytest.mark.parametrize("limit", [0.1, 0.3, 0.8])
def test_a_limit_changes_no_way_that_is_shorter_or_straight(limit):
    rng = np.random.default_rng(0)
    lines = rng.random((80, 1, 2)) + 0.04 * rng.normal(size=(80, 2, 2))
    blocks, x = Blocks(tuple(lines), 1e-7), rng.random((200, 2))
    origin_of, targets = np.repeat(np.arange(6), 200), np.tile(x, (6, 1))
    every, limited = (
        shortest_ways(blocks.walls, blocks.corners, x[:6], np.full(6, most), origin_of, targets)[0]
        for most in (np.inf, limit)
    )
    ways = shapely.linestrings(np.stack([x[origin_of], targets], axis=1))
    is_straight = ~shapely.intersects(ways, shapely.MultiLineString(list(lines)))
    np.testing.assert_allclose(limited, np.where(is_straight | (every < limit), every, np.inf))
