import numpy as np
import pytest
import pyvista as pv
import rasterio
from PIL import Image
from PySide6.QtWidgets import QWidget

from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import fit_dataset
from rbfgui.gui.dialogs.export_view import ViewSizeDialog
from rbfgui.gui.dialogs.exporting import ExportDialog
from rbfgui.gui.dialogs.printing import PrintDialog
from rbfgui.scene.display import Display
from rbfgui.scene.subject import Subject

pytestmark = pytest.mark.usefixtures("without_search")


def test_a_map_a_geotiff_and_the_view_go_out_as_they_are_seen(user, tmp_path):
    points = np.r_[np.random.default_rng(0).random((30, 2)), [[0, 0], [1, 0], [0, 1], [1, 1]]]
    np.savetxt(
        tmp_path / "in.csv",
        np.c_[points, np.sin(3 * points).sum(axis=1)],
        header="x y v",
        comments="",
    )
    user.open(tmp_path / "in.csv")
    user.bench.restyle(inside=[[[0, 0], [1, 0], [0, 1]]], palette="grey")
    user.menu("Export map…")
    dialog = user.dialog(PrintDialog)
    dialog.page_width.selectAll()
    user.qtbot.keyClicks(dialog.page_width, "5")
    assert "at least 60" in dialog.notice.text()
    user.choose(dialog.paper, "One column")
    user.qtbot.keyClicks(dialog.title, "F")
    user.wait_for(lambda: "90 ×" in dialog.size_line.text())
    assert not dialog.preview.image.isNull()
    user.click(dialog.export_button)
    user.name_file(tmp_path / "map.png")
    pixels = np.asarray(Image.open(tmp_path / "map.png"), dtype=int)
    assert pixels.shape[1] == round(90 / 25.4 * 200) and np.ptp(pixels, axis=2).max() < 30
    assert user.bench.viewing.display.title == "F"

    user.menu("Export fit…")
    dialog = user.dialog(ExportDialog)
    user.choose(dialog.suffix, "GeoTIFF")
    dialog.arrays["std"].setChecked(True)
    user.type(dialog.extent.cells[0][2], "0.05")  # Return presses Export
    user.name_file(tmp_path / "fit.tif")
    with rasterio.open(tmp_path / "fit.tif") as grid:
        x, y = np.array(grid.xy(*np.indices(grid.shape).reshape(2, -1)))
        clear = np.abs(x + y - 1) > 1e-6
        np.testing.assert_array_equal(np.isnan(grid.read(2)).ravel()[clear], (x + y > 1)[clear])

    user.menu("Export view…")
    dialog = user.dialog(ViewSizeDialog)
    dialog.across.setValue(701)
    size = (701, dialog.down.value())
    user.click(dialog.export_button)
    user.name_file(tmp_path / "view.png")
    image, stage = Image.open(tmp_path / "view.png"), user.workspace.stage
    assert image.size == size and len(image.getcolors(10**6)) > 100
    assert size[1] / size[0] == pytest.approx(stage.height() / stage.width(), rel=0.01)
    assert not user.complaints


def test_a_closed_solid_goes_out_with_its_volume(user, tmp_path):
    points = np.random.default_rng(0).random((40, 3))
    np.savetxt(
        tmp_path / "in.csv", np.c_[points, points.sum(axis=1)], header="x y z v", comments=""
    )
    user.open(tmp_path / "in.csv")
    user.menu("Export fit…")
    dialog = user.dialog(ExportDialog)
    user.choose(dialog.what, "Isosurfaces")
    dialog.closed.setChecked(True)
    for line in dialog.extent.cells:
        line[2].setText("0.1")
    user.click(dialog.export_button)
    user.name_file(tmp_path / "solid.vtp")
    assert pv.read(tmp_path / "solid.vtp").n_open_edges == 0
    assert "volume" in user.workspace.notice.text()


def test_a_map_with_a_crs_is_offered_as_geotiff(qtbot):
    points = np.array([[0.0, 0], [1, 0], [0, 1]])
    for crs, suffix in (("EPSG:32633", ".tif"), (None, ".vts")):
        data = Dataset(
            points, np.arange(3.0), file_coordinates=Coordinates.of_file((), points, crs=crs)
        )
        qtbot.addWidget(parent := QWidget())
        dialog = ExportDialog(parent, Subject(data, fit_dataset(data, "dense", {}), Display()))
        assert dialog.suffix.value() == suffix
