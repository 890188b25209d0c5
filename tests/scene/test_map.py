import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import colormaps
from PIL import Image

from rbfgui.core.progress import SILENT
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.export import paper
from rbfgui.export.page import INK, page_of, write_page
from rbfgui.export.paper import Paper
from rbfgui.fitting import fit_dataset
from rbfgui.sampling.grid import Grid
from rbfgui.scene.display import Display
from rbfgui.scene.map import map_of, styled
from rbfgui.scene.map.contours import Contour
from rbfgui.scene.palettes import PALETTES, ColourScale

BOX = np.array([[0.0, 0.0], [100.0, 50.0]])
SHAPES = {
    "ramp": lambda x, y: x + y,
    "hill": lambda x, y: -((x - 50) ** 2 + (y - 25) ** 2) / 100,
    "wind": lambda x, y: (340 + 0.4 * x) % 360,
}


@cache
def fitted(shape):
    sites = Grid(BOX, (9, 5)).nodes()
    data = Dataset(sites, SHAPES[shape](*sites.T))
    return data, fit_dataset(data, "dense", {"period": 360} if shape == "wind" else {})


def mapped(shape="ramp", **settings):
    return map_of(*fitted(shape), Display().changed(settings), Grid(BOX, (101, 51)))


@pytest.mark.parametrize("name", PALETTES)
def test_palettes_reverse_and_come_in_steps(name):
    scale = ColourScale("", 0, 10, palette=name, steps=5)
    colours = scale.colours(np.array([-3, 0.1, 1.9, 2.1, 9.9, 14, np.nan]))
    np.testing.assert_array_equal(colours[:6], scale.table()[[0, 0, 0, 1, 4, 4]])
    assert colours[6, 3] == 0 and len(np.unique(scale.table(), axis=0)) == 5
    np.testing.assert_array_equal(replace(scale, reverse=True).table(), scale.table()[::-1])


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6), st.integers(2, 30))
def test_bands_cover_the_values_and_are_round(low, width, steps):
    scale = styled(ColourScale("", low, low + width), Display(steps=steps))
    band = (scale.high - scale.low) / steps
    assert scale.low <= low + 1e-6 * band and low + width <= scale.high + 1e-6 * band
    assert band == pytest.approx(float(f"{band:.2g}"), rel=1e-5)


@pytest.mark.parametrize(
    ("settings", "marks"),
    [
        ({}, (False, False)),
        ({"colour_low": 20}, (True, False)),
        ({"colour_high": 99}, (False, True)),
    ],
)
def test_the_scale_says_where_it_saturates(settings, marks):
    scale = mapped(**settings).scale
    assert (scale.below, scale.above) == marks


def test_contours_are_at_the_interval_and_end_at_the_blanking():
    found = mapped(
        contour_interval=25, contour_labels=True, inside=[[[0, 0], [60.3, 0], [60.3, 50], [0, 50]]]
    )
    assert {line.level for line in found.contours} - {0} == {25, 50, 75, 100}
    for line in found.contours:
        np.testing.assert_allclose(line.points.sum(axis=1), line.level, atol=1e-6)
    assert max(line.points[:, 0].max() for line in found.contours) == pytest.approx(60.3, abs=0.02)
    assert len(found.labels) > 2
    for label in found.labels:
        assert label.position.sum() == pytest.approx(float(label.text))
    np.testing.assert_array_equal(found.image(101, 51)[25, :, 3] > 0, np.arange(101) <= 60)


def test_directions_are_neither_contoured_nor_averaged_across_north():
    found = mapped("wind", contour_interval=10)
    lines = {
        line.level: line.points[:, 0].mean()
        for line in found.contours
        if 1 < line.points[0, 0] < 99
    }
    assert lines == pytest.approx({350: 25, 0: 50, 10: 75}, abs=0.5)
    assert np.abs(np.diff(found.image(1001, 2)[0].astype(int), axis=0)).max() < 6


def test_hills_are_lit_from_the_north_west():
    light = mapped("hill", hillshade=True).light.reshape(51, 101)
    assert light[40, 35] > 1.05 and light[10, 65] < 0.9 and light[25, 50] == pytest.approx(1, 0.02)


