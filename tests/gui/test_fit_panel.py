"""The left column stays calm, and takes an anisotropy as a dip."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from rbfgui.core.parameters import Parameter
from rbfgui.data.coordinates.frame import Frame
from rbfgui.gui.form import ParameterForm
from rbfgui.gui.panels.orientation import Orientation
from rbfgui.gui.panels.tabs import TITLES


def angles(high):
    return st.integers(0, high) | st.sampled_from([0, 90, high])


@settings(derandomize=True, max_examples=60, deadline=None)
@given(angles(90), angles(360), angles(180), st.sampled_from(["z", "-z"]))
def test_the_short_axis_lies_across_the_dipping_plane(dip, direction, pitch, up):
    rotation = Orientation(dip, direction, pitch).rotation(up)
    first, _, third = Frame.about(np.zeros(3), {"rotation": rotation}).matrix.T
    d, a, p = np.radians([dip, direction, pitch])
    sign = 1 if up == "z" else -1
    down = np.array([np.cos(d) * np.sin(a), np.cos(d) * np.cos(a), -sign * np.sin(d)])
    strike = np.array([np.sin(a - np.pi / 2), np.cos(a - np.pi / 2), 0])
    np.testing.assert_allclose([third @ down, third @ strike], 0, atol=1e-6)
    np.testing.assert_allclose([first @ strike, first @ down], [np.cos(p), np.sin(p)], atol=1e-6)
    again = Frame.about(np.zeros(3), {"rotation": Orientation.of(rotation, up).rotation(up)}).matrix
    np.testing.assert_allclose(np.abs([again[:, 0] @ first, again[:, 2] @ third]), 1, atol=1e-6)


@pytest.mark.usefixtures("without_search")
def test_the_ellipsoid_follows_a_dip_as_it_is_typed(user, tmp_path):
    x, y, z = np.random.default_rng(0).random((3, 80))
    path = tmp_path / "seam.csv"
    np.savetxt(path, np.c_[x, y, z, x + z], delimiter=",", header="x,y,z,grade", comments="")
    user.open(path)
    form, sketch, before = user.workspace.fitting.form, user.workspace.ellipsoid, user.bench.fit
    user.click(form.more)
    user.set("dip_direction", "90")
    field = form.editors["dip"].field
    field.selectAll()
    user.qtbot.keyClicks(field, "45")
    assert sketch.isVisible()
    east, _, up = (sketch.rings[0] - sketch.rings[0, :-1].mean(axis=0)).T
    np.testing.assert_allclose(up, -east, atol=1e-6)
    user.qtbot.keyClick(field, Qt.Key.Key_Return)
    user.settle()
    assert not sketch.isVisible()
    assert user.bench.fit.settings["scale"] == [3, 3, 1]
    assert Orientation.of(user.bench.fit.settings["rotation"], "z") == (45, 90, 0)
    for _ in range(2):
        user.menu("Undo")
    assert user.bench.fit is before
    assert not field.text()


def test_auto_shows_no_kernel_when_it_chose_kriging(user, tmp_path):
    rng = np.random.default_rng(0)
    x, y = rng.random((2, 60))
    table = np.c_[x, y, np.sin(4 * x) + rng.normal(0, 0.3, 60), y]
    np.savetxt(path := tmp_path / "a.csv", table, delimiter=",", header="x,y,a,b", comments="")
    user.open(path)
    form = user.workspace.fitting.form
    assert user.bench.fit.method.name == "kriging"
    assert not any(form.editors[name].isVisible() for name in ("kernel", "degree", "smoothing"))
    user.click(form.more)
    user.set("kernel", "cubic")
    user.click(form.more)
    assert form.editors["smoothing"].isVisible()


def test_tab_goes_down_the_form(user):
    user.open("runge")
    user.set("method", "dense")
    panel = user.workspace.fitting
    panel.method.setFocus()
    editors = panel.form.editors
    for stop in (editors["kernel"].choice, editors["degree"].box, editors["smoothing"].slider):
        user.key(Qt.Key.Key_Tab)
        assert user.window.focusWidget() is stop


def test_a_warning_takes_only_the_height_that_it_needs(user):
    user.open_sample("runge", "dense", {"kernel": "gaussian", "epsilon": 0.01})
    notice = user.workspace.fitting.notice
    QApplication.processEvents()
    assert notice.isVisible()
    assert notice.height() < 1.2 * notice.heightForWidth(notice.width())


def test_a_kind_of_parameter_without_an_editor_is_left_out(qtbot):
    qtbot.addWidget(form := ParameterForm())
    parameters = [Parameter("maps", "unheard of", None, ""), Parameter("n", "int", 3, "")]
    form.show_settings(parameters, {"maps": [np.zeros(3)]})
    assert list(form.editors) == ["n"]


def test_the_list_grows_and_an_exports_error_goes(user, tmp_path):
    user.open("runge")
    for _ in range(8):
        user.bench.add_trial()
    user.settle()
    outline = user.workspace.outline
    assert outline.viewport().height() >= 10 * outline.sizeHintForRow(0)
    user.bench.write(tmp_path / "a", lambda _: 1 / 0)
    user.settle()
    assert user.workspace.notice.isVisible()
    user.bench.write(tmp_path / "b", lambda _: None)
    user.settle()
    assert not user.workspace.notice.isVisible()


@pytest.mark.usefixtures("without_search")
def test_the_window_fits_a_small_screen_in_use(user, survey_file, tmp_path):
    lesson = tmp_path / "lesson.toml"
    lesson.write_text(
        'title = "A"\n[[step]]\noptions = { n = 30 }\n'
        'fits = [{ method = "dense" }]\ncontrols = ["max_std"]\n'
    )
    for begin in (lambda: user.open(survey_file), lambda: user.workspace.lesson.begin(lesson)):
        begin()
        user.settle()
        user.bench.add_trial()
        user.bench.rename(user.bench.trial, "a long name " * 12)
        user.workspace.tabs.sweep.run(["inverse_multiquadric"], ["cholesky"], steps=2)
        user.window.status.probe.setText("easting 329,000.5 " * 12)
        user.bench.restyle(view="compare")
        for name in TITLES:
            user.workspace.tabs.show_tab(name)
            user.settle()
            assert user.window.minimumSizeHint().width() <= 1024, name
