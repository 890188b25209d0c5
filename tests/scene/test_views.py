"""What each view must draw."""

from functools import cache

import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.stats import norm

import rbfgui
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import fit_dataset, method_choices, refusal_of
from rbfgui.methods.base.subdivision import Boxes, Grids, Patches
from rbfgui.numerics.hull import Hull
from rbfgui.numerics.tree import build_tree
from rbfgui.scene.display import ERROR_MAPS, Display, why_no_error_map
from rbfgui.scene.outlines import solid_cells, structure_of
from rbfgui.scene.subject import Subject
from rbfgui.scene.views import draw, map_for
from rbfgui.scene.views import volume as volume_views

RNG = np.random.default_rng(0)
PLANE, CUBE = RNG.random((70, 2)), RNG.random((70, 3))
DATA = {
    "curve": rbfgui.sample("runge"),
    "surface": rbfgui.sample("franke2d", n=200),
    "volume": rbfgui.sample("franke3d", n=200, noise=1e-3),
    "4-D": rbfgui.sample("franke4d", n=200),
    "one site": Dataset(np.array([[3.0, 4.0]]), np.array([5.0])),
    "constant on a line": Dataset(np.outer(np.arange(9.0), [1, 1]), np.ones(9)),
    "coplanar": Dataset(np.c_[PLANE[:40], np.zeros(40)], PLANE[:40, 0] + PLANE[:40, 1] ** 2),
}
ERROR_TITLES = {
    "true": "|fit − truth|",
    "residuals": "observed − predicted",
    "std": "standard error",
    "power": "power function",
}
CASES = [(name, m) for name in DATA for m in method_choices()[1:] if not refusal_of(m, DATA[name])]


@cache
def fitted(name, method):
    return fit_dataset(DATA[name], method, {"level": 2} if method == "sparse-grid" else {})


def subject_of(data, fit, fine=False, **changes):
    return Subject(data, fit, Display.suited_to(data).changed(changes), fine, "one")


def picture_of(data, fit, fine=False, **changes):
    subject = subject_of(data, fit, fine, **changes)
    (picture,) = draw(subject, subject)
    assert all(np.isfinite(layer.mesh.points).all() for layer in picture.layers)
    assert picture.scale is None or picture.scale.low < picture.scale.high
    return picture


def drawn(picture, style):
    return [layer for layer in picture.layers if layer.style == style and layer.mesh.n_points]


def points_of(picture, layer):
    return picture.axes.locate(np.asarray(layer.mesh.points))


def in_full(subject, points):
    return np.c_[points, np.tile(list(subject.fixed.values()), (len(points), 1))]


@pytest.mark.parametrize(("name", "method"), CASES)
def test_the_surface_view_draws_the_fit_and_the_sites(name, method):
    data, fit = DATA[name], fitted(name, method)
    subject = subject_of(data, fit, points=True, slices="all", shells=1, blank=False)
    if data.dim == 1:
        series = {each.name: each for each in draw(subject).series}
        np.testing.assert_allclose(series["one"].y, fit.evaluate(series["one"].x[:, None]))
        np.testing.assert_array_equal(series["sites"].y, data.values)
        assert ("95 % of new values" in series) == fit.has_std
        return
    (picture,) = draw(subject)
    (dots,), (surface,) = drawn(picture, "points"), drawn(picture, "surface")
    sites = np.c_[data.positions, data.values][:, :3]
    np.testing.assert_allclose(points_of(picture, dots), sites, atol=1e-9)
    assert picture.scale.title == data.value_name
    assert len(drawn(picture, "flat")) == (3 if data.dim > 2 else 0)
    for layer in drawn(picture, "flat") or [surface]:
        x = in_full(subject, points_of(picture, layer)[:, : data.dim])
        np.testing.assert_allclose(layer.mesh["shade"], fit.evaluate(x), atol=1e-6)
    if data.dim > 2:
        misfit = fit.evaluate(in_full(subject, points_of(picture, surface))) - subject.level
        assert np.median(np.abs(misfit)) < 0.01 * np.ptp(subject.span)
    else:
        assert drawn(picture, "lines") or np.ptp(data.values) == 0


