import json

import numpy as np
import pytest
import pyvista as pv
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import rbfgui
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import fit_dataset
from rbfgui.measuring import cells, profile_of
from rbfgui.measuring.volumes import volumes_of
from rbfgui.sampling.cut_grid import HAIR, CutGrid, cut_along, triangle_areas
from rbfgui.sampling.grid import Grid
from rbfgui.sampling.tracing import area_between
from rbfgui.scene.display import Display
from rbfgui.scene.map import contours_of, map_of
from rbfgui.scene.subject import Subject
from rbfgui.scene.views import draw

UNIT = np.array([[0.0, 0], [1, 1]])
SLANT = np.array([[-9.0, -2.4], [10.0, 3.3]])
RING = np.array([[0.6, 0.7], [0.9, 0.7], [0.9, 0.9], [0.6, 0.9], [0.6, 0.7]])


def stepped(x):
    return x[:, 0] + 10.0 * (x[:, 1] > 0.3 + 0.3 * x[:, 0])


@pytest.fixture(scope="module")
def faulted():
    x = np.random.default_rng(0).random((300, 2))
    x = x[~shapely.contains_xy(shapely.Polygon(RING), *x.T)]
    data = Dataset(x, stepped(x))
    return data, fit_dataset(data, "partition", {"barriers": [SLANT, RING], "smoothing": 0})


# Whole numbers put vertices on nodes, lines along the edges of cells, and lines on each other.
PLACES = st.one_of(st.integers(-2, 10).map(float), st.integers(-200, 1000).map(lambda n: n / 97))
LINES = st.lists(st.tuples(PLACES, PLACES), min_size=2, max_size=4, unique=True).map(np.array)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(LINES, min_size=1, max_size=3))
def test_the_triangles_cover_the_grid_and_none_meets_a_line(lines):
    grid = cut_along(Grid(8 * UNIT, (9, 9)), lines)
    walls = shapely.MultiLineString(lines)
    if not isinstance(grid, CutGrid):
        assert not walls.intersects(shapely.box(0, 0, 8, 8))
        return
    corners = grid.nodes()[grid.all_triangles]
    areas = triangle_areas(corners)
    assert areas.min() > 0
    assert 64 - 2.1 * HAIR * (walls.length + 1) <= areas.sum() <= 64
    assert not shapely.intersects(walls, shapely.polygons(corners)).any()
    plane = grid.nodes() @ [2.0, -3.0]
    assert np.allclose(grid.gradient(plane)[grid.all_triangles], [2, -3], atol=1e-5)
    middles = corners.mean(axis=1)
    assert np.allclose(grid.at(plane, middles), middles @ [2, -3])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(LINES, min_size=1, max_size=3), st.lists(LINES, max_size=1))
def test_creases_leave_no_gap_and_no_overlap(creases, barriers):
    grid, without = (cut_along(Grid(8 * UNIT, (9, 9)), barriers, x) for x in (creases, []))
    areas = [
        triangle_areas(each.nodes()[each.all_triangles]).sum() if isinstance(each, CutGrid) else 64
        for each in (grid, without)
    ]
    assert areas[0] == pytest.approx(areas[1], abs=1e-9)


def test_a_crease_stays_sharp_on_a_coarse_grid():
    def ridge(x):
        return 1 - np.abs(x[:, 1] - 0.3 - 0.3 * x[:, 0])

    grid = cut_along(Grid(UNIT, (6, 5)), [], [SLANT])
    values, x = ridge(grid.nodes()), Grid(UNIT, (41, 43)).nodes()
    assert np.allclose(grid.at(values, x), ridge(x), atol=1e-5)
    lines = contours_of(grid, values, np.array([0.99]))
    assert [np.ptp(line.points[:, 0]) for line in lines] == pytest.approx([1, 1])
    (band,) = area_between(grid, values, 0.99, np.inf).geoms
    assert band.area == pytest.approx(0.02, rel=1e-3)


