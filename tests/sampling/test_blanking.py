import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod, Transformer
from scipy.spatial.distance import cdist

from rbfgui import InputError
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.data.functions import halton
from rbfgui.data.polygons import Outline, checked_rings, read_polygons
from rbfgui.fitting import fit_dataset
from rbfgui.sampling.blanking import Blanking, Rules

PLANE = Coordinates.plain(2)
OUTER, HOLE = [[0, 0], [10, 0], [10, 10], [0, 10], [0, 0]], [[4, 4], [6, 4], [6, 6], [4, 6], [4, 4]]


def in_degrees(positions):
    own = Coordinates.of_file(["lon", "lat"], positions, (0, 1))
    return Dataset(positions, np.zeros(len(positions)), file_coordinates=own)


def kept(blanking, points):
    return (blanking.excess(np.array(points, dtype=float)) <= 0).tolist()


@given(st.integers(0, 10**6), st.floats(0.01, 0.5))
def test_within_keeps_what_is_near_a_site(seed, reach):
    sites, x = np.random.default_rng(seed).random((2, 50, 2))
    blanking = Blanking(Dataset(sites, np.zeros(50)), rules=Rules(within=reach))
    assert kept(blanking, x) == (cdist(x, sites).min(axis=1) <= reach).tolist()


def test_within_is_in_metres_across_the_date_line():
    data = in_degrees(np.array([[179.9, 70.0], [150.0, 40.0]]))
    lon, lat, _ = Geod(ellps="WGS84").fwd([179.9] * 4, [70] * 4, [90, 90, 0, 0], [9900, 10100] * 2)
    assert kept(Blanking(data, rules=Rules(within=10_000)), np.c_[lon, lat]) == [True, False] * 2


def test_the_hull_of_sites_round_a_pole_holds_the_pole():
    data = in_degrees(np.c_[np.arange(-170, 180, 20.0), np.full(18, 80.0)])
    assert kept(Blanking(data, rules=Rules(hull=True)), [[0, 90], [180, 81], [0, 79]]) == [
        True,
        True,
        False,
    ]


def test_every_rule_must_be_passed_and_a_missing_point_never_is():
    sites = 10 * halton(40, 2)
    data = Dataset(sites, np.sin(sites[:, 0]))
    fit, x = fit_dataset(data, "dense", {}), 12 * halton(300, 2)
    limit = float(np.median(fit.std(x)))
    blanking = Blanking(data, fit, Rules(inside=checked_rings([OUTER, HOLE]), max_std=limit))
    inside = (x <= 10).all(axis=1) & ~(np.abs(x - 5) < 1).all(axis=1)
    assert kept(blanking, x) == (inside & (fit.std(x) <= limit)).tolist()
    assert kept(blanking, [[np.nan, 1]]) == [False] and not Blanking(data, fit)


def geojson(*rings, kind="Polygon"):
    return json.dumps({"type": "Feature", "geometry": {"type": kind, "coordinates": rings}})


def lines_of(ring, between=","):
    return "".join(f"{x}{between}{y}\n" for x, y in ring)


def dxf(*rings):
    corners = ("".join(f"10\n{x}\n20\n{y}\n" for x, y in ring[:-1]) for ring in rings)
    lines = "".join(f"0\nLWPOLYLINE\n8\n0\n90\n4\n70\n1\n{text}" for text in corners)
    return f"0\nSECTION\n2\nENTITIES\n{lines}0\nENDSEC\n0\nEOF\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.geojson", geojson(OUTER, HOLE)),
        ("a.dxf", dxf(OUTER, HOLE)),
        ("a.bln", f'5,0,"edge"\n{lines_of(OUTER)}5 1\n{lines_of(HOLE, " ")}'),
        ("a.csv", f"x,y\n{lines_of(OUTER)}{lines_of(HOLE[:-1])}"),
        ("a.txt", lines_of(OUTER + HOLE, " ")),
    ],
)
def test_a_polygon_with_a_hole(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    outline = Outline.of(read_polygons(tmp_path / name, PLANE))
    assert outline.area.area == 96
    excess = outline.excess(np.array([[0.2, 5], [4.2, 5], [10.3, 5]]))
    np.testing.assert_allclose(excess, [-0.02, 0.02, 0.03], atol=1e-4)


def test_polygons_are_moved_to_the_coordinates_of_the_data(tmp_path):
    square = np.array(OUTER) * 100 + [500_000, 5_846_000]
    degrees = np.column_stack(
        Transformer.from_crs(32633, 4326, always_xy=True).transform(*square.T)
    )
    own = Coordinates.of_file((), square.astype(float), crs="EPSG:32633")
    for ring in (degrees, square):  # GeoJSON in metres seldom names its system
        (tmp_path / "a.geojson").write_text(geojson(ring.tolist()))
        bounds = Outline.of(read_polygons(tmp_path / "a.geojson", own)).bounds
        np.testing.assert_allclose(bounds, square[[0, 2]], rtol=0, atol=0.05)


def test_a_polygon_across_the_date_line(tmp_path):
    (tmp_path / "a.geojson").write_text(
        geojson([[178, 0], [-178, 0], [-178, 2], [178, 2], [178, 0]])
    )
    data = in_degrees(np.array([[175.0, 0], [-175, 3]]))
    blanking = Blanking(
        data, rules=Rules(inside=read_polygons(tmp_path / "a.geojson", data.coordinates))
    )
    assert kept(blanking, [[179, 1], [-179, 1], [181, 1], [177, 1]]) == [True, True, True, False]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.geojson", geojson(*OUTER[:3], kind="LineString"), "no polygon"),
        ("a.geojson", geojson(OUTER)[:-20], "could not be read as GeoJSON"),
        ("a.bln", "5,1\n0,0\n1,0\n", "Ring 1"),
        ("a.csv", "x,y\n0,0\n1,1\n", "no polygon"),
        ("absent.shp", None, "absent.shp"),
    ],
)
def test_bad_polygons_are_refused(tmp_path, name, text, cause):
    if text:
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        read_polygons(tmp_path / name, PLANE)