def test_a_map_in_degrees_has_true_shapes_and_a_bar_in_kilometres():
    sites = Grid(np.array([[10, 59.5], [12, 60.5]]), (3, 3)).nodes()
    data = Dataset(sites, sites[:, 0], file_coordinates=Coordinates.of_file((), sites, (0, 1)))
    fit, grid = fit_dataset(data, "dense", {}), Grid(data.bounds, (9, 9))
    found = map_of(data, fit, Display(scale_bar=True), grid)
    bar = found.scale_bar(0.5)
    assert (found.aspect, bar.length) == pytest.approx((111_412 / 55_800, 20 / 55.8), rel=1e-3)
    assert bar.text == "20 km"
    assert mapped(scale_bar=True, x_label="east (ft)").scale_bar(30).text == "20 ft"


def test_the_page_has_the_size_the_colours_and_the_blanking_that_were_asked_for(tmp_path):
    inside = [[[0, 0], [100, 0], [100, 25], [0, 50]]]
    found = mapped(palette="magma", colour_high=120, points=False, contours=False, inside=inside)
    write_page(found, tmp_path / "a.png", sheet := Paper(127, 76.2, 100), SILENT)
    with Image.open(tmp_path / "a.png") as image:
        assert image.size == (500, 300) and image.info["dpi"] == pytest.approx((100, 100), 1e-3)
        to_pixels = page_of(found, sheet, SILENT).axes[0].transData.transform

        def colour(*place):
            x, y = to_pixels(place)
            return image.getpixel((int(x), int(300 - y)))

        for place in [(10, 10), (10, 40), (80, 10)]:
            expected = colormaps["magma"](sum(place) / 120, bytes=True)[:3]
            np.testing.assert_allclose(colour(*place), expected, atol=4)
        assert colour(90, 45) == (255, 255, 255)


def test_a_png_shows_no_seam_between_its_strips(tmp_path, monkeypatch):
    found, images = mapped("hill", hillshade=True, contour_labels=True, title="Hill"), []
    for pixels in (10**7, 30_000):
        monkeypatch.setattr(paper, "_PIXELS_AT_ONCE", pixels)
        write_page(found, tmp_path / "a.png", Paper(100, dpi=110), SILENT)
        images.append(np.asarray(Image.open(tmp_path / "a.png"), dtype=int))
    assert (np.abs(images[0] - images[1]) > 40).mean() < 1e-3


def test_the_text_on_a_page_stays_text(tmp_path):
    found = mapped(title="$5 & <b> to $9", x_label="a_b^c\x01d", value_label="depth (m)")
    write_page(found, tmp_path / "a.svg", Paper(100, dpi=40), SILENT)
    texts = re.findall(r">([^<>]+)</text>", (tmp_path / "a.svg").read_text("utf-8"))
    assert {"$5 &amp; &lt;b&gt; to $9", "a_b^cd", "depth (m)"} <= set(texts)
    write_page(replace(found, title="Depth"), tmp_path / "a.pdf", Paper(60, dpi=30), SILENT)
    assert b"/Title (Depth)" in (tmp_path / "a.pdf").read_bytes()


def test_a_gross_outlier_saturates_the_colours_and_does_not_stretch_them():
    data = fitted("ramp")[0]
    wrong = replace(data, values=np.where(np.arange(45) == 22, 9000, data.values))
    fit = fit_dataset(wrong, "dense", {}).annotated([], suspects=[22])
    scale = map_of(wrong, fit, Display(), Grid(BOX, (9, 5))).scale
    assert (scale.low, scale.high, scale.above) == (0, 150, True)


@pytest.mark.parametrize(("rise", "doubted"), [(1, False), (100, True)])
def test_slopes_that_no_terrain_has_are_doubted(rise, doubted):
    sites = Grid(BOX, (3, 3)).nodes()
    data = Dataset(sites, rise * sites[:, 0])
    found = map_of(
        data, fit_dataset(data, "dense", {}), Display(quantity="slope"), Grid(BOX, (9, 9))
    )
    assert ("unit of the axes" in found.remark) == doubted


@pytest.mark.parametrize(("half_width", "colour"), [(8, INK), (42, "white")])
def test_a_printed_contour_has_the_colour_that_shows_along_most_of_it(half_width, colour):
    found = mapped(points=False)
    is_dark = np.abs(found.grid.nodes()[:, 0] - 50) < half_width
    shades = np.where(is_dark, found.scale.low, found.scale.high)
    line = Contour(0.0, np.linspace([0, 25], [100, 25], 101))
    found = replace(found, shades=shades, contours=[line], labels=[])
    lines = page_of(found, Paper(127, 76.2, 30), SILENT).axes[0].lines
    assert [each.get_color() for each in lines if len(each.get_xdata()) > 100] == [colour]
