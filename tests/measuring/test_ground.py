"""Measures are those on the ground. The truth is laid out by pyproj's geodesics."""

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from rbfgui import InputError
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.data.ground import Ground
from rbfgui.data.polygons import Outline, checked_rings
from rbfgui.fitting import fit_dataset
from rbfgui.measuring import cells, profile_of, slope_and_aspect, volumes_of
from rbfgui.measuring.solids import solids
from rbfgui.sampling.blanking import Blanking, Rules
from rbfgui.sampling.coverage import covered_shares
from rbfgui.sampling.grid import Grid

RISE = np.tan(np.radians(10))
LOCAL = Grid(np.array([[-1000.0, -1000.0], [1000.0, 1000.0]]), (5, 5)).nodes()
CORNERS = [0, 4, 24, 20]
PLACES = {
    "Web Mercator": ("EPSG:3857", 15, 60),
    "sinusoidal, which shears": ("ESRI:54008", 100, 50),
    "equal area": ("EPSG:6933", 20, 65),
    "polar, where grid north is far from north": ("EPSG:3031", 120, -71),
    "westing and southing": ("EPSG:2053", 29, -26),
    "southing and westing": ("EPSG:5513", 24, 49),
    "grads": ("EPSG:4807", 3, 47),
    "state plane in feet": ("EPSG:2263", -74, 40.8),
}


@pytest.fixture(autouse=True)
def few_cells(monkeypatch):
    """The surfaces here are planes, for which the midpoint rule is exact."""
    monkeypatch.setattr(cells, "_CELLS", 60**2)


def placed(local, crs, longitude, latitude):
    """Metres east and north of a place, in a coordinate system."""
    count, bearings = len(local), np.degrees(np.arctan2(*local.T))
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(
        [longitude] * count, [latitude] * count, bearings.tolist(), np.hypot(*local.T).tolist()
    )
    way = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    return np.column_stack(way.transform(lon, lat))


def fitted(sites, values, crs, names=("x", "y"), unit=""):
    own = Coordinates.of_file(names, sites, crs=crs)
    return fit_dataset(Dataset(sites, values, file_coordinates=own, unit=unit), "dense", {})


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("north_first", [False, True])
def test_a_tilted_square_measures_the_same_in_every_system(place, north_first):
    sites, names = placed(LOCAL, *PLACES[place]), ("easting", "northing")
    if north_first:
        sites, names = sites[:, ::-1].copy(), names[::-1]
    fit = fitted(sites, 500 + RISE * LOCAL[:, 0], PLACES[place][0], names, "m")
    slope, aspect = slope_and_aspect(fit, sites[12:13])
    assert slope == pytest.approx(10, abs=0.02) and aspect == pytest.approx(270, abs=0.8)
    square = Blanking(fit.data, fit, Rules(inside=checked_rings(sites[CORNERS])))
    found = volumes_of(fit, 0.0, fit.bounds, [square])
    metres = {"m": 1, "ft": 1200 / 3937}[found.unit]
    assert found.volume_unit == f"{found.unit}³"
    assert found.area * metres**2 == pytest.approx(4e6, rel=1e-3)
    assert found.net * metres**3 == pytest.approx(2e9, rel=1e-3)
    length = profile_of(fit.data, fit, sites[[0, 24]]).distances[-1]
    assert length * metres == pytest.approx(2000 * 2**0.5, rel=1e-3)
    probes = placed(np.array([[99.0, 0], [101, 0], [0, 99], [0, 101]]), *PLACES[place])
    near = Blanking(fit.data, fit, Rules(within=100 / metres))
    assert (near.excess(probes[:, ::-1] if north_first else probes) > 0).tolist() == [0, 1, 0, 1]
    north = Ground.of(fit.coordinates, fit.bounds).true_north(sites[12:13])[0]
    way = sites[17] - sites[12]
    np.testing.assert_allclose(north * 500 / metres, way, atol=2e-3 * np.abs(way).max())


def test_a_surveyors_grid_keeps_its_own_metres_and_its_own_north():
    sites = LOCAL + np.array([300_000, 6_600_000])
    fit = fitted(sites, RISE * LOCAL[:, 0], "EPSG:32633")
    assert volumes_of(fit, 0.0, fit.bounds).area == pytest.approx(4e6, rel=1e-12)
    assert np.ravel(slope_and_aspect(fit, sites[:1])) == pytest.approx([10, 270])


