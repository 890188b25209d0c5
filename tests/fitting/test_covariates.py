"""Covariates of every kind: arrays, columns, rasters and other fits."""

import pickle

import numpy as np
import pandas as pd
import pyproj
import pytest

import rbfgui
from rbfgui.cli import main
from rbfgui.core.remarks import has_kind
from rbfgui.fitting.validation import coverage_of, cross_validate
from rbfgui.studies.report import report_rows

RANDOM = np.random.default_rng(3)
CORNER = np.array([500_000, 5_200_000])
POINTS, X = CORNER + 10_000 * RANDOM.random((2, 80, 2))
LAPSE = -0.0065


def height(points):
    u, v = (points - CORNER).T / 1000
    return 1200 + 600 * np.sin(2.3 * u) * np.cos(1.9 * v) + 60 * u


def temperature(points):
    """The warming to the east runs alongside the height, and would mislead plain least squares."""
    return 18 + LAPSE * height(points) + (points[:, 0] - CORNER[0]) / 2000


VALUES = temperature(POINTS) + 0.05 * RANDOM.normal(size=80)


def rms(numbers):
    return np.sqrt(np.mean(np.square(numbers)))


def write_table(path, **columns):
    pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "warmth": VALUES} | columns).to_csv(
        path, index=False
    )
    return path


def write_raster(path, corner, cell, function, side=120):
    centres = corner + cell * (np.indices((side, side)).T.reshape(-1, 2) + 0.5)
    header = f"ncols {side}\nnrows {side}\nxllcorner {corner[0]}\nyllcorner {corner[1]}\n"
    header += f"cellsize {cell}\nNODATA_value -9999"
    np.savetxt(
        path, function(centres).reshape(side, side)[::-1], "%.3f", header=header, comments=""
    )
    return path


@pytest.fixture(scope="module")
def model():
    return rbfgui.fit(POINTS, VALUES, covariates=height(POINTS))


def test_the_slope_and_the_surface_are_found(model):
    assert model.report["slopes"]["covariate 1"] == pytest.approx(LAPSE, rel=0.03)
    assert rms(model(X, covariates=height(X)) - temperature(X)) < 0.15
    errors = model.report["covariate_errors"]
    assert errors["with"] == pytest.approx(cross_validate(model._fits[0]).rmse)
    assert errors["without"] > 5 * errors["with"]
    again = rbfgui.fit(POINTS, VALUES, model.report["method"], **model.report["parameters"])
    np.testing.assert_allclose(again(X, covariates=height(X)), model(X, covariates=height(X)))


def test_the_standard_error_grows_where_the_covariate_is_unlike_any_seen(model):
    usual, far = (model.std(X, covariates=height(X) + more) for more in (0, 20_000))
    assert (far > 3 * usual).all()


def test_covariates_are_needed_and_checked_at_the_targets(model):
    with pytest.raises(rbfgui.InputError, match="only at its sites"):
        model(X)
    with pytest.raises(rbfgui.InputError, match="shape"):
        model(X, covariates=np.ones(7))
    with pytest.raises(rbfgui.InputError, match="a column for each"):
        model(X, covariates=X)
    with pytest.raises(rbfgui.InputError, match="takes none"):
        rbfgui.fit(POINTS, VALUES, "dense")(X, covariates=height(X))
    grid = X.reshape(8, 10, 2)
    assert model.gradient(grid, covariates=height(X).reshape(8, 10)).shape == (8, 10, 2)
    assert np.isnan(model.quantile(X[:2], 0.9, covariates=[np.nan, 5])).tolist() == [True, False]


def test_useless_covariates_are_left_out_and_named():
    def columns(points):
        return pd.DataFrame({"one": 1.0, "m": height(points), "ft": height(points) / 0.3048})

    model = rbfgui.fit(POINTS, VALUES, "dense", covariates=columns(POINTS))
    assert list(model.report["slopes"]) == ["m"]
    by_order = model(X, covariates=columns(X).to_numpy())
    np.testing.assert_array_equal(by_order, model(X, covariates=columns(X)[["ft", "m"]]))
    smooth = np.sin(POINTS[:, 0] / 3000)
    noise = RANDOM.normal(size=80)
    model = rbfgui.fit(POINTS, smooth, "dense", covariates=noise)
    assert has_kind(model.report["notes"], "unused covariate")
    assert "covariates" not in model.report["parameters"]
    np.testing.assert_array_equal(
        model(X, covariates=noise), rbfgui.fit(POINTS, smooth, "dense")(X)
    )


