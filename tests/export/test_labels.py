"""A right surface must also get the right unit, words and columns."""

import json
import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
import rasterio
import shapely

import rbfgui
from rbfgui import InputError
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.data.polygons import checked_rings
from rbfgui.export.flags import write_outputs
from rbfgui.fitting import fit_dataset
from rbfgui.measuring import profile_of, volumes_of
from rbfgui.sampling.blanking import Blanking, Rules
from rbfgui.sampling.grid import Grid
from rbfgui.scene.display import Display
from rbfgui.scene.subject import Subject
from rbfgui.scene.views import draw, map_for

CORNER = np.array([500_000.0, 5_000_000.0])
PAGE = {"size": [80], "dpi": 30}


def ramp(name, unit="", base=10.0, rise=0.1, north_first=False):
    """A square of 100 m, over which the values rise to the east."""
    sites = Grid(np.array([CORNER, CORNER + 100]), (4, 4)).nodes()
    values, order = base + rise * (sites[:, 0] - CORNER[0]), slice(None, None, 1 - 2 * north_first)
    own = Coordinates.of_file(("easting", "northing")[order], sites[:, order], crs="EPSG:32633")
    data = Dataset(sites[:, order], values, value_name=name, unit=unit, file_coordinates=own)
    return fit_dataset(data, "dense", {})


def saved(fit, path):
    write_outputs(fit, [path], {})
    return path


def texts_in(path):
    return [each.text for each in ElementTree.parse(path).iter() if each.tag.endswith("text")]


@pytest.mark.parametrize("typed", [{"unit": "feet"}, {"value_label": "level (ft)"}])
def test_a_typed_unit_reaches_volumes_slopes_files_and_the_model(tmp_path, typed):
    paths = [tmp_path / name for name in ("a.tif", "a.geojson", "a.rbf")]
    rows = dict(
        write_outputs(ramp("level"), paths, {"volume": 0, "slope": True, "grid": 5} | typed)
    )
    assert rows["Net volume"] == "45,720 m³"
    with rasterio.open(paths[0]) as grid:
        assert grid.units == ("ft", "degree")
        np.testing.assert_allclose(grid.read(2), np.degrees(np.arctan(0.03048)))
    assert json.loads(paths[1].read_text())["features"][0]["properties"]["unit"] == "ft"
    rbfgui.load(paths[2]).export(tmp_path / "b.tif", grid=5)
    with rasterio.open(tmp_path / "b.tif") as grid:
        assert grid.units == ("ft",)


def test_a_typed_unit_outlasts_the_colour_bar_that_it_was_typed_in():
    fit, typed = ramp("zinc"), Display().changed({"value_label": "Zinc (mg/kg)"})
    for changes, title in (
        ({"quantity": "probability", "above": 12}, "probability of zinc above 12 mg/kg"),
        ({"view": "error", "error_map": "std"}, "standard error (mg/kg)"),
    ):
        subject = Subject(fit.data, fit, typed.changed(changes), fine=False)
        assert map_for(subject).scale.title == title
    profile = profile_of(fit.data, typed.with_unit(fit), fit.bounds)
    assert profile.value_name == "zinc (mg/kg)"
    assert not Display(quantity="slope").changed({"value_label": "slope (%)"}).unit


def test_a_stated_unit_is_not_renamed(tmp_path):
    fit = ramp("zinc", "µg/kg")
    assert Display(unit="mg/kg").with_unit(fit) is fit
    with pytest.raises(InputError, match="converts nothing"):
        write_outputs(fit, [tmp_path / "a.tif"], {"unit": "mg/kg"})


def test_dredging_is_not_called_fill(tmp_path):
    flags = {"base": saved(ramp("depth", "m"), tmp_path / "a.rbf"), "aspect": True, "grid": 3}
    rows = write_outputs(ramp("depth", "m", base=11), [tmp_path / "a.csv"], flags)
    assert rows[0] == ("Fit deeper", "10,000 m³, over an area of 10,000 m²")
    assert "uphill" in dict(rows)["Note"]
    rows = dict(write_outputs(ramp("elevation", "m"), [], {"base": flags["base"]}))
    assert "only one seems to count downwards" in rows["Note"]
    flags = {"base": saved(ramp("depth", "m", base=-30), tmp_path / "b.rbf")}
    rows = dict(write_outputs(ramp("depth", "m", base=-31), [], flags))
    assert rows["Cut (fit lower)"].startswith("10,000 m³")


@pytest.mark.parametrize(("units", "factor"), [(("m", "ft"), 0.3048), (("µg/L", "mg/L"), 1000)])
def test_a_second_survey_is_converted_along_a_profile_and_has_its_own_colours(units, factor):
    fit, other = ramp("a", units[0]), ramp("a", units[1], base=50, north_first=True)
    profile = profile_of(fit.data, fit, fit.bounds, rival=other)
    np.testing.assert_allclose(profile.rival, factor * (profile.values + 40))
    display = Display(view="compare")
    pictures = draw(*(Subject(each.data, each, display, fine=False) for each in (fit, other)))
    assert [(each.scale.low, each.scale.high) for each in pictures] == [(10, 20), (50, 60)]


