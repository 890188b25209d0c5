import csv
import signal
import xml.etree.ElementTree as ElementTree
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import pyvista as pv
import rasterio

import rbfgui
from rbfgui import InputError
from rbfgui.core.errors import Cancelled
from rbfgui.core.progress import Progress
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.data.functions import halton
from rbfgui.export import FORMATS, WHATS, Request, export, formats_for, vtk_files
from rbfgui.export.paper import Paper
from rbfgui.export.request import suffixes_for
from rbfgui.export.script import python_script
from rbfgui.fitting import fit_dataset
from rbfgui.sampling.blanking import Rules

ORIGIN = np.array([512000.25, 5846925.125, 100.0, 0.0])
SLOPES = np.array([0.5, 0.25, -1.0, 2.0])


def plane(points):
    dim = points.shape[1]
    return 7 + (points - ORIGIN[:dim]) @ SLOPES[:dim]


@cache
def fitted(dim, method="dense", crs=None):
    """A plane, which the fit reproduces, over a simplex with sides of 100."""
    inner = halton(600, dim)
    corners = np.vstack([np.zeros(dim), np.eye(dim)])
    points = ORIGIN[:dim] + 100 * np.vstack([corners, inner[inner.sum(axis=1) < 1]])
    own = Coordinates.of_file((), points, crs=crs) if crs else None
    data = Dataset(points, plane(points), file_coordinates=own)
    return fit_dataset(data, method, {}), data


@pytest.mark.parametrize("suffix", [".vts", ".vtp", ".vti", ".vtk"])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_vtk_reads_back_grids_in_full_precision(tmp_path, dim, suffix):
    fit, data = fitted(dim)
    if suffix not in formats_for(fit, "grid"):
        with pytest.raises(InputError, match="End the name in one of"):
            export(fit, data, tmp_path / f"a{suffix}", Request())
        return
    export(fit, data, tmp_path / f"ä 山{suffix}", Request(nodes=9))
    mesh = pv.read(tmp_path / f"ä 山{suffix}")
    assert mesh.n_points == 9**dim and mesh["value"].dtype == mesh.points.dtype == np.float64
    assert mesh.points[0, :dim].tolist() == ORIGIN[:dim].tolist()
    np.testing.assert_allclose(mesh["value"], plane(mesh.points[:, :dim]), atol=1e-7)


@pytest.mark.parametrize("suffix", [".asc", ".grd"])
def test_gdal_reads_back_gis_grids_with_no_data_outside_the_hull(tmp_path, suffix):
    fit, data = fitted(2)
    bounds = ORIGIN[:2] + np.array([[0, 0], [120, 90]])
    export(fit, data, tmp_path / f"a{suffix}", Request(bounds=bounds, spacing=[7.5]))
    with rasterio.Env(AAIGRID_DATATYPE="Float64"), rasterio.open(tmp_path / f"a{suffix}") as grid:
        heights = grid.read(1, masked=True)
        nodes = np.column_stack(grid.xy(*np.indices(heights.shape).reshape(2, -1)))
    assert heights.shape == (13, 17) and nodes.min(axis=0).tolist() == [512000.25, 5846925.125]
    inside = (nodes - ORIGIN[:2]).sum(axis=1) < 100
    np.testing.assert_array_equal(~heights.mask.ravel(), inside)
    np.testing.assert_allclose(heights.compressed(), plane(nodes[inside]), atol=1e-7)
    assert len(rbfgui.read(tmp_path / f"a{suffix}").values) == inside.sum()


@pytest.mark.parametrize("suffix", [".vts", ".vtp", ".vtk", ".ply"])
def test_blanking_leaves_only_finite_points(tmp_path, suffix):
    export(*fitted(2), tmp_path / f"a{suffix}", Request(nodes=11, blanking=Rules(hull=True)))
    assert np.isfinite(pv.read(tmp_path / f"a{suffix}").points).all()
    back = rbfgui.read(tmp_path / f"a{suffix}", coords=[0, 1])
    assert len(back.values) == 66 and back.points[:, 1].min() == 5846925.125


def test_csv_keeps_digits_fixed_axes_and_text_as_text(tmp_path):
    data = replace(fitted(4)[1], coord_names=("=cmd()", 'a,"b"', "höhe", "t"))
    fit = fit_dataset(data, "dense", {})
    export(fit, data, tmp_path / "a.csv", Request(nodes=3, fixed={3: 12.5}))
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as stream:
        names, *rows = csv.reader(stream)
    assert names == ["'=cmd()", 'a,"b"', "höhe", "t", "value"]
    assert rows[0][:4] == ["512000.25", "5846925.125", "100.0", "12.5"] and len(rows) == 27
    table = np.array(rows, dtype=float)
    np.testing.assert_allclose(table[:, 4], plane(table[:, :4]), atol=1e-7)


