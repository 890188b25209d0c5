import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QImage
from PySide6.QtWidgets import QApplication, QLabel, QMessageBox

import rbfgui
from rbfgui.core.files import home_folder
from rbfgui.gui.dialogs.importing import ImportDialog
from rbfgui.gui.theme import current_theme
from rbfgui.project import Project, Survey, Trial, project_state, save_project
from rbfgui.scene.camera import Camera

FIXTURES = Path(__file__).parent.parent / "fixtures"


def drop(user, path):
    mime = QMimeData()
    mime.setUrls([QUrl.fromLocalFile(str(path))])
    buttons = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    user.window.dropEvent(QDropEvent(QPointF(5, 5), Qt.DropAction.CopyAction, mime, *buttons))
    user.settle()


@pytest.mark.usefixtures("without_search")
def test_a_dropped_file_is_previewed_and_its_columns_can_be_changed(user, survey_file):
    drop(user, survey_file)
    dialog = user.dialog(ImportDialog)
    assert [choice.currentText() for choice in dialog.roles.values()] == ["–", "x", "y", "value"]
    user.type(dialog.markers, "50")
    user.settle()
    assert "no data" in dialog.notes.toPlainText()
    user.click(dialog.open_button)
    user.settle()
    assert len(user.bench.survey.data.values) == 198

    user.menu("Change columns…")
    dialog = user.dialog(ImportDialog)
    user.choose(dialog.roles[0], "value")
    user.settle()
    user.click(dialog.open_button)
    user.settle()
    assert user.workspace.stage.subject.data.value_name == "id"
    assert user.window.documents.recent() == [survey_file]


def test_a_file_that_cannot_be_read_says_why(user, tmp_path):
    (tmp_path / "words.csv").write_text("no\nnumbers\nhere\n")
    drop(user, tmp_path / "words.csv")
    dialog = user.dialog(ImportDialog)
    assert "number" in dialog.notice.text()
    assert not dialog.open_button.isEnabled()


def test_names_stay_text(user, tmp_path):
    path = tmp_path / "odd.csv"
    path.write_text("<b>x</b>,<i>$v$</i>\n" + "".join(f"{i / 2},{i * i}\n" for i in range(9)))
    user.open(path)
    user.bench.select_sites([0])
    assert (
        user.workspace.stage.curves.plots[0].canvas.getAxis("bottom").label.toPlainText().strip()
        == "<b>x</b>"
    )
    marked = [each for each in user.window.findChildren(QLabel) if "<b>x" in each.text()]
    assert {each.textFormat() for each in marked} == {Qt.TextFormat.PlainText}


@pytest.mark.usefixtures("without_search")
def test_a_project_reopens_without_its_file_and_without_refitting(
    new_user, survey_file, tmp_path, monkeypatch
):
    first = new_user()
    first.open(survey_file)
    first.menu("Add a fit")
    first.set("method", "octree")
    first.menu("Structure")
    first.menu("From the top")
    first.menu("Save project")
    first.name_file(tmp_path / "work.rbf")
    assert not first.window.documents.unsaved
    survey_file.unlink()

    monkeypatch.setattr("rbfgui.gui.fitter.fit_dataset", None)
    second = new_user()
    second.open(tmp_path / "work.rbf")
    x = first.bench.survey.data.points + 1.5
    for old, new in zip(first.bench.survey.trials, second.bench.survey.trials, strict=True):
        np.testing.assert_array_equal(old.fit.evaluate(x), new.fit.evaluate(x))
    assert second.bench.trial.method == "octree"
    assert second.workspace.stage.subject.display == first.bench.viewing.display
    assert second.bench.viewing.camera == Camera.top()
    assert not second.complaints


def test_a_project_that_was_saved_in_mid_fit_is_fitted_on_opening(user, tmp_path):
    project = Project([Survey(rbfgui.sample("runge"), [Trial()])])
    save_project(project_state(project), tmp_path / "early.rbf")
    user.open(tmp_path / "early.rbf")
    assert user.workspace.stage.subject.fit is user.bench.fit is not None


def test_the_first_format_still_opens_in_the_window(user):
    user.open(FIXTURES / "project-1.rbf")
    assert user.workspace.stage.subject.display.view == "structure"
    assert user.bench.viewing.camera == Camera.top()
    assert not user.complaints


