"""What a map needs for a report: its colours, levels, labels, overlays and north arrow."""

import json
from dataclasses import asdict, replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import rbfgui
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.crs import transformed
from rbfgui.data.dataset import Dataset
from rbfgui.export.page import page_of
from rbfgui.export.paper import Paper, strips_of
from rbfgui.fitting import Fit, fit_dataset
from rbfgui.scene.camera import Camera
from rbfgui.scene.display import Display
from rbfgui.scene.map.colouring import colour_span, value_title
from rbfgui.scene.map.north import north_of
from rbfgui.scene.map.overlay_files import read_overlay
from rbfgui.scene.map.overlaying import images_at
from rbfgui.scene.map.site_labels import label_middles, labels_of
from rbfgui.scene.subject import Subject
from rbfgui.scene.views import draw

UNIT = np.random.default_rng(0).random((80, 2))
CORNER = np.array([500_000.0, 6_000_000.0])
UTM = "EPSG:32633"


def survey(values, crs=UTM, **more):
    points = CORNER + 1000 * UNIT
    own = Coordinates.of_file(["east", "north"], points, crs=crs)
    return Dataset(points, values, value_name="zinc", file_coordinates=own, **more)


@cache
def skewed():
    data = survey(10 ** (3 * UNIT[:, 0]), unit="mg/kg", extras={"non_detect": UNIT[:, 0] < 0.1})
    return data, fit_dataset(data, "dense", {"kernel": "linear"})


def picture_of(data, fit, **changes):
    return draw(Subject(data, fit, Display.suited_to(data).changed(changes), False))[0]


def texts_on(map_):
    figure = page_of(map_, Paper(dpi=40), SILENT)
    assert len(list(strips_of(figure, SILENT))) == 1
    return {text.get_text() for text in figure.findobj(lambda each: hasattr(each, "get_text"))}


@pytest.mark.parametrize("sign", [1, -1])
def test_a_few_spikes_do_not_set_the_colours_and_the_caption_says_so(sign):
    values = 5 + 4 * UNIT[:, 0]
    values[np.argsort(np.hypot(*(UNIT - 0.5).T))[:4]] = sign * np.array([95, 150, 180, 240])
    data = survey(values)
    picture = picture_of(data, fit_dataset(data, "dense", {"kernel": "linear"}))
    assert (picture.scale.low, picture.scale.high) == pytest.approx((5, 9), abs=0.1)
    assert "far beyond the colour bar" in picture.caption
    assert len({line.level for line in picture.map.contours if 5 < line.level < 9}) > 8


def test_the_tail_of_skewed_values_and_a_lone_hill_stay_on_the_scale():
    for values in (np.exp(0.7 * norm.ppf(UNIT[:, 0])), 1.0 * (np.arange(80) == 3)):
        assert colour_span(survey(values), None) == (values.min(), values.max())


@pytest.mark.parametrize(
    ("name", "is_plan"),
    [("zinc", True), ("Temp (C)", True), ("depth_m", False), ("z", False), ("value", False)],
)
def test_values_that_are_not_heights_open_in_plan_view(name, is_plan):
    assert Camera.suited_to(Dataset(UNIT, UNIT[:, 0], value_name=name)).is_top == is_plan


@pytest.mark.parametrize(
    ("name", "unit", "title"),
    [
        ("depth", "m", "depth (m)"),
        ("aluminium", "m", "aluminium (m)"),
        ("clay", "%", "clay (%)"),
        ("depth_m", "m", "depth_m"),
        ("Zn (mg/kg)", "mg/kg", "Zn (mg/kg)"),
        ("zinc (total)", "mg/kg", "zinc (total) (mg/kg)"),
        ("zinc", "", "zinc"),
    ],
)
def test_a_legend_gives_the_unit_once(name, unit, title):
    assert value_title(Dataset(UNIT, UNIT[:, 0], value_name=name, unit=unit), Display()) == title


def test_a_logarithmic_scale_has_ticks_and_contours_in_the_unit_of_the_values():
    map_ = picture_of(*skewed(), colour_scale="log", colour_low=1, colour_high=1000).map
    np.testing.assert_allclose(map_.scale.shares(np.array([1, 10, 1000])), [0, 1 / 3, 1])
    assert {2, 10, 50, 200} <= {line.level for line in map_.contours}
    assert {"1", "10", "100", "zinc (mg/kg)", "non-detect"} <= texts_on(map_)
    np.testing.assert_array_equal(map_.non_detects, CORNER + 1000 * UNIT[UNIT[:, 0] < 0.1])
    assert not picture_of(*skewed(), colour_scale="log", colour_low=0).scale.geometric


