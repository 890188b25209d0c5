"""What must hold whichever method is used. A new method joins these tests by existing."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbfgui
from rbfgui.core.errors import Cancelled
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import fit_dataset, method_choices

pytestmark = pytest.mark.parametrize("method", method_choices())

RNG = np.random.default_rng(5)
SQUARE, CUBE = RNG.random((400, 2)), RNG.random((400, 3))


def wave(unit):
    return np.sin(2 * unit[:, 0]) + np.cos(1.5 * unit[:, -1])


def awkward(unit, place=lambda x: x, offset=0.0):
    """Sites, values, and the same for points between them, which the fit must come close to."""
    return place(unit[20:]), offset + wave(unit[20:]), place(unit[:20]), offset + wave(unit[:20])


def clusters(unit):
    return unit + 1e4 * (np.arange(len(unit)) % 2)[:, None]


def nearly_repeated():
    points, values, x, truth = awkward(SQUARE)
    twins = np.r_[points, points[:40] + 1e-13, points[40:80]]
    return twins, np.r_[values, values[:80] + 1e-3], x, truth


AWKWARD = {
    "repeats": nearly_repeated(),
    "collinear": awkward(SQUARE[:, :1], lambda t: t * [1.0, 2.0] + 3),
    "on one axis": awkward(SQUARE[:, :1], lambda t: t * [1.0, 0.0]),
    "coplanar": awkward(SQUARE, lambda x: np.c_[x, x @ [0.3, -0.5]]),
    "map coordinates": awkward(SQUARE, lambda x: 100 * x + [3.3e5, 7.7e6]),
    "offset values": awkward(SQUARE, offset=1e9),
    "tiny units": awkward(CUBE, lambda x: 1e-9 * x),
    "huge units": awkward(SQUARE, lambda x: 1e9 * x),
    "unlike axes": awkward(SQUARE, lambda x: x * [1e4, 1e-3]),
    "corridor": awkward(SQUARE, lambda x: x * [12_000, 60]),
    "far clusters": awkward(SQUARE, clusters),
}
SCALES = {"unlike axes": [1e4, 1e-3], "corridor": [12_000, 60]}
"""Only `auto` finds these for itself. The other methods must be told."""
WARNINGS = {
    ("far clusters", "krylov"): ["did not converge"],
    ("far clusters", "partition"): ["overshoots"],  # in the void between the clusters
    ("far clusters", "sparse-grid"): ["overshoots", "too coarse"],
}
"""All the warnings that may be given, and must."""
HOPELESS = {("far clusters", "sparse-grid")}
"""No grid over both clusters sees into either."""
LINEAR_ERRORS = 0.015, 0.15
"""Flat triangles cannot follow the wave as a spline does. test_triangles.py holds them to SciPy."""


@pytest.mark.filterwarnings(
    "ignore:The solve did not|Away from|While carrying|The grid|The fit misses"
)
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_data_are_fitted_well(method, case):
    points, values, x, truth = AWKWARD[case]
    given = {"scale": SCALES[case]} if case in SCALES and method != "auto" else {}
    model = rbfgui.fit(points, values, method, **given)
    warnings, expected = model.report["warnings"], WARNINGS.get((case, method), [])
    assert len(warnings) == len(expected), warnings
    assert all(words in warning for words, warning in zip(expected, warnings, strict=True))
    errors = np.abs(model(x) - truth)
    assert np.isfinite(model.gradient(x)).all()
    if (case, method) in HOPELESS:
        assert 0.1 < errors.max() < 2 * np.ptp(values)
    else:
        typical, worst = LINEAR_ERRORS if method == "triangles" else (0.005, 0.1)
        assert np.median(errors) < typical
        assert errors.max() < worst


@pytest.mark.filterwarnings(
    "ignore:The solve did not|Away from|While carrying|The grid|The fit misses"
)
def test_unlike_axes_without_a_scale_still_follow_the_longer_one(method):
    points, values, x, truth = AWKWARD["corridor"]
    errors = np.abs(rbfgui.fit(points, values, method)(x) - truth)
    assert errors.max() < np.ptp(np.cos(1.5 * SQUARE[:, 1]))  # all that the shorter one adds


DIMENSIONS = {
    "hierarchical": (1, 3),
    "kriging": (1, 3),
    "krylov": (1, 3),
    "octree": (1, 3),
    "sparse-grid": (2, 5),
    "triangles": (1, 3),
}
"""The other methods take any number."""


@pytest.mark.parametrize("dim", [1, 6])
def test_a_method_fits_in_its_dimensions_and_names_them_otherwise(method, dim):
    points = np.random.default_rng(dim).random((70, dim))
    least, most = DIMENSIONS.get(method, (1, 6))
    if least <= dim <= most:
        model = rbfgui.fit(points, wave(points), method)
        np.testing.assert_allclose(model(points), wave(points), atol=0.02)
        return
    refusal = f"^{method} works in {least} to {most} dimensions, and these data have {dim}. Use "
    with pytest.raises(rbfgui.InputError, match=refusal):
        rbfgui.fit(points, wave(points), method)


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("dim", [2, 3])
def test_one_to_three_points(method, count, dim):
    points, values = CUBE[:count, :dim], np.array([4.0, 5.0, 7.0])[:count]
    model = rbfgui.fit(points, values, method)
    between = model(points.mean(axis=0, keepdims=True))
    assert values.min() - 1e-3 <= between[0] <= values.max() + 1e-3


@pytest.mark.parametrize("constant", [0.0, -273.15])
def test_constant_values(method, constant):
    model = rbfgui.fit(SQUARE, np.full(len(SQUARE), constant), method)
    np.testing.assert_allclose(model(0.1 + 0.8 * CUBE[:30, :2]), constant, atol=1e-8)


problems = st.tuples(st.integers(0, 10_000), st.integers(30, 500), st.integers(2, 3))


def draw(seed, count, dim):
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 2**20, (count, dim)) / 2**20  # a shift leaves these exact
    return rng, points, wave(points), 0.2 + 0.6 * rng.random((25, dim))


@settings(max_examples=5)
@given(problems)
def test_moving_and_reordering_the_sites_changes_nothing(method, problem):
    rng, points, values, x = draw(*problem)
    order, shift = rng.permutation(len(points)), rng.integers(-(10**6), 10**6, points.shape[1])
    model = rbfgui.fit(points, values, method)
    moved = rbfgui.fit(points[order] + shift, values[order], method)
    np.testing.assert_allclose(moved(x + shift), model(x), atol=1e-4)


@settings(max_examples=4)
@given(problems)
def test_a_loaded_model_is_identical(method, tmp_path, problem):
    _, points, values, x = draw(*problem)
    model = rbfgui.fit(points, values, method)
    model.save(tmp_path / "model.rbf")
    loaded = rbfgui.load(tmp_path / "model.rbf")
    np.testing.assert_array_equal(loaded(x), model(x))
    np.testing.assert_array_equal(loaded.gradient(x), model.gradient(x))
    assert loaded.report == model.report


def test_the_report_repeats_the_fit(method):
    model = rbfgui.fit(SQUARE, wave(SQUARE), method)
    again = rbfgui.fit(SQUARE, wave(SQUARE), model.report["method"], **model.report["parameters"])
    np.testing.assert_allclose(again(CUBE[:, :2]), model(CUBE[:, :2]), atol=1e-9)


def test_the_model_owns_its_data_and_takes_any_points(method):
    points, values = SQUARE.copy(), wave(SQUARE)
    model = rbfgui.fit(points, values, method)
    before = model([0.5, 0.5])
    points[:], values[:] = 0, 0
    results = model([[0.5, 0.5], [np.nan, 0.5], [-50, 1e3]])
    assert results[0] == pytest.approx(before[0], abs=1e-5)
    assert np.isfinite(results).tolist() == [True, False, True]
    assert model(np.empty((0, 2))).shape == (0,)


def test_a_fit_can_be_cancelled(method):
    progress = Progress(on_update=lambda fraction, text: progress.cancel())
    with pytest.raises(Cancelled):
        fit_dataset(Dataset(SQUARE, wave(SQUARE)), method, {}, progress)