def test_a_mountain_station_is_no_suspect_but_a_typing_error_is():
    heights, values = 100 + 20 * RANDOM.random(80), VALUES - LAPSE * height(POINTS)
    heights[[0, 5]] = np.nan, 3000
    values = values + LAPSE * np.nan_to_num(heights, nan=110)
    values[9] += 100
    assert rbfgui.fit(POINTS, values, "kriging").report["suspects"] == [5, 9]
    model = rbfgui.fit(POINTS, values, "kriging", covariates=heights)
    assert model.report["suspects"] == [9]
    assert has_kind(model.report["notes"], "missing covariate")


def test_a_typing_error_in_a_covariate_does_not_spoil_the_slope():
    heights = height(POINTS)
    heights[4] *= 100
    report = rbfgui.fit(POINTS, VALUES, "kriging", covariates=heights).report
    assert report["suspects"] == [4]
    assert report["slopes"]["covariate 1"] == pytest.approx(LAPSE, rel=0.03)


def test_a_column_serves_validation_and_is_refused_for_a_map(tmp_path, capsys):
    heights = np.where(np.arange(80) < 3, -9999, height(POINTS))
    path = write_table(tmp_path / "stations.csv", **{"height (m)": heights})
    data = rbfgui.read(path, coords=["x", "y"], value="warmth")
    (fit,) = rbfgui.fit(data, "dense", covariates="height (m)")._fits
    assert "per m of height" in dict(report_rows(data, fit, None))["Covariates"]
    assert cross_validate(fit).sites.tolist() == list(range(3, 80))
    assert coverage_of(fit)[0].sites == 77
    assert rms((fit.predict(data) - VALUES)[3:]) < 0.1
    for name, complaint in (("warmth", "values themselves"), ("hieght (m)", "Did you mean")):
        with pytest.raises(rbfgui.InputError, match=complaint):
            rbfgui.fit(data, covariates=name)
    words = [
        "--coords",
        "x,y",
        "--value",
        "warmth",
        "--covariate",
        "height (m)",
        "--method",
        "dense",
    ]
    assert main(["fit", str(path), *words, "-o", str(tmp_path / "map.csv")]) != 0
    assert "only at its sites" in capsys.readouterr().err
    assert not (tmp_path / "map.csv").exists()


def test_a_raster_in_another_system_is_kept_by_the_model(tmp_path):
    way = pyproj.Transformer.from_crs(4326, 32632, always_xy=True)

    def with_a_lake(degrees):
        points = np.column_stack(way.transform(*degrees.T))
        return np.where(np.linalg.norm(points - POINTS[0], axis=1) < 200, -9999, height(points))

    raster = write_raster(tmp_path / "dem.asc", np.array([8.99, 46.92]), 0.0008, with_a_lake, 200)
    (tmp_path / "dem.prj").write_text(pyproj.CRS(4326).to_wkt("WKT1_ESRI"))
    data = rbfgui.read(write_table(tmp_path / "stations.csv"), crs="EPSG:32632")
    model = rbfgui.fit(data, "kriging", covariates=[raster])
    raster.unlink()
    model.save(tmp_path / "model.rbf")
    refit = rbfgui.Model([model._fits[0].refit(np.arange(80))])
    for copy in (rbfgui.load(tmp_path / "model.rbf"), pickle.loads(pickle.dumps(refit))):
        assert np.nanmax(np.abs(copy(X) - temperature(X))) < 0.6
        assert np.isnan(copy([POINTS[0], CORNER - 50_000])).all()
    expected = (temperature(X + np.array([1, 0])) - temperature(X - np.array([1, 0]))) / 2
    assert np.nanmedian(np.abs(model.gradient(X)[:, 0] - expected)) < 0.1 * rms(expected)


def test_a_raster_that_misses_the_sites_is_refused(tmp_path):
    raster = write_raster(tmp_path / "dem.asc", np.array([0, 0]), 100, height, 10)
    with pytest.raises(rbfgui.InputError, match="0 of the 80 sites"):
        rbfgui.fit(POINTS, VALUES, covariates=raster)


