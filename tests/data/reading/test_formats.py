import contextlib
import datetime
import gzip

import numpy as np
import openpyxl
import pytest
import pyvista as pv
from hypothesis import given
from hypothesis import strategies as st

import rbfgui
from rbfgui import InputError
from rbfgui.core.errors import Cancelled
from rbfgui.core.progress import Progress
from rbfgui.data.reading import read_table

ROWS = np.round(np.random.default_rng(0).random((30, 3)) * 100 + [5e5, 5846925, 0], 3)
X, Y = np.arange(7) * 10.0 + 100, np.arange(6) * 5.0 + 5846925.125
HEIGHTS = np.add.outer(np.arange(6.0) ** 2, np.arange(7.0) / 2)


def rows_of(data):
    return np.column_stack([data.points, data.values])


def grid_rows(x, y):
    return np.column_stack([*(axis.ravel() for axis in np.meshgrid(x, y)), HEIGHTS.ravel()])


def as_text(matrix, separator=" "):
    return "".join(separator.join(map(repr, row)) + "\n" for row in matrix.tolist())


def save_workbook(path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first", "version 2"])
    sheet = book.create_sheet("Survey")
    for row in (["Survey of the bay"], [], [None, "Name", "Date", "Easting", "Northing", "Depth"]):
        sheet.append(row)
    for index, (x, y, z) in enumerate(ROWS.tolist()):
        typed = repr(z).replace(".", ",") if index == 3 else z
        sheet.append([None, 'a\t"b"\nc', datetime.date(2024, 3, index + 1), x, str(y), typed])
    book.create_sheet("Other").append([1, 2, 3])
    book.save(path)


def test_a_workbook(tmp_path):
    save_workbook(path := tmp_path / "book.xlsx")
    data = rbfgui.read(path)
    np.testing.assert_array_equal(rows_of(data), ROWS)
    assert data.rows[0] == 4 and "Sheet 2 is read" in data.notes[0]
    assert rows_of(rbfgui.read(path, sheet=3)).tolist() == [[1, 2, 3]]
    with pytest.raises(InputError, match="no sheet 4"):
        rbfgui.read(path, sheet=4)


@pytest.mark.parametrize(
    "array",
    [
        ROWS,
        ROWS.T,
        np.asfortranarray(ROWS).astype(">f8"),
        np.rec.fromarrays(ROWS.T[::-1], names="depth,y,x"),
    ],
)
def test_npy(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    np.testing.assert_array_equal(rows_of(rbfgui.read(tmp_path / "a.npy")), ROWS)


@pytest.mark.parametrize(
    ("arrays", "rows"),
    [
        ({"values": ROWS[:, 2], "points": ROWS[:, :2], "seed": 3}, ROWS),
        ({"X": ROWS[:, :2], "y": ROWS[:, 2]}, ROWS),
        (dict(zip("zxy", ROWS.T[[2, 0, 1]], strict=True)), ROWS),
        ({"arr_0": ROWS}, ROWS),
        ({"x": X, "y": Y, "z": HEIGHTS}, grid_rows(X, Y)),
        (dict(zip("XYZ", [*np.meshgrid(X, Y), HEIGHTS], strict=True)), grid_rows(X, Y)),
    ],
)
def test_npz(tmp_path, arrays, rows):
    np.savez_compressed(tmp_path / "a.npz", **arrays)
    np.testing.assert_array_equal(rows_of(rbfgui.read(tmp_path / "a.npz")), rows)


def test_pickled_objects_are_not_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{"x": 1}]))
    with pytest.raises(InputError, match="no array of real numbers"):
        rbfgui.read(tmp_path / "a.npy")


WITH_Y = np.column_stack([Y, HEIGHTS])
MARGIN = as_text(X[None], ",")


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (as_text(HEIGHTS), grid_rows(range(7), range(6))),
        ("V1,V2,V3,V4,V5,V6,V7\n" + as_text(HEIGHTS, ","), grid_rows(range(7), range(6))),
        ("," + MARGIN + as_text(WITH_Y, ","), grid_rows(X, Y)),
        ("y\\x," + MARGIN + as_text(WITH_Y, ","), grid_rows(X, Y)),
        (as_text(X[None]) + as_text(WITH_Y), grid_rows(X, Y)),
        (f"DSAA\n7 6\n100 160\n{Y[0]} {Y[-1]}\n0 28\n{as_text(HEIGHTS)}", grid_rows(X, Y)),
        (
            "ncols 7\nnrows 6\nxllcorner 0\nyllcorner 10\ncellsize 2\n" + as_text(HEIGHTS[::-1]),
            grid_rows(range(1, 15, 2), range(11, 23, 2)),
        ),
    ],
)
def test_matrices_of_heights(tmp_path, text, rows):
    (tmp_path / "a.txt").write_text(text)
    np.testing.assert_array_equal(rows_of(rbfgui.read(tmp_path / "a.txt")), rows)