@pytest.mark.parametrize(("name", "method"), CASES)
def test_the_error_view_draws_each_map_that_the_fit_has(name, method):
    data, fit = DATA[name], fitted(name, method)
    kinds = [kind for kind in ERROR_MAPS if not why_no_error_map(kind, data, fit)]
    assert ("residuals" in kinds) == (name != "one site")
    assert ("true" in kinds) == (data.truth is not None)
    if not kinds:
        picture = picture_of(data, fit, view="error")
        assert "at least two sites" in picture.caption
        assert drawn(picture, "surface")
    is_refitted = fit.method.leave_one_out is None
    if is_refitted and data.truth and (name, method) != ("surface", "triangles"):
        kinds.remove("residuals")  # these cost ten fits, and are drawn alike for every method
    for kind in kinds:
        if data.dim == 1:
            chart = draw(subject_of(data, fit, view="error", error_map=kind))
            assert chart.y_label == ERROR_TITLES[kind]
            assert np.isfinite(chart.series[0].y).all()
            assert len(chart.series[0].y) > 10
            continue
        picture = picture_of(data, fit, view="error", error_map=kind)
        assert picture.scale.title == ERROR_TITLES[kind]
        style = "points" if kind == "residuals" else "surface" if data.dim == 2 else "flat"
        layers = drawn(picture, style)
        assert layers
        assert all(each.colour == "scale" for each in layers)
        assert all(np.isfinite(each.mesh["shade"]).all() for each in layers)


@pytest.mark.parametrize(("name", "method"), CASES)
def test_the_structure_view_draws_what_the_method_has(name, method):
    data, fit = DATA[name], fitted(name, method)
    structure = structure_of(fit)
    if data.dim == 1:
        chart = draw(subject_of(data, fit, view="structure"))
        labels = {Patches: "sites in the patch", Boxes: "depth"}
        assert chart.y_label == labels.get(type(structure), data.value_name)
        assert np.isfinite(chart.series[0].y).any()
        return
    picture = picture_of(data, fit, view="structure", points=False)
    if structure is None:
        assert "no patches or boxes" in picture.caption
        assert drawn(picture, "surface")
    elif isinstance(structure, Patches):
        if data.dim == 2:
            (rings,) = drawn(picture, "lines")
            assert set(rings.mesh["shade"]) <= set(structure.count)
            assert (picture.scale is None) == (np.ptp(structure.count) == 0)
            assert rings.mesh.n_cells == len(structure.count)
        else:
            assert drawn(picture, "flat")
    elif isinstance(structure, Grids):
        chosen = picture_of(data, fit, view="structure", points=False, sub_grid=0)
        every, own = drawn(chosen, "points")
        assert own.mesh.n_points == np.prod(2 ** structure.levels[0][:3] + 1) < every.mesh.n_points
    else:
        assert picture.scale.title == "depth"
        whole = picture_of(data, fit, view="structure", boxes="all")
        assert drawn(whole, "lines")[0].mesh["shade"].max() == structure.depth.max()
        cut = picture_of(data, fit, view="structure", clip=0.6, by_residual=True)
        assert cut.scale.title == ("depth" if structure.residual is None else "RMS residual")
        assert drawn(cut, "lines")
        basis = picture_of(data, fit, view="structure", box=0)
        assert drawn(basis, "lines")
        assert ("basis vector" in basis.caption) == bool(fit.method.basis_vector)


