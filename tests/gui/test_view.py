"""The view in the real window: its controls, the mouse, and the pixels that come out."""

import threading

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor, QImage

from rbfgui.data.dataset import Dataset
from rbfgui.gui.dialogs.export_view import ViewSizeDialog
from rbfgui.gui.outputs import save_picture
from rbfgui.gui.views.chart import Plot
from rbfgui.gui.views.photograph import Photograph
from rbfgui.project import Survey, Trial
from rbfgui.scene.camera import Camera
from rbfgui.scene.display import SETTINGS

LEFT, KEYS = Qt.MouseButton.LeftButton, Qt.KeyboardModifier
LATTICE = np.indices((9, 9)).reshape(2, -1).T * 10.0
CENTRE = 40


def show(user, points, values, **given):
    user.bench.add(Survey(Dataset(points, values), [Trial("dense", given)]))
    user.settle()
    return user.workspace.stage.viewports[0]


def point(pixel):
    return QPoint(*np.round(pixel).astype(int).tolist())


def at(viewport, x, y, value=0.0):
    return viewport.overlay.projection(viewport.picture.axes.place(np.array([x, y, value], float)))


def colour_at(viewport, pixel):
    return viewport.grab().toImage().pixelColor(point(pixel * viewport.devicePixelRatioF()))


def drag(user, viewport, pixels, keys=KEYS.NoModifier):
    user.qtbot.mousePress(viewport, LEFT, keys, point(pixels[0]))
    for pixel in pixels[1:]:
        user.qtbot.mouseMove(viewport, point(pixel))
    user.qtbot.mouseRelease(viewport, LEFT, keys, point(pixels[-1]))
    user.settle()


def control(user, name):
    """Open the pop-over at the page of this setting."""
    pop_over = user.workspace.controls.bar.open()
    pages = [pop_over.tabs.tabText(index) for index in range(pop_over.tabs.count())]
    pop_over.tabs.setCurrentIndex(pages.index(SETTINGS[name].place))
    assert pop_over.controls[name].widget.isVisible()
    return pop_over.controls[name]


def test_a_site_under_the_surface_shows_its_residual_and_takes_the_click(user):
    values = LATTICE[:, 0] - 30 * (np.arange(81) == CENTRE)
    viewport = show(user, LATTICE, values, smoothing=1e6)
    user.menu("Error")
    for camera in (Camera(), Camera.top()):
        user.workspace.stage.look(camera)
        pixel = at(viewport, 40, 40, 10)
        seen = colour_at(viewport, pixel)
        assert seen.blue() > seen.red() + 80
        user.qtbot.mouseClick(viewport, LEFT, pos=point(pixel))
        assert user.bench.selection.tolist() == [CENTRE]
        user.settle()
        user.key(Qt.Key.Key_Escape)
        assert not len(user.bench.selection)


def test_sites_are_selected_by_click_and_lasso_and_excluded_ones_come_back(user):
    viewport, bench = show(user, LATTICE, LATTICE[:, 0]), user.bench
    user.menu("From the top")
    user.qtbot.mouseClick(viewport, LEFT, pos=point(at(viewport, 0, 10)))
    user.qtbot.mouseClick(viewport, LEFT, KEYS.ShiftModifier, point(at(viewport, 0, 20)))
    assert bench.selection.tolist() == [1, 2]
    ring = [at(viewport, *corner) for corner in ((35, 35), (55, 35), (55, 45), (35, 45))]
    drag(user, viewport, ring, KEYS.ControlModifier)
    assert bench.selection.tolist() == [1, 2, CENTRE, CENTRE + 9]
    user.click(user.workspace.controls.lasso)
    user.key(Qt.Key.Key_Escape)
    assert not user.workspace.controls.lasso.isChecked() and len(bench.selection) == 4
    user.click(user.workspace.controls.lasso)
    drag(user, viewport, ring)
    assert bench.selection.tolist() == [CENTRE, CENTRE + 9]
    assert not user.workspace.controls.lasso.isChecked()
    assert bench.viewing.camera == Camera.top()

    user.press(user.workspace.site_notice, "Exclude")
    user.settle()
    assert "2 excluded rows" in viewport.overlay.caption
    user.qtbot.mouseClick(viewport, LEFT, pos=point(at(viewport, 40, 40)))
    user.press(user.workspace.site_notice, "Restore")
    user.settle()
    assert bench.data.excluded == [CENTRE + 10]


