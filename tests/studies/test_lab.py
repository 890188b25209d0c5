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
from rbfgui.studies.convergence import converge, slope_of
from rbfgui.studies.sweep import sweep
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