@pytest.mark.parametrize("name", DATA)
def test_two_fits_are_compared_on_one_scale_and_by_their_difference(name):
    data, first = DATA[name], fitted(name, "dense")
    second = fit_dataset(data, "dense", {"smoothing": 0.1})
    both = draw(*(subject_of(data, fit, view="compare") for fit in (first, second)))
    one, other = (subject_of(data, fit, view="compare", difference=True) for fit in (first, second))
    gap = draw(one, other)
    if data.dim == 1:
        assert sum(each.style == "line" for each in both.series) == 2
        x, shade = gap.series[0].x[:, None], gap.series[0].y
    else:
        assert both[0].scale == both[1].scale
        assert all(drawn(picture, "surface") for picture in both)
        layer = gap[0].layers[0]
        x, shade = in_full(one, points_of(gap[0], layer)[:, : data.dim]), layer.mesh["shade"]
    assert len(x) > 10
    np.testing.assert_allclose(shade, first.evaluate(x) - second.evaluate(x), atol=1e-3)


def test_a_surface_is_blanked_at_the_hull_and_keeps_map_coordinates():
    corners = np.array([[0, 0], [100, 0], [0, 100.0], [20, 20]]) + np.array([3e5, 5846925.125])
    data = Dataset(corners, corners[:, 0] - 3e5)
    picture = picture_of(data, fit_dataset(data, "dense", {}), fine=True)
    x, y, value = (points_of(picture, picture.layers[0]) - [*corners[0], 0]).T
    assert (x + y).max() == pytest.approx(100, abs=1e-4)
    np.testing.assert_allclose(value, x, atol=1e-4)


@pytest.mark.parametrize("name", ["surface", "volume"])
def test_a_polygon_blanks_surfaces_and_slices_and_says_so_if_nothing_is_left(name):
    data, fit = DATA[name], fitted(name, "dense")
    square = np.array([[0.2, 0.2], [0.6, 0.2], [0.6, 0.6], [0.2, 0.6]])
    picture = picture_of(data, fit, inside=square, slices="z", shells=1)
    for layer in drawn(picture, "surface") + drawn(picture, "flat") + drawn(picture, "lines"):
        assert np.abs(points_of(picture, layer)[:, :2] - 0.4).max() == pytest.approx(0.2, abs=0.01)
    away = picture_of(data, fit, inside=square + 5, slices="z")
    assert not drawn(away, "surface") + drawn(away, "flat")
    assert "inside the polygon" in away.caption


def test_no_residual_is_buried_and_the_worst_is_uppermost():
    values = PLANE[:, 0] - 0.3 * (np.arange(70) == 17)
    data = Dataset(PLANE, values)
    picture = picture_of(data, fit_dataset(data, "dense", {"smoothing": 1.0}), view="error")
    dots = drawn(picture, "points")
    assert all(layer.on_top for layer in dots)
    assert sorted(np.concatenate([layer.sites for layer in dots])) == list(range(70))
    assert dots[-1].sites[-1] == 17
    assert dots[-1].mesh["shade"][-1] == pytest.approx(-0.3, abs=0.03)
    assert (picture.scale.below, picture.scale.above) == (True, False)
    assert drawn(picture, "lines")


def test_a_suspect_does_not_wash_out_the_colours():
    data = Dataset(PLANE, PLANE[:, 0] + 1000 * (np.arange(70) == 17))
    subject = subject_of(data, fit_dataset(data, "auto", {}), fine=True)
    (picture,) = draw(subject)
    assert subject.suspects.tolist() == [17]
    assert (picture.scale.high, picture.scale.above) == (PLANE[:, 0].max(), True)
    assert picture.caption.startswith("Cut off")


def test_the_standard_error_is_a_map_and_a_band_that_keeps_to_the_limits():
    data, fit = DATA["surface"], fitted("surface", "dense")
    found = map_for(subject_of(data, fit, view="error", error_map="std"))
    np.testing.assert_allclose(found.shades, fit.std(found.grid.nodes()))

    x = np.linspace(0, 10, 25)
    rain = Dataset(x[:, None], np.maximum(np.sin(x) + RNG.normal(0, 0.1, 25), 0))
    fit = fit_dataset(rain, "dense", {"limits": [0, None], "smoothing": 0.1})
    (band,) = (each for each in draw(subject_of(rain, fit)).series if each.style == "band")
    nodes = band.x[:, None]
    np.testing.assert_allclose(band.y_high, fit.quantile(nodes, 0.975))
    wet = np.abs(nodes - x[rain.values == 0]).min(axis=1) > x[1]  # a limit acts up to the next site
    assert wet.sum() > 100
    upper = fit.evaluate(nodes) + norm.ppf(0.975) * fit.std(nodes)
    np.testing.assert_allclose(band.y_high[wet], upper[wet])
    assert band.y.min() == 0


