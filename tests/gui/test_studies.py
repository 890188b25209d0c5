import csv
from functools import partial

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt

from rbfgui.scene.outlines import structure_of
from rbfgui.studies.accuracy import true_error
from rbfgui.studies.sweep import sweep


def test_boxes_and_plot_grow_level_by_level(user):
    user.open_sample("franke3d", "octree", {"order": 3, "tol": 1.0}, n=8000)
    user.click(user.workspace.fitting.live)
    user.menu("Structure")
    user.set("tol", "auto")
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
    user.open_sample("franke2d", "krylov", {"kernel": "linear"}, n=600)
    user.menu("Report")
    lengths, panel = [], user.workspace.tabs.convergence
    user.bench.advanced.connect(lambda: lengths.append(len(panel.charts.charts[0].series[0].x)))
    user.menu("Fit")
    assert len(set(lengths)) >= 3
    assert user.workspace.tabs.currentWidget() is panel


def drag_cursor(user, *log_epsilons):
    cursor = user.workspace.tabs.sweep.cursors[0]
    cursor.moving = True
    for place in log_epsilons:
        cursor.setValue(place)
        cursor.sigDragged.emit(cursor)
    cursor.moving = False
    cursor.sigPositionChangeFinished.emit(cursor)
    user.settle()


def test_the_sweep_cursor_moves_a_fit_of_its_own_and_the_plot_exports(user, tmp_path, monkeypatch):
    monkeypatch.setattr("rbfgui.gui.panels.sweep.sweep", partial(sweep, steps=6))
    user.open_sample("franke2d", n=150)
    own, own_fit, panel = user.bench.trial, user.bench.fit, user.workspace.tabs.sweep
    user.menu("Sweep the shape parameter")
    best = user.workspace.stage.subject.fit.settings["epsilon"]
    assert best == pytest.approx(panel.curves[0].best, rel=0.01)
    assert 10 ** panel.cursors[0].value() == pytest.approx(best)
    user.choose(user.workspace.tabs.sweep.curve, "gaussian, wsvd")
    user.settle()
    drag_cursor(user, 0.0, 0.5, 1.0)
    settings = user.workspace.stage.subject.fit.settings
    assert (settings["solver"], settings["epsilon"]) == ("wsvd", 10.0)
    assert panel.cursors[0].label.toPlainText() == "ε = 10"
    assert (own.method, own.fit) == ("auto", own_fit)
    user.menu("Undo")
    assert user.bench.fit.settings["epsilon"] == best, "the whole drag is one step"
    user.menu("Undo")
    user.menu("Undo")
    assert user.bench.survey.trials == [own]
    assert "ε" not in panel.cursors[0].label.toPlainText()
    user.menu("Export plot…")
    user.name_file(tmp_path / "dip.csv")
    assert len(list(csv.DictReader((tmp_path / "dip.csv").open()))) == 2 * 6


@pytest.mark.usefixtures("without_search")
def test_the_exact_curve_shows_its_fit_and_too_many_sites_are_refused(user, tmp_path):
    user.open("runge")
    panel = user.workspace.tabs.sweep
    panel.run(["gaussian"], ["exact"], low=0.01, high=10, steps=2)
    user.settle()
    drag_cursor(user, -2.0)
    fitted, _, sites = panel.charts.charts[1].series
    polynomial = np.polynomial.Legendre.fit(sites.x, sites.y, len(sites.x) - 1)
    assert fitted.y == pytest.approx(polynomial(fitted.x), rel=0.01, abs=0.01)
    panel.export_animation()
    user.name_file(tmp_path / "dip.gif")
    assert (tmp_path / "dip.gif").read_bytes().startswith(b"GIF")
    user.set("n", "401", user.workspace.fitting.sample.form)
    user.menu("Sweep the shape parameter")
    assert "at most 400 sites" in panel.notice.text()


def test_a_study_names_its_kernels_and_includes_the_fit_that_auto_chose(user):
    user.open("formula")
    method, kernel = user.bench.fit.method.name, user.bench.fit.settings.get("kernel", "")
    user.workspace.tabs.convergence.run([method, "krylov"])
    user.settle()
    chart = user.workspace.tabs.convergence.charts.charts[0]
    lines = {series.name.split(", slope")[0]: series for series in chart.series if series.name}
    assert "krylov · thin_plate_spline" in lines
    (chosen,) = (series for name, series in lines.items() if "auto" in name and kernel in name)
    assert chosen.y[-1] == pytest.approx(true_error(user.bench.data, user.bench.fit).rmse, rel=0.1)


def test_clicking_an_outlier_shows_its_row(user, survey_file):
    user.open(survey_file)
    user.menu("Error")
    viewport = user.workspace.stage.viewports[0]
    data = user.bench.data
    worst = user.pixels_of(np.c_[data.positions, data.values])[40]
    user.qtbot.mouseClick(
        viewport, Qt.MouseButton.LeftButton, pos=QPoint(*worst.astype(int).tolist())
    )
    assert user.workspace.site_notice.text().startswith("Row 42 of survey")

    user.bench.select_sites([])
    user.menu("Residuals")
    plot = user.workspace.tabs.residuals.charts.plots[1]
    user.lay_out(plot)
    dots = plot.chart.series[1]
    place = plot.canvas.getViewBox().mapViewToScene(QPointF(dots.x[-1], dots.y[-1]))
    pixel = plot.canvas.mapFromScene(place)
    user.qtbot.mouseClick(plot.canvas.viewport(), Qt.MouseButton.LeftButton, pos=pixel)
    assert user.workspace.site_notice.text().startswith("Row 42 of survey")


def test_two_fits_share_a_camera_and_a_colour_range(user):
    user.open_sample("franke2d", "dense", n=100)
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
