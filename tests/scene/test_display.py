import json
import re
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbfgui
from rbfgui.core.errors import InputError
from rbfgui.data.coordinates import Axis
from rbfgui.scene.axes import Axes
from rbfgui.scene.display import SETTINGS, Display
from rbfgui.scene.section import Section
from rbfgui.scene.ticks import axis_ticks, tick_texts

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=6,
)


def test_every_setting_survives_a_project_file():
    display = Display().changed(
        {
            "isovalues": [0.5, [1, "#12a173", 0.3], {"level": 2, "opacity": 0.5}],
            "inside": [[0, 0], [1, 0], [0, 1]],
            "profile": np.eye(2),
            "title": "<b>$x$</b>",
        }
    )
    assert Display().changed(json.loads(json.dumps(asdict(display)))) == display
    assert [tuple(each) for each in display.isovalues] == [
        (0.5, "", 1),
        (1, "#12a173", 0.3),
        (2, "", 0.5),
    ]


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.sampled_from(list(SETTINGS)), JSON)
def test_anything_from_a_file_is_refused_clearly_or_can_be_saved_again(name, value):
    try:
        display = Display().changed({name: value})
    except InputError:
        return
    assert Display().changed(json.loads(json.dumps(asdict(display), allow_nan=False))) == display


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pallete": "grey"}, "palette"),
        ({"view": "eror"}, "error"),
        ({"points": "no"}, "cannot be 'no'"),
        ({"contour_interval": 0}, "above 0"),
        ({"isovalues": [[1, "red"]]}, "#2f81d6"),
    ],
)
def test_a_bad_setting_is_explained(changes, words):
    with pytest.raises(InputError, match=words):
        Display().changed(changes)


def test_numbers_out_of_range_are_moved_into_it_as_lessons_expect():
    display = Display().changed({"shells": 20, "clip": -1, "points": 0, "hidden": [0.25]})
    assert (display.shells, display.clip, display.points) == (9, 0, False)
    assert display.hidden[:2] == (0.25, 0.5)


def test_ranges_and_labels_do_not_outlive_the_values_that_they_were_for():
    display = Display().changed({"colour_low": 1700, "value_label": "m", "palette": "terrain"})
    other = display.for_other_values(rbfgui.sample("franke2d", n=20))
    for changed in (other, display.changed({"quantity": "slope"})):
        assert (changed.colour_low, changed.value_label, changed.palette) == (None, "", "terrain")


def test_the_manual_lists_every_setting_and_choice():
    page = (Path(__file__).parents[2] / "docs" / "views.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`([^`]+)`", page.partition("## Settings")[2]))
    assert {word for each in SETTINGS.values() for word in (each.name, *each.choices)} <= named


def test_the_settings_load_without_vtk():
    script = "import sys, rbfgui.scene.display; sys.exit('vtkmodules' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("axis", "low", "high", "texts"),
    [
        (Axis("x"), 5846925, 5846925.5, [f"5846925.{k}" for k in range(6)]),
        (Axis("lon", "longitude", middle=180), 170, 190, ["170", "175", "180", "−175", "−170"]),
        (Axis("t", "date"), 2001, 2020, ["2005", "2010", "2015", "2020"]),
        (
            Axis("t", "date"),
            2020.1,
            2020.9,
            ["2020-03", "2020-05", "2020-07", "2020-09", "2020-11"],
        ),
        (Axis("t", "date"), 2021, 2021 + 3.5 / 365, [f"2021-01-0{day}" for day in (1, 2, 3, 4)]),
    ],
)
def test_ticks_read_as_the_file_does(axis, low, high, texts):
    values, written = axis_ticks(axis, low, high, 4)
    assert written == texts
    assert low - 1e-6 <= values[0] < values[-1] <= high + 1e-6


def test_the_edges_of_bands_are_not_rounded_into_other_numbers():
    assert tick_texts([0, 2.5, 5, 7.5]) == ["0.0", "2.5", "5.0", "7.5"]
    assert tick_texts([-1e-17, 0.25]) == ["0.00", "0.25"]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(1, 89), st.floats(1, 359), st.floats(0.01, 0.99))
def test_a_section_has_its_true_dip_even_in_a_stretched_box(dip, direction, share):
    bounds = np.array([[0, 0, 0], [900, 400, 10.0]])
    axes = Axes.of_volume([Axis(name) for name in "xyz"], bounds, bounds[1], "z")
    section = Section(axes, dip, direction, share)
    steps = np.diff(axes.locate(section.outline), axis=0)
    downhill = [np.sin(np.radians(direction)), np.cos(np.radians(direction))]
    drops = steps[:, :2] @ downhill * np.tan(np.radians(dip))
    np.testing.assert_allclose(-steps[:, 2], drops, atol=1e-6)
    again = Section.through(axes, section.centre, -section.normal)
    assert (again.dip, again.direction) == pytest.approx((dip, direction))
    assert again.share == pytest.approx(share, abs=0.003)