def test_directions_have_no_cliff_no_contours_and_no_seam_at_north():
    data = Dataset(PLANE, (340 + 40 * PLANE[:, 0]) % 360)
    picture = picture_of(data, fit_dataset(data, "dense", {"period": 360}), blank=False)
    assert (picture.scale.kind, picture.scale.low, picture.scale.high) == ("cyclic", 0, 360)
    assert not np.ptp(picture.layers[0].mesh.points[:, 2])
    assert sorted(line.level for line in picture.map.contours) == [0, 15, 345]
    assert np.abs(np.diff(picture.layers[0].texture.astype(int), axis=1)).max() <= 4

    line = Dataset(PLANE[:, :1], data.values)
    chart = draw(subject_of(line, fit_dataset(line, "dense", {"period": 360})))
    (curve,) = (each for each in chart.series if each.style == "line")
    assert np.nanmax(np.abs(np.diff(curve.y))) < 1


def test_degrees_are_drawn_to_scale_and_named_as_in_the_file():
    degrees = np.c_[(175 + 10 * PLANE[:, 0] + 180) % 360 - 180, 55 + 10 * PLANE[:, 1]]
    own = Coordinates.of_file(["lon", "lat"], degrees, (0, 1))
    data = Dataset(degrees, PLANE[:, 0], file_coordinates=own)
    subject = subject_of(data, fit_dataset(data, "dense", {}))
    sides = np.ptp(data.positions, axis=0)
    shrunk = subject.axes.size[0] / subject.axes.size[1] * sides[1] / sides[0]
    assert shrunk == pytest.approx(np.cos(np.radians(60)), rel=0.02)
    words = subject.describe(np.array([183.0, 60.0, 0.0]), subject.progress)
    assert words.startswith("lon -177   lat 60   value ")
    assert float(words.split()[-1]) == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize("up", ["z", "-z", "y", "x"])
def test_slices_and_the_section_lie_where_they_say(up):
    sites = CUBE * [400, 200, 100] + [3e5, 7e6, -100]
    data = Dataset(sites, CUBE.sum(axis=1))
    fit = fit_dataset(data, "dense", {})
    changes = {"slices": "xz", "slice_x": 300_100, "slice_z": -20, "section": True, "blank": False}
    picture = picture_of(data, fit, up=up, section_dip=30, section_direction=90, **changes)
    first, second, section = drawn(picture, "flat")
    np.testing.assert_allclose(points_of(picture, first)[:, 0], 300_100)
    np.testing.assert_allclose(points_of(picture, second)[:, 2], -20)
    assert "x = 300100, z = -20" in picture.caption
    np.testing.assert_allclose(
        section.mesh["shade"], fit.evaluate(points_of(picture, section)), atol=0.03
    )
    east, _, height = section.mesh.points.T
    assert np.polyfit(east, height, 1)[0] == pytest.approx(-np.tan(np.radians(30)), rel=1e-3)
    rise = np.diff(picture.axes.locate(np.array([[0, 0, 0], [0, 0, 1.0]])), axis=0)[0]
    assert np.sign(rise).tolist() == [(1 - 2 * ("-" in up)) * (name in up) for name in "xyz"]


