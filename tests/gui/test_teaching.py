"""Lessons, presentation mode and the hands-on windows."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from rbfgui.data.samples import SAMPLES, make_sample
from rbfgui.gui.panels.tabs import TITLES
from rbfgui.gui.teaching.hands_on import HandsOn
from rbfgui.lessons import TABS, lesson_files, read_lesson
from rbfgui.numerics.kernels import KERNELS
from rbfgui.scene import subject
from rbfgui.studies.sweep import sweep

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton


def press(user, window, key, modifier=Qt.KeyboardModifier.NoModifier):
    window.activateWindow()
    user.wait_for(window.isActiveWindow)
    user.qtbot.keyClick(window.focusWidget() or window, key, modifier)
    user.settle()


@pytest.fixture
def short_lesson(tmp_path):
    path = tmp_path / "short.toml"
    path.write_text(
        'title = "Short"\n[[step]]\ntext = "One"\nsample = "runge"\ntab = "residuals"\n'
        'fits = [{ method = "dense", kernel = "gaussian", epsilon = 3 }]\n'
        '[[step]]\ntext = "Two"\ncontrols = ["epsilon", "n"]\n'
    )
    return path


@pytest.mark.parametrize("path", lesson_files(), ids=lambda path: path.stem)
def test_a_lesson_plays_to_its_end(user, path, monkeypatch):
    def short_sweep(*given, **named):
        """Two values of ε, around that of the step's fit as the whole sweep is."""
        epsilon = user.bench.trial.given["epsilon"]
        return sweep(*given, **named | {"low": epsilon / 1.2, "high": 3 * epsilon, "steps": 2})

    def small_sample(name, options, progress):
        """What a lesson says of its full data is checked in tests/lessons."""
        usual = {each.name: each.default for each in SAMPLES[name].parameters}
        most = 4000 if name == "franke3d" else 300
        return make_sample(name, options | {"n": min((usual | options)["n"], most)}, progress)

    monkeypatch.setattr("rbfgui.gui.teaching.player.make_sample", small_sample)
    monkeypatch.setitem(subject._NODES, 3, (10**3, 16**3))
    monkeypatch.setattr("rbfgui.gui.panels.sweep.sweep", short_sweep)
    monkeypatch.setattr("rbfgui.studies.convergence._MOST_SIZES", 2)
    monkeypatch.setattr("rbfgui.studies.convergence._NOISY_SECONDS", 0)
    lesson, panel, stage = read_lesson(path), user.workspace.lesson, user.workspace.stage
    colours = {}
    user.menu("Present")
    user.menu(lesson.title)
    for step in lesson.steps:
        assert not user.complaints
        assert panel.text.verticalScrollBar().maximum() == 0, "all of the text shows"
        if step.figure:
            assert stage.curves.isVisible()
            assert stage.curves.charts
            assert "RMSE" not in user.window.status.line.text(), "the last step's numbers are gone"
        else:
            assert stage.subject.data.name == step.sample
            assert stage.subject.fit is user.bench.fit
            assert [trial.method for trial in user.bench.survey.trials] == [
                fit["method"] for fit in step.fits
            ]
            assert not any(trial.stale for trial in user.bench.survey.trials)
        controls = panel.controls
        for name in step.controls:
            editor = controls.form.editors.get(name) or controls.settings.controls[name].widget
            assert editor.isVisible(), name
        if step.sweep or step.study:
            assert user.workspace.tabs.currentWidget().charts.plots[0].height() > 300
        if user.workspace.tabs.isVisible() and not step.study:
            assert stage.width() > 0.6 * user.window.width()
        rows = (stage.curves, user.workspace.tabs.convergence.charts)
        charts = [chart for row in rows if row.isVisible() for chart in row.charts]
        for series in (series for chart in charts for series in chart.series if series.name):
            name = series.name.split(", slope")[0].split(" · ")[-1]
            if name in KERNELS or name in (fit.get("name") for fit in step.fits):
                assert colours.setdefault(name, series.colour) == series.colour, name
        user.click(panel.next_button)
        user.settle()
    assert not panel.isVisible()
    assert not user.bench.surveys


def test_lessons_know_every_tab():
    assert set(TABS) == set(TITLES)