def test_the_layout_can_be_named(tmp_path):
    (path := tmp_path / "a.txt").write_text(as_text(HEIGHTS[:, :3]))
    assert len(rbfgui.read(path).values) == 6
    assert len(rbfgui.read(path, layout="matrix").values) == 18


@pytest.mark.parametrize("suffix", [".vtp", ".vtk", ".vtu"])
@pytest.mark.parametrize("height", [0, 1])
def test_a_flat_or_lifted_mesh_is_a_map(tmp_path, suffix, height):
    mesh = pv.PolyData(ROWS * [1, 1, height])
    mesh["other"], mesh["depth"] = ROWS[:, 0], ROWS[:, 2]
    mesh.set_active_scalars("depth")
    (mesh.cast_to_unstructured_grid() if suffix == ".vtu" else mesh).save(tmp_path / f"a{suffix}")
    np.testing.assert_array_equal(rows_of(rbfgui.read(tmp_path / f"a{suffix}")), ROWS)


def test_a_packed_volume(tmp_path):
    volume = pv.ImageData(dimensions=(3, 4, 5), origin=(1, 5846925.125, 3))
    volume["heat"] = np.arange(60.0)
    volume.save(tmp_path / "a.vti")
    (tmp_path / "a.vti.gz").write_bytes(gzip.compress((tmp_path / "a.vti").read_bytes()))
    data = rbfgui.read(tmp_path / "a.vti.gz")
    np.testing.assert_array_equal(rows_of(data), np.column_stack([volume.points, range(60)]))
    assert (data.name, data.value_name) == ("a", "heat")


@pytest.mark.parametrize("binary", [True, False])
def test_ply_agrees_with_vtk(tmp_path, binary):
    mesh = pv.Cylinder(resolution=9).clean()  # quadrilaterals, and two faces of nine corners
    mesh.save(tmp_path / "a.ply", binary=binary)
    table = read_table(tmp_path / "a.ply", {})
    np.testing.assert_allclose(table.numbers[:, :3], mesh.points, atol=1e-6)
    read = pv.PolyData.from_regular_faces(table.numbers[:, :3].copy(), table.triangles)
    assert read.volume == pytest.approx(mesh.triangulate().volume, rel=1e-5)


def test_ply_keeps_doubles_and_a_scanners_own_values(tmp_path):
    properties = "".join(f"property double {name}\n" for name in ("x", "y", "z", "scalar_heat"))
    header = f"ply\nformat binary_big_endian 1.0\nelement vertex 30\n{properties}end_header\n"
    rows = np.column_stack([ROWS, np.arange(30) / 7])
    (tmp_path / "a.ply").write_bytes(header.encode() + rows.astype(">f8").tobytes())
    np.testing.assert_array_equal(rows_of(rbfgui.read(tmp_path / "a.ply")), rows)


@pytest.fixture(scope="module")
def whole_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    mesh = pv.Sphere(theta_resolution=5, phi_resolution=5)
    mesh["value"] = mesh.points[:, 0] ** 2
    for suffix in ("ply", "stl", "obj", "vtk", "vtp"):
        mesh.save(folder / f"a.{suffix}")
    np.save(folder / "a.npy", ROWS)
    np.savez_compressed(folder / "a.npz", points=ROWS[:, :2], values=ROWS[:, 2])
    save_workbook(folder / "a.xlsx")
    return folder


@pytest.mark.parametrize("suffix", ["ply", "stl", "vtk", "vtp", "npy", "npz", "xlsx"])
def test_a_file_that_is_cut_short_is_refused(whole_files, tmp_path, suffix, capfd):
    content = (whole_files / f"a.{suffix}").read_bytes()
    (tmp_path / f"a.{suffix}").write_bytes(content[: -len(content) // 20])
    with pytest.raises(InputError):
        rbfgui.read(tmp_path / f"a.{suffix}")
    assert not capfd.readouterr().err


@pytest.mark.parametrize("suffix", ["ply", "stl", "obj", "vtk", "vtp", "npy", "npz", "xlsx"])
@given(st.floats(0, 1), st.binary(min_size=1, max_size=4))
def test_damaged_bytes_give_a_table_or_an_input_error(whole_files, suffix, where, junk):
    content = bytearray((whole_files / f"a.{suffix}").read_bytes())
    start = int(where**2 * len(content))
    content[start : start + len(junk)] = junk
    (path := whole_files / f"damaged.{suffix}").write_bytes(content)
    with contextlib.suppress(InputError):
        table = read_table(path, {})
        assert table.numbers.shape == (len(table.rows), len(table.names))


def test_reading_reports_progress_and_can_be_cancelled(tmp_path):
    (path := tmp_path / "a.txt").write_text(as_text(ROWS) * 100)
    fractions = []
    read_table(path, {}, Progress(lambda fraction, text: fractions.append(fraction)))
    assert fractions == sorted(fractions) and fractions[-1] > 0.8
    progress = Progress(lambda fraction, text: fraction > 0.5 and progress.cancel())
    with pytest.raises(Cancelled):
        read_table(path, {}, progress)