def export_view(user, width, path):
    user.menu("Export view…")
    dialog = user.dialog(ViewSizeDialog)
    dialog.across.setValue(width)
    user.click(dialog.export_button)
    user.name_file(path)
    return path


@pytest.mark.parametrize("view", ["surface", "compare"])
def test_an_exported_view_is_the_screen_with_no_seam(user, tmp_path, monkeypatch, view):
    monkeypatch.setattr("rbfgui.gui.views.photograph._TILE", 230)
    show(user, LATTICE, np.sin(LATTICE.sum(axis=1) / 30))
    user.menu("Add a fit")
    user.menu(view.capitalize())
    stage = user.workspace.stage
    save_picture(stage, tmp_path / "screen.png")
    export_view(user, stage.width(), tmp_path / "view.png")
    screen, exported = (
        np.array(Image.open(tmp_path / name).convert("L"), int)
        for name in ("screen.png", "view.png")
    )
    assert np.mean(np.abs(screen - exported) > 80) < (0.01 if view == "compare" else 5e-4)


def test_cancel_stops_a_large_export_of_the_view_at_the_next_tile(user, tmp_path, monkeypatch):
    show(user, LATTICE, LATTICE[:, 1])
    tiles = []

    def cancel_at_the_first(*_):
        tiles.append(user.bench.cancel())
        for thread in threading.enumerate():
            if thread.name == "rbfgui-job":
                thread.join()

    monkeypatch.setattr("rbfgui.gui.views.photograph._Twin.draw", cancel_at_the_first)
    export_view(user, 8000, tmp_path / "view.png")
    user.wait_for(lambda: not user.window.findChildren(Photograph))
    assert len(tiles) == 1
    assert not list(tmp_path.glob("*view*")) and not user.complaints


def test_the_map_has_the_colours_of_its_bar_on_screen_and_at_any_size(user, tmp_path):
    viewport = show(user, LATTICE, LATTICE[:, 1])
    user.menu("From the top")
    user.choose(control(user, "palette").widget, "Terrain")
    user.type(control(user, "colour_high").widget, "60")
    control(user, "steps").widget.setValue(4)
    user.type(control(user, "contour_interval").widget, "-5")
    assert "above 0" in user.workspace.controls.bar.open().notice.text()
    user.type(control(user, "contour_interval").widget, "40")
    (tmp_path / "lease.csv").write_text("x,y\n0,0\n50,0\n50,80\n0,80\n")
    user.click(control(user, "inside").open)
    user.name_file(tmp_path / "lease.csv")
    scale = viewport.picture.scale
    assert (scale.high, scale.below, scale.above) == (60, False, True)
    for hillshade in (False, True):  # the second is drawn as a texture
        user.bench.restyle(hillshade=hillshade)
        user.settle()
        for y in (5, 25, 75):
            expected = viewport.picture.map.colours_at(np.array([25.0]), np.array([y]))[0, 0]
            seen = colour_at(viewport, at(viewport, 25, y)).getRgb()
            np.testing.assert_allclose(seen, expected, atol=2)
    assert colour_at(viewport, at(viewport, 65, 25)) == QColor("white")

    small = colour_at(viewport, at(viewport, 25, 25))
    image = QImage(str(export_view(user, 2 * viewport.width(), tmp_path / "view.png")))
    assert image.size() == 2 * viewport.size()
    assert image.pixelColor(point(2 * at(viewport, 25, 25))) == small
    assert not user.complaints


def test_sites_show_in_both_themes(user):
    viewport = show(user, LATTICE, LATTICE[:, 0])
    user.menu("From the top")
    user.bench.restyle(inside=[[0, 0], [20, 0], [0, 20]])
    user.settle()
    for theme in ("dark", "light"):
        user.workspace.use_theme(theme)
        user.qtbot.wait(1)
        dot, ground = (colour_at(viewport, at(viewport, x, x)).lightness() for x in (50, 55))
        assert abs(dot - ground) > 150


