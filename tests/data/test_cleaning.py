import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rbfgui.core.errors import Cancelled, InputError
from rbfgui.core.progress import Progress
from rbfgui.data import cleaning
from rbfgui.data.cleaning import clean
from rbfgui.data.functions import halton


@pytest.fixture(autouse=True, params=["sorted", "hashed"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(cleaning, "HASHED_FROM", 0 if request.param == "hashed" else 2**40)


@given(st.integers(0, 999), st.integers(1, 6), st.integers(1, 3000))
def test_exact_repeats_merge_as_numpy_finds_them(seed, dim, count):
    rng = np.random.default_rng(seed)
    points, values = rng.integers(-4, 5, (count, dim)) * 0.1, rng.random(count)
    _, first, group = np.unique(points, axis=0, return_index=True, return_inverse=True)
    means = np.bincount(group, values) / np.bincount(group)
    cleaned = clean(points, values)
    assert cleaned.kept.tolist() == sorted(first)
    np.testing.assert_array_equal(cleaned.points, points[cleaned.kept])
    np.testing.assert_allclose(cleaned.values, means[np.argsort(first)], rtol=1e-12)
    np.testing.assert_array_equal(cleaned.points[cleaned.site_of_row], points)


def test_repeats_are_merged_by_their_weights_and_an_exact_one_decides():
    points = np.array([[0.0], [1], [0], [1], [1], [2], [3]])
    values, errors = np.array([10.0, 5, 20, 6, 8, 9, 4]), np.array([1, 1, 2, 0, 0, np.nan, 3])
    cleaned = clean(points, values, errors=errors)
    np.testing.assert_allclose(cleaned.values, [(10 + 20 / 4) / 1.25, 7, 4])
    np.testing.assert_allclose(cleaned.errors, [1.25**-0.5, 0, 3])
    assert cleaned.site_of_row.tolist() == [0, 1, 0, 1, 1, -1, 2]
    with pytest.raises(InputError, match="cannot be negative"):
        clean(points, values, errors=-values)


def test_in_a_tight_cluster_no_row_moves_farther_than_the_tolerance():
    points = np.random.default_rng(0).random((40_000, 3))
    points[::2] *= 1e-6
    cleaned = clean(np.vstack([points, points]), np.zeros(80_000))
    first, again = cleaned.site_of_row.reshape(2, -1)
    assert (first == again).all() and len(set(first[1::2])) == 20_000 < len(cleaned.values) - 1000
    assert np.abs(cleaned.points[first] - points).max() < 2e-6 / 80_000 ** (1 / 3)


@pytest.mark.parametrize("dim", [1, 2, 3, 8])
def test_every_near_repeat_is_found_whichever_cell_it_falls_in(dim):
    sites = halton(20_000, dim)
    shift = np.random.default_rng(1).uniform(-3e-7, 3e-7, sites.shape) / 40_000 ** (1 / dim)
    cleaned = clean(np.vstack([sites, sites + shift]), np.repeat([1.0, 3.0], 20_000))
    np.testing.assert_array_equal(cleaned.points, sites)
    assert (cleaned.values == 2).all()
    assert cleaned.notes == [
        "20,000 repeats merged; at 20,000 sites the values differed and were averaged."
    ]


@pytest.mark.parametrize(
    "points",
    [
        halton(500, 2) * [1e9, 1e-9],
        np.vstack([halton(500, 3) * 2000, [[5, 5, 5], [5, 5.0076, 5]]]) + np.array([3e5, 7.7e6, 0]),
        np.vstack([halton(250, 2) * 1e-3, halton(250, 2) * 1e-3 + 1e6]),
        np.vstack([halton(500, 2), [[1e30, 1e30]]]),
        np.column_stack([np.repeat(np.arange(20) * 1e6, 25), np.tile(np.arange(25) * 1e-6, 20)]),
        1.7e15 + np.arange(500.0)[:, None],
    ],
)
def test_distinct_sites_survive_any_scale(points):
    assert clean(points, np.zeros(len(points))).notes == []


def test_round_off_and_signed_zeros_do_not_make_a_new_site():
    points = np.array([[0.0, 0.3], [-0.0, 0.1 + 0.2], [1.0, 0.3]])
    cleaned = clean(points, np.array([0.1, 0.1, 7.0]))
    assert cleaned.values.tolist() == [0.1, 7.0]
    assert cleaned.notes == ["1 repeat merged."]


def test_missing_rows_are_left_out_and_counted():
    points = np.array([[0, 0], [np.nan, 1], [2, 2], [3, 3], [0, 0], [4, 4.0]])
    cleaned = clean(points, np.array([1, 2, np.inf, 4, 1, 6.0]))
    assert cleaned.kept.tolist() == [0, 3, 5]
    assert cleaned.notes == ["2 rows with missing values left out.", "1 repeat merged."]


@pytest.mark.parametrize(
    ("points", "values", "cause"),
    [
        (np.empty((0, 2)), np.empty(0), "no points"),
        (np.ones((2, 2)), np.full(2, np.nan), "No row"),
        (np.ones((1, 2)), np.array([-1e300]), "value is as large"),
        (np.full((1, 2), 1e200), np.ones(1), "coordinate is as large"),
        (np.ones((2, 100)), np.ones(2), "dimensions"),
    ],
)
def test_hopeless_input_is_refused(points, values, cause):
    with pytest.raises(InputError, match=cause):
        clean(points, values)


def test_it_can_be_cancelled():
    progress = Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        clean(halton(10, 2), np.ones(10), progress)
