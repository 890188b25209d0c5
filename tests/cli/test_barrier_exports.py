import json

import numpy as np
import pytest
import pyvista as pv
import shapely

from rbfgui.cli import main


@pytest.fixture(params=["x,y", "northing,easting", "lon,lat"])
def export(request, tmp_path):
    """Writes a fit of two level blocks, at 0 and at 10, with a slanting fault between them."""
    corner = [10, 60] if request.param == "lon,lat" else [0, 0]
    x = np.random.default_rng(0).random((200, 2))
    side = x[:, 1] - 0.3 - 0.3 * x[:, 0]
    tables = {
        "sites.csv": (np.c_[x + corner, 10 * (side > 0)][np.abs(side) > 0.01], ",z"),
        "fault.csv": (np.add([[-9.0, -2.4], [10.0, 3.3]], corner), ""),
    }
    for name, (table, more) in tables.items():
        np.savetxt(tmp_path / name, table, delimiter=",", header=request.param + more, comments="")

    def write(name, *flags):
        fit = ["fit", tmp_path / "sites.csv", "--coords", request.param, "--method", "partition"]
        fit += ["--barriers", tmp_path / "fault.csv", "-o", tmp_path / name, *flags]
        fit += ["--grid", 30, "--no-held-out"]
        assert main(list(map(str, fit))) == 0
        return tmp_path / name

    return write


@pytest.mark.parametrize("suffix", [".vtp", ".vtk"])
def test_no_triangle_of_a_mesh_joins_the_two_blocks(export, suffix):
    mesh = pv.read(export(f"surface{suffix}"))
    assert np.ptp(mesh["value"]) == pytest.approx(10)
    assert np.ptp(mesh["value"][mesh.regular_faces], axis=1).max() < 1e-6


def test_no_filled_contour_lies_in_the_step(export):
    path = export("bands.geojson", "--filled", "--levels", "2,4,8")
    features = json.loads(path.read_text())["features"]
    areas = [shapely.geometry.shape(each["geometry"]) for each in features]
    assert [len(shapely.get_parts(area)) for area in areas] == [1, 1]
    assert all(part.exterior.is_ccw for part in shapely.get_parts(areas))
