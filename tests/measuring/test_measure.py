import numpy as np
import pytest
from pyproj import Geod

from rbfgui import InputError
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.data.functions import halton
from rbfgui.data.polygons import checked_rings
from rbfgui.fitting import fit_dataset
from rbfgui.measuring import (
    profile_chart,
    profile_of,
    slope_and_aspect,
    volumes_of,
    write_profile,
)
from rbfgui.measuring.units import length_unit
from rbfgui.sampling.blanking import Blanking, Rules
from rbfgui.sampling.grid import Grid

SQUARE = np.array([[-10.0, -10.0], [10.0, 10.0]])
CIRCLE = checked_rings(9 * np.c_[np.cos(turn := np.radians(np.arange(360))), np.sin(turn)])
EARTH = Geod(ellps="WGS84")


def fitted(function, bounds=SQUARE, side=5, degrees=None, **given):
    sites = Grid(bounds, (side, side)).nodes()
    own = Coordinates.of_file((), sites, degrees)
    data = Dataset(sites, function(*sites.T), file_coordinates=own)
    return data, fit_dataset(data, "dense", given)


def test_cut_and_fill_of_a_cone():
    data, cone = fitted(lambda x, y: 8 - np.hypot(x, y), side=17)
    _, ground = fitted(lambda x, y: 2 + 0 * x)
    for base in (2.0, ground):
        found = volumes_of(cone, base, SQUARE, [Blanking(data, cone, rules=Rules(inside=CIRCLE))])
        cut = 2 * np.pi * (9**3 / 3 - 3 * 9**2 - (6**3 / 3 - 3 * 6**2))
        assert (found.above, found.below) == pytest.approx((np.pi * 6**3 / 3, cut), rel=0.002)
        assert (found.area_above, found.area) == pytest.approx((np.pi * 36, np.pi * 81), rel=0.002)
    assert [title.split()[0] for title, _ in found.rows()][:2] == ["Fill", "Cut"]


def test_two_surveys_are_compared_where_they_overlap():
    first, second = fitted(lambda x, y: x + 30), fitted(lambda x, y: x, SQUARE + 5)
    hulls = [Blanking(*each, rules=Rules(hull=True)) for each in (first, second)]
    assert volumes_of(first[1], second[1], SQUARE, hulls).net == pytest.approx(30 * 15 * 15)
    far = fitted(lambda x, y: x, SQUARE + 50)
    with pytest.raises(InputError, match="overlap"):
        volumes_of(first[1], far[1], SQUARE, [Blanking(*far, rules=Rules(hull=True))])


def test_degrees_are_measured_on_the_ellipsoid():
    box = np.array([[10.0, 60.0], [10.2, 60.1]])
    data, fit = fitted(lambda lon, lat: 1000 * (lon - 10), box, degrees=(0, 1))
    area, _ = EARTH.polygon_area_perimeter([10, 10.2, 10.2, 10], [60, 60, 60.1, 60.1])
    found = volumes_of(fit, 0.0, box)
    assert (found.area, found.above) == pytest.approx((area, 100 * area), rel=1e-4)
    length = EARTH.inv(10, 60.05, 10.2, 60.05)[2]
    (slope,), (aspect,) = slope_and_aspect(fit, box.mean(axis=0)[None])
    assert (slope, aspect) == pytest.approx((np.degrees(np.arctan(200 / length)), 270), rel=1e-3)
    profile = profile_of(data, fit, np.array([[10, 60.05], [10.2, 60.05]]))
    assert profile.distances[-1] == pytest.approx(length, rel=1e-5)


def test_a_profile_with_its_band_its_sites_and_a_second_fit(tmp_path):
    sites = 20 * halton(200, 2) - 10
    data = Dataset(sites, np.sin(sites[:, 0] / 3))
    fit, (_, rival) = fit_dataset(data, "dense", {}), fitted(lambda x, y: y)
    blanking = Blanking(data, fit, rules=Rules(inside=CIRCLE))
    profile = profile_of(data, fit, np.array([[-10, 0], [10, 0]]), blanking, rival, reach=1.0)
    np.testing.assert_array_equal(profile.sites, np.flatnonzero(np.abs(sites[:, 1]) <= 1))
    np.testing.assert_allclose(profile.site_distances, sites[profile.sites, 0] + 10, atol=1e-12)
    assert [series.style for series in profile_chart(profile).series] == [
        "band",
        "dots",
        "line",
        "line",
    ]
    write_profile(profile, tmp_path / "a.csv")
    table = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    assert table.dtype.names == ("distance", "x", "y", "value", "std", "second_fit")
    inside = np.abs(table["x"]) < 8.99
    np.testing.assert_allclose(table["value"][inside], np.sin(table["x"][inside] / 3), atol=0.01)
    assert np.isnan(table["value"][np.abs(table["x"]) > 9.01]).all()


def test_directions_have_no_volume_and_their_profile_breaks_at_north():
    data, fit = fitted(lambda x, y: (3 * x + 1) % 360, period=360)
    line = profile_chart(profile_of(data, fit, SQUARE)).series[-1]
    assert np.nanmax(np.abs(np.diff(line.y))) < 1 and np.isnan(line.y).sum() == 1
    with pytest.raises(InputError, match="Directions"):
        volumes_of(fit, 0.0, SQUARE)


@pytest.mark.parametrize(
    ("names", "unit"),
    [(("east (km)", "north [km]"), "km"), (("x (km)", "depth (m)"), ""), (("a (s)", "b (s)"), "")],
)
def test_lengths_have_the_unit_that_every_axis_names(names, unit):
    assert length_unit(Coordinates.of_file(names, np.eye(2))) == unit
