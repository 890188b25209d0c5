import itertools
import math

import numpy as np
import pytest

from rbfgui.data.coordinates import Frame
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import fit_dataset
from rbfgui.studies.variogram import ALL, model_of, variogram_charts, variogram_of

AZIMUTHS = {"north–south": 0, "NE–SW": 45, "east–west": 90, "NW–SE": 135}


def fitted(points, values, method="partition", **given):
    data = Dataset(points, values)
    return data, fit_dataset(data, method, given)


def test_it_is_the_direct_sum_over_pairs():
    random = np.random.default_rng(1)
    points = random.random((90, 2)) * 100 + [329_000, 5_846_000]
    data, fit = fitted(points, random.normal(size=90), kernel="linear")
    found = variogram_of(data, fit, reach=60.0)
    for name, each in found.empirical.items():
        classes = {}
        for i, j in itertools.combinations(range(90), 2):
            east, north = points[i] - points[j]
            lag, azimuth = math.hypot(east, north), math.degrees(math.atan2(east, north))
            if lag <= 60 and (
                name == ALL or abs((azimuth - AZIMUTHS[name] + 90) % 180 - 90) < 22.5
            ):
                pair = lag, (data.values[i] - data.values[j]) ** 2 / 2
                classes.setdefault(np.searchsorted(found.edges, lag), []).append(pair)
        expected = [classes[k] for k in sorted(classes)]
        assert each.pairs.tolist() == list(map(len, expected))
        means = np.array([np.mean(pairs, axis=0) for pairs in expected])
        np.testing.assert_allclose(np.c_[each.lags, each.semivariances], means)
    assert not found.sampled


def test_a_sample_of_the_pairs_finds_the_variance_of_noise_and_the_direction_of_a_trend(
    monkeypatch,
):
    monkeypatch.setattr("rbfgui.studies.variogram._MOST_HEADS", 400)
    monkeypatch.setattr("rbfgui.studies.variogram._MOST_PAIRS", 50_000)
    random = np.random.default_rng(2)
    points = random.random((3000, 2))
    data, fit = fitted(points, 20 * points[:, 0] + random.normal(size=3000), kernel="linear")
    found = variogram_of(data, fit)
    assert found.sampled
    assert found.pairs == pytest.approx(50_000, rel=0.2)
    for name, share in (("east–west", 0.95), ("north–south", 0.05)):  # mean cos² within 22.5°
        each = found.empirical[name]
        np.testing.assert_allclose(
            each.semivariances[3:], 1 + 200 * share * each.lags[3:] ** 2, 0.2
        )


@pytest.mark.parametrize("given", [{}, {"scale": [3, 1], "rotation": [30]}])
def test_krigings_model_passes_through_the_short_lags(given):
    random = np.random.default_rng(3)
    points = random.random((600, 2)) * 1000
    even = Frame.about(np.zeros(2), given).inward(points)
    covariance = 25 * np.exp(-np.linalg.norm(even[:, None] - even, axis=2) / 200)
    values = np.linalg.cholesky(covariance) @ random.normal(size=600)
    data, fit = fitted(points, values, "kriging", **given)
    found = variogram_of(data, fit, reach=100.0)
    series = [each for chart in variogram_charts(found, fit) for each in chart.series]
    assert len(series) == 10
    for dots, line in zip(series[::2], series[1::2], strict=True):
        assert np.median(np.interp(dots.x, line.x, line.y) / dots.y) == pytest.approx(1, abs=0.3)
    assert model_of(fitted(points, values, kernel="linear")[1]) is None
