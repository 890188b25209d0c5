"""Drillholes in the import dialog."""

import pytest

from rbfgui.gui.dialogs.importing import ImportDialog


def test_naming_a_system_in_metres_shortens_holes_that_are_logged_in_feet(user, tmp_path):
    rows = [
        f"H{k},{500_000 + 40 * k},{4_100_000 + 9 * k * k},300,90,-60,{top},{top + 20},{top / 7 + k}"
        for k in range(5)
        for top in (90, 110, 130)
    ]
    path = tmp_path / "holes.csv"
    path.write_text("\n".join(["hole,x,y,z,azimuth,dip,from_ft,to_ft,gold", *rows]))
    user.window.opener.open_file(path)
    dialog = user.dialog(ImportDialog)
    user.wait_for(lambda: dialog.data)
    assert "unit of x" in dialog.doubts.text()
    user.type(dialog.crs, "EPSG:26910")
    user.wait_for(lambda: dialog.data and dialog.data.crs)
    assert dialog.data.points[0, 0] == pytest.approx(500_000 + 50 * 0.3048, abs=1e-6)
    assert not dialog.data.doubts
    dialog.reject()
