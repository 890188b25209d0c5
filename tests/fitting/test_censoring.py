"""Values that pile up on a limit, and the standard error of skewed values."""

import pickle

import numpy as np
import pytest

import rbfgui

RANDOM = np.random.default_rng(7)
POINTS, X = RANDOM.random((200, 2)), RANDOM.random((800, 2))


def wetness(points):
    return 2 * np.cos(5 * points[:, 0]) * np.sin(3 * points[:, 1]) - 0.3


RAIN, NEW = (
    10 * np.maximum(wetness(x) + 0.3 * RANDOM.normal(size=len(x)), 0) ** 2 for x in (POINTS, X)
)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"limits": (0, None)},
        {"limits": (0, None), "transform": "none"},
        {"transform": "log"},
        {"transform": "sqrt", "method": "dense", "smoothing": 0.01},
    ],
    ids=str,
)
def test_rain_is_unlikely_where_every_gauge_is_dry(options):
    model = pickle.loads(pickle.dumps(rbfgui.fit(POINTS, RAIN, **options)))
    wet = model.probability_above(X, 0)
    assert wet[wetness(X) < -1].mean() < 0.1
    assert wet[wetness(X) > 1].mean() > 0.9
    assert np.mean((wet - (NEW > 0)) ** 2) < 0.6 * np.var(NEW > 0)  # Brier's score
    assert wet.mean() < np.mean(RAIN > 0) + 0.06
    assert np.mean(model.quantile(X, 0.975) < NEW) < 0.06
    assert not model.quantile(X[wet < 0.29], 0.7).any()
    for point in X[wet > 0.35][:5]:
        assert model.probability_above(point, model.quantile(point, 0.7)[0]) == pytest.approx(0.3)


def test_an_upper_limit_mirrors_a_lower_one():
    low = rbfgui.fit(POINTS, RAIN, "dense", smoothing=0.01, limits=(0, None))
    high = rbfgui.fit(POINTS, 100 - RAIN, "dense", smoothing=0.01, limits=(None, 100))
    np.testing.assert_allclose(high.quantile(X, 0.2), 100 - low.quantile(X, 0.8), atol=1e-6)
    np.testing.assert_allclose(
        high.probability_above(X, 99), 1 - low.probability_above(X, 1), atol=1e-6
    )


@pytest.mark.parametrize("method", ["dense", "partition", "kriging"])
@pytest.mark.parametrize("transform", [None, "log"])
@pytest.mark.parametrize("value", [0, 5.1])
def test_equal_values_do_not_exceed_themselves(method, transform, value):
    model = rbfgui.fit(POINTS, np.full(200, value), method, transform=transform)
    assert not model.probability_above(X[:20], value).any()
    assert model.probability_above(X[:20], value - 1e-6).min() == 1


def test_the_standard_error_of_skewed_values_is_that_of_their_quantiles():
    values, new = (np.exp(wetness(x) + 0.4 * RANDOM.normal(size=len(x))) for x in (POINTS, X))
    model, x = rbfgui.fit(POINTS, values, transform="skewed"), X[:10]
    (fit,) = model._fits
    stated = fit.distribution(x)
    drawn = np.array([stated.quantile(share) for share in (np.arange(4000) + 0.5) / 4000])
    expected = np.sqrt(np.mean((drawn - model(x)) ** 2, axis=0))
    np.testing.assert_allclose(model.std(x), expected, rtol=0.02)
    scores = np.abs(new - model(X)) / model.std(X)
    for part in (wetness(X) < -1, wetness(X) > 1):
        assert 0.4 < np.median(scores[part]) < 0.9
