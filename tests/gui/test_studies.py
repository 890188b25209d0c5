import csv

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt

from rbfgui.lessons import lesson_files, read_lesson
from rbfgui.scene.outlines import structure_of


@pytest.mark.parametrize("path", lesson_files(), ids=lambda path: path.stem)
def test_a_lesson_plays_to_its_end(user, path):
    lesson, panel, stage = read_lesson(path), user.workspace.lesson, user.workspace.stage
    user.menu(lesson.title)
    for step in lesson.steps:
        assert not user.complaints
        if step.figure:
            assert stage.curves.isVisible()
            assert stage.curves.charts
        else:
            assert stage.subject.data.name == step.sample
            assert stage.subject.fit is user.bench.fit
            assert [trial.method for trial in user.bench.survey.trials] == [
                fit["method"] for fit in step.fits
            ]
            assert not any(trial.stale for trial in user.bench.survey.trials)
        if step.sweep or step.study:
            assert len(user.workspace.tabs.currentWidget().charts.charts) == 2
        user.click(panel.next_button)
        user.settle()
    assert not panel.isVisible()


def test_boxes_and_plot_grow_level_by_level(user):
    user.open("franke3d")
    user.click(user.workspace.fitting.live)
    user.menu("Structure")
    user.set("method", "octree")
    user.set("order", "3")
    states = []

    def record(subject):
        layer = user.workspace.stage.viewports[0].picture.layers[0]
        (series,) = user.workspace.tabs.convergence.charts.charts[0].series
        states.append((len(structure_of(subject.fit).depth), layer.mesh.n_cells, len(series.x)))

    user.workspace.stage.drawn.connect(record)
    user.menu("Fit")
    seen = list(dict.fromkeys(states))
    assert len(seen) >= 3
    assert (np.diff(seen, axis=0) > 0).all()


def test_the_residual_falls_while_an_iterative_solver_runs(user):
    user.open("cube")
    user.menu("Report")
    lengths, panel = [], user.workspace.tabs.convergence
    user.bench.advanced.connect(lambda: lengths.append(len(panel.charts.charts[0].series[0].x)))
    user.menu("Fit")
    assert len(set(lengths)) >= 3
    assert user.workspace.tabs.currentWidget() is panel


def test_the_sweep_cursor_refits_and_the_plot_exports(user, tmp_path):
    user.open("franke2d")
    user.set("n", "400", user.workspace.fitting.sample.form)
    user.menu("Sweep the shape parameter")
    panel = user.workspace.tabs.sweep
    user.choose(panel.curve, "gaussian, wsvd")
    panel.cursors[0].setValue(1.0)
    panel.cursors[0].sigDragged.emit(panel.cursors[0])
    user.settle()
    settings = user.workspace.stage.subject.fit.settings
    assert (settings["solver"], settings["epsilon"]) == ("wsvd", 10.0)
    user.menu("Export plot…")
    user.name_file(tmp_path / "dip.csv")
    assert len(list(csv.DictReader((tmp_path / "dip.csv").open()))) == 100


def test_clicking_an_outlier_shows_its_row(user, survey_file):
    user.open(survey_file)
    user.menu("Error")
    viewport = user.workspace.stage.viewports[0]
    worst = viewport.overlay.projection(viewport.picture.site_places[0])
    user.qtbot.mouseClick(
        viewport, Qt.MouseButton.LeftButton, pos=QPoint(*worst.astype(int).tolist())
    )
    assert user.workspace.site_notice.text().startswith("Row 42 of survey")

    user.bench.pointed.emit(-1)
    user.menu("Residuals")
    plot = user.workspace.tabs.residuals.charts.plots[1]
    for _ in range(4):  # a plot finds its range, and then its axes' widths, only as it is painted
        plot.grab()
        user.qtbot.wait(20)
    dots = plot.chart.series[1]
    place = plot.canvas.getViewBox().mapViewToScene(QPointF(dots.x[-1], dots.y[-1]))
    pixel = plot.canvas.mapFromScene(place)
    user.qtbot.mouseClick(plot.canvas.viewport(), Qt.MouseButton.LeftButton, pos=pixel)
    assert user.workspace.site_notice.text().startswith("Row 42 of survey")


def test_two_fits_share_a_camera_and_a_colour_range(user):
    user.open("franke2d")
    user.menu("Add a fit")
    user.set("kernel", "linear")
    user.menu("Compare")
    user.menu("From the top")
    left, right = user.workspace.stage.viewports
    assert right.isVisible()
    assert left.picture.scale == right.picture.scale
    for viewport in (left, right):
        lens = viewport.plotter.renderer.GetActiveCamera()
        assert lens.GetDirectionOfProjection() == pytest.approx((0, 0, -1))
    user.click(user.workspace.controls.controls["difference"])
    user.settle()
    assert not right.isVisible()
    assert left.picture.scale.title == "difference"


def test_albatite_is_drawn_about_a_local_origin(user, real_file):
    user.open(real_file("albatite_SD_points.csv"))
    picture, fit = user.workspace.stage.viewports[0].picture, user.bench.fit
    places = picture.layers[0].mesh.points
    assert len(places) > 1000
    assert np.abs(places).max() <= 1.01
    points = picture.axes.locate(np.asarray(places, dtype=np.float32))
    assert points[:, 1].min() > 7.7e6
    assert np.median(np.abs(fit.evaluate(points[::20]))) < 0.5
