import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtWidgets import QApplication

LEFT, CONTROL = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ControlModifier


def selected_rows(user):
    return user.bench.data.table.rows[user.bench.selected_rows].tolist()


def test_delete_excludes_what_is_selected_and_removes_no_data_without_a_word(user, survey_file):
    user.open(survey_file)
    bench, survey = user.bench, user.bench.survey
    user.workspace.outline.setFocus()
    bench.select_sites([40])
    for _ in range(2):
        user.key(Qt.Key.Key_Delete)
        assert (bench.surveys, bench.data.excluded) == ([survey], [42])
    assert abs(user.workspace.stage.subject.data.values).max() < 61
    user.press(user.workspace.site_notice, "Restore")
    user.settle()
    assert not bench.data.excluded

    bench.select_sites([])
    user.workspace.outline.setFocus()
    user.key(Qt.Key.Key_Delete)
    assert "Removed the data set survey" in user.workspace.removal_notice.text()
    user.press(user.workspace.removal_notice, "Undo")
    assert bench.surveys == [survey]


def test_suspects_are_named_and_excluded_and_the_script_follows(user, survey_file):
    before = survey_file.read_bytes()
    user.open(survey_file)
    notice = user.workspace.fitting.advice.suspect_notice
    assert "row 42" in notice.text()
    assert "1 suspect" in user.window.status.line.text()
    user.press(notice, "Exclude")
    user.settle()
    assert user.bench.data.excluded == [42]
    assert not notice.isVisible()
    user.menu("Copy as Python")
    names = {}
    exec(QApplication.clipboard().text(), names)
    x = user.bench.data.table.numbers[:, 1:3]
    np.testing.assert_allclose(names["model"](x), user.bench.fit.evaluate(x), atol=1e-9)
    assert survey_file.read_bytes() == before