@pytest.mark.parametrize(
    ("crs", "names", "unit", "aspect"),
    [
        ("EPSG:26910+6360", ("x", "y"), "", 270),
        ("EPSG:26910+6358", ("x", "y"), "", 90),  # depths
        ("EPSG:26910+5703", ("x", "y"), "feet", 270),
        (None, ("x_m", "y_m"), "ft", 270),
        (None, ("westing (m)", "southing (m)"), "ft", 90),
    ],
)
def test_heights_in_feet_over_metres(crs, names, unit, aspect):
    sites = LOCAL + np.array([500_000, 5_000_000])
    fit = fitted(sites, (500 + RISE * LOCAL[:, 0]) / 0.3048, crs, names, unit)
    assert np.ravel(slope_and_aspect(fit, sites[:1])) == pytest.approx([10, aspect], rel=1e-5)
    assert dict(volumes_of(fit, 0.0, fit.bounds).rows())["Net volume"] == "2,000,000,000 m³"


def test_other_values_keep_their_unit_in_a_volume():
    fit = fitted(LOCAL, np.full(25, 2.0), None, ("x (m)", "y (m)"), "kg/m²")
    assert dict(volumes_of(fit, 0.0, fit.bounds).rows())["Net volume"] == "8,000,000 m² × kg/m²"


def test_a_base_may_spell_its_system_order_its_axes_and_count_its_heights_otherwise():
    sites, heights = LOCAL * [1, 0.5] + [500_000, 5_000_000], RISE * LOCAL[:, 0]
    fit = fitted(sites, heights + 3, "EPSG:26910+5703")
    in_feet = pyproj.CRS("EPSG:26910+6360").to_wkt("WKT1_GDAL")
    base = fitted(sites[:, ::-1].copy(), heights * 3937 / 1200, in_feet, ("northing", "easting"))
    found = volumes_of(fit, base, fit.bounds)
    assert (found.above, found.below, found.notes) == (pytest.approx(6e6), 0, [])
    assert (
        "datums" in volumes_of(fit, fitted(sites, heights, "EPSG:26910+5702"), fit.bounds).notes[0]
    )
    with pytest.raises(InputError, match="zone 11N"):
        volumes_of(fit, fitted(sites, heights, "EPSG:26911"), fit.bounds)


def test_a_solid_in_web_mercator_with_heights_in_feet():
    corners = placed(LOCAL[[0, 24]], "EPSG:3857", 15, 60)
    bounds = np.column_stack([corners, [0, 1000]])
    own = Coordinates.of_file(("x", "y", "z (ft)"), bounds, crs="EPSG:3857")
    (slab,) = solids(lambda x, _: x[:, 2], bounds, [500], 16, side="below", coordinates=own)
    assert (slab.volume, slab.area) == pytest.approx((4e6 * 152.4, 8e6 + 8000 * 152.4), rel=1e-3)
    assert slab.unit == "m"


@given(st.integers(0, 10**6), st.booleans())
def test_the_covered_share_of_each_cell_is_exact(seed, on_cell_edges):
    corners = np.random.default_rng(seed).uniform(-1, 6, (3, 4, 2))
    rings = checked_rings(corners.round() if on_cell_edges else corners)
    area = Outline.of(rings).area
    cells = [[shapely.box(i, j, i + 1, j + 1) for i in range(5)] for j in range(4)]
    found = covered_shares(area, np.array([[0.0, 0.0], [5.0, 4.0]]), (5, 4))
    np.testing.assert_allclose(found, shapely.area(shapely.intersection(cells, area)), atol=1e-8)


@given(st.integers(0, 10**6))
def test_a_point_is_inside_if_an_odd_number_of_rings_go_round_it(seed):
    random = np.random.default_rng(seed)
    triangles = random.uniform(0, 9, (12, 1, 2)) + random.uniform(0, 3, (12, 3, 2))
    x = random.uniform(0, 12, (200, 2))
    count = sum(shapely.contains_xy(shapely.Polygon(ring), x) for ring in triangles)
    np.testing.assert_array_equal(
        Outline.of(checked_rings(triangles)).excess(x) < 0, count % 2 == 1
    )


def test_parcels_smaller_than_a_cell_are_measured_whole():
    fit = fitted(LOCAL, np.full(25, 2.0), None)
    parcels = Grid(fit.bounds * 0.9, (20, 20)).nodes()[:, None] + LOCAL[CORNERS] / 2000
    blanking = Blanking(fit.data, fit, Rules(inside=checked_rings(parcels)))
    assert volumes_of(fit, 0.0, fit.bounds, [blanking]).above == pytest.approx(800, rel=1e-6)