def test_a_lesson_leaves_the_project_as_it_was(user, short_lesson):
    bench, workspace = user.bench, user.workspace

    def state():
        project = (list(bench.surveys), bench.fit, bench.viewing.display, list(bench.history.past))
        return *project, bench.revision, workspace.tabs.currentIndex(), user.window.windowTitle()

    user.open_sample("formula", n=30)
    user.set("method", "dense")
    before = state()
    workspace.lesson.begin(short_lesson)
    user.settle()
    user.set("kernel", "cubic")
    user.menu("Undo")
    assert bench.fit.settings["kernel"] == "gaussian"
    assert not bench.history.past
    workspace.lesson.end()
    user.settle()
    assert state() == before
    assert workspace.stage.subject.fit is bench.fit

    workspace.lesson.begin(short_lesson)
    user.settle()
    user.open("runge")
    assert workspace.lesson.lesson is None
    assert [survey.data.name for survey in bench.surveys] == ["formula", "runge"]


def test_presenting_steps_by_the_arrow_keys_and_restores_the_window(user, short_lesson):
    workspace, panel = user.workspace, user.workspace.lesson
    panel.begin(short_lesson)
    user.settle()
    usual = (panel.text.fontMetrics().height(), workspace.middle.orientation())
    press(user, user.window, Qt.Key.Key_F11)
    assert panel.text.fontMetrics().height() > 1.25 * usual[0]
    assert not workspace.left.isVisible()
    for key, index in ((Qt.Key.Key_Right, 1), (Qt.Key.Key_Right, 1), (Qt.Key.Key_Left, 0)):
        press(user, user.window, key)
        assert (panel.index, panel.isVisible()) == (index, True)
    press(user, user.window, Qt.Key.Key_PageDown)
    user.set("epsilon", "5", panel.controls.form)
    user.set("n", "9", panel.controls.form)
    assert (user.bench.fit.settings["epsilon"], len(user.bench.data.values)) == (5, 9)
    press(user, user.window, Qt.Key.Key_Escape)
    assert (panel.text.fontMetrics().height(), workspace.middle.orientation()) == usual
    assert workspace.left.isVisible()
    assert not user.window.isFullScreen()


def test_closing_while_presenting_saves_the_usual_layout(new_user, short_lesson):
    first = new_user()
    first.settle()
    usual = first.workspace.middle.sizes()
    first.menu("Present")
    first.workspace.lesson.begin(short_lesson)
    first.settle()
    first.window.leave()
    second = new_user()
    second.settle()
    assert second.workspace.orientation() == Qt.Orientation.Horizontal
    assert second.workspace.middle.sizes() == pytest.approx(usual, abs=20)
    assert not second.window.isFullScreen()


@pytest.mark.parametrize("dim", [1, 2])
def test_sites_are_added_dragged_and_deleted_and_the_fit_follows(user, dim):
    user.menu(f"Hands on in {dim}-D")
    window = user.window.findChild(HandsOn)
    board, start = window.boards[0], window.sketch

    def pixel(*place):
        return QPoint(*board.pixels_of(np.array(place)).round().astype(int).tolist())

    user.qtbot.mousePress(board, LEFT, pos=pixel(0.97, 0.9))
    for place in ((0.96, 0.5), (1.0, 0.0)):
        user.qtbot.mouseMove(board, pixel(*place))
    user.qtbot.mouseRelease(board, LEFT, pos=pixel(1.0, 0.0))
    user.settle()
    sketch, corner = window.sketch, (-1,) if dim == 1 else (0, -1)
    assert sketch.points[-1] == pytest.approx([1.0, 0.0][:dim], abs=0.01)
    assert window.anatomy.fitted[corner] == pytest.approx(sketch.values[-1], abs=0.03)
    assert window.anatomy.cardinal[corner] == pytest.approx(1, abs=0.03)

    user.qtbot.mouseClick(board, RIGHT, pos=pixel(*[*start.points[0], start.values[0]][:2]))
    assert window.sketch.values.tolist() == sketch.values[1:].tolist()
    for expected in (sketch, start):
        press(user, window, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
        assert window.sketch is expected
    user.click(window.redo_button)
    user.press(window, "Clear")
    assert not window.charts.charts
    user.click(window.undo_button)
    assert not user.bench.surveys
    user.click(window.keep_button)
    user.settle()
    assert user.bench.fit.evaluate(sketch.points) == pytest.approx(sketch.values, abs=1e-9)
