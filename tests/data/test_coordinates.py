import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rbfgui
from rbfgui.data.coordinates import Axis, Coordinates
from rbfgui.data.coordinates.dates import counts_of
from rbfgui.fitting import fit_dataset
from rbfgui.fitting.distances import solver_coordinates
from rbfgui.studies.residuals import describe_site

GEOD = pyproj.Geod(ellps="WGS84")


def on_globe(lon, lat):
    """A smooth function of the place, whatever its longitude is called."""
    lon, lat = np.radians(lon), np.radians(lat)
    return 3 * np.sin(lat) + 2 * np.cos(lat) * np.cos(lon) + np.cos(lat) * np.sin(lon)


def written(path, lon, lat, **options):
    table = np.c_[lon, lat, on_globe(lon, lat)]
    np.savetxt(path / "in.csv", table, "%.12g", ",", header="lon,lat,v", comments="")
    return rbfgui.read(path / "in.csv", **options)


def around(lon, lat, metres, count=120):
    rng = np.random.default_rng(0)
    start = np.full(count, float(lon)), np.full(count, float(lat))
    return GEOD.fwd(*start, rng.uniform(0, 360, count), metres * np.sqrt(rng.random(count)))[:2]


@given(st.floats(-180, 180), st.floats(-90, 90))
def test_distances_are_true_anywhere_and_the_way_leads_back(lon, lat):
    points = np.column_stack(around(lon, lat, 300e3))
    data = rbfgui.Dataset(
        points, points[:, 0], file_coordinates=Coordinates.of_file((), points, (0, 1))
    )
    coordinates = solver_coordinates(data, {})
    working = coordinates.inward(points)
    true = GEOD.inv(*points[:-1].T, *points[1:].T)[2]
    np.testing.assert_allclose(np.linalg.norm(np.diff(working, axis=0), axis=1), true, rtol=0.007)
    assert GEOD.inv(*coordinates.outward(working).T, *points.T)[2].max() < 1e-3


def test_the_scale_on_the_ground_is_the_ellipsoids():
    points = np.array([[10.0, 0], [10, 45], [10, -80]])
    scale = Coordinates.of_file((), points, (0, 1)).ground_scale(points)
    for axis, step in enumerate(1e-4 * np.eye(2)):
        true = GEOD.inv(*points.T, *(points + step).T)[2] / 1e-4
        np.testing.assert_allclose(scale[:, axis], true, rtol=1e-5)


@pytest.mark.parametrize("fixed", [{}, {"epsilon": 0.05, "kernel": "matern_c4"}])
@pytest.mark.parametrize(("lon", "west", "low"), [(180, -180, 170), (0, 0, -10), (243, 0, 233)])
def test_a_longitude_is_one_place_in_either_convention(tmp_path, lon, west, low, fixed):
    lons, lats = around(lon, -18, 500e3)
    data = written(tmp_path, (lons - west) % 360 + west, lats)
    np.testing.assert_allclose(data.points[:, 0], (lons - west) % 360 + west)
    assert low < data.bounds[0, 0] < data.bounds[1, 0] < low + 20
    x = np.array([[lon + 1 + turn, -17] for turn in (-360, 0, 360)])
    values = rbfgui.fit(data, method="dense", **fixed)(x)
    np.testing.assert_allclose(values, on_globe(lon + 1, -17), atol=1e-4)


def test_a_pole_has_one_value_and_rows_at_it_are_one_site(tmp_path):
    lons, lats = around(0, 90, 1500e3)
    data = written(tmp_path, np.r_[lons, 10, -70], np.r_[lats, 90, 90])
    assert len(data.values) == len(lons) + 1
    values = rbfgui.fit(data, method="dense")([[lon, 90] for lon in (-120, 0, 77)])
    np.testing.assert_allclose(values, 3, atol=1e-8)


@pytest.mark.parametrize("reach", [900e3, 19_900e3])
def test_values_gradients_and_saving_in_true_distances(tmp_path, reach):
    data = written(tmp_path, *around(170, 50, reach, 500))
    model = rbfgui.fit(data, method="dense", kernel="quintic")
    x = np.column_stack(around(171, 51, 0.7 * reach, 20))
    np.testing.assert_allclose(model(x), on_globe(*x.T), atol=1e-3)
    slopes = [(on_globe(*(x + h).T) - on_globe(*(x - h).T)) / 2e-4 for h in 1e-4 * np.eye(2)]
    np.testing.assert_allclose(model.gradient(x), np.column_stack(slopes), atol=3e-4)
    model.save(tmp_path / "a.rbf")
    np.testing.assert_array_equal(rbfgui.load(tmp_path / "a.rbf")(x), model(x))
    again = rbfgui.fit(data.points, data.values, "dense", **model.report["parameters"])
    np.testing.assert_allclose(again(x), model(x), atol=1e-9)


def test_a_fixed_epsilon_stays_per_degree_unless_a_crs_is_named(tmp_path):
    data, settings = written(tmp_path, *around(20, 60, 400e3)), {"kernel": "matern_c0"}
    x = [[20.3, 60.2]]
    plain = rbfgui.fit(data.points, data.values, "dense", epsilon=2, **settings)
    whole = rbfgui.fit(data, method="dense", epsilon=2, **settings)
    assert whole(x) == plain(x)
    assert "in degrees" in " ".join(whole.report["notes"])
    named = rbfgui.read(tmp_path / "in.csv", crs="EPSG:4326")
    model = rbfgui.fit(named, method="dense", epsilon=2e-6, **settings)
    assert model.report["parameters"]["distances"] == "true"
    assert model(x) == pytest.approx(on_globe(20.3, 60.2), abs=1e-3)


def test_scaled_longitudes_are_shown_and_taken_as_the_file_has_them(tmp_path):
    lons, lats = around(18.4, -33.9, 100e3)
    data = written(tmp_path, lons, lats, scale_longitude=True)
    assert data.axis_names == ("lon", "lat")
    assert f"lon {lons[3]:.8f}"[:-1] in describe_site(data, None, 3)
    scaled = rbfgui.fit(data.points, data.values, "dense")
    fit = fit_dataset(data, "dense", {})
    x = np.array([[18.5, -33.8]])
    assert fit.evaluate(x) == pytest.approx(scaled(x * data.coordinates.factors), abs=1e-12)


def test_labels_are_the_files():
    across = Axis.of_longitudes("lon", np.array([174.0, -174, 179]))
    assert [across.label(x, 1) for x in (175, 180, 185)] == ["175", "180", "-175"]
    assert Axis.of_longitudes("lon", np.array([355.0, 5])).label(-2.5) == "357.5"
    date = Axis("date", "date")
    assert date.label(2024 + 183 / 366) == "2024-07-02"
    assert date.label(2023.5) == "2023-07-02 12:00:00"
    assert date.label(1990, 10) == "1990"


def test_dates_are_counted_in_any_unit():
    times = np.array(["1971-01-16T12:00", "NaT"], dtype="M8[ns]")
    for unit, count in {"D": 380.5, "M": 12.5, "": 1971 + 15.5 / 365, "h": 9132}.items():
        np.testing.assert_allclose(counts_of(times, unit), [count, np.nan])
