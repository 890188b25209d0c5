"""Barriers, covariates and transforms, as a user sets them in the window."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt, QUrl
from PySide6.QtWidgets import QFileDialog

from rbfgui.data.samples import SAMPLES, make_sample
from rbfgui.gui.panels.orientation import Orientation
from rbfgui.lessons import lesson_files, read_lesson
from rbfgui.project import Survey, Trial, load_project, project_state, save_project


def pick(user, name, entry):
    editor = user.workspace.fitting.form.editors[name]
    assert editor.isVisible()
    editor.menu.aboutToShow.emit()
    next(each for each in editor.menu.actions() if each.text() == entry).trigger()
    user.settle()


def pixels(user, *positions):
    found = user.pixels_of(np.c_[np.array(positions), np.zeros(len(positions))])
    return [QPoint(*pixel) for pixel in found.round().astype(int).tolist()]


@pytest.fixture
def at_fault(user):
    user.bench.add(Survey(make_sample("fault", {"n": 150}), [Trial("kriging")]))
    user.settle()
    return user


def test_a_barrier_is_drawn_bent_undone_saved_and_removed(at_fault, tmp_path):
    user, bench = at_fault, at_fault.bench
    viewport = user.workspace.stage.viewports[0]

    def click(position, button=Qt.MouseButton.LeftButton):
        user.qtbot.mouseClick(viewport, button, pos=pixels(user, position)[0])
        user.settle()

    def has(*vertices):
        (line,) = bench.fit.barriers
        return line == pytest.approx(np.array(vertices), abs=0.015)

    pick(user, "barriers", "Draw")
    steps = len(bench.history.past)
    user.drag(viewport, pixels(user, (0.1, 0.5), (0.3, 0.5), (0.5, 0.5)))
    assert has((0.1, 0.5), (0.5, 0.5))
    click((0.8, 0.6))
    user.drag(viewport, pixels(user, (0.3, 0.5), (0.3, 0.4), (0.3, 0.3)))
    user.drag(viewport, pixels(user, (0.1, 0.5), (0.1, 0.6), (0.1, 0.7)))
    assert has((0.1, 0.7), (0.3, 0.3), (0.5, 0.5), (0.8, 0.6))
    assert len(bench.history.past) == steps + 4
    bench.undo()
    user.settle()
    click((0.5, 0.5), Qt.MouseButton.RightButton)
    assert has((0.1, 0.5), (0.3, 0.3), (0.8, 0.6))
    save_project(project_state(bench.as_project()), tmp_path / "fault.rbf")
    trial = load_project(tmp_path / "fault.rbf")[0].surveys[0].trials[0]
    assert trial.given == bench.trial.given
    assert np.array_equal(trial.fit.barriers, bench.fit.barriers)
    click((0.55, 0.45), Qt.MouseButton.RightButton)
    assert bench.fit.barriers == ()
    user.press(user.workspace.tool_notice, "Done")
    assert not user.workspace.stage.pointer.armed
    assert not user.complaints


def test_barriers_from_a_file_are_in_every_view_and_triangles_are_the_baseline(at_fault, tmp_path):
    user, bench = at_fault, at_fault.bench
    line = SAMPLES["fault"].barriers[0]
    np.savetxt(tmp_path / "fault.csv", line, delimiter=",", header="x,y", comments="")
    pick(user, "barriers", "From a file…")
    user.name_file(tmp_path / "fault.csv")
    assert np.allclose(bench.fit.barriers[0], line)
    for view in ("error", "structure"):
        bench.restyle(view=view)
        user.settle()
        assert not user.complaints
    bench.add_trial()
    user.set("method", "triangles")
    user.press(user.workspace.fitting.notice, "Fit without barriers")
    user.settle()
    assert "barriers" not in user.workspace.fitting.form.editors
    for trial in bench.survey.trials:
        bench.select(bench.survey, trial)
        bench.restyle(view="compare", difference=True)
        user.settle()
        assert " minus " in user.workspace.stage.viewports[0].picture.caption
        assert not user.complaints


def test_the_lesson_has_the_samples_own_fault():
    lesson = read_lesson(next(path for path in lesson_files() if "faults" in path.name))
    assert np.allclose(lesson.steps[-1].fits[0]["barriers"], SAMPLES["fault"].barriers, atol=1e-6)


def test_a_column_and_another_open_data_set_are_covariates(user, tmp_path):
    def table(name, count, header, columns):
        x = np.random.default_rng(count).random((count, 2)) * 100
        height = 50 * np.sin(x[:, 0] / 7) * np.cos(x[:, 1] / 9)
        rows = np.c_[x, columns(x, height)]
        np.savetxt(tmp_path / name, rows, delimiter=",", header=header, comments="")
        user.open(tmp_path / name)

    table("terrain.csv", 600, "x,y,height", lambda x, h: h)
    table("stations.csv", 50, "x,y,value,mast", lambda x, h: np.c_[x[:, 0] / 50 - h / 10, h])
    user.choose(user.workspace.fitting.values.value, "value")
    user.settle()
    pick(user, "covariates", f"height of terrain ({user.bench.surveys[0].trials[0].title})")
    at = np.random.default_rng(1).random((50, 2)) * 80 + 10
    truth = at[:, 0] / 50 - 5 * np.sin(at[:, 0] / 7) * np.cos(at[:, 1] / 9)
    assert np.abs(user.bench.fit.evaluate(at) - truth).mean() < 0.1
    save_project(project_state(user.bench.as_project()), tmp_path / "both.rbf")
    assert load_project(tmp_path / "both.rbf")[0].surveys[1].trials[0].given["covariates"]
    pick(user, "covariates", "From a raster…")
    dialog = user.dialog(QFileDialog)
    assert "*.tif" in dialog.nameFilters()[0].split("(")[1].split()
    dialog.reject()
    pick(user, "covariates", "height")
    pick(user, "covariates", "mast")
    assert user.bench.fit.needed_columns == ["mast"]
    assert "mast" in user.workspace.stage.viewports[0].picture.caption
    assert not user.complaints


def test_one_click_in_the_report_keeps_a_suspect(user, survey_file):
    user.open(survey_file)
    assert len(user.bench.fit.isolated)
    report = user.workspace.tabs.report
    link = report.document().find("Keep them").charFormat().anchorHref()
    report.anchorClicked.emit(QUrl(link))
    user.settle()
    assert not len(user.bench.fit.isolated)


def test_a_dip_is_the_same_plane_with_the_northing_first():
    from scipy.spatial.transform import Rotation

    rotation = Orientation(30, 90, 20).rotation("z", north_first=True)
    normal = Rotation.from_euler("ZYX", rotation, degrees=True).as_matrix()[:, 2]
    assert normal == pytest.approx([0, 0.5, 0.75**0.5], abs=1e-6)
    assert Orientation.of(rotation, "z", north_first=True) == pytest.approx((30, 90, 20))