def test_a_profile_is_drawn_and_its_end_moved_in_one_step_each(user):
    viewport, bench = show(user, LATTICE, LATTICE[:, 0]), user.bench
    user.workspace.stage.draw_line()
    drag(user, viewport, [at(viewport, x, 15) for x in (5, 30, 55)])
    np.testing.assert_allclose(bench.viewing.display.profile, [[5, 15], [55, 15]], atol=0.5)
    drag(user, viewport, [at(viewport, *xy) for xy in ((55, 15), (60, 40), (90, 65))])
    np.testing.assert_allclose(bench.viewing.display.profile, [[5, 15], [80, 65]], atol=0.5)
    user.menu("Undo")
    np.testing.assert_allclose(bench.viewing.display.profile, [[5, 15], [55, 15]], atol=0.5)
    user.menu("Undo")
    assert bench.viewing.display.profile is None
    assert not len(viewport.overlay.marks.handles)


def test_a_section_follows_its_handles_and_solids_their_list(user):
    sites = np.random.default_rng(0).random((60, 3))
    viewport = show(user, sites, sites[:, 2])
    control(user, "section").widget.click()
    user.workspace.controls.bar.open().hide()
    user.settle()

    def handles():
        return viewport.overlay.projection(viewport.overlay.marks.handles)

    (middle, tip), before = handles(), viewport.picture.section
    drag(user, viewport, [middle, (middle + tip) / 2])
    pushed = viewport.picture.section
    assert (pushed.dip, pushed.direction) == (before.dip, before.direction)
    assert (pushed.centre - before.centre) @ before.normal == pytest.approx(0.125, abs=0.02)
    upright = viewport.overlay.projection(pushed.centre + np.array([0, 0, 0.25]))
    drag(user, viewport, [handles()[1], upright])
    assert viewport.picture.section.dip < 5
    assert user.bench.viewing.camera == Camera()

    listed = control(user, "isovalues")
    user.click(listed.add)
    user.type(listed.rows[1].level, "0.75")
    user.choose(listed.rows[1].colour, "Red")
    control(user, "closed").widget.click()
    user.settle()
    assert viewport.picture.layers[1].colour == "#d1493f"
    assert "0.75: volume" in viewport.picture.caption
    assert not user.workspace.controls.controls["level"].isVisible()
    user.workspace.controls.bar.open().hide()


def test_a_held_slider_is_sketched_and_its_release_sharpens(user, monkeypatch):
    monkeypatch.setattr("rbfgui.gui.views.schedule.STILL_AFTER", 1e5)
    show(user, LATTICE, LATTICE[:, 0], kernel="gaussian")
    stage, slider = user.workspace.stage, user.workspace.fitting.form.editors["epsilon"].slider
    before, grades = user.bench.fit, []
    stage.drawn.connect(lambda subject: grades.append(subject.fine))
    slider.setSliderDown(True)
    slider.setValue(400)
    user.wait_for(lambda: stage.subject.fit is not before)
    assert grades == [False]
    slider.setSliderDown(False)
    user.settle()
    assert grades == [False, True]
    assert stage.subject.fit is user.bench.fit


def test_the_first_screen_has_only_the_controls_that_apply(user):
    def offered():
        controls = user.workspace.controls.controls
        return {name for name, widget in controls.items() if widget.isVisible()}

    show(user, LATTICE, LATTICE[:, 0])
    assert offered() == {"points", "contours", "blank", "relief"}
    show(user, LATTICE[::9, :1], np.sin(LATTICE[::9, 0]))
    assert offered() == {"points", "band"}


@pytest.mark.parametrize("width", [250, 430, 900])
def test_long_numbers_along_a_plot_do_not_touch(qtbot, width):
    qtbot.addWidget(plot := Plot())
    axis = plot.canvas.getAxis("bottom")
    ((_, values),) = axis.tickValues(978_050, 979_850, width)
    assert len(values) > 1
    assert (values[1] - values[0]) * width / 1800 > plot.fontMetrics().horizontalAdvance("979000 ")