def test_the_blanking_of_a_base_is_in_its_own_order_of_axes():
    fit, base = ramp("z", "m"), ramp("z", "m", rise=0, north_first=True)
    ring = checked_rings(np.add(CORNER[::-1], [[0, 0], [20, 0], [20, 60], [0, 60]]))
    blankings = [Blanking(fit.data, fit), Blanking(base.data, base, Rules(True, inside=ring))]
    assert volumes_of(fit, base, fit.bounds, blankings).net == pytest.approx(20 * 60 * 3)


def test_a_profile_has_the_columns_that_were_asked_for(tmp_path):
    flags = {"profile": [*CORNER, *CORNER + 100], "slope": True, "above": 15}
    write_outputs(ramp("z"), [tmp_path / "a.csv"], flags)
    table = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["slope"], np.degrees(np.arctan(0.1)))
    assert table["probability"][[0, -1]] == pytest.approx([0, 1])
    with pytest.raises(InputError, match="room for the array slope"):
        write_outputs(ramp("z"), [tmp_path / "a.svg"], flags)


@pytest.mark.parametrize("flags", [{"spacing": [30]}, {"spacing": [25], "snap": True}, {}])
def test_filled_contours_reach_the_edge_of_a_coarse_grid(tmp_path, flags):
    fit = ramp("z")
    if not flags:
        flags = {"like": tmp_path / "cells.tif"}
        write_outputs(fit, [flags["like"]], {"spacing": [25], "snap": True})
    write_outputs(fit, [tmp_path / "a.geojson"], flags | {"filled": True, "iso": [12]})
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    areas = [shapely.geometry.shape(each["geometry"]).area for each in features]
    assert areas == pytest.approx([2000, 8000])


def test_cut_and_fill_is_printed_with_the_chosen_contours(tmp_path):
    flags = {"base": saved(ramp("z", "m", 15, 0), tmp_path / "a.rbf"), "difference": True}
    write_outputs(ramp("z", "m"), [tmp_path / "a.svg"], flags | PAGE | {"iso": [12.25]})
    assert {"cut (−) and fill (+) (m)", "12.25", "−4"} <= {*texts_in(tmp_path / "a.svg")}


def test_dips_and_exaggeration_are_true_with_heights_in_feet_over_metres():
    sites = Grid(np.array([[0.0, 0, 0], [100, 100, 300]]), (2, 2, 2)).nodes()
    data = Dataset(sites, sites[:, 0], coord_names=("x (m)", "y (m)", "z (ft)"))
    display = Display(section_view="oblique", section_dip=45, section_direction=90)
    plane = Subject(data, fit_dataset(data, "dense", {}), display).plane
    east, _, up = plane.steps[1]
    assert 0.3048 * up / east == pytest.approx(-1)
    fit = ramp("z")
    in_metres, in_feet = (Subject(fit.data, fit, Display(unit=x)).exaggeration for x in ("m", "ft"))
    assert in_metres / in_feet == pytest.approx(0.3048)


@pytest.fixture(scope="module")
def block():
    sites = Grid(np.array([[0.0, 0, 0], [100, 80, 40]]), (3, 3, 3)).nodes()
    return fit_dataset(Dataset(sites, sites @ [1, 0, 1], value_name="Cu"), "dense", {})


@pytest.mark.parametrize(
    ("flags", "note"),
    [
        ({"iso": [50], "unit": "ppm"}, "Section at z = 20"),
        ({"slice_x": 50, "slab": 1, "iso": [5]}, "9 sites within 1 of it. It does not meet Cu = 5"),
        ({"slice_y": 40, "bounds": [0, 60, 0, 80, 0, 30]}, "It shows the 4 sites"),
        ({"section_dip": 60, "section_direction": 45}, "dipping 60° towards 045°"),
    ],
)
def test_a_section_is_printed(tmp_path, block, flags, note):
    rows = dict(write_outputs(block, [tmp_path / "a.svg"], flags | PAGE))
    assert note in rows["Note"]
    assert ("Cu = 50 ppm" in texts_in(tmp_path / "a.svg")) == ("unit" in flags)


@pytest.mark.parametrize(
    ("name", "flags", "cause"),
    [
        ("a.pdf", {"slice_x": 1, "slice_y": 1}, "one plane"),
        ("a.pdf", {"slice_y": 500}, "runs from 0 to 80"),
        ("a.vti", {"slice_x": 1}, "no output ends in"),
        ("a.pdf", {"error_map": "std"}, "values only"),
    ],
)
def test_a_section_that_cannot_be_had_is_refused(tmp_path, block, name, flags, cause):
    with pytest.raises(InputError, match=cause):
        write_outputs(block, [tmp_path / name], flags)


def test_a_saved_model_of_depths_that_needs_a_column_gives_its_aspect(tmp_path):
    x, y, tide = np.random.default_rng(0).random((3, 30))
    table, out = tmp_path / "a.csv", tmp_path / "b.csv"
    np.savetxt(table, np.c_[x, y, 5 + x + tide, tide], "%g", ",", header="x,y,depth,tide")
    data = rbfgui.read(table, [0, 1], 2)
    rbfgui.fit(data, "dense", covariates="tide").save(tmp_path / "a.rbf")
    rbfgui.load(tmp_path / "a.rbf").export(out, at=table, aspect=True)
    assert np.genfromtxt(out, delimiter=",", names=True)["aspect"] == pytest.approx(270, abs=0.1)