def test_another_fit_in_each_of_its_forms(tmp_path):
    sites = CORNER + 10_000 * rbfgui.sample("franke2d", n=500).points
    np.savetxt(path := tmp_path / "heights.xyz", np.c_[sites, height(sites)])
    survey = rbfgui.read(path)
    ground = rbfgui.fit(survey, "dense", kernel="quintic")
    ground.save(tmp_path / "ground.rbf")
    recipe = {"data": survey.source, "method": "dense", "parameters": {"kernel": "quintic"}}
    for source in (ground, tmp_path / "ground.rbf", recipe, survey, path):
        model = pickle.loads(pickle.dumps(rbfgui.fit(POINTS, VALUES, "dense", covariates=source)))
        assert rms(model(X) - temperature(X)) < 0.25
        assert np.isnan(model(CORNER - 50_000))
    with pytest.raises(rbfgui.InputError, match="Directions"):
        rbfgui.fit(POINTS, VALUES, covariates=ground, period=360)


@pytest.mark.parametrize("method", ["dense", "partition"])
def test_a_plane_with_a_covariate_is_met_exactly(method):
    def exact(points):
        return 3 * height(points) + (points - CORNER) @ [2, -5]

    model = rbfgui.fit(POINTS, exact(POINTS), method, covariates=height(POINTS))
    np.testing.assert_allclose(model(X, covariates=height(X)), exact(X), atol=1e-4)


def test_along_dense_lines_the_slope_is_found_and_judged_between_them():
    """Neighbours on a line differ by little but noise, and predict each other well enough."""
    lines = CORNER + np.dstack(np.meshgrid(np.linspace(0, 1e4, 400), np.linspace(0, 1e4, 5)))
    lines = lines.reshape(-1, 2)
    values = temperature(lines) + 0.5 * np.random.default_rng(0).normal(size=len(lines))
    model = rbfgui.fit(lines, values, "kriging", covariates=height(lines))
    assert model.report["slopes"]["covariate 1"] == pytest.approx(LAPSE, rel=0.1)
    errors = model.report["covariate_errors"]
    assert errors["without"] > 2 * errors["with"]
    assert rms(model(X, covariates=height(X)) - temperature(X)) < 0.5


@pytest.mark.parametrize("method", ["dense", "triangles"])
def test_a_covariate_at_a_few_sites_is_not_worth_the_loss_of_the_others(method):
    values = np.sin(POINTS[:, 0] / 1500) + 1e-4 * height(POINTS)
    rare = np.where(np.arange(80) < 12, height(POINTS), np.nan)
    model = rbfgui.fit(POINTS, values, method, covariates=rare)
    assert any("68 sites" in note for note in model.report["notes"])
    np.testing.assert_array_equal(model(X), rbfgui.fit(POINTS, values, method)(X))


def test_a_surface_that_a_raster_takes_below_zero_is_noted(tmp_path):
    raster = write_raster(tmp_path / "dem.asc", CORNER - 1000, 100, height)
    valleys = POINTS[height(POINTS) < 1700]
    depth = 1700 - height(valleys)
    notes = rbfgui.fit(valleys, depth, "dense", covariates=raster).report["notes"]
    assert any("falls to -" in note for note in notes)


def test_the_parameters_of_several_columns_repeat_the_fit():
    skewed = np.exp(3 * np.sin(POINTS[:, 0] / 2000))
    values, heights = np.column_stack([skewed, VALUES - 15]), height(POINTS)
    model = rbfgui.fit(POINTS, values, "kriging", covariates=heights)
    assert model.report["columns"][0]["parameters"]["transform"] == "skewed"
    again = rbfgui.fit(POINTS, values, "kriging", **model.report["parameters"])
    np.testing.assert_allclose(again(X, covariates=height(X)), model(X, covariates=height(X)))


def test_sites_with_the_northing_first_find_their_covariate(tmp_path):
    names = {"x": "easting", "y": "northing"}
    frame = pd.read_csv(write_table(tmp_path / "sites.csv")).rename(columns=names)
    frame.to_csv(tmp_path / "sites.csv", index=False)
    data = rbfgui.read(tmp_path / "sites.csv", coords=["northing", "easting"], value="warmth")
    raster = write_raster(tmp_path / "dem.asc", CORNER - 1000, 100, height)
    known = np.vstack([POINTS, X])
    frame = pd.DataFrame(known, columns=["easting", "northing"])
    layouts = frame, frame[["northing", "easting"]], known[:, ::-1]
    for covariate in (raster, *(rbfgui.fit(each, height(known), "dense") for each in layouts)):
        model = rbfgui.fit(data, "dense", covariates=covariate)
        assert rms(model(X[:, ::-1]) - temperature(X)) < 0.2