def points_in(path):
    """VTK reads the points of these two formats in 32 bits, which is too few here."""
    if path.suffix == ".stl":
        words = [line.split() for line in path.read_text().splitlines()]
        return np.array([line[1:] for line in words if line[0] == "vertex"], dtype=float)
    if path.suffix == ".ply":
        body = path.read_bytes().partition(b"end_header\n")[2]
        return np.frombuffer(body, "<f8", 4 * pv.read(path).n_points).reshape(-1, 4)[:, :3]
    return pv.read(path).points


@pytest.mark.parametrize("suffix", [".vtp", ".vtk", ".ply", ".obj", ".stl"])
def test_isosurfaces_lie_on_their_levels(tmp_path, suffix):
    export(*fitted(3), tmp_path / f"a{suffix}", Request("isosurface", nodes=12, levels=[1, 20]))
    assert set(plane(points_in(tmp_path / f"a{suffix}")).round(5)) == {1, 20}
    assert pv.read(tmp_path / f"a{suffix}").n_cells > 100


def test_a_small_model_gets_a_binary_stl(tmp_path):
    data = rbfgui.sample("franke2d", n=100)
    export(fit_dataset(data, "dense", {}), data, tmp_path / "a.stl", Request(nodes=5))
    assert (tmp_path / "a.stl").stat().st_size == 84 + 50 * 32
    assert (pv.read(tmp_path / "a.stl").cell_normals[:, 2] > 0).all()


def test_contours(tmp_path):
    export(*fitted(2), tmp_path / "a.vtp", Request("contours", nodes=30, levels=[20.1, 40.1]))
    lines = pv.read(tmp_path / "a.vtp")
    assert lines.n_lines == 2
    np.testing.assert_allclose(plane(lines.points[:, :2]), lines["value"], atol=1e-6)


def test_boxes(tmp_path):
    fit, data = fitted(3, "octree")
    export(fit, data, tmp_path / "a.vtu", Request("structure"))
    assert pv.read(tmp_path / "a.vtu").n_cells == fit.report["boxes"]


def test_predictions_keep_the_rows_of_their_file(tmp_path):
    (tmp_path / "at.csv").write_text("y;x\n5846925,125;512010,25\n;1,5\n5846925,125;512000,25\n")
    export(*fitted(2), tmp_path / "a.csv", Request("points", at=tmp_path / "at.csv"))
    expected = [[512010.25, 5846925.125, 12], [1.5, np.nan, np.nan], [512000.25, 5846925.125, 7]]
    table = np.genfromtxt(tmp_path / "a.csv", delimiter=",", skip_header=1)
    np.testing.assert_allclose(table, expected, rtol=0, atol=1e-7)


def test_scaled_longitudes_are_written_as_longitudes(tmp_path):
    (tmp_path / "in.csv").write_text("lon,lat,v\n10,59,10\n12,59,12\n10,61,10\n12,61,12\n")
    data = rbfgui.read(tmp_path / "in.csv", scale_longitude=True)
    export(fit_dataset(data, "dense", {}), data, tmp_path / "a.csv", Request(spacing=[1]))
    table = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    np.testing.assert_allclose([table["lon"], table["value"]], [[10, 11, 12] * 3] * 2)
    request = Request(bounds=np.array([[11, 59], [12, 60]]), spacing=[1])
    export(fit_dataset(data, "dense", {}), data, tmp_path / "a.csv", request)
    assert (
        np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)["lon"].tolist() == [11, 12] * 2
    )


@pytest.mark.parametrize(("dim", "page"), [(1, ".pdf"), (2, ".svg"), (4, ".png")])
def test_every_offered_format_is_written_even_without_data(tmp_path, dim, page):
    """The formats of pages differ only in how a finished figure is saved, so they take turns."""
    fit, data = fitted(dim, "partition")
    np.savetxt(tmp_path / "at.txt", data.points)
    for what in WHATS:
        for suffix in formats_for(fit, what):
            if FORMATS[suffix].family == "page" and suffix != page:
                continue
            request = Request(what, nodes=8, at=tmp_path / "at.txt", ends=fit.bounds[:, :3])
            export(fit, None, tmp_path / f"a{suffix}", replace(request, paper=Paper(60, dpi=30)))
            assert (tmp_path / f"a{suffix}").stat().st_size > 100


@pytest.mark.parametrize(
    ("name", "wanted", "cause"),
    [
        ("a.vts", Request(nodes=10**6), "grid nodes"),
        ("a.vts", Request(spacing=[1e-300]), "grid nodes"),
        ("a.vts", Request(spacing=[1, 2, 3]), "one spacing"),
        ("a.asc", Request(spacing=[1, 2]), "square cells"),
        ("a.asc", Request(bounds=np.array([[0, 0], [1, 1]])), "inside the sites' hull"),
        ("a.vtp", Request("contours", levels=[1e6]), "from about 7 to 82"),
        (
            "a.png",
            Request("map", blanking=Rules(inside=(((0, 0), (1, 0), (0, 1)),))),
            "inside the polygon",
        ),
        ("a.vtp", Request("isosurface"), "has no isosurface"),
        ("a.vtu", Request("structure"), "no patches"),
        ("absent/a.vts", Request(), "no folder"),
    ],
)
def test_refusals_leave_no_file(tmp_path, name, wanted, cause):
    with pytest.raises(InputError, match=cause):
        export(*fitted(2), tmp_path / name, wanted)
    assert not list(tmp_path.iterdir())