def test_listed_isovalues_keep_their_looks_and_closed_ones_are_measured(monkeypatch):
    monkeypatch.setattr(volume_views, "_resolution", lambda _: 24)
    data = Dataset(CUBE, CUBE[:, 2])
    listed = [[0.25, "#d1493f", 0.5], 0.4, 7]
    changes = {"isovalues": listed, "closed": True, "side": "below", "blank": False}
    picture = picture_of(data, fit_dataset(data, "dense", {}), fine=True, **changes)
    red, plain, whole = drawn(picture, "surface")
    assert (red.colour, red.opacity, plain.colour, plain.opacity) == ("#d1493f", 0.5, "scale", 1)
    assert red.mesh.clean().n_open_edges == whole.mesh.clean().n_open_edges == 0
    volume = np.ptp(CUBE[:, :2], axis=0).prod() * (0.25 - CUBE[:, 2].min())
    assert f"Values below 0.25: volume {volume:.5g}" in picture.caption


def test_a_level_that_is_not_met_is_named():
    picture = picture_of(DATA["volume"], fitted("volume", "dense"), level=50, shells=1)
    assert not drawn(picture, "surface")
    assert "nowhere 50" in picture.caption


def test_the_ellipse_joins_points_that_the_fit_takes_to_be_equally_far():
    data = Dataset(PLANE, PLANE[:, 0])
    fit = fit_dataset(data, "dense", {"scale": [3, 1], "rotation": [30]})
    picture = picture_of(data, fit, contours=False)
    ring = points_of(picture, drawn(picture, "lines")[0])[:, :2] - data.bounds.mean(axis=0)
    longest = ring[np.argmax(np.hypot(*ring.T))]
    assert np.degrees(np.arctan(longest[1] / longest[0])) == pytest.approx(30, abs=0.1)
    assert np.hypot(*ring.T).max() / np.hypot(*ring.T).min() == pytest.approx(3, rel=1e-3)
    assert "3 : 1" in picture.caption
    assert not drawn(picture_of(data, fit_dataset(data, "dense", {}), contours=False), "lines")


@pytest.mark.parametrize("dim", [2, 3])
def test_the_hull_agrees_with_a_triangulation(dim):
    points, x = RNG.normal(size=(50, dim)), RNG.normal(size=(500, dim))
    np.testing.assert_array_equal(
        Hull.of(points).excess(x) <= 0, Delaunay(points).find_simplex(x) >= 0
    )
    assert Hull.of(points).excess(points).max() <= 0


@pytest.mark.parametrize("depth", [0, 1, 3])
def test_solid_cells_fill_the_root_exactly(depth):
    boxes = Boxes.of(build_tree(RNG.random((500, 3)) ** 4 * [1, 1, 0.3], 5))
    cells = solid_cells(boxes, depth)
    assert cells.half.prod(axis=1).sum() == pytest.approx(boxes.half[0].prod())


@pytest.mark.parametrize("name", ["surface", "volume"])
def test_maps_of_errors_end_where_the_user_says(name):
    data, fit = DATA[name], fitted(name, "dense")
    ends = {}
    for kind in ERROR_MAPS:
        scale = picture_of(data, fit, view="error", error_map=kind, error_limit=1e-4).scale
        ends[kind] = scale.low, scale.high
        assert scale.above or kind == "power"
    assert (ends["residuals"], ends["std"], ends["true"][1]) == ((-1e-4, 1e-4), (0, 1e-4), -4)
    assert ends["power"][1] == picture_of(data, fit, view="error", error_map="power").scale.high


@pytest.mark.parametrize("side", ["below", "above"])
def test_the_cap_of_an_inner_solid_is_drawn_in_front(side):
    corners = np.indices((2, 2, 2)).reshape(3, -1).T.astype(float)
    data = Dataset(corners, corners[:, 0])
    fit = fit_dataset(data, "dense", {})
    picture = picture_of(data, fit, closed=True, side=side, isovalues=[0.3, 0.7], blank=False)
    points = [points_of(picture, layer) for layer in drawn(picture, "surface")]
    inner, outer = sorted(points, key=lambda each: np.ptp(each[:, 0]))
    assert inner[:, 2].max() == pytest.approx(1)
    assert 0.995 < outer[:, 2].max() < 0.9999