def test_a_shore_is_one_contour_and_the_edge_of_the_mesh(tmp_path):
    turns = np.radians(np.arange(0, 361, 30) % 360 + 7)
    shore = 5e5 + 50 * np.c_[np.cos(turns), np.sin(turns)]
    line = {"type": "LineString", "coordinates": shore.tolist()}
    (tmp_path / "shore.geojson").write_text(json.dumps(line))
    x = np.random.default_rng(0).uniform(-30, 30, (30, 2))
    table = np.c_[5e5 + x, 5 - np.hypot(*x.T) / 10]
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header="x,y,depth", comments="")
    data = rbfgui.read(tmp_path / "a.csv", add=[(tmp_path / "shore.geojson", 0)])
    model, polygon = rbfgui.fit(data, method="dense"), shapely.Polygon(shore)
    model.export(tmp_path / "a.vtp", grid=15, inside=shore)
    mesh = pv.read(tmp_path / "a.vtp")
    assert triangle_areas(mesh.points[mesh.regular_faces, :2]).sum() == pytest.approx(polygon.area)
    model.export(tmp_path / "a.geojson", grid=15, inside=shore, iso=[0])
    (contour,) = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert shapely.geometry.shape(contour["geometry"]).length == pytest.approx(polygon.length)


def test_pixels_contours_and_bands_keep_a_step_on_a_coarse_grid():
    grid = cut_along(Grid(UNIT, (12, 9)), [SLANT])
    values, pixels = stepped(grid.nodes()), Grid(UNIT, (101, 103))
    x = pixels.nodes()
    clear = np.abs(x[:, 1] - 0.3 - 0.3 * x[:, 0]) > 1e-3
    assert np.allclose(grid.resampled(values, *pixels.axes).ravel()[clear], stepped(x)[clear])
    lower, upper = contours_of(grid, values, np.array([0.5, 5, 10.5]))
    assert np.allclose(shapely.LineString(lower.points).bounds, [0.5, 0, 0.5, 0.45], atol=1e-3)
    assert np.allclose(shapely.LineString(upper.points).bounds, [0.5, 0.45, 0.5, 1], atol=1e-3)
    assert area_between(grid, values, 2, 9).is_empty
    band = area_between(grid, values, -np.inf, 0.5)
    assert len(band.geoms) == 1
    assert not band.geoms[0].interiors
    assert band.area == pytest.approx(0.5 * 0.375, abs=5e-4)


def test_the_map_steps_is_evenly_lit_and_is_blank_in_a_block_without_sites(faulted):
    data, fit = faulted
    found = map_of(data, fit, Display(hillshade=True, blank=False), Grid(UNIT, (30, 30)))
    drawn = np.unique(found.grid.all_triangles)
    assert np.ptp(found.light[drawn][found.excess[drawn] <= 0]) < 1e-3
    assert not [line for line in found.contours if 1.1 < line.level < 9.9]
    alpha = found.colours_at(np.array([0.598, 0.602, 0.898, 0.902]), np.array([0.8]))[0, :, 3]
    assert alpha.tolist() == [255, 0, 0, 255]
    assert [each.name for each in found.strokes] == ["barrier"]


def test_no_face_on_the_screen_climbs_the_step(faulted):
    (picture,) = draw(Subject(*faulted, Display(), fine=False))
    mesh = picture.layers[0].mesh.triangulate()
    assert np.ptp(mesh["shade"][mesh.regular_faces], axis=1).max() < 0.1


def test_a_profile_breaks_at_the_line(faulted):
    profile = profile_of(*faulted, np.array([[0.5, 0.1], [0.5, 0.9]]))
    (gap,) = np.flatnonzero(np.isnan(profile.values))
    assert profile.distances[gap - 1 : gap + 2] == pytest.approx([0.35] * 3, abs=1e-3)
    assert profile.values[[gap - 1, gap + 1]] == pytest.approx([0.5, 10.5])


def test_the_volume_is_that_of_the_blocks(faulted, monkeypatch):
    monkeypatch.setattr(cells, "_CELLS", 100**2)
    volumes = volumes_of(faulted[1], 0.0, UNIT)
    assert volumes.area == pytest.approx(1 - 0.06, rel=1e-5)
    assert volumes.above == pytest.approx(0.5 + 10 * 0.55 - 0.06 * 10.75, rel=1e-5)
