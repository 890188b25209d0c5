import itertools
import threading
import time

import numpy as np
import pyvista as pv
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QApplication

from rbfgui.data.functions import franke2d
from rbfgui.gui.dialogs.exporting import ExportDialog


def colours_in(image):
    return {
        image.pixel(x, y) for x in range(0, image.width(), 9) for y in range(0, image.height(), 9)
    }


def start_endless_fit(user, monkeypatch):
    def fit_until_cancelled(data, method, given, progress):
        while True:
            progress.update(0.5)
            time.sleep(0.01)

    monkeypatch.setattr("rbfgui.gui.fitter.fit_dataset", fit_until_cancelled)
    user.click(user.workspace.fitting.fit_button)
    user.wait_for(lambda: user.window.status.cancel_button.isVisible())


def test_glacier_from_opening_to_export(user, real_file, tmp_path, monkeypatch):
    sites = np.loadtxt(real_file("vol87.dat"), skiprows=1)
    user.menu("Glacier")
    assert "8,338 sites" in user.window.status.line.text()
    user.click(user.workspace.fitting.live)
    user.set("method", "partition")
    user.set("kernel", "cubic")
    user.click(user.workspace.fitting.fit_button)
    user.settle()
    fit = user.bench.fit
    assert (fit.method.name, fit.settings["kernel"]) == ("partition", "cubic")

    start_endless_fit(user, monkeypatch)
    user.click(user.window.status.cancel_button)
    user.settle()
    assert user.bench.fit is fit
    assert user.workspace.stage.subject.fit is fit

    user.menu("Export fit…")
    user.click(user.dialog(ExportDialog).export_button)
    user.name_file(tmp_path / "glacier.vts")
    mesh = pv.read(tmp_path / "glacier.vts")
    assert mesh.points.dtype == mesh["value"].dtype == np.float64
    nearest = [np.argmin(np.hypot(*(mesh.points[:, :2] - site[:2]).T)) for site in sites[::200]]
    np.testing.assert_allclose(mesh["value"][nearest], sites[::200, 2], atol=15)
    assert not user.complaints


def test_the_export_dialog_offers_the_level_that_is_shown(user):
    user.open_sample("franke3d", "dense", n=30)
    user.bench.restyle(level=0.512345678, shells=1)
    user.menu("Export fit…")
    assert user.dialog(ExportDialog).levels.text() == "0.512345678"


def test_closing_in_mid_fit_leaves_no_thread(user, monkeypatch):
    user.open("runge")
    start_endless_fit(user, monkeypatch)
    user.window.close()
    user.answer("Discard")
    assert not user.window.isVisible()
    user.wait_for(lambda: all(thread.name != "rbfgui-job" for thread in threading.enumerate()))


def test_the_view_shows_the_surface_and_reads_it_under_the_cursor(user):
    user.open_sample("franke2d", "dense", n=400)
    assert len(colours_in(user.workspace.stage.grab().toImage())) > 200
    user.menu("From the top")
    viewport = user.workspace.stage.viewports[0]
    place = viewport.picture.axes.place(np.array([0.25, 0.2, 0.0]))
    pixel = QPoint(*viewport.overlay.projection(place).round().astype(int).tolist())
    for step in (QPoint(1, 0), QPoint()):
        user.qtbot.mouseMove(viewport, pixel + step)
    user.wait_for(user.window.status.probe.text)
    user.settle()
    x, y, value = map(float, user.window.status.probe.text().split()[1::2])
    np.testing.assert_allclose([x, y], [0.25, 0.2], atol=0.01)
    assert abs(value - franke2d(np.array([[x, y]]))[0]) < 0.005


def test_the_newest_request_wins_and_the_camera_stays(user):
    user.open_sample("franke2d", "partition", {"kernel": "gaussian"}, n=400)
    viewport = user.workspace.stage.viewports[0]
    user.qtbot.mousePress(viewport, Qt.MouseButton.LeftButton, pos=QPoint(100, 100))
    user.qtbot.mouseMove(viewport, QPoint(160, 120))
    user.qtbot.mouseRelease(viewport, Qt.MouseButton.LeftButton, pos=QPoint(160, 120))
    camera = user.bench.viewing.camera
    assert camera != type(camera)()
    slider = user.workspace.fitting.form.editors["epsilon"].slider
    first = user.bench.fit.settings["epsilon"]
    for position in range(360, 400, 4):
        slider.setValue(position)
        user.qtbot.wait(5)
    user.settle()
    shown = user.workspace.stage.subject
    assert shown.fine
    assert shown.fit.settings["epsilon"] == user.bench.trial.given["epsilon"] > 2 * first
    assert user.bench.viewing.camera == camera


def test_a_drag_through_slow_fits_ends_on_the_chosen_value_and_is_one_step(user, monkeypatch):
    user.open_sample("runge", "dense", {"kernel": "gaussian"})
    before = user.bench.fit
    monkeypatch.setattr("rbfgui.gui.fitter.working_clock", itertools.count(step=60).__next__)
    slider = user.workspace.fitting.form.editors["epsilon"].slider
    slider.setSliderDown(True)
    for position in (300, 320, 340, 360):
        slider.setValue(position)
        user.settle()
    slider.setSliderDown(False)
    user.settle()
    chosen = user.bench.trial.given["epsilon"]
    assert user.workspace.stage.subject.fit.settings["epsilon"] == chosen

    slider.setValue(380)  # now that it is known to be slow, it waits for Fit
    user.settle()
    assert user.bench.fit.settings["epsilon"] == chosen != user.bench.trial.given["epsilon"]
    user.menu("Undo")
    user.menu("Undo")
    assert user.bench.fit is before


def test_a_cancelled_picture_is_marked_as_out_of_date(user):
    user.open("runge")
    user.menu("Error", settle=False)
    user.menu("Cancel")
    assert "out of date" in user.workspace.stage_notice.text()
    user.press(user.workspace.stage_notice, "Draw again")
    user.settle()
    assert user.workspace.stage.subject.display.view == "error"
    assert not user.complaints


def test_a_bad_number_is_explained_and_changes_nothing(user):
    user.open("runge")
    fit = user.bench.fit
    user.set("smoothing", "-1")
    assert "at least 0" in user.workspace.fitting.form.notice.text()
    assert user.bench.fit is fit


def test_only_what_applies_is_offered(user):
    user.open("runge")
    user.set("method", "dense")
    editors, methods = user.workspace.fitting.form.editors, user.workspace.fitting.method
    assert not editors["epsilon"].isVisible()
    user.set("kernel", "gaussian")
    assert editors["epsilon"].isVisible()
    entry = methods.model().item(methods.findText("sparse-grid"))
    assert not entry.isEnabled()
    assert "2 to 5 dimensions" in entry.toolTip()


def test_an_unexpected_error_is_shown_and_logged(user, monkeypatch, caplog):
    user.open("runge")
    with monkeypatch.context() as patch:
        patch.setattr("rbfgui.gui.fitter.fit_dataset", lambda *_: 1 / 0)
        user.menu("Fit")
    assert "ZeroDivisionError" in user.workspace.fitting.notice.text()
    assert "ZeroDivisionError" in caplog.text
    user.menu("Fit")
    assert not user.complaints


def test_copy_as_python_reproduces_the_fit(user, tmp_path, monkeypatch):
    user.open("runge")
    user.menu("Copy as Python")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(QApplication.clipboard().text(), names)
    x = np.linspace(-1, 1, 7)[:, None]
    np.testing.assert_allclose(names["model"](x), user.bench.fit.evaluate(x), atol=1e-12)
