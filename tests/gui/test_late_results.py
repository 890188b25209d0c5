"""Work that ends late must land on what it was started for, and under its own name."""

import gc
import threading

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox

from rbfgui import fitting, project
from rbfgui.core.memo import cached
from rbfgui.gui.costs import cost_warning
from rbfgui.gui.jobs import Job, Jobs


class Gate:
    """Holds work back until it is opened, and heeds Cancel meanwhile."""

    def __init__(self):
        self.opened, self.reached = threading.Event(), threading.Event()

    def wait(self, progress):
        self.reached.set()
        while not self.opened.wait(0.01):
            progress.check()

    def before(self, function):
        def held(*arguments):
            self.wait(arguments[-1])
            return function(*arguments)

        return held


@pytest.fixture
def slow_save(monkeypatch):
    gate = Gate()
    monkeypatch.setattr("rbfgui.gui.documents.save_project", gate.before(project.save_project))
    return gate


def names_in(path):
    return [survey.data.name for survey in project.load_project(path)[0].surveys]


def test_a_new_project_does_not_inherit_the_path_of_a_running_save(user, slow_save, tmp_path):
    user.open("runge")
    user.menu("Save project as…")
    user.name_file(path := tmp_path / "kept.rbf", settle=False)
    user.menu("New project", settle=False)
    slow_save.opened.set()
    user.settle()
    assert user.window.documents.path is None
    user.window.documents.save()
    user.dialog(QFileDialog).reject()
    assert len(names_in(path)) == 1


def test_saving_and_opening_follow_a_running_save_as(user, slow_save, tmp_path):
    documents = user.window.documents
    user.open("runge")
    slow_save.opened.set()
    user.menu("Save project as…")
    user.name_file(first := tmp_path / "first.rbf")
    slow_save.opened.clear()
    user.open("runge")
    user.menu("Save project as…")
    user.name_file(second := tmp_path / "second.rbf", settle=False)
    documents.save()
    documents.open(second)
    slow_save.opened.set()
    user.settle()
    assert (len(names_in(first)), len(names_in(second))) == (1, 2)
    assert (documents.path, len(user.bench.surveys)) == (second, 2)
    assert not user.complaints


def test_edits_during_the_save_before_a_new_project_are_asked_about(user, slow_save, tmp_path):
    user.open("runge")
    user.set("method", "dense")
    user.menu("New project")
    user.answer("Save")
    user.name_file(tmp_path / "kept.rbf", settle=False)
    user.bench.rename(user.bench.trial, "later")
    slow_save.opened.set()
    user.answer("Cancel")
    assert user.bench.trial.name == "later"


def test_new_data_that_arrive_during_a_lesson_join_the_users_project(user):
    user.open("runge")
    bench, gate = user.bench, Gate()
    survey, data = bench.survey, bench.data
    bench.remake_data(survey, gate.before(lambda _: data.subset(np.arange(6))), "thinning")
    bench.enter_scratch()
    gate.opened.set()
    user.settle()
    assert not bench.history.past
    assert user.window.documents.unsaved
    bench.leave_scratch()
    user.menu("Undo")
    assert survey.data is data

    user.window.documents.new()
    user.answer("Discard")
    bench.replace_data(survey, data.subset(np.arange(6)))
    assert not bench.history.past
    assert not bench.jobs.active().keys() & set(survey.trials)


def test_picking_a_method_fits_it_and_a_cancelled_fit_keeps_its_own_name(user, monkeypatch):
    user.open("runge")
    user.set("method", "krylov")
    gate, earlier = Gate(), user.bench.survey.titles()[user.bench.trial]
    monkeypatch.setattr("rbfgui.gui.fitter.Fitter.is_cheap", lambda *_: False)
    monkeypatch.setattr("rbfgui.gui.fitter.fit_dataset", gate.before(fitting.fit_dataset))
    user.set("method", "dense", settle=False)
    notice = user.workspace.older_fit_notice
    user.wait_for(lambda: "still running" in notice.text())
    user.menu("Cancel")
    assert f"earlier fit ({earlier})" in notice.text()
    assert f"earlier fit ({earlier})" in user.window.status.line.text()
    assert notice.text() in user.workspace.tabs.report.toPlainText()
    (chart,) = user.workspace.tabs.convergence.charts.charts
    assert [series.name for series in chart.series] == [earlier]
    assert earlier.startswith("krylov")

    gate.opened.set()
    user.press(notice, "Fit now")
    user.settle()
    assert user.workspace.stage.subject.fit.method.name == "dense"
    assert not notice.isVisible()
    assert not user.bench.out_of_date()


