"""Stated errors, limits, periods and outliers, and what the report says of the surface."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RBFInterpolator

import rbfgui
from rbfgui.fitting import fit_dataset
from rbfgui.fitting.outliers import suspects_of
from rbfgui.fitting.validation import cross_validate

RNG = np.random.default_rng(0)
SITES, X, NOISE = RNG.random((300, 2)), 0.05 + 0.9 * RNG.random((1000, 2)), RNG.normal(size=300)
RBF_METHODS = ["auto", "kriging", "dense", "partition", "krylov", "hierarchical"]


def wave(x):
    return np.sin(5 * x[:, 0]) * np.cos(4 * x[:, 1])


def rms(errors):
    return np.sqrt(np.mean(errors**2))


def notes(model):
    return " ".join(model.report["notes"])


def assert_survives(model, folder):
    model.save(folder / "a.rbf")
    for copy in (rbfgui.load(folder / "a.rbf"), pickle.loads(pickle.dumps(model))):
        np.testing.assert_allclose(copy(X), model(X), atol=1e-9)
        np.testing.assert_allclose(copy.std(X[:50]), model.std(X[:50]), rtol=1e-6)
        assert copy.report["parameters"] == model.report["parameters"]


def assert_gradient_is_the_slope(model, x, atol):
    slopes = [(model(x + h) - model(x - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
    np.testing.assert_allclose(model.gradient(x), np.column_stack(slopes), atol=atol)


@pytest.mark.parametrize("method", [*RBF_METHODS, "sparse-grid"])
def test_unsure_values_count_less(method):
    errors = np.where(np.arange(300) % 2, 0.5, 0.005)
    model = rbfgui.fit(SITES, wave(SITES) + errors * NOISE, method, errors=errors)
    assert rms(model(X) - wave(X)) < 0.04


def test_a_smoothing_for_each_site_means_what_it_does_in_scipy():
    smoothing, values = np.where(NOISE > 0, NOISE, 0), wave(SITES) + 0.1 * NOISE
    model = rbfgui.fit(SITES, values, "dense", smoothing=smoothing)
    np.testing.assert_allclose(
        model(X), RBFInterpolator(SITES, values, smoothing=smoothing)(X), atol=1e-8
    )
    again = rbfgui.fit(SITES, values, "dense", **model.report["parameters"])
    np.testing.assert_array_equal(again(X), model(X))


@pytest.mark.parametrize("method", RBF_METHODS)
def test_rain_is_never_negative_and_dry_gauges_stay_dry(method):
    rain = np.maximum(20 * wave(SITES) + 2 * NOISE, 0)
    smoothing = {"smoothing": 0.003} if method == "dense" else {}
    model = rbfgui.fit(SITES, rain, method, limits=(0, None), **smoothing)
    assert model(X).min() == 0
    assert not model(SITES[rain == 0]).any()
    assert rms(model(X) - np.maximum(20 * wave(X), 0)) < 1.6


def test_limits_survive_saving_and_negative_rain_is_noted(tmp_path):
    rain = np.clip(20 * wave(SITES) + 2 * NOISE, 0, 15)
    assert "set the lower of the limits to 0" in notes(rbfgui.fit(SITES, rain, "dense"))
    model = rbfgui.fit(SITES, rain, "dense", limits=(0, 15), smoothing=0.003)
    assert "leaves the data's range" not in notes(model)
    assert (model(SITES[rain == 15]) == 15).all()
    assert_gradient_is_the_slope(model, X[:200], 1e-3)
    assert_survives(model, tmp_path)


@pytest.mark.parametrize("method", RBF_METHODS)
@pytest.mark.parametrize("period", [360, 180])
def test_directions_pass_through_north(method, period):
    def truth(x):
        return (period - 20 + 40 * x[:, 0]) % period

    found = rbfgui.fit(SITES, truth(SITES), method, period=period)(X)
    assert ((found >= 0) & (found < period)).all()
    assert np.abs((found - truth(X) + period / 2) % period - period / 2).max() < 1


def test_directions_have_gradients_errors_and_residuals(tmp_path):
    values = (400 * SITES[:, 0] + 2 * NOISE + 180) % 360 - 180
    model = rbfgui.fit(SITES, values, "dense", period=360, smoothing=0.01)
    assert -180 <= model(X).min() < -170
    assert_gradient_is_the_slope(model, X[:20], 1e-2)
    assert np.median(model.std(X)) == pytest.approx(2, rel=0.35)
    assert_survives(model, tmp_path)
    data = rbfgui.Dataset(SITES, values)
    for method in ("dense", "krylov"):
        fit = fit_dataset(data, method, {"period": 360, "smoothing": 0.01})
        assert cross_validate(fit).rmse == pytest.approx(2.2, rel=0.3)


@pytest.mark.parametrize("method", ["auto", "kriging"])
def test_a_typing_error_is_named_and_stays_where_it_is(method, tmp_path):
    clean = 10 + 10 * SITES[:, 0] + 0.1 * NOISE
    values = np.r_[np.nan, clean]
    values[41] *= 100
    model = rbfgui.fit(np.r_[SITES[:1], SITES], values, method)
    assert model.report["suspects"] == [41]
    assert model.report["sites"] == 300
    assert "index 41 (" in notes(model)
    assert model(SITES[40]) == pytest.approx(values[41])
    away = X[np.linalg.norm(X - SITES[40], axis=1) > 0.1]
    assert rms(model(away) - 10 - 10 * away[:, 0]) < 0.05
    assert_gradient_is_the_slope(model, SITES[40] + [[0.002, 0.001]], 1)
    assert_survives(model, tmp_path)
    report = model.report
    again = rbfgui.fit(SITES, values[1:], report["method"], **report["parameters"])
    np.testing.assert_allclose(again(X), model(X), atol=1e-8)


def test_a_named_rbf_method_names_a_suspect_and_fits_it_as_scipy_does():
    values = wave(SITES) + 50 * (np.arange(300) == 7)
    model = rbfgui.fit(SITES, values, "dense")
    assert model.report["suspects"] == [7]
    np.testing.assert_allclose(model(X), RBFInterpolator(SITES, values)(X), atol=1e-7)


@given(
    st.integers(0, 10**6),
    st.sampled_from([30, 300, 5000]),
    st.integers(1, 3),
    st.sampled_from([0, 0.02, 1]),
)
def test_clean_data_have_no_suspects_and_gross_errors_are_found(seed, count, dim, noise):
    rng = np.random.default_rng(seed)
    points = rng.random((count, dim))
    values = np.sin(3 * points).sum(axis=1) + noise * rng.normal(size=count)
    assert not len(suspects_of(rbfgui.Dataset(points, values)))
    wrong = np.sort(rng.choice(count, 1 + count // 200, replace=False))
    values[wrong] += 100 * rng.choice([-1, 1], len(wrong))
    np.testing.assert_array_equal(suspects_of(rbfgui.Dataset(points, values)), wrong)


def test_a_sharp_peak_and_a_cliff_are_not_suspects():
    x = np.linspace(-1, 1, 17)[:, None]
    assert not len(suspects_of(rbfgui.Dataset(x, 1 / (1 + 25 * x[:, 0] ** 2))))
    assert not len(suspects_of(rbfgui.Dataset(SITES, 1.0 * (SITES.sum(axis=1) > 1))))


def test_the_report_says_how_far_the_surface_leaves_the_range():
    sites = SITES[np.abs(SITES[:, 0] - 0.5) > 0.2]
    values = np.abs(sites[:, 0] - 0.5)
    model = rbfgui.fit(sites, values, "dense", kernel="cubic")
    stated = float(notes(model).split("falls to ")[1].split(",")[0])
    assert stated == pytest.approx(model(X).min(), abs=0.01)
    assert not notes(rbfgui.fit(SITES, SITES.sum(axis=1), "dense"))


def test_parameters_that_leave_the_surface_flat_get_a_warning():
    with pytest.warns(RuntimeWarning, match="almost flat"):
        rbfgui.fit(SITES[:60], wave(SITES[:60]), kernel="gaussian", epsilon=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"limits": (1, 0)}, "lower of the limits first"),
        ({"limits": 0}, "a least and a greatest"),
        ({"limits": (5, None)}, "Most values lie outside"),
        ({"limits": (-9, 9), "period": 360}, "limits or a period"),
        ({"period": 0}, "above 0"),
        ({"errors": -1}, "must not be negative"),
        ({"errors": [1, 2]}, r"shape \(300,\)"),
        ({"errors": 1, "smoothing": np.ones(300)}, "not both"),
    ],
)
def test_bad_knowledge_is_explained(arguments, message):
    with pytest.raises(rbfgui.InputError, match=message):
        rbfgui.fit(SITES, wave(SITES), "dense", **arguments)


def test_a_small_closed_contour_is_no_suspect():
    data = rbfgui.sample("jacksboro", nodes="contours", interval=200, n=8000)
    assert not len(suspects_of(data))
