import contextlib
import datetime
import gzip
import struct
import zipfile

import laspy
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
from rbfgui.data.reading import guess_columns, read_table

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


def test_an_opendocument_workbook(tmp_path):
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = "".join(
        f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in ROWS
    )
    with zipfile.ZipFile(path := tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="a">{rows}</table:table>')
    np.testing.assert_array_equal(rows_of(rbfgui.read(path)), ROWS)


def test_an_old_workbook(tmp_path):
    """Its records are in the one stream of a compound file, after a table and a directory."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def start(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def entry(name, kind, child, first, size):
        text = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBxiii36xiQ", text, len(text), kind, -1, -1, child, first, size)

    cells = (record(0x203, struct.pack("<HHHd", *place, 0, x)) for place, x in np.ndenumerate(ROWS))
    book = start(5) + record(0x85, struct.pack("<IHBB1s", 37, 0, 1, 0, b"a")) + record(10)
    book = (book + start(16) + b"".join(cells) + record(10)).ljust(4096, b"\0")
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H6x", 62, 3, 0xFFFE, 9, 6)
    header += struct.pack("<10i", 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0)
    sectors = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    content = header.ljust(512, b"\xff") + sectors.ljust(512, b"\xff") + directory.ljust(512, b"\0")
    (path := tmp_path / "a.xls").write_bytes(content + book)
    np.testing.assert_array_equal(rows_of(rbfgui.read(path)), ROWS)


def test_a_stray_cell_far_from_the_table_is_named(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(path := tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="stray cells"):
        rbfgui.read(path)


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
        ({"points": ROWS[:, :2], "values": ROWS[:, 2], **dict.fromkeys("abc", X[:3])}, ROWS),
        ({"where": ROWS[:, :2], "lead": ROWS[:, 2], **dict.fromkeys("abc", X[:3])}, ROWS),
        ({"points": ROWS[:, :2], "values": ROWS[:, 2], "faces": np.ones((50, 3))}, ROWS),
        ({"x": X, "y": Y, "z": HEIGHTS}, grid_rows(X, Y)),
        (dict(zip("XYZ", [*np.meshgrid(X, Y), HEIGHTS], strict=True)), grid_rows(X, Y)),
        (
            dict(zip(["lon", "lat", "t"], [*np.meshgrid(X, Y), HEIGHTS], strict=True)),
            grid_rows(X, Y),
        ),
    ],
)
def test_npz(tmp_path, arrays, rows):
    np.savez_compressed(tmp_path / "a.npz", **arrays)
    np.testing.assert_array_equal(rows_of(rbfgui.read(tmp_path / "a.npz")), rows)


def test_arrays_that_are_left_out_are_counted_and_no_axis_is(tmp_path):
    np.savez(path := tmp_path / "a.npz", x=X, y=Y, z=HEIGHTS, seed=3, extra=np.ones(2))
    assert rbfgui.read(path).notes[-1].endswith("left out: seed, extra.")
    np.savez(path, points=np.eye(33), values=np.ones(33))
    with pytest.raises(InputError, match="33 dimensions"):
        rbfgui.read(path)


def test_pickled_objects_are_not_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{"x": 1}]))
    with pytest.raises(InputError, match="no array of real numbers"):
        rbfgui.read(tmp_path / "a.npy")


WITH_Y = np.column_stack([Y, HEIGHTS])
MARGIN = as_text(X[None], ",")
GRIDS = {
    "ESRI": f"XLLCENTER 100\nyllcenter {Y[0]}\ndx 10\ndy 5\nnrows 6\nncols 7\n"
    + as_text(HEIGHTS[::-1]),
    "Surfer": f"DSAA\r\n7 6\r\n100 160\r\n{Y[0]} {Y[-1]}\r\n0 28\r\n{as_text(HEIGHTS)}\x1a",
    "GRASS": f"north: {Y[-1] + 2.5}\nsouth: {Y[0] - 2.5}\neast: 165\nwest: 95\nrows: 6\ncols: 7\n"
    + as_text(HEIGHTS[::-1]),
    "ZMAP": f"! made up\n@a HEADER, GRID, 6\n8, -99.0, , 1, 1\n6, 7, 100, 160, {Y[0]}, {Y[-1]}\n"
    "0.0, 0.0, 0.0\n@\n" + as_text(HEIGHTS[::-1].T),
}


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
        *((text, grid_rows(X, Y)) for text in GRIDS.values()),
    ],
)
def test_matrices_of_heights(tmp_path, text, rows):
    (tmp_path / "a.txt").write_text(text)
    np.testing.assert_array_equal(rows_of(rbfgui.read(tmp_path / "a.txt")), rows)


@pytest.mark.parametrize("kind", GRIDS)
def test_a_text_grid_never_invents_a_height(tmp_path, kind):
    path, blank = tmp_path / "a.txt", {"ESRI": "-9999", "Surfer": "1.70141e38", "ZMAP": "-99.0"}
    path.write_text(GRIDS[kind].replace("27.5", blank.get(kind, "*")))
    assert sorted(rbfgui.read(path).values) == sorted(HEIGHTS[HEIGHTS != 27.5])
    for text in (GRIDS[kind][:-12], GRIDS[kind].replace("27.5", "oops")):
        path.write_text(text)
        with pytest.raises(InputError, match=f"{kind} grid that is damaged or cut short"):
            rbfgui.read(path)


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


@pytest.mark.parametrize(("name", "mark"), [("vtkValidPointMask", 0), ("vtkGhostType", 2)])
def test_hidden_points_are_not_zeros(tmp_path, name, mark):
    volume = pv.ImageData(dimensions=(3, 3, 3))
    volume["heat"] = np.maximum(np.arange(27.0) - 8, 0)
    volume[name] = np.where(volume["heat"] == 0, mark, mark == 0).astype(np.uint8)
    volume.save(tmp_path / "a.vti")
    assert rbfgui.read(tmp_path / "a.vti").values.tolist() == list(range(1, 19))


def image(whole, piece, values):
    return (
        f'<VTKFile type="ImageData"><ImageData WholeExtent="{whole}" Origin="0 0 0" '
        f'Spacing="1 1 1"><Piece Extent="{piece}"><PointData><DataArray type="Float64" Name="t" '
        f'format="ascii">{values}</DataArray></PointData></Piece></ImageData></VTKFile>'
    )


def test_absent_pieces_are_not_zeros_and_a_huge_grid_is_not_built(tmp_path):
    (path := tmp_path / "a.vti").write_text(image("0 2 0 1 0 0", "0 1 0 1 0 0", "5 6 7 8"))
    with contextlib.suppress(InputError):  # as some versions of VTK refuse it
        assert rbfgui.read(path).values.tolist() == [5, 6, 7, 8]
    path.write_text(image(*["0 400 0 400 0 400"] * 2, "1"))
    with pytest.raises(InputError, match="64,000,000 rows"):
        rbfgui.read(path)


def test_cell_data_can_be_chosen(tmp_path):
    mesh = pv.Plane(i_size=2, j_size=2, i_resolution=2, j_resolution=2)
    mesh.cell_data["pressure"] = [1.0, 2, 3, 4]
    path = tmp_path / "a.vtp"
    cells = [[-0.5, -0.5, 1], [0.5, -0.5, 2], [-0.5, 0.5, 3], [0.5, 0.5, 4]]
    mesh.clear_point_data()
    mesh.save(path)
    assert rows_of(rbfgui.read(path)).tolist() == cells
    mesh["heat"] = np.arange(9.0)
    mesh.save(path)
    assert "pressure" in rbfgui.read(path).notes[0]
    assert rows_of(rbfgui.read(path, value="pressure")).tolist() == cells


@pytest.mark.parametrize("binary", [True, False])
def test_a_legacy_file_is_whole_only_with_all_its_numbers(tmp_path, binary):
    mesh = pv.PolyData(ROWS)
    mesh["depth"] = ROWS[:, 2]
    mesh.save(path := tmp_path / "a.vtk", binary=binary)
    np.testing.assert_array_equal(rows_of(rbfgui.read(path)), ROWS)
    content = path.read_bytes()
    for cut in range(12, 200, 17):
        path.write_bytes(content[:-cut])
        with pytest.raises(InputError):
            rbfgui.read(path)


CORNERS = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]) + np.array([451e3, 5411000.125, 7])
FACES = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]
PCD = "# .PCD\nVERSION .7\nFIELDS x y z\nSIZE 8 8 8\nTYPE F F F\nCOUNT 1 1 1\nPOINTS 4\nDATA "
PLANES = CORNERS.T.tobytes()
PACKED = b"\x1f" + PLANES[:32] + b"\x1f" + PLANES[32:64] + b"\x07" + PLANES[64:72]
PACKED += b"\xe0\x07\x07" + b"\x07" + PLANES[88:]  # 16 bytes again, from 8 back
SCANS = {
    "a.off": f"OFF\n# made up\n4 4 0\n{as_text(CORNERS)}"
    + "".join(f"3 {a} {b} {c}\n" for a, b, c in FACES),
    "a.stl": "solid a\n"
    + "".join(
        "facet normal 0 0 0\nouter loop\n"
        + "".join(f"vertex {as_text(CORNERS[[k]])}" for k in face)
        + "endloop\nendfacet\n"
        for face in FACES
    )
    + "endsolid a\n",
    "text.pcd": PCD + "ascii\n" + as_text(CORNERS),
    "binary.pcd": PCD.encode() + b"binary\n" + CORNERS.tobytes(),
    "packed.pcd": PCD.encode()
    + b"binary_compressed\n"
    + np.array([len(PACKED), 96], "<u4").tobytes()
    + PACKED,
    "a.obj": "".join(f"v {x} {y} {z} 1.0\nvt 0.{z:.0f} 0\n" for x, y, z in CORNERS)
    + "".join(
        f"usemtl m{n // 2}\nf " + " ".join(f"{k + 1}/{k + 1}" for k in face) + "\n"
        for n, face in enumerate(FACES)
    ),
}


@pytest.mark.parametrize("name", SCANS)
def test_scans_keep_their_digits_and_are_refused_when_cut_short(tmp_path, name):
    content = SCANS[name].encode() if isinstance(SCANS[name], str) else SCANS[name]
    (path := tmp_path / name).write_bytes(content)
    table = read_table(path, {})
    assert (table.names, guess_columns(table)["value"]) == (["x", "y", "z"], None)
    assert sorted(table.numbers.tolist()) == sorted(CORNERS.tolist())
    if not name.endswith("pcd"):
        np.testing.assert_array_equal(table.numbers[table.triangles], CORNERS[FACES])
    path.write_bytes(content[:-6])
    with pytest.raises(InputError):
        read_table(path, {})


def test_every_array_of_a_legacy_file_can_be_chosen(tmp_path):
    (path := tmp_path / "a.vtk").write_text(
        "# vtk DataFile Version 3.0\na\nASCII\nDATASET POLYDATA\nPOINTS 2 double\n0 0 0 1 0 0\n"
        "POINT_DATA 2\nVECTORS speed double\n1 2 3 4 5 6\nVECTORS force double\n9 8 7 6 5 4\n"
        f"TENSORS stress double\n{'1 ' * 18}\nTENSORS strain double\n{'2 ' * 18}\n"
    )
    assert rbfgui.read(path, value="force 1").values.tolist() == [8, 5]
    assert "strain 8" in read_table(path, {}).names


@pytest.mark.parametrize("suffix", ["pcd", "ply"])
def test_a_cloud_of_terrain_is_heights_and_a_ball_is_a_scan(tmp_path, suffix):
    def read(points):
        header = PCD.replace("POINTS 4", "POINTS 300") + "ascii\n"
        if suffix == "ply":
            axes = "".join(f"property double {name}\n" for name in "xyz")
            header = f"ply\nformat ascii 1.0\nelement vertex 300\n{axes}end_header\n"
        (path := tmp_path / f"a.{suffix}").write_text(header + as_text(points))
        return read_table(path, {})

    ball = np.random.default_rng(0).normal(size=(300, 3))
    ball *= 50 / np.linalg.norm(ball, axis=1, keepdims=True)
    terrain, place = np.column_stack([ball[:, :2], np.sin(ball[:, 0] / 9)]), [5e5, 5e6, 0]
    assert guess_columns(read(terrain + place))["value"] == 2
    assert guess_columns(read(ball + place))["value"] is None
    assert "--no-scan" in read(terrain).doubts[0] and not read(ball).doubts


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


def test_a_cell_that_is_merged_downward_counts_in_each_row(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.active
    for row in (["x", "y", "depth", "zinc"], [None, None, "m", "mg/kg"]):
        sheet.append(row)
    for well in range(3):
        sheet.append([10 * well, well**2, 1, 0.5])
        sheet.append([None, None, 2, 0.25])
    sheet.append([None, None, 3, 0.75])
    for top in (1, 3, 5, 7):
        for column in "AB":
            sheet.merge_cells(f"{column}{top}:{column}{top + 1}")
    book.save(tmp_path / "a.xlsx")
    table = read_table(tmp_path / "a.xlsx", {})
    assert table.names == ["x", "y", "depth", "zinc"]
    np.testing.assert_array_equal(table.numbers[:, 0], [0, 0, 10, 10, 20, 20, np.nan])


@pytest.mark.parametrize("place", [100, 243])
def test_a_las_header_that_counts_too_many_records(tmp_path, place):
    laspy.create(point_format=6, file_version="1.4").write(path := tmp_path / "a.las")
    content = bytearray(path.read_bytes())
    content[place : place + 4] = (1000).to_bytes(4, "little")
    path.write_bytes(content)
    with pytest.raises(InputError, match="counts 1,000 records"):
        rbfgui.read(path)
