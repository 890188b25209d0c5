"""Linear interpolation on a triangulation, against SciPy and against what it promises."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import LinearNDInterpolator

from rbfgui.methods.base.fit import fit_sites


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("scale", [1, 5])
def test_inside_the_hull_it_is_scipys(dim, scale):
    rng, lengths = np.random.default_rng(dim), [scale] + [1] * (dim - 1)
    points, values, x = rng.random((200, dim)), rng.normal(size=200), rng.random((300, dim))
    expected = LinearNDInterpolator(points / lengths, values)(x / lengths)
    found = fit_sites("triangles", points, values, {"scale": lengths}).evaluate(x)
    inside = np.isfinite(expected)
    assert inside.sum() > 200
    np.testing.assert_allclose(found[inside], expected[inside], atol=1e-10)


def test_outside_it_has_the_value_of_the_nearest_point_of_the_hull():
    rng = np.random.default_rng(0)
    points, x = rng.random((50, 2)), rng.uniform(-2, 3, (300, 2))
    ways = shapely.shortest_line(shapely.MultiPoint(points).convex_hull, shapely.points(x))
    found = fit_sites("triangles", points, points @ [2, -3], {}).evaluate(x)
    np.testing.assert_allclose(found, shapely.get_coordinates(ways)[::2] @ [2, -3], atol=1e-10)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_plane_on_a_grid_is_exact_and_level_outside(dim):
    points = np.indices([5] * dim).reshape(dim, -1).T / 4
    slope, x = np.arange(1.0, dim + 1), np.random.default_rng(0).uniform(-1, 2, (400, dim))
    fit = fit_sites("triangles", points, points @ slope, {})
    np.testing.assert_allclose(fit.evaluate(x), x.clip(0, 1) @ slope, atol=1e-10)
    np.testing.assert_allclose(fit.gradient(x), slope * (x == x.clip(0, 1)), atol=1e-9)


@settings(max_examples=20)
@given(st.integers(0, 999), st.integers(1, 40), st.integers(1, 3), st.integers(1, 3))
def test_it_meets_every_value_and_never_overshoots(seed, count, rank, dim):
    rng = np.random.default_rng(seed)
    points, values = rng.random((count, rank)) @ rng.normal(size=(rank, dim)), rng.random(count)
    fit = fit_sites("triangles", points, values, {})
    np.testing.assert_allclose(fit.evaluate(points), values, atol=1e-7)
    x = rng.normal(size=(50, dim)) * 10.0 ** rng.integers(-1, 30, (50, 1))
    assert values.min() <= fit.evaluate(x).min() <= fit.evaluate(x).max() <= values.max()
    assert np.isfinite(fit.gradient(x)).all()
    assert bool(fit.report["notes"]) == (0 < min(rank, count - 1) < dim)
