"""The Measure tab and the export dialog, in the real window."""

import numpy as np
import pyogrio
import pytest
import rasterio
from PySide6.QtWidgets import QLineEdit

from rbfgui.data.functions import halton
from rbfgui.gui.dialogs.exporting import ExportDialog


@pytest.fixture
def surveyed(user, tmp_path, monkeypatch):
    """A noisy slope with one wild value, in the middle of a square of 100."""
    monkeypatch.setattr("rbfgui.measuring.cells._CELLS", 100**2)
    points = 20 + 60 * halton(80, 2)
    values = points[:, 0] / 100 + 0.01 * np.random.default_rng(0).standard_normal(80)
    values[40] = 30
    np.savetxt(tmp_path / "in.csv", np.c_[points, values], header="x y z", comments="")
    user.open(tmp_path / "in.csv")
    user.bench.restyle(inside=[[[0, 0], [100, 0], [100, 100], [0, 100]]], blank=False)
    user.settle()
    return user


def test_a_whole_polygon_is_measured_and_one_click_keeps_the_outlier(surveyed):
    user, measure = surveyed, surveyed.workspace.tabs.measure
    panel = measure.volume
    user.workspace.tabs.show_tab("measure")
    user.choose(measure.modes[0], "Volume")
    user.type(panel.level.findChild(QLineEdit), "2")
    user.wait_for(lambda: panel.volumes and panel.volumes.level == 2)
    assert panel.volumes.area == pytest.approx(10_000)
    for words in ("Area above 2", "Area with probability over 5 %"):
        assert words in panel.rows.toPlainText()
    assert "With it kept" in panel.notice.text() and "--" not in panel.notice.text()
    before = panel.volumes
    user.press(panel.notice, "Keep it")
    user.wait_for(lambda: panel.volumes and not panel.volumes.isolation)
    assert not len(user.bench.fit.isolated) and panel.volumes.above != before.above
    assert "beyond the sites" in panel.notice.text() and "kept" not in panel.notice.text()
    assert not panel.caution.text()

    user.bench.live = False
    user.bench.request("dense", {})
    user.wait_for(lambda: "earlier fit" in panel.caution.text())
    user.menu("Export fit…")
    assert "earlier fit" in user.dialog(ExportDialog).caution.text()


def test_snapped_and_borrowed_cells_probabilities_and_filled_contours(surveyed, tmp_path):
    user = surveyed

    def dialog_for(what, suffix):
        user.menu("Export fit…")
        dialog = user.dialog(ExportDialog)
        user.choose(dialog.what, what)
        user.choose(dialog.suffix, suffix)
        return dialog

    dialog = dialog_for("Values on a grid", "GeoTIFF")
    user.choose(dialog.cells, "With their edges")
    for cells in dialog.extent.cells:
        cells[2].setText("8")
    dialog.above.selectAll()
    user.qtbot.keyClicks(dialog.above, "0.5")
    user.click(dialog.export_button)
    user.name_file(tmp_path / "a.tif")

    dialog = dialog_for("Values on a grid", "GeoTIFF")
    user.choose(dialog.cells, "Those of another")
    assert "Choose the raster" in dialog.notice.text() and not dialog.extent.isVisible()
    user.press(dialog, "Choose file…")
    user.name_file(tmp_path / "a.tif")
    dialog.arrays["quantile"].setChecked(True)
    user.click(dialog.export_button)
    user.name_file(tmp_path / "b.tif")
    with rasterio.open(tmp_path / "a.tif") as first, rasterio.open(tmp_path / "b.tif") as second:
        assert tuple(first.bounds) == tuple(second.bounds) == (0, 0, 104, 104)
        assert (first.descriptions[1], second.descriptions[1]) == ("probability", "quantile")
        assert first.read(2)[6, 3] < 0.5 < first.read(2)[6, 9]

    dialog = dialog_for("Contour", "GeoPackage")
    dialog.filled.setChecked(True)
    for cells in dialog.extent.cells:
        cells[2].setText("4")
    user.click(dialog.export_button)
    user.name_file(tmp_path / "a.gpkg")
    assert pyogrio.read_info(tmp_path / "a.gpkg")["geometry_type"] == "MultiPolygon"