def test_a_saved_model_opens_in_every_view(user, tmp_path):
    data = rbfgui.sample("franke2d", n=300)
    rbfgui.fit(data.points, data.values, "partition").save(tmp_path / "model.rbf")
    user.open(tmp_path / "model.rbf")
    for view in ("Error", "Structure", "Compare", "Residuals", "Surface"):
        user.menu(view)
        assert user.workspace.stage.viewports[0].picture.layers[0].mesh.n_points
    assert not user.workspace.fitting.fit_button.isEnabled()
    assert not user.complaints


def test_unsaved_work_is_asked_about(user, tmp_path):
    user.open("runge")
    user.set("kernel", "cubic")
    user.window.close()
    user.answer("Cancel")
    assert user.window.isVisible()
    user.window.close()
    user.answer("Save")
    user.name_file(tmp_path / "kept.rbf")
    assert (tmp_path / "kept.rbf").exists()
    assert not user.window.isVisible()


def test_closing_waits_for_a_file_that_is_being_written(user, tmp_path):
    go = threading.Event()
    user.bench.write(tmp_path / "out", lambda _: go.wait() and (tmp_path / "out").touch())
    user.window.close()
    assert user.window.isVisible()
    go.set()
    user.wait_for(lambda: not user.window.isVisible())
    assert (tmp_path / "out").exists()


def test_work_is_recovered_after_a_crash_but_not_from_a_living_window(new_user):
    first = new_user()
    first.open("runge")
    first.set("kernel", "linear")
    first.window.documents.back_up()
    first.settle()
    second = new_user()
    second.window.documents.offer_recovery(second.workspace.notice)
    assert not second.workspace.notice.isVisible()

    (backup,) = (home_folder() / "recovery").glob("*.rbf")
    shutil.copy(backup, backup.with_stem("crashed"))
    second.window.documents.offer_recovery(second.workspace.notice)
    second.press(second.workspace.notice, "Recover")
    second.settle()
    assert second.bench.fit.settings["kernel"] == "linear"
    assert second.window.documents.unsaved


def test_the_tabs_fold_away_and_come_back(user):
    stage, before = user.workspace.stage, user.workspace.stage.height()
    user.click(user.workspace.tabs.fold_button)
    QApplication.processEvents()
    assert stage.height() > before + 150
    user.menu("Residuals")
    QApplication.processEvents()
    assert abs(stage.height() - before) < 3


def test_layout_and_theme_are_remembered(new_user):
    first = new_user()
    first.menu("Dark")
    first.workspace.setSizes([420, 860, 0])
    first.window.close()
    second = new_user()
    assert current_theme().name == "dark"
    assert abs(second.workspace.sizes()[0] - 420) < 5


def test_the_glacier_is_not_downloaded_unasked(user, tmp_path, monkeypatch):
    monkeypatch.setattr("rbfgui.data.glacier.find_glacier", lambda: None)
    monkeypatch.setattr("rbfgui.gui.opening.make_sample", None)
    user.menu("Glacier")
    assert "vol87.dat" in user.dialog(QMessageBox).text()
    user.answer("Locate file…")
    (tmp_path / "vol87.dat").write_text("1 2 3")
    user.name_file(tmp_path / "vol87.dat")
    assert "checksum" in user.workspace.notice.text()


def test_screenshot_from_the_command_line(tmp_path):
    command = [sys.executable, "-m", "rbfgui", "--screenshot", str(tmp_path / "shot.png")]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (result.returncode, "Traceback" in result.stderr) == (0, False)
    image = QImage(str(tmp_path / "shot.png"))
    assert len({image.pixel(x, 250) for x in range(400, 1100)}) > 100


def test_an_existing_file_is_not_replaced_unasked(user, tmp_path, blocking_questions):
    (tmp_path / "kept.rbf").write_text("kept")
    user.open("runge")
    user.menu("Save project")
    with pytest.raises(AssertionError):
        user.name_file(tmp_path / "kept.rbf")
    assert "already exists" in blocking_questions.pop()
    assert (tmp_path / "kept.rbf").read_text() == "kept"
