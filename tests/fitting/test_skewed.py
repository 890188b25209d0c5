"""Transforms, the default for skewed values, quantiles and probabilities."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import RBFInterpolator
from scipy.stats import lognorm, norm

import rbfgui
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import has_kind
from rbfgui.fitting import fit_dataset
from rbfgui.fitting.distributions import Limited, Normal, Shifted, Widened
from rbfgui.fitting.powers import BackTransformed, Power
from rbfgui.fitting.steps.transform import is_skewed
from rbfgui.fitting.validation import coverage_of

RANDOM = np.random.default_rng(20)
POINTS, X = RANDOM.random((150, 2)), RANDOM.random((600, 2))


def log_field(points):
    noise = np.random.default_rng(len(points)).normal(size=len(points))
    return 3 + 2 * np.sin(5 * points[:, 0]) * np.cos(4 * points[:, 1]) + 0.4 * noise


VALUES, NEW = np.exp(log_field(POINTS)), np.exp(log_field(X))


@pytest.fixture(scope="module")
def default():
    return rbfgui.fit(POINTS, VALUES)


@pytest.mark.parametrize(
    ("name", "forward", "back"), [("log", np.log, np.exp), ("sqrt", np.sqrt, np.square)]
)
def test_a_named_transform_is_scipy_on_that_scale(name, forward, back):
    model = rbfgui.fit(POINTS, VALUES, "dense", transform=name, smoothing=0.1)
    expected = RBFInterpolator(POINTS, forward(VALUES), smoothing=0.1)(X)
    np.testing.assert_allclose(
        model(X), back(np.maximum(expected, -np.inf if name == "log" else 0))
    )
    assert has_kind(model.report["notes"], "median")
    assert model._fits[0].kind.suits_log_scale == (name == "log")


def test_a_log_fit_is_log_normal_with_errors_in_the_values_unit():
    model = rbfgui.fit(POINTS, VALUES, "kriging", transform="log", errors=0.2 * VALUES)
    logs = rbfgui.fit(POINTS, np.log(VALUES), "kriging", errors=0.2, transform="none")
    expected = lognorm(logs.std(X), scale=np.exp(logs(X)))
    np.testing.assert_allclose(model.quantile(X, 0.9), expected.ppf(0.9), rtol=1e-4)
    np.testing.assert_allclose(model.probability_above(X, 50), expected.sf(50), atol=1e-4)
    np.testing.assert_allclose(model.std(X), np.ptp(expected.interval(0.95), axis=0) / 3.92, 1e-3)


def test_the_default_is_positive_and_skewed_and_keeps_the_total(default):
    plain = rbfgui.fit(POINTS, VALUES, transform="none", isolate_suspects=False)
    low, middle, high = (default.quantile(X, share) for share in (0.025, 0.5, 0.975))
    assert plain.quantile(X, 0.025).min() < 0 <= low.min()
    assert default(X).min() > 0
    assert (high - middle > middle - low).all()
    assert 0.9 < np.mean((low <= NEW) & (high >= NEW)) < 0.995
    assert default(X).mean() == pytest.approx(plain(X).mean(), rel=0.02)
    (coverage,) = coverage_of(default._fits[0])
    assert np.abs(coverage.held - coverage.nominal).max() < 0.15


def test_the_default_is_repeated_and_leaves_named_kernels_alone(default):
    report = default.report
    again = rbfgui.fit(POINTS, VALUES, report["method"], **report["parameters"])
    assert report["parameters"]["transform"] == "skewed"
    np.testing.assert_allclose(again.quantile(X, 0.9), default.quantile(X, 0.9))
    expected = RBFInterpolator(POINTS, VALUES)(X)
    assert expected.min() < 0
    np.testing.assert_allclose(rbfgui.fit(POINTS, VALUES, "dense")(X), expected, atol=1e-6)
    assert "transform" not in rbfgui.fit(POINTS, VALUES, kernel="cubic").report["parameters"]


def test_what_counts_as_skewed():
    even = 50 + 10 * RANDOM.normal(size=200)
    assert is_skewed(VALUES)
    assert is_skewed(np.floor(VALUES / 40))
    assert not is_skewed(np.r_[even, 5000, 6000])
    assert not is_skewed(VALUES - 10)
    assert not is_skewed(VALUES + 10_000)
    assert not is_skewed((even > 58).astype(float))


@pytest.mark.parametrize("transform", [None, "log", "sqrt"])
def test_a_typing_error_among_skewed_values_is_found(transform):
    values = VALUES.copy()
    values[7] *= 1000
    assert rbfgui.fit(POINTS, values, "kriging", transform=transform).report["suspects"] == [7]


def test_slipped_decimal_points_among_high_values_are_suspects_or_at_least_named():
    sites = np.random.default_rng(0).random((150, 2))
    (x, y), noise = sites.T, np.random.default_rng(3).normal(size=150)
    values = np.exp(1.5 * np.sin(5 * x) * np.cos(4 * y) + 1.2 * x + 0.3 * noise)

    def report_with_a_slip_at(site):
        typed = np.where(np.arange(150) == site, 10 * values, values)
        return rbfgui.fit(sites, typed, "triangles", transform="skewed").report

    high = np.flatnonzero(10 * values > 1.5 * values.max())[:10]
    assert sum(report_with_a_slip_at(site)["suspects"] == [site] for site in high) >= 8
    for site in np.flatnonzero((values > values.max() / 20) & (values < values.max() / 10))[:10]:
        assert f"index {site} (" in " ".join(report_with_a_slip_at(site)["notes"])
    assert not has_kind(report_with_a_slip_at(None)["notes"], "peaks")


def test_the_cadmium_of_the_meuse_has_no_suspect(real_file):
    data = rbfgui.read(real_file("meuse.txt"), value="cadmium")
    assert rbfgui.fit(data, "kriging", transform="none").report["suspects"]
    for transform in (None, "log"):
        report = rbfgui.fit(data, "kriging", transform=transform).report
        assert report["suspects"] == []
        assert has_kind(report["notes"], "peaks")


def test_zeros_are_met_and_negative_values_refused():
    values = np.where(VALUES < 5, 0, VALUES)
    model = rbfgui.fit(POINTS, values, "dense", transform="log")
    np.testing.assert_allclose(model(POINTS), values, atol=1e-6)
    assert model(X).min() == 0
    assert any("zeros" in note for note in model.report["notes"])
    values[values.argmin()] = -1
    with pytest.raises(rbfgui.InputError, match="1 negative value"):
        rbfgui.fit(POINTS, values, "dense", transform="log")
    limited = rbfgui.fit(POINTS, values, "dense", transform="log", limits=(0, None))
    np.testing.assert_allclose(limited(X), model(X), atol=1e-3)


def test_a_transform_is_refused_for_logarithms_and_directions(tmp_path):
    np.savetxt(path := tmp_path / "grades.txt", np.c_[POINTS, VALUES])
    with pytest.raises(rbfgui.InputError, match="logarithms already"):
        rbfgui.fit(rbfgui.read(path, log=True), transform="log")
    with pytest.raises(rbfgui.InputError, match="transform or a period"):
        rbfgui.fit(POINTS, VALUES, transform="sqrt", period=360)


def test_partial_results_are_in_the_values_unit():
    seen = []
    watching = Progress(on_partial=lambda make: seen.append(make().evaluate(POINTS)))
    fit_dataset(rbfgui.Dataset(POINTS, VALUES), "krylov", {"transform": "log"}, watching)
    assert np.median(seen[-1] / VALUES) == pytest.approx(1, abs=0.2)


def test_quantiles_are_normal_within_the_limits():
    values = np.log(VALUES)
    free = rbfgui.fit(POINTS, values, "kriging")
    model = rbfgui.fit(POINTS, values, "kriging", limits=(0, 6))
    expected = norm(free(X), free.std(X))
    np.testing.assert_allclose(model.quantile(X, 0.999), np.minimum(expected.ppf(0.999), 6))
    np.testing.assert_allclose(model.probability_above(X, 4), expected.sf(4))
    assert not model.probability_above(X, 6).any()
    assert np.isnan(model.probability_above([[np.nan, 0], [0, 0]], -1)).tolist() == [True, False]
    for share in (0, 1, 95, None, "half", np.nan):
        with pytest.raises(rbfgui.InputError, match="share"):
            model.quantile(X, share)
    with pytest.raises(rbfgui.InputError, match="Directions"):
        rbfgui.fit(POINTS, values, "dense", period=360).probability_above(X, 3)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(0.01, 0.99), st.sampled_from([0, 0.25, 0.5]), st.floats(-1, 1))
def test_probability_is_the_inverse_of_the_quantile(share, exponent, height):
    inner = BackTransformed(Normal(np.array([3.0]), np.array([0.4])), Power(exponent, 0.1))
    whole = Limited(Shifted(Widened(inner, np.array([height])), np.array([height])), 0, np.inf)
    assert whole.probability_above(whole.quantile(share)[0]) == pytest.approx(1 - share)
