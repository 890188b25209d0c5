"""The section view, tried on a ball whose cuts are circles."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbfgui
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT
from rbfgui.data.dataset import Dataset
from rbfgui.export.page import page_of
from rbfgui.export.paper import Paper, strips_of
from rbfgui.fitting import fit_dataset
from rbfgui.scene.display import Display
from rbfgui.scene.subject import Subject
from rbfgui.scene.views import draw, map_for

MIDDLE, RADIUS = np.array([330_000.0, 7_745_000.0, 100.0]), 40.0
SITES = MIDDLE + np.random.default_rng(0).uniform(-1, 1, (150, 3)) * [150, 100, 70]


@cache
def ball():
    data = Dataset(SITES, ((SITES - MIDDLE) ** 2).sum(axis=1) - RADIUS**2)
    return data, fit_dataset(data, "dense", {"kernel": "cubic", "degree": 2})


def subject_of(data, fit, **changes):
    return Subject(data, fit, Display(level=0.0, blank=False).changed(changes), False)


@pytest.mark.parametrize("up", ["z", "-z", "x", "y"])
@pytest.mark.parametrize("axis", range(3))
def test_a_section_across_an_axis_has_the_outline_and_the_sites_of_its_slab(axis, up):
    name, place = "xyz"[axis], MIDDLE[axis] + 24
    subject = subject_of(*ball(), section_view=name, up=up, slab=10, **{f"slice_{name}": place})
    (picture,) = draw(subject)
    shown = ["xyz".index(label) for label in (picture.map.x_label, picture.map.y_label)]
    (outline,) = picture.map.strokes[0].lines
    np.testing.assert_allclose(np.hypot(*(outline - MIDDLE[shown]).T), 32, rtol=0.01)
    near = np.flatnonzero(np.abs(SITES[:, axis] - place) <= 10)
    np.testing.assert_array_equal(picture.map.dots.sites, near)
    np.testing.assert_allclose(picture.map.dot_positions, SITES[near][:, shown])
    assert up[-1] in (name, picture.map.y_label)
    assert picture.map.downwards == (up == "-z" and name != "z") or up == "y"


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(0, 89) | st.just(90.0), st.floats(0, 360))
def test_an_oblique_section_is_true_to_scale(dip, direction):
    angles = {"section_dip": dip, "section_direction": direction}
    subject = subject_of(*ball(), section_view="oblique", slab=12, **angles)
    section, (dip, direction) = map_for(subject), np.radians([dip, direction])
    normal = np.r_[np.sin(dip) * np.array([np.sin(direction), np.cos(direction)]), np.cos(dip)]
    centre = subject.bounds.mean(axis=0)
    radius = np.sqrt(RADIUS**2 - ((MIDDLE - centre) @ normal) ** 2)
    (outline,) = section.strokes[0].lines
    np.testing.assert_allclose(np.ptp(outline, axis=0), 2 * radius, rtol=0.02)
    np.testing.assert_allclose((subject.plane.positions(outline) - centre) @ normal, 0, atol=1e-6)
    assert (np.abs((SITES[section.dots.sites] - centre) @ normal) <= 12).all()
    assert section.aspect == pytest.approx(1)


def test_depths_grow_down_the_page_in_its_colours_as_on_its_axis():
    data = Dataset(SITES, SITES[:, 2])
    fit = fit_dataset(data, "dense", {"kernel": "cubic"})
    plain = {"palette": "grey", "points": False, "contours": False}
    section = map_for(subject_of(data, fit, section_view="y", up="-z", **plain))
    figure = page_of(section, Paper(dpi=50), SILENT)
    (pixels,) = strips_of(figure, SILENT)
    assert figure.axes[0].yaxis_inverted()
    for depth, is_pale in ((50, False), (150, True)):
        x, y = figure.axes[0].transData.transform([MIDDLE[0], depth]).astype(int)
        assert (pixels[-y, x, 0] > 128) == is_pale


def test_a_volume_without_a_section_cannot_be_printed_as_a_map():
    with pytest.raises(InputError, match="choose a section"):
        map_for(subject_of(*ball()))


def test_drillholes_are_drawn_whole_in_the_volume_and_within_the_slab_of_a_section(tmp_path):
    holes = {"A": (0, 0), "B": (50, 2), "C": (20, 60), "D": (70, 70)}
    collars = [f"{name},{x},{y},100" for name, (x, y) in holes.items()]
    assays = [f"{name},{k},{k + 10},{k / 10}" for name in holes for k in range(10, 80, 10)]
    (tmp_path / "collar.csv").write_text("\n".join(["hole,x,y,z", *collars]))
    (tmp_path / "assay.csv").write_text("\n".join(["hole,from,to,cu", *assays]))
    data = rbfgui.read(tmp_path / "assay.csv", locations=tmp_path / "collar.csv", value="cu")
    fit = fit_dataset(data, "dense", {"kernel": "linear"})
    (volume,) = draw(subject_of(data, fit))
    assert [each.mesh.n_cells for each in volume.layers if each.style == "lines"] == [4]
    section = map_for(subject_of(data, fit, section_view="y", slice_y=1, slab=5))
    assert sorted(line[0, 0] for line in section.strokes[0].lines) == pytest.approx([0, 50])


def test_a_section_names_each_hole_once_at_its_top_and_writes_every_number(tmp_path):
    holes = {"A": (10, 50), "B": (60, 52), "C": (90, 95), "D": (30, 5)}
    rows = [f"{n},{x},{y},{z},{z % 20}" for n, (x, y) in holes.items() for z in range(0, 50, 10)]
    (tmp_path / "holes.csv").write_text("\n".join(["hole,x,y,z,grade", *rows]))
    data = rbfgui.read(tmp_path / "holes.csv")
    fit, view = fit_dataset(data, "dense", {}), {"section_view": "y", "slice_y": 50, "slab": 5}
    names = map_for(subject_of(data, fit, **view, labels="hole")).site_labels
    assert names.texts == ["A", "B"]
    np.testing.assert_allclose(names.positions, [[10, 40], [60, 40]])
    grades = map_for(subject_of(data, fit, **view, labels="grade")).site_labels
    assert sorted(grades.texts) == ["0"] * 6 + ["10"] * 4
    between = subject_of(data, fit, **view | {"slice_y": 30}, labels="hole")
    assert not map_for(between).site_labels.texts


def test_the_page_has_the_ellipse_that_the_view_has():
    data = Dataset(SITES[:, :2], SITES[:, 2])
    fit = fit_dataset(data, "dense", {"scale": (3, 1)})
    (ellipse,) = map_for(subject_of(data, fit)).strokes
    width, height = np.ptp(np.concatenate(ellipse.lines), axis=0)
    assert ellipse.name == "anisotropy, 3 : 1"
    assert width / height == pytest.approx(3, rel=0.01)
    assert not map_for(subject_of(data, fit, anisotropy=False)).strokes
