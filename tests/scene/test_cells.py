"""Boxes and patches in a volume: the picture must show where they are small."""

from functools import cache

import numpy as np
import pytest

import rbfgui
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import fit_dataset
from rbfgui.scene.display import Display
from rbfgui.scene.outlines import structure_of
from rbfgui.scene.subject import Subject
from rbfgui.scene.views import draw

PEAK = np.array([0.7, 0.15, 0.3])
"""Far from the middle, where a plane would be without looking for it."""


@cache
def octree():
    x = np.random.default_rng(0).random((20_000, 3))
    data = Dataset(x, np.exp(-((x - PEAK) ** 2).sum(axis=1) / 0.01))
    return data, fit_dataset(data, "octree", {"order": 1, "tol": 1e-2})


def picture_of(data, fit, **changes):
    display = Display.suited_to(data).changed({"view": "structure", "points": False, **changes})
    return draw(Subject(data, fit, display, False))[0]


def middles_of(picture):
    return picture.axes.locate(np.asarray(picture.layers[0].mesh.cell_centers().points))


@pytest.mark.parametrize("across", "xyz")
def test_the_plane_finds_the_small_boxes_and_shows_the_depth_at_each_point(across):
    data, fit = octree()
    picture, boxes = picture_of(data, fit, cut_across=across), structure_of(fit)
    faces, middles = picture.layers[0].mesh, middles_of(picture)
    inside = (np.abs(fit.coordinates.inward(middles)[:, None] - boxes.center) < boxes.half).all(2)
    np.testing.assert_array_equal(faces["shade"], (inside * boxes.depth).max(axis=1))
    assert faces["shade"].max() == boxes.depth.max() > faces["shade"].min()
    deepest = middles[faces["shade"] == boxes.depth.max()]
    assert np.linalg.norm(deepest.mean(axis=0) - PEAK) < 0.15
    assert faces.area == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_a_plane_in_the_face_between_boxes_is_covered_once(share):
    picture = picture_of(*octree(), cut_at=share)
    assert picture.layers[0].mesh.area == pytest.approx(1, abs=0.01)
    np.testing.assert_allclose(middles_of(picture)[:, 1], share, atol=1e-3)


def test_only_some_levels_or_only_the_boxes_on_the_isosurface_can_be_kept():
    for boxes in ("plane", "all"):
        picture = picture_of(*octree(), boxes=boxes, least_depth=2, depth=2)
        assert set(picture.layers[0].mesh["shade"]) == {2}
    on_shell = picture_of(*octree(), boxes="isosurface", level=0.5)
    assert np.linalg.norm(middles_of(on_shell) - PEAK, axis=1).max() < 0.3
    assert "none to draw" in picture_of(*octree(), boxes="isosurface", level=9).caption


def test_clip_still_cuts_the_solid_open_until_the_plane_is_chosen_again():
    assert picture_of(*octree(), clip=0.7).layers[0].style == "surface"
    assert Display(clip=0.7).changed({"boxes": "plane"}).boxes_in_effect == "plane"


def test_patches_are_small_where_the_sites_crowd():
    rng = np.random.default_rng(0)
    x = np.r_[rng.random((500, 3)), PEAK + 0.04 * rng.normal(size=(900, 3))]
    data = Dataset(x, x[:, 0])
    fit = fit_dataset(data, "partition", {"kernel": "cubic"})
    for changes in ({}, {"boxes": "isosurface", "level": PEAK[0]}):
        picture = picture_of(data, fit, **changes)
        mesh = picture.layers[0].mesh
        gaps = np.linalg.norm(picture.axes.locate(np.asarray(mesh.points)) - PEAK, axis=1)
        assert mesh["shade"][gaps < 0.1].mean() < 0.6 * mesh["shade"][gaps > 0.5].mean()


def test_in_a_nearly_full_tree_the_plane_has_large_boxes_beside_the_small():
    data = rbfgui.sample("franke3d")
    fit = fit_dataset(data, "octree", {})

    def large_share(**changes):
        faces = picture_of(data, fit, **changes).layers[0].mesh
        areas = faces.compute_cell_sizes()["Area"]
        return areas[faces["shade"] < faces["shade"].max()].sum() / areas.sum()

    assert large_share(cut_at=0.51) < 0.1 < 0.25 <= large_share() < 0.75


def test_a_depth_keeps_its_colour_while_the_tree_grows():
    data = rbfgui.sample("franke3d")
    fits = [fit_dataset(data, "octree", {"order": 3, "tol": tol}) for tol in (3e-2, 2e-4)]
    assert structure_of(fits[0]).depth.max() < structure_of(fits[1]).depth.max() <= 3
    first, second = (picture_of(data, fit).scale for fit in fits)
    assert (first.low, first.high) == (second.low, second.high)