def test_the_table_sorts_ticks_and_shares_its_selection(user, survey_file):
    user.open(survey_file)
    user.menu("Data")
    panel = user.workspace.tabs.data
    for _ in range(2):
        user.sort_by("residual")
    assert (user.cell(0, "row"), user.cell(0, "note")) == ("42", "suspect")
    assert abs(float(user.cell(0, "residual")) - 30) < 0.1
    user.click_row(0)
    assert user.bench.selection.tolist() == [40]
    assert user.workspace.site_notice.text().startswith("Row 42 of survey")
    user.click_row(2, Qt.KeyboardModifier.ShiftModifier)
    user.click_row(1, CONTROL)
    assert selected_rows(user) == sorted(int(user.cell(k, "row")) for k in (0, 2))

    viewport, height = panel.table.viewport(), panel.table.rowHeight(0)
    for place in (0, 1):  # the second comes before the first has been applied
        user.qtbot.mouseClick(viewport, LEFT, pos=QPoint(10, place * height + height // 2))
    second = int(user.cell(1, "row"))
    user.settle()
    assert user.bench.data.excluded == sorted([42, second])
    assert (user.cell(0, "row"), user.cell(0, "note")) == ("42", "excluded")
    user.choose(panel.shown, "Excluded")
    user.settle()
    assert panel.table.model().rowCount() == 2

    user.choose(panel.searched, "id")
    panel.high.setText("12")
    user.type(panel.low, "10")
    assert selected_rows(user) == [11, 12, 13]
    user.type(panel.low, "ten")
    assert "number" in panel.notice.text()
    user.menu("Restore all")
    assert len(user.bench.data.values) == 200


def test_a_lasso_in_a_plot_selects(user, survey_file):
    user.open(survey_file)
    user.menu("Residuals")
    plot = user.workspace.tabs.residuals.charts.plots[1]
    box = plot.canvas.getViewBox()
    box.setRange(xRange=(45, 95), yRange=(40, 70))
    user.lay_out(plot)
    corners = [(57.95, 42), (90, 42), (90, 68), (57.95, 68)]
    pixels = [plot.canvas.mapFromScene(box.mapViewToScene(QPointF(*each))) for each in corners]
    user.drag(plot.canvas.viewport(), pixels, CONTROL)
    values, chosen = user.bench.data.values, set(user.bench.selection.tolist())
    assert set(np.flatnonzero(values > 58.3)) <= chosen <= set(np.flatnonzero(values > 57.6))


@pytest.mark.usefixtures("without_search")
def test_columns_limits_and_a_period_are_chosen_in_the_panel(user, tmp_path):
    random = np.random.default_rng(0)
    x, y = random.random((2, 60))
    columns = np.c_[x, y, np.maximum(x - 0.5, 0), 0.01 + y / 100, (330 + 60 * y) % 360]
    path = tmp_path / "weather.csv"
    np.savetxt(path, columns, delimiter=",", header="x,y,rain,gauge,wind_direction", comments="")
    user.open(path)
    bench, panel = user.bench, user.workspace.fitting
    user.choose(panel.values.value, "rain")
    user.settle()
    path.unlink()
    user.choose(panel.values.errors, "gauge")
    user.settle()
    np.testing.assert_array_equal(np.sort(bench.data.errors), np.sort(columns[:, 3]))
    user.set("limits", "0")
    assert bench.fit.evaluate(random.random((500, 2))).min() == 0
    user.type(panel.form.editors["limits"].ends[1].field, "-1")
    assert "lower" in panel.form.notice.text()

    user.choose(panel.values.value, "wind_direction")
    user.settle()
    assert (bench.data.errors, bench.trial.given) == (None, {})
    assert "1 doubt" in user.window.status.line.text()
    user.press(panel.advice.period_notice, "Fit it as a direction")
    user.settle()
    assert "doubt" not in user.window.status.line.text()
    assert "Doubt" not in user.workspace.tabs.report.toPlainText()
    north = bench.fit.evaluate(np.array([[0.5, 0.5]]))[0]
    assert min(north, 360 - north) < 2
    user.menu("Undo")
    user.menu("Undo")
    assert (bench.data.value_name, bench.fit.kind.low) == ("rain", 0)
    user.open("runge")
    user.set("period", "360")
    user.open("runge")
    assert not panel.form.editors["period"].isVisible()
    assert not bench.errors


@pytest.mark.usefixtures("without_search")
def test_an_edit_keeps_true_distances(user, tmp_path):
    random = np.random.default_rng(0)
    places = random.random((50, 2)) * [20, 10] + [10, 60]
    path = tmp_path / "north.csv"
    table = np.c_[places, np.sin(places).sum(axis=1)]
    np.savetxt(path, table, delimiter=",", header="longitude,latitude,value", comments="")
    user.open(path)
    user.set("kernel", "gaussian")
    before, slider = user.bench.fit, user.workspace.fitting.form.editors["epsilon"].slider
    slider.setValue(slider.value() + 2)
    user.settle()
    assert user.bench.fit.coordinates.projected
    assert 1 < user.bench.fit.settings["epsilon"] / before.settings["epsilon"] < 1.2


def test_the_report_the_status_bar_and_the_residuals_give_one_figure(user, tmp_path, fit_with):
    fit_with("kriging")
    x, y = np.meshgrid(np.linspace(0, 1, 40), np.linspace(0, 1, 5))
    y += 0.002 * np.sin(40 * x + 99 * y)
    values = 1000 * np.sin(5 * x) * np.cos(4 * y)
    np.savetxt(tmp_path / "lines.txt", np.c_[x.ravel(), y.ravel(), values.ravel()])
    user.open(tmp_path / "lines.txt")
    user.menu("Residuals")
    tabs = user.workspace.tabs
    briefs = tabs.residuals.summary.text().split(" · ")
    assert briefs[1].startswith("between lines")
    for brief in briefs:
        assert brief in user.window.status.line.text()
        assert brief[brief.index("RMSE") :] in tabs.report.toPlainText()
    assert [chart.y_label for chart in tabs.residuals.charts.charts][2] == "held (%)"
    user.menu("Variogram")
    assert "model, all directions" in [each.name for each in tabs.variogram.charts.charts[0].series]


ODD_TABLES = {
    "one site": "x,y,v\n1,2,3\n",
    "level": "x,y,v\n" + "".join(f"{i % 4},{i // 4},7\n" for i in range(16)),
    "dates": "date,site,v\n" + "".join(f"2024-03-{i + 1:02},s{i},{i % 5}\n" for i in range(20)),
    "4-D": "x1,x2,x3,x4,v\n"
    + "".join(f"{i % 2},{i % 3},{i % 5},{i % 7},{i**0.5}\n" for i in range(30)),
}


def test_every_tab_takes_odd_data(user, tmp_path, caplog):
    tabs = user.workspace.tabs
    for name, text in ODD_TABLES.items():
        (tmp_path / f"{name}.csv").write_text(text)
        user.open(tmp_path / f"{name}.csv")
        assert user.bench.data.name == name
        for tab in filter(tabs.applies, ("residuals", "variogram", "measure", "data")):
            tabs.show_tab(tab)
            user.settle()
        assert "A job failed" not in caplog.text
        assert tabs.data.table.model().rowCount() == text.count("\n") - 1
        if name == "dates":
            user.choose(tabs.data.searched, "date")
            user.type(tabs.data.low, "2024-03-19")
            assert selected_rows(user) == [20, 21]
            user.choose(tabs.data.searched, "site")
            user.type(tabs.data.low, "s1")
            assert selected_rows(user) == [3]


def test_a_fit_that_is_slow_to_validate_says_where_to_get_its_error(user, survey_file, fit_with):
    fit_with("krylov")
    user.open(survey_file)
    report = user.workspace.tabs.report
    assert "Residuals tab" in report.toPlainText()
    user.menu("Residuals")
    assert "Residuals tab" not in report.toPlainText()
    assert "RMSE" in report.toPlainText()
