"""Sweeps, convergence studies and their charts."""

import csv
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import rbfgui
from rbfgui.charts import Chart, Series
from rbfgui.charts.saving import save_charts
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.folds import Folds
from rbfgui.fitting import fit_dataset
from rbfgui.studies.convergence import converge, entrant_like, slope_of, steps_of
from rbfgui.studies.sweep import settings_to_sweep, sweep
from rbfgui.studies.sweep.charts import sweep_charts


def test_the_dip():
    data, sizes = rbfgui.sample("franke2d"), []
    watcher = Progress(on_partial=lambda make: sizes.append(sorted(make()[0].points)))
    curves = sweep(data, steps=11, progress=watcher)
    lu, wsvd = (np.array([curve.points[e][0] for e in sorted(curve.points)]) for curve in curves)
    assert 1 < curves[1].best < 10
    assert wsvd.min() < 1e-6 < 0.1 < wsvd[-1]
    assert wsvd[:5].max() < 0.02
    assert (lu[:5] > 10 * wsvd[:5]).all()
    assert sizes[1] == pytest.approx([1e-3, 1e2]), "the ends come first"
    low, high, _ = sweep_charts(data, curves)[0].band
    assert low == pytest.approx(1e-3)
    assert 1 < high < 30


def test_without_a_truth_the_error_is_that_of_real_refits():
    points = np.random.default_rng(0).random((25, 2))
    values = np.sin(4 * points[:, 0]) + points[:, 1]
    (curve,) = sweep(Dataset(points, values), ["matern_c2"], ["dense"], 1, 10, 2)
    errors = [
        rbfgui.fit(
            np.delete(points, i, 0), np.delete(values, i), "dense", kernel="matern_c2", epsilon=1
        )(points[i])
        - values[i]
        for i in range(25)
    ]
    assert curve.points[1.0][0] == pytest.approx(np.sqrt(np.mean(np.square(errors))))


def test_slopes_are_the_orders_of_the_splines(monkeypatch):
    monkeypatch.setattr("rbfgui.studies.convergence._PATIENCE", np.inf)
    x = np.linspace(0, 1, 3000)[:, None]
    data = Dataset(x, np.sin(3 * x[:, 0]), truth=lambda x: np.sin(3 * x[:, 0]))
    (trend,) = converge(data, {"lines": ("partition", {"kernel": "linear"})})
    sites, _, errors = zip(*trend.points, strict=True)
    assert slope_of(sites, errors)[0] == pytest.approx(-2, abs=0.5)


def test_a_method_that_picks_its_sites_goes_by_level_and_one_that_refuses_says_so():
    data = rbfgui.sample("quadratic4d", n=900)
    grids, octree = converge(data, {"grids": ("sparse-grid", {}), "boxes": ("octree", {})})
    assert [point[0] for point in grids.points] == [81, 297, 945]
    assert "1 to 3 dimensions" in octree.notes[0]


def test_a_slow_method_drops_out_but_not_on_few_sites(monkeypatch):
    monkeypatch.setattr("rbfgui.studies.convergence._PATIENCE", -1)
    (trend,) = converge(rbfgui.sample("franke2d"), {"slow": ("partition", {})})
    assert trend.points[-2][0] <= 1000 < trend.points[-1][0] < 4225
    assert "stopped" in trend.notes[0]


def test_charts_keep_names_as_text(tmp_path):
    name = "=1+1 <b> $\\oops$"
    charts = [Chart(name, "y", [Series(name, [1, 2], [0.1, 1 / 3])])]
    for suffix in (".csv", ".svg", ".png"):
        save_charts(charts, tmp_path / f"plot{suffix}")
    rows = list(csv.reader((tmp_path / "plot.csv").open()))
    assert rows[2] == [f"'{name}", "2.0", repr(1 / 3)]
    assert ElementTree.parse(tmp_path / "plot.svg").getroot().tag.endswith("svg")
    assert Image.open(tmp_path / "plot.png").width > 500


def _with_covariate(tmp_path, missing=0):
    """Values that follow a column which has no pattern in space."""
    rng = np.random.default_rng(0)
    points, cover = rng.random((240, 2)), rng.normal(size=240)
    rows = np.c_[points, np.sin(3 * points[:, 0]) + 5 * cover, cover]
    rows[:missing, 3] = np.nan
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="x,y,z,cover", comments="")
    return rbfgui.read(tmp_path / "a.csv", value="z", coords=["x", "y"])


@pytest.mark.parametrize("missing", [0, 60])
def test_a_study_keeps_the_covariates_of_a_fit(tmp_path, missing):
    data = _with_covariate(tmp_path, missing)
    fit = fit_dataset(data, "dense", {"covariates": ["cover"]})
    entrants = {"like": entrant_like(fit), "other": ("partition", steps_of(fit))}
    for trend in converge(data, entrants):
        assert not trend.notes
        assert trend.points[-1][2] < 0.1, "without the covariate it is 5"


def test_a_sweep_takes_the_steps_of_any_method(tmp_path):
    data = _with_covariate(tmp_path)
    settings = settings_to_sweep("kriging", {"covariates": ["cover"], "nugget": 0.1})
    assert settings == {"covariates": ["cover"]}
    (curve,) = sweep(data, ["matern_c2"], ["lu"], 1, 3, 2, settings)
    assert curve.points[curve.best][0] < 0.1


def test_sweeps_and_studies_keep_to_a_transform_and_to_barriers():
    points = np.random.default_rng(0).random((300, 2))
    data = Dataset(points, np.exp(4 * points[:, 1] + 3 * (points[:, 0] > 0.5)))
    steps = {"transform": "log", "barriers": [[[0.5, -1], [0.5, 2]]], "degree": 1}
    (curve,) = sweep(data, ["matern_c2"], ["lu"], 1, 3, 2, steps)
    assert curve.points[curve.best][0] < 1e-4, "the logarithm is a plane on each side"
    fit = fit_dataset(data, "partition", steps)
    like, dense = converge(data, {"like": entrant_like(fit), "dense": ("dense", steps_of(fit))})
    assert like.points[-1][2] < 1e-4
    assert not dense.points
    assert "barriers" in dense.notes[0]


def test_a_study_counts_a_hot_spot_that_the_report_counts():
    points = np.random.default_rng(0).random((120, 2))
    values = np.exp(3 * points[:, 0] + 0.7 * np.random.default_rng(1).normal(size=120))
    (held,) = Folds.at_random(120, 10).first(1)
    site = np.flatnonzero(held)[points[held, 0].argmin()]
    errors = []
    for value in (values[site], 0.9 * values.max()):
        data = Dataset(points, np.where(np.arange(120) == site, value, values))
        entrants = {"roots": ("dense", {"transform": "skewed"})}
        errors.append(converge(data, entrants)[0].points[-1][2])
    assert site in fit_dataset(data, "dense", {}).suspects
    assert site not in fit_dataset(data, *entrants["roots"]).suspects
    assert errors[1] > 1.5 * errors[0]