EVERY_KIND = [
    *(("grid", suffix) for suffix in suffixes_for("grid", 2)),
    *(("contours", suffix) for suffix in (".geojson", ".gpkg", ".dxf")),
    ("map", ".png"),
    ("map", ".pdf"),
]


@pytest.mark.parametrize(("what", "suffix"), EVERY_KIND)
def test_a_full_disk_leaves_the_old_file_whole(tmp_path, what, suffix):
    resource = pytest.importorskip("resource")
    path, request = tmp_path / f"a{suffix}", Request(what, nodes=40, paper=Paper(60, dpi=50))
    export(*fitted(2), path, request)
    old, usual = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    assert signal.getsignal(signal.SIGXFSZ) == signal.SIG_IGN
    for room in (len(old) - 5, len(old) // 3):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
        try:
            with pytest.raises(InputError, match="Cannot write"):
                export(*fitted(2), path, request)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == old


@pytest.mark.parametrize(("what", "suffix"), EVERY_KIND)
def test_cancelling_while_writing_leaves_no_file(tmp_path, what, suffix):
    progress = Progress(lambda fraction, text: text == "Writing" and progress.cancel())
    with pytest.raises(Cancelled):
        export(*fitted(2), tmp_path / f"a{suffix}", Request(what, nodes=200), progress)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", [".vts", ".vti", ".vtp", ".vtk"])
def test_vtk_reads_back_the_added_arrays_and_the_crs(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(vtk_files, "_BLOCK", 2**12)  # so that an array has several
    fit, data = fitted(2, crs="EPSG:32633")
    request = Request(nodes=37, arrays=["slope", "aspect"])
    export(fit, data, tmp_path / f"a{suffix}", request)
    mesh = pv.read(tmp_path / f"a{suffix}")
    assert list(mesh.field_data["crs"]) == ["EPSG:32633"] and mesh.active_scalars_name == "value"
    assert rbfgui.read(tmp_path / f"a{suffix}").crs == "EPSG:32633"
    np.testing.assert_allclose(mesh["slope"], np.degrees(np.arctan(np.hypot(0.5, 0.25))))
    np.testing.assert_allclose(mesh["aspect"], 180 + np.degrees(np.arctan2(0.5, 0.25)))
    assert suffix == ".vtk" or ElementTree.parse(tmp_path / f"a{suffix}").getroot().tag == "VTKFile"


@pytest.mark.parametrize(
    ("method", "given"),
    [("auto", {}), ("partition", {"kernel": "gaussian"}), ("sparse-grid", {"level": 3})],
)
@pytest.mark.parametrize("from_file", [False, True])
def test_the_script_makes_the_same_fit(tmp_path, method, given, from_file):
    data = rbfgui.sample("franke2d", n=200)
    if from_file:
        np.savetxt(
            path := tmp_path / "it's {a}.txt", np.column_stack([data.values + 1, data.points])
        )
        data = rbfgui.read(path, coords=[1, 2], value=0, log=True)
    fit, names = fit_dataset(data, method, given), {}
    exec(python_script(data, fit), names)
    np.testing.assert_array_equal(
        names["model"](halton(20, 2) / 2), fit.evaluate(halton(20, 2) / 2)
    )


def test_the_script_repeats_errors_exclusions_limits_and_true_distances(tmp_path):
    lon, lat = (halton(40, 2) * 2 + [10, 60]).T
    table = np.column_stack([lon, lat, np.maximum(np.sin(3 * lon) + lat - 61, 0), lat / 900])
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header="lon,lat,rain,s", comments="")
    options = {"value": "rain", "errors": "s", "exclude": [3, 9], "crs": "EPSG:4258"}
    data, names = rbfgui.read(tmp_path / "a.csv", **options), {}
    fit = fit_dataset(data, "dense", {"limits": [0, None]})
    exec(python_script(data, fit), names)
    assert names["data"].crs == "EPSG:4258" and len(names["data"].values) == 38
    np.testing.assert_array_equal(
        names["model"](table[:, :2] + 0.1), fit.evaluate(table[:, :2] + 0.1)
    )


def test_an_isosurface_is_cut_exactly_at_the_blanking(tmp_path):
    export(
        *fitted(3),
        tmp_path / "a.ply",
        Request("isosurface", nodes=12, levels=[1, 999], blanking=Rules(hull=True)),
    )
    points = points_in(tmp_path / "a.ply")
    np.testing.assert_allclose(plane(points), 1, atol=1e-4)
    assert (points - ORIGIN[:3]).sum(axis=1).max() == pytest.approx(100, abs=1e-3)
