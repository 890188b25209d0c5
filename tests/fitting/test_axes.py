"""auto learns a length for each axis where that helps, and says which axes matter."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal

import rbfgui
from rbfgui.core.progress import SILENT
from rbfgui.fitting.auto import lengths

RNG = np.random.default_rng(20)


def matern(x, each):
    r = np.sqrt(3) * np.linalg.norm((x[:, None] - x) / each, axis=2)
    return (1 + r) * np.exp(-r)


def rms(numbers):
    return np.sqrt(np.mean(np.square(numbers)))


def test_the_cost_is_the_likelihood_and_has_the_gradient_that_it_states(monkeypatch):
    monkeypatch.setattr(lengths, "_PRIOR_SPREAD", np.inf)
    x, values = RNG.random((30, 3)), RNG.normal(size=30)
    squares, logs = np.square(x[:, None] - x).reshape(-1, 3), np.log([0.3, 1, 2, 0.1])
    cost, gradient = lengths._cost(logs, squares, values)
    slopes = approx_fprime(logs, lambda each: lengths._cost(each, squares, values)[0], 1e-7)
    np.testing.assert_allclose(gradient, slopes, atol=1e-4)
    shape = matern(x, np.exp(logs[:3])) + 0.1 * np.eye(30)
    mean = np.linalg.solve(shape, values).sum() / np.linalg.inv(shape).sum()
    variance = (values - mean) @ np.linalg.solve(shape, values - mean) / 30
    density = multivariate_normal(np.full(30, mean), variance * shape).logpdf(values)
    assert cost + 15 * (1 + np.log(2 * np.pi)) == pytest.approx(-density)


def test_the_lengths_of_a_gaussian_process_are_found_in_any_units():
    x, true = RNG.random((250, 3)) * [1e4, 1, 1e-3], np.array([2e3, 0.6, 1.5e-3])
    values = np.linalg.cholesky(matern(x, true) + 1e-4 * np.eye(250)) @ RNG.normal(size=250)
    np.testing.assert_allclose(np.log(lengths.learn_lengths(x, values, SILENT) / true), 0, atol=0.5)


def test_a_table_is_fitted_by_the_axes_that_matter_and_the_report_names_them():
    names, sides = ["speed", "load", "humidity", "batch"], np.array([3000, 1, 80, 20])
    unit = RNG.random((400, 4))
    values = np.sin(7 * unit[:, 0]) + unit[:, 1] ** 2 + 0.02 * RNG.normal(size=400)
    table = pd.DataFrame(unit * sides, columns=names)
    model = rbfgui.fit(table[:120], values[:120])
    by_ranges = rbfgui.fit(table[:120], values[:120], scale=sides)
    errors = [rms(each(table[120:]) - values[120:]) for each in (model, by_ranges)]
    assert errors[0] < 0.5 * errors[1]
    important, others = model.report["axes"].split("Of little effect")
    assert important.index("speed") < important.index("load")
    assert "humidity" in others and "batch" in others
    report = model.report
    again = rbfgui.fit(table[:120], values[:120], report["method"], **report["parameters"])
    np.testing.assert_allclose(again(table[120:]), model(table[120:]), atol=1e-8)


def test_flat_layers_get_long_horizontal_lengths():
    x = RNG.random((600, 3)) * [400, 400, 200]
    values = np.sin(x[:, 2] / 6 + np.sin(x[:, 0] / 300) + x[:, 1] / 500)
    model = rbfgui.fit(x[:150], values[:150])
    east, north, up = model.report["parameters"]["scale"]
    assert min(east, north) > 10 * up
    isotropic = rbfgui.fit(x[:150], values[:150], scale=[1, 1, 1])
    assert rms(model(x[150:]) - values[150:]) < 0.3 * rms(isotropic(x[150:]) - values[150:])


def test_maps_and_isotropic_solids_keep_their_axes():
    x = RNG.random((150, 3))
    assert "axes" not in rbfgui.fit(x[:, :2], np.sin(9 * x[:, 0])).report
    assert "axes" not in rbfgui.fit(x, np.linalg.norm(x - 0.4, axis=1)).report


def test_in_a_table_the_standard_error_is_small_away_from_a_noisy_corner(tmp_path):
    random = np.random.default_rng(4)
    points, x = random.random((2, 600, 4))
    values, new = (
        p.sum(axis=1) + np.where(p[:, 0] > 0.85, 1, 0.02) * random.normal(size=600)
        for p in (points, x)
    )
    model = rbfgui.fit(points, values, "dense", smoothing=10)
    model.save(tmp_path / "table.rbf")
    std, is_calm = rbfgui.load(tmp_path / "table.rbf").std(x), x[:, 0] < 0.4
    np.testing.assert_allclose(std, model.std(x))
    assert np.median(std[is_calm]) < 0.07
    assert np.mean(np.abs(model(x) - new) < 1.96 * std) > 0.9
