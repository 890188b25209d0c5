"""Whole jobs on real files, from opening to what is handed on."""

import csv
import re

import numpy as np
import pytest
import pyvista as pv
import rasterio
from PySide6.QtCore import QPoint, Qt
from scipy.interpolate import LinearNDInterpolator

import rbfgui
from rbfgui.gui.dialogs.exporting import ExportDialog
from rbfgui.gui.dialogs.importing import ImportDialog
from rbfgui.gui.dialogs.printing import PrintDialog
from rbfgui.project import Survey, Trial


@pytest.fixture(autouse=True)
def quick_method(fit_with):
    fit_with("partition", kernel="linear")


def point(pixel):
    return QPoint(*np.round(pixel).astype(int).tolist())


def test_gravity_is_cleaned_saved_reopened_and_mapped(new_user, real_file, tmp_path):
    user = new_user()
    user.window.opener.open_file(real_file("south-africa-gravity.ast"))
    dialog = user.dialog(ImportDialog)
    user.settle()
    user.press(dialog.doubts, "Column 0 is the latitude")
    user.settle()
    user.click(dialog.open_button)
    user.settle()
    bench, whole = user.bench, user.bench.fit

    user.menu("Data")
    worst = {}
    for modifiers in (Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ControlModifier):
        user.sort_by("residual")
        user.click_row(0, modifiers)
        worst[int(user.cell(0, "row"))] = float(user.cell(0, "residual"))
    assert min(worst.values()) < -100 and max(worst.values()) > 100
    user.key(Qt.Key.Key_Delete)
    cleaned = bench.fit
    assert (bench.data.excluded, len(bench.data.values)) == (sorted(worst), 14_523)
    rows = np.loadtxt(real_file("south-africa-gravity.ast"))[np.array(list(worst)) - 1]
    misfits = rows[:, 3] - cleaned.evaluate(rows[:, [1, 0]])
    np.testing.assert_allclose(misfits, list(worst.values()), rtol=0.05)
    user.key(Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert (bench.data.excluded, bench.fit) == ([], whole)
    user.menu("Redo")
    assert (bench.data.excluded, bench.fit) == (sorted(worst), cleaned)
    user.menu("Save project")
    user.name_file(tmp_path / "gravity.rbf")

    user = new_user()
    user.open(tmp_path / "gravity.rbf")
    assert user.bench.data.excluded == sorted(worst)
    assert "WGS 84" in user.workspace.tabs.report.toPlainText()
    user.menu("Export map…")
    dialog = user.dialog(PrintDialog)
    user.qtbot.keyClicks(dialog.title, "Observed gravity")
    user.choose(dialog.suffix, "PDF")
    user.click(dialog.export_button)
    user.name_file(tmp_path / "map.pdf")
    assert b"/Title (Observed gravity)" in (tmp_path / "map.pdf").read_bytes()
    user.menu("Export fit…")
    dialog = user.dialog(ExportDialog)
    user.choose(dialog.suffix, "GeoTIFF")
    for cells in dialog.extent.cells:
        cells[2].setText("0.25")
    user.click(dialog.export_button)
    user.name_file(tmp_path / "gravity.tif")
    with rasterio.open(tmp_path / "gravity.tif") as grid:
        assert grid.crs.to_epsg() == 4326
        cell = grid.index(28.05, -26.2)  # Johannesburg
        assert grid.read(1)[cell] == pytest.approx(cleaned.evaluate(np.array([grid.xy(*cell)]))[0])
    assert not user.complaints


def test_the_glacier_gives_a_profile_and_a_volume(user, real_file, tmp_path):
    sites = np.loadtxt(real_file("vol87.dat"), skiprows=1)
    triangles = LinearNDInterpolator(sites[:, :2], sites[:, 2])
    user.menu("Glacier")
    user.menu("Measure")
    measure, viewport = user.workspace.tabs.measure, user.workspace.stage.viewports[0]
    user.click(measure.profile.draw_button)
    user.settle()
    pixels = user.pixels_of(np.array([[9, 6, 1700], [12, 9, 1700], [16, 12, 1700]]))
    user.drag(viewport, list(map(point, pixels)))
    styles = [series.style for series in measure.profile.charts.charts[0].series]
    assert styles == ["band", "dots", "line"]
    user.menu("Export plot…")
    user.name_file(tmp_path / "profile.csv")
    header, *lines = csv.reader((tmp_path / "profile.csv").open())
    table = np.array(lines, dtype=float)
    assert header == ["distance", "x", "y", "value", "std"]
    np.testing.assert_allclose(table[[0, -1], 1:3], [[9, 6], [16, 12]], atol=0.1)
    np.testing.assert_allclose(table[:, 3], triangles(table[:, 1:3]), atol=25)  # one contour

    user.choose(measure.modes[0], "Volume")
    user.type(measure.volume.level.field, "1700")
    user.settle()
    x, y = np.linspace(sites[:, :2].min(axis=0), sites[:, :2].max(axis=0), 300).T
    above = np.nansum(np.maximum(triangles(*np.meshgrid(x, y)) - 1700, 0))
    shown = re.search(r"above 1,700\s+([\d,.]+),", measure.volume.rows.toPlainText())[1]
    expected = above * (x[1] - x[0]) * (y[1] - y[0])
    assert float(shown.replace(",", "")) == pytest.approx(expected, rel=0.02)
    user.menu("Undo")
    assert user.bench.viewing.display.profile is None
    assert not user.complaints


def test_the_albatite_gives_a_closed_solid_and_an_oblique_section(user, real_file, tmp_path):
    user.open(real_file("albatite_SD_points.csv"))
    picture = user.workspace.stage.viewports[0].picture
    places = picture.layers[0].mesh.points
    assert len(places) > 1000 and np.abs(places).max() <= 1.01, "drawn about a local origin"
    points = picture.axes.locate(np.asarray(places, dtype=np.float32))
    assert points[:, 1].min() > 7.7e6
    assert np.median(np.abs(user.bench.fit.evaluate(points[::20]))) < 0.5

    settings = user.workspace.controls.bar.open()
    pages = [settings.tabs.tabText(k) for k in range(settings.tabs.count())]
    for page, name in (("Solids", "closed"), ("Slices", "section")):
        settings.tabs.setCurrentIndex(pages.index(page))
        user.qtbot.mouseClick(
            settings.controls[name].widget, Qt.MouseButton.LeftButton, pos=QPoint(8, 8)
        )
        user.settle()
    settings.close()
    viewport, before = user.workspace.stage.viewports[0], user.bench.viewing.display
    tip = point(viewport.overlay.projection(viewport.overlay.marks.handles[1]))
    user.drag(viewport, [tip, tip + QPoint(-6, -6), tip + QPoint(-14, -10)])
    picture = viewport.picture
    assert picture.section.dip != before.section_dip and 0 < picture.section.dip < 90
    plane = next(layer.mesh for layer in picture.layers if layer.style == "flat")
    places = np.asarray(plane.points, dtype=float)[::50]
    assert np.abs((places - picture.section.centre) @ picture.section.normal).max() < 1e-5
    values = user.bench.fit.evaluate(picture.axes.locate(places))
    assert np.median(np.abs(plane["shade"][::50] - values)) < 0.1

    user.menu("Export fit…")
    dialog = user.dialog(ExportDialog)
    user.choose(dialog.what, "Isosurfaces")
    for cells in dialog.extent.cells:
        cells[2].setText(str(2 * float(cells[2].text())))
    user.click(dialog.export_button)
    user.name_file(tmp_path / "body.vtp")
    body = pv.read(tmp_path / "body.vtp")
    assert body.n_open_edges == 0
    shown = float(re.search(r"volume ([\d,]+)", picture.caption)[1].replace(",", ""))
    assert body.translate(-np.array(body.center)).volume == pytest.approx(shown, rel=0.05)
    assert not user.bench.errors


def test_cut_and_fill_between_two_surveys(user, tmp_path):
    x, y = np.indices((9, 9)).reshape(2, -1) / 8
    for name, header, table in (
        ("before", "northing,easting,z", np.c_[y + 5, x, 3 + y]),
        ("after", "easting,northing,z", np.c_[x, y + 5, 3 + y + 8 * (x - 0.25)]),
    ):
        np.savetxt(tmp_path / f"{name}.csv", table, delimiter=",", header=header, comments="")
        data = rbfgui.read(tmp_path / f"{name}.csv", coords=[0, 1], value=2)
        user.bench.add(Survey(data, [Trial("dense", {"degree": 1})]))
    user.settle()
    user.menu("Measure")
    measure = user.workspace.tabs.measure
    user.choose(measure.profile.second, "before")
    user.type(measure.profile.ends.field, "0, 5, 1, 5")
    user.settle()
    np.testing.assert_allclose(measure.profile.profile.rival, 3, atol=1e-6)
    user.choose(measure.modes[0], "Volume")
    user.choose(measure.volume.base, "before")
    user.settle()
    volumes = measure.volume.volumes
    assert (volumes.above, volumes.below) == pytest.approx((2.25, 0.25), rel=0.01)
