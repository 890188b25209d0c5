import itertools
import math

import numpy as np
import pytest

import rbfgui
from rbfgui.data.coordinates import Frame
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import fit_dataset
from rbfgui.studies.variogram import ALL, variogram_charts, variogram_of

AZIMUTHS = {"north–south": 0, "NE–SW": 45, "east–west": 90, "NW–SE": 135}


def fitted(points, values, method="partition", **given):
    return fit_dataset(Dataset(points, values), method, given)


def test_it_is_the_direct_sum_over_pairs():
    random = np.random.default_rng(1)
    points = random.random((90, 2)) * 100 + [329_000, 5_846_000]
    fit = fitted(points, random.normal(size=90), kernel="linear")
    found = variogram_of(fit, reach=60.0)
    for name, each in found.empirical.items():
        classes = {}
        for i, j in itertools.combinations(range(90), 2):
            east, north = points[i] - points[j]
            lag, azimuth = math.hypot(east, north), math.degrees(math.atan2(east, north))
            if lag <= 60 and (
                name == ALL or abs((azimuth - AZIMUTHS[name] + 90) % 180 - 90) < 22.5
            ):
                pair = lag, (fit.data.values[i] - fit.data.values[j]) ** 2 / 2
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
    fit = fitted(points, 20 * points[:, 0] + random.normal(size=3000), kernel="linear")
    found = variogram_of(fit)
    assert found.sampled
    assert found.pairs == pytest.approx(50_000, rel=0.2)
    for name, share in (("east–west", 0.95), ("north–south", 0.05)):  # mean cos² within 22.5°
        each = found.empirical[name]
        np.testing.assert_allclose(
            each.semivariances[3:], 1 + 200 * share * each.lags[3:] ** 2, 0.2
        )


def spherical_field(points, sill, nugget, ranges, azimuth):
    even = Frame.about(np.zeros(2), {"scale": ranges, "rotation": [90 - azimuth]}).inward(points)
    r = np.minimum(np.linalg.norm(even[:, None] - even, axis=2), 1)
    covariance = (sill - nugget) * (1 - 1.5 * r + 0.5 * r**3) + nugget * np.eye(len(points))
    return np.linalg.cholesky(covariance) @ np.random.default_rng(4).normal(size=len(points))


@pytest.mark.parametrize("ranges", [[70, 70], [130, 45]])
def test_the_model_of_a_simulated_field_has_its_nugget_sill_range_and_direction(ranges):
    points = np.random.default_rng(3).random((1500, 2)) * 1000
    fit = fitted(points, spherical_field(points, 25, 5, ranges, 60), kernel="linear")
    model = variogram_of(fit, reach=180.0).model
    assert model.nugget == pytest.approx(5, abs=4)
    assert model.nugget + model.partial_sill == pytest.approx(25, rel=0.15)
    assert model.ranges == pytest.approx(sorted(set(ranges), reverse=True), rel=0.3)
    if ranges[0] != ranges[1]:
        assert model.azimuth == pytest.approx(60, abs=10)
        assert f"toward {model.azimuth:.0f}° from north" in model.in_words(180, "m")
        assert "extrapolated" in model.in_words(np.float64(90), "m")


def test_a_trend_has_no_sill_and_noise_is_all_nugget():
    points = np.random.default_rng(5).random((500, 2))
    model = variogram_of(fitted(points, points.sum(axis=1), kernel="linear")).model
    assert model.in_words(0.5).startswith("No sill")
    assert (model.exponent, model.azimuth) == (pytest.approx(2, abs=0.1), pytest.approx(135, abs=3))
    noise = np.random.default_rng(6).normal(size=500)
    words = variogram_of(fitted(points, noise, kernel="linear")).model.in_words(0.5)
    assert words.startswith("Pure nugget")
    assert variogram_of(fitted(points, np.ones(500), kernel="linear")).model is None


def test_on_drillholes_the_lines_follow_the_points(real_file):
    data = rbfgui.read(real_file("albatite_SD_points.csv")).subset(slice(None, None, 5))
    found = variogram_of(fit_dataset(data, "partition", {"kernel": "linear"}))
    dots, line = variogram_charts(found)[0].series
    np.testing.assert_allclose(line.y[1:], dots.y[1:], rtol=0.4)


def test_under_a_logarithm_it_is_that_of_the_logarithms():
    points = np.random.default_rng(7).random((200, 2))
    logs = spherical_field(points, 1, 0.1, [0.3, 0.3], 0)
    found = variogram_of(fitted(points, np.exp(logs), kernel="linear", transform="log"))
    plain = variogram_of(fitted(points, logs, kernel="linear"))
    np.testing.assert_allclose(*(each.empirical[ALL].semivariances for each in (found, plain)))


def test_its_azimuth_is_from_north_whichever_axis_comes_first():
    points = np.random.default_rng(3).random((300, 2))
    values = points @ [np.cos(0.5), -np.sin(0.5)]  # level along the azimuth 0.5
    data = Dataset(points[:, ::-1].copy(), values, coord_names=("northing", "easting"))
    found = variogram_of(fit_dataset(data, "triangles", {}))
    assert found.model.azimuth == pytest.approx(np.degrees(0.5), abs=3)
    north, east = (found.empirical[name].semivariances[-1] for name in ("north–south", "east–west"))
    assert north < east / 2


def test_the_step_at_a_barrier_is_no_part_of_it():
    random = np.random.default_rng(3)
    points = random.random((300, 2))
    values = 50 * (points[:, 0] > 0.5) + random.normal(size=300)
    fit = fitted(points, values, kernel="linear", barriers=[[[0.5, -1], [0.5, 2]]])
    np.testing.assert_allclose(variogram_of(fit).empirical[ALL].semivariances, 1, atol=0.35)