def test_the_colours_follow_the_transform_and_two_compared_fits_share_them():
    data, plain = skewed()
    logged = fit_dataset(data, "dense", {"kernel": "linear", "transform": "log"})
    first = Subject(data, logged, Display(view="compare"), False)
    left, right = draw(first, replace(first, fit=plain))
    assert left.scale.geometric
    assert left.scale == right.scale
    assert not picture_of(data, logged, colour_scale="linear").scale.geometric


def test_the_true_error_can_share_a_linear_scale_with_the_standard_error():
    data = rbfgui.sample("franke2d", n=40)
    fit = fit_dataset(data, "dense", {"kernel": "linear"})
    logs = picture_of(data, fit, view="error").map.shades
    map_ = picture_of(data, fit, view="error", log_errors=False, error_limit=0.2).map
    assert (map_.scale.low, map_.scale.high, map_.scale.log) == (0, 0.2, False)
    np.testing.assert_allclose(map_.shades, 10**logs)


def test_listed_levels_are_drawn_and_labelled():
    map_ = picture_of(*skewed(), levels=[300, 7.5, 40]).map
    assert {line.level for line in map_.contours} == {7.5, 40, 300}
    assert {label.text for label in map_.labels} == {"7.5", "40", "300"}


def test_maps_of_a_probability_and_of_a_quantile_are_the_fit_s():
    data = survey(np.sin(6 * UNIT[:, 0]) + 0.2 * np.cos(900 * UNIT[:, 1]))
    fit = fit_dataset(data, "kriging", {})
    for level in (0.5, -0.25):
        map_ = picture_of(data, fit, quantity="probability", above=level).map
        np.testing.assert_allclose(map_.shades, fit.probability_above(map_.grid.nodes(), level))
    assert map_.scale.title == "probability of zinc above −0.25"
    map_ = picture_of(data, fit, quantity="quantile", quantile=0.9).map
    np.testing.assert_allclose(map_.shades, fit.quantile(map_.grid.nodes(), 0.9))


def test_where_a_fit_has_no_value_the_map_is_blank(monkeypatch):
    data = survey(UNIT[:, 0])
    fit = fit_dataset(data, "dense", {"kernel": "linear"})
    monkeypatch.setattr(
        Fit, "evaluate", lambda _, x, *rest: np.where(x[:, 0] < 500_500, x[:, 0] % 1000, np.nan)
    )
    picture = picture_of(data, fit, blank=False, hillshade=True)
    pixels = picture.map.image(20, 20)
    assert pixels[:, :9, 3].all()
    assert not pixels[:, 11:, 3].any()
    assert picture.axes.locate(np.asarray(picture.layers[0].mesh.points))[:, 0].max() < 500_520


def test_each_column_keeps_its_title_range_and_levels_also_in_a_project():
    zinc = survey(UNIT[:, 0])
    lead = replace(zinc, value_name="lead")
    own = {"title": "Zinc", "colour_high": 9, "levels": [1, 2], "isovalues": [[1, "#12a173"]]}
    first = Display.suited_to(zinc).changed(own)
    second = first.for_other_values(lead, zinc)
    assert (second.title, second.colour_high, second.levels) == ("", None, ())
    saved = json.dumps(asdict(second.changed({"title": "Lead"})))
    back = Display().changed(json.loads(saved)).for_other_values(zinc, lead)
    assert replace(back, other_columns=()) == first
    assert back.for_other_values(lead, zinc).title == "Lead"


def test_labels_of_the_values_follow_the_column_and_other_labels_stay():
    zinc = replace(survey(UNIT[:, 0]), value_name="zinc")
    lead = replace(zinc, value_name="lead")
    assert Display(labels="zinc").for_other_values(lead, zinc).labels == "lead"
    assert Display(labels="well").for_other_values(lead, zinc).labels == "well"


def test_labels_belong_to_their_sites_when_rows_are_merged_or_dropped(tmp_path):
    path = tmp_path / "wells.csv"
    path.write_text("well,x,y,v\nA,0,0,\nB,1,0,2\nC,0,1,3\nC2,0,1,3.1\n,2,2,1\n$E$,1,1,4\n")
    data = rbfgui.read(path, coords=["x", "y"], value="v")
    labels = labels_of(data, np.arange(len(data.values)), "Well")
    found = dict(zip(labels.texts, labels.positions.tolist(), strict=True))
    assert found == {"B": [1, 0], "C, C2": [0, 1], "$E$": [1, 1]}
    with pytest.raises(InputError, match="well"):
        labels_of(data, np.arange(2), "wel")


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.integers(1, 120))
def test_labels_stay_in_the_frame_and_cover_no_label_and_no_site(seed, count):
    rng = np.random.default_rng(seed)
    sites, sizes = 100 * rng.random((count, 2)), np.c_[rng.uniform(4, 20, count), [4] * count]
    room = np.array([[0, 0], [100, 100]])
    middles = label_middles(sites, sizes, room, sites, 1.0, np.empty((0, 4)))
    placed = np.isfinite(middles[:, 0])
    low, high = (middles - sizes / 2)[placed], (middles + sizes / 2)[placed]
    assert placed.sum() >= min(count, 20) / 2
    assert low.min() >= 0
    assert high.max() <= 100
    assert ((low[:, None] < high) & (high[:, None] > low)).all(axis=2).sum() == placed.sum()
    assert not ((low[:, None] < sites) & (high[:, None] > sites)).all(axis=2).any()


