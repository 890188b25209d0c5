import numpy as np
import pytest

import rbfgui
from rbfgui.data.functions import franke2d
from rbfgui.fitting import fit_dataset
from rbfgui.fitting.validation import coverage_of, gap_residuals_of, residuals_of
from rbfgui.studies.report import held_out_scores

RNG = np.random.default_rng(0)
SCATTERED, X = RNG.random((900, 2)), RNG.random((1500, 2))
LINES = np.stack(np.meshgrid(np.linspace(0, 1, 100), np.linspace(0, 1, 14)), axis=2).reshape(-1, 2)
WAVES = RNG.normal(size=(2, 400)) / np.abs(RNG.normal(size=400)) * 4
PHASES = RNG.uniform(0, 2 * np.pi, 400)


def rough(x):
    """A random field whose covariance is exp(−4r), as a sum of waves."""
    return np.cos(x @ WAVES + PHASES).sum(axis=1) / np.sqrt(200)


def noisy(x):
    return franke2d(x) + np.random.default_rng(len(x)).normal(0, 0.05, len(x))


def covered(model, x, values):
    return np.mean(np.abs(model(x) - values) <= 1.96 * model.std(x))


@pytest.mark.parametrize("method", ["dense", "partition"])
@pytest.mark.parametrize(
    ("sites", "field", "settings"),
    [
        (SCATTERED, rough, {"kernel": "linear"}),
        (SCATTERED, rough, {"kernel": "cubic"}),
        (SCATTERED, noisy, {"smoothing": 0.02}),
        (SCATTERED, franke2d, {"kernel": "gaussian", "epsilon": 16}),
        (LINES, rough, {"kernel": "linear"}),
        (LINES, rough, {}),
    ],
)
def test_intervals_hold_about_as_often_as_they_say(method, sites, field, settings):
    model = rbfgui.fit(sites, field(sites), method, **settings)
    assert 0.88 < covered(model, X, field(X)) < 0.995


def test_the_standard_error_follows_local_roughness_and_units():
    values = rough(SCATTERED) * np.where(SCATTERED[:, 0] < 0.5, 1, 0.05)
    model = rbfgui.fit(SCATTERED, values, "dense", kernel="linear")
    std = model.std(X)
    assert np.median(std[X[:, 0] < 0.3]) > 4 * np.median(std[X[:, 0] > 0.7])
    assert model.std(SCATTERED[:9]).max() < 1e-5
    in_feet = rbfgui.fit(1e3 * SCATTERED + 5e6, 3 * values, "dense", kernel="linear")
    np.testing.assert_allclose(in_feet.std(1e3 * X + 5e6), 3 * std, rtol=1e-4)


@pytest.mark.parametrize("method", ["krylov", "hierarchical", "octree", "sparse-grid"])
def test_other_methods_say_which_have_one(method):
    with pytest.raises(rbfgui.InputError, match=r"no standard error\. Fit with auto, kriging"):
        rbfgui.fit(SCATTERED[:200], franke2d(SCATTERED[:200]), method).std(X)


def test_two_sites_tell_no_standard_error():
    with pytest.raises(rbfgui.InputError, match="too few"):
        rbfgui.fit([0, 1], [1, 2], "dense").std([0.5])


def test_on_lines_the_error_between_them_is_stated_too():
    data = rbfgui.Dataset(LINES, rough(LINES))
    fit = fit_dataset(data, "partition", {"kernel": "linear"})
    true = np.sqrt(np.mean((fit.evaluate(X) - rough(X)) ** 2))
    single, between = residuals_of(fit).rmse, gap_residuals_of(fit).rmse
    assert single < 0.7 * true < between < 2 * true
    texts = [score.text for score in held_out_scores(fit)]
    assert f"{single:.3g}" in texts[0]
    assert f"{between:.3g}" in texts[1]
    for coverage in coverage_of(fit):
        np.testing.assert_allclose(coverage.held, coverage.nominal, atol=0.15)
    scattered = rbfgui.Dataset(SCATTERED, rough(SCATTERED))
    assert len(held_out_scores(fit_dataset(scattered, "dense", {}))) == 1


@pytest.mark.parametrize("count", [10, 15])
def test_on_few_sites_no_lucky_shape_makes_the_default_sure_of_itself(count):
    shares = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        x = rng.random((count + 200, 2))
        values = ((x - 0.3) ** 2).sum(axis=1) + rng.normal(0, 0.01, len(x))
        shares.append(covered(rbfgui.fit(x[:count], values[:count]), x[count:], values[count:]))
    assert min(shares) > 0.4
    assert np.mean(shares) > 0.85


@pytest.mark.parametrize(("method", "lines"), [("partition", 12), ("dense", 2)])
def test_between_too_few_lines_for_the_polynomial_the_standard_error_is_not_zero(method, lines):
    sites = np.indices((200, lines)).reshape(2, -1).T / [199, lines - 1]
    model = rbfgui.fit(sites, franke2d(sites), method, kernel="quintic")
    assert model.std(X).min() > 0