def test_the_picture_of_another_fit_is_named_while_the_chosen_one_runs(user, monkeypatch):
    user.open("runge")
    bench, first = user.bench, user.bench.trial
    bench.add_trial()
    second = bench.trial
    user.set("method", "dense")
    monkeypatch.setattr("rbfgui.gui.fitter.fit_dataset", Gate().before(fitting.fit_dataset))
    bench.select(bench.survey, first)
    user.settle()
    bench.refit(bench.survey, second)
    bench.select(bench.survey, second)
    user.wait_for(user.workspace.older_fit_notice.text)
    assert f"another fit ({first.title})" in user.workspace.older_fit_notice.text()
    user.menu("Cancel")
    assert user.workspace.stage.subject.fit is second.fit
    assert not user.workspace.older_fit_notice.isVisible()


def test_a_large_fit_asks_first_and_only_once(user, monkeypatch):
    assert "10 GB" in cost_warning("dense", 32_768)
    assert not cost_warning("dense", 5000)
    user.open("runge")
    monkeypatch.setattr("rbfgui.gui.costs._MOST_BYTES", 0)
    fit = user.bench.fit
    user.set("method", "dense")
    user.answer("Cancel")
    assert user.bench.fit is fit
    assert user.workspace.older_fit_notice.isVisible()
    user.workspace.cleaning.exclude(np.array([3]))
    user.settle()
    assert user.bench.fit is None
    user.menu("Fit")
    user.answer("Fit anyway")
    user.settle()
    user.set("kernel", "cubic")
    assert user.bench.fit.settings["kernel"] == "cubic"
    assert not any(box.isVisible() for box in user.window.findChildren(QMessageBox))


def test_a_wait_that_times_out_names_the_jobs_and_where_they_stand(user):
    gate = Gate()
    user.bench.jobs.start("held", Job(gate.wait, print, "Waiting at the gate"))
    user.wait_for(gate.reached.is_set)
    with pytest.raises(pytest.fail.Exception, match=r"(?s)'Waiting at the gate', running.*in wait"):
        user.wait_for(lambda: user.workspace.stage.settled, patience_ms=1)


def test_the_data_tab_says_that_its_residual_is_held_out(user):
    user.open("runge")
    user.menu("Data")
    model = user.workspace.tabs.data.table.model()
    heads = [model.headerData(k, Qt.Orientation.Horizontal) for k in range(model.columnCount())]
    assert "held-out residual" in heads


def test_a_job_that_waits_for_a_cached_result_gives_way_to_the_next(qtbot):
    jobs, gate, results = Jobs(), Gate(), []

    def validate(progress):
        return cached(gate, "residuals", lambda: gate.wait(progress), progress=progress)

    jobs.start("validation", Job(validate, results.append))
    qtbot.waitUntil(gate.reached.is_set, timeout=60_000)
    jobs.start("picture", Job(validate, results.append))
    jobs.start("picture", Job(lambda _: "surface", results.append))
    qtbot.waitUntil(lambda: results == ["surface"], timeout=60_000)
    (line,) = jobs.describe()
    assert "validation" in line
    jobs.close(timeout=60)


def test_no_garbage_is_collected_on_a_jobs_thread(qtbot):
    first, second, gate, enabled = Jobs(), Jobs(), Gate(), []

    def work(progress):
        enabled.append(gc.isenabled())
        gate.opened.wait(60)  # as a compilation does, it outlasts its window
        enabled.append(gc.isenabled())

    first.start("slow", Job(work, print))
    first.close(timeout=0)
    with qtbot.waitSignal(second.finished, timeout=60_000):
        second.start("quick", Job(lambda _: None, lambda _: None))
    gate.opened.set()
    qtbot.waitUntil(gc.isenabled, timeout=60_000)
    assert enabled == [False, False]


@pytest.mark.parametrize("kind", ["longitudes", "directions"])
@pytest.mark.usefixtures("without_search")
def test_a_convergence_study_agrees_with_the_report(user, tmp_path, kind):
    x, y = np.random.default_rng(0).random((2, 300))
    if kind == "longitudes":
        header, columns = "lon,lat,depth", (10 + 8 * x, 68 + 3 * y, np.sin(4 * x) + np.cos(3 * y))
    else:
        header, columns = "x,y,wind", (x, y, (320 + 60 * np.sin(3 * x) + 40 * y) % 360)
    path = tmp_path / "sites.csv"
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    user.open(path)
    given = {"kernel": "cubic"} | ({"period": 360} if kind == "directions" else {})
    user.bench.request("dense", given, now=True)
    user.settle()
    panel = user.workspace.tabs.convergence
    panel.methods.tick(["dense", "partition"])
    user.menu("Study convergence")
    reported = fitting.validation.cross_validate(user.bench.fit).rmse
    finals = [series.y[-1] for series in panel.charts.charts[0].series if series.name]
    assert len(finals) == 2
    assert reported / 5 < finals[0] < 3 * reported
    assert finals[1] < 10 * reported  # its own kernel, but the same kind of values