@pytest.mark.parametrize(
    ("names", "crs", "middle", "north"),
    [
        (["x", "y"], None, [0, 0], [0, 1]),
        (["northing", "easting"], UTM, [6e6, 5e5], [1, 0]),
        (["x", "y"], "EPSG:3413", [1e6, 0], [-1, 0]),
    ],
)
def test_the_arrow_points_to_true_north(names, crs, middle, north):
    bounds = np.array(middle) + np.array([[-100.0], [100]])
    own = Coordinates.of_file(names, bounds, crs=crs)
    np.testing.assert_allclose(north_of(own, bounds, 1.0), north, atol=1e-3)


def test_lines_in_degrees_are_converted_or_refused_for_the_true_cause(tmp_path):
    line, path = CORNER + np.array([[200.0, 300], [700, 600]]), tmp_path / "river.geojson"
    degrees = transformed(line, UTM, "EPSG:4326").tolist()
    path.write_text(json.dumps({"type": "LineString", "coordinates": degrees}))
    map_ = picture_of(*skewed(), overlays=[read_overlay(path, skewed()[0])]).map
    np.testing.assert_allclose(map_.strokes[0].lines[0], line, atol=1e-3)
    assert "river" in texts_on(map_)
    with pytest.raises(InputError, match="State the data's coordinate system"):
        read_overlay(path, survey(UNIT[:, 0], crs=None))


def test_a_blanking_polygon_is_outlined_and_its_file_serves_as_an_overlay(tmp_path):
    corners = CORNER + np.array([[-200.0, 100], [800, 100], [500, 900]])
    np.savetxt(tmp_path / "lot.csv", corners, delimiter=",", header="east,north", comments="")
    overlay = read_overlay(tmp_path / "lot.csv", skewed()[0])
    map_ = picture_of(*skewed(), blank=False, inside=corners, overlays=[overlay]).map
    assert [each.name for each in map_.strokes] == ["", "lot"]
    for each in map_.strokes:
        assert set(map(tuple, np.concatenate(each.lines).round(3))) == set(map(tuple, corners))


def quarters():
    """Red in the north-west, green in the north-east, and blue in the south."""
    pixels = np.zeros((40, 40, 3), np.uint8)
    pixels[:20, :20, 0] = pixels[:20, 20:, 1] = pixels[20:, :, 2] = 255
    return pixels


@pytest.mark.parametrize("kind", ["world file", "GeoTIFF in degrees"])
def test_an_image_lies_where_its_file_says_and_shows_where_the_map_is_blank(tmp_path, kind):
    import rasterio
    from PIL import Image

    path = tmp_path / ("plan.png" if kind == "world file" else "plan.tif")
    if kind == "world file":
        Image.fromarray(quarters()).save(path)
        with pytest.raises(InputError, match="world file"):
            read_overlay(path, skewed()[0])
        path.with_suffix(".pgw").write_text("25\n0\n0\n-25\n500012.5\n6000987.5\n")
    else:
        corners = transformed(CORNER + np.array([[0.0], [1000]]), UTM, "EPSG:4326")
        place = rasterio.transform.from_bounds(*corners.ravel(), 40, 40)
        with rasterio.open(path, "w", "GTiff", 40, 40, 3, "EPSG:4326", place, "uint8") as image:
            image.write(quarters().transpose(2, 0, 1))
    display = Display().changed({"overlays": [read_overlay(path, skewed()[0])]})
    images = Display().changed(asdict(display)).overlays
    x, y = (CORNER + np.array([[470.0], [530]])).T
    assert images_at(images, x, y)[..., :3].argmax(axis=2).tolist() == [[2, 2], [0, 1]]
    assert not images_at(images, x + 700, y)[..., 3].any()
    map_ = picture_of(*skewed(), overlays=images, within=1).map
    assert map_.colours_at(x, y)[1, 0].tolist() == [255, 0, 0, 255]


@pytest.mark.parametrize(("unit", "is_plan"), [("mg/L", True), ("ft", False), ("", False)])
def test_a_unit_that_is_no_length_opens_in_plan_view(unit, is_plan):
    assert Camera.suited_to(Dataset(UNIT, UNIT[:, 0], unit=unit)).is_top == is_plan
